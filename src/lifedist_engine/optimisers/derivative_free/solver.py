"""From the search in each sample to its estimate and its status."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike, Nesting
from lifedist_engine.optimisers import wording
from lifedist_engine.optimisers.derivative_free.ascent import Climb, End
from lifedist_engine.optimisers.derivative_free.observed import Observed, raw_heights
from lifedist_engine.optimisers.derivative_free.search import LONG_WAY, Search
from lifedist_engine.optimisers.derivative_free.starting import starting_values
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds, Estimates, Status
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


def solve(
    family: type[LawLike],
    objective: Objective,
    likelihood: Objective,
    nestings: Callable[[Any], list[Nesting]],
    rows: NDArray[np.intp],
    fixed: Mapping[str, float | Array],
    thorough: bool,
    start: Mapping[str, float | Array],
    max_iterations: int,
    bounds: Bounds,
) -> Estimates:
    """Estimates for the samples that `rows` names.

    Starts are judged by the `likelihood`, whatever the objective is. `nestings` gives a family's sub-models.
    """
    estimates = Estimates.blank(len(rows), len(family.parameters))
    bounded = [i for i, name in enumerate(family.names()) if name in bounds]
    narrowed = tuple(_narrowed(p, bounds) for p in family.parameters)
    law: Any = type(family.__name__, (family,), {"parameters": narrowed}) if bounds else family
    for i, row in enumerate(rows.tolist()):
        held, given = ({k: float(v[row] if np.ndim(v) else v) for k, v in m.items()} for m in (fixed, start))  # type: ignore[index]
        try:
            # Trial points stray far enough to overflow, and then simply lose.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                home = starting_values(law, Observed.of(likelihood, row).thinned(), held, given)
                finder = Search(
                    law, Observed.of(objective, row), held, thorough, max_iterations, home, nestings, bounded
                )
                best = finder.best(explore=thorough or not start)
                status, message = _verdict(finder, best, objective.name)
                values, height, cov = _estimate(finder, best)
        except Exception as error:  # a user's law can raise anything, and the other rows must go on
            estimates.messages[i] = f"{type(error).__name__}: {error}"
            continue
        if message:
            estimates.messages[i] = message
        if status != Status.FAILED:
            estimates.params[i], estimates.loglik[i], estimates.cov[i] = values, height, cov
        estimates.status[i], estimates.iterations[i] = status, finder.iterations
    return estimates


def _narrowed(parameter: Parameter, bounds: Bounds) -> Parameter:
    """Bounds are closed edges of a smaller domain."""
    low, high = bounds.get(parameter.name, (parameter.low, parameter.high))
    has_low, has_high = parameter.allows(low), parameter.allows(high)
    closed: Any = "both" if has_low and has_high else "low" if has_low else "high" if has_high else None
    return replace(parameter, low=low, high=high, closed=closed)


def _verdict(finder: Search, best: Climb, criterion: str) -> tuple[Status, str]:
    space, names = finder.space, finder.family.names()
    values, reached = space.values(best.point[None])[0], wording.reached(criterion, best.height)
    if best.height == -np.inf:
        return Status.FAILED, _impossible(finder, criterion)
    if best.end is End.CORNER:
        steps = 1e-6 * np.eye(len(best.point))
        beside = raw_heights(
            finder.family, finder.observed, space.values(best.point + np.vstack([steps, -steps]))
        )
        if np.isposinf(beside).any():
            return Status.NO_MAXIMUM, f"the {criterion} is infinite where the density has a pole at a value"
        if np.isnan(beside).any():
            return Status.NOT_CONVERGED, f"the law's formula has no value just beyond the best point{reached}"
        return (
            Status.CONVERGED,
            f"the {criterion} is not smooth at its maximum, so there are no standard errors",
        )
    if best.end is not End.PEAK and (side := space.pole(best.point)) is not None:
        return Status.NO_MAXIMUM, wording.at_pole(criterion, side) + reached
    if best.end is End.PEAK:
        # An end of the support at the data's extreme is not on an edge of its own domain.
        edges = [i for i in space.onto_folds(best.point)[1] if i not in space.support_ends.parameters]
        at = {names[i]: round(values[i], 8) for i in edges}
        return (Status.BOUNDARY, wording.on_edge(at)) if edges else (Status.CONVERGED, "")
    if best.end is End.TIRED:
        return Status.NOT_CONVERGED, f"still improving after {best.iterations} iterations{reached}"
    if finder.peak is not None:
        local = dict(zip(names, space.values(finder.peak.point[None])[0], strict=True))
        reached += wording.local_maximum(criterion, finder.peak.height, local)
    travelled = best.point - space.point(space.home)
    if best.end is End.STUCK and np.abs(travelled).max() < LONG_WAY:
        return Status.NOT_CONVERGED, f"the {criterion} is not smooth enough to locate its maximum{reached}"
    return Status.NO_MAXIMUM, _ridge(finder, best, travelled, criterion) + reached


def _impossible(finder: Search, criterion: str) -> str:
    (first, last), space = finder.observed.extremes, finder.space
    low, high = finder.family.unchecked(*space.home).support()
    if not space.support_ends.ends and low > first:
        return f"the support starts at {low:g}, which is above the smallest value, {first:g}"
    if not space.support_ends.ends and high < last:
        return f"the support ends at {high:g}, which is below the largest value, {last:g}"
    where = "the start and all other values tried" if space.free else "the fixed values"
    return f"the {criterion} is zero or undefined at {where}"


def _ridge(finder: Search, best: Climb, travelled: Array, criterion: str) -> str:
    """The course of the ridge that a climb ended on, in words."""
    space, shape = finder.space, best.shape
    flattest = shape.axes[:, np.abs(shape.curvature).argmin()]
    both_ways = best.point + np.outer([1, -1], flattest) * np.maximum(np.abs(travelled @ flattest), 5)
    if (finder.surface(both_ways) > best.height - 1e-4).all():
        names = [finder.family.names()[i] for i, v in zip(space.free, flattest, strict=True) if abs(v) > 0.05]
        return wording.level(criterion, names)
    heading = shape.flat_part(travelled) if best.stretch is None else best.stretch
    heading = heading / np.abs(heading).max() if heading.any() else flattest
    change = space.jacobian(best.point) @ heading
    moving = [i for i, move in zip(space.free, heading, strict=True) if abs(move) > 0.02]
    return wording.on_ridge(criterion, [(finder.family.parameters[i], change[i] > 0) for i in moving])


def _estimate(finder: Search, best: Climb) -> tuple[Array, float, Array]:
    """The parameters, their height, and the inverse observed information where there is one."""
    space, point, height = finder.space, best.point, best.height
    cov = np.full((len(space.home),) * 2, np.nan)
    if best.end is End.PEAK and space.free:
        on_edge, folded = space.onto_folds(point)
        # Rounding can leave a value just outside a support that ends exactly at it.
        if folded and np.isfinite(edge_height := finder.surface(on_edge[None])[0]):
            point, height = on_edge, edge_height
        jacobian = space.jacobian(point)
        regular = np.ix_(*[[i for i in space.free if i not in folded]] * 2)
        cov[regular] = (jacobian @ best.shape.covariance() @ jacobian.T)[regular]
    return space.values(point[None])[0], height, cov
