"""What the end of a search says about a fit that is not a plain maximum."""

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers import wording
from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.optimiser import End
from lifedist_engine.optimisers.newton.search import Search
from lifedist_engine.optimisers.newton.singularities import Singularity
from lifedist_engine.optimisers.newton.surface import Optima
from lifedist_engine.optimisers.records import Estimates, Status
from lifedist_engine.types import Array, cached

_SPIKE = "the likelihood is unbounded elsewhere, through a spike at the largest value that is no estimate"


def course(box: Box, start: Array, optima: Optima) -> NDArray:
    """For each parameter, 1 or -1 if it was heading for its upper or its lower end, and otherwise 0."""
    sides, speed = box.sides(optima.point), np.abs(optima.heading)
    at_limit = np.where(sides >= Side.SPIKE, np.where(optima.point > box.coordinates[0], 1, -1), 0)
    moving = (speed > 0.05 * speed.max(axis=1, keepdims=True, initial=0)) & (sides == Side.INSIDE)
    # A run that has turned back towards the start is on a plateau, and heads for no limit.
    moving &= (optima.heading * (optima.point - start) > 0) | (optima.end == End.LEVEL)[:, None]
    return np.where(moving, np.sign(optima.heading), at_limit)


def explain(found: Estimates, criterion: str, search: Search, singular: NDArray) -> None:
    """Give a message to every fit that is not plainly `converged`."""
    box, best, maximum = search.box, search.best, search.maximum
    names, messages, sides = box.family.names(), found.messages, box.sides(best.point)
    spiky = (box.kinds[1] == Side.SPIKE).any(axis=1) & (criterion == "likelihood")
    on_edge = found.status == Status.BOUNDARY
    edges = np.where(sides == Side.EDGE, found.params, np.inf)[on_edge].tolist()
    for row, values in zip(np.flatnonzero(on_edge).tolist(), edges, strict=True):
        messages[row] = _on_edge(names, tuple(values))
    for row in np.flatnonzero(spiky & found.used).tolist():
        messages[row] = "; ".join(filter(None, (messages.get(row), _SPIKE)))

    rows = np.flatnonzero(~found.used)
    own_box = box.take(rows)
    courses = course(own_box, search.start[rows], best.take(rows)).tolist()
    maxima = own_box.values_at(maximum.point[rows])
    for row, directions, local in zip(rows.tolist(), courses, maxima, strict=True):
        end = best.end[row]
        if end == End.UNDEFINED:
            where = "the fixed values" if (sides[row] == Side.HELD).all() else "the start"
            messages[row] = f"the {criterion} is zero or undefined at {where}"
            continue
        if singular[row] in (Singularity.LOWER_POLE, Singularity.UPPER_POLE):
            message = wording.at_pole(criterion, singular[row])
        elif found.status[row] == Status.NO_MAXIMUM:
            message = _on_ridge(box.family, criterion, tuple(directions), bool(end == End.LEVEL))
        elif end == End.MAX_ITERATIONS:
            message = f"still improving after {best.iterations[row]} iterations"
        else:
            message = f"the {criterion} is not smooth enough to locate its maximum"
        if singular[row] == Singularity.SPIKE:
            message += ", towards a spike that is no estimate"
        elif end == End.LIMIT or (sides[row] == Side.LIMIT).any():
            message += f", {wording.OUT_OF_DIGITS}"
        message += wording.reached(criterion, best.value[row])
        if maximum.end[row] == End.MAXIMUM and maximum.value[row] < best.value[row]:
            message += wording.local_maximum(
                criterion, maximum.value[row], dict(zip(names, local, strict=True))
            )
        messages[row] = message


@cached
def _on_edge(names: tuple[str, ...], values: tuple[float, ...]) -> str:
    return wording.on_edge({name: value for name, value in zip(names, values, strict=True) if value < np.inf})


@cached
def _on_ridge(family: type[LawLike], criterion: str, course: tuple[float, ...], level: bool) -> str:
    limits = [(p, sign > 0) for p, sign in zip(family.parameters, course, strict=True) if sign]
    if level or not limits:
        return wording.level(criterion, [p.name for p, _ in limits] or family.names())
    return wording.on_ridge(criterion, limits)
