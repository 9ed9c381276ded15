"""Where to start the optimiser, so that the best regular maximum is found and not just the nearest."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.criteria import Objective
from lifedist.estimators.engine.box import Box, Side
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.singularities import Singularity, singularities
from lifedist.estimators.engine.starts import scattered
from lifedist.estimators.engine.surface import Optima, Surface
from lifedist.numerics.arrays import Array

# Values closer than this are the same maximum.
TIE = 1e-7
# A scan ends once its profile has fallen by so much, and by so much more for each value of the sample.
_DEPTH, _DEPTH_PER_VALUE = 3.0, 0.02
# A coordinate that stays within so many e-folds down to that depth needs no scan.
_NARROW = 0.6
# A scan's first step in e-folds, and that for a maximum so faint that the optimiser may have stepped over it.
_COARSE, _FINE = 1.0, 0.15
_MOST_ROUNDS = 3
# A further start is given up after so many iterations, unless it has become the best.
_TRIAL_ITERATIONS = 60
_STARTS_AT_A_TIME = 8


class Search:
    """For each sample of a batch, the `best` end that the optimiser has reached, and its best `maximum`.

    The two differ where a ridge leads higher than any maximum. `found` has every end, in parts.
    """

    def __init__(self, objective: Objective, box: Box, start: Array, max_iterations: int) -> None:
        self.objective, self.box, self.start, self.max_iterations = objective, box, start, max_iterations
        self.surface, self.rows = Surface(box.family, objective, start), np.arange(len(start))
        self.free = box.coordinates[0] < box.coordinates[1]
        self.iterations = np.zeros(len(start), np.int64)
        self.found: list[Optima] = []
        first = self._maximise(self.rows, start, max_iterations)
        self.best, self.maximum = first.take(self.rows), first.take(self.rows)

    @cached_property
    def _best_rank(self) -> Array:
        return self._rank(self.best)

    def explore(self, thorough: bool, scatter: bool) -> Self:
        """Scan the profiles, and scatter starts wherever a single one is not to be trusted."""
        self.scan_from_maxima(self.rows, thorough)
        lost = np.flatnonzero(self.maximum.end != End.MAXIMUM)
        self._scan(lost, self.start[lost], self.free[lost], np.full(len(lost), -np.inf), _FINE)
        rows = self.rows if scatter else np.flatnonzero(self.maximum.end != End.MAXIMUM)
        parameters = int(self.free.sum(axis=1).max())
        self.scatter(rows, 2 ** min(parameters, 5) * (2 if parameters > 3 else 1))
        return self

    def scatter(self, rows: NDArray, count: int) -> None:
        before = self._maximum_value(rows)
        for first in range(0, count if len(rows) else 0, _STARTS_AT_A_TIME):
            numbers = np.arange(first, min(first + _STARTS_AT_A_TIME, count))
            starts = scattered(self.box.take(rows), self.objective.samples.x[rows], self.start[rows], numbers)
            self._try(np.repeat(rows, len(numbers)), starts.reshape(-1, starts.shape[-1]))
        self.scan_from_maxima(rows[self._maximum_value(rows) > before + TIE], True)

    def scan_from_maxima(self, rows: NDArray, every_coordinate: bool) -> None:
        """Again from each better maximum that a scan leads to."""
        depth = _DEPTH + _DEPTH_PER_VALUE * self.objective.samples.x.shape[1]
        rows = rows[self.maximum.end[rows] == End.MAXIMUM]
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                return
            width = np.sqrt(2 * depth * self.maximum.cov.diagonal(axis1=1, axis2=2)[rows])
            # A coordinate on an edge has no standard error.
            width = np.where(self.free[rows], np.nan_to_num(width / self.maximum.unit[rows], nan=np.inf), 0)
            chosen = width > _NARROW
            if not every_coordinate:
                chosen &= np.arange(width.shape[1]) == width.argmax(axis=1)[:, None]
            before = self.maximum.value[rows]
            self._scan(rows, self.maximum.point[rows], chosen, before - depth, _COARSE)
            rows = rows[self.maximum.value[rows] > before + TIE]

    def _scan(self, rows: NDArray, points: Array, chosen: NDArray, floors: Array, resolution: float) -> None:
        places, coordinates = np.nonzero(chosen)
        if len(places):
            box = self.box.coordinates[:, rows[places]]
            self._try(*self.surface.scan(rows[places], points[places], coordinates, floors[places], box, resolution))

    def _maximise(self, rows: NDArray, start: Array, max_iterations: int) -> Optima:
        found = self.surface.maximise(rows, start, self.box.coordinates[:, rows], max_iterations)
        np.add.at(self.iterations, rows, found.iterations)
        # What only a limit of the search holds back is no maximum.
        stopped = np.flatnonzero(np.isnan(found.cov.diagonal(axis1=1, axis2=2) @ np.ones(start.shape[1])))
        stopped = stopped[(self.box.sides(found.point[stopped], rows[stopped]) >= Side.SPIKE).any(axis=1)]
        found.end[stopped[found.end[stopped] != End.UNDEFINED]] = End.RIDGE
        self.found.append(found)
        return found

    def _try(self, rows: NDArray, starts: Array) -> None:
        """`rows` is sorted, and may name a sample several times."""
        if not len(rows):
            return
        limit = min(_TRIAL_ITERATIONS, self.max_iterations)
        found = self._maximise(rows, starts, limit)
        rank = self._rank(found, self._best_rank[rows])
        leaders = _leaders(rows, rank, self._best_rank)
        unfinished = leaders[found.end[leaders] == End.MAX_ITERATIONS]
        if len(unfinished) and limit < self.max_iterations:
            found.put(unfinished, self._maximise(rows[unfinished], found.point[unfinished], self.max_iterations))
            rank[found.end == End.MAX_ITERATIONS] = -np.inf
            rank[unfinished] = self._rank(found.take(unfinished))
            leaders = _leaders(rows, rank, self._best_rank)
        self.best.put(rows[leaders], found.take(leaders))
        self._best_rank[rows[leaders]] = rank[leaders]
        values = np.where(found.end == End.MAXIMUM, found.value, -np.inf)
        leaders = _leaders(rows, values, self._maximum_value(self.rows))
        self.maximum.put(rows[leaders], found.take(leaders))

    def _maximum_value(self, rows: NDArray) -> Array:
        return np.where(self.maximum.end[rows] == End.MAXIMUM, self.maximum.value[rows], -np.inf)

    def singularities(self, optima: Optima) -> NDArray:
        return singularities(self.objective, self.box, optima)

    def _rank(self, optima: Optima, to_beat: Array | float = -np.inf) -> Array:
        """The value, but a maximum wins a tie, and the infinity of a spike or a pole competes with nothing."""
        rank = optima.value.copy()
        rank[optima.end == End.UNDEFINED] = -np.inf
        others = np.flatnonzero((optima.end != End.MAXIMUM) & (rank > to_beat))
        if len(others):
            ends = optima.take(others)
            rank[others] -= np.where(ends.end <= End.LIMIT, 2 * TIE, 1e-4)
            rank[others[self.singularities(ends) != Singularity.NONE]] -= 1e9
        return rank


def _leaders(rows: NDArray, scores: Array, to_beat: Array) -> NDArray:
    """For each sample, the place of its best score if that beats `to_beat`. Of tied ones the first counts."""
    top = to_beat.copy()
    np.maximum.at(top, rows, scores)
    places = np.flatnonzero((scores > to_beat[rows] + TIE) & (scores >= top[rows] - TIE))
    return places[np.unique(rows[places], return_index=True)[1]]
