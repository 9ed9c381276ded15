"""The exact maximum likelihood estimate of the half-logistic law.

By section 4.2 of the paper μ is the smallest value, and σ solves Σ z tanh(z/2) = n with z = (x - μ)/σ. The
paper only approximates that root. Finding it, by Newton's method in 1/σ, is our addition.
"""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.papers.half_logistic.explicit import fail_impossible_fits
from lifedist.papers.kernel_arrays import ResultArrays, read_only, rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_total, times
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, total, workspace
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_TOLERANCE = 1e-7  # for the relative change in 1/σ
_MAX_ITERATIONS = 50


@kernel
def _fit(x: Array, work: Array, fixed_mu: float, fixed_sigma: float, out: ResultArrays) -> None:
    """Fit each row. A parameter is free if its fixed value is NaN."""
    n = x.shape[1]
    sigma_is_free = math.isnan(fixed_sigma)
    for row in range(len(x)):
        mu = x[row].min() if math.isnan(fixed_mu) else fixed_mu
        mean = rescale(x[row], work, 0, mu)
        # The log-likelihood is concave in the rate, mean/σ, whose maximum lies between 1 and 1.55.
        rate = math.log(4) if sigma_is_free else mean / fixed_sigma
        step = math.inf
        value = information = math.nan
        while abs(step) > _TOLERANCE and out.iterations[row] < _MAX_ITERATIONS:
            # These are Σ z tanh(z/2), Σ z²e/(1+e)² and Π(1+e), with e = exp(-z).
            first = second = spread(0.0)
            product = (spread(1.0), spread(0.0))
            for i in range(0, work.shape[1], WIDTH):
                z = rate * load(work, 0, i)
                e, one_minus_e = exp_and_rest(0.0 - z)
                ratio = z / (1.0 + e)
                first += ratio * one_minus_e
                second += ratio * ratio * e
                product = times(product, 1.0 + e)
            information = n + 2 * total(second)
            step = (n - total(first)) / information if sigma_is_free else 0.0
            # This is ℓ - n ln(2/σ). Each padded zero has put a factor of 2 into the product.
            value = 2 * ((work.shape[1] - n) * math.log(2) - log_total(product)) - n * rate
            rate += rate * step
            out.iterations[row] += 1
        sigma = mean / rate if sigma_is_free else fixed_sigma
        out.params[row, 0] = mu
        out.params[row, 1] = sigma
        # `value` is from before the last step, whose effect is added to second order.
        out.loglik[row] = value + n * (math.log(2 / sigma) - step) + information * step * step / 2
        if sigma_is_free:
            out.cov[row, 1, 1] = sigma * sigma / information
        out.status[row] = Status.NOT_CONVERGED.value if abs(step) > _TOLERANCE else Status.CONVERGED.value


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `mle`. The one maximum is always reached, so only the option `bounds` matters."""
    if options["bounds"]:
        return general.solve(family, samples, fixed, **options)
    found = Estimates.blank(len(samples), 2)
    mu, sigma = fixed.get("mu", math.nan), fixed.get("sigma", math.nan)
    _fit(read_only(samples.x), workspace(1, samples.x.shape[1]), mu, sigma, ResultArrays.of(found))
    return fail_impossible_fits(found, samples, fixed)
