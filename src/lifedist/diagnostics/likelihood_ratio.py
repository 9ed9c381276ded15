"""Intervals and tests from the likelihood ratio."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.fitting import Fit
from lifedist.estimators.nesting import tested_values
from lifedist.estimators.samples import as_numbers, as_samples
from lifedist.intervals.profile import Profile
from lifedist_engine.optimisers.records import USED_STATUSES


class LikelihoodRatio(NamedTuple):
    """`warning` says why the χ² p-value is not to be trusted; it is empty if there is no such reason."""

    statistic: float
    df: int
    p_value: float
    warning: str


def profile_intervals(
    fit: Fit,
    x: ArrayLike,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    level: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
    **data: Any,
) -> dict[str, tuple[float, float]]:
    """Profile-likelihood intervals for the free parameters of a maximum-likelihood fit to these data.

    An end at which the profile never falls far enough is the limit of the parameter's domain.
    """
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    if fit.status not in USED_STATUSES:
        raise ValueError(f"intervals need a maximum, but the {fit.distribution} fit is {fit.status}")
    if not fit.maximises_likelihood:
        raise ValueError(f"intervals need the maximum of the likelihood, which this {fit.method} fit is not")
    family, params = type(fit.law), np.array([list(fit.params.values())])
    samples = as_samples(family, as_numbers(x, "x")[None], event, removed, **data)
    maximum = general.maximise(family, likelihood(samples), fit.fixed, start=fit.params)
    if maximum.loglik[0] > fit.loglik + 1e-3:
        raise ValueError(f"intervals need the maximum for these data, which this {fit.method} fit is not")
    found = replace(maximum, params=params, cov=fit.cov[None], loglik=np.array([fit.loglik]))
    profile, free = (
        Profile(family, samples, found, fit.fixed, {}, level),
        fit.params.keys() - fit.fixed.keys(),
    )
    intervals: dict[str, tuple[float, float]] = {}
    for name in (name for name in fit.params if name in free):
        ends = []
        for side in (0, 1):
            ends.append(float(profile.parameter_end(name, side)[0]))
            if progress:
                progress(2 * len(intervals) + len(ends), 2 * len(free))
        intervals[name] = (ends[0], ends[1])
    return intervals


def likelihood_ratio(null_fit: Fit, full_fit: Fit) -> LikelihoodRatio:
    """Test a sub-model, or the same law with more parameters fixed, against a fuller fit to the same data."""
    from scipy.special import chdtrc

    full = type(full_fit.law)
    held = tested_values(type(null_fit.law), null_fit.fixed, full, full_fit.fixed)
    tested = [p for p in full.parameters if p.name in held]
    if null_fit.n != full_fit.n:
        raise ValueError(f"the fits are to different samples, of {null_fit.n} and {full_fit.n} units")
    statistic = 2 * (full_fit.loglik - null_fit.loglik)

    reasons = [
        f"{p.name} = {held[p.name]:g} is an edge of the parameter space"
        for p in tested
        if held[p.name] in p.edges
    ]
    if null_fit.status == "boundary":
        reasons.append(f"the {null_fit.distribution} estimate lies on an edge of its space")
    reasons += [
        f"the {fit.distribution} fit "
        + ("has no maximum" if fit.status == "no_maximum" else f"is {fit.status}")
        for fit in (null_fit, full_fit)
        if fit.status not in USED_STATUSES
    ]
    if statistic < -1e-6:
        reasons.append("the fuller model fits worse, so it is not at its maximum")
    warning = f"the χ² approximation does not hold: {'; '.join(reasons)}" if reasons else ""
    statistic = max(statistic, 0.0)
    return LikelihoodRatio(statistic, len(tested), float(chdtrc(len(tested), statistic)), warning)
