"""Accelerated EM for `brg` and `urg`.

With t = β₁x² + β₂y² and g = (1-p) exp(-t), an observation adds ln p - t + Σ ln(2βx) and, for `brg`,
ln(1+g) - 3 ln(1-g), or for `urg`, -2 ln(1-g). Derivatives are in ln β₁, ln β₂ and ln p.
"""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import Box, Evaluation, Free, Point, climber, inside, rescaled
from lifedist.papers.em_driver import Problem, record
from lifedist.papers.rescaling import PADDING, rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_total, times
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.types import Array

# The workspace (a row of squares per coordinate, each over its mean), the dimension and the sample size.
Data = tuple[Array, int, int]


@inline
def evaluate(data: Data, point: Point) -> Evaluation:
    work, dimension, n = data
    paired = dimension - 1.0
    beta1, beta2, p = math.exp(point[0]), paired * math.exp(point[1]), math.exp(point[2])
    a = b = c = aa = ab = ac = bb = bc = cc = spread(0.0)
    above = below = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        t1, t2 = beta1 * load(work, 0, i), beta2 * load(work, 1, i)
        e, u = exp_and_rest(0.0 - t1 - t2)
        h = p * e
        g = e - h
        above, below = times(above, 1.0 + g), times(below, u + h)
        both = 1.0 / ((1.0 + g) * (u + h))
        over_above, over_below = both * (u + h), both * (1.0 + g)
        # The first two derivatives in g; E(N | x) = 1 + g·slope, and Var(N | x) = g·growth.
        slope = paired * over_above + (2 + paired) * over_below
        curve = (2 + paired) * over_below * over_below - paired * over_above * over_above
        growth = slope + g * curve
        a += g * slope * t1
        b += g * slope * t2
        c += h * slope
        aa += g * growth * t1 * t1
        ab += g * growth * t1 * t2
        bb += g * growth * t2 * t2
        ac += h * growth * t1
        bc += h * growth * t2
        cc += h * h * curve
    exposure1, exposure2 = n * beta1 + total(a), n * beta2 + total(b)
    return (
        n * (point[0] + paired * point[1] + point[2] - beta1 - beta2)
        + paired * log_total(above)
        - (2 + paired) * log_total(below),
        (n - exposure1, n - exposure2, n - total(c)),
        (total(aa) - exposure1, total(ab), total(ac), total(bb) - exposure2, total(bc), total(cc) - total(c)),
    )


@inline
def prepare(x: Array, row: int, work: Array, start: Array) -> tuple[Point, Point, float]:
    """Put a sample into the workspace; return the starting point, and the units and offset of `record`."""
    n, dimension = x.shape[1:]
    offset, unit1, unit2 = 0.0, 1.0, 1.0
    for axis in range(dimension):
        mean = rescale(x[row, :, axis], work, axis)
        product, squares = (spread(1.0), spread(0.0)), spread(0.0)
        for i in range(0, work.shape[1], WIDTH):
            squares += load(work, axis, i) * load(work, axis, i)
        mean_square = total(squares) / n
        work[axis, n:] = 1.0
        for i in range(0, work.shape[1], WIDTH):
            value = load(work, axis, i)
            product = times(product, value)
            store(work, axis, i, value * value * (1 / mean_square))
        work[axis, n:] = PADDING
        offset += n * math.log(2 / (mean * mean_square)) + log_total(product)
        unit = 1 / (mean * mean * mean_square)
        unit1, unit2 = (unit, unit2) if axis == 0 else (unit1, unit)
    p = 0.5 if math.isnan(start[row, 2]) else start[row, 2]
    # E(βX²) = E(1/N)
    matched = 1.0 if p == 1 else p * math.log(p) / (p - 1)
    beta1 = matched if math.isnan(start[row, 0]) else start[row, 0] / unit1
    beta2 = matched if math.isnan(start[row, 1]) else start[row, 1] / unit2
    return (math.log(beta1), math.log(beta2), math.log(p)), (unit1, unit2, 1.0), offset


_climb = climber(evaluate)


@kernel
def accelerated(
    x: Array, work: Array, start: Array, free: Free, box: Box, max_iterations: int, out: Any
) -> None:
    for row in range(len(x)):
        point, units, offset = prepare(x, row, work, start)
        own_box = rescaled(box, units)
        end = _climb((work, x.shape[2], x.shape[1]), point, free, own_box, max_iterations)
        record(out, row, units, offset, inside(end[0], own_box, free), end)


def problem(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Problem:
    slots = ("beta1", "beta2", "p") if family.dimension == 2 else ("beta", "", "p")
    x = samples.x.reshape(*samples.x.shape[:2], family.dimension)
    return Problem(family, slots, x, fixed, f"{', '.join(family.names())} → 0 together")


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    return problem(family, samples, fixed).maximise(accelerated, cut_off=False, **options)
