"""What the end of a search says about a fit that is not a plain maximum."""

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import verdicts
from lifedist.estimators.engine.box import Box, Side
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.surface import Climbs
from lifedist.estimators.records import Estimates, Status
from lifedist.numerics.caching import cached

_SPIKE = "the likelihood is unbounded elsewhere, through a spike at the largest value that is no estimate"


def explain(
    found: Estimates,
    family: type[Law],
    criterion: str,
    box: Box,
    best: Climbs,
    peak: Climbs,
    sides: NDArray,
    poles: NDArray,
) -> None:
    names, messages = family.names(), found.messages
    spiky = (box.kinds[1] == Side.SPIKE).any(axis=1) & (criterion == "likelihood")
    on_edge = found.status == Status.BOUNDARY
    edges = np.where(sides == Side.EDGE, found.params, np.inf)[on_edge].tolist()
    for row, values in zip(np.flatnonzero(on_edge).tolist(), edges, strict=True):
        messages[row] = _on_edge(names, tuple(values))
    for row in np.flatnonzero(spiky & found.used).tolist():
        messages[row] = "; ".join(filter(None, (messages.get(row), _SPIKE)))

    course = np.where(sides >= Side.SPIKE, np.where(best.point > box.coordinates[0], 1, -1), 0)
    moving = np.abs(best.heading) > 0.05 * np.abs(best.heading).max(axis=1, keepdims=True)
    course = np.where(moving & (sides == Side.INSIDE), np.sign(best.heading), course)
    peaks = box.values_at(peak.point)
    for row in np.flatnonzero(~found.used).tolist():
        end = best.end[row]
        if end == End.UNDEFINED:
            held = (sides[row] == Side.HELD).all()
            messages[row] = (
                f"the {criterion} is zero or undefined at {'the fixed values' if held else 'the start'}"
            )
            continue
        if poles[row] >= 0:
            message = verdicts.at_pole(criterion, poles[row])
        elif found.status[row] == Status.NOT_CONVERGED:
            tired = f"still improving after {best.iterations[row]} iterations"
            message = (
                tired if end == End.TIRED else f"the {criterion} is not smooth enough to locate its maximum"
            )
        else:
            message = _on_ridge(family, criterion, tuple(course[row].tolist()), bool(end == End.LEVEL))
        if (sides[row] == Side.LIMIT).any():
            message += ", as far as double precision reaches"
        if (sides[row] == Side.SPIKE).any():
            message += ", towards a spike that is no estimate"
        message += verdicts.reached(criterion, best.height[row])
        if peak.end[row] == End.PEAK and peak.height[row] < best.height[row]:
            message += verdicts.local_maximum(
                criterion, peak.height[row], dict(zip(names, peaks[row], strict=True))
            )
        messages[row] = message


@cached
def _on_edge(names: tuple[str, ...], values: tuple[float, ...]) -> str:
    return verdicts.on_edge(
        {name: value for name, value in zip(names, values, strict=True) if value < np.inf}
    )


@cached
def _on_ridge(family: type[Law], criterion: str, course: tuple[float, ...], level: bool) -> str:
    limits = [(p, sign > 0) for p, sign in zip(family.parameters, course, strict=True) if sign]
    if level or not limits:
        return verdicts.level(criterion, [p.name for p, _ in limits] or family.names())
    return verdicts.on_ridge(criterion, limits)
