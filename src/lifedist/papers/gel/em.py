"""The methods `em` and `mle` of `gel`, and `mle` of `el` and `ge`.

They solve the paper's likelihood equations (13) to (15) by Newton's method, and take no EM step. The paper's
iteration is in `em_plain.py`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers import newton
from lifedist.papers.gel.printed_information import information_columns
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples, Status
from lifedist_engine.types import Array

# Without a search, `em` gives up if the likelihood still rises at this ln p.
_CUT_OFF = -40.0


def starting_values(x: Array, known: Mapping[str, float]) -> dict[str, Array]:
    """α and β for each sample, by empirical rules of ours."""
    mean = x.mean(axis=1)
    log_p = max(math.log(known["p"]), -4.0)
    # Thom's estimate of a gamma law's shape. α is close to it, but grows exponentially for narrow samples.
    log_ratio = np.maximum(np.log(mean) - np.log(x).mean(axis=1), 1e-5)
    shape = (1 + np.sqrt(1 + 4 * log_ratio / 3)) / (4 * log_ratio)
    log_alpha = np.maximum(np.log(shape), 1.28 * np.sqrt(shape) - 1.3 - 1 / shape) - 0.2 * log_p
    alpha = np.full(len(x), known.get("alpha", np.exp(log_alpha)))
    return {"alpha": alpha, "beta": np.log1p(1.75 * alpha * math.exp(0.37 * log_p)) / mean}


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `mle`."""
    held = {name: 1.0 for name in ("alpha", "p") if name not in family.names()}
    return newton.maximise(
        family, samples, fixed, lambda x, known: starting_values(x, {**known, **held}), **options
    )


def solve_em(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], information: str | None, **options: Any
) -> Estimates:
    """The method `em`, which gives up sooner as p → 0, and can keep each fit's observed information."""
    solver = solve if options["search"] or "p" in fixed else _solve_to_cut_off
    found = solver(family, samples, fixed, **options)
    if information:
        found.extras |= information_columns(samples.x, found.params, as_printed=information == "as_printed")
    return found


def _solve_to_cut_off(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], bounds: Bounds, **options: Any
) -> Estimates:
    """Unless p has a lower bound, the cut-off is one, and a fit that ends on it has found no maximum."""
    low, high = bounds.get("p", (0.0, 1.0))
    cut_off = high * math.exp(_CUT_OFF)
    found = solve(family, samples, fixed, bounds={**bounds, "p": (low or cut_off, high)}, **options)
    if low == 0:
        give_up(found, np.flatnonzero(found.params[:, 2] == cut_off), fixed)
    return found


def give_up(found: Estimates, rows: Array, fixed: Mapping[str, float]) -> None:
    """Mark the rows whose likelihood still rises at the cut-off."""
    ridge = "p → 0" if "alpha" in fixed else "p → 0 and alpha → ∞"
    found.status[rows] = Status.NO_MAXIMUM
    found.cov[rows] = np.nan
    for row in rows.tolist():
        found.messages[row] = (
            f"the likelihood keeps rising as {ridge}, as far as the search goes "
            f"(ln p = {math.log(found.params[row, 2]):g}); "
            f"the best log-likelihood reached is {found.loglik[row]:.6f}"
        )
