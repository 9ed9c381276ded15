"""A criterion for a batch of samples, compiled for one law."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.distributions.recorded import RecordedLaw
from lifedist.estimators.criteria import Objective
from lifedist.estimators.engine.calls import FIRST_INPUT
from lifedist.estimators.engine.coordinates import axis, by_column
from lifedist.estimators.engine.optimiser import climb_rows
from lifedist.numerics.arrays import Array
from lifedist.numerics.caching import cached
from lifedist.numerics.codegen import WIDTH
from lifedist.numerics.expressions import Source, symbol
from lifedist.numerics.kernels import SumKernel, compile_sum
from lifedist.numerics.simd import workspace
from lifedist.numerics.stabilise import stabilise


@dataclass
class Climbs:
    """Where climbs ended, a row each. `heading` is the course of a ridge; `cov` is in the coordinates."""

    point: Array
    height: Array
    cov: Array
    heading: Array
    end: NDArray[np.int8]
    iterations: NDArray[np.int64]

    def take(self, rows: NDArray) -> Self:
        return type(self)(*(part[rows] for part in vars(self).values()))

    def put(self, rows: NDArray, other: Self) -> None:
        for own, part in zip(vars(self).values(), vars(other).values(), strict=True):
            own[rows] = part


@cached
def compiled_term(family: type[Law], formula: Callable[..., Any], columns: int) -> SumKernel:
    coordinates, values = [], []
    for j, parameter in enumerate(family.parameters):
        own = axis(parameter)
        low, high = (limit if abs(limit) < 1e150 else limit * np.inf for limit in own.limits)
        coordinates.append(symbol(f"coordinate {j}", Source.PARAMETER, low, high, bool(parameter.edges)))
        values.append(own.value(coordinates[-1]))
    # Of the data it is only known that they are positive, if the law needs that.
    lowest = 0.0 if family.positive else -np.inf
    data = [symbol(f"column {i}", Source.DATA, lowest) for i in range(columns)]
    return compile_sum(stabilise([formula(RecordedLaw(family, values), *data)])[0], coordinates, data)


class Surface:
    def __init__(self, family: type[Law], objective: Objective) -> None:
        # The table points into the objective's arrays, which therefore have to stay.
        self.parameters, self._terms = family.parameters, objective.terms
        inputs = 1 + max(len(term.columns) for term in self._terms)
        self._table, offset = np.zeros((len(self._terms), FIRST_INPUT + 3 * inputs), np.int64), 0
        for entries, term in zip(self._table, self._terms, strict=True):
            kernel, values = compiled_term(family, term.formula, len(term.columns)), term.weight.shape[1]
            stride, arrays = -(-values // WIDTH) * WIDTH, (term.weight, *term.columns)
            row = [kernel.prepare, kernel.evaluate, offset, stride, values, len(arrays)]
            for array in arrays:
                row += [array.ctypes.data, *array.strides]
            entries[: len(row)] = row
            offset += kernel.columns * stride
        self._work = workspace(1, offset)[0]
        self._linear = np.array([axis(parameter).linear for parameter in self.parameters])

    def climb(
        self, rows: NDArray[np.intp], start: Array, sides: Array, max_iterations: int, tolerance: float = 0.0
    ) -> Climbs:
        """From each row of `start`, within that row's `sides`, for the sample that `rows` names."""
        (count, size), (low, high) = start.shape, sides
        found = Climbs(
            np.ascontiguousarray(np.clip(start, low, high)),
            np.empty(count),
            np.full((count, size, size), np.nan),
            np.zeros((count, size)),
            np.empty(count, np.int8),
            np.zeros(count, np.int64),
        )
        box = np.ascontiguousarray(low), np.ascontiguousarray(high)
        climb_rows(
            self._table,
            self._work,
            rows,
            *box,
            self._linear,
            (max_iterations, tolerance),
            tuple(vars(found).values()),
        )
        return found

    def heights_at(self, values: Array) -> Array:
        """Of each sample, at its own row of parameter values."""
        point = by_column(self.parameters, "coordinate", values)
        return self.climb(np.arange(len(point)), point, np.stack([point, point]), 0).height
