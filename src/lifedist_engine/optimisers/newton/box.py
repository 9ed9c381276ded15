"""Where each sample's parameters may go, and what it means to end up at a side of that."""

from collections.abc import Mapping
from copy import copy
from enum import IntEnum

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.formulas.tracing import TracedLaw
from lifedist_engine.optimisers.newton.coordinates import axis, by_column
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds
from lifedist_engine.types import Array


class Side(IntEnum):
    INSIDE = 0
    HELD = 1
    EDGE = 2  # of the domain or of `bounds`
    DATA = 3  # an end of the support has come up to the sample
    SPIKE = 4
    LIMIT = 5  # of double precision


class Box:
    """`values`, `coordinates` and `kinds` have shape (2, samples, parameters), the low sides first."""

    def __init__(
        self, family: type[LawLike], objective: Objective, fixed: Mapping[str, float | Array], bounds: Bounds
    ) -> None:
        self.family, parameters = family, family.parameters
        shape = (2, len(objective.samples), len(parameters))
        limits = np.array([axis(p).limits for p in parameters]).T
        self.coordinates = np.broadcast_to(limits[:, None], shape).copy()
        self.values = np.broadcast_to(by_column(parameters, "value", limits)[:, None], shape).copy()
        self.kinds = np.full(shape, Side.LIMIT, np.int8)
        for j, p in enumerate(parameters):
            for side, end in enumerate(bounds.get(p.name, (p.low, p.high))):
                if p.allows(end):
                    self._narrow(side, j, end, Side.EDGE)
        # The parameter that is each end of the support, where one is.
        law = TracedLaw(family)
        self.ends = {
            e: j for e, end in enumerate(law.support()) for j, s in enumerate(law.symbols) if end is s
        }
        for end, j in self.ends.items() if objective.covers else ():
            self._narrow(1 - end, j, objective.extremes[end], Side.DATA)
        with np.errstate(all="ignore"):
            spike = family._spike_limits(objective.samples.x)
        for name, limit in spike.items():
            self._narrow(1, family.names().index(name), limit, Side.SPIKE)
        self._hold(fixed)

    def _hold(self, fixed: Mapping[str, float | Array]) -> None:
        for name, value in fixed.items():
            j = self.family.names().index(name)
            self.values[:, :, j], self.kinds[:, :, j] = value, Side.HELD
            self.coordinates[:, :, j] = self._coordinate(j, value)

    @np.errstate(all="ignore")
    def _coordinate(self, j: int, value: float | Array) -> Array:
        return axis(self.family.parameters[j]).coordinate(np.asarray(value, float))

    def _narrow(self, side: int, j: int, value: float | Array, kind: Side) -> None:
        current = self.values[side, :, j]
        tighter = value <= current if side else value >= current
        for array, new in (
            (self.values, value),
            (self.coordinates, self._coordinate(j, value)),
            (self.kinds, kind),
        ):
            array[side, :, j] = np.where(tighter, new, array[side, :, j])

    def take(self, rows: np.ndarray) -> "Box":
        part = copy(self)
        part.values, part.coordinates, part.kinds = (
            self.values[:, rows],
            self.coordinates[:, rows],
            self.kinds[:, rows],
        )
        return part

    def holding(self, fixed: Mapping[str, float]) -> "Box":
        part = self.take(np.arange(self.values.shape[1]))
        part._hold(fixed)
        return part

    def sides(self, point: Array, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The kind of side on which each coordinate lies."""
        (low, high), kinds = self.coordinates[:, rows], self.kinds[:, rows]
        return np.where(point <= low, kinds[0], np.where(point >= high, kinds[1], Side.INSIDE))

    def values_at(self, point: Array) -> Array:
        """Exactly the side's value where a coordinate lies on one."""
        inside = by_column(self.family.parameters, "value", point)
        low, high = self.coordinates
        return np.where(point <= low, self.values[0], np.where(point >= high, self.values[1], inside))

    def point_inside(self, values: Array, objective: Objective) -> Array:
        """Coordinates for starting values, with the ends of the support well clear of the samples."""
        values = np.clip(values, *self.values)
        for end, j in self.ends.items():
            wall, far = np.clip(objective.extremes[end], *self.values[:, :, j]), self.values[end, :, j]
            room = np.minimum(objective.samples.x.std(axis=1), np.abs(far - wall)) / 4
            clear = values[:, j] > wall if end else values[:, j] < wall
            values[:, j] = np.where(clear, values[:, j], wall + np.sign(far - wall) * room)
        return by_column(self.family.parameters, "coordinate", values)
