"""The exact half-logistic MLE: μ is the smallest value, and σ solves Σ z tanh(z/2) = n."""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.papers.half_logistic.explicit import refuse_misplaced
from lifedist.papers.rescaling import rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_total, times
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, total, workspace
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array


@kernel
def _fit(x: Array, work: Array, fixed_mu: float, fixed_sigma: float, out: Any) -> None:
    params, cov, loglik, status, iterations = out
    n = x.shape[1]
    for row in range(len(x)):
        mu = x[row].min() if math.isnan(fixed_mu) else fixed_mu
        mean = rescale(x[row], work, 0, mu)
        # The log-likelihood is concave in the rate, mean/σ, whose maximum lies between 1 and 1.55.
        rate = math.log(4) if math.isnan(fixed_sigma) else mean / fixed_sigma
        step, information, value = math.inf, math.nan, math.nan
        while abs(step) > 1e-7 and iterations[row] < 50:
            first = second = spread(0.0)
            product = (spread(1.0), spread(0.0))
            for i in range(0, work.shape[1], WIDTH):
                z = rate * load(work, 0, i)
                e, u = exp_and_rest(0.0 - z)
                ratio = z / (1.0 + e)
                first += ratio * u
                second += ratio * ratio * e
                product = times(product, 1.0 + e)
            information = n + 2 * total(second)
            step = (n - total(first)) / information if math.isnan(fixed_sigma) else 0.0
            # Each padded zero has put a factor of 2 into the product.
            value = 2 * ((work.shape[1] - n) * math.log(2) - log_total(product)) - n * rate
            rate += rate * step
            iterations[row] += 1
        sigma = mean / rate if math.isnan(fixed_sigma) else fixed_sigma
        params[row, 0], params[row, 1] = mu, sigma
        loglik[row] = value + n * (math.log(2 / sigma) - step) + information * step * step / 2
        if math.isnan(fixed_sigma):
            cov[row, 1, 1] = sigma * sigma / information
        status[row] = Status.NOT_CONVERGED.value if abs(step) > 1e-7 else Status.CONVERGED.value


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """There is one maximum and it is always reached, so only `bounds` can change anything."""
    if options["bounds"]:
        return general.solve(family, samples, fixed, **options)
    found = Estimates.blank(len(samples), 2)
    x = samples.x.view()
    x.flags.writeable = False  # one array type, so one compilation
    out = (found.params, found.cov, found.loglik, found.status, found.iterations)
    _fit(x, workspace(1, x.shape[1]), fixed.get("mu", math.nan), fixed.get("sigma", math.nan), out)
    return refuse_misplaced(found, samples, fixed)
