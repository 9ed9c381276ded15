"""The paper's EM for `gel`, which stops when no parameter moves by the tolerance."""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import UNBOUNDED, Evaluation, Free, Point, climber
from lifedist.papers.em_driver import record
from lifedist.papers.gel.em import (
    LOG_U,
    WEIGHT,
    Data,
    G,
    R,
    X,
    accelerated,
    evaluate,
    normaliser,
    prepare,
    problem,
    transform,
)
from lifedist_engine.compiler.elementary import exp_and_rest, log_rest
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.compiler.simd import WIDTH, at_least, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array


@inline
def _expect(work: Array, point: Point) -> float:
    """The E step: store E(Z - 1 | x) = (1-p)(1-G)/D, and return its sum."""
    transform(work, math.exp(point[0]), math.exp(point[1]))
    p, sums = math.exp(point[2]), spread(0.0)
    for i in range(0, work.shape[1], WIDTH):
        g = load(work, G, i)
        weight = (1 - p) * (1.0 - g) / (g + p * (1.0 - g))
        store(work, WEIGHT, i, weight)
        sums += weight
    return total(sums)


@inline
def _expected_loglik(data: Data, point: Point) -> Evaluation:
    """Σ [ln αβ - t + (α-1) ln u + weight·ln(1-G)], which the M step maximises in α and β."""
    work, n = data
    alpha, beta = math.exp(point[0]), math.exp(point[1])
    transform(work, alpha, beta)
    value = a = b = aa = ab = bb = spread(0.0)
    for i in range(0, work.shape[1], WIDTH):
        log_u, r, weight = load(work, LOG_U, i), load(work, R, i), load(work, WEIGHT, i)
        log_g, log_g_slope = alpha * log_u, alpha * r
        g, rest = exp_and_rest(log_g)
        rest = at_least(rest, 1e-150)
        pull = 1.0 - weight * g / rest
        bend = weight * g / (rest * rest)
        value += log_g - log_u + weight * log_rest(g, rest)
        a += pull * log_g
        b += pull * log_g_slope - r
        aa += log_g * (pull - bend * log_g)
        ab += log_g_slope * (pull - bend * log_g)
        bb += (pull * log_g_slope - r) * (
            1.0 - r - beta * load(work, X, i)
        ) - bend * log_g_slope * log_g_slope
    return (
        n * (point[0] + point[1] - beta) + total(value),
        (n + total(a), n * (1 - beta) + total(b), 0.0),
        (total(aa), total(ab), 0.0, total(bb) - n * beta, 0.0, 0.0),
    )


@inline
def _next_log_p(log_p: float, mean_excess: float) -> float:
    """Solve (1-p)/(-p ln p) = mean Z; in logarithms the left side is convex, so Newton's method is safe."""
    for _ in range(100):
        value, slope, _ = normaliser(log_p, math.exp(log_p))
        step = (value - log_p - math.log1p(mean_excess)) / (1 - slope)
        log_p += step
        if abs(step) < 1e-9:
            break
    return min(log_p, 0.0)


_maximise = climber(_expected_loglik)


@kernel
def _plain(
    x: Array, work: Array, start: Array, free: Free, tolerance: float, max_iterations: int, out: Any
) -> None:
    n = x.shape[1]
    for row in range(len(x)):
        point, mean = prepare(x, row, work, start)
        status, iterations = Status.NOT_CONVERGED.value, 0
        while status == Status.NOT_CONVERGED.value and iterations < max_iterations:
            iterations += 1
            mean_excess = _expect(work, point) / n
            (log_alpha, log_beta, _), _, outcome, _ = _maximise(
                (work, n), point, (free[0], free[1], False), UNBOUNDED, 500
            )
            log_p = _next_log_p(point[2], mean_excess) if free[2] else point[2]
            moved = max(
                abs(math.exp(log_alpha) - math.exp(point[0])),
                abs(math.exp(log_beta) - math.exp(point[1])) / mean,
                abs(math.exp(log_p) - math.exp(point[2])),
            )
            point = (log_alpha, log_beta, log_p)
            if outcome != Status.CONVERGED.value:
                status = Status.FAILED.value
            elif moved < tolerance:
                status = Status.CONVERGED.value
        end = (point, evaluate((work, n), point), status, iterations)
        record(out, row, (1.0, 1 / mean, 1.0), -n * math.log(mean), free, end)


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    return problem(family, samples, fixed).iterate(_plain, accelerated, **options)
