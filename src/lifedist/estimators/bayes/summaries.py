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
_LESS = 5.0
# A standard deviation of which the far tail makes more than this share is taken to be infinite.
_INFINITE_SD = 0.1
# Points at which a function has no finite value are left out if they have no more probability than this.
NEGLIGIBLE = 1e-4
# The lower tail's shares of the probability outside an interval, among which the shortest is looked for.
_LOGITS = np.linspace(-9, 9, 181)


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

    def expectations(self, values: Array) -> Array:
        """An expectation, and what it would be without the far tail, without each block, or with each probe.

        These are the columns of the result, which `Variation` reads.
        """
        terms = self.all * values
        rows = np.flatnonzero(~np.isfinite(terms.sum(axis=1)))
        undefined = ~np.isfinite(terms[rows])
        terms[rows] = np.where(undefined, 0, terms[rows])
        lost = (self.of_points[rows] * undefined[:, : self.count]).sum(axis=1)
        terms[rows[lost > NEGLIGIBLE]] = np.nan
        return self._sums(terms) / self._totals

    @cached_property
    def _totals(self) -> Array:
        return self._sums(self.all)

    def _sums(self, terms: Array) -> Array:
        of_points = terms[:, : self.count]
        blocks = of_points.reshape(len(terms), BLOCKS, -1).sum(axis=2)
        total = blocks.sum(axis=1, keepdims=True)
        bulk = (of_points * ~self.in_tail).sum(axis=1)
        return np.column_stack([total, bulk, total - blocks, total + terms[:, self.count :]])


class Variation(NamedTuple):
    """How much a result owes to the far `tail`, its jackknife `error`, and the effect of each of the `probes`."""

    tail: Array
    error: Array
    probes: Array

    @classmethod
    def of(cls, results: Array, unit: Array | float) -> "Variation":
        changes = np.nan_to_num((results[:, 1:] - results[:, :1]) / unit, nan=np.inf, posinf=np.inf)
        # A quantity that the fixed parameters determine has no spread to measure by.
        changes[np.broadcast_to(unit, (len(results), 1))[:, 0] == 0] = 0
        error = np.sqrt((BLOCKS - 1) * np.square(changes[:, 1 : 1 + BLOCKS]).mean(axis=1))
        return cls(np.abs(changes[:, 0]), error, np.abs(changes[:, 1 + BLOCKS :]))

    def worst(self, other: "Variation") -> "Variation":
        return Variation(*(np.maximum(*parts) for parts in zip(self, other, strict=True)))


class Summary(NamedTuple):
    """Of one parameter or estimand. `undefined` is the probability of values that the loss cannot take."""

    estimate: Array
    sd: Array
    low: Array
    high: Array
    variation: Variation
    undefined: Array


def summarise(
    t: Array, weights: Weights, loss: str | Mapping[str, float], interval: str, level: float
) -> Summary:
    """Summarise the quantity whose values at the points and probes are `t`.

    Errors are in units of its spread, which is the standard deviation of the normal law with its 95% range.
    """
    name, constant = name_and_constant(loss)
    has_value = t > 0 if LOSSES[name].needs_positive else ~np.isnan(t)
    undefined = (weights.of_points * ~has_value[:, : weights.count]).sum(axis=1)

    lower_tails = (1 - level) / (1 + np.exp(-_LOGITS if interval == "hpd" else np.zeros(1)))
    probabilities = np.concatenate([[0.025, 0.5, 0.975], lower_tails, lower_tails + level])
    quantiles = _quantiles(t[:, : weights.count], weights.of_points, probabilities)
    median, spread = quantiles[:, 1:2], (quantiles[:, 2:3] - quantiles[:, :1]) / 3.92
    low, high = _shortest(*np.hsplit(quantiles[:, 3:], 2))

    if formula := LOSSES[name].estimate:
        estimates = formula(weights.expectations, np.where(has_value, t, np.nan), median, constant)
        estimate, variation = estimates[:, 0], Variation.of(estimates, spread)
    else:
        estimate, variation = median[:, 0], _of_quantile(t, weights, median[:, 0], 0.5)
    for end in (low, high):
        variation = variation.worst(_of_quantile(t, weights, end, (1 - level) / 2))

    variances = weights.expectations((t - median) ** 2) - weights.expectations(t - median) ** 2
    sd = np.sqrt(np.maximum(variances, 0))
    is_finite = np.abs(sd[:, 1] - sd[:, 0]) <= _INFINITE_SD * sd[:, 0]
    of_sd = Variation.of(sd, np.where(is_finite[:, None], _LESS * sd[:, :1], 0))
    return Summary(estimate, np.where(is_finite, sd[:, 0], np.nan), low, high, variation.worst(of_sd), undefined)


def _quantiles(t: Array, weights: Array, probabilities: Array) -> Array:
    """Each point stands in the middle of its own probability, with straight lines between the points."""
    counts = (weights > 0) & ~np.isnan(t)
    t = np.where(counts, t, np.inf)
    found = np.full((len(t), len(probabilities)), np.nan)
    for row, (order, count) in enumerate(zip(np.argsort(t), counts.sum(axis=1), strict=True)):
        if count:
            own = weights[row].take(order[:count])
            found[row] = np.interp(probabilities, own.cumsum() - own / 2, t[row].take(order[:count]))
    return found


def _shortest(lows: Array, highs: Array) -> tuple[Array, Array]:
    """The shortest of each row's intervals. Their lengths are smoothed, since the minimum is very flat."""
    lengths = np.log(np.clip(highs - lows, 1e-300, 1e300))
    best = np.einsum("ri,ji->rj", lengths, _smoother(lows.shape[1])).argmin(axis=1)
    return lows[np.arange(len(best)), best], highs[np.arange(len(best)), best]


@cache
def _smoother(size: int) -> Array:
    """The matrix that replaces each entry by the value of a local cubic, weighted by a Gaussian kernel."""
    rows = []
    for place in range(size):
        distances = (np.arange(size) - place) / 8
        kernel = np.exp(-(distances**2) / 4)
        rows.append(np.linalg.pinv(np.vander(distances, 4) * kernel[:, None])[-1] * kernel)
    return np.array(rows)


def _of_quantile(t: Array, weights: Weights, quantile: Array, probability: float) -> Variation:
    """The variation of the probability below a quantile, as that of a normal law's quantile."""
    normal = NormalDist()
    return Variation.of(weights.expectations(t <= quantile[:, None]), _LESS * normal.pdf(normal.inv_cdf(probability)))
