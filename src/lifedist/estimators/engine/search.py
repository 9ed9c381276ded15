"""Where to climb from, so that the highest regular maximum is found and not just the nearest."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.engine.box import Box, Side
from lifedist.estimators.engine.coordinates import axis
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.surface import Climbs, Surface
from lifedist.numerics.arrays import Array

# Heights closer than this are the same maximum.
_TIE = 1e-7
# How far a coordinate is pushed from the best point, in e-folds, without and with a thorough search.
_PUSHES = {False: (6.0, -6.0), True: (6.0, -6.0, 2.5, -2.5)}
# A push of more standard errors than this cannot find anything.
_HOPELESS = {False: 4, True: 60}
_CREST_ITERATIONS = 8


class Search:
    """The climbs for a batch: from the start, from each sub-model's fit, and from far along each shape."""

    def __init__(self, surface: Surface, box: Box, start: Array, thorough: bool, max_iterations: int) -> None:
        self.surface, self.box, self.start = surface, box, start
        self.thorough, self.max_iterations = thorough, max_iterations
        self.rows = np.arange(len(start))
        self.iterations = np.zeros(len(start), np.int64)
        self._known: dict[frozenset[tuple[str, float]], tuple[Climbs, Climbs]] = {}

    def explore(self, held: Mapping[str, float]) -> tuple[Climbs, Climbs]:
        """The best climbs with these further parameters held, and the best of those that found a peak."""
        if (key := frozenset(held.items())) in self._known:
            return self._known[key]
        family, sides = self.box.family, self.box.coordinates.copy()
        for name, value in held.items():
            j = family.names().index(name)
            sides[:, :, j] = axis(family.parameters[j]).coordinate(value)
        best = self.climb(self.rows, self.start, sides)
        free = np.flatnonzero((sides[0] < sides[1]).any(axis=0))
        self._known[key] = found = best, best.take(self.rows) if self.thorough or len(free) > 2 else best
        for values in family.submodels.values():
            if self._is_nested(values, held, sides):
                inner = self.explore({**held, **values})[0]
                # From a sub-model's fit that is clearly lower, only a thorough search expects anything.
                rows = self.rows if self.thorough else np.flatnonzero(~(inner.height < best.height - 1))
                rows = rows[np.abs(inner.point - best.point)[rows].max(axis=1) > 1e-3]
                self._try(found, rows, inner.point[rows], sides)
        if self.thorough or len(free) > 2:
            for push in _PUSHES[self.thorough]:
                for j in free.tolist():
                    self._push(found, j, push, sides)
        return found

    def _is_nested(self, values: Mapping[str, float], held: Mapping[str, float], sides: Array) -> bool:
        family = self.box.family
        if values.keys() <= held.keys() or not set(values) <= set(family.names()):
            return False
        places = {family.names().index(name): value for name, value in values.items()}
        within = [
            (sides[0, :, j] <= (z := axis(family.parameters[j]).coordinate(value))) & (z <= sides[1, :, j])
            for j, value in places.items()
        ]
        return bool(np.all(within)) and any((sides[0, :, j] < sides[1, :, j]).any() for j in places)

    def climb(self, rows: NDArray, start: Array, sides: Array, max_iterations: int | None = None) -> Climbs:
        own = sides[:, rows] if len(rows) < sides.shape[1] else sides
        found = self.surface.climb(rows, start, own, max_iterations or self.max_iterations)
        self.iterations[rows] += found.iterations
        # What only a limit of the search holds back is no peak.
        stopped = np.flatnonzero(np.isnan(found.cov.diagonal(axis1=1, axis2=2) @ np.ones(start.shape[1])))
        stopped = stopped[(self.box.sides(found.point[stopped], rows[stopped]) >= Side.SPIKE).any(axis=1)]
        found.end[stopped[found.end[stopped] != End.UNDEFINED]] = End.RIDGE
        return found

    def _push(self, found: tuple[Climbs, Climbs], j: int, push: float, sides: Array) -> None:
        """A limit law or a second peak may lie beyond a dip: cross it by holding one coordinate far away."""
        best, peak = found
        parameter, at_peak = self.box.family.parameters[j], peak.end == End.PEAK
        if parameter.unit_power or axis(parameter).linear:
            return
        variance = np.where(np.isnan(peak.cov[:, j, j]), np.inf if self.thorough else 0, peak.cov[:, j, j])
        hopeful = at_peak & (push**2 < _HOPELESS[self.thorough] ** 2 * variance)
        origin = np.where(at_peak[:, None], peak.point, self.start)
        room = origin[:, j] != sides[int(push > 0), :, j]
        rows = np.flatnonzero(
            room & (hopeful | ~at_peak if self.thorough else hopeful & (best.end == End.PEAK))
        )
        point, held = origin[rows], sides.copy()
        for stage in (0.15, 0.4, 0.7, 1) if abs(push) > 3 else (1 / 3, 1):
            if not len(rows):
                return
            held[:, rows, j] = np.clip(origin[rows, j] + stage * push, *sides[:, rows, j])
            crest = self.climb(rows, point, held, _CREST_ITERATIONS)
            going = crest.height > best.height[rows] - (3 if stage == 1 or not self.thorough else np.inf)
            rows, point = rows[going], crest.point[going]
        self._try(found, rows, point, sides)

    def _try(self, found: tuple[Climbs, Climbs], rows: NDArray, start: Array, sides: Array) -> None:
        if not len(rows):
            return
        (best, peak), other = found, self.climb(rows, start, sides)
        other_rank = self._rank(other, rows)
        if peak is not best:
            known = np.where(peak.end[rows] == End.PEAK, self._rank(peak.take(rows), rows), -np.inf)
            higher = (other.end == End.PEAK) & (other_rank > known + _TIE)
            peak.put(rows[higher], other.take(higher))
        higher = other_rank > self._rank(best.take(rows), rows) + _TIE / 2
        best.put(rows[higher], other.take(higher))

    def _rank(self, climbs: Climbs, rows: NDArray) -> Array:
        """The height, but a peak wins a tie, and the infinity of a spike or a pole competes with nothing."""
        sides = self.box.sides(climbs.point, rows)
        degenerate = (sides == Side.SPIKE).any(axis=1) | (self.poles(climbs, rows) >= 0)
        allowance = np.select([climbs.end == End.PEAK, climbs.end == End.RIDGE], [_TIE, 0], -1e-4)
        return np.where(climbs.end == End.UNDEFINED, -np.inf, climbs.height + allowance - 1e9 * degenerate)

    def poles(self, climbs: Climbs, rows: NDArray) -> NDArray:
        """The end of the support, 0 or 1, that has crept up to the data and found no peak there; else -1."""
        found = np.full(len(rows), -1)
        for end, j in self.box.ends.items():
            wall = self.box.coordinates[1 - end, rows, j]
            near = np.abs(climbs.point[:, j] - wall) < 1e-4 * np.abs(self.start[rows, j] - wall)
            walled = self.box.kinds[1 - end, rows, j] == Side.DATA
            found[near & walled & (climbs.end != End.PEAK) & (climbs.end != End.UNDEFINED)] = end
        return found
