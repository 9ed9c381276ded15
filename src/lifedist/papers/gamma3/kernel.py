"""The three-parameter gamma's interior maximum, by following its profile likelihood in the threshold.

The gap is the distance from the threshold to the first failure. At each gap Newton's method finds the shape
and the mean above the threshold; eliminating them from the Hessian gives the profile's slope and bend in
ln gap. The gap is swept from nearly normal laws down to where no maximum is left.
"""

import math

import numpy as np

from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.numerics.incomplete_gamma import gamma_remainders, log_survival
from lifedist_engine.types import Array

FOUND, TOWARDS_SMALLEST, TOWARDS_NORMAL, TOWARDS_POINT, UNSETTLED = range(5)

# A point of the profile is a vector with these entries; the last six are the Hessian in the first three.
SHAPE, MEAN, GAP, LOGLIK, SLOPE, BEND, PULL, SHAPE_DRIFT, MEAN_DRIFT, HESSIAN = range(10)
WIDTH = HESSIAN + 6

# Beyond this shape, λ below 0.0003, rounding hides the difference from the normal law.
_LARGEST_SHAPE = 1e7
_NEARLY_NORMAL = 1e4
_STRIDE = 0.9


@inline
def _settle(
    y: Array, failed: Array, censored: Array, gap: float, at: Array, exactly: bool | np.bool_
) -> bool:
    """Move the profile point `at` to `gap`. `y` is measured from the first failure. False if that fails."""
    units = total = 0.0
    for i in range(len(y)):
        units += failed[i]
        total += failed[i] * y[i]
    centre = total / units + gap
    # With r = (y + gap) / centre: Σ(ln r - r + 1), Σ(1/r - 1) and Σ1/r², in forms that do not cancel.
    logs = inverses = squares = 0.0
    for i in range(len(y)):
        if failed[i] > 0:
            r = (y[i] + gap) / centre
            inverse = 1 / r
            logs += failed[i] * (math.log(r) - (r - 1))
            inverses += failed[i] * (r - 1) ** 2 * inverse
            squares += failed[i] * inverse * inverse

    # Predict along the tangent, in the variables in which the profile is straightest.
    move = math.log(gap / at[GAP])
    mean = max(at[MEAN] * (1 + at[MEAN_DRIFT] * math.expm1(move)), at[MEAN] / 4)
    k = at[SHAPE] * math.exp(at[SHAPE_DRIFT] * move)
    if at[MEAN_DRIFT] > 0.1:
        k = at[SHAPE] * (mean / at[MEAN]) ** (at[SHAPE_DRIFT] / at[MEAN_DRIFT])

    # Derivatives are in a = ln shape, w = ln mean and u = ln gap.
    best, da, dw = -math.inf, 0.0, 0.0
    for _ in range(100):
        stirling, digamma, trigamma = gamma_remainders(k)
        q, t = centre / mean, gap / centre
        misfit = math.log(q) - (q - 1)
        loglik = units * (stirling + k * misfit - math.log(centre)) + (k - 1) * logs
        a = k * (units * (digamma + misfit) + logs)
        w = units * k * (q - 1)
        u = t * ((k - 1) * inverses - units - w)
        aa, aw, ww = a - units * k * k * trigamma, w, -units * k * q
        au, wu, uu = t * (k * inverses - w), units * k * q * t, u - (k - 1) * squares * t * t
        pull = t * (k - 1) * (units + inverses)
        last, g, gk, gkk, h, hk = -1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(len(y)):
            weight, above = censored[i], y[i] + gap
            if weight > 0 and above > 0:
                if above != last:
                    g, gk, gkk, h, hk = log_survival(k, above / mean, stirling, digamma, trigamma)
                    last = above
                s, hv = gap / above, h * (k - k * above / mean + h)
                ha = k * hk + hv
                loglik += weight * g
                a += weight * (k * gk - h)
                w += weight * h
                u -= weight * h * s
                aa += weight * (k * gk + k * k * gkk - k * hk - ha)
                aw += weight * ha
                ww -= weight * hv
                au -= weight * ha * s
                wu += weight * hv * s
                uu -= weight * s * (hv * s + h * (1 - s))

        if not loglik > best - 1e-9 * (units + abs(best)):
            da, dw = da / 2, dw / 2
            k, mean = k * math.exp(-da), mean * math.exp(-dw)
            continue
        best, determinant = loglik, aa * ww - aw * aw
        if ww < 0 and determinant > 0:
            da, dw = (aw * w - ww * a) / determinant, (aw * a - aa * w) / determinant
            rise = a * da + w * dw
            shape_drift, mean_drift = (aw * wu - ww * au) / determinant, (aw * au - aa * wu) / determinant
            slope, bend = u + au * da + wu * dw, uu + au * shape_drift + wu * mean_drift
            # Stopping short puts errors of about these sizes into the slope and the bend.
            slope_error, bend_error = rise * math.sqrt(k + 1), t * math.sqrt(abs(rise) * units * k)
            near = rise < 0.01 and slope_error < abs(slope) / 20 and bend_error < (abs(slope) + abs(bend)) / 5
            if rise < 1e-18 * units or (near and not exactly):
                at[SHAPE], at[MEAN], at[GAP] = k * math.exp(da), mean * math.exp(dw), gap
                at[LOGLIK], at[SLOPE], at[BEND], at[PULL] = loglik + rise / 2, slope, bend, pull
                at[SHAPE_DRIFT], at[MEAN_DRIFT] = shape_drift, mean_drift
                for i, entry in enumerate((aa, aw, au, ww, wu, uu)):
                    at[HESSIAN + i] = entry
                return True
        else:
            da, dw = a / (abs(aa) + abs(aw)), w / (abs(ww) + abs(aw))
        shrink = 1 / max(1.0, abs(da), abs(dw))
        da, dw = da * shrink, dw * shrink
        k, mean = k * math.exp(da), mean * math.exp(dw)
        if k > 100 * _LARGEST_SHAPE:
            break
    at[SHAPE], at[MEAN], at[GAP], at[LOGLIK] = k, mean, gap, best
    return False


