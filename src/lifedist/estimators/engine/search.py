"""Where to climb from, so that the highest regular maximum is found and not just the nearest."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.engine.box import Box, Side
from lifedist.estimators.engine.coordinates import axis
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.surface import Climbs, Surface
from lifedist.numerics.arrays import Array

# Heights closer than this are the same maximum.
_TIE = 1e-7
# How far a coordinate is pushed from the best point, in e-folds.
_PUSHES = (6.0, -6.0, 2.5, -2.5)
# In standard errors: a push that every fit tries, and one from which even a thorough search expects nothing.
_PLAUSIBLE, _HOPELESS = 4, 60
# Distances from the data of an end of the support, as multiples of its first one.
_RETREATS = (5.0, 1.0, 0.2, 0.02)
_CREST_ITERATIONS = 8
# A climb that is only a step on the way ends when it has so little left to gain.
_ROUGH = 0.02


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
        family, sides = self.box.family, self._sides(held)
        best = self.climb(self.rows, self.start, sides)
        free = np.flatnonzero((sides[0] < sides[1]).any(axis=0))
        self._known[key] = found = best, best.take(self.rows) if self.thorough or len(free) > 2 else best
        for values in family.submodels.values():
            if (nested := self._nested(values, held, sides)).any():
                inner = self._sub_model({**held, **values}, best)
                # From a sub-model's fit that is clearly lower, only a thorough search expects anything.
                promising = self.thorough | ~(inner.height < best.height - 2 * _ROUGH)
                elsewhere = np.abs(inner.point - best.point).max(axis=1) > 1e-3
                rows = np.flatnonzero(nested & promising & elsewhere)
                self._try(found, rows, inner.point[rows], sides)
        for j in self.box.ends.values():
            self._retreat(found, j, sides)
        if len(free) > 2 and not self.thorough:
            for push, j in product(_PUSHES[:2], free.tolist()):
                self._push(found, j, push, sides, None)
        if self.thorough or len(free) > 3:
            # Among so many shapes, a climb that meets a ridge or an edge has often passed a higher peak.
            on_edge = (self.box.sides(best.point)[:, free] == Side.EDGE).any(axis=1)
            doubtful = self.thorough | (best.end != End.PEAK) | on_edge
            for push, j in product(_PUSHES, free.tolist()):
                self._push(found, j, push, sides, doubtful)
        return found

    def _sides(self, held: Mapping[str, float]) -> Array:
        family, sides = self.box.family, self.box.coordinates.copy()
        for name, value in held.items():
            j = family.names().index(name)
            sides[:, :, j] = axis(family.parameters[j]).coordinate(value)
        return sides

    def _sub_model(self, held: Mapping[str, float], best: Climbs) -> Climbs:
        """One with few parameters has one maximum, whose rough height the best point soon leads to."""
        sides = self._sides(held)
        if self.thorough or (sides[0] < sides[1]).any(axis=0).sum() > 2:
            return self.explore(held)[0]
        j = self.box.family.names().index(list(held)[-1])
        # The others follow the held coordinate as they would on a quadratic surface.
        following = (
            np.nan_to_num(best.cov[:, j] / best.cov[:, j, j, None]) * (sides[0] - best.point)[:, j, None]
        )
        near = (best.end == End.PEAK) & (np.abs(following).max(axis=1) < 3)
        start = np.where(near[:, None], best.point + following, self.start)
        return self.climb(self.rows, start, sides, tolerance=_ROUGH)

    def _nested(self, values: Mapping[str, float], held: Mapping[str, float], sides: Array) -> NDArray:
        """The rows whose box holds the sub-model with these values, and more than it."""
        family = self.box.family
        if values.keys() <= held.keys() or not set(values) <= set(family.names()):
            return np.zeros(len(self.rows), bool)
        places = {family.names().index(name): value for name, value in values.items()}
        within = [
            (sides[0, :, j] <= (z := axis(family.parameters[j]).coordinate(value))) & (z <= sides[1, :, j])
            for j, value in places.items()
        ]
        return np.all(within, axis=0) & np.any([sides[0, :, j] < sides[1, :, j] for j in places], axis=0)

    def climb(
        self, rows: NDArray, start: Array, sides: Array, max_iterations: int = 0, tolerance: float = 0.0
    ) -> Climbs:
        own = sides[:, rows] if len(rows) < sides.shape[1] else sides
        found = self.surface.climb(rows, start, own, max_iterations or self.max_iterations, tolerance)
        self.iterations[rows] += found.iterations
        # What only a limit of the search holds back is no peak.
        stopped = np.flatnonzero(np.isnan(found.cov.diagonal(axis1=1, axis2=2) @ np.ones(start.shape[1])))
        stopped = stopped[(self.box.sides(found.point[stopped], rows[stopped]) >= Side.SPIKE).any(axis=1)]
        found.end[stopped[found.end[stopped] != End.UNDEFINED]] = End.RIDGE
        return found

    def _retreat(self, found: tuple[Climbs, Climbs], j: int, sides: Array) -> None:
        """Where an end of the support ran into a pole, start again with it held at other distances."""
        for factor in _RETREATS:
            rows = np.flatnonzero(self.poles(found[0], self.rows) >= 0)
            if not len(rows):
                return
            held, wall = sides.copy(), found[0].point[rows, j]
            held[:, rows, j] = np.clip(wall + factor * (self.start[rows, j] - wall), *sides[:, rows, j])
            self._try(found, rows, self.climb(rows, self.start[rows], held, tolerance=_ROUGH).point, sides)

    def _push(
        self, found: tuple[Climbs, Climbs], j: int, push: float, sides: Array, thorough: NDArray | None
    ) -> None:
        """A limit law or a second peak may lie beyond a dip: cross it by holding one coordinate far away.

        `thorough` marks the rows of a thorough search; without it, only weakly determined peaks are left.
        """
        best, peak = found
        parameter, at_peak = self.box.family.parameters[j], peak.end == End.PEAK
        if parameter.unit_power or axis(parameter).linear:
            return
        error = np.sqrt(peak.cov[:, j, j])
        if thorough is None:
            endless = np.isinf(parameter.high - parameter.low)
            wanted = endless & (best.end == End.PEAK) & (abs(push) < _PLAUSIBLE * error)
        else:
            wanted = thorough & ~(at_peak & (abs(push) > _HOPELESS * error))
        origin = np.where(at_peak[:, None], peak.point, self.start)
        rows = np.flatnonzero(wanted & (origin[:, j] != sides[int(push > 0), :, j]))
        point, held = origin[rows], sides.copy()
        for stage in (0.15, 0.4, 0.7, 1) if abs(push) > 3 else (1 / 3, 1):
            if not len(rows):
                return
            held[:, rows, j] = np.clip(origin[rows, j] + stage * push, *sides[:, rows, j])
            crest = self.climb(rows, point, held, _CREST_ITERATIONS, _ROUGH)
            going = (crest.height > best.height[rows] - 3) | (thorough is not None and stage < 1)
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
