"""How well a fitted law describes its sample."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist.estimators.fitting import Fit, fit_many
from lifedist.estimators.records import USED_STATUSES
from lifedist.numerics.arrays import Array

_VALUES_PER_BATCH = 100_000
_REPLICATES_PER_BATCH = 20


class KsTest(NamedTuple):
    statistic: float
    p_value: float


class KsBootstrap(NamedTuple):
    p_value: float
    mcse: float
    used: int


class KaplanMeier(NamedTuple):
    """The distinct failure times, and the estimated survival just after each."""

    time: Array
    survival: Array


def ks_test(law: Law, x: ArrayLike) -> KsTest:
    """Kolmogorov-Smirnov test of a complete sample. The p-value is too high if `law` was fitted to it."""
    from scipy.stats import kstwo

    values = _column(x)
    statistic = _distance(law, values)
    return KsTest(statistic, float(kstwo.sf(statistic, len(values))))


def ks_bootstrap(
    fit: Fit, x: ArrayLike, replicates: int, seed: int, progress: Callable[[int, int], None] | None = None
) -> KsBootstrap:
    """The K-S p-value that allows for estimation, from samples of the fitted law, each fitted again.

    Replicates without a usable fit are left out, as the observed sample would have been.
    """
    if fit.status not in USED_STATUSES:
        raise ValueError(f"the bootstrap needs an estimate, but the {fit.distribution} fit is {fit.status}")
    if replicates < 1:
        raise ValueError(f"replicates must be at least 1, not {replicates}")
    law, values = fit.law, _column(x)
    if len(values) != fit.n:
        raise ValueError(f"the bootstrap needs the complete sample of {fit.n} values, not {len(values)}")
    observed = _distance(law, values)
    generator = np.random.default_rng(seed)
    batch = min(max(_VALUES_PER_BATCH // len(values), 1), _REPLICATES_PER_BATCH)
    distances: list[float] = []
    for done in range(0, replicates, batch):
        samples = law.rvs((min(batch, replicates - done), len(values)), generator)
        fits = fit_many(fit.distribution, samples, method=fit.method, fixed=fit.fixed)
        usable = fits["status"].isin(USED_STATUSES).to_numpy()
        for sample, params in zip(samples[usable], fits[list(law.names())].to_numpy()[usable], strict=True):
            distances.append(_distance(law.unchecked(*params), sample))
        if progress:
            progress(done + len(samples), replicates)
    used = len(distances)
    if not used:
        return KsBootstrap(math.nan, math.nan, 0)
    p_value = (1 + sum(distance >= observed for distance in distances)) / (1 + used)
    return KsBootstrap(p_value, math.sqrt(p_value * (1 - p_value) / used), used)


def kaplan_meier(
    x: ArrayLike, event: ArrayLike | None = None, removed: ArrayLike | None = None
) -> KaplanMeier:
    """The product-limit estimate. Units that leave at the time of a failure were at risk of it."""
    values = _column(x)
    failed = np.ones_like(values) if event is None else np.asarray(event, float)
    withdrawn = np.zeros_like(values) if removed is None else np.asarray(removed, float)
    if not values.shape == failed.shape == withdrawn.shape:
        raise ValueError(f"event and removed must have an entry for each of the {len(values)} values")
    times, place = np.unique(values, return_inverse=True)
    failures = np.bincount(place, failed)
    at_risk = np.bincount(place, 1 + withdrawn)[::-1].cumsum()[::-1]
    return KaplanMeier(times[failures > 0], np.cumprod(1 - failures / at_risk)[failures > 0])


def _column(x: ArrayLike) -> Array:
    values = np.asarray(x, float)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"the sample must be one column of values, not of shape {values.shape}")
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise ValueError(f"row {bad[0] + 1} is {values[bad[0]]}, not a finite number")
    return values


def _distance(law: Law, values: Array) -> float:
    if not isinstance(law, Univariate):
        raise ValueError(f"the K-S test needs a univariate law; test the marginals of {law.name}")
    above = np.arange(1, len(values) + 1) / len(values) - law.cdf(np.sort(values))
    return float(max(above.max(), 1 / len(values) - above.min()))
