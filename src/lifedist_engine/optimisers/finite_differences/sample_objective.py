"""One sample's objective under a univariate law, at many parameter values at once."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.objective import Objective, Term
from lifedist_engine.optimisers.thinning import SMALL, thinned
from lifedist_engine.types import Array

# A law's formulas get this many values at a time, which bounds memory and keeps temporaries in the cache.
_BLOCK = 16_384
_MOST_TIMES = 10_000


@dataclass(frozen=True)
class SampleObjective:
    """One row of an `Objective`: its terms without their zero weights, and a summary of its sample.

    `times` are the sorted values of the sample, or a selection of them, from which starting values are taken.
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
        times = one.samples.x[0]
        if len(times) > _MOST_TIMES:
            stride = math.ceil(len(times) / _MOST_TIMES)
            times = np.concatenate([[times.min()], times[::stride], [times.max()]])
        first, last = one.extremes
        units = one.samples.units.sum()
        censored = 0 if one.samples.censored is None else one.samples.censored.sum()
        return cls(terms, np.sort(times), (first[0], last[0]), objective.covers, units - censored, units)

    @property
    def spread(self) -> float:
        """The mean absolute deviation of the times, or another positive length if they are all equal."""
        return float(np.abs(self.times - self.times.mean()).mean() or abs(self.times[0]) or 1.0)

    def thinned(self) -> Self:
        """Nearly the same objective from a few weighted times; the objective itself if it is small."""
        if max(term.weight.size for term in self.terms) <= SMALL:
            return self
        return replace(self, terms=[thinned(term) for term in self.terms])

    def evaluate(self, family: type[LawLike], params: Array) -> Array:
        """The objective at each row of `params`; -inf wherever it is not finite."""
        total = self.evaluate_raw(family, params)
        total[~np.isfinite(total)] = -np.inf
        return total

    def evaluate_raw(self, family: type[LawLike], params: Array) -> Array:
        """The objective at each row of `params`, which may be NaN or +inf."""
        longest = max(term.weight.size for term in self.terms)
        at_a_time = max(_BLOCK // longest, 1) if family.broadcasts else 1
        total = np.zeros(len(params))
        for first in range(0, len(params), at_a_time):
            rows = slice(first, first + at_a_time)
            values = params[rows].T[..., None] if at_a_time > 1 else params[first]
            law = family.unchecked(*values)
            try:
                for formula, weight, columns in self.terms:
                    for start in range(0, weight.size, _BLOCK):
                        block = slice(start, start + _BLOCK)
                        summands = formula(law, *(column[0, block] for column in columns))
                        total[rows] += (summands * weight[0, block]).sum(axis=-1)
            except ArithmeticError:  # `math` raises where NumPy would overflow
                total[rows] = -np.inf
        return total


@np.errstate(all="ignore")
def evaluate_rows(family: type[LawLike], objective: Objective, params: Array) -> Array:
    """The objective of each sample at its own row of `params`; NaN where those are not finite."""
    found = np.full(len(params), np.nan)
    for row in np.flatnonzero(np.isfinite(params).all(axis=1)).tolist():
        found[row] = SampleObjective.of(objective, row).evaluate(family, params[row : row + 1])[0]
    return found
