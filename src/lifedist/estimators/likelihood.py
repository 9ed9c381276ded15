"""The log-likelihood of one sample under a univariate law, at many parameter values at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from lifedist.distributions.univariate import Univariate
from lifedist.estimators.records import Samples
from lifedist.numerics.arrays import Array

# Values per call of a law's formulas: it bounds memory, and keeps the temporaries in the cache.
_BLOCK = 16_384
_GROUPS = 500


@dataclass(frozen=True)
class Observed:
    """Distinct times in ascending order, with the number of units that failed, or left alive, at each."""

    failures: Array
    failed: Array
    exits: Array
    censored: Array

    @classmethod
    def of(cls, samples: Samples, row: int) -> Self:
        x = samples.x[row]
        if samples.failed is None or samples.censored is None:
            failures, counts = np.unique(x, return_counts=True)
            return cls(failures, counts.astype(float), x[:0], x[:0])
        return cls(*_tally(x, samples.failed[row]), *_tally(x, samples.censored[row]))

    @cached_property
    def times(self) -> Array:
        """A stand-in for the sample, to take starting values from: censored times count once."""
        repeats = np.ceil(self.failed * min(1.0, 10_000 / self.failed.sum())).astype(int)
        return np.concatenate([np.repeat(self.failures, repeats), np.setdiff1d(self.exits, self.failures)])

    @cached_property
    def spread(self) -> float:
        return float(np.abs(self.times - self.times.mean()).mean() or abs(self.times[0]) or 1.0)

    @property
    def extremes(self) -> tuple[float, float]:
        """The interval that the support must cover."""
        return self.failures[0], self.exits.max(initial=self.failures[-1])

    def thinned(self) -> "Observed":
        """A few weighted times with nearly the same log-likelihood; the sample itself if it is small."""
        if max(len(self.failures), len(self.exits)) <= 4 * _GROUPS:
            return self
        return Observed(*_thin(self.failures, self.failed), *_thin(self.exits, self.censored))


def loglik(family: type[Univariate], observed: Observed, points: Array) -> Array:
    """The log-likelihood at each row of `points`; -inf wherever it is not finite."""
    together = _BLOCK // max(len(observed.failures), len(observed.exits)) if family.broadcasts else 1
    total = np.zeros(len(points))
    for first in range(0, len(points), max(together, 1)):
        rows = slice(first, first + max(together, 1))
        law = family.unchecked(*(points[rows].T[..., None] if together > 1 else points[first]))
        try:
            for formula, times, weights in (
                (law.logpdf, observed.failures, observed.failed),
                (law.logsf, observed.exits, observed.censored),
            ):
                for start in range(0, len(times), _BLOCK):
                    block = slice(start, start + _BLOCK)
                    total[rows] += (formula(times[block]) * weights[block]).sum(axis=-1)
        except ArithmeticError:  # `math` raises where NumPy would overflow
            total[rows] = -np.inf
    total[~np.isfinite(total)] = -np.inf
    return total


def _tally(x: Array, weights: Array) -> tuple[Array, Array]:
    present = weights > 0
    if (x[1:] > x[:-1]).all():  # a life test's times: sorting them again would need five times the memory
        return (x, weights) if present.all() else (x[present], weights[present])
    times, place = np.unique(x[present], return_inverse=True)
    return times, np.bincount(place, weights[present]).astype(float)


def _thin(times: Array, weights: Array) -> tuple[Array, Array]:
    """Replace each run of neighbours by the two weighted times that keep its first three moments.

    Runs shrink geometrically towards both ends, where log-densities bend most; the extremes are kept.
    """
    if len(times) <= 4 * _GROUPS:
        return times, weights
    ranks = np.geomspace(1, len(times) // 2, _GROUPS // 2).astype(int)
    firsts = np.unique(np.concatenate([[0], ranks, len(times) - ranks]))
    sizes = np.diff(firsts, append=len(times))
    total = np.add.reduceat(weights, firsts)
    mean = np.where(sizes == 1, times[firsts], np.add.reduceat(weights * times, firsts) / total)
    width = np.where(sizes == 1, 1.0, times[firsts + sizes - 1] - times[firsts])
    deviation = (times - np.repeat(mean, sizes)) / np.repeat(width, sizes)
    second, third = (np.add.reduceat(weights * deviation**power, firsts) / total for power in (2, 3))
    shift = np.divide(third, 2 * second, out=np.zeros_like(third), where=second > 0)
    reach = np.sqrt(second + shift**2)
    tilt = np.divide(shift, reach, out=np.zeros_like(shift), where=reach > 0)
    nodes = mean[:, None] + width[:, None] * np.column_stack([shift - reach, shift + reach])
    return nodes.ravel(), (total[:, None] * np.column_stack([1 + tilt, 1 - tilt]) / 2).ravel()
