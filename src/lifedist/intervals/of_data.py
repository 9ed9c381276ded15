"""Any kind of interval for one fit to real data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedist.censoring import Design, LifeTest, Progressive
from lifedist.estimators import general
from lifedist.estimators.batch import Estimation, Fits
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.fitting import Fit
from lifedist.estimators.lookup import find_method
from lifedist.estimators.samples import as_numbers, as_samples
from lifedist.intervals import INTERVALS
from lifedist.intervals.contract import Request
from lifedist_engine.optimisers.records import STATUS_NAMES, USED_STATUSES, Estimates, SampleKind, Samples

# The bootstrap samples that lie outside the interval, which makes 500 in all at the level 0.95.
_RESAMPLES_OUTSIDE = 25
_HIGHEST_BOOTSTRAP_LEVEL = 0.999


def intervals_of(
    fit: Fit, x: ArrayLike, kind: str, level: float = 0.95, seed: int = 1, **data: Any
) -> dict[str, tuple[float, float]]:
    """The ends for each free parameter and estimand. `data` are the keywords of `fit` that went with `x`."""
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    if kind == "bootstrap" and level > _HIGHEST_BOOTSTRAP_LEVEL:
        raise ValueError(
            f"a bootstrap would need too many samples at a level above {_HIGHEST_BOOTSTRAP_LEVEL}"
        )
    if fit.status not in USED_STATUSES:
        raise ValueError(f"intervals need an estimate, but the {fit.distribution} fit is {fit.status}")
    family = type(fit.law)
    samples = as_samples(family, as_numbers(x, "x")[None], **data)
    if kind == "profile" and not _is_maximum(fit, samples):
        raise ValueError(f"a profile needs the maximum of the likelihood, which this {fit.method} fit is not")
    method = find_method(family, fit.method)
    found = Estimates.blank(1, len(fit.params))
    found.params[0], found.cov[0], found.loglik[0] = list(fit.params.values()), fit.cov, fit.loglik
    found.status[0] = STATUS_NAMES.index(fit.status)
    # These may be the method's own, and so cannot be computed again from the parameters.
    for name, value in fit.estimands.items():
        found.extras |= {name: np.array([value]), f"se_{name}": np.array([fit.se[name]])}
    estimation = Estimation(family, method, fit.fixed, {**method.options, **fit.options}, fit.formulas)
    test = _life_test(samples, seed) if kind == "bootstrap" else None
    resamples = max(Request.resamples, round(_RESAMPLES_OUTSIDE / (1 - level)))
    ends = INTERVALS[kind](Fits(estimation, samples, found), Request(level, test, resamples=resamples))
    return {name: (float(low[0]), float(high[0])) for name, (low, high) in ends.items()}


def _is_maximum(fit: Fit, samples: Samples) -> bool:
    """A paper's EM algorithm may have stopped short of it."""
    if not fit.maximises_likelihood:
        return False
    bounds = fit.options.get("bounds")
    maximum = general.maximise(type(fit.law), likelihood(samples), fit.fixed, start=fit.params, bounds=bounds)
    return not maximum.loglik[0] > fit.loglik + 1e-3


def _life_test(samples: Samples, seed: int) -> LifeTest | None:
    """The design that one sample shows. Data do not tell what decides censoring between failures."""
    if samples.kind > SampleKind.PROGRESSIVE:
        return None
    n = int(samples.units.sum())
    if samples.kind is SampleKind.COMPLETE:
        return LifeTest(Design(), n, (seed,))
    x, failed, censored = (
        np.ravel(np.asarray(part)) for part in (samples.x, samples.failed, samples.censored)
    )
    failures = np.sort(np.repeat(x, failed.astype(int)))
    # Among tied failures, the survivors leave at the last.
    at_failure = np.searchsorted(failures, x[censored > 0], side="right") - 1
    removed = np.bincount(at_failure, censored[censored > 0], len(failures)).astype(int).tolist()
    return LifeTest(Progressive("explicit", sum(removed), tuple(removed)), n, (seed,))
