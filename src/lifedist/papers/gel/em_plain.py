"""The paper's EM algorithm for `gel` (section 3.5).

The missing datum is the number Z of lifetimes of which X is the least. With u = 1 - exp(-βx), G = u^α and
D = p + (1-p)G, an iteration is:

E step
    z = E(Z | x) = 1/D.
M step
    α and β maximise Σ [ln(αβ) - βx + (α-1) ln u + (z-1) ln(1-G)], which gives equations (16) and (17).
    p solves (1-p)/(-p ln p) = mean z. This is equation (18), which our copy misprints.

It stops when no parameter moves by as much as the tolerance, which is 1e-5 in section 4. The starting values,
and the use of Newton's method within the M step, are ours.
"""

import math
from collections.abc import Mapping

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.gel.em import solve_em, starting_values
from lifedist.papers.plain_em import Stop, exp_and_complement, finish, iterate
from lifedist_engine.compiler.jit import inline, kernel, subroutine
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

# The rows of a table that holds ln u, r = ∂ln u/∂ln β, G and 1 - G at each value.
LOG_U, R, G, ONE_MINUS_G = range(4)


def solve(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
    start: Mapping[str, float] | None,
    max_iterations: int,
) -> Estimates:
    """The method `em_plain`."""
    first = start or starting_values(family, samples.x, fixed, bounds={})
    stopped = iterate(_em, family, samples, fixed, first, tolerance, max_iterations)
    return finish(stopped, solve_em, family, samples, fixed, tolerance)


@kernel
def _em(x: Array, start: Array, free: tuple[bool, bool, bool], tolerance: float, max_iterations: int) -> Stop:
    alpha, beta, p = start[0], start[1], start[2]
    table, z = np.empty((4, len(x))), np.empty(len(x))
    for iteration in range(1, max_iterations + 1):
        _tabulate(x, alpha, beta, table)
        for i in range(len(x)):
            z[i] = 1 / (table[G, i] + p * table[ONE_MINUS_G, i])
        new_alpha, new_beta = _m_step_for_alpha_and_beta(x, z, alpha, beta, table, free)
        new_p = _m_step_for_p(p, z.mean()) if free[2] else p
        if math.isnan(new_alpha):
            return alpha, beta, p, iteration, Status.FAILED.value
        change = max(abs(new_alpha - alpha), abs(new_beta - beta), abs(new_p - p))
        alpha, beta, p = new_alpha, new_beta, new_p
        if change < tolerance:
            return alpha, beta, p, iteration, Status.CONVERGED.value
    return alpha, beta, p, max_iterations, Status.NOT_CONVERGED.value


@inline
def _log_complement(value: float, complement: float) -> float:
    """ln(1 - value), faster than by `log1p`. The second term corrects for the rounding of the complement."""
    return math.log(complement) + ((1 - complement) - value)


@subroutine
def _tabulate(x: Array, alpha: float, beta: float, table: Array) -> None:
    for i in range(len(x)):
        e, u = exp_and_complement(-beta * x[i])
        table[LOG_U, i] = _log_complement(e, u)
        table[R, i] = beta * x[i] * e / u
    for i in range(len(x)):
        table[G, i], table[ONE_MINUS_G, i] = exp_and_complement(alpha * table[LOG_U, i])


@inline
def _expected_loglik(x: Array, z: Array, alpha: float, beta: float, table: Array) -> tuple[float, ...]:
    """What the M step maximises, and its first and second derivatives in a = ln α and b = ln β."""
    value = len(x) * (math.log(alpha) + math.log(beta))
    a = b = aa = ab = bb = 0.0
    for i in range(len(x)):
        log_u, r, g = table[LOG_U, i], table[R, i], table[G, i]
        y, log_g, one_minus_g = beta * x[i], alpha * log_u, max(table[ONE_MINUS_G, i], 1e-150)
        value += log_g - log_u - y + (z[i] - 1) * _log_complement(g, one_minus_g)
        # The first derivative of ln G + (z-1) ln(1-G) in ln G, and minus the second.
        first = 1 - (z[i] - 1) * g / one_minus_g
        second = (z[i] - 1) * g / one_minus_g**2
        a += 1 + first * log_g
        b += 1 - y + (first * alpha - 1) * r
        aa += log_g * (first - second * log_g)
        ab += alpha * r * (first - second * log_g)
        bb += (first * alpha - 1) * r * (1 - r - y) - second * (alpha * r) ** 2 - y
    return value, a, b, aa, ab, bb


@inline
def _m_step_for_alpha_and_beta(
    x: Array, z: Array, alpha: float, beta: float, table: Array, free: tuple[bool, bool, bool]
) -> tuple[float, float]:
    """Newton's method in ln α and ln β, which halves any step that loses. NaN if it fails."""
    best = -math.inf
    da = db = 0.0
    for attempt in range(500):
        trial_alpha, trial_beta = alpha * math.exp(da), beta * math.exp(db)
        if attempt > 0:
            _tabulate(x, trial_alpha, trial_beta, table)
        value, a, b, aa, ab, bb = _expected_loglik(x, z, trial_alpha, trial_beta, table)
        if not (value >= best - 1e-13 * (abs(best) + len(x)) and math.isfinite(value + aa + bb)):
            da, db = da / 2, db / 2
            continue
        alpha, beta, best = trial_alpha, trial_beta, value
        if not free[0]:
            a, aa, ab = 0.0, -1.0, 0.0
        if not free[1]:
            b, bb, ab = 0.0, -1.0, 0.0
        if not (aa < 0 and aa * bb > ab * ab):
            # Far from the maximum: shift the eigenvalues until the larger one has changed its sign.
            shift = aa + bb + math.hypot(aa - bb, 2 * ab) + 1e-9 * (1 + abs(aa) + abs(bb))
            aa, bb = aa - shift, bb - shift
        determinant = aa * bb - ab * ab
        da, db = (ab * b - bb * a) / determinant, (ab * a - aa * b) / determinant
        if a * da + b * db < 1e-9:
            return alpha * math.exp(da), beta * math.exp(db)
        excess = max(1.0, abs(da) / 2, abs(db) / 2)
        da, db = da / excess, db / excess
    return math.nan, math.nan


@inline
def _m_step_for_p(p: float, mean_z: float) -> float:
    """Solve ln((e^t - 1)/t) = ln mean z for t = -ln p. It is convex, so Newton's method is safe."""
    t = -math.log(p)
    for _ in range(100):
        if t <= 0:
            return 1.0
        one_minus_p = -math.expm1(-t)
        slope = 1 / one_minus_p - 1 / t if t > 1e-6 else 0.5
        step = (math.log(mean_z) - t - math.log(one_minus_p / t)) / slope
        t += step
        if abs(step) < 1e-9:
            break
    return min(math.exp(-t), 1.0)