@inline
def _copy(source: Array, target: Array) -> None:
    for i in range(WIDTH):
        target[i] = source[i]


@inline
def _refine(y: Array, failed: Array, censored: Array, low: float, high: float, at: Array, limit: int) -> int:
    """Newton's method on the slope, kept between two gaps. Gives the steps taken, or 0 on failure."""
    for step in range(1, limit + 1):
        move = -at[SLOPE] / at[BEND]
        gap = at[GAP] * math.exp(move)
        done = step > 1 and (abs(move) < 1e-6 or high - low < 1e-9 * low)
        if not (at[BEND] < 0 and (done or low < gap < high)):
            gap = math.sqrt(low * high)
        if not _settle(y, failed, censored, gap, at, abs(move) < 1e-3):
            return 0
        if done:
            return step
        low, high = (gap, high) if at[SLOPE] > 0 else (low, gap)
    return 0


@inline
def _sweep(y: Array, failed: Array, censored: Array, best: Array, work: Array, limit: int) -> tuple[int, int]:
    """Leave in `best` the highest local maximum, or else the highest point met. `y` has a spread near 1."""
    at, previous, peak = work[0], work[1], work[2]
    mean = 0.0
    for value in y:
        mean += value / len(y)
    at[SHAPE], at[MEAN], at[GAP], at[SHAPE_DRIFT], at[MEAN_DRIFT] = 200.0, 12 + max(mean, 0.0), 12.0, 0.0, 0.0

    # Go out until the profile is a parabola in 1 / gap, and then past that parabola's turn if it lies ahead.
    gap, steps = at[GAP], 0
    while True:
        steps += 1
        settled = _settle(y, failed, censored, gap, at, np.False_)
        if not settled:
            _copy(at, best)
            return TOWARDS_POINT if at[SHAPE] > _LARGEST_SHAPE else UNSETTLED, steps
        turns = at[SLOPE] * (at[BEND] + 1.5 * at[SLOPE]) < 0
        if at[SHAPE] > _LARGEST_SHAPE or gap > 1e8 or (at[SHAPE] > 150 and not turns):
            break
        gap *= 2.5
    outcome = TOWARDS_NORMAL if at[SLOPE] > 0 else TOWARDS_SMALLEST
    _copy(at, best)

    stride = _STRIDE
    # PULL, the slope's positive part, only loses to the rest again when the shape has fallen to 1.
    while at[SHAPE] > 1 and at[SLOPE] < 0.7 * at[PULL]:
        steps += 1
        _copy(at, previous)
        if steps > limit or not _settle(y, failed, censored, at[GAP] * math.exp(-stride), at, np.False_):
            return FOUND if outcome == FOUND else UNSETTLED, steps
        side = math.copysign(1.0, at[SLOPE])
        outer, inner = side * previous[SLOPE], side * at[SLOPE]
        # The slope may have crossed zero twice if it heads for zero from either end fast enough.
        dips = inner < -side * at[BEND] * stride or outer < side * previous[BEND] * stride
        if outer > 0 and dips and side * at[BEND] < 0 < side * previous[BEND] and stride > 1e-4:
            _copy(previous, at)
            stride /= 2
            continue
        stride = min(2 * stride, _STRIDE)
        if previous[SLOPE] <= 0 < at[SLOPE]:
            _copy(at if at[SLOPE] < -previous[SLOPE] else previous, peak)
            taken = _refine(y, failed, censored, at[GAP], previous[GAP], peak, limit - steps)
            steps += taken
            if not taken:
                return UNSETTLED, steps
            if outcome != FOUND or peak[LOGLIK] > best[LOGLIK]:
                outcome = FOUND
                _copy(peak, best)
        elif outcome == TOWARDS_SMALLEST and at[LOGLIK] > best[LOGLIK]:
            _copy(at, best)
    return outcome, steps


@inline
def _rise(y: Array, failed: Array, censored: Array, gap: float, best: Array, at: Array) -> None:
    """Make `best` the profile point at `gap` if that is higher."""
    _copy(best, at)
    if gap > 0 and _settle(y, failed, censored, gap, at, np.True_) and at[LOGLIK] > best[LOGLIK] - 1e-9:
        _copy(at, best)


@kernel
def sweep_rows(
    y: Array,
    failed: Array,
    censored: Array,
    first: Array,
    limit: int,
    points: Array,
    work: Array,
    results: np.ndarray,
) -> None:
    """Fill in, for each row, a profile point and in `results` the outcome and the number of steps.

    `y` is the time since the first failure, which itself came at `first`.
    """
    for row in range(len(y)):
        sample, best = (y[row], failed[row], censored[row]), points[row]
        outcome, steps = _sweep(*sample, best, work, limit)
        results[row, 0], results[row, 1] = outcome, steps
        if outcome in (TOWARDS_NORMAL, TOWARDS_SMALLEST):
            # Show a point well on the way to the limit, and no worse than that with threshold 0.
            far = math.sqrt(max(_NEARLY_NORMAL / best[SHAPE], 1.0)) if outcome == TOWARDS_NORMAL else 0.01
            for gap in (best[GAP] * far, first[row]):
                _rise(*sample, gap, best, work[0])
