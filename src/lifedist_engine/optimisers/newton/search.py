"""Where to start the optimiser, so that the best regular maximum is found and not just the nearest.

After a run from the first start, the profiles through its maximum are scanned for other rises. Where that is
not enough, further starts are scattered around the first.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.compiled import CompiledObjective, Optima
from lifedist_engine.optimisers.newton.scatter import scattered
from lifedist_engine.optimisers.newton.singularities import Singularity, singularities
from lifedist_engine.optimisers.objective import TIE, Objective
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array

# Dips between maxima deepen with the sample. At this size, depths and margins are twice those of `Effort`.
_DOUBLING_SIZE = 150
# A coordinate that stays within so many units down to a scan's depth needs no scan.
_NARROW = 0.6
# A maximum this far from the first start, in the logarithm of a parameter, may be due to a bad start.
_SUSPECT = 3.0
# Unless it has become the best, a further start is given up after so many iterations, or on such a plateau.
_TRIAL_ITERATIONS, _PLATEAU = 40, 1e-3
_STARTS_AT_A_TIME, _MOST_STARTS = 8, 64


class Effort(NamedTuple):
    """How far a search goes."""

    # A scan ends this far below the maximum that it starts from.
    depth: float
    # The length of a scan's first step, in units of the coordinate.
    resolution: float
    # A rise in a profile is followed up if it comes this near to the best value.
    margin: float
    # Whether to scan all coordinates and fit all sub-models. Otherwise the least determined one is scanned.
    all_coordinates: bool
    # With p free parameters, about starts·p²/2 starts are scattered.
    # If it is more than 1, a sample that ends on a ridge is also scanned from its first start.
    starts: int
    # Whether starts are scattered for all samples, and not just for those whose result is in doubt.
    all_samples: bool


LIGHT = Effort(depth=1.0, resolution=2.0, margin=0.1, all_coordinates=False, starts=1, all_samples=False)
CAREFUL = Effort(depth=4.0, resolution=0.6, margin=0.3, all_coordinates=False, starts=2, all_samples=False)
THOROUGH = Effort(depth=6.0, resolution=0.6, margin=1.0, all_coordinates=True, starts=4, all_samples=True)


class Search:
    """For each sample of a batch, the `best` run of the optimiser so far, and its best `maximum`.

    The two differ where a ridge leads higher than any maximum. A new search has made one run from `start`,
    and `explore` makes the others. With `keep`, `found` lists the results of all runs. A `centre` takes the
    place of the first start wherever distances are measured.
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
        self.objective = objective
        self.box = box
        self.start = start if centre is None else centre
        self.max_iterations = max_iterations
        self.keep = keep
        self.compiled = CompiledObjective(box.family, objective, self.start)
        self.rows = np.arange(len(start))
        self.free = box.coordinates[0] < box.coordinates[1]
        self.iterations = np.zeros(len(start), np.int64)
        self.found: list[Optima] = []
        # With a centre the next fit starts where this one ends, so this one must not run far along a ridge.
        plateau = 0.0 if centre is None else _PLATEAU / 100
        first = self._maximise(self.rows, start, max_iterations, plateau)
        self.best = first.take(self.rows)
        self.maximum = first.take(self.rows)

    def explore(self, effort: Effort) -> Self:
        """Look for better maxima than the first run has found."""
        # Most starts can be outside a support that moves with the parameters, but those cost little.
        self._scatter(np.flatnonzero(self.best.end == End.UNDEFINED), _MOST_STARTS)
        scanned = np.full(len(self.rows), -np.inf)
        self._scan_from_new_maxima(scanned, effort)
        self._scan_from_starts(effort)
        doubtful = (self.best.end != End.MAXIMUM) | self.is_far(self.best, _SUSPECT)
        self._scatter(np.flatnonzero(doubtful | effort.all_samples), self._count_starts(effort))
        self._scan_from_new_maxima(scanned, effort)
        if effort.all_coordinates:
            self._start_from_submodels()
        return self

    def is_far(self, optima: Optima, distance: float) -> NDArray[np.bool_]:
        """Whether a logarithmic coordinate of each run lies more than `distance` from the first start."""
        far = np.abs(optima.point - self.start[optima.row]) > distance
        return far @ ~self.compiled.linear

    def singularities(self, optima: Optima) -> NDArray:
        return singularities(self.objective, self.box, optima)

    @cached_property
    def singularity(self) -> NDArray:
        """What each sample's best run was heading for."""
        return self.singularities(self.best)

    def _count_starts(self, effort: Effort) -> int:
        free = int(self.free.sum(axis=1).max())
        count = min(effort.starts * free**2 // 2 + 1, _MOST_STARTS)
        # A small sample has more maxima, and its runs cost less.
        repeats = min(max(100 // self.objective.samples.x.shape[1], 1), effort.starts)
        return count * repeats

    def _scatter(self, rows: NDArray, count: int) -> None:
        if not len(rows):
            return
        box, objective = self.box.take(rows), self.objective.take(rows)
        for first in range(0, count, _STARTS_AT_A_TIME):
            numbers = np.arange(first, min(first + _STARTS_AT_A_TIME, count))
            starts = scattered(box, objective, self.start[rows], numbers)
            self._try_starts(np.repeat(rows, len(numbers)), starts.reshape(-1, starts.shape[-1]))

    def _start_from_submodels(self) -> None:
        """Start from each sub-model's fit too, so that the law fits no worse."""
        for values in self.box.family.submodels.values():
            if values.keys() <= set(self.box.family.names()):
                inner = Search(self.objective, self.box.holding(values), self.start, self.max_iterations)
                inner.explore(CAREFUL._replace(all_samples=True))
                self._try_starts(self.rows, inner.best.point)

    def _scan_from_new_maxima(self, scanned: Array, effort: Effort) -> None:
        """Scan from each sample's best maximum, until none is higher than the last that was `scanned`."""
        while len(rows := np.flatnonzero(self._maximum_values() > scanned + TIE)):
            scanned[rows] = self.maximum.value[rows]
            self._scan_from_maxima(rows, effort)

    def _scan_from_maxima(self, rows: NDArray, effort: Effort) -> None:
        depths = effort.depth * self._scales[rows]
        variances = self.maximum.cov.diagonal(axis1=1, axis2=2)[rows]
        widths = np.sqrt(2 * depths[:, None] * variances) / self.maximum.unit[rows]
        # A coordinate on an edge has no standard error, and counts as the widest.
        widths = np.where(self.free[rows], np.nan_to_num(widths, nan=np.inf), 0)
        places, coordinates = np.nonzero(widths > _NARROW)
        if not effort.all_coordinates:
            places = np.unique(places)
            coordinates = widths[places].argmax(axis=1)
        origins = self.maximum.take(rows[places])
        self._scan(origins, coordinates, origins.value - depths[places], effort)

    def _scan_from_starts(self, effort: Effort) -> None:
        """Scan from the first start where the best run found no maximum."""
        on_ridge = (self.best.end != End.MAXIMUM) & (effort.starts > 1)
        chosen = np.flatnonzero(on_ridge | (self.singularity != Singularity.NONE))
        places, coordinates = np.nonzero(self.free[chosen])
        rows = chosen[places]
        if len(rows):
            origins = self.compiled.maximise(rows, self.start[rows], self._limits(rows), 0)
            floors = self._regular_scores()[rows] - 2 * effort.depth * self._scales[rows]
            self._scan(origins, coordinates, floors, effort)

    def _scan(self, origins: Optima, coordinates: NDArray, floors: Array, effort: Effort) -> None:
        rows = origins.row
        if not len(rows):
            return
        scales = self._scales[rows]
        wanted = self._regular_scores()[rows] - effort.margin * scales
        box = self._limits(rows)
        rises = self.compiled.scan(origins, coordinates, (floors, wanted, scales), box, effort.resolution)
        self._try_starts(*rises)

    def _maximise(self, rows: NDArray, start: Array, max_iterations: int, plateau: float = 0.0) -> Optima:
        found = self.compiled.maximise(rows, start, self._limits(rows), max_iterations, plateau)
        np.add.at(self.iterations, rows, found.iterations)
        # A run that only a limit of the search holds back is on a ridge. On any side, a variance is NaN.
        total_variance = found.cov.diagonal(axis1=1, axis2=2) @ np.ones(start.shape[1])
        on_side = np.flatnonzero(np.isnan(total_variance) & (found.end != End.UNDEFINED))
        held_back = (self.box.sides(found.point[on_side], rows[on_side]) >= Side.SPIKE).any(axis=1)
        found.end[on_side[held_back]] = End.RIDGE
        if self.keep:
            self.found.append(found)
        return found

    def _try_starts(self, rows: NDArray, starts: Array) -> None:
        """Run from each start, and keep what is better. `rows` is sorted, and may repeat a sample."""
        if not len(rows):
            return
        found = self._maximise(rows, starts, min(_TRIAL_ITERATIONS, self.max_iterations), _PLATEAU)
        scores, singularity = self._judge(found)
        winners = self._winners(rows, scores, singularity)

        # A run that was cut short is finished if it is the best so far, and is otherwise dropped.
        cut_short = _is_cut_short(found)
        unfinished = winners[cut_short[winners]]
        if len(unfinished):
            finished = self._maximise(rows[unfinished], found.point[unfinished], self.max_iterations)
            found.put(unfinished, finished)
            scores[cut_short] = -np.inf
            scores[unfinished], singularity[unfinished] = self._judge(finished)
            winners = self._winners(rows, scores, singularity)
        self.singularity[rows[winners]] = singularity[winners]
        self.best.put(rows[winners], found.take(winners))

        maxima = np.where(found.end == End.MAXIMUM, found.value, -np.inf)
        winners = _highest(rows, maxima, self._maximum_values())
        self.maximum.put(rows[winners], found.take(winners))

    def _judge(self, runs: Optima) -> tuple[Array, NDArray]:
        """Each run's score, and the singularity of those that are no maximum and yet may win."""
        scores, singularity = _scores(runs), np.full(len(runs.row), Singularity.NONE)
        places = np.flatnonzero((runs.end != End.MAXIMUM) & (scores > self._regular_scores()[runs.row]))
        if len(places):
            others = runs.take(places)
            singularity[places] = self.singularities(others)
            # A run that has given up below the first start has found nothing, and must not displace a pole.
            at_start = self.compiled.evaluate(others.row, self.start[others.row]).value
            scores[places[(others.value < at_start) & ~_is_cut_short(others)]] = -np.inf
        return scores, singularity

    def _winners(self, rows: NDArray, scores: Array, singularity: NDArray) -> NDArray:
        """The runs that beat their samples' best. One that heads for a singularity loses to any other."""
        is_regular = singularity == Singularity.NONE
        to_beat = self._regular_scores()
        regular = _highest(rows, np.where(is_regular, scores, -np.inf), to_beat)
        to_beat = np.where(to_beat > -np.inf, np.inf, _scores(self.best))
        to_beat[rows[regular]] = np.inf
        return np.concatenate([regular, _highest(rows, np.where(is_regular, -np.inf, scores), to_beat)])

    def _regular_scores(self) -> Array:
        return np.where(self.singularity == Singularity.NONE, _scores(self.best), -np.inf)

    def _limits(self, rows: NDArray) -> Array:
        return self.box.coordinates.take(rows, axis=1)

    def _maximum_values(self) -> Array:
        return np.where(self.maximum.end == End.MAXIMUM, self.maximum.value, -np.inf)

    @cached_property
    def _scales(self) -> Array:
        """For each sample, the factor by which its size deepens the dips between maxima."""
        return 1 + self.objective.samples.units.sum(axis=1) / _DOUBLING_SIZE


def _is_cut_short(runs: Optima) -> NDArray[np.bool_]:
    return (runs.end == End.PLATEAU) | (runs.end == End.MAX_ITERATIONS)


def _scores(runs: Optima) -> Array:
    """A maximum wins a tie with a ridge, and both win a near tie with a run that did not finish."""
    handicap = np.where(runs.end == End.MAXIMUM, 0, np.where(runs.end <= End.LIMIT, 2 * TIE, 1e-4))
    return np.where(runs.end == End.UNDEFINED, -np.inf, runs.value - handicap)


def _highest(rows: NDArray, scores: Array, to_beat: Array) -> NDArray:
    """For each sample, the place of its best score if that beats `to_beat`. Of tied ones the first counts."""
    top = to_beat.copy()
    np.maximum.at(top, rows, scores)
    places = np.flatnonzero((scores > to_beat[rows] + TIE) & (scores >= top[rows] - TIE))
    _, firsts = np.unique(rows[places], return_index=True)
    return places[firsts]
