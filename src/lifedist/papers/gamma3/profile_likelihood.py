"""The compiled search for the gamma's interior maximum, along its profile likelihood in the threshold.

The method is ours. It works with the shape k, the mean m = k·scale above the threshold, and the gap from the
threshold to the first failure. With z = x - threshold and the upper incomplete gamma ratio Q,

    ℓ = Σ_failed [k ln(k/m) - ln Γ(k) + (k-1) ln z - kz/m] + Σ_censored ln Q(k, kz/m).

1. At a given gap, Newton's method finds k and m. Eliminating them from the Hessian gives the slope and the
   curvature of the profile in ln gap.
2. The gap is widened until the law is nearly normal, and then narrowed step by step until no maximum is left.
3. Where the slope changes its sign, Newton's method finds the maximum between the last two gaps.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.numerics.incomplete_gamma import gamma_remainders, log_survival
from lifedist_engine.types import Array

# Beyond this shape, which is a λ below 0.0003, rounding hides the difference from the normal law.
_LARGEST_SHAPE = 1e7
_NEARLY_NORMAL_SHAPE = 1e4
_LONGEST_STEP = 0.9  # in ln gap
# Numba would compile a function once for each literal True and False that it is called with.
_EXACTLY, _ROUGHLY = np.True_, np.False_


class GammaOutcome(IntEnum):
    """Whether a maximum was found, and otherwise the limit towards which the likelihood rises."""

    FOUND = 0
    TOWARDS_SMALLEST_VALUE = 1
    TOWARDS_NORMAL = 2
    TOWARDS_POINT_MASS = 3
    NOT_CONVERGED = 4


class GammaSample(NamedTuple):
    """The times `y` since the first failure, with a spread near 1, and the numbers of units at each."""

    y: Array
    failed: Array
    censored: Array


class FailureSums(NamedTuple):
    """The number of failures, their mean z, and sums over them in r = z/centre."""

    number: float
    centre: float
    logs: float  # Σ (ln r - r + 1), which is Σ ln r without cancellation
    inverses: float  # Σ (1/r - 1)
    squares: float  # Σ 1/r²


class GammaDerivatives(NamedTuple):
    """ℓ with its first and second derivatives in a = ln k, w = ln m and u = ln gap."""

    loglik: float
    a: float
    w: float
    u: float
    aa: float
    aw: float
    au: float
    ww: float
    wu: float
    uu: float


class GammaProfilePoint(NamedTuple):
    """The best shape and mean at one gap, with the profile's derivatives in ln gap."""

    shape: float
    mean: float
    gap: float
    loglik: float
    slope: float
    curvature: float
    positive_term: float  # (k-1) Σ gap/z, the part of the slope that comes from the factors z^(k-1)
    shape_tangent: float  # d ln k / d ln gap
    mean_tangent: float  # d ln m / d ln gap
    hessian: tuple[float, ...]  # aa, aw, au, ww, wu and uu


@inline
def _without_derivatives(shape: float, mean: float, gap: float, loglik: float) -> GammaProfilePoint:
    hessian = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return GammaProfilePoint(shape, mean, gap, loglik, 0.0, 0.0, 0.0, 0.0, 0.0, hessian)


@inline
def _failure_sums(sample: GammaSample, gap: float) -> FailureSums:
    y, failed, _ = sample
    number = total = 0.0
    for i in range(len(y)):
        number += failed[i]
        total += failed[i] * y[i]
    centre = total / number + gap
    logs = inverses = squares = 0.0
    for i in range(len(y)):
        if failed[i] > 0:
            r = (y[i] + gap) / centre
            inverse = 1 / r
            logs += failed[i] * (math.log(r) - (r - 1))
            inverses += failed[i] * (r - 1) ** 2 * inverse
            squares += failed[i] * inverse * inverse
    return FailureSums(number, centre, logs, inverses, squares)


@inline
def _derivatives(
    sample: GammaSample, sums: FailureSums, k: float, mean: float, gap: float
) -> GammaDerivatives:
    number, centre, logs, inverses, squares = sums
    stirling, digamma, trigamma = gamma_remainders(k)
    q = centre / mean
    t = gap / centre
    log_q_remainder = math.log(q) - (q - 1)
    loglik = number * (stirling + k * log_q_remainder - math.log(centre)) + (k - 1) * logs
    a = k * (number * (digamma + log_q_remainder) + logs)
    w = number * k * (q - 1)
    u = t * ((k - 1) * inverses - number - w)
    aa = a - number * k * k * trigamma
    aw = w
    au = t * (k * inverses - w)
    ww = -number * k * q
    wu = number * k * q * t
    uu = u - (k - 1) * squares * t * t

    # Each censored unit adds g = ln Q, and h = -∂g/∂ln z. A suffix k, v or a is a derivative in k, ln z or a.
    g = gk = gkk = h = hk = 0.0
    last_z = -1.0
    for i in range(len(sample.y)):
        weight = sample.censored[i]
        z = sample.y[i] + gap
        if weight > 0 and z > 0:
            if z != last_z:
                g, gk, gkk, h, hk = log_survival(k, z / mean, stirling, digamma, trigamma)
                last_z = z
            s = gap / z
            hv = h * (k - k * z / mean + h)
            ha = k * hk + hv
            loglik += weight * g
            a += weight * (k * gk - h)
            w += weight * h
            u -= weight * h * s
            aa += weight * (k * gk + k * k * gkk - k * hk - ha)
            aw += weight * ha
            au -= weight * ha * s
            ww -= weight * hv
            wu += weight * hv * s
            uu -= weight * s * (hv * s + h * (1 - s))
    return GammaDerivatives(loglik, a, w, u, aa, aw, au, ww, wu, uu)


