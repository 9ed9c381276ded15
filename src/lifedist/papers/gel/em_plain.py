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
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import (
    UNBOUNDED,
    EMResult,
    FreeFlags,
    LocalQuadratic,
    LogBounds,
    ScaledSample,
    Triple,
    UpperHessian,
    interior,
    newton_maximiser,
)
from lifedist.papers.em_driver import EMProblem, SampleUnits, rescale_bounds, store_fit
from lifedist.papers.gel import likelihood
from lifedist.papers.gel.likelihood import LOG_U, WEIGHT, G, R, X, load_sample, loglik, starting_point
from lifedist.papers.kernel_arrays import ResultArrays
from lifedist_engine.compiler.elementary import exp_and_rest, log_rest
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.compiler.simd import WIDTH, at_least, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array


@inline
def _e_step(sample: ScaledSample, point: Triple) -> float:
    """Store the weights z - 1 = (1-p)(1-G)/D, and return their mean."""
    work, n, _ = sample
    likelihood.fill_rows(work, math.exp(point.a), math.exp(point.b))
    p = math.exp(point.p)
    sums = spread(0.0)
    for i in range(0, work.shape[1], WIDTH):
        g = load(work, G, i)
        weight = (1 - p) * (1.0 - g) / (g + p * (1.0 - g))
        store(work, WEIGHT, i, weight)
        sums += weight
    return total(sums) / n


@inline
def _expected_loglik(sample: ScaledSample, point: Triple) -> LocalQuadratic:
    """What the M step maximises in α and β, with its derivatives in a = ln α and b = ln β."""
    work, n, _ = sample
    alpha, beta = math.exp(point.a), math.exp(point.b)
    likelihood.fill_rows(work, alpha, beta)
    value = a = b = aa = ab = bb = spread(0.0)
    for i in range(0, work.shape[1], WIDTH):
        log_u, r, weight = load(work, LOG_U, i), load(work, R, i), load(work, WEIGHT, i)
        log_g = alpha * log_u
        log_g_slope = alpha * r
        g, one_minus_g = exp_and_rest(log_g)
        one_minus_g = at_least(one_minus_g, 1e-150)
        # The first derivative of ln G + weight·ln(1-G) in ln G, and minus the second.
        first = 1.0 - weight * g / one_minus_g
        second = weight * g / (one_minus_g * one_minus_g)
        b_i = first * log_g_slope - r
        value += log_g - log_u + weight * log_rest(g, one_minus_g)
        a += first * log_g
        b += b_i
        aa += log_g * (first - second * log_g)
        ab += log_g_slope * (first - second * log_g)
        bb += b_i * (1.0 - r - beta * load(work, X, i)) - second * log_g_slope * log_g_slope
    return LocalQuadratic(
        n * (point.a + point.b - beta) + total(value),
        Triple(n + total(a), n * (1 - beta) + total(b), 0.0),
        UpperHessian(aa=total(aa), ab=total(ab), ap=0.0, bb=total(bb) - n * beta, bp=0.0, pp=0.0),
    )


_m_step_for_alpha_and_beta = newton_maximiser(_expected_loglik)


@inline
def _m_step_for_p(log_p: float, mean_weight: float) -> float:
    """The new ln p. In logarithms the left side of its equation is convex, so Newton's method is safe."""
    for _ in range(100):
        value, slope, _ = likelihood.log_constant(log_p, math.exp(log_p))
        step = (value - log_p - math.log1p(mean_weight)) / (1 - slope)
        log_p += step
        if abs(step) < 1e-9:
            break
    return min(log_p, 0.0)


@inline
def _largest_change(old: Triple, new: Triple, mean: float) -> float:
    """The largest change in α, β or p, with β in the data's own unit."""
    return max(
        abs(math.exp(new.a) - math.exp(old.a)),
        abs(math.exp(new.b) - math.exp(old.b)) / mean,
        abs(math.exp(new.p) - math.exp(old.p)),
    )


@kernel
def _plain_em(
    x: Array,
    work: Array,
    start: Array,
    free: FreeFlags,
    tolerance: float,
    max_iterations: int,
    out: ResultArrays,
) -> None:
    sample = ScaledSample(work, n=x.shape[1], dimension=1)
    p_held = FreeFlags(free.a, free.b, False)
    for row in range(len(x)):
        mean = likelihood.load_sample(x[row], work)
        point = likelihood.starting_point(sample, mean, start[row])
        status = Status.NOT_CONVERGED.value
        iterations = 0
        while status == Status.NOT_CONVERGED.value and iterations < max_iterations:
            iterations += 1
            previous = point
            mean_weight = _e_step(sample, previous)
            m_step = _m_step_for_alpha_and_beta(sample, previous, p_held, UNBOUNDED, 500)
            log_p = _m_step_for_p(previous.p, mean_weight) if free.p else previous.p
            point = Triple(m_step.point.a, m_step.point.b, log_p)
            if m_step.status != Status.CONVERGED.value:
                status = Status.FAILED.value
            elif _largest_change(previous, point, mean) < tolerance:
                status = Status.CONVERGED.value
        fit = EMResult(point, likelihood.loglik(sample, point), status, iterations)
        store_fit(out, row, fit, SampleUnits(1.0, 1 / mean, -sample.n * math.log(mean)), free)


_maximise_loglik = newton_maximiser(loglik)


@kernel
def accelerated_em(
    x: Array,
    work: Array,
    start: Array,
    free: FreeFlags,
    bounds: LogBounds,
    max_iterations: int,
    out: ResultArrays,
) -> None:
    sample = ScaledSample(work, n=x.shape[1], dimension=1)
    for row in range(len(x)):
        mean = load_sample(x[row], work)
        units = SampleUnits(1.0, 1 / mean, -sample.n * math.log(mean))
        scaled_bounds = rescale_bounds(bounds, units)
        point = starting_point(sample, mean, start[row])
        fit = _maximise_loglik(sample, point, free, scaled_bounds, max_iterations)
        store_fit(out, row, fit, units, interior(fit.point, free, scaled_bounds))


def em_problem(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> EMProblem:
    alpha_is_free = "alpha" in family.names() and "alpha" not in fixed
    ridge = "p → 0 and alpha → ∞" if alpha_is_free else "p → 0"
    return EMProblem(family, ("alpha", "beta", "p"), samples.x, fixed, ridge)


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `em_plain`."""
    return em_problem(family, samples, fixed).solve_plain(_plain_em, accelerated_em, **options)
