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
    """A bootstrap p-value, its Monte Carlo error, the number of samples behind it, and their rounding."""

    p_value: float
    mcse: float
    used: int
    rounding: Rounding | None


def information_criteria(loglik: float, free: int, n: int) -> dict[str, float]:
    """AIC, AICc, BIC and HQIC for a maximum over `free` parameters; NaN where n is too small for one."""
    aic = 2 * free - 2 * loglik
    return {
        "aic": aic,
        "aicc": aic + 2 * free * (free + 1) / (n - free - 1) if n > free + 1 else math.nan,
        "bic": math.log(n) * free - 2 * loglik,
        "hqic": 2 * free * math.log(math.log(n)) - 2 * loglik if n > 2 else math.nan,
    }


@np.errstate(divide="ignore")
def distances(law: Law, x: ArrayLike, count: ArrayLike | None = None) -> Distances:
    """The distances between a law and a complete sample, in which each value stands for `count` units.

    At each value the empirical distribution function makes a step of height w, whose middle is m. Then
    D = max(|F - m| + w/2), A² = -n (1 + 2 Σ w (m ln F + (1 - m) ln S)) and W² = n Σ w ((F - m)² + w²/12).
    """
    if not isinstance(law, Univariate):
        raise ValueError(f"the K-S test needs a univariate law; test the marginals of {law.name}")
    values = _column(x)
    if count is None:
        n = float(len(values))
        values = np.sort(values)
        share = np.asarray(1 / n)
        middle = (np.arange(len(values)) + 0.5) * share
    else:
        n = float(np.sum(count))
        order = np.argsort(values)
        values = values[order]
        share = np.asarray(count)[order] / n
        middle = np.cumsum(share) - share / 2
    logsf = law.logsf(values)
    cdf = -np.expm1(logsf)
    return Distances(
        ks=float(np.max(np.abs(cdf - middle) + share / 2)),
        ad=-n * float(1 + 2 * np.sum(share * (middle * np.log(cdf) + (1 - middle) * logsf))),
        cvm=n * float(np.sum(share * ((cdf - middle) ** 2 + share**2 / 12))),
    )


def ks_p_value(statistic: float, n: int) -> float:
    """The K-S p-value for a law that was given in advance. It is too high for a fitted law."""
    from scipy.stats import kstwo

    return float(kstwo.sf(statistic, n))


def ks_bootstrap(
    fit: Fit, x: ArrayLike, replicates: int, seed: int, progress: Callable[[int, int], None] | None = None
) -> KsBootstrap:
    """The K-S p-value that allows for estimation, from samples of the fitted law, each fitted again.

    The samples are rounded as `x` appears to be. Those without a usable fit are left out, as `x` would have
    been. If k of the other B lie at least as far from their fits as `x` does, p = (1 + k)/(1 + B).
    """
    if fit.status not in USED_STATUSES:
        raise ValueError(f"the bootstrap needs an estimate, but the {fit.distribution} fit is {fit.status}")
    if replicates < 1:
        raise ValueError(f"replicates must be at least 1, not {replicates}")
    values = _column(x)
    if len(values) != fit.n:
        raise ValueError(f"the bootstrap needs the complete sample of {fit.n} values, not {len(values)}")
    law = fit.law
    observed = distances(law, values).ks
    rounding = find_rounding(values)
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
        simulated += _ks_after_refitting(fit, samples)
        if progress:
            progress(min(done + batch, replicates), replicates)
    used = len(simulated)
    if not used:
        return KsBootstrap(math.nan, math.nan, 0, rounding)
    p_value = (1 + sum(distance >= observed for distance in simulated)) / (1 + used)
    return KsBootstrap(p_value, math.sqrt(p_value * (1 - p_value) / used), used, rounding)


def _ks_after_refitting(fit: Fit, samples: Array) -> list[float]:
    """The K-S distance of each sample from its own fit, for those that have a usable one."""
    family = type(fit.law)
    fits = fit_many(fit.distribution, samples, method=fit.method, fixed=fit.fixed, **fit.options)
    usable = fits["status"].isin(USED_STATUSES).to_numpy()
    estimates = fits[list(family.names())].to_numpy()
    return [
        distances(family.unchecked(*params), sample).ks
        for sample, params in zip(samples[usable], estimates[usable], strict=True)
    ]


def _before_rounding(fit: Fit, x: Array, rounding: Rounding) -> tuple[Law, Rounding]:
    """The law that best explains the rounded values, and the direction of their rounding.

    The fit that takes them as exact is biased: drawing from it, the test rejects a true law far too often.
    """
    values, count = np.unique(x, return_counts=True)
    candidates = [rounding]
    if rounding.positive and not rounding.offset and not rounding.digits:
        candidates.append(replace(rounding, upwards=True))
    best = (fit.law, rounding)
    best_loglik = -math.inf
    for candidate in candidates:
        low, high = candidate.intervals(values)
        try:
            grouped = fitting.fit(fit.distribution, low, "mle", fit.fixed, count=count, upper=high)
        except DataError:  # too few intervals for so many parameters
            continue
        if grouped.status in USED_STATUSES and grouped.loglik > best_loglik:
            best = (grouped.law, candidate)
            best_loglik = grouped.loglik
    return best


def _column(x: ArrayLike) -> Array:
    values = np.asarray(x, float)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"the sample must be one column of values, not of shape {values.shape}")
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise ValueError(f"row {bad[0] + 1} is {values[bad[0]]}, not a finite number")
    return values
