"""One step of Newton's method within a box, for any number of parameters.

With the gradient g and the pivoted factors -H = L D Lᵀ of the Hessian, Newton's step is L⁻ᵀ D⁻¹ L⁻¹ g. Pivots
that are not positive are made so (Nocedal and Wright 2006, Numerical Optimization, section 3.4). Each entry
of D⁻¹ L⁻¹ g is cut to the trust radius on its own, so that a flat direction is shortened while the steep ones
still follow it.

`sums` holds the objective, its gradient, and the upper triangle of its Hessian by rows.
"""

import math
from typing import Any, NamedTuple

from lifedist_engine.compiler.jit import inline, subroutine
from lifedist_engine.optimisers.objective import LEAST_CURVATURE
from lifedist_engine.types import Array

# The rows of `vectors`, each with an entry for every coordinate.
VECTORS = 8
STEP, TRIAL, UNIT, ORIGIN, FLATTEST, _SLOPE, _PIVOT, _DIAGONAL = range(VECTORS)


class Step(NamedTuple):
    moving: int  # the number of coordinates that are neither held nor blocked by a bound
    gain: float  # twice the gain that the quadratic model promises
    length: float  # the largest move of a coordinate, in its unit
    cut: bool  # whether the trust radius has shortened the step
    concave: bool  # whether the step goes all the way to the maximum of a concave model


@subroutine
def _factor(sums: Array, vectors: Array, matrix: Array, order: Any, count: int) -> float:
    """LDLᵀ of minus the Hessian in `order[:count]`, made positive where it is not; gives its least pivot."""
    size = len(order)
    entry = size + 1
    for i in range(size):
        vectors[_SLOPE, i] = sums[1 + i] * vectors[UNIT, i]
        for j in range(i, size):
            matrix[i, j] = matrix[j, i] = -sums[entry] * vectors[UNIT, i] * vectors[UNIT, j]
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
def _back_substitute(vectors: Array, row: int, matrix: Array, order: Any, count: int) -> None:
    """Multiply a row of `vectors` by L⁻ᵀ, to turn moves along the factors into moves of the coordinates."""
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            vectors[row, order[a]] -= matrix[order[b], order[a]] * vectors[row, order[b]]


@subroutine
def newton_step(
    point: Array,
    sums: Array,
    low: Array,
    high: Array,
    radius: float,
    vectors: Array,
    matrix: Array,
    order: Any,
) -> Step:
    """Put the step into the row STEP of `vectors`, and the moving coordinates at the front of `order`."""
    count = 0
    for i in range(len(point)):
        if low[i] < high[i] and point[i] != (high[i] if sums[1 + i] > 0 else low[i]):
            order[count] = i
            count += 1
    while True:
        least = _factor(sums, vectors, matrix, order, count)
        gain = length = 0.0
        cut = False
        for i in range(len(point)):
            vectors[STEP, i] = 0.0
        for a in range(count):
            p = order[a]
            move = abs(vectors[_SLOPE, p]) / vectors[_PIVOT, p]
            if matrix[p, p] < -LEAST_CURVATURE - 1e-9 * vectors[_DIAGONAL, p]:
                # Where the objective is convex, move on even if the slope is zero.
                move = max(move, min(0.3, 1 / math.sqrt(vectors[_PIVOT, p])))
            cut |= move > radius
            vectors[STEP, p] = math.copysign(min(move, radius), vectors[_SLOPE, p])
            gain += vectors[STEP, p] * vectors[_SLOPE, p]
        _back_substitute(vectors, STEP, matrix, order, count)
        # A coordinate that the step would push through its bound is held, and the step is computed again.
        blocked = -1
        for a in range(count):
            p = order[a]
            length = max(length, abs(vectors[STEP, p]))
            if point[p] == (high[p] if vectors[STEP, p] > 0 else low[p]):
                blocked = a
        if blocked < 0:
            return Step(count, gain, length, cut, least > LEAST_CURVATURE and not cut)
        count -= 1
        order[blocked] = order[count]


@subroutine
def take_step(point: Array, low: Array, high: Array, vectors: Array) -> bool:
    """Take the step from `point` to the trial point; True if a bound stops it."""
    share, stopped = 1.0, -1
    for i in range(len(point)):
        move = vectors[STEP, i] * vectors[UNIT, i]
        room = (high[i] if move > 0 else low[i]) - point[i]
        if share * abs(move) > abs(room):
            share, stopped = room / move, i
    for i in range(len(point)):
        value = point[i] + share * vectors[STEP, i] * vectors[UNIT, i]
        if i == stopped:
            value = high[i] if vectors[STEP, i] > 0 else low[i]
        vectors[TRIAL, i] = min(max(value, low[i]), high[i])
    return stopped >= 0


@inline
def invert_factors(vectors: Array, matrix: Array, order: Any, count: int, cov: Array) -> None:
    """Put the inverse of the last L D Lᵀ into `cov`, and its flattest direction into the row FLATTEST."""
    for a in range(count):
        for b in range(count):
            cov[order[a], order[b]] = 0.0
    for a in range(count):
        for i in range(len(order)):
            vectors[FLATTEST, i] = 1.0 if i == order[a] else 0.0
        _back_substitute(vectors, FLATTEST, matrix, order, count)
        variance = 1 / vectors[_PIVOT, order[a]]
        for b in range(a + 1):
            for c in range(a + 1):
                i, j = order[b], order[c]
                move, other = vectors[FLATTEST, i] * vectors[UNIT, i], vectors[FLATTEST, j] * vectors[UNIT, j]
                cov[i, j] += move * other * variance
