"""What the optimisers maximise: weighted sums of formulas in a law's functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.optimisers.records import Samples
from lifedist_engine.optimisers.wording import Name
from lifedist_engine.types import Array

# Values of an objective that are closer than this belong to the same maximum.
TIE = 1e-7
# Below this curvature, a standard error of 300 in a logarithm, a maximum cannot be told from a plateau.
LEAST_CURVATURE = 1e-5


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
    """The criterion of a `method` for a batch of samples, as a sum of `terms`. Messages call it `name`.

    `covers` says that it has a value only where the support holds all the failures, as a likelihood does.
    """

    samples: Samples
    terms: Sequence[Term]
    method: str
    name: Name
    covers: bool

    def take(self, rows: NDArray | slice) -> "Objective":
        terms = [Term(t.formula, t.weight[rows], tuple(c[rows] for c in t.columns)) for t in self.terms]
        return replace(self, samples=self.samples.take(rows), terms=terms)

    @cached_property
    def extremes(self) -> tuple[Array, Array]:
        """For each sample, the latest that the support can start and the earliest that it can end."""
        s = self.samples
        if s.failed is None or s.censored is None:
            return s.x.min(axis=1), s.x.max(axis=1)
        below = 0 if s.below is None else s.below
        failed_by = np.where(s.failed + below > 0, s.x, np.inf)
        if s.between is not None and s.upper is not None:
            failed_by = np.where(s.between > 0, s.upper, failed_by)
        survived_to = np.where(s.units - below > 0, s.x, s.x.min(axis=1, keepdims=True))
        return failed_by.min(axis=1), survived_to.max(axis=1)


def log_density(law: Any, *x: Any) -> Any:
    return law.logpdf(*x)
