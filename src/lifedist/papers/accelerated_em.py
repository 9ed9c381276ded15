"""Accelerated EM for laws with two positive parameters and a p in (0, 1].

By Louis's identity the observed information is the complete-data information less the missing one, so an EM
step divided by EM's own rate of convergence is a Newton step. A step that would lower the likelihood is
halved until it does not. Points are logarithms of the parameters, with ln p last.
"""

import math
from collections.abc import Callable
from typing import Any

from lifedist_engine.compiler.jit import inline
from lifedist_engine.optimisers.records import Status

Point = tuple[float, float, float]
Free = tuple[bool, bool, bool]
# The upper triangle of the Hessian, by rows.
Hessian = tuple[float, float, float, float, float, float]
Evaluation = tuple[float, Point, Hessian]
# The lowest and the highest point, and whether the lowest ln p is a mere cut-off of the search.
Box = tuple[Point, Point, bool]

# Twice the gain that the next step promises. That step is still taken, which squares the error once more.
_DONE = 1e-9
_LONGEST_STEP = 2.0
# A step in ln p this long that gains nothing means that the likelihood is levelling off towards p = 0.
_LEVELLING = -0.1
UNBOUNDED = ((-math.inf, -math.inf, -math.inf), (math.inf, math.inf, 0.0), True)


@inline
def _clip(value: float, low: float, high: float) -> float:
    """A step to a bound lands on it, whatever the rounding."""
    return low if value < low + 1e-12 else high if value > high - 1e-12 else value


@inline
def _moved(point: Point, step: Point, length: float, box: Box) -> Point:
    low, high, _ = box
    return (
        _clip(point[0] + length * step[0], low[0], high[0]),
        _clip(point[1] + length * step[1], low[1], high[1]),
        _clip(point[2] + length * step[2], low[2], high[2]),
    )


@inline
def rescaled(box: Box, units: Point) -> Box:
    """The box for rescaled data, whose parameters `units` turns into the true ones."""
    low, high, cut_off = box
    a, b = math.log(units[0]), math.log(units[1])
    return (low[0] - a, low[1] - b, low[2]), (high[0] - a, high[1] - b, high[2]), cut_off


@inline
def inside(point: Point, box: Box, free: Free) -> Free:
    """The free parameters that are not on a bound."""
    low, high, _ = box
    return (
        free[0] and low[0] < point[0] < high[0],
        free[1] and low[1] < point[1] < high[1],
        free[2] and low[2] < point[2] < high[2],
    )


@inline
def _unblocked(point: Point, gradient: Point, box: Box, free: Free) -> Free:
    """Those that the gradient does not press against a bound. `_step` minds the bounds of p itself."""
    low, high, _ = box
    return (
        free[0] and point[0] != (high[0] if gradient[0] > 0 else low[0]),
        free[1] and point[1] != (high[1] if gradient[1] > 0 else low[1]),
        free[2],
    )


@inline
def restricted(gradient: Point, hessian: Hessian, free: Free) -> tuple[Point, Hessian]:
    """Derivatives under which the parameters that are not free stay where they are."""
    aa, ab, ap, bb, bp, pp = hessian
    a, b, p = free
    return (
        (gradient[0] if a else 0.0, gradient[1] if b else 0.0, gradient[2] if p else 0.0),
        (
            aa if a else -1.0,
            ab if a and b else 0.0,
            ap if a and p else 0.0,
            bb if b else -1.0,
            bp if b and p else 0.0,
            pp if p else -1.0,
        ),
    )


@inline
def _step(log_p: float, gradient: Point, hessian: Hessian, box: Box) -> Point:
    """An uphill step: along the profile likelihood in ln p, with the other two parameters following."""
    ga, gb, gp = gradient
    aa, ab, ap, bb, bp, pp = hessian
    if not (aa < 0 and aa * bb > ab * ab):
        # Far from a maximum: shift the eigenvalues until the larger one has changed its sign.
        shift = aa + bb + math.sqrt((aa - bb) ** 2 + 4 * ab * ab) + 1e-9 * (1 + abs(aa) + abs(bb))
        aa, bb = aa - shift, bb - shift
    inverse = 1 / (aa * bb - ab * ab)
    own_a, own_b = (ab * gb - bb * ga) * inverse, (ab * ga - aa * gb) * inverse
    follow_a, follow_b = (ab * bp - bb * ap) * inverse, (ab * ap - aa * bp) * inverse
    slope = gp + ap * own_a + bp * own_b
    curvature = -pp - ap * follow_a - bp * follow_b
    reach = max(1.0, -0.5 * log_p)
    dp = slope / curvature if abs(slope) < reach * curvature else math.copysign(reach, slope)
    dp = min(max(dp, min(box[0][2] - log_p, 0.0)), box[1][2] - log_p)
    return own_a + follow_a * dp, own_b + follow_b * dp, dp


def climber(evaluate: Any) -> Callable[..., tuple[Point, Evaluation, int, int]]:
    """The compiled ascent of `evaluate(data, point)`, which gives a value, its gradient and its Hessian."""

    def climb(
        data: Any, point: Point, free: Free, box: Box, max_iterations: int
    ) -> tuple[Point, Evaluation, int, int]:
        step, length = (0.0, 0.0, 0.0), 1.0
        trial = _moved(point, step, length, box)
        best = (-math.inf, step, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        iterations = 0
        while True:
            found = evaluate(data, trial)
            rounding = 1e-13 * (abs(best[0]) + data[-1])
            if found[0] >= best[0] - rounding and math.isfinite(found[0] + found[2][0] + found[2][3]):
                point, best = trial, found
                gradient, hessian = restricted(best[1], best[2], _unblocked(point, best[1], box, free))
                step = _step(point[2], gradient, hessian, box)
                gain = gradient[0] * step[0] + gradient[1] * step[1] + gradient[2] * step[2]
                if abs(gain) < _DONE and (abs(step[2]) < 1e-3 or (box[2] and step[2] < _LEVELLING)):
                    break
                if iterations == max_iterations:
                    return point, best, Status.NOT_CONVERGED.value, iterations
                iterations += 1
                length = min(1.0, _LONGEST_STEP / max(abs(step[0]), abs(step[1])))
            else:
                length *= 0.5
                if iterations == 0 or not length > 1e-30:
                    return point, best, Status.FAILED.value, iterations
            trial = _moved(point, step, length, box)
        if free[2] and box[2] and (step[2] < _LEVELLING or point[2] <= box[0][2] + 1e-9):
            return point, best, Status.NO_MAXIMUM.value, iterations
        point = _moved(point, step, 1.0, box)
        status = Status.CONVERGED.value if inside(point, box, free) == free else Status.BOUNDARY.value
        return point, (best[0] + gain / 2, best[1], best[2]), status, iterations + 1

    # Cached kernels are linked by name, so each ascent needs its own.
    climb.__qualname__ = f"climb_{evaluate.__module__.rpartition('.')[2]}{evaluate.__name__}"
    return inline(climb)
