"""One sample's criterion under a univariate law, at many parameter values at once."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.objective import Objective, Term
from lifedist_engine.optimisers.thinning import SMALL, thinned
from lifedist_engine.types import Array

# Values per call of a law's formulas: it bounds memory, and keeps the temporaries in the cache.
_BLOCK = 16_384
_MOST_TIMES = 10_000


@dataclass(frozen=True)
class Observed:
    """The terms of one sample, without their zero weights.

    `times` stand for the sample where starting values are taken, and the support must cover `extremes`.
    """

    terms: list[Term]
    times: Array
    extremes: tuple[float, float]
    covers: bool
    failures: float
    units: float

    @classmethod
    def of(cls, objective: Objective, row: int) -> Self:
        one = objective.take(slice(row, row + 1))
        terms = []
        for term in one.terms:
            kept = slice(None) if term.weight.all() else term.weight[0] != 0
            terms.append(Term(term.formula, term.weight[:, kept], tuple(c[:, kept] for c in term.columns)))
        samples, (first, last) = one.samples, one.extremes
        x, units = samples.x[0], samples.units.sum()
        times = (
            np.concatenate([[x.min()], x[:: -(-len(x) // _MOST_TIMES)], [x.max()]])
            if len(x) > _MOST_TIMES
            else x
        )
        failures = units - (0 if samples.censored is None else samples.censored.sum())
        return cls(terms, np.sort(times), (first[0], last[0]), objective.covers, failures, units)

    @property
    def spread(self) -> float:
        return float(np.abs(self.times - self.times.mean()).mean() or abs(self.times[0]) or 1.0)

    def thinned(self) -> "Observed":
        """A few weighted times with nearly the same criterion; the sample itself if it is small."""
        if max(term.weight.size for term in self.terms) <= SMALL:
            return self
        return replace(self, terms=[thinned(term) for term in self.terms])


def heights(family: type[LawLike], observed: Observed, points: Array) -> Array:
    """The criterion at each row of `points`; -inf wherever it is not finite."""
    total = raw_heights(family, observed, points)
    total[~np.isfinite(total)] = -np.inf
    return total


def raw_heights(family: type[LawLike], observed: Observed, points: Array) -> Array:
    together = _BLOCK // max(term.weight.size for term in observed.terms) if family.broadcasts else 1
    total = np.zeros(len(points))
    for first in range(0, len(points), max(together, 1)):
        rows = slice(first, first + max(together, 1))
        law: Any = family.unchecked(*(points[rows].T[..., None] if together > 1 else points[first]))
        try:
            for formula, weight, columns in observed.terms:
                for start in range(0, weight.size, _BLOCK):
                    block = slice(start, start + _BLOCK)
                    total[rows] += (formula(law, *(c[0, block] for c in columns)) * weight[0, block]).sum(
                        axis=-1
                    )
        except ArithmeticError:  # `math` raises where NumPy would overflow
            total[rows] = -np.inf
    return total


@np.errstate(all="ignore")
def heights_at(family: type[LawLike], objective: Objective, values: Array) -> Array:
    """Of each sample, at its own row of parameter values."""
    found = np.full(len(values), np.nan)
    for row in np.flatnonzero(np.isfinite(values).all(axis=1)).tolist():
        found[row] = heights(family, Observed.of(objective, row), values[row : row + 1])[0]
    return found
