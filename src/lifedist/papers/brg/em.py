"""The methods `em` and `mle` of `brg` and `urg`, and the compiled log-likelihood that they maximise.

They are ours, and not the paper's iteration, which is in `em_plain.py`. They take the Newton steps of
`accelerated_em.py`. With t = β₁x² + β₂y² and g = (1-p) exp(-t), the log-likelihood of section 3 is

    ℓ = Σ [ln(2β₁x) + ln(2β₂y) + ln p - t + ln(1+g) - 3 ln(1-g)].

For `urg`, t = βx² and ℓ = Σ [ln(2βx) + ln p - t - 2 ln(1-g)]. The kernels' parameters (a, b, p) are
(β₁, β₂, p), and derivatives are in their logarithms.
"""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import (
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
from lifedist.papers.kernel_arrays import PADDING, ResultArrays, rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_total, times
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.types import Array


@inline
def loglik(sample: ScaledSample, point: Triple) -> LocalQuadratic:
    """ℓ without its constant, and its gradient and Hessian. Each sum is named after its derivative."""
    work, n, dimension = sample
    # This factor, 1 for `brg` and 0 for `urg`, switches the terms that only `brg` has.
    paired = dimension - 1.0
    beta1, beta2, p = math.exp(point.a), paired * math.exp(point.b), math.exp(point.p)
    a_sum = b_sum = p_sum = aa = ab = ap = bb = bp = pp = spread(0.0)
    plus_product = minus_product = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        t1, t2 = beta1 * load(work, 0, i), beta2 * load(work, 1, i)
        e, one_minus_e = exp_and_rest(0.0 - t1 - t2)
        pe = p * e
        g = e - pe
        plus, minus = 1.0 + g, one_minus_e + pe  # 1 + g and 1 - g
        plus_product = times(plus_product, plus)
        minus_product = times(minus_product, minus)
        # One division gives both reciprocals.
        inverse = 1.0 / (plus * minus)
        over_plus, over_minus = inverse * minus, inverse * plus
        # ℓ's first two derivatives in g. E(N | x) = 1 + g·first, and Var(N | x) = g·variance_over_g.
        first = paired * over_plus + (2 + paired) * over_minus
        second = (2 + paired) * over_minus * over_minus - paired * over_plus * over_plus
        variance_over_g = first + g * second
        a_sum += g * first * t1
        b_sum += g * first * t2
        p_sum += pe * first
        aa += g * variance_over_g * t1 * t1
        ab += g * variance_over_g * t1 * t2
        bb += g * variance_over_g * t2 * t2
        ap += pe * variance_over_g * t1
        bp += pe * variance_over_g * t2
        pp += pe * pe * second
    # These are Σ E(N | x) β₁x² and Σ E(N | x) β₂y².
    exposure1, exposure2 = n * beta1 + total(a_sum), n * beta2 + total(b_sum)
    return LocalQuadratic(
        n * (point.a + paired * point.b + point.p - beta1 - beta2)
        + paired * log_total(plus_product)
        - (2 + paired) * log_total(minus_product),
        Triple(n - exposure1, n - exposure2, n - total(p_sum)),
        UpperHessian(
            aa=total(aa) - exposure1,
            ab=total(ab),
            ap=total(ap),
            bb=total(bb) - exposure2,
            bp=total(bp),
            pp=total(pp) - total(p_sum),
        ),
    )


@inline
def load_sample(x: Array, work: Array) -> SampleUnits:
    """Put the squares of each coordinate, over their mean, into a row of the workspace."""
    n, dimension = x.shape
    unit1 = unit2 = 1.0
    constant = 0.0
    for axis in range(dimension):
        # Dividing by the mean first keeps the squares from overflowing.
        mean = rescale(x[:, axis], work, axis)
        squares = spread(0.0)
        for i in range(0, work.shape[1], WIDTH):
            squares += load(work, axis, i) * load(work, axis, i)
        mean_square = total(squares) / n
        work[axis, n:] = 1.0
        product = (spread(1.0), spread(0.0))
        for i in range(0, work.shape[1], WIDTH):
            value = load(work, axis, i)
            product = times(product, value)
            store(work, axis, i, value * value * (1 / mean_square))
        work[axis, n:] = PADDING
        constant += n * math.log(2 / (mean * mean_square)) + log_total(product)
        unit = 1 / (mean * mean * mean_square)
        if axis == 0:
            unit1 = unit
        else:
            unit2 = unit
    return SampleUnits(unit1, unit2, constant)


@inline
def starting_point(units: SampleUnits, given: Array) -> Triple:
    """The `given` β₁, β₂ and p for the rescaled sample. If NaN, p is ½ and β matches the mean square."""
    beta1, beta2, p = given[0], given[1], given[2]
    if math.isnan(p):
        p = 0.5
    # E(βX²) = E(1/N), and the rescaled squares have the mean 1.
    matched = 1.0 if p == 1 else p * math.log(p) / (p - 1)
    beta1 = matched if math.isnan(beta1) else beta1 / units.a
    beta2 = matched if math.isnan(beta2) else beta2 / units.b
    return Triple(math.log(beta1), math.log(beta2), math.log(p))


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
    sample = ScaledSample(work, n=x.shape[1], dimension=x.shape[2])
    for row in range(len(x)):
        units = load_sample(x[row], work)
        scaled_bounds = rescale_bounds(bounds, units)
        point = starting_point(units, start[row])
        fit = _maximise_loglik(sample, point, free, scaled_bounds, max_iterations)
        store_fit(out, row, fit, units, interior(fit.point, free, scaled_bounds))


def em_problem(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> EMProblem:
    slots = ("beta1", "beta2", "p") if family.dimension == 2 else ("beta", "", "p")
    x = samples.x.reshape(*samples.x.shape[:2], family.dimension)
    return EMProblem(family, slots, x, fixed, ridge=f"{', '.join(family.names())} → 0 together")


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The methods `em` and `mle`."""
    return em_problem(family, samples, fixed).solve_accelerated(accelerated_em, **options)
