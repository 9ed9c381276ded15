"""Intervals and tests from the likelihood ratio."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from lifedist.distributions.parameter import Parameter
from lifedist.estimators import fitting
from lifedist.estimators.fitting import Fit
from lifedist.estimators.nesting import tested_values
from lifedist.estimators.records import USED_STATUSES
from lifedist.estimators.verdicts import RISING_TO_POLE

# A profile is followed for at most this many e-folds, beyond which the laws' own rounding takes over.
_FARTHEST = 25.0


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
    from scipy.special import chdtri

    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    if fit.status not in USED_STATUSES:
        raise ValueError(f"intervals need a maximum, but the {fit.distribution} fit is {fit.status}")
    allowed = math.sqrt(chdtri(1, 1 - level))

    def refit(**held: float) -> Fit:
        fixed = {**fit.fixed, **held}
        return fitting.fit(fit.distribution, x, "mle", fixed, event, removed, search=False, **data)

    def excess(name: str, value: float) -> float:
        """How far the root of the deviance, which is nearly linear in the value, is over what is allowed."""
        found = refit(**{name: value})
        # Where the support can close in on the data the likelihood is infinite; the profile of a local
        # maximum ends there.
        at_pole = found.status == "no_maximum" and RISING_TO_POLE in found.message
        if found.status == "not_converged":
            return -1.0  # its height is only a lower bound
        if at_pole or not found.loglik > -math.inf:
            return 1e3
        return math.sqrt(max(2 * (fit.loglik - found.loglik), 0)) - allowed

    if refit().loglik > fit.loglik + 1e-3:
        raise ValueError(f"intervals need the maximum for these data, which this {fit.method} fit is not")
    free = [p for p in fit.law.parameters if p.name not in fit.fixed]
    ends: list[float] = []
    for parameter in free:
        for limit in (parameter.low, parameter.high):
            ends.append(_interval_end(fit, parameter, limit, excess))
            if progress:
                progress(len(ends), 2 * len(free))
    return {p.name: (ends[2 * i], ends[2 * i + 1]) for i, p in enumerate(free)}


def _interval_end(
    fit: Fit, parameter: Parameter, limit: float, excess: Callable[[str, float], float]
) -> float:
    """The first crossing on the way from the estimate to `limit`."""
    from scipy.optimize import brentq

    name, estimate = parameter.name, fit.params[parameter.name]
    if estimate == limit or (limit in parameter.edges and excess(name, limit) <= 0):
        return float(limit)
    sizes = (fit.se[name], *(fit.se[p.name] for p in fit.law.parameters if p.unit_power == 1), 1.0)
    error = next(size for size in sizes if size > 0)
    length = abs(limit - estimate) if math.isfinite(limit) else max(abs(estimate), error)

    def value(efolds: float) -> float:
        if math.isfinite(limit):
            return limit + (estimate - limit) * math.exp(-efolds)
        return estimate + math.copysign(length, limit) * math.expm1(efolds)

    near, far = 0.0, min(2 * error / length, 1.0)
    met = [-math.inf, -math.inf]
    while near < _FARTHEST and value(far) != limit:
        met.append(excess(name, value(far)))
        if met[-1] > 0:
            inside, outside = value(near) if near else estimate, value(far)
            precision = 1e-8 * min(abs(outside - inside), abs(outside - limit))
            return brentq(
                lambda v: excess(name, v) if v != estimate else -1.0, inside, outside, xtol=precision
            )
        change, earlier = abs(met[-1] - met[-2]), abs(met[-2] - met[-3])
        if far > 6 and change < min(earlier / 2, -met[-1] / 10):
            break  # the profile is settling on a limit law that is inside the interval
        near, far = far, min(2 * far, far + 2)
    return float(limit)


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
