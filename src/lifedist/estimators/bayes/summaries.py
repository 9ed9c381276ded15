"""From weighted points of posteriors to an estimate, a standard deviation and an interval, with errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.bayes.losses import LOSSES, name_and_constant
from lifedist_engine.numerics.importance import BLOCKS
from lifedist_engine.types import Array

# The standard deviation and quantiles need not be as exact as an expectation, so their errors count less.
_LESS = 7.5
# A standard deviation is taken to be infinite if the far tail makes more than this share of it, or if so many
# points leave such a relative error.
_INFINITE_SD, _ENOUGH_FOR_SD = 0.1, 100_000
# The spread of a bounded quantity counts as at least this share of its range. Otherwise a reliability that is
# almost surely 0 would seem to have an infinite mean.
_LEAST_SPREAD = 1e-4
# Points at which a function has no value are left out if they have no more probability than this.
NEGLIGIBLE = 1e-4
_LARGEST_EXPONENT = 600.0
# The lower tail's shares of the probability outside an interval, among which the shortest is looked for.
_LOGITS = np.linspace(-9, 9, 181)
# The lengths are smoothed by local polynomials, over about so many neighbours.
_DEGREE, _BANDWIDTH = 5, 12


@dataclass(frozen=True)
class Weights:
    """The weights of each posterior's `count` points, which add up to 1, followed by those of its probes.

    A probe is no part of the sums. Its weight is what a point would have had that fell there.
    """

    all: Array
    in_tail: NDArray[np.bool_]
    count: int

    @property
    def of_points(self) -> Array:
        return self.all[:, : self.count]

    def mean(self, y: NDArray) -> Array:
        """E y, and what it would be without the far tail, without each block, or with each probe.

        These are the columns of the result, which `Variation` reads.
        """
        sums = self._sums(y)
        if not np.isfinite(sums).all():
            has_value = (self.all > 0) & ~np.isnan(y)
            sums = self._sums(np.where(has_value, y, 0))
            sums[self.probability(~has_value) > NEGLIGIBLE] = np.nan
        return sums / self._totals

    def log_mean_exp(self, y: Array) -> Array:
        """ln E exp y, in the same columns. A factor that would overflow is taken out first."""
        largest = np.fmax.reduce(y, axis=1, keepdims=True, where=self.all > 0, initial=_LARGEST_EXPONENT)
        excess = largest - _LARGEST_EXPONENT
        return excess + np.log1p(self.mean(np.expm1(y - excess)))

    def probability(self, event: NDArray[np.bool_]) -> Array:
        return np.vecdot(self.of_points, event[:, : self.count])

    def correlations(self, values: Array) -> Array:
        """For values of shape (posteriors, parameters, points and probes)."""
        weights = self.of_points[:, None]
        values = np.where(weights > 0, values[..., : self.count], 0)
        deviations = values - values @ weights.mT
        cov = (deviations * weights) @ deviations.mT
        sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
        return cov / sd[:, None] / sd[..., None]

    @cached_property
    def _totals(self) -> Array:
        return self._sums(np.ones(self.all.shape))

    @cached_property
    def _without_tail(self) -> Array:
        return self.of_points * ~self.in_tail

    def _sums(self, values: NDArray) -> Array:
        at_points, by_block = np.asarray(values[:, : self.count], float), (len(values), BLOCKS, -1)
        blocks = np.vecdot(self.of_points.reshape(by_block), at_points.reshape(by_block))
        total = blocks.sum(axis=1, keepdims=True)
        probes = self.all[:, self.count :] * values[:, self.count :]
        return np.column_stack(
            [total, np.vecdot(self._without_tail, at_points), total - blocks, total + probes]
        )


class Variation(NamedTuple):
    """How much a result owes to the far `tail`, its jackknife `error`, and what the `probes` would do."""

    tail: Array
    error: Array
    probes: Array

    @classmethod
    def of(cls, results: Array, unit: Array | float) -> "Variation":
        """Of `Weights.mean`, or a function of it. A `unit` of 0 means that nothing varies."""
        # A change that has no value counts as infinite.
        changes = np.fmin(np.abs(results[:, 1:] - results[:, :1]) / unit, np.inf)
        changes = np.where(unit == 0, 0, changes)
        error = np.sqrt((BLOCKS - 1) * np.square(changes[:, 1 : 1 + BLOCKS]).mean(axis=1))
        return cls(changes[:, 0], error, changes[:, 1 + BLOCKS :])

    @property
    def largest_error(self) -> Array:
        """A probe that would change a result shows mass that the points have missed, and so counts too."""
        return np.maximum(self.error, self.probes.max(axis=1))

    def worst(self, other: "Variation") -> "Variation":
        return Variation(*(np.maximum(*parts) for parts in zip(self, other, strict=True)))


class PosteriorSummary(NamedTuple):
    """Of one parameter or estimand, with the variation of its estimate and that of all the rest.

    `undefined` is the probability that it has no value, and `unsuited` that it has none that the loss takes.
    """

    estimate: Array
    sd: Array
    low: Array
    high: Array
    of_estimate: Variation
    of_interval: Variation
    undefined: Array
    unsuited: Array


def summarise(
    t: Array,
    weights: Weights,
    loss: str | Mapping[str, float],
    interval: str,
    level: float,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> PosteriorSummary:
    """Summarise a quantity within these `limits`, whose values at the points and probes are `t`.

    Errors are in units of its spread, which is the standard deviation of the normal law with its 95% range.
    """
    name, constant = name_and_constant(loss)
    suited = np.where(t > 0, t, np.nan) if LOSSES[name].needs_positive else t

    tail = (1 - level) / 2
    lower_tails = 2 * tail / (1 + np.exp(-_LOGITS)) if interval == "hpd" else np.zeros(0)
    probabilities = np.concatenate([[0.025, 0.5, 0.975, tail, 1 - tail], lower_tails, lower_tails + level])
    quantiles = _quantiles(t[:, : weights.count], weights.of_points, probabilities)
    median, spread = quantiles[:, 1:2], (quantiles[:, 2:3] - quantiles[:, :1]) / 3.92
    if np.isfinite(width := limits[1] - limits[0]):
        spread = np.maximum(spread, _LEAST_SPREAD * width)
    equal_tailed = quantiles[:, 3], quantiles[:, 4]
    low, high = _shortest(*np.hsplit(quantiles[:, 5:], 2)) if interval == "hpd" else equal_tailed

    if formula := LOSSES[name].estimate:
        estimates = formula(weights, suited, median, constant)
        unit = np.minimum(
            spread, np.fmax(LOSSES[name].unit(estimates[:, :1], constant), np.finfo(float).tiny)
        )
        estimate, of_estimate = estimates[:, 0], Variation.of(estimates, unit)
    else:
        estimate, of_estimate = median[:, 0], _of_quantile(t, weights, median[:, 0], 0.5)

    sd, of_interval = _standard_deviation(t - median, weights)
    # These ends stand for the shortest interval's too, so that the kind of interval changes no estimate.
    for end in equal_tailed:
        of_interval = of_interval.worst(_of_quantile(t, weights, end, tail))
    undefined, unsuited = (weights.probability(np.isnan(values)) for values in (t, suited))
    return PosteriorSummary(estimate, sd, low, high, of_estimate, of_interval, undefined, unsuited)


def _standard_deviation(deviations: Array, weights: Weights) -> tuple[Array, Variation]:
    """NaN if it seems infinite. It then has no variation, so that it holds up no estimate."""
    variances = weights.mean(deviations**2) - weights.mean(deviations) ** 2
    sd = np.sqrt(np.maximum(variances, 0))
    relative = Variation.of(sd, sd[:, :1])
    doubt = relative.tail
    if weights.count >= _ENOUGH_FOR_SD:
        doubt = np.maximum(doubt, relative.largest_error)
    is_finite = doubt <= _INFINITE_SD
    return np.where(is_finite, sd[:, 0], np.nan), Variation.of(
        sd, np.where(is_finite, _LESS * sd[:, 0], 0)[:, None]
    )


def _quantiles(t: Array, weights: Array, probabilities: Array) -> Array:
    """Each point stands in the middle of its own probability, with straight lines between the points."""
    counts = (weights > 0) & ~np.isnan(t)
    t = np.where(counts, t, np.inf)
    order = np.argsort(t) + t.shape[1] * np.arange(len(t))[:, None]
    t, weights = t.take(order), weights.take(order)
    below = weights.cumsum(axis=1) - weights / 2
    found = np.full((len(t), len(probabilities)), np.nan)
    for row, count in enumerate(np.count_nonzero(counts, axis=1)):
        if count:
            found[row] = np.interp(probabilities, below[row, :count], t[row, :count])
    return found


def _shortest(lows: Array, highs: Array) -> tuple[Array, Array]:
    """The shortest of each row's intervals. Their lengths are smoothed, since the minimum is very flat."""
    lengths = np.log(np.fmin(highs - lows, np.inf))
    smoothed = (_smoother(lows.shape[1]) @ lengths[..., None])[..., 0]
    # A length of 0 or ∞ leaves no smoothed length finite.
    best = np.where(np.isfinite(smoothed), smoothed, lengths).argmin(axis=1)
    return lows[np.arange(len(best)), best], highs[np.arange(len(best)), best]


@cache
def _smoother(size: int) -> Array:
    """The matrix that replaces each entry by that of a local polynomial, fitted with Gaussian weights."""
    rows = []
    for place in range(size):
        distances = (np.arange(size) - place) / _BANDWIDTH
        kernel = np.exp(-(distances**2) / 4)
        rows.append(np.linalg.pinv(np.vander(distances, _DEGREE + 1) * kernel[:, None])[-1] * kernel)
    return np.array(rows)


def _of_quantile(t: Array, weights: Weights, quantile: Array, probability: float) -> Variation:
    """The variation of the probability below a quantile, as that of a normal law's quantile."""
    normal = NormalDist()
    return Variation.of(weights.mean(t <= quantile[:, None]), _LESS * normal.pdf(normal.inv_cdf(probability)))
