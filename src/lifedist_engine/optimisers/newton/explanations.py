"""The message and the cause of each fit that is not a plain maximum."""

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers import wording
from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.compiled import Optima
from lifedist_engine.optimisers.newton.search import Search
from lifedist_engine.optimisers.newton.singularities import Singularity
from lifedist_engine.optimisers.records import Cause, End, Estimates, Status
from lifedist_engine.types import Array, cached

_SPIKE = "the likelihood is unbounded elsewhere, through a spike at the largest value that is no estimate"


def explain(found: Estimates, search: Search, sides: NDArray) -> None:
    """Give a message, and its cause, to every fit that is not plainly `converged`."""
    _note_edges(found, search.box, sides)
    if search.objective.name.is_likelihood:
        _note_spikes_elsewhere(found, search.box)
    _explain_missing_estimates(found, search, sides)


def directions(box: Box, start: Array, optima: Optima) -> NDArray:
    """For each parameter, 1 or -1 if it was heading for its upper or its lower end, and otherwise 0."""
    sides = box.sides(optima.point)
    at_limit = np.where(sides >= Side.SPIKE, np.where(optima.point > box.coordinates[0], 1, -1), 0)
    speed = np.abs(optima.heading)
    moving = (speed > 0.05 * speed.max(axis=1, keepdims=True, initial=0)) & (sides == Side.INSIDE)
    # A run that has turned back towards the start is on a plateau, and heads for no limit.
    moving &= (optima.heading * (optima.point - start) > 0) | (optima.end == End.LEVEL)[:, None]
    return np.where(moving, np.sign(optima.heading), at_limit)


def _note_edges(found: Estimates, box: Box, sides: NDArray) -> None:
    names = box.family.names()
    rows = np.flatnonzero(found.status == Status.BOUNDARY)
    edges = np.where(sides == Side.EDGE, found.params, np.inf)[rows]
    for row, values in zip(rows.tolist(), edges.tolist(), strict=True):
        found.messages[row] = _on_edge(names, tuple(values))


def _note_spikes_elsewhere(found: Estimates, box: Box) -> None:
    rows = np.flatnonzero((box.kinds[1] == Side.SPIKE).any(axis=1) & found.used)
    found.cause[rows] = Cause.UNBOUNDED
    for row in rows.tolist():
        found.messages[row] = f"{found.messages[row]}; {_SPIKE}" if row in found.messages else _SPIKE


def _explain_missing_estimates(found: Estimates, search: Search, sides: NDArray) -> None:
    best, maximum = search.best, search.maximum
    singular, criterion = search.singularity, search.objective.name
    rows = np.flatnonzero(~found.used)
    box = search.box.take(rows)
    all_ways = directions(box, search.start[rows], best.take(rows)).tolist()
    local_maxima = box.values_at(maximum.point[rows])
    for row, ways, local_maximum in zip(rows.tolist(), all_ways, local_maxima, strict=True):
        end = best.end[row]
        if end == End.UNDEFINED:
            where = "the fixed values" if (sides[row] == Side.HELD).all() else "the start"
            found.messages[row] = wording.undefined(criterion, where)
            continue

        cause = Cause.NONE
        if singular[row] in (Singularity.LOWER_POLE, Singularity.UPPER_POLE):
            message = wording.at_pole(criterion, singular[row])
            cause = Cause.POLE
        elif singular[row] == Singularity.SPIKE and not any(ways):
            # Rounding has stopped the run on its way to the spike, so it has no heading.
            travelled = np.sign(best.point[row] - search.start[row]) * (sides[row] == Side.INSIDE)
            message = _on_ridge(box.family, criterion, tuple(travelled), False)
        elif found.status[row] == Status.NO_MAXIMUM:
            message = _on_ridge(box.family, criterion, tuple(ways), bool(end == End.LEVEL))
        elif end == End.MAX_ITERATIONS:
            message = wording.still_improving(best.iterations[row])
        else:
            message = wording.not_smooth(criterion)

        if singular[row] == Singularity.SPIKE:
            message += ", towards a spike that is no estimate"
            cause |= Cause.UNBOUNDED
        elif end == End.LIMIT or (sides[row] == Side.LIMIT).any():
            message += f", {wording.OUT_OF_DIGITS}"
            cause |= Cause.OUT_OF_DIGITS
        message += wording.reached(criterion, best.value[row])
        if maximum.end[row] == End.MAXIMUM and maximum.value[row] < best.value[row]:
            params = dict(zip(box.family.names(), local_maximum, strict=True))
            message += wording.local_maximum(criterion, maximum.value[row], params)
        found.messages[row] = message
        found.cause[row] = cause


@cached
def _on_edge(names: tuple[str, ...], values: tuple[float, ...]) -> str:
    """An infinite value stands for a parameter that is on no edge."""
    return wording.on_edge({name: value for name, value in zip(names, values, strict=True) if value < np.inf})


@cached
def _on_ridge(family: type[LawLike], criterion: wording.Name, ways: tuple[float, ...], level: bool) -> str:
    limits = [(p, way > 0) for p, way in zip(family.parameters, ways, strict=True) if way]
    if level or not limits:
        return wording.level(criterion, [p.name for p, _ in limits] or family.names())
    return wording.on_ridge(criterion, limits)
