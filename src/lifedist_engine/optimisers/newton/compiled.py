"""A criterion for a batch of samples, compiled for one law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.compiler.codegen import WIDTH
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.compiler.kernels import SumKernel, compile_sum, compile_sum_at_points
from lifedist_engine.family import LawLike
from lifedist_engine.formulas.expressions import Source, symbol
from lifedist_engine.formulas.stabilise import stabilise
from lifedist_engine.formulas.tracing import TracedLaw
from lifedist_engine.optimisers.newton.calls import FIRST_INPUT, pack, sum_at_points, workspace
from lifedist_engine.optimisers.newton.coordinates import axis, by_column
from lifedist_engine.optimisers.newton.optimiser import (
    StoppingRule,
    Workspace,
    copy,
    maximise_run,
    new_workspace,
)
from lifedist_engine.optimisers.newton.scan import Scans, new_scans, scan_run
from lifedist_engine.optimisers.objective import Objective, Term
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array, cached

Compiler = Callable[..., SumKernel]
_POINTS_AT_A_TIME = 384


@dataclass
class Optima:
    """Where runs of the optimiser ended, with an entry for each run in every array.

    `row` is the run's sample. `point`, `cov`, the last `heading` and the `unit` are in the coordinates.
    """

    row: NDArray[np.intp]
    point: Array
    value: Array
    cov: Array
    heading: Array
    unit: Array
    end: NDArray[np.int8]
    iterations: NDArray[np.int64]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        names = vars(parts[0])
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})

    def take(self, places: NDArray[np.intp]) -> Self:
        return type(self)(*(part.take(places, axis=0) for part in vars(self).values()))

    def put(self, places: NDArray, other: Self) -> None:
        for own, part in zip(vars(self).values(), vars(other).values(), strict=True):
            own[places] = part


@cached
def compiled_term(
    family: type[LawLike], formula: Callable[..., Any], columns: int, compile_as: Compiler = compile_sum
) -> SumKernel:
    """The kernels that sum one term of an objective, as a function of the coordinates."""
    coordinates, values = [], []
    for j, parameter in enumerate(family.parameters):
        own = axis(parameter)
        low, high = (limit if abs(limit) < 1e150 else limit * np.inf for limit in own.limits)
        coordinates.append(symbol(f"coordinate {j}", Source.PARAMETER, low, high, bool(parameter.edges)))
        values.append(own.value(coordinates[-1]))
    # Of the data it is only known that they are positive, if the law needs that.
    lowest = 0.0 if family.positive else -np.inf
    data = [symbol(f"column {i}", Source.DATA, lowest) for i in range(columns)]
    (summand,) = stabilise([formula(TracedLaw(family, values), *data)])
    return compile_as(summand, coordinates, data)


def _table(terms: Sequence[Term], kernels: Sequence[SumKernel]) -> tuple[NDArray, int]:
    """The table of the terms, which `calls.py` describes, and the room that one sample's columns take."""
    inputs = 1 + max(len(term.columns) for term in terms)
    table = np.zeros((len(terms), FIRST_INPUT + 3 * inputs), np.int64)
    offset = 0
    for entries, term, code in zip(table, terms, kernels, strict=True):
        values = term.weight.shape[1]
        stride = math.ceil(values / WIDTH) * WIDTH
        arrays = (term.weight, *term.columns)
        row = [code.prepare, code.evaluate, code.rounding, offset, stride, values, len(arrays)]
        for array in arrays:
            row += [array.ctypes.data, *array.strides]
        entries[: len(row)] = row
        offset += code.columns * stride
    return table, offset


