"""From a criterion for a batch of samples to estimates with their statuses."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike, is_a_users
from lifedist_engine.formulas.tracing import TracedLaw, has_pieces
from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.coordinates import by_column
from lifedist_engine.optimisers.newton.explanations import course, explain
from lifedist_engine.optimisers.newton.optimiser import FAR, End
from lifedist_engine.optimisers.newton.search import THOROUGH, Effort, Search
from lifedist_engine.optimisers.newton.singularities import Singularity
from lifedist_engine.optimisers.newton.surface import Optima
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Estimates, Status
from lifedist_engine.optimisers.thinning import SMALL, thinned
from lifedist_engine.types import Array

_POLISHING_ITERATIONS = 30
# From this sample size on, even a search without scattered starts is faster on a thinned sample.
_LARGE = 50_000


@np.errstate(all="ignore")
def solve(
    objective: Objective,
    box: Box,
    start: Array,
    effort: Effort | None,
    max_iterations: int,
    centre: Array | None = None,
) -> tuple[Estimates, NDArray[np.intp]]:
    """The estimates, and the rows in which derivatives were of no help.

    `start` has a row of parameter values for each sample. Without an `effort`, no other start is tried.
    """
    family, point = box.family, box.point_inside(start, objective)
    if effort:
        search = _explore(objective, box, point, effort, max_iterations)
    else:
        centre = None if centre is None else by_column(family.parameters, "coordinate", centre)
        search = Search(objective, box, point, max_iterations, centre)
    best, sides, singular = search.best, box.sides(search.best.point), search.singularities(search.best)
    status = np.where((sides == Side.EDGE).any(axis=1), Status.BOUNDARY, Status.CONVERGED).astype(np.int8)
    status[best.end != End.MAXIMUM] = Status.NO_MAXIMUM

    # Near its start a run that stops short has met a kink or a wall; far away, the end of the digits.
    near = ~search.is_far(best, FAR)
    unsettled = best.end >= End.MAX_ITERATIONS
    if is_a_users(family) and has_pieces(family):
        unsettled |= near & ((best.end != End.MAXIMUM) | _is_flat_top(search))
    status[unsettled & (singular == Singularity.NONE)] = Status.NOT_CONVERGED
    status[best.end == End.UNDEFINED] = Status.FAILED

    found = _estimates(box, best, status, search.iterations)
    # Next to an end of its domain other than 0, a parameter has fewer digits than its coordinate.
    stored = by_column(family.parameters, "coordinate", found.params)
    rows = np.flatnonzero((np.abs(stored - best.point) > 1e-9) @ ~search.surface.linear)
    found.loglik[rows] = search.surface.maximise(rows, stored[rows], np.stack([stored[rows]] * 2), 0).value
    explain(found, objective.name, search, singular)
    failed = status == Status.FAILED
    found.params[failed], found.loglik[failed] = np.nan, np.nan
    hopeless = _outside_fixed_support(found, family, objective, box) | (sides == Side.HELD).all(axis=1)
    return found, np.flatnonzero(
        (status > Status.NO_MAXIMUM) & near & (best.end != End.MAX_ITERATIONS) & ~hopeless
    )


@np.errstate(all="ignore")
def optima_above(
    objective: Objective, box: Box, start: Array, floors: Array
) -> tuple[NDArray[np.intp], Estimates]:
    """Every maximum that lies above its sample's floor, and a point on every such ridge, with their rows."""
    effort = THOROUGH._replace(margin=THOROUGH.depth)
    search = _explore(objective, box, box.point_inside(start, objective), effort, 500, keep=True)
    ends = Optima.joined(search.found)
    ends = ends.take(np.flatnonzero((ends.value > floors[ends.row]) & (ends.end != End.UNDEFINED)))
    ends = ends.take(np.flatnonzero(search.singularities(ends) == Singularity.NONE))
    ends = ends.take(np.argsort(ends.value, kind="stable"))
    # Maxima are told apart by where they lie, and ridges by where they lead.
    is_maximum, directions = ends.end == End.MAXIMUM, course(box.take(ends.row), search.start[ends.row], ends)
    places = np.where(is_maximum[:, None], np.round(10 * ends.point / ends.unit), directions / 2)
    ends = ends.take(np.unique(np.column_stack([ends.row, places]), axis=0, return_index=True)[1])
    status = np.where(ends.end == End.MAXIMUM, Status.CONVERGED, Status.NO_MAXIMUM).astype(np.int8)
    return ends.row, _estimates(box.take(ends.row), ends, status, ends.iterations)