@inline
def _extrapolate(start: GammaProfilePoint, gap: float) -> tuple[float, float]:
    """The shape and the mean at `gap`, along the tangent in the variables in which they are most linear."""
    move = math.log(gap / start.gap)
    mean = max(start.mean * (1 + start.mean_tangent * math.expm1(move)), start.mean / 4)
    if start.mean_tangent > 0.1:
        return start.shape * (mean / start.mean) ** (start.shape_tangent / start.mean_tangent), mean
    return start.shape * math.exp(start.shape_tangent * move), mean


@inline
def _profile_at(
    sample: GammaSample, gap: float, start: GammaProfilePoint, exactly: bool | np.bool_
) -> tuple[GammaProfilePoint, bool]:
    """The profile at `gap`, by Newton's method in the shape and the mean, and whether that converged."""
    sums = _failure_sums(sample, gap)
    t = gap / sums.centre
    k, mean = _extrapolate(start, gap)
    best = -math.inf
    da = dw = 0.0
    for _ in range(100):
        loglik, a, w, u, aa, aw, au, ww, wu, uu = _derivatives(sample, sums, k, mean, gap)
        if not loglik > best - 1e-9 * (sums.number + abs(best)):
            # Go back by half of the last step.
            da, dw = da / 2, dw / 2
            k, mean = k * math.exp(-da), mean * math.exp(-dw)
            continue
        best = loglik
        determinant = aa * ww - aw * aw
        if ww < 0 and determinant > 0:
            da = (aw * w - ww * a) / determinant
            dw = (aw * a - aa * w) / determinant
            gain = a * da + w * dw
            shape_tangent = (aw * wu - ww * au) / determinant
            mean_tangent = (aw * au - aa * wu) / determinant
            point = GammaProfilePoint(
                shape=k * math.exp(da),
                mean=mean * math.exp(dw),
                gap=gap,
                loglik=loglik + gain / 2,
                slope=u + au * da + wu * dw,
                curvature=uu + au * shape_tangent + wu * mean_tangent,
                positive_term=t * (k - 1) * (sums.number + sums.inverses),
                shape_tangent=shape_tangent,
                mean_tangent=mean_tangent,
                hessian=(aa, aw, au, ww, wu, uu),
            )
            if gain < 1e-18 * sums.number or (not exactly and _is_near_enough(point, gain, k, t, sums)):
                return point, True
        else:
            # The likelihood is not concave here, so follow a scaled gradient.
            da = a / (abs(aa) + abs(aw))
            dw = w / (abs(ww) + abs(aw))
        shrink = 1 / max(1.0, abs(da), abs(dw))
        da, dw = da * shrink, dw * shrink
        k, mean = k * math.exp(da), mean * math.exp(dw)
        if k > 100 * _LARGEST_SHAPE:
            break
    return _without_derivatives(k, mean, gap, best), False


@inline
def _is_near_enough(point: GammaProfilePoint, gain: float, k: float, t: float, sums: FailureSums) -> bool:
    """Whether stopping with `gain` left puts only small errors into the slope and the curvature."""
    slope_error = gain * math.sqrt(k + 1)
    curvature_error = t * math.sqrt(abs(gain) * sums.number * k)
    slope, curvature = abs(point.slope), abs(point.curvature)
    return gain < 0.01 and slope_error < slope / 20 and curvature_error < (slope + curvature) / 5


@inline
def _widen_gap(sample: GammaSample) -> tuple[GammaProfilePoint, bool, int]:
    """A point beyond the profile's last turn, whether it was reached, and the number of steps.

    For wide gaps the profile is a parabola in 1/gap, whose slope and curvature tell whether a turn is ahead.
    """
    mean_y = 0.0
    for value in sample.y:
        mean_y += value / len(sample.y)
    gap = 12.0
    point = _without_derivatives(shape=200.0, mean=gap + max(mean_y, 0.0), gap=gap, loglik=math.nan)
    steps = 0
    while True:
        steps += 1
        point, converged = _profile_at(sample, gap, point, _ROUGHLY)
        turn_is_ahead = point.slope * (point.curvature + 1.5 * point.slope) < 0
        is_far_enough = point.shape > 150 and not turn_is_ahead
        if not converged or is_far_enough or point.shape > _LARGEST_SHAPE or gap > 1e8:
            return point, converged, steps
        gap *= 2.5


