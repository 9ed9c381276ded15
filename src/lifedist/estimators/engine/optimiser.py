"""Newton's method within a box, for any number of parameters. It tells a peak from an endless ridge.

Near a peak Newton's step shrinks to nothing. On a ridge that rises to an asymptote it stays long while its
gain vanishes. Steps are taken in the pivoted LDLᵀ factors of the Hessian, so that a flat direction is cut to
the trust radius while the steep ones still follow it.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from lifedist.estimators.engine.calls import evaluate, pack
from lifedist.numerics.arrays import Array
from lifedist.numerics.compiled import inline, kernel, subroutine


class End(IntEnum):
    PEAK = 0
    RIDGE = 1
    LEVEL = 2
    TIRED = 3
    STUCK = 4
    UNDEFINED = 5


_PEAK, _RIDGE, _LEVEL, _TIRED, _STUCK, _UNDEFINED = (end.value for end in End)
# Below this curvature, a standard error of 300 e-folds, a peak is not told from a plateau.
_LEAST_CURVATURE = 1e-5
# The last step is at most this long, and is still taken, which squares the error once more.
_LAST_STEP = 2e-5
_NO_GAIN = 1e-9
_FIRST_RADIUS = 1.5
_PATIENCE = 50
# A climb that stalls this far from its start, with so little left to gain, was on its way to a limit.
_LONG_WAY, _LEVELLED = 6.0, 0.01
# The rows of the vectors that a climb works with.
_STEP, _TRIAL, _UNIT, _ORIGIN, _SLOPE, _PIVOT, _DIAGONAL, _FOLLOW = range(8)


@subroutine
def _factor(sums: Array, vectors: Array, matrix: Array, order: Any, count: int) -> float:
    """LDLᵀ of minus the Hessian in `order[:count]`, made positive where it is not; gives its least pivot."""
    size, entry = len(order), len(order) + 1
    for i in range(size):
        vectors[_SLOPE, i] = sums[1 + i] * vectors[_UNIT, i]
        for j in range(i, size):
            matrix[i, j] = matrix[j, i] = -sums[entry] * vectors[_UNIT, i] * vectors[_UNIT, j]
            entry += 1
        vectors[_DIAGONAL, i] = abs(matrix[i, i])
    least = math.inf
    for a in range(count):
        for b in range(a + 1, count):
            if abs(matrix[order[b], order[b]]) > abs(matrix[order[a], order[a]]):
                order[a], order[b] = order[b], order[a]
        p = order[a]
        rounding = 1e-12 * vectors[_DIAGONAL, p]
        least = min(least, matrix[p, p] - math.copysign(10 * rounding, matrix[p, p]))
        pivot = max(abs(matrix[p, p]), rounding + 1e-12)
        for b in range(a + 1, count):
            pivot = max(pivot, abs(matrix[p, order[b]]))
        vectors[_PIVOT, p] = pivot
        for b in range(a + 1, count):
            i = order[b]
            matrix[i, p] = matrix[p, i] / pivot
            vectors[_SLOPE, i] -= matrix[i, p] * vectors[_SLOPE, p]
            for c in range(a + 1, count):
                matrix[i, order[c]] -= matrix[i, p] * matrix[p, order[c]]
    return least


@inline
def _follow(vectors: Array, row: int, matrix: Array, order: Any, count: int) -> None:
    """From moves along the factors to moves of the coordinates."""
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            vectors[row, order[a]] -= matrix[order[b], order[a]] * vectors[row, order[b]]


@subroutine
def _step(
    point: Array,
    sums: Array,
    low: Array,
    high: Array,
    radius: float,
    vectors: Array,
    matrix: Array,
    order: Any,
) -> tuple[int, float, float, float, bool]:
    """Gives how many coordinates move, the least curvature, the gain, the length, and whether it was cut."""
    count = 0
    for i in range(len(point)):
        if low[i] < high[i] and point[i] != (high[i] if sums[1 + i] > 0 else low[i]):
            order[count] = i
            count += 1
    while True:
        least = _factor(sums, vectors, matrix, order, count)
        gain, length, cut, blocked = 0.0, 0.0, False, -1
        for i in range(len(point)):
            vectors[_STEP, i] = 0.0
        for a in range(count):
            p = order[a]
            move = abs(vectors[_SLOPE, p]) / vectors[_PIVOT, p]
            if matrix[p, p] < -_LEAST_CURVATURE - 1e-9 * vectors[_DIAGONAL, p]:
                # A trough has to be left even where it is level.
                move = max(move, min(0.3, 1 / math.sqrt(vectors[_PIVOT, p])))
            cut |= move > radius
            vectors[_STEP, p] = math.copysign(min(move, radius), vectors[_SLOPE, p])
            gain += vectors[_STEP, p] * vectors[_SLOPE, p]
        _follow(vectors, _STEP, matrix, order, count)
        for a in range(count):
            p = order[a]
            length = max(length, abs(vectors[_STEP, p]))
            if point[p] == (high[p] if vectors[_STEP, p] > 0 else low[p]):
                blocked = a
        if blocked < 0:
            return count, least, gain, length, cut
        count -= 1
        order[blocked] = order[count]


@subroutine
def _move(point: Array, low: Array, high: Array, vectors: Array) -> bool:
    """Take the step from `point` to the trial point; True if a bound stops it."""
    share, stopped = 1.0, -1
    for i in range(len(point)):
        move = vectors[_STEP, i] * vectors[_UNIT, i]
        room = (high[i] if move > 0 else low[i]) - point[i]
        if share * abs(move) > abs(room):
            share, stopped = room / move, i
    for i in range(len(point)):
        value = point[i] + share * vectors[_STEP, i] * vectors[_UNIT, i]
        if i == stopped:
            value = high[i] if vectors[_STEP, i] > 0 else low[i]
        vectors[_TRIAL, i] = min(max(value, low[i]), high[i])
    return stopped >= 0


@subroutine
def _is_finite(sums: Array, low: Array, high: Array) -> bool:
    """The derivatives in a parameter that is held do not matter."""
    total, entry = sums[0], len(low) + 1
    for i in range(len(low)):
        for j in range(i, len(low)):
            if low[i] < high[i] and low[j] < high[j]:
                total += sums[1 + i] + sums[entry]
            entry += 1
    return math.isfinite(total)


@inline
def _set_units(sums: Array, linear: Any, weight: float, vectors: Array) -> None:
    """A linear coordinate's unit is the change that moves each observation's term by about 1."""
    entry = len(linear) + 1
    for i in range(len(linear)):
        bend = max(math.sqrt(abs(sums[entry]) / weight), abs(sums[1 + i]) / weight)
        vectors[_UNIT, i] = 1 / bend if linear[i] and 0 < bend < math.inf else 1.0
        entry += len(linear) - i


@inline
def _stretch_units(point: Array, linear: Any, vectors: Array) -> bool:
    """Far from its start, the way that a linear coordinate has come is what an e-fold is to the others."""
    stretched = False
    for i in range(len(linear)):
        way = abs(point[i] - vectors[_ORIGIN, i]) / _LONG_WAY / 2
        if linear[i] and way > 2 * vectors[_UNIT, i]:
            vectors[_UNIT, i], stretched = way, True
    return stretched


@inline
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _covariance(vectors: Array, matrix: Array, order: Any, count: int, cov: Array) -> None:
    """The inverse of the last factors. It leaves the flattest direction in the row _FOLLOW."""
    for a in range(count):
        for b in range(count):
            cov[order[a], order[b]] = 0.0
    for a in range(count):
        for i in range(len(order)):
            vectors[_FOLLOW, i] = 1.0 if i == order[a] else 0.0
        _follow(vectors, _FOLLOW, matrix, order, count)
        for b in range(a + 1):
            for c in range(a + 1):
                i, j = order[b], order[c]
                moves = vectors[_FOLLOW, i] * vectors[_UNIT, i] * vectors[_FOLLOW, j] * vectors[_UNIT, j]
                cov[i, j] += moves / vectors[_PIVOT, order[a]]


@kernel
def climb_rows(
    table: Any, work: Array, rows: Any, lows: Array, highs: Array, linear: Any, limits: Any, out: Any
) -> None:
    """Climb from each of the points in `out`, on the sample of the same place in `rows`.

    `limits` are the most iterations, and a gain that is small enough to stop at where a rough peak will do.
    """
    points, heights, covariances, headings, ends, counts = out
    (max_iterations, tolerance), size = limits, len(linear)
    entries = 1 + size + size * (size + 1) // 2
    sums, tried, part = np.empty(entries), np.empty(entries), np.empty(entries)
    vectors, matrix, order = np.empty((8, size)), np.empty((size, size)), np.empty(size, np.int64)
    lengths, trial = np.empty(len(table), np.int64), vectors[_TRIAL]
    for r in range(len(rows)):
        point, low, high, heading = points[r], lows[r], highs[r], headings[r]
        weight = pack(table, rows[r], work, lengths)
        evaluate(table, work, lengths, point, part, sums)
        heights[r] = sums[0]
        if not _is_finite(sums, low, high):
            ends[r] = _UNDEFINED
            continue
        _set_units(sums, linear, weight, vectors)
        _copy(point, vectors[_ORIGIN])
        radius, travelled, last_gain, stalls, iterations = _FIRST_RADIUS, 0.0, 0.0, 0, 0
        promise, checkpoint, checked = math.inf, _PATIENCE, sums[0]
        while True:
            count, least, gain, length, cut = _step(point, sums, low, high, radius, vectors, matrix, order)
            stopped = _move(point, low, high, vectors)
            newton = least > _LEAST_CURVATURE and not cut
            rounding = 1e-13 * (abs(sums[0]) + weight)
            idle = gain < _NO_GAIN + rounding and (radius > 0.1 or not cut)
            stalls = stalls + 1 if idle and (newton or gain <= 1.01 * last_gain + 1e-3 * rounding) else 0
            last_gain, promise = gain, gain if radius > 0.1 else promise
            settled = (length < _LAST_STEP and gain < 1e-6) or (stalls > 3 and length < 0.01)
            if newton and (settled or (gain < tolerance and not stopped)):
                end = _PEAK
                _copy(trial, point)
                sums[0] += 0.0 if stopped else gain / 2
                break
            if stalls > 1 and not newton:
                if _stretch_units(point, linear, vectors):
                    radius, stalls = _FIRST_RADIUS, 0
                    continue
                end = _RIDGE if length > 0.05 or travelled > _LONG_WAY else _LEVEL
                break
            if radius < 1e-7 or stalls > 30:
                end = _RIDGE if travelled > _LONG_WAY and promise < _LEVELLED else _STUCK
                break
            if iterations >= checkpoint:
                # A curved ridge can be crawled along for ever, at gains that no test would notice.
                if travelled > _LONG_WAY and sums[0] - checked < 1e-3 and not (newton and length < 0.1):
                    end = _RIDGE
                    break
                checkpoint, checked = iterations + _PATIENCE, sums[0]
            if iterations == max_iterations:
                end = _TIRED
                break

            # Near a peak the gradient is a better guide than a height that is all rounding.
            needed = sums[0] - (1e-6 if newton and gain < 1e-6 else rounding if stopped or idle else 0.0)
            for corrections in range(3):
                evaluate(table, work, lengths, trial, part, tried)
                accepted = _is_finite(tried, low, high)
                if not accepted or tried[0] > needed:
                    break
                # A straight step leaves a curved ridge; a short one from there may regain its crest.
                accepted = False
                regained = _step(trial, tried, low, high, length / 8, vectors, matrix, order)[2]
                if corrections == 2 or not tried[0] + regained > needed:
                    break
                _move(trial, low, high, vectors)
            if not accepted:
                radius = min(radius, length) / 4
                continue
            iterations, travelled = iterations + 1, 0.0
            for i in range(size):
                move = (trial[i] - point[i]) / vectors[_UNIT, i]
                heading[i] = 0.3 * heading[i] + move if length > 0.01 else heading[i]
                travelled = max(travelled, abs(trial[i] - vectors[_ORIGIN, i]) / vectors[_UNIT, i])
            _copy(trial, point)
            _copy(tried, sums)
            if cut and corrections < 2:
                radius = min(2 * radius, _FIRST_RADIUS + travelled / 2)

        _covariance(vectors, matrix, order, count, covariances[r])
        if end == _LEVEL:
            _copy(vectors[_FOLLOW], heading)
        heights[r], ends[r], counts[r] = sums[0], end, iterations
