"""Maximising from one start, by Newton's method with a trust radius.

Each iteration proposes the step -H⁻¹g, cut to the radius (`steps.py`). If the objective rises, the step is
accepted and the radius may grow; otherwise the radius shrinks (Nocedal and Wright 2006, Numerical
Optimization, chapter 4). `maximise` is that loop.

The stopping tests tell a maximum from a ridge. Near a maximum Newton's step shrinks to nothing. On a ridge
that rises to an asymptote it stays long while its gain vanishes.

Distances are in units of the coordinates. Most coordinates are logarithms, whose unit is a factor of e.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.compiler.jit import inline, subroutine
from lifedist_engine.optimisers.newton.calls import EVALUATE, ROUNDING, add_terms
from lifedist_engine.optimisers.newton.steps import (
    FLATTEST,
    ORIGIN,
    TRIAL,
    UNIT,
    VECTORS,
    Step,
    invert_factors,
    newton_step,
    take_step,
)
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array

# Compiled code passes an `End` as a plain integer. This one stands for none.
_GO_ON = -1
# The last step is at most this long, and is still taken, which squares the error once more.
_LAST_STEP = 2e-5
_NO_GAIN = 1e-9
_FIRST_RADIUS = 1.5
# Within a smaller radius than this, a small gain says little about what is left to gain.
_SMALL_RADIUS = 0.1
_ITERATIONS_PER_REVIEW = 50
# How a step can fail.
_TOO_LOW, _NO_VALUE = -1, -2
# A run that stalls this far from its start, with so little left to gain, was on its way to a limit.
_LONG_WAY = 6.0
_LITTLE_LEFT = 0.01
# This far from the sample's first start a formula may cancel or overflow, and the optimiser would take the
# noise for a gain. There a point counts only while its relative rounding error is below _MOST_ROUNDING.
FAR = 4.0
_MOST_ROUNDING = 1e-8


class StoppingRule(NamedTuple):
    """Where a rough result will do, a run stops at gains below `near_maximum` or `on_plateau`."""

    max_iterations: int
    near_maximum: float
    on_plateau: float


class RunState(NamedTuple):
    """What the stopping tests know of a run."""

    iterations: int
    stalls: int  # the number of steps in a row that promised nothing
    radius: float
    travelled: float  # the distance from the start
    promised: float  # the gain of the last step whose radius was not small
    recent_gain: float  # the gain since the last review; infinite unless a review is due


class Workspace(NamedTuple):
    """One sample as `pack` lays it out, its first start, and the arrays that the optimiser works in."""

    table: Any
    data: Array
    lengths: Any
    terms: Array  # its one entry is the number of the sample's terms
    first_start: Array
    sums: Array  # the objective and its derivatives at the current point
    trial_sums: Array
    term_sums: Array
    rounding: Array  # its one entry bounds the rounding error of the objective
    vectors: Array
    matrix: Array
    order: Any
    linear: Any  # which coordinates are no logarithms, and so have no natural unit


def new_workspace(table: Any, data: Array, linear: Any) -> Workspace:
    size = len(linear)
    sums = np.empty((4, 1 + size + size * (size + 1) // 2))
    return Workspace(
        table=table,
        data=data,
        lengths=np.empty(len(table), np.int64),
        terms=np.empty(1),
        first_start=np.empty(size),
        sums=sums[0],
        trial_sums=sums[1],
        term_sums=sums[2],
        rounding=sums[3, :1],
        vectors=np.empty((VECTORS, size)),
        matrix=np.empty((size, size)),
        order=np.empty(size, np.int64),
        linear=linear,
    )


@subroutine
def maximise(
    work: Workspace, point: Array, low: Array, high: Array, rule: StoppingRule, cov: Array, heading: Array
) -> tuple[int, int]:
    """Move `point` uphill, and give the `End` and the number of iterations. The sums stay in `work`.

    `cov` gets the inverse of minus the Hessian in the coordinates that can move, and `heading` the direction
    of the last steps.
    """
    sums, vectors = work.sums, work.vectors
    if not _evaluate(work, point, low, high, sums):
        return End.UNDEFINED.value, 0
    _set_units(work)
    copy(point, vectors[ORIGIN])
    radius = _FIRST_RADIUS
    iterations = stalls = 0
    travelled = last_gain = 0.0
    promised = math.inf
    next_review, value_at_review = _ITERATIONS_PER_REVIEW, sums[0]
    while True:
        # Propose a step.
        step = newton_step(point, sums, low, high, radius, vectors, work.matrix, work.order)
        hits_bound = take_step(point, low, high, vectors)

        # Note whether the run still makes progress.
        rounding = 1e-13 * (abs(sums[0]) + work.terms[0])
        negligible = step.gain < _NO_GAIN + rounding and (radius > _SMALL_RADIUS or not step.cut)
        not_growing = step.gain <= 1.01 * last_gain + 1e-3 * rounding
        stalls = stalls + 1 if negligible and (step.concave or not_growing) else 0
        last_gain = step.gain
        if radius > _SMALL_RADIUS:
            promised = step.gain
        if stalls > 1 and not step.concave and _stretch_units(work, point):
            radius, stalls = _FIRST_RADIUS, 0
            continue
        recent_gain = math.inf
        if iterations >= next_review:
            recent_gain = sums[0] - value_at_review
            next_review, value_at_review = iterations + _ITERATIONS_PER_REVIEW, sums[0]

        state = RunState(iterations, stalls, radius, travelled, promised, recent_gain)
        end = _reason_to_stop(step, hits_bound, state, rule)
        if end != _GO_ON:
            break

        # Try the step. Near a maximum the gradient is a better guide than a difference that is all rounding.
        allowed_loss = rounding if hits_bound or negligible else 0.0
        if step.concave and step.gain < 1e-6:
            allowed_loss = 1e-6
        corrections = _try_step(work, sums[0] - allowed_loss, step, low, high)
        if corrections == _NO_VALUE and step.length < 0.1 and _is_far(work, point):
            end = End.LIMIT.value
            break
        if corrections < 0:
            radius = min(radius, step.length) / 4
            continue
        travelled = _accept_step(work, step, point, heading)
        iterations += 1
        if step.cut and corrections < 2:
            radius = min(2 * radius, _FIRST_RADIUS + travelled / 2)

    if end == End.MAXIMUM.value:
        copy(vectors[TRIAL], point)
        if not hits_bound:
            sums[0] += step.gain / 2
    if end != End.LIMIT.value:
        invert_factors(vectors, work.matrix, work.order, step.moving, cov)
    elif travelled < 0.1:
        # A run that began at the limit has no direction of its own.
        for i in range(len(point)):
            heading[i] = (point[i] - work.first_start[i]) / vectors[UNIT, i]
    if end == End.LEVEL.value:
        copy(vectors[FLATTEST], heading)
    return end, iterations


@inline
def _reason_to_stop(step: Step, hits_bound: bool, run: RunState, rule: StoppingRule) -> int:
    """The `End` of the first stopping test that holds, or else _GO_ON."""
    converged = (step.length < _LAST_STEP and step.gain < 1e-6) or (run.stalls > 3 and step.length < 0.01)
    near_enough = step.gain < rule.near_maximum and not hits_bound
    if step.concave and (converged or near_enough):
        return End.MAXIMUM.value

    far_out = run.travelled > _LONG_WAY
    flat = run.stalls > 1 and not step.concave
    if flat:
        return End.RIDGE.value if step.length > 0.05 or far_out else End.LEVEL.value

    stuck = run.radius < 1e-7 or run.stalls > 30
    if stuck:
        return End.RIDGE.value if far_out and run.promised < _LITTLE_LEFT else End.STUCK.value

    # A run can follow a curved ridge for ever, at gains that no other test would notice.
    creeping = far_out and run.recent_gain < 1e-3 and not (step.concave and step.length < 0.1)
    if creeping:
        return End.RIDGE.value

    if step.gain < rule.on_plateau and step.length > 0.3:
        return End.PLATEAU.value
    if run.iterations == rule.max_iterations:
        return End.MAX_ITERATIONS.value
    return _GO_ON


@inline
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _is_far(work: Workspace, point: Array) -> bool:
    far = False
    for i in range(len(point)):
        far |= not work.linear[i] and abs(point[i] - work.first_start[i]) > FAR
    return far


@subroutine
def _evaluate(work: Workspace, point: Array, low: Array, high: Array, sums: Array) -> bool:
    """Fill `sums`. False if they are not finite in the free coordinates, or the value has lost its digits."""
    add_terms(work.table, EVALUATE, work.data, work.lengths, point, work.term_sums, sums)
    total = sums[0]
    entry = len(low) + 1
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
    size = len(work.linear)
    terms = work.terms[0]
    entry = size + 1
    for i in range(size):
        work.vectors[UNIT, i] = 1.0
        if work.linear[i]:
            sensitivity = max(math.sqrt(abs(work.sums[entry]) / terms), abs(work.sums[1 + i]) / terms)
            if 0 < sensitivity < math.inf:
                work.vectors[UNIT, i] = 1 / sensitivity
        entry += size - i


@inline
def _stretch_units(work: Workspace, point: Array) -> bool:
    """Let the unit of a linear coordinate grow with its distance from the start. True if one has grown."""
    stretched = False
    for i in range(len(point)):
        unit = abs(point[i] - work.vectors[ORIGIN, i]) / _LONG_WAY / 2
        if work.linear[i] and unit > 2 * work.vectors[UNIT, i]:
            work.vectors[UNIT, i] = unit
            stretched = True
    return stretched


@inline
def _try_step(work: Workspace, needed: float, step: Step, low: Array, high: Array) -> int:
    """The number of corrections after which the trial point exceeds `needed`, or else _TOO_LOW or _NO_VALUE.

    A straight step leaves a curved ridge, and one or two short Newton steps may correct that.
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
    return _TOO_LOW


@inline
def _accept_step(work: Workspace, step: Step, point: Array, heading: Array) -> float:
    """Move to the trial point, and give its distance from the start."""
    trial, units = work.vectors[TRIAL], work.vectors[UNIT]
    travelled = 0.0
    for i in range(len(point)):
        if step.length > 0.01:
            heading[i] = 0.3 * heading[i] + (trial[i] - point[i]) / units[i]
        travelled = max(travelled, abs(trial[i] - work.vectors[ORIGIN, i]) / units[i])
    copy(trial, point)
    copy(work.trial_sums, work.sums)
    return travelled


@inline
def maximise_run(work: Workspace, runs: Any, r: int, low: Array, high: Array, rule: StoppingRule) -> None:
    """`maximise` from point r of `runs`, which holds the arrays of an `Optima`."""
    _, points, values, covariances, headings, units, ends, iterations = runs
    ends[r], iterations[r] = maximise(work, points[r], low, high, rule, covariances[r], headings[r])
    values[r] = work.sums[0]
    # Report the units at the last point. A bounded coordinate spans at least eight of them.
    _set_units(work)
    for i in range(len(low)):
        units[r, i] = min(work.vectors[UNIT, i], (high[i] - low[i]) / 8)
