"""From the search in each sample to its estimate and its status."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers import wording
from lifedist_engine.optimisers.finite_differences.optimiser import Optimum
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.finite_differences.search import LONG_WAY, SampleSearch
from lifedist_engine.optimisers.finite_differences.starting import choose_start
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds, Cause, End, Estimates, FitOptions, Status
from lifedist_engine.types import Array


class Diagnosis(NamedTuple):
    status: Status
    message: str = ""
    cause: Cause = Cause.NONE


def solve(
    family: type[LawLike],
    objective: Objective,
    likelihood: Objective,
    rows: NDArray[np.intp],
    options: FitOptions,
) -> Estimates:
    """Estimates for the samples in `rows`. Whatever the objective is, the `likelihood` judges the starts."""
    estimates = Estimates.blank(len(rows), len(family.parameters))
    if options.bounds:
        family = _within_bounds(family, options.bounds)
    for i, row in enumerate(rows.tolist()):
        own_options = options.for_row(row)
        try:
            # Trial points stray far enough to overflow, and then simply lose.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                start = choose_start(family, SampleObjective.of(likelihood, row).thinned(), own_options)
                search = SampleSearch(family, SampleObjective.of(objective, row), start, own_options)
                best = search.run()
                status, message, cause = _diagnose(search, best, objective.name)
                params, value, cov, on_edge = _estimate(search, best)
        except Exception as error:  # a user's law can raise anything, and the other rows must go on
            estimates.messages[i] = f"{type(error).__name__}: {error}"
            continue
        estimates.status[i] = status
        estimates.cause[i] = cause
        estimates.iterations[i] = search.iterations
        if message:
            estimates.messages[i] = message
        if status != Status.FAILED:
            estimates.params[i], estimates.loglik[i], estimates.cov[i] = params, value, cov
            estimates.on_edge[i, on_edge] = True
    return estimates


def _within_bounds(family: type[LawLike], bounds: Bounds) -> type[LawLike]:
    """A subclass whose parameters have smaller domains, with the bounds as their closed ends."""
    closed_ends: Any = {(True, True): "both", (True, False): "low", (False, True): "high"}
    parameters = []
    for parameter in family.parameters:
        low, high = bounds.get(parameter.name, (parameter.low, parameter.high))
        closed = closed_ends.get((parameter.allows(low), parameter.allows(high)))
        parameters.append(replace(parameter, low=low, high=high, closed=closed))
    return type(family.__name__, (family,), {"parameters": tuple(parameters)})


def _diagnose(search: SampleSearch, best: Optimum, criterion: wording.Name) -> Diagnosis:
    if best.value == -np.inf:
        return Diagnosis(Status.FAILED, _why_undefined(search, criterion))
    if best.end is End.MAXIMUM:
        return _diagnose_maximum(search, best)
    if best.end is End.KINK:
        return _diagnose_kink(search, best, criterion)

    reached = wording.reached(criterion, best.value)
    side = search.space.pole(best.point)
    if side is not None:
        return Diagnosis(Status.NO_MAXIMUM, wording.at_pole(criterion, side) + reached, Cause.POLE)
    if best.end is End.MAX_ITERATIONS:
        return Diagnosis(Status.NOT_CONVERGED, wording.still_improving(best.iterations) + reached)
    if search.maximum is not None:
        params = dict(zip(search.family.names(), search.space.values_at(search.maximum.point), strict=True))
        reached += wording.local_maximum(criterion, search.maximum.value, params)
    travelled = best.point - search.first_point
    if best.end is End.STUCK and np.abs(travelled).max() < LONG_WAY:
        return Diagnosis(Status.NOT_CONVERGED, wording.not_smooth(criterion) + reached)
    return Diagnosis(Status.NO_MAXIMUM, _describe_ridge(search, best, travelled, criterion) + reached)


def _diagnose_maximum(search: SampleSearch, best: Optimum) -> Diagnosis:
    space = search.space
    _, on_edge = space.onto_edges(best.point)
    # An end of the support at the data's extreme is not on an edge of its own domain.
    on_edge = [i for i in on_edge if i not in space.support_ends.parameters]
    if not on_edge:
        return Diagnosis(Status.CONVERGED)
    values = space.values_at(best.point)
    edges = {search.family.names()[i]: round(values[i], 8) for i in on_edge}
    return Diagnosis(Status.BOUNDARY, wording.on_edge(edges))


def _diagnose_kink(search: SampleSearch, best: Optimum, criterion: wording.Name) -> Diagnosis:
    steps = 1e-6 * np.eye(len(best.point))
    neighbours = search.space.values(best.point + np.vstack([steps, -steps]))
    beside = search.sample.evaluate_raw(search.family, neighbours)
    if np.isposinf(beside).any():
        message = f"the {criterion} is infinite where the density has a pole at a value"
        return Diagnosis(Status.NO_MAXIMUM, message, Cause.UNBOUNDED)
    if np.isnan(beside).any():
        message = "the law's formula has no value just beyond the best point"
        return Diagnosis(Status.NOT_CONVERGED, message + wording.reached(criterion, best.value))
    message = f"the {criterion} is not smooth at its maximum, so there are no standard errors"
    return Diagnosis(Status.CONVERGED, message)


def _why_undefined(search: SampleSearch, criterion: wording.Name) -> str:
    space = search.space
    first, last = search.sample.extremes
    low, high = search.family.unchecked(*space.start).support()
    if not space.support_ends.ends and low > first:
        return f"the support starts at {low:g}, which is above the smallest value, {first:g}"
    if not space.support_ends.ends and high < last:
        return f"the support ends at {high:g}, which is below the largest value, {last:g}"
    where = "the start and all other values tried" if space.free else "the fixed values"
    return wording.undefined(criterion, where)


def _describe_ridge(search: SampleSearch, best: Optimum, travelled: Array, criterion: wording.Name) -> str:
    """Say that the ridge is level, or else where it leads."""
    space, model = search.space, best.model
    flattest = model.axes[:, np.abs(model.curvature).argmin()]
    both_ways = best.point + np.outer([1, -1], flattest) * np.maximum(np.abs(travelled @ flattest), 5)
    if (search.evaluate(both_ways) > best.value - 1e-4).all():
        moving = [i for i, move in zip(space.free, flattest, strict=True) if abs(move) > 0.05]
        return wording.level(criterion, [search.family.names()[i] for i in moving])
    heading = model.flat_part(travelled)
    heading = heading / np.abs(heading).max() if heading.any() else flattest
    change = space.jacobian(best.point) @ heading
    moving = [i for i, move in zip(space.free, heading, strict=True) if abs(move) > 0.02]
    return wording.on_ridge(criterion, [(search.family.parameters[i], change[i] > 0) for i in moving])


def _estimate(search: SampleSearch, best: Optimum) -> tuple[Array, float, Array, list[int]]:
    """The parameters, the objective's value, the covariance if there is one, and the places on an edge."""
    space = search.space
    point, value = best.point, best.value
    cov = np.full((len(space.start), len(space.start)), np.nan)
    on_edge: list[int] = []
    if best.end is End.MAXIMUM and space.free:
        edge_point, on_edge = space.onto_edges(point)
        if on_edge:
            edge_value = search.evaluate(edge_point[None])[0]
            # Rounding can leave a value just outside a support that ends exactly at it.
            if np.isfinite(edge_value):
                point, value = edge_point, edge_value
        jacobian = space.jacobian(point)
        inside = [i for i in space.free if i not in on_edge]
        block = np.ix_(inside, inside)
        cov[block] = (jacobian @ best.model.covariance() @ jacobian.T)[block]
    return space.values_at(point), value, cov, on_edge