class CompiledObjective:
    """Runs the optimiser and the scans, which check for rounding errors far from the `first_starts`."""

    def __init__(self, family: type[LawLike], objective: Objective, first_starts: Array) -> None:
        self.linear = np.array([axis(parameter).linear for parameter in family.parameters])
        self._first_starts = np.ascontiguousarray(first_starts)
        # The table points into the terms' arrays, so they must be kept alive.
        self._terms = objective.terms
        kernels = [compiled_term(family, term.formula, len(term.columns)) for term in self._terms]
        table, room = _table(self._terms, kernels)
        self._work = new_workspace(table, workspace(1, room)[0], self.linear)

    def maximise(
        self, rows: NDArray[np.intp], start: Array, box: Array, max_iterations: int, plateau: float = 0.0
    ) -> Optima:
        """Run from each row of `start`, within that row of the `box`, for the sample that `rows` names."""
        count, size = start.shape
        found = Optima(
            row=rows.copy(),
            point=np.ascontiguousarray(np.clip(start, *box)),
            value=np.empty(count),
            cov=np.full((count, size, size), np.nan),
            heading=np.zeros((count, size)),
            unit=np.ones((count, size)),
            end=np.empty(count, np.int8),
            iterations=np.zeros(count, np.int64),
        )
        no_scans = new_scans(rows[:0], [np.empty(0)] * 3, 0.0, size)
        self._run(found, box, StoppingRule(max_iterations, 0.0, plateau), no_scans)
        return found

    def evaluate(self, rows: NDArray[np.intp], points: Array) -> Optima:
        """The objective at each of the `points`, as a run in which every coordinate is held."""
        return self.maximise(rows, points, np.stack([points, points]), 0)

    def scan(
        self, origins: Optima, coordinates: NDArray, levels: Sequence[Array], box: Array, resolution: float
    ) -> tuple[NDArray[np.intp], Array]:
        """Follow a coordinate's profile from each origin, and give rows and starts to try.

        `levels` are the floor, the wanted value and the scale of each scan's `ScanPlan`.
        """
        scans = new_scans(coordinates, levels, resolution, len(self.linear))
        self._run(origins, box, StoppingRule(0, 0.0, 0.0), scans)
        found = np.nonzero(~np.isnan(scans.starts[..., 0]))
        return origins.row[found[0]], scans.starts[found]

    def _run(self, runs: Optima, box: Array, rule: StoppingRule, scans: Scans) -> None:
        arrays = tuple(vars(runs).values())
        _run_rows(self._work, self._first_starts, arrays, np.ascontiguousarray(box), rule, scans)


@kernel
def _run_rows(
    work: Workspace, first_starts: Array, runs: Any, box: Array, rule: StoppingRule, scans: Scans
) -> None:
    """Scan from each point of `runs`, or else maximise. In two kernels the optimiser would compile twice."""
    rows = runs[0]
    for r in range(len(rows)):
        if r == 0 or rows[r] != rows[r - 1]:
            work.terms[0] = pack(work.table, rows[r], work.data, work.lengths)
            copy(first_starts[rows[r]], work.first_start)
        if len(scans.coordinates):
            scan_run(work, runs, r, box[0, r], box[1, r], scans)
        else:
            maximise_run(work, runs, r, box[0, r], box[1, r], rule)


def values_at(
    family: type[LawLike], objective: Objective, params: Array, doubtful: NDArray[np.bool_]
) -> Array:
    """The objective of each sample at its own row of parameters; -inf where it has no value.

    In a `doubtful` row it is NaN if rounding has spoilt it.
    """
    point = by_column(family.parameters, "coordinate", params)
    # Rounding is checked only far from the first start, so a doubtful row's start is put at infinity.
    compiled = CompiledObjective(family, objective, np.where(doubtful[:, None], np.inf, point))
    found = compiled.evaluate(np.arange(len(point)), point)
    spoilt = (found.end == End.UNDEFINED) & np.isfinite(found.value)
    return np.select([spoilt, np.isnan(found.value)], [np.nan, -np.inf], found.value)


def values_at_many(family: type[LawLike], objective: Objective, params: Array) -> Array:
    """Each sample's objective at many points. `params` has the shape (samples, points, parameters)."""
    terms, values = objective.terms, np.empty(params.shape[:2])
    kernels = [
        compiled_term(family, term.formula, len(term.columns), compile_sum_at_points) for term in terms
    ]
    points = np.stack([axis(p).coordinate(params[..., j]) for j, p in enumerate(family.parameters)], axis=1)
    work = workspace(max(code.columns for code in kernels), _POINTS_AT_A_TIME)
    sum_at_points(_table(terms, kernels)[0], work, np.ascontiguousarray(points), values)
    return values