@inline
def _may_have_skipped_a_maximum(wider: GammaProfilePoint, narrower: GammaProfilePoint, step: float) -> bool:
    """Whether the slope has one sign at both gaps, but heads for zero fast enough to cross it twice."""
    sign = math.copysign(1.0, narrower.slope)
    has_minimum_between = sign * narrower.curvature < 0 < sign * wider.curvature
    reaches_zero = (
        sign * narrower.slope < -sign * narrower.curvature * step
        or sign * wider.slope < sign * wider.curvature * step
    )
    return sign * wider.slope > 0 and has_minimum_between and reaches_zero


@inline
def _maximum_between(
    sample: GammaSample, wider: GammaProfilePoint, narrower: GammaProfilePoint, max_steps: int
) -> tuple[GammaProfilePoint, int]:
    """The root of the slope, by Newton's method with bisection, and the number of steps: 0 on failure."""
    low, high = narrower.gap, wider.gap
    point = narrower if narrower.slope < -wider.slope else wider
    for steps in range(1, max_steps + 1):
        move = -point.slope / point.curvature
        gap = point.gap * math.exp(move)
        is_last = steps > 1 and (abs(move) < 1e-6 or high - low < 1e-9 * low)
        if not (point.curvature < 0 and (is_last or low < gap < high)):
            gap = math.sqrt(low * high)
        point, converged = _profile_at(sample, gap, point, abs(move) < 1e-3)
        if not converged:
            break
        if is_last:
            return point, steps
        if point.slope > 0:
            low = gap
        else:
            high = gap
    return point, 0


@inline
def _search(sample: GammaSample, max_steps: int) -> tuple[GammaProfilePoint, GammaOutcome, int]:
    """The highest local maximum or else the highest point met, the outcome, and the number of steps."""
    point, converged, steps = _widen_gap(sample)
    if not converged and point.shape > _LARGEST_SHAPE:
        return point, GammaOutcome.TOWARDS_POINT_MASS, steps
    if not converged:
        return point, GammaOutcome.NOT_CONVERGED, steps
    outcome = GammaOutcome.TOWARDS_NORMAL if point.slope > 0 else GammaOutcome.TOWARDS_SMALLEST_VALUE
    best = point

    step = _LONGEST_STEP
    # Once its positive term dominates, the slope stays positive until the shape has fallen to 1.
    while point.shape > 1 and point.slope < 0.7 * point.positive_term:
        steps += 1
        narrower, converged = _profile_at(sample, point.gap * math.exp(-step), point, _ROUGHLY)
        if steps > max_steps or not converged:
            return best, outcome if outcome == GammaOutcome.FOUND else GammaOutcome.NOT_CONVERGED, steps
        if step > 1e-4 and _may_have_skipped_a_maximum(point, narrower, step):
            step /= 2
            continue
        step = min(2 * step, _LONGEST_STEP)
        if point.slope <= 0 < narrower.slope:
            maximum, taken = _maximum_between(sample, point, narrower, max_steps - steps)
            steps += taken
            if taken == 0:
                return best, GammaOutcome.NOT_CONVERGED, steps
            if outcome != GammaOutcome.FOUND or maximum.loglik > best.loglik:
                outcome = GammaOutcome.FOUND
                best = maximum
        elif outcome == GammaOutcome.TOWARDS_SMALLEST_VALUE and narrower.loglik > best.loglik:
            best = narrower
        point = narrower
    return best, outcome, steps


@inline
def _nearer_the_limit(
    sample: GammaSample, best: GammaProfilePoint, outcome: GammaOutcome, first_failure: float
) -> GammaProfilePoint:
    """A point to report that is well on the way to the limit, and no worse than that with threshold 0."""
    if outcome == GammaOutcome.TOWARDS_NORMAL:
        factor = math.sqrt(max(_NEARLY_NORMAL_SHAPE / best.shape, 1.0))
    else:
        factor = 0.01
    for gap in (best.gap * factor, first_failure):
        if gap > 0:
            point, converged = _profile_at(sample, gap, best, _EXACTLY)
            if converged and point.loglik > best.loglik - 1e-9:
                best = point
    return best


@kernel
def search_rows(
    y: Array, failed: Array, censored: Array, first_failure: Array, max_steps: int
) -> tuple[Array, Array, Any, Any]:
    """For each row: (shape, mean, gap, loglik), the Hessian's upper triangle, the outcome and the steps."""
    points = np.empty((len(y), 4))
    hessians = np.empty((len(y), 6))
    outcomes = np.empty(len(y), np.int64)
    steps = np.empty(len(y), np.int64)
    for row in range(len(y)):
        sample = GammaSample(y[row], failed[row], censored[row])
        best, outcome, steps[row] = _search(sample, max_steps)
        if outcome in (GammaOutcome.TOWARDS_NORMAL, GammaOutcome.TOWARDS_SMALLEST_VALUE):
            best = _nearer_the_limit(sample, best, outcome, first_failure[row])
        for i, value in enumerate((best.shape, best.mean, best.gap, best.loglik)):
            points[row, i] = value
        for i, value in enumerate(best.hessian):
            hessians[row, i] = value
        outcomes[row] = outcome.value
    return points, hessians, outcomes, steps
