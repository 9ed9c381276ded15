"""Maximising from one start, by Newton's method with a trust radius. It tells a maximum from a ridge.

Near a maximum Newton's step shrinks to nothing. On a ridge that rises to an asymptote it stays long while
its gain vanishes.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.compiler.jit import inline, kernel, subroutine
from lifedist_engine.optimisers.newton.calls import EVALUATE, ROUNDING, add_terms, pack
from lifedist_engine.optimisers.newton.steps import (
    FLATTEST,
    LEAST_CURVATURE,
    ORIGIN,
    TRIAL,
    UNIT,
    VECTORS,
    Step,
    invert_factors,
    newton_step,
    take_step,
)
from lifedist_engine.types import Array


class End(IntEnum):
    """Why the optimiser stopped."""

    MAXIMUM = 0
    RIDGE = 1
    LEVEL = 2
    LIMIT = 3  # of double precision
    PLATEAU = 4  # where a rough result will do
    MAX_ITERATIONS = 5
    STUCK = 6
    UNDEFINED = 7


MAXIMUM, _RIDGE, _LEVEL, _LIMIT, _PLATEAU, _MAX_ITERATIONS, _STUCK, UNDEFINED = (end.value for end in End)
# The last step is at most this long, and is still taken, which squares the error once more.
_LAST_STEP = 2e-5
_NO_GAIN = 1e-9
_FIRST_RADIUS = 1.5
_PATIENCE = 50
_LOWER, _NO_VALUE = -1, -2
# A run that stalls this far from its start, with so little left to gain, was on its way to a limit.
_LONG_WAY, _LEVELLED = 6.0, 0.01
# So many e-folds from the sample's first start, a formula may cancel or overflow. The optimiser would take
# the noise for a gain, so there a point counts only while its relative rounding error is below the second.
FAR, _MOST_ROUNDING = 4.0, 1e-8


class Workspace(NamedTuple):
    """One sample as `pack` lays it out, its first start, and the arrays that the optimiser works in."""

    table: Any
    data: Array
    lengths: Any
    terms: Array
    first_start: Array
    sums: Array
    trial_sums: Array
    term_sums: Array
    rounding: Array
    vectors: Array
    matrix: Array
    order: Any
    linear: Any


@kernel
def new_workspace(table: Any, data: Array, linear: Any) -> Workspace:
    size = len(linear)
    sums = np.empty((4, 1 + size + size * (size + 1) // 2))
    lengths, order = np.empty(len(table), np.int64), np.empty(size, np.int64)
    vectors, matrix = np.empty((VECTORS, size)), np.empty((size, size))
    sample = (table, data, lengths, np.empty(1), np.empty(size))
    return Workspace(*sample, sums[0], sums[1], sums[2], sums[3, :1], vectors, matrix, order, linear)


@inline
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def load_sample(work: Workspace, row: int, first_starts: Array) -> None:
    work.terms[0] = pack(work.table, row, work.data, work.lengths)
    copy(first_starts[row], work.first_start)


@inline
def _is_far(work: Workspace, point: Array) -> bool:
    far = False
    for i in range(len(point)):
        far |= not work.linear[i] and abs(point[i] - work.first_start[i]) > FAR
    return far


@subroutine
def _evaluate(work: Workspace, point: Array, low: Array, high: Array, sums: Array) -> bool:
    """False if the result is not finite or has lost its digits. A held parameter's derivatives may be."""
    add_terms(work.table, EVALUATE, work.data, work.lengths, point, work.term_sums, sums)
    total, entry = sums[0], len(low) + 1
    for i in range(len(low)):
        for j in range(i, len(low)):
            if low[i] < high[i] and low[j] < high[j]:
                total += sums[1 + i] + sums[entry]
            entry += 1
    if math.isfinite(total) and _is_far(work, point):
        add_terms(work.table, ROUNDING, work.data, work.lengths, point, work.term_sums, work.rounding)
        return not work.rounding[0] > _MOST_ROUNDING * (abs(sums[0]) + work.terms[0])
    return math.isfinite(total)


@inline
def _set_units(work: Workspace) -> None:
    """A linear coordinate's unit is the change that moves each observation's term by about 1."""
    size, terms = len(work.linear), work.terms[0]
    entry = size + 1
    for i in range(size):
        bend = max(math.sqrt(abs(work.sums[entry]) / terms), abs(work.sums[1 + i]) / terms)
        work.vectors[UNIT, i] = 1 / bend if work.linear[i] and 0 < bend < math.inf else 1.0
        entry += size - i


@inline
def _measure_units(work: Workspace, low: Array, high: Array, units: Array) -> None:
    """The units at the last point, of which a bounded coordinate spans eight at least."""
    _set_units(work)
    for i in range(len(units)):
        units[i] = min(work.vectors[UNIT, i], (high[i] - low[i]) / 8)


@inline
def _stretch_units(work: Workspace, point: Array) -> bool:
    """Far from its start, the way that a linear coordinate has come is what an e-fold is to the others."""
    stretched = False
    for i in range(len(point)):
        way = abs(point[i] - work.vectors[ORIGIN, i]) / _LONG_WAY / 2
        if work.linear[i] and way > 2 * work.vectors[UNIT, i]:
            work.vectors[UNIT, i], stretched = way, True
    return stretched


