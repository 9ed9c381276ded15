"""How well a fitted law describes its sample."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifedist.diagnostics.rounding import Rounding, find_rounding
from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist.estimators import fitting
from lifedist.estimators.fitting import Fit, fit_many
from lifedist.estimators.samples import DataError
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_engine.types import Array

_VALUES_PER_BATCH = 100_000
_REPLICATES_PER_BATCH = 20


class Distances(NamedTuple):
    """The Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises statistics: D, A² and W²."""

    ks: float
    ad: float
    cvm: float


class KsBootstrap(NamedTuple):
    p_value: float
    mcse: float
    used: int
    rounding: Rounding | None


def information_criteria(loglik: float, free: int, n: int) -> dict[str, float]:
    """Those of a maximum over `free` parameters; NaN where n is too small for one."""
    aic = 2 * free - 2 * loglik
    return {
        "aic": aic,
        "aicc": aic + 2 * free * (free + 1) / (n - free - 1) if n > free + 1 else math.nan,
        "bic": math.log(n) * free - 2 * loglik,
        "hqic": 2 * free * math.log(math.log(n)) - 2 * loglik if n > 2 else math.nan,
    }


@np.errstate(divide="ignore")
def distances(law: Law, x: ArrayLike, count: ArrayLike | None = None) -> Distances:
    """Between a law and a complete sample, in which each value stands for `count` units."""
    if not isinstance(law, Univariate):
        raise ValueError(f"the K-S test needs a univariate law; test the marginals of {law.name}")
    values = _column(x)
    if count is None:
        values, share = np.sort(values), np.asarray(1 / len(values))
        n, middle = float(len(values)), (np.arange(len(values)) + 0.5) * share
    else:
        order, n = np.argsort(values), float(np.sum(count))
        values, share = values[order], np.asarray(count)[order] / n
        middle = np.cumsum(share) - share / 2
    logsf = law.logsf(values)
    cdf = -np.expm1(logsf)
    return Distances(
        ks=float(np.max(np.abs(cdf - middle) + share / 2)),
        ad=-n * float(1 + 2 * np.sum(share * (middle * np.log(cdf) + (1 - middle) * logsf))),
        cvm=n * float(np.sum(share * ((cdf - middle) ** 2 + share**2 / 12))),
    )


def ks_p_value(statistic: float, n: int) -> float:
    """For a law that was given in advance; it is too high for one that was fitted to the sample."""
    from scipy.stats import kstwo

    return float(kstwo.sf(statistic, n))


def ks_bootstrap(
    fit: Fit, x: ArrayLike, replicates: int, seed: int, progress: Callable[[int, int], None] | None = None
) -> KsBootstrap:
    """The K-S p-value that allows for estimation, from samples of the fitted law, each fitted again.

    They are rounded as `x` appears to be. Those without a usable fit are left out, as `x` would have been.
    """
    if fit.status not in USED_STATUSES:
        raise ValueError(f"the bootstrap needs an estimate, but the {fit.distribution} fit is {fit.status}")
    if replicates < 1:
        raise ValueError(f"replicates must be at least 1, not {replicates}")
    law, values = fit.law, _column(x)
    if len(values) != fit.n:
        raise ValueError(f"the bootstrap needs the complete sample of {fit.n} values, not {len(values)}")
    observed, rounding = distances(law, values).ks, find_rounding(values)
    if rounding:
        law, rounding = _before_rounding(fit, values, rounding)
    generator = np.random.default_rng(seed)
    batch = min(max(_VALUES_PER_BATCH // len(values), 1), _REPLICATES_PER_BATCH)
    simulated: list[float] = []
    for done in range(0, replicates, batch):
        samples = law.rvs((min(batch, replicates - done), len(values)), generator)
        if rounding:
            samples = rounding.apply(samples)
            # A sample that is left without any spread cannot be fitted.
            samples = samples[np.ptp(samples, axis=1) > 0]
        fits = fit_many(fit.distribution, samples, method=fit.method, fixed=fit.fixed)
        usable = fits["status"].isin(USED_STATUSES).to_numpy()
        for sample, params in zip(samples[usable], fits[list(law.names())].to_numpy()[usable], strict=True):
            simulated.append(distances(law.unchecked(*params), sample).ks)
        if progress:
            progress(min(done + batch, replicates), replicates)
    used = len(simulated)
    if not used:
        return KsBootstrap(math.nan, math.nan, 0, rounding)
    p_value = (1 + sum(distance >= observed for distance in simulated)) / (1 + used)
    return KsBootstrap(p_value, math.sqrt(p_value * (1 - p_value) / used), used, rounding)


def _before_rounding(fit: Fit, x: Array, rounding: Rounding) -> tuple[Law, Rounding]:
    """The law that best explains the rounded values, and the direction of their rounding.

    The fit that takes them as exact is biased: drawing from it, the test rejects a true law far too often.
    """
    values, count = np.unique(x, return_counts=True)
    best, to_beat = (fit.law, rounding), -math.inf
    may_be_upwards = rounding.positive and not rounding.offset and not rounding.digits
    for way in [rounding, replace(rounding, upwards=True)] if may_be_upwards else [rounding]:
        low, high = way.intervals(values)
        try:
            grouped = fitting.fit(fit.distribution, low, "mle", fit.fixed, count=count, upper=high)
        except DataError:  # too few intervals for so many parameters
            continue
        if grouped.status in USED_STATUSES and grouped.loglik > to_beat:
            best, to_beat = (grouped.law, way), grouped.loglik
    return best


def _column(x: ArrayLike) -> Array:
    values = np.asarray(x, float)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"the sample must be one column of values, not of shape {values.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise ValueError(f"row {bad[0] + 1} is {values[bad[0]]}, not a finite number")
    return values
