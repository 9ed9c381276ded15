"""Following profile likelihoods outwards until they cross their cut-off."""

import math
from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.types import Array

# The excess of a point at which the likelihood has no value.
IMPOSSIBLE = 1e3
# A fit that loses its digits with no more excess than this has as good as reached the cut-off.
NEAR = 0.01
# At this distance doubles end.
_FARTHEST = 600.0
_MAX_STEPS = 150
_PRECISION = 1e-7

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Trial(NamedTuple):
    """A point on each of some profiles: the target's `value`, and the `params` of the fit there.

    An estimand's value is only near the one that was asked for. `excess` is how far the root of the deviance,
    which is nearly linear in the value, is above the cut-off. The profile ends `at_pole`, where the support
    closes in on the data and the likelihood is infinite. It is `out_of_digits` where doubles are too coarse.
    """

    value: Array
    params: Array
    excess: Array
    out_of_digits: Mask
    at_pole: Mask


# Called as held(rows, values, reached, start). It fits those rows with the target held at `values`.
# `reached` are the farthest values that are known to be inside the intervals, and `start` the fits there.
Held = Callable[[Rows, Array, Array, Array], Trial]


class Walk:
    """Secant steps from each `origin` towards `limit`, always from the farthest point known to be inside.

    Distances are logarithmic, so that a few steps can reach any limit. A point outside only shortens the
    next step, since its fit may just have started too far away. `error` is the target's standard error.
    """

    def __init__(self, held: Held, origin: Trial, error: Array, limit: float) -> None:
        self.held, self.origin, self.limit = held, origin.value, limit
        if math.isfinite(limit):
            self.unit = np.abs(limit - self.origin)
        else:
            self.unit = np.maximum(np.abs(self.origin), error)
        # The farthest point inside, and its distance.
        self.inside = deepcopy(origin)
        self.distance = np.zeros(len(error))
        self.step = np.minimum(-1.2 * origin.excess * error / self.unit, 1.0)
        self.ends = np.full(len(error), np.nan)
        # Whether a walk has been near the cut-off, and whether its last point outside was a pole.
        self.near_cutoff, self.at_pole = np.zeros((2, len(error)), bool)
        # Whether it ran out of digits or of steps, and so kept the limit as its end.
        self.gave_up = np.zeros(len(error), bool)

    def crossings(self, rows: Rows, closed: bool) -> Array:
        """Where these rows cross, or else the limit; NaN for the others. A `closed` limit can be fitted."""
        self.ends[rows] = self.limit
        rows = rows[(self.origin[rows] != self.limit) & np.isfinite(self.origin[rows])]
        if closed and len(rows):
            rows = rows[self._try(rows, self.ends[rows]).excess > 0]
        for _ in range(_MAX_STEPS):
            if len(rows):
                rows = self._advance(rows)
        self.gave_up[rows] = True
        return self.ends

    def _advance(self, rows: Rows) -> Rows:
        """Take one step, and give the rows that have to go on."""
        distance = self.distance[rows] + self.step[rows]
        if math.isfinite(self.limit):
            values = self.limit + (self.origin[rows] - self.limit) * np.exp(-distance)
        else:
            values = self.origin[rows] + np.copysign(self.unit[rows], self.limit) * np.expm1(distance)
        trial = self._try(rows, values)

        on_cutoff = np.abs(trial.excess) < _PRECISION
        self.near_cutoff[rows] |= np.abs(trial.excess) < NEAR
        crossed = on_cutoff | (self.step[rows] < _PRECISION * distance + 1e-15)
        # A profile that falls only because doubles can follow it no further keeps the limit as its end.
        found = crossed & ~trial.out_of_digits
        self.gave_up[rows] = crossed & ~found
        self.ends[rows[found]] = np.where(on_cutoff, trial.value, self.inside.value[rows])[found]

        is_inside = trial.excess < 0
        self.at_pole[rows[~is_inside]] = trial.at_pole[~is_inside]
        # An estimand that has a bound of its own lags behind the values that are asked for.
        lags = np.abs(trial.value - self.origin[rows]) < np.abs(values - self.origin[rows]) / 10
        is_stuck = lags & np.isclose(trial.value, self.inside.value[rows], rtol=1e-12, atol=0)
        never_crosses = is_inside & ~crossed & (is_stuck | (distance > _FARTHEST))
        self.ends[rows[never_crosses & lags]] = trial.value[never_crosses & lags]

        self.step[rows] = self._next_step(rows, trial, distance)
        moved = rows[is_inside]
        self.distance[moved] = distance[is_inside]
        for known, new in zip(self.inside, trial, strict=True):
            known[moved] = new[is_inside]
        return rows[~crossed & ~never_crosses]

    def _try(self, rows: Rows, values: Array) -> Trial:
        return self.held(rows, values, self.inside.value[rows], self.inside.params[rows])

    def _next_step(self, rows: Rows, trial: Trial, distance: Array) -> Array:
        """To where the secant crosses, within bounds on its length."""
        step, before = self.step[rows], self.inside.excess[rows]
        rise = trial.excess - before
        to_crossing = np.where(rise > 0, -np.minimum(trial.excess, 0) / rise * step, np.inf)
        onwards = np.minimum(to_crossing, np.minimum(2 * step, 1.5 + 0.3 * distance))
        share = np.where(trial.excess < IMPOSSIBLE, np.clip(-before / rise, 1e-3, 1), 0.2)
        return np.where(trial.excess < 0, onwards, step * share)
