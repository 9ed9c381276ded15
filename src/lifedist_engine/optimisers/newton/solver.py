"""From a criterion for a batch of samples to estimates with their statuses."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import is_a_users
from lifedist_engine.formulas.tracing import TracedLaw, has_pieces
from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.compiled import Optima
from lifedist_engine.optimisers.newton.coordinates import by_column
from lifedist_engine.optimisers.newton.explanations import directions, explain
from lifedist_engine.optimisers.newton.optimiser import FAR
from lifedist_engine.optimisers.newton.search import Effort, Search
from lifedist_engine.optimisers.newton.singularities import Singularity
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Cause, End, Estimates, FitOptions, Status
from lifedist_engine.optimisers.thinning import SMALL, thinned
from lifedist_engine.types import Array

_POLISHING_ITERATIONS = 30
# From this sample size on, even a search without scattered starts is faster on a thinned sample.
_LARGE = 50_000


@np.errstate(all="ignore")
def solve(
    objective: Objective, box: Box, start: Array, effort: Effort | None, options: FitOptions
) -> tuple[Estimates, NDArray[np.intp]]:
    """The estimates, and the rows in which derivatives were of no help.

    `start` has a row of parameter values for each sample. Without an `effort`, no other start is tried.
    """
    point = box.point_inside(start, objective)
    if effort:
        search = _explore(objective, box, point, effort, options.max_iterations)
    else:
        centre = options.centre
        if centre is not None:
            centre = by_column(box.family.parameters, "coordinate", centre)
        search = Search(objective, box, point, options.max_iterations, centre)

    best = search.best
    sides = box.sides(best.point)
    # Near its start, a run that stops short has met a kink or an end of the support. Far from its start, it
    # has run out of digits, which would stop the other optimiser too.
    near = ~search.is_far(best, FAR)
    found = _estimates(box, best, _statuses(search, sides, near), search.iterations)
    _evaluate_rounded_parameters(found, search)
    explain(found, search, sides)
    outside = _fail_outside_support(found, objective, box)
    failed = found.status == Status.FAILED
    found.params[failed] = np.nan
    found.loglik[failed] = np.nan

    stopped_short = (found.status > Status.NO_MAXIMUM) & near & (best.end != End.MAX_ITERATIONS)
    all_held = (sides == Side.HELD).all(axis=1)
    return found, np.flatnonzero(stopped_short & ~outside & ~all_held)


@np.errstate(all="ignore")
def optima_above(
    objective: Objective, box: Box, start: Array, floors: Array, effort: Effort
) -> tuple[NDArray[np.intp], Estimates]:
    """Every maximum that lies above its sample's floor, and a point on every such ridge, with their rows."""
    effort = effort._replace(margin=effort.depth)
    search = _explore(objective, box, box.point_inside(start, objective), effort, 500, keep=True)
    runs = Optima.joined(search.found)
    runs = runs.take(np.flatnonzero((runs.value > floors[runs.row]) & (runs.end != End.UNDEFINED)))
    runs = runs.take(np.flatnonzero(search.singularities(runs) == Singularity.NONE))
    runs = runs.take(np.argsort(runs.value, kind="stable"))

    # Maxima are told apart by where they lie, in whole numbers, and ridges by where they lead, in halves.
    places = np.round(10 * runs.point / runs.unit)
    ways = directions(box.take(runs.row), search.start[runs.row], runs) / 2
    keys = np.where((runs.end == End.MAXIMUM)[:, None], places, ways)
    _, distinct = np.unique(np.column_stack([runs.row, keys]), axis=0, return_index=True)
    runs = runs.take(distinct)
    status = np.where(runs.end == End.MAXIMUM, Status.CONVERGED, Status.NO_MAXIMUM).astype(np.int8)
    return runs.row, _estimates(box.take(runs.row), runs, status, runs.iterations)


