"""Accelerated EM: Newton's method for laws with two positive parameters, a and b, and a p in (0, 1].

This method is ours, and is in neither the GEL nor the BRG paper. The observed information is the
complete-data information less the missing information (Louis 1982), so an EM step that is corrected for EM's
rate of convergence is a Newton step. We take that step directly, in (ln a, ln b, ln p):

1. Evaluate the log-likelihood, its gradient g and its Hessian H.
2. Solve H·step = -g for the free parameters. Keep the step uphill, of moderate length and within the bounds.
3. Halve the step for as long as it lowers the likelihood.
4. Stop when g·step is negligible, or when the likelihood levels off towards p = 0.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from lifedist_engine.compiler.jit import inline
from lifedist_engine.optimisers.records import Status
from lifedist_engine.types import Array


class Triple(NamedTuple):
    """A number for each parameter. Points, steps and gradients are all in (ln a, ln b, ln p)."""

    a: float
    b: float
    p: float


class FreeFlags(NamedTuple):
    """Whether each parameter may change."""

    a: bool
    b: bool
    p: bool


class UpperHessian(NamedTuple):
    """The upper triangle of a Hessian, by rows."""

    aa: float
    ab: float
    ap: float
    bb: float
    bp: float
    pp: float


class LocalQuadratic(NamedTuple):
    """The value and the derivatives of an objective at one point."""

    value: float
    gradient: Triple
    hessian: UpperHessian


class LogBounds(NamedTuple):
    """The lowest and the highest point. If `is_cut_off`, `low.p` is no bound but the end of the search."""

    low: Triple
    high: Triple
    is_cut_off: bool


class ScaledSample(NamedTuple):
    """A workspace that holds one rescaled sample of `n` observations with `dimension` coordinates."""

    work: Array
    n: int
    dimension: int


class EMResult(NamedTuple):
    """Where an iteration ended, with the value of a `Status`."""

    point: Triple
    objective: LocalQuadratic
    status: int
    iterations: int


UNBOUNDED = LogBounds(Triple(-math.inf, -math.inf, -math.inf), Triple(math.inf, math.inf, 0.0), True)
# The tolerance for g·step, which is twice the predicted gain. That step is still taken, to square the error.
_TOLERANCE = 1e-9
_LONGEST_STEP = 2.0
# If a step in ln p is below this and gains nothing, the likelihood is levelling off towards p = 0.
_LEVELLING_STEP = -0.1


def newton_maximiser(evaluate: Any) -> Callable[..., EMResult]:
    """Compile Newton's method for `evaluate(sample, point)`, which returns a `LocalQuadratic`."""

    def maximise(
        sample: ScaledSample, point: Triple, free: FreeFlags, bounds: LogBounds, max_iterations: int
    ) -> EMResult:
        # The start is tried as a step of zero, so that the large `evaluate` is inlined only once.
        zero = Triple(0.0, 0.0, 0.0)
        best = LocalQuadratic(-math.inf, zero, UpperHessian(0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        step = zero
        length = 1.0
        iterations = 0
        while True:
            trial = _take_step(point, step, length, bounds)
            found = evaluate(sample, trial)
            if not _is_no_worse(found, best, sample.n):
                length *= 0.5
                if iterations == 0 or not length > 1e-30:
                    return EMResult(point, best, Status.FAILED.value, iterations)
                continue
            point = trial
            best = found
            gradient, hessian = restrict(best, _free_to_move(point, best.gradient, free, bounds))
            step = _newton_step(point.p, gradient, hessian, bounds)
            gain = gradient.a * step.a + gradient.b * step.b + gradient.p * step.p
            if _has_converged(step, gain, bounds):
                break
            if iterations == max_iterations:
                return EMResult(point, best, Status.NOT_CONVERGED.value, iterations)
            iterations += 1
            length = min(1.0, _LONGEST_STEP / max(abs(step.a), abs(step.b)))

        if free.p and _tends_to_p_zero(point, step, bounds):
            return EMResult(point, best, Status.NO_MAXIMUM.value, iterations)
        point = _take_step(point, step, 1.0, bounds)
        best = LocalQuadratic(best.value + gain / 2, best.gradient, best.hessian)
        status = Status.CONVERGED.value if interior(point, free, bounds) == free else Status.BOUNDARY.value
        return EMResult(point, best, status, iterations + 1)

    # Cached kernels are linked by name, so each objective's maximiser needs a name of its own.
    maximise.__qualname__ = f"maximise_{evaluate.__module__.replace('.', '_')}_{evaluate.__name__}"
    return inline(maximise)


@inline
def _is_no_worse(found: LocalQuadratic, best: LocalQuadratic, n: int) -> bool:
    """Whether a trial is finite and, apart from rounding, at least as high as the best point."""
    rounding = 1e-13 * (abs(best.value) + n)
    is_finite = math.isfinite(found.value + found.hessian.aa + found.hessian.bb)
    return found.value >= best.value - rounding and is_finite


@inline
def _has_converged(step: Triple, gain: float, bounds: LogBounds) -> bool:
    """Whether nothing is left to gain, either at a maximum or on the way to p = 0."""
    is_levelling_off = bounds.is_cut_off and step.p < _LEVELLING_STEP
    return abs(gain) < _TOLERANCE and (abs(step.p) < 1e-3 or is_levelling_off)


@inline
def _tends_to_p_zero(point: Triple, step: Triple, bounds: LogBounds) -> bool:
    return bounds.is_cut_off and (step.p < _LEVELLING_STEP or point.p <= bounds.low.p + 1e-9)


@inline
def _newton_step(log_p: float, gradient: Triple, hessian: UpperHessian, bounds: LogBounds) -> Triple:
    """An uphill step along the profile likelihood in ln p, with a and b following."""
    aa, ab, ap, bb, bp, pp = hessian
    if not (aa < 0 and aa * bb > ab * ab):
        # Far from a maximum: shift the eigenvalues until the larger one has changed its sign.
        shift = aa + bb + math.sqrt((aa - bb) ** 2 + 4 * ab * ab) + 1e-9 * (1 + abs(aa) + abs(bb))
        aa -= shift
        bb -= shift
    inverse = 1 / (aa * bb - ab * ab)
    # The Newton step with p held, and its derivative in ln p.
    da = (ab * gradient.b - bb * gradient.a) * inverse
    db = (ab * gradient.a - aa * gradient.b) * inverse
    da_dp = (ab * bp - bb * ap) * inverse
    db_dp = (ab * ap - aa * bp) * inverse
    # The profile's first derivative, and minus its second.
    slope = gradient.p + ap * da + bp * db
    curvature = -pp - ap * da_dp - bp * db_dp
    longest = max(1.0, -0.5 * log_p)
    dp = slope / curvature if abs(slope) < longest * curvature else math.copysign(longest, slope)
    dp = min(max(dp, min(bounds.low.p - log_p, 0.0)), bounds.high.p - log_p)
    return Triple(da + da_dp * dp, db + db_dp * dp, dp)


@inline
def _take_step(point: Triple, step: Triple, length: float, bounds: LogBounds) -> Triple:
    return Triple(
        _clip(point.a + length * step.a, bounds.low.a, bounds.high.a),
        _clip(point.b + length * step.b, bounds.low.b, bounds.high.b),
        _clip(point.p + length * step.p, bounds.low.p, bounds.high.p),
    )


@inline
def _clip(value: float, low: float, high: float) -> float:
    """Clip with a margin, so that a step to a bound lands on it in spite of rounding."""
    if value < low + 1e-12:
        return low
    if value > high - 1e-12:
        return high
    return value


@inline
def _free_to_move(point: Triple, gradient: Triple, free: FreeFlags, bounds: LogBounds) -> FreeFlags:
    """Hold a or b on a bound if the gradient points outwards. `_newton_step` handles the bounds of p."""
    return FreeFlags(
        free.a and point.a != (bounds.high.a if gradient.a > 0 else bounds.low.a),
        free.b and point.b != (bounds.high.b if gradient.b > 0 else bounds.low.b),
        free.p,
    )


@inline
def interior(point: Triple, free: FreeFlags, bounds: LogBounds) -> FreeFlags:
    """The free parameters that are not on a bound."""
    return FreeFlags(
        free.a and bounds.low.a < point.a < bounds.high.a,
        free.b and bounds.low.b < point.b < bounds.high.b,
        free.p and bounds.low.p < point.p < bounds.high.p,
    )


@inline
def restrict(objective: LocalQuadratic, free: FreeFlags) -> tuple[Triple, UpperHessian]:
    """A gradient and a Hessian whose Newton step moves only the free parameters."""
    _, gradient, hessian = objective
    return (
        Triple(gradient.a if free.a else 0.0, gradient.b if free.b else 0.0, gradient.p if free.p else 0.0),
        UpperHessian(
            hessian.aa if free.a else -1.0,
            hessian.ab if free.a and free.b else 0.0,
            hessian.ap if free.a and free.p else 0.0,
            hessian.bb if free.b else -1.0,
            hessian.bp if free.b and free.p else 0.0,
            hessian.pp if free.p else -1.0,
        ),
    )
