"""Where to start the optimiser, so that the best regular maximum is found and not just the nearest.

After a run from the first start, the profiles through its maximum are scanned for other rises. Where that is
not enough, further starts are scattered around the first.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.optimiser import End
from lifedist_engine.optimisers.newton.scatter import scattered
from lifedist_engine.optimisers.newton.singularities import Singularity, singularities
from lifedist_engine.optimisers.newton.surface import Optima, Surface
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.types import Array

# Values closer than this are the same maximum.
TIE = 1e-7
# Dips between maxima deepen with the sample. At this size, depths and margins are twice those of `Effort`.
_DOUBLING_SIZE = 150
# A coordinate that stays within so many units down to a scan's depth needs no scan.
_NARROW = 0.6
# The resolution for a maximum so faint that the optimiser may have stepped over it.
_FINE = 0.15
_MOST_ROUNDS = 3
# A maximum so many e-folds from the first start may be where a bad start has led.
_SUSPECT = 3.0
# Unless it has become the best, a further start is given up after so many iterations, or on such a plateau.
_TRIAL_ITERATIONS, _PLATEAU = 40, 1e-3
_STARTS_AT_A_TIME, _MOST_STARTS = 8, 64
# What a spike or a pole loses in rank, so that it competes with nothing.
_SINGULAR = 1e9


class Effort(NamedTuple):
    """How far a search goes."""

    # A scan ends so far below its maximum. Its first step is this `resolution`, in units of the coordinate.
    depth: float
    resolution: float
    # A rise is followed up if it comes this near to the best value.
    margin: float
    # Whether all coordinates are scanned and all sub-models fitted, or just the least determined one scanned.
    all_coordinates: bool
    # With p parameters there are about p²/2 times so many scattered starts.
    # With more than 1, a sample that ends on a ridge is also scanned from its first start.
    starts: int
    # Whether they are tried for all samples, and not just for those without a maximum.
    all_samples: bool


LIGHT = Effort(depth=1.0, resolution=2.0, margin=0.1, all_coordinates=False, starts=1, all_samples=False)
CAREFUL = Effort(depth=4.0, resolution=0.6, margin=0.3, all_coordinates=False, starts=2, all_samples=False)
THOROUGH = Effort(depth=6.0, resolution=0.6, margin=1.0, all_coordinates=True, starts=4, all_samples=True)


class Search:
    """For each sample of a batch, the `best` end that the optimiser has reached, and its best `maximum`.

    The two differ where a ridge leads higher than any maximum. With `keep`, `found` has every run's end.
    """

    def __init__(
        self,
        objective: Objective,
        box: Box,
        start: Array,
        max_iterations: int,
        centre: Array | None = None,
        keep: bool = False,
    ) -> None:
        self.objective, self.box, self.max_iterations = objective, box, max_iterations
        self.start = start if centre is None else centre
        self.surface, self.rows = Surface(box.family, objective, self.start), np.arange(len(start))
        self.free = box.coordinates[0] < box.coordinates[1]
        self.iterations = np.zeros(len(start), np.int64)
        self.keep, self.found = keep, list[Optima]()
        # With a centre the fit is one of a sequence, and must leave the next one room on its ridge.
        first = self._maximise(self.rows, start, max_iterations, 0.0 if centre is None else _PLATEAU / 100)
        self.best, self.maximum = first.take(self.rows), first.take(self.rows)

    def explore(self, effort: Effort) -> Self:
        # Most starts can be outside a support that moves with the parameters, but those cost little.
        self._scatter(np.flatnonzero(self.best.end == End.UNDEFINED), _MOST_STARTS)
        self._scan_from_maxima(self.rows, effort)
        scanned = self._maximum_value(self.rows)
        self._scan_from_starts(effort)
        doubtful = (self.best.end != End.MAXIMUM) | self.is_far(self.best, _SUSPECT)
        count = min(effort.starts * int(self.free.sum(axis=1).max()) ** 2 // 2 + 1, _MOST_STARTS)
        # A small sample has more maxima, and its runs cost less.
        repeats = min(max(100 // self.objective.samples.x.shape[1], 1), effort.starts)
        self._scatter(np.flatnonzero(doubtful | effort.all_samples), count * repeats)
        self._scan_from_maxima(np.flatnonzero(self._maximum_value(self.rows) > scanned + TIE), effort)
        if effort.all_coordinates:
            self._start_from_submodels()
        return self

    def is_far(self, optima: Optima, efolds: float) -> NDArray[np.bool_]:
        """Whether each end lies more than so many e-folds from its sample's first start."""
        return (np.abs(optima.point - self.start[optima.row]) > efolds) @ ~self.surface.linear

    def singularities(self, optima: Optima) -> NDArray:
        return singularities(self.objective, self.box, optima)

    def _scatter(self, rows: NDArray, count: int) -> None:
        if not len(rows):
            return
        box, objective = self.box.take(rows), self.objective.take(rows)
        for first in range(0, count, _STARTS_AT_A_TIME):
            numbers = np.arange(first, min(first + _STARTS_AT_A_TIME, count))
            starts = scattered(box, objective, self.start[rows], numbers)
            self._try(np.repeat(rows, len(numbers)), starts.reshape(-1, starts.shape[-1]))

    def _start_from_submodels(self) -> None:
        """Start from each sub-model's fit too, so that the law fits no worse."""
        for values in self.box.family.submodels.values():
            if values.keys() <= set(self.box.family.names()):
                inner = Search(self.objective, self.box.holding(values), self.start, self.max_iterations)
                self._try(self.rows, inner.explore(CAREFUL._replace(all_samples=True)).best.point)

    def _scan_from_maxima(self, rows: NDArray, effort: Effort) -> None:
        """Again from each better maximum that a scan leads to."""
        rows = rows[self.maximum.end[rows] == End.MAXIMUM]
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                return
            depths, before = effort.depth * self._scales[rows], self.maximum.value[rows]
            variances = self.maximum.cov.diagonal(axis1=1, axis2=2)[rows]
            widths = np.sqrt(2 * depths[:, None] * variances) / self.maximum.unit[rows]
            # A coordinate on an edge has no standard error.
            widths = np.where(self.free[rows], np.nan_to_num(widths, nan=np.inf), 0)
            places, coordinates = np.nonzero(widths > _NARROW)
            if not effort.all_coordinates:
                places = np.unique(places)
                coordinates = widths[places].argmax(axis=1)
            self._scan(self.maximum.take(rows[places]), coordinates, (before - depths)[places], effort)
            rows = rows[self.maximum.value[rows] > before + TIE]

    def _scan_from_starts(self, effort: Effort) -> None:
        """For samples whose best end is no maximum. The one beside a pole can be very faint."""
        singular = self._best_rank < self.best.value - _SINGULAR / 2
        on_ridge = (self.best.end != End.MAXIMUM) & ~singular & (effort.starts > 1)
        for chosen, own_effort in ((singular, effort._replace(resolution=_FINE)), (on_ridge, effort)):
            rows, coordinates = np.nonzero(self.free & chosen[:, None])
            if len(rows):
                origins = self.surface.maximise(rows, self.start[rows], self.box.coordinates[:, rows], 0)
                origins.cov[:] = np.nan
                floors = self._best_rank[rows] - 2 * effort.depth * self._scales[rows]
                self._scan(origins, coordinates, floors, own_effort)

    def _scan(self, origins: Optima, coordinates: NDArray, floors: Array, effort: Effort) -> None:
        if len(rows := origins.row):
            scales, box = self._scales[rows], self.box.coordinates[:, rows]
            levels = floors, self._best_rank[rows] - effort.margin * scales, scales
            self._try(*self.surface.scan(origins, coordinates, levels, box, effort.resolution))

    def _maximise(self, rows: NDArray, start: Array, max_iterations: int, plateau: float = 0.0) -> Optima:
        found = self.surface.maximise(rows, start, self.box.coordinates[:, rows], max_iterations, plateau)
        np.add.at(self.iterations, rows, found.iterations)
        # What only a limit of the search holds back is no maximum.
        stopped = np.flatnonzero(np.isnan(found.cov.diagonal(axis1=1, axis2=2) @ np.ones(start.shape[1])))
        stopped = stopped[(self.box.sides(found.point[stopped], rows[stopped]) >= Side.SPIKE).any(axis=1)]
        found.end[stopped[found.end[stopped] != End.UNDEFINED]] = End.RIDGE
        if self.keep:
            self.found.append(found)
        return found

    def _try(self, rows: NDArray, starts: Array) -> None:
        """`rows` is sorted, and may name a sample several times."""
        if not len(rows):
            return
        found = self._maximise(rows, starts, min(_TRIAL_ITERATIONS, self.max_iterations), _PLATEAU)
        rank = self._rank(found, self._best_rank[rows])
        leaders = _leaders(rows, rank, self._best_rank)
        given_up = (found.end == End.PLATEAU) | (found.end == End.MAX_ITERATIONS)
        if len(unfinished := leaders[given_up[leaders]]):
            rank[given_up] = -np.inf
            finished = self._maximise(rows[unfinished], found.point[unfinished], self.max_iterations)
            found.put(unfinished, finished)
            rank[unfinished] = self._rank(finished)
            leaders = _leaders(rows, rank, self._best_rank)
        self._best_rank[rows[leaders]] = rank[leaders]
        self.best.put(rows[leaders], found.take(leaders))
        values = np.where(found.end == End.MAXIMUM, found.value, -np.inf)
        leaders = _leaders(rows, values, self._maximum_value(self.rows))
        self.maximum.put(rows[leaders], found.take(leaders))

    def _maximum_value(self, rows: NDArray) -> Array:
        return np.where(self.maximum.end[rows] == End.MAXIMUM, self.maximum.value[rows], -np.inf)

    @cached_property
    def _scales(self) -> Array:
        return 1 + self.objective.samples.units.sum(axis=1) / _DOUBLING_SIZE

    @cached_property
    def _best_rank(self) -> Array:
        return self._rank(self.best)

    def _rank(self, optima: Optima, to_beat: Array | float = -np.inf) -> Array:
        """The value, but a maximum wins a tie. It is exact only for the ends that may beat `to_beat`."""
        rank = np.where(optima.end == End.UNDEFINED, -np.inf, optima.value)
        if len(others := np.flatnonzero((optima.end != End.MAXIMUM) & (rank > to_beat))):
            ends = optima.take(others)
            rank[others] -= np.where(ends.end <= End.LIMIT, 2 * TIE, 1e-4)
            rank[others[self.singularities(ends) != Singularity.NONE]] -= _SINGULAR
        return rank


def _leaders(rows: NDArray, scores: Array, to_beat: Array) -> NDArray:
    """For each sample, the place of its best score if that beats `to_beat`. Of tied ones the first counts."""
    top = to_beat.copy()
    np.maximum.at(top, rows, scores)
    places = np.flatnonzero((scores > to_beat[rows] + TIE) & (scores >= top[rows] - TIE))
    return places[np.unique(rows[places], return_index=True)[1]]