def _explore(
    objective: Objective, box: Box, point: Array, effort: Effort, max_iterations: int, keep: bool = False
) -> Search:
    if (box.kinds == Side.HELD).all():
        return Search(objective, box, point, max_iterations, keep=keep)
    largest_unthinned = 2 * SMALL if effort.all_samples else _LARGE
    if objective.samples.x.shape[1] <= largest_unthinned:
        return Search(objective, box, point, max_iterations, keep=keep).explore(effort)

    # Search with a few values that stand for each sample, and use all values for the last steps.
    search = Search(objective, box, point, 0)
    for row in search.rows[:, None]:
        one = objective.take(slice(row[0], row[0] + 1))
        thin = replace(one, terms=[thinned(term) for term in one.terms])
        rough = Search(thin, box.take(row), point[row], max_iterations, keep=keep).explore(effort)
        steps = _POLISHING_ITERATIONS if rough.best.end[0] == End.MAXIMUM else 0
        exact = search.compiled.maximise(row, rough.best.point, box.coordinates[:, row], steps)
        search.best.put(row, exact if steps else replace(rough.best, row=row, value=exact.value))
        search.maximum.put(row, replace(rough.maximum, row=row))
        search.iterations[row] = rough.iterations + exact.iterations
        shift = exact.value - rough.best.value
        search.found += [replace(each, row=each.row + row, value=each.value + shift) for each in rough.found]
    return search


def _statuses(search: Search, sides: NDArray, near: NDArray) -> NDArray[np.int8]:
    end, family = search.best.end, search.box.family
    status = np.where((sides == Side.EDGE).any(axis=1), Status.BOUNDARY, Status.CONVERGED).astype(np.int8)
    status[end != End.MAXIMUM] = Status.NO_MAXIMUM
    unsettled = end >= End.MAX_ITERATIONS
    if is_a_users(family) and has_pieces(family):
        # In a piecewise formula, what looks like a ridge or a faint maximum may be a kink.
        unsettled |= near & ((end != End.MAXIMUM) | _is_flat_top(search))
    status[unsettled & (search.singularity == Singularity.NONE)] = Status.NOT_CONVERGED
    status[end == End.UNDEFINED] = Status.FAILED
    return status


def _is_flat_top(search: Search) -> NDArray[np.bool_]:
    """Whether the objective drops within a tiny share of a standard error.

    It does on a flat top between two kinks, whose curvature is mere rounding and whose errors are huge.
    """
    best = search.best
    errors = np.nan_to_num(np.sqrt(best.cov.diagonal(axis1=1, axis2=2)))
    beside = search.compiled.maximise(search.rows, best.point + 1e-5 * errors, search.box.coordinates, 0)
    return ~(beside.value > best.value - 0.01)


def _estimates(box: Box, optima: Optima, status: NDArray[np.int8], iterations: NDArray) -> Estimates:
    """Turn coordinates into parameters, and their covariances by the delta method."""
    slope = by_column(box.family.parameters, "slope", optima.point)
    sides = box.sides(optima.point)
    slope[(sides != Side.INSIDE) | (status > Status.BOUNDARY)[:, None]] = np.nan
    cov = optima.cov * slope[:, :, None] * slope[:, None, :]
    return Estimates(
        box.values_at(optima.point), cov, optima.value, status, iterations, on_edge=sides > Side.HELD
    )


def _evaluate_rounded_parameters(found: Estimates, search: Search) -> None:
    """Report the objective at the parameters as they are stored.

    Next to an end of its domain other than 0, a parameter has fewer digits than its coordinate.
    """
    stored = by_column(search.box.family.parameters, "coordinate", found.params)
    rounded = np.abs(stored - search.best.point) > 1e-9
    rows = np.flatnonzero(rounded @ ~search.compiled.linear)
    found.loglik[rows] = search.compiled.evaluate(rows, stored[rows]).value


def _fail_outside_support(found: Estimates, objective: Objective, box: Box) -> NDArray[np.bool_]:
    """Fail the rows in which no parameters let the support hold the data, and tell which they are."""
    family = box.family
    natural_ends = (np.inf, 0 if family.positive else -np.inf)
    outside = np.zeros(len(found.status), bool)
    for end, formula in enumerate(TracedLaw(family).support()):
        j = box.ends.get(end)
        if j is not None:
            farthest = box.values[end, :, j]
        elif formula.op == "constant" and formula.detail not in natural_ends:
            farthest = np.full(len(outside), formula.detail)
        else:
            continue
        extreme = objective.extremes[end]
        where = "below the largest" if end else "above the smallest"
        for row in np.flatnonzero(farthest < extreme if end else farthest > extreme).tolist():
            if j is None:
                what = "the end of the support"
            elif box.kinds[end, row, j] == Side.HELD:
                what = f"the fixed {family.names()[j]}"
            else:
                what = f"the bound of {family.names()[j]}"
            found.messages[row] = f"{what}, {farthest[row]:g}, is {where} value, {extreme[row]:g}"
            outside[row] = True
    found.status[outside] = Status.FAILED
    found.cause[outside] = Cause.NONE
    return outside