@inline
def _corrections_to_exceed(work: Workspace, needed: float, step: Step, low: Array, high: Array) -> int:
    """A straight step leaves a curved ridge, and a short one or two may regain it.

    Gives their number, or else _LOWER or _NO_VALUE.
    """
    trial, sums = work.vectors[TRIAL], work.trial_sums
    for corrections in range(3):
        if not _evaluate(work, trial, low, high, sums):
            return _NO_VALUE
        if sums[0] > needed:
            return corrections
        back = newton_step(trial, sums, low, high, step.length / 8, work.vectors, work.matrix, work.order)
        if not sums[0] + back.gain > needed:
            break
        take_step(trial, low, high, work.vectors)
    return _LOWER


@inline
def _accept(work: Workspace, step: Step, point: Array, heading: Array) -> float:
    """Move to the trial point, and give its distance from the start."""
    trial, units, travelled = work.vectors[TRIAL], work.vectors[UNIT], 0.0
    for i in range(len(point)):
        if step.length > 0.01:
            heading[i] = 0.3 * heading[i] + (trial[i] - point[i]) / units[i]
        travelled = max(travelled, abs(trial[i] - work.vectors[ORIGIN, i]) / units[i])
    copy(trial, point)
    copy(work.trial_sums, work.sums)
    return travelled


@subroutine
def maximise(
    work: Workspace, point: Array, low: Array, high: Array, limits: Any, cov: Array, heading: Array
) -> tuple[int, int]:
    """Move `point` uphill, and give the `End` and the number of iterations. The sums stay in `work`.

    `limits` are the most iterations and, where a rough result will do, the gains at which to stop near a
    maximum and on a plateau.
    `cov` gets the inverse of minus the Hessian in the coordinates that can move, and `heading` the course.
    """
    (max_iterations, tolerance, plateau), sums, vectors = limits, work.sums, work.vectors
    if not _evaluate(work, point, low, high, sums):
        return UNDEFINED, 0
    _set_units(work)
    copy(point, vectors[ORIGIN])
    radius, travelled, last_gain, stalls, iterations = _FIRST_RADIUS, 0.0, 0.0, 0, 0
    promised, next_review, reviewed = math.inf, _PATIENCE, sums[0]
    while True:
        step = newton_step(point, sums, low, high, radius, vectors, work.matrix, work.order)
        hits_bound = take_step(point, low, high, vectors)
        concave = step.least_curvature > LEAST_CURVATURE and not step.cut
        rounding = 1e-13 * (abs(sums[0]) + work.terms[0])
        idle = step.gain < _NO_GAIN + rounding and (radius > 0.1 or not step.cut)
        stalled = idle and (concave or step.gain <= 1.01 * last_gain + 1e-3 * rounding)
        stalls, last_gain = stalls + 1 if stalled else 0, step.gain
        if radius > 0.1:
            promised = step.gain

        settled = (step.length < _LAST_STEP and step.gain < 1e-6) or (stalls > 3 and step.length < 0.01)
        if concave and (settled or (step.gain < tolerance and not hits_bound)):
            end = MAXIMUM
            copy(vectors[TRIAL], point)
            sums[0] += 0.0 if hits_bound else step.gain / 2
            break
        if stalls > 1 and not concave:
            if _stretch_units(work, point):
                radius, stalls = _FIRST_RADIUS, 0
                continue
            end = _RIDGE if step.length > 0.05 or travelled > _LONG_WAY else _LEVEL
            break
        if radius < 1e-7 or stalls > 30:
            end = _RIDGE if travelled > _LONG_WAY and promised < _LEVELLED else _STUCK
            break
        if iterations >= next_review:
            # A curved ridge can be crawled along for ever, at gains that no other test would notice.
            if travelled > _LONG_WAY and sums[0] - reviewed < 1e-3 and not (concave and step.length < 0.1):
                end = _RIDGE
                break
            next_review, reviewed = iterations + _PATIENCE, sums[0]
        if step.gain < plateau and step.length > 0.3:
            end = _PLATEAU
            break
        if iterations == max_iterations:
            end = _MAX_ITERATIONS
            break

        # Near a maximum the gradient is a better guide than a difference that is all rounding.
        allowed_loss = 1e-6 if concave and step.gain < 1e-6 else rounding if hits_bound or idle else 0.0
        corrections = _corrections_to_exceed(work, sums[0] - allowed_loss, step, low, high)
        if corrections == _NO_VALUE and step.length < 0.1 and _is_far(work, point):
            end = _LIMIT
            break
        if corrections < 0:
            radius = min(radius, step.length) / 4
            continue
        iterations, travelled = iterations + 1, _accept(work, step, point, heading)
        if step.cut and corrections < 2:
            radius = min(2 * radius, _FIRST_RADIUS + travelled / 2)

    if end == _LIMIT and travelled < 0.1:
        for i in range(len(point)):
            heading[i] = (point[i] - work.first_start[i]) / vectors[UNIT, i]
    if end != _LIMIT:
        invert_factors(vectors, work.matrix, work.order, step.moving, cov)
    if end == _LEVEL:
        copy(vectors[FLATTEST], heading)
    return end, iterations


@kernel
def maximise_rows(problem: Any, limits: Any, out: Any) -> None:
    """`maximise` from each point of `out`, which holds the arrays of an `Optima`."""
    table, data, linear, first_starts, box = problem
    rows, points, values, covariances, headings, units, ends, iterations = out
    work = new_workspace(table, data, linear)
    for r in range(len(rows)):
        if r == 0 or rows[r] != rows[r - 1]:
            load_sample(work, rows[r], first_starts)
        ends[r], iterations[r] = maximise(
            work, points[r], box[0, r], box[1, r], limits, covariances[r], headings[r]
        )
        values[r] = work.sums[0]
        _measure_units(work, box[0, r], box[1, r], units[r])