def _is_flat_top(search: Search) -> NDArray[np.bool_]:
    """Between two kinks the curvature is mere rounding, and a sliver of a standard error is a long way."""
    best, box = search.best, search.box.coordinates
    errors = np.nan_to_num(np.sqrt(best.cov.diagonal(axis1=1, axis2=2)))
    beside = search.surface.maximise(search.rows, best.point + 1e-5 * errors, box, 0).value
    return ~(beside > best.value - 0.01)


def _estimates(box: Box, optima: Optima, status: NDArray[np.int8], iterations: NDArray) -> Estimates:
    slope = by_column(box.family.parameters, "slope", optima.point)
    slope[(box.sides(optima.point) != Side.INSIDE) | (status > Status.BOUNDARY)[:, None]] = np.nan
    cov = optima.cov * slope[:, :, None] * slope[:, None, :]
    return Estimates(box.values_at(optima.point), cov, optima.value, status, iterations)


def _explore(
    objective: Objective,
    box: Box,
    point: Array,
    effort: Effort,
    max_iterations: int,
    keep: bool = False,
) -> Search:
    if (box.kinds == Side.HELD).all():
        return Search(objective, box, point, max_iterations, keep=keep)
    if objective.samples.x.shape[1] <= (2 * SMALL if effort.all_samples else _LARGE):
        return Search(objective, box, point, max_iterations, keep=keep).explore(effort)

    # Look around with a few values that stand for each sample, and use all for the last steps.
    search = Search(objective, box, point, 0)
    for row in search.rows[:, None]:
        one = objective.take(slice(row[0], row[0] + 1))
        thin = replace(one, terms=[thinned(term) for term in one.terms])
        rough = Search(thin, box.take(row), point[row], max_iterations, keep=keep).explore(effort)
        steps = _POLISHING_ITERATIONS if rough.best.end[0] == End.MAXIMUM else 0
        exact = search.surface.maximise(row, rough.best.point, box.coordinates[:, row], steps)
        search.best.put(row, exact if steps else replace(rough.best, row=row, value=exact.value))
        search.maximum.put(row, replace(rough.maximum, row=row))
        search.iterations[row] = rough.iterations + exact.iterations
        shift = exact.value - rough.best.value
        search.found += [replace(each, row=each.row + row, value=each.value + shift) for each in rough.found]
    return search


def _outside_fixed_support(
    found: Estimates, family: type[LawLike], objective: Objective, box: Box
) -> NDArray:
    """Say so where no values of the parameters let the support hold the data; no criterion fits those."""
    outside = np.zeros(len(found.status), bool)
    for end, formula in enumerate(TracedLaw(family).support()):
        if (j := box.ends.get(end)) is not None:
            farthest = box.values[end, :, j]
        elif formula.op == "constant" and formula.detail not in (np.inf, 0 if family.positive else -np.inf):
            farthest = np.full(len(outside), formula.detail)
        else:
            continue
        extreme = objective.extremes[end]
        for row in np.flatnonzero(farthest < extreme if end else farthest > extreme).tolist():
            what = "the end of the support"
            if j is not None:
                held = box.kinds[end, row, j] == Side.HELD
                what = f"{'the fixed' if held else 'the bound of'} {family.names()[j]}"
            where = "below the largest" if end else "above the smallest"
            found.messages[row] = f"{what}, {farthest[row]:g}, is {where} value, {extreme[row]:g}"
            found.status[row], found.params[row], found.loglik[row] = Status.FAILED, np.nan, np.nan
            outside[row] = True
    return outside
