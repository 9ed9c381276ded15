"""Scanning a profile of the objective for the places where it rises again.

A second maximum, or a ridge towards a limit law, usually lies beyond a shallow dip in the direction that the
data determine least. The scan follows that direction by numerical continuation: it steps one coordinate,
predicts the others along the tangent, and corrects them by Newton's method (Allgower and Georg 1990,
Numerical Continuation Methods). `_scan` is that loop.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.compiler.jit import inline, subroutine
from lifedist_engine.optimisers.newton.optimiser import StoppingRule, Workspace, copy, maximise
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array

# How many starts a scan can give in each direction.
STARTS = 3
_MOST_CORRECTIONS, _MOST_STEPS = 5, 40
# How far a scan goes, in units of the coordinates.
_FARTHEST = 60.0
# A profile has levelled off when one unit changes it by less than this share of its shortfall.
_LEVEL = 0.003
# The rows of `path`, each with an entry for every coordinate.
_POINT, _LAST, _TANGENT, _LOW, _HIGH, _HEADING = range(6)


class Scans(NamedTuple):
    """The coordinate and the `ScanPlan` of each scan, the `starts` that it finds, and room to work in."""

    coordinates: Any
    floors: Array
    wanted: Array
    scales: Array
    resolution: float
    starts: Array  # of the shape (scans, 2, STARTS, coordinates), and NaN where there is none
    path: Array
    cov: Array


def new_scans(coordinates: Any, levels: Sequence[Array], resolution: float, size: int) -> Scans:
    floors, wanted, scales = levels
    starts = np.full((len(coordinates), 2, STARTS, size), np.nan)
    path, cov = np.zeros((6, size)), np.empty((size, size))
    return Scans(np.ascontiguousarray(coordinates), floors, wanted, scales, resolution, starts, path, cov)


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
    """The profile at one point, with its derivatives in the coordinate that is stepped."""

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
    point = path[_POINT]
    size = len(point)
    for a in range(size):
        path[_LOW, a] = point[a] if a == j else plan.low[a]
        path[_HIGH, a] = point[a] if a == j else plan.high[a]
        for b in range(size):
            cov[a, b] = 0.0
    rule = StoppingRule(_MOST_CORRECTIONS, tolerance, 0.0)
    end, _ = maximise(work, point, path[_LOW], path[_HIGH], rule, cov, path[_HEADING])
    slope = work.sums[1 + j]
    curvature = _hessian(work.sums, size, j, j)
    if end == End.UNDEFINED.value or not math.isfinite(slope + curvature):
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
def _fastest(j: int, unit: float, tangent: Array, linear: Any) -> int:
    """The coordinate to step next: j, unless a logarithmic one has come to move much faster."""
    fastest, speed = j, 2 / unit
    for i in range(len(tangent)):
        if not linear[i] and abs(tangent[i]) > speed:
            fastest, speed = i, abs(tangent[i])
    return fastest


@inline
def _step_length(
    plan: ScanPlan, last: ProfilePoint, unit: float, travelled: float, from_first_start: float
) -> float:
    """Steps grow as the profile sinks, and with the distance from the first start, where maxima crowd.

    A step ends a little beyond where the profile's parabola meets the floor, at the latest.
    """
    sunk = max(plan.wanted - last.value, 0) / plan.scale
    growth = math.sqrt(sunk) + min(0.7 * travelled, 0.4 * from_first_start / unit)
    drop = 1.3 * max(last.value - plan.floor, 0) + 1
    slope, bend = last.slope / drop, max(-last.curvature, 0.0) / drop
    to_floor = 2 / (math.sqrt(slope * slope + 2 * bend) - slope)
    return min(plan.resolution * unit * (1 + growth), to_floor)


@inline
def _maximum_between(step: float, last: ProfilePoint, new: ProfilePoint, scale: float) -> float:
    """Roughly how high a maximum between two points may be; -inf if there is no sign of one."""
    if new.slope > 0:
        return -math.inf
    if last.slope > 0:
        return max(last.value, new.value) + min(last.slope, -new.slope) * step / 2
    # The profile falls at both points, but if it flattens between them it may also turn upwards there.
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
    """Follow the profile from the point in `path`, and put each place where it rises into a row of `starts`.

    `side` is 1 or -1, the direction in which coordinate j moves. Slopes are taken in that direction.
    """
    point, last_point, tangent = path[_POINT], path[_LAST], path[_TANGENT]
    copy(point, last_point)
    found = 0
    travelled = 0.0
    shortening = 1.0
    for _ in range(_MOST_STEPS):
        # Choose the coordinate to step, and express the tangent and the profile in it.
        if travelled > 0:
            j = _fastest(j, plan.units[j], tangent, work.linear)
        rate = tangent[j]
        for i in range(len(tangent)):
            tangent[i] /= rate
        side *= math.copysign(1.0, rate)
        last = ProfilePoint(last.value, last.slope / abs(rate), last.curvature / (rate * rate))
        here = last_point[j]
        unit = plan.units[j]
        bound = plan.high[j] if side > 0 else plan.low[j]

        shortfall = plan.wanted - last.value
        levelled_off = max(abs(last.slope), abs(last.curvature) * unit) * unit < _LEVEL * shortfall
        out_of_room = here == bound or travelled > _FARTHEST
        keeps_failing = shortening < 0.1
        if levelled_off or out_of_room or keeps_failing or found == STARTS:
            break

        # Predict the next point along the tangent.
        step = shortening * _step_length(plan, last, unit, travelled, abs(here - work.first_start[j]))
        step = min(step, abs(bound - here))
        for i in range(len(point)):
            point[i] = min(max(last_point[i] + side * step * tangent[i], plan.low[i]), plan.high[i])
        if step == abs(bound - here):
            point[j] = bound

        # Correct it, the more roughly the further the profile lies below the wanted value.
        tolerance = min(1 + 2 * max(shortfall, 0), 4.0)
        new = _correct(work, plan, j, tolerance, path, cov)
        if math.isnan(new.value):
            shortening /= 4
            continue
        new = ProfilePoint(new.value, side * new.slope, new.curvature)

        # Keep a start if a maximum may have been passed, and move on.
        if _maximum_between(step, last, new, plan.scale) > plan.wanted:
            last_is_nearer = last.slope > 0 and last.value > new.value
            copy(last_point if last_is_nearer else point, starts[found])
            found += 1
        last = new
        travelled += step / unit
        copy(point, last_point)
        below_floor = new.value < plan.floor and new.slope <= 0
        if below_floor:
            break
    still_rising = last.slope > 0 and last.value + last.slope * _FARTHEST * plan.units[j] > plan.wanted
    if still_rising and found < STARTS:
        copy(last_point, starts[found])


@inline
def scan_run(work: Workspace, origins: Any, r: int, low: Array, high: Array, scans: Scans) -> None:
    """Scan both ways from point r of `origins`, which holds the arrays of an `Optima`."""
    _, points, values, covariances, _, units, ends, _ = origins
    j, path = scans.coordinates[r], scans.path
    plan = ScanPlan(scans.floors[r], scans.wanted[r], scans.scales[r], scans.resolution, units[r], low, high)
    variance = covariances[r, j, j]
    for way in range(2):
        side = 2.0 * way - 1
        copy(points[r], path[_POINT])
        if ends[r] == End.MAXIMUM.value and variance > 0:
            # At a maximum the profile is known already.
            first = ProfilePoint(values[r], 0.0, -1 / variance)
            for i in range(len(low)):
                covariance = covariances[r, i, j]
                path[_TANGENT, i] = 0.0 if math.isnan(covariance) else covariance / variance
        else:
            first = _correct(work, plan, j, 0.1, path, scans.cov)
            first = ProfilePoint(first.value, side * first.slope, first.curvature)
        if not math.isnan(first.value):
            _scan(work, plan, j, side, first, path, scans.cov, scans.starts[r, way])
