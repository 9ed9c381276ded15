"""What the optimisers maximise: weighted sums of formulas in a law's functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.optimisers.records import Samples
from lifedist_engine.types import Array


class Term(NamedTuple):
    """Σ weight·formula(law, *columns) along each row. Where the weight is 0 the formula is never computed."""

    formula: Callable[..., Any]
    weight: Array
    columns: tuple[Array, ...]


def term(formula: Callable[..., Any], weight: Any, *columns: Any) -> Term:
    weight, *columns = np.broadcast_arrays(np.asarray(weight, float), *columns)  # type: ignore[assignment]
    return Term(formula, weight, tuple(columns))


@dataclass(frozen=True)
class Objective:
    """A `method`'s criterion for a batch of samples. If it `covers`, the support must hold all failures."""

    samples: Samples
    terms: Sequence[Term]
    method: str = "mle"
    name: str = "likelihood"
    covers: bool = True

    def take(self, rows: NDArray | slice) -> "Objective":
        terms = [Term(t.formula, t.weight[rows], tuple(c[rows] for c in t.columns)) for t in self.terms]
        return Objective(self.samples.take(rows), terms, self.method, self.name, self.covers)

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        """For each sample, the latest that the support can start and the earliest that it can end."""
        s = self.samples
        if s.failed is None or s.censored is None:
            return s.x.min(axis=1), s.x.max(axis=1)
        first = np.where(s.failed + (0 if s.below is None else s.below) > 0, s.x, np.inf)
        if s.between is not None and s.upper is not None:
            first = np.where(s.between > 0, s.upper, first)
        reached = s.units - (0 if s.below is None else s.below) > 0
        return first.min(axis=1), np.where(reached, s.x, s.x.min(axis=1, keepdims=True)).max(axis=1)


def log_density(law: Any, *x: Any) -> Any:
    return law.logpdf(*x)
