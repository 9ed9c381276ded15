"""Scanning a profile of the objective for the places where it rises again.

A second maximum, or a ridge towards a limit law, usually lies beyond a shallow dip in the direction that the
data determine least. The scan follows that direction by numerical continuation: it steps one coordinate,
predicts the others along the tangent, and corrects them by Newton's method.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.compiler.jit import inline, kernel, subroutine
from lifedist_engine.optimisers.newton.optimiser import (
    UNDEFINED,
    Workspace,
    copy,
    load_sample,
    maximise,
    new_workspace,
)
from lifedist_engine.types import Array

# How many starts a scan can give in each direction.
STARTS = 3
_MOST_CORRECTIONS, _MOST_STEPS = 5, 40
# In units of the coordinates, which are e-folds for most.
_FARTHEST = 60.0
# A profile has levelled off when one unit changes it by less than this share of what it lacks.
_LEVEL = 0.003
# The rows of `path`, each with an entry for every coordinate.
_POINT, _LAST, _TANGENT, _LOW, _HIGH, _HEADING = range(6)


class ScanPlan(NamedTuple):
    """A scan ends below the `floor`, and reports the rises that may reach the `wanted` value.

    Its dips and rises grow with the sample, by the factor `scale`.
    """

    floor: float
    wanted: float
    scale: float
    resolution: float
    units: Array
    low: Array
    high: Array


class ProfilePoint(NamedTuple):
    """At one point, with its derivatives in the coordinate that is stepped."""

    value: float
    slope: float
    curvature: float


@inline
def _hessian(sums: Array, size: int, i: int, j: int) -> float:
    i, j = min(i, j), max(i, j)
    return sums[1 + size + i * size - i * (i + 1) // 2 + j]


@subroutine
def _correct(
    work: Workspace, plan: ScanPlan, j: int, tolerance: float, path: Array, cov: Array
) -> ProfilePoint:
    """Maximise over all coordinates but j. The value is NaN where there is none.

    With V the inverse of minus their Hessian, they follow coordinate j along the tangent V·H[:, j].
    """
    point, size = path[_POINT], len(cov)
    for a in range(size):
        path[_LOW, a] = point[a] if a == j else plan.low[a]
        path[_HIGH, a] = point[a] if a == j else plan.high[a]
        for b in range(size):
            cov[a, b] = 0.0
    limits = (_MOST_CORRECTIONS, tolerance, 0.0)
    end, _ = maximise(work, point, path[_LOW], path[_HIGH], limits, cov, path[_HEADING])
    slope, curvature = work.sums[1 + j], _hessian(work.sums, size, j, j)
    if end == UNDEFINED or not math.isfinite(slope + curvature):
        return ProfilePoint(math.nan, 0.0, 0.0)
    for a in range(size):
        tangent = 0.0
        for b in range(size):
            if cov[a, b] != 0:
                tangent += cov[a, b] * _hessian(work.sums, size, b, j)
        if tangent != 0:
            slope += tangent * work.sums[1 + a]
            curvature += tangent * _hessian(work.sums, size, a, j)
        path[_TANGENT, a] = 1.0 if a == j else tangent
    return ProfilePoint(work.sums[0], slope, curvature)


@inline
def _fastest(work: Workspace, plan: ScanPlan, j: int, tangent: Array) -> int:
    """The coordinate to step next: j, unless a logarithmic one has come to move much faster."""
    fastest, speed = j, 2 / plan.units[j]
    for i in range(len(tangent)):
        if not work.linear[i] and abs(tangent[i]) > speed:
            fastest, speed = i, abs(tangent[i])
    return fastest


@inline
def _step_length(
    plan: ScanPlan, last: ProfilePoint, unit: float, travelled: float, from_first_start: float
) -> float:
    """No further than the floor. Steps grow as the profile sinks, and away from where maxima crowd."""
    sunk = max(plan.wanted - last.value, 0) / plan.scale
    growth = math.sqrt(sunk) + min(0.7 * travelled, 0.4 * from_first_start / unit)
    drop, bend = 1.3 * max(last.value - plan.floor, 0) + 1, max(-last.curvature, 0.0)
    to_floor = 2 * drop / (math.sqrt(last.slope**2 + 2 * drop * bend) - last.slope)
    return min(plan.resolution * unit * (1 + growth), to_floor)


@inline
def _top_between(step: float, last: ProfilePoint, new: ProfilePoint, scale: float) -> float:
    """Roughly how high a maximum between two points may be; -inf if there is no sign of one."""
    if new.slope > 0:
        return -math.inf
    if last.slope > 0:
        return max(last.value, new.value) + min(last.slope, -new.slope) * step / 2
    # Both ends fall, but the cubic through them may turn upwards in between.
    turns = last.slope + new.slope - 3 * (new.value - last.value) / step < math.sqrt(last.slope * new.slope)
    return new.value + min(-new.slope * step, scale) if turns else -math.inf


@subroutine
def _scan(
    work: Workspace,
    plan: ScanPlan,
    j: int,
    side: float,
    last: ProfilePoint,
    path: Array,
    cov: Array,
    starts: Array,
) -> None:
    """From the point in `path`, with slopes in the direction `side`. Each rise fills a row of `starts`."""
    point, last_point, tangent = path[_POINT], path[_LAST], path[_TANGENT]
    copy(point, last_point)
    found, travelled, shortening = 0, 0.0, 1.0
    for _ in range(_MOST_STEPS):
        if travelled > 0:
            j = _fastest(work, plan, j, tangent)
        rate = tangent[j]
        for i in range(len(tangent)):
            tangent[i] /= rate
        side *= math.copysign(1.0, rate)
        last = ProfilePoint(last.value, last.slope / abs(rate), last.curvature / rate**2)

        here, unit, gap = last_point[j], plan.units[j], plan.wanted - last.value
        end = plan.high[j] if side > 0 else plan.low[j]
        level = max(abs(last.slope), abs(last.curvature) * unit) * unit < _LEVEL * gap
        if here == end or level or travelled > _FARTHEST or found == STARTS or shortening < 0.1:
            break
        step = shortening * _step_length(plan, last, unit, travelled, abs(here - work.first_start[j]))
        step = min(step, abs(end - here))
        for i in range(len(point)):
            point[i] = min(max(last_point[i] + side * step * tangent[i], plan.low[i]), plan.high[i])
        if step == abs(end - here):
            point[j] = end

        new = _correct(work, plan, j, min(1 + 2 * max(gap, 0), 4.0), path, cov)
        if math.isnan(new.value):
            shortening /= 4
            continue
        new = ProfilePoint(new.value, side * new.slope, new.curvature)
        if _top_between(step, last, new, plan.scale) > plan.wanted:
            copy(last_point if last.slope > 0 and last.value > new.value else point, starts[found])
            found += 1
        last, travelled = new, travelled + step / unit
        copy(point, last_point)
        if new.value < plan.floor and new.slope <= 0:
            break
    still_rising = last.slope > 0 and last.value + last.slope * _FARTHEST * plan.units[j] > plan.wanted
    if still_rising and found < STARTS:
        copy(last_point, starts[found])


@kernel
def scan_rows(problem: Any, origins: Any, scans: Any, resolution: float, starts: Array) -> None:
    """Scan both ways from each origin. `starts` has the shape (origins, 2, STARTS, coordinates)."""
    table, data, linear, first_starts, box = problem
    (rows, points, values, covariances, units), (coordinates, floors, wanted, scales) = origins, scans
    work, size = new_workspace(table, data, linear), len(linear)
    path, cov = np.zeros((6, size)), np.empty((size, size))
    for r in range(len(rows)):
        if r == 0 or rows[r] != rows[r - 1]:
            load_sample(work, rows[r], first_starts)
        j = coordinates[r]
        plan = ScanPlan(floors[r], wanted[r], scales[r], resolution, units[r], box[0, r], box[1, r])
        for way in range(2):
            side, variance = 2.0 * way - 1, covariances[r, j, j]
            copy(points[r], path[_POINT])
            if variance > 0:
                # At a maximum the profile is known already.
                first = ProfilePoint(values[r], 0.0, -1 / variance)
                for i in range(size):
                    covariance = covariances[r, i, j]
                    path[_TANGENT, i] = 0.0 if math.isnan(covariance) else covariance / variance
            else:
                first = _correct(work, plan, j, 0.1, path, cov)
                first = ProfilePoint(first.value, side * first.slope, first.curvature)
            if not math.isnan(first.value):
                _scan(work, plan, j, side, first, path, cov, starts[r, way])
