"""The methods `em` and `mle` of `gel`, and `mle` of `el` and `ge`.

Despite its name, `em` takes no EM step. It solves the paper's likelihood equations (13) to (15) by the
engine's Newton method, from a start that suits this law. That reaches in about three steps the maximum which
the paper's iteration, in `em_plain.py`, nears in hundreds.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist.papers.gel.printed_information import information_columns
from lifedist_engine.optimisers.objective import TIE
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples, Status
from lifedist_engine.types import Array

# Without a search, `em` gives up if the likelihood still rises at this ln p.
_CUT_OFF = -40.0


@np.errstate(all="ignore")
def starting_values(
    family: type[Law], x: Array, fixed: Mapping[str, float], bounds: Bounds
) -> dict[str, float | Array]:
    """p starts in the middle of its range. The rules for α and β are empirical, and ours."""
    p = fixed.get("p", sum(bounds.get("p", (0, 1))) / 2) if "p" in family.names() else 1.0
    log_p = max(math.log(p), -4.0)
    mean = x.mean(axis=1)
    # Thom's estimate of a gamma law's shape. α is close to it, but grows exponentially for narrow samples.
    log_ratio = np.maximum(np.log(mean) - np.log(x).mean(axis=1), 1e-5)
    shape = (1 + np.sqrt(1 + 4 * log_ratio / 3)) / (4 * log_ratio)
    log_alpha = np.maximum(np.log(shape), 1.28 * np.sqrt(shape) - 1.3 - 1 / shape) - 0.2 * log_p
    alpha = fixed.get("alpha", np.exp(log_alpha)) if "alpha" in family.names() else 1.0
    return {"alpha": alpha, "beta": np.log1p(1.75 * alpha * math.exp(0.37 * log_p)) / mean, "p": p}


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `mle`."""
    options["start"] = options["start"] or starting_values(family, samples.x, fixed, options["bounds"])
    found = general.maximise(family, likelihood(samples), fixed, **options)
    if options["search"] and {"alpha", "p"} <= set(family.names()) - set(fixed):
        far = _from_small_p(family, samples, fixed, options | {"search": False, "start": None})
        rows = np.flatnonzero((far.loglik > found.loglik + TIE) & (far.status <= Status.NO_MAXIMUM))
        found.put(rows, far.take(rows))
    return found


def _from_small_p(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], options: dict[str, Any]
) -> Estimates:
    """The likelihood can rise again as p → 0 and α → ∞, beyond a dip that the engine's search misses."""
    low, high = options["bounds"].get("p", (0.0, 1.0))
    profile = solve(family, samples, {**fixed, "p": max(low, high * math.exp(_CUT_OFF))}, **options)
    start = dict(zip(family.names(), profile.params.T, strict=True))
    return solve(family, samples, fixed, **options | {"start": start})


def solve_em(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    information: str | None = None,
    **options: Any,
) -> Estimates:
    """The method `em`, which gives up sooner as p → 0, and can keep each fit's observed information."""
    low, high = options["bounds"].get("p", (0.0, 1.0))
    has_cut_off = low == 0 and not options["search"] and "p" not in fixed
    cut_off = high * math.exp(_CUT_OFF)
    if has_cut_off:
        options["bounds"] = {**options["bounds"], "p": (cut_off, high)}
    found = solve(family, samples, fixed, **options)
    if has_cut_off:
        _give_up_at(cut_off, found, ridge="p → 0" if "alpha" in fixed else "p → 0 and alpha → ∞")
    if information:
        found.extras |= information_columns(samples.x, found.params, as_printed=information == "as_printed")
    return found


def _give_up_at(cut_off: float, found: Estimates, ridge: str) -> None:
    """The cut-off is no bound of the user's, so a fit that ends on it has found no maximum."""
    rows = np.flatnonzero((found.params[:, 2] == cut_off) & (found.status <= Status.NO_MAXIMUM))
    found.status[rows] = Status.NO_MAXIMUM
    found.cov[rows] = np.nan
    for row in rows.tolist():
        found.messages[row] = (
            f"the likelihood keeps rising as {ridge}, as far as the search goes "
            f"(ln p = {math.log(cut_off):g}); the best log-likelihood reached is {found.loglik[row]:.6f}"
        )
