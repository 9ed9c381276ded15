"""The lower and upper limits of each sample's parameters, and the reason for each limit."""

from collections.abc import Mapping
from copy import copy
from enum import IntEnum

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.formulas.tracing import data_symbols
from lifedist_engine.optimisers.newton.coordinates import axis, by_column
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds
from lifedist_engine.thresholds import thresholds
from lifedist_engine.types import Array


class Side(IntEnum):
    """Why a side of the box is where it is. From SPIKE on, it limits the search and not the parameter."""

    INSIDE = 0  # on no side
    HELD = 1  # the parameter is fixed
    EDGE = 2  # of the domain or of `bounds`
    DATA = 3  # an end of the support has come up to the sample
    SPIKE = 4  # beyond it, the parameter only leads into a spike of the likelihood
    LIMIT = 5  # of double precision


class Box:
    """The sides as parameter `values` and as `coordinates`, and their `kinds`.

    Each has the shape (2, samples, parameters), with the low sides first. `ends` maps an end of the support,
    0 for the lower and 1 for the upper, to the place of the parameter that equals it, if one does.
    """

    def __init__(
        self, family: type[LawLike], objective: Objective, fixed: Mapping[str, float | Array], bounds: Bounds
    ) -> None:
        data_symbols(family)  # refuses a support that cannot be traced, before any work is done
        self.family = family
        self.ends = thresholds(family)
        shape = (2, len(objective.samples), len(family.parameters))
        limits = np.array([axis(p).limits for p in family.parameters]).T
        self.coordinates = np.broadcast_to(limits[:, None], shape).copy()
        self.values = np.broadcast_to(by_column(family.parameters, "value", limits)[:, None], shape).copy()
        self.kinds = np.full(shape, Side.LIMIT, np.int8)
        for j, p in enumerate(family.parameters):
            for side, end in enumerate(bounds.get(p.name, (p.low, p.high))):
                if p.allows(end):
                    self._narrow(side, j, end, Side.EDGE)
        if objective.covers:
            # The data limit the support's lower end from above, and its upper end from below.
            for end, j in self.ends.items():
                self._narrow(1 - end, j, objective.extremes[end], Side.DATA)
        with np.errstate(all="ignore"):
            spike_limits = family._spike_limits(objective.samples.x)
        for name, limit in spike_limits.items():
            self._narrow(1, family.names().index(name), limit, Side.SPIKE)
        self._hold(fixed)

    def _hold(self, fixed: Mapping[str, float | Array]) -> None:
        for name, value in fixed.items():
            j = self.family.names().index(name)
            self.values[:, :, j] = value
            self.kinds[:, :, j] = Side.HELD
            self.coordinates[:, :, j] = self._coordinate(j, value)

    @np.errstate(all="ignore")
    def _coordinate(self, j: int, value: float | Array) -> Array:
        return axis(self.family.parameters[j]).coordinate(np.asarray(value, float))

    def _narrow(self, side: int, j: int, value: float | Array, kind: Side) -> None:
        current = self.values[side, :, j]
        tighter = value <= current if side else value >= current
        np.copyto(self.values[side, :, j], value, where=tighter)
        np.copyto(self.coordinates[side, :, j], self._coordinate(j, value), where=tighter)
        self.kinds[side, tighter, j] = kind

    def take(self, rows: np.ndarray) -> "Box":
        part = copy(self)
        part.values = self.values.take(rows, axis=1)
        part.coordinates = self.coordinates.take(rows, axis=1)
        part.kinds = self.kinds.take(rows, axis=1)
        return part

    def holding(self, fixed: Mapping[str, float]) -> "Box":
        part = self.take(np.arange(self.values.shape[1]))
        part._hold(fixed)
        return part

    def sides(self, point: Array, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The kind of side on which each coordinate lies."""
        low, high = self.coordinates[:, rows]
        kinds = self.kinds[:, rows]
        return np.where(point <= low, kinds[0], np.where(point >= high, kinds[1], Side.INSIDE))

    def values_at(self, point: Array) -> Array:
        """The parameters at each sample's point. On a side, they have exactly that side's value."""
        inside = by_column(self.family.parameters, "value", point)
        low, high = self.coordinates
        return np.where(point <= low, self.values[0], np.where(point >= high, self.values[1], inside))

    def point_inside(self, values: Array, objective: Objective) -> Array:
        """Coordinates for starting values, with the ends of the support well clear of the samples."""
        values = np.clip(values, *self.values)
        for end, j in self.ends.items():
            nearest = np.clip(objective.extremes[end], *self.values[:, :, j])
            farthest = self.values[end, :, j]
            room = np.minimum(objective.samples.x.std(axis=1), np.abs(farthest - nearest)) / 4
            clear = values[:, j] > nearest if end else values[:, j] < nearest
            values[:, j] = np.where(clear, values[:, j], nearest + np.sign(farthest - nearest) * room)
        return by_column(self.family.parameters, "coordinate", values)
