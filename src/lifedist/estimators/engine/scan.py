"""Scanning the profile of one coordinate, for the places where it rises again.

A second maximum, or a ridge towards a limit law, usually lies in the same valley-free band as the first
maximum. The scan follows that band by predictor and corrector steps until it has fallen out of reach.
"""

import math
from typing import Any

import numpy as np

from lifedist.estimators.engine.optimiser import UNDEFINED, Workspace, copy, load_sample, maximise, measure_units, new_workspace
from lifedist.numerics.arrays import Array
from lifedist.numerics.compiled import inline, kernel, subroutine

# How many starts a scan can give in each direction.
STARTS = 3
# The corrector's most iterations, and the gain at which it stops.
_CORRECTOR = (6, 0.3)
# In units of the coordinate, which are e-folds for most.
_FARTHEST = 30.0
_MOST_STEPS = 40
_POINT, _LAST, _TANGENT, _LOW, _HIGH, _HEADING, _FIRST, _FIRST_TANGENT = range(8)


@inline
def _hessian(sums: Array, size: int, i: int, j: int) -> float:
    i, j = min(i, j), max(i, j)
    return sums[1 + size + i * size - i * (i + 1) // 2 + j]


@subroutine
def _profile_at(work: Workspace, j: int, path: Array, cov: Array) -> tuple[int, float, float, float]:
    """Maximise over the other coordinates. Gives the `End`, and the profile's value, slope and curvature.

    With V the inverse of minus the others' Hessian, they follow coordinate j along the tangent V·H[:, j].
    """
    point, size = path[_POINT], len(cov)
    path[_LOW, j] = path[_HIGH, j] = point[j]
    for a in range(size):
        for b in range(size):
            cov[a, b] = 0.0
    end, _ = maximise(work, point, path[_LOW], path[_HIGH], _CORRECTOR, cov, path[_HEADING])
    slope, curvature = work.sums[1 + j], _hessian(work.sums, size, j, j)
    if end == UNDEFINED or not math.isfinite(slope + curvature):
        return UNDEFINED, 0.0, 0.0, 0.0
    for a in range(size):
        tangent = 0.0
        for b in range(size):
            if cov[a, b] != 0:
                tangent += cov[a, b] * _hessian(work.sums, size, b, j)
        path[_TANGENT, a] = tangent
        if tangent != 0:
            slope += tangent * work.sums[1 + a]
            curvature += tangent * _hessian(work.sums, size, a, j)
    return end, work.sums[0], slope, curvature


@inline
def _distance_to_fall(drop: float, slope: float, curvature: float) -> float:
    """Where a parabola has fallen by `drop`. One that curves upwards is taken as straight."""
    return 2 * drop / (math.sqrt(slope * slope + 2 * drop * max(-curvature, 0.0)) - slope)


@inline
def _hides_a_maximum(rise: float, first_slope: float, last_slope: float) -> bool:
    """Whether the cubic with these falling ends, over a step of 1, turns upwards between them."""
    return first_slope + last_slope - 3 * rise < math.sqrt(first_slope * last_slope) / 2


@subroutine
def _scan(
    work: Workspace, j: int, end: float, plan: Any, first: Any, path: Array, cov: Array, starts: Array
) -> None:
    """From the point in `path` towards `end`. Each rise of the profile leaves its top in `starts`."""
    (floor, resolution, unit), (_, value, slope, curvature) = plan, first
    point, last = path[_POINT], path[_LAST]
    copy(point, last)
    origin, side = last[j], math.copysign(1.0, end - last[j])
    slope, found, shortening = side * slope, 0, 1.0
    for _ in range(_MOST_STEPS):
        travelled = abs(last[j] - origin)
        if last[j] == end or travelled > _FARTHEST * unit or found == STARTS or shortening < 0.01:
            break
        # Steps grow with the distance from the origin and from the first start, near which maxima crowd.
        longest = resolution * (unit + min(0.7 * travelled, 0.3 * abs(last[j] - work.first_start[j])))
        step = shortening * min(longest, _distance_to_fall(max(value - floor, 0) * 1.3 + 1, slope, curvature))
        point[j] = end if step >= abs(end - last[j]) else last[j] + side * step
        step = abs(point[j] - last[j])
        for i in range(len(point)):
            if i != j:
                point[i] = min(max(last[i] + side * step * path[_TANGENT, i], path[_LOW, i]), path[_HIGH, i])
        outcome, new_value, new_slope, new_curvature = _profile_at(work, j, path, cov)
        if outcome == UNDEFINED:
            shortening /= 3
            continue
        new_slope, shortening = side * new_slope, min(2 * shortening, 1.0)
        was_rising = slope > 0 and travelled > 0
        if new_slope > 0:
            copy(point, starts[found])
        elif was_rising:
            found += 1
        elif new_value > value or (
            travelled > 0 and _hides_a_maximum(new_value - value, slope * step, new_slope * step)
        ):
            copy(point, starts[found])
            found += 1
        if new_value < floor and new_slope <= 0:
            break
        value, slope, curvature = new_value, new_slope, new_curvature
        copy(point, last)


@kernel
def scan_rows(
    table: Any, data: Array, linear: Any, first_starts: Array, box: Array, scans: Any, resolution: float, starts: Array
) -> None:
    """Scan both ways from each point. `starts` has the shape (scans, 2, STARTS, coordinates)."""
    rows, points, coordinates, floors = scans
    work, size = new_workspace(table, data, linear), len(linear)
    path, cov, units = np.zeros((8, size)), np.empty((size, size)), np.empty(size)
    for r in range(len(rows)):
        if r == 0 or rows[r] != rows[r - 1]:
            load_sample(work, rows[r], first_starts)
        j = coordinates[r]
        copy(points[r], path[_POINT])
        copy(box[0, r], path[_LOW])
        copy(box[1, r], path[_HIGH])
        first = _profile_at(work, j, path, cov)
        if first[0] == UNDEFINED:
            continue
        copy(path[_POINT], path[_FIRST])
        copy(path[_TANGENT], path[_FIRST_TANGENT])
        measure_units(work, box[0, r], box[1, r], units)
        plan = (floors[r], resolution, units[j])
        for side in range(2):
            copy(path[_FIRST], path[_POINT])
            copy(path[_FIRST_TANGENT], path[_TANGENT])
            _scan(work, j, box[side, r, j], plan, first, path, cov, starts[r, side])
