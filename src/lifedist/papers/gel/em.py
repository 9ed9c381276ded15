"""Accelerated EM for `gel`, and through it the MLE of `el` and `ge`.

With t = βx, u = 1 - exp(-t), G = u^α and D = p + (1-p)G, the log-likelihood is
n ln(αβ (1-p)/(-ln p)) - Σt + (α-1) Σ ln u - Σ ln D. Derivatives are in ln α, ln β and ln p.
"""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import Box, Evaluation, Free, Point, climber, inside, rescaled
from lifedist.papers.em_driver import Problem, record
from lifedist.papers.rescaling import PADDING, rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_rest, log_total, times
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.types import Array

# The workspace and the sample size. The rows: x over its mean, ln u, r = ∂ln u/∂ln β, G, plain EM's weights.
Data = tuple[Array, int]
X, LOG_U, R, G, WEIGHT = range(5)


@inline
def transform(work: Array, alpha: float, beta: float) -> None:
    """Fill the rows that depend on α and β. Short loops let the CPU overlap successive lanes."""
    for i in range(0, work.shape[1], WIDTH):
        e, u = exp_and_rest(load(work, X, i) * -beta)
        store(work, R, i, e)
        store(work, LOG_U, i, u)
    for i in range(0, work.shape[1], WIDTH):
        e, u = load(work, R, i), load(work, LOG_U, i)
        store(work, R, i, beta * e * load(work, X, i) / u)
        store(work, LOG_U, i, log_rest(e, u))
    for i in range(0, work.shape[1], WIDTH):
        store(work, G, i, exp_and_rest(alpha * load(work, LOG_U, i))[0])


@inline
def normaliser(log_p: float, p: float) -> tuple[float, float, float]:
    """ln((1-p)/(-ln p)) and its first two derivatives in ln p."""
    if log_p > -0.05:
        square = log_p * log_p
        return (
            log_p / 2 + square * (1 / 24 - square * (1 / 2880 - square / 181440)),
            1 / 2 + log_p * (1 / 12 - square * (1 / 720 - square / 30240)),
            1 / 12 - square * (1 / 240 - square / 6048),
        )
    return math.log((p - 1) / log_p), p / (p - 1) - 1 / log_p, 1 / log_p**2 - p / (1 - p) ** 2


@inline
def evaluate(data: Data, point: Point) -> Evaluation:
    work, n = data
    alpha, beta, p = math.exp(point[0]), math.exp(point[1]), math.exp(point[2])
    transform(work, alpha, beta)
    # Sums are named after their terms: l or lu = ln u, z = p/D, y = pG/D², v = p(1-G)/D, k = (αz - 1) r.
    lu = lz = rz = k = k_curve = v = v_curve = ly = ry = lly = lry = rry = spread(0.0)
    denominators = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        log_u, r, g = load(work, LOG_U, i), load(work, R, i), load(work, G, i)
        rest = p - p * g
        denominators = times(denominators, g + rest)
        inverse = 1.0 / (g + rest)
        z, share = p * inverse, g * inverse
        k_i, v_i, ly_i, ry_i = (alpha * z - 1.0) * r, rest * inverse, z * share * log_u, z * share * r
        lu += log_u
        lz += log_u * z
        rz += r * z
        k += k_i
        k_curve += k_i * (1.0 - r - beta * load(work, X, i))
        v += v_i
        v_curve += v_i * share
        ly += ly_i
        ry += ry_i
        lly += ly_i * log_u
        lry += ly_i * r
        rry += ry_i * r
    c, c_slope, c_curve = normaliser(point[2], p)
    missing = (1 - p) * alpha * alpha
    return (
        n * (point[0] + point[1] + c - beta) + (alpha - 1) * total(lu) - log_total(denominators),
        (n + alpha * total(lz), n * (1 - beta) + total(k), n * c_slope - total(v)),
        (
            alpha * total(lz) - missing * total(lly),
            alpha * total(rz) - missing * total(lry),
            alpha * total(ly),
            total(k_curve) - n * beta - missing * total(rry),
            alpha * total(ry),
            n * c_curve - total(v_curve),
        ),
    )


@inline
def prepare(x: Array, row: int, work: Array, start: Array) -> tuple[Point, float]:
    """Put a sample over its mean into the workspace, and return the starting point and the mean."""
    n = x.shape[1]
    mean = rescale(x[row], work, X)
    work[X, n:] = 1.0
    product = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        product = times(product, load(work, X, i))
    work[X, n:] = PADDING
    # Thom's estimate of a gamma shape. α is close to it, but grows exponentially for narrow samples.
    log_ratio = max(-log_total(product) / n, 1e-5)
    shape = (1 + math.sqrt(1 + 4 * log_ratio / 3)) / (4 * log_ratio)
    alpha, beta, p = start[row, 0], start[row, 1] * mean, start[row, 2]
    log_p = math.log(0.5 if math.isnan(p) else p)
    pull = max(log_p, -4.0)
    if math.isnan(alpha):
        alpha = math.exp(max(math.log(shape), 1.28 * math.sqrt(shape) - 1.3 - 1 / shape) - 0.2 * pull)
    if math.isnan(beta):
        beta = math.log1p(1.75 * alpha * math.exp(0.37 * pull))
    return (math.log(alpha), math.log(beta), log_p), mean


_climb = climber(evaluate)


@kernel
def accelerated(
    x: Array, work: Array, start: Array, free: Free, box: Box, max_iterations: int, out: Any
) -> None:
    n = x.shape[1]
    for row in range(len(x)):
        point, mean = prepare(x, row, work, start)
        units = (1.0, 1 / mean, 1.0)
        own_box = rescaled(box, units)
        end = _climb((work, n), point, free, own_box, max_iterations)
        record(out, row, units, -n * math.log(mean), inside(end[0], own_box, free), end)


def problem(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Problem:
    ridge = "p → 0 and alpha → ∞" if "alpha" in family.names() and "alpha" not in fixed else "p → 0"
    return Problem(family, ("alpha", "beta", "p"), samples.x, fixed, ridge)


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    return problem(family, samples, fixed).maximise(accelerated, cut_off=False, **options)


def solve_em(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], information: str | None, **options: Any
) -> Estimates:
    found = problem(family, samples, fixed).maximise(accelerated, cut_off=True, **options)
    if information:
        # Imported here because it builds on this module.
        from lifedist.papers.gel.printed_information import information_columns

        found.extras |= information_columns(samples.x, found.params, as_printed=information == "as_printed")
    return found
