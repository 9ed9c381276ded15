"""The paper's two closed-form estimators. The standard law Z has mean ln 4 and variance v = π²/3 - (ln 4)².

Moments (section 4.1)
    σ = √(s²/v) and μ = mean x - σ ln 4, where the variance s² has the divisor n.
Approximate MLE (section 4.3)
    μ = min x. In the likelihood equation Σ z tanh(z/2) = n, tanh(z/2) is replaced by its tangent at ln 4,
    which is α + βz with β = 8/25 and α = 3/5 - β ln 4. The root is the paper's equation (2):
    σ = (B + √(B² + 4nC))/(2n), with B = α Σ(x - μ) and C = β Σ(x - μ)². It tends to 1.14 σ and not to σ.

The standard errors, by the delta method, and the estimates with a parameter fixed are ours.
"""

import math
from collections.abc import Mapping

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

# The log-likelihood is summed over so many values of a sample at a time, to bound the memory.
_BLOCK = 100_000
_ZETA3 = 1.2020569031595942
# E Z, E Z², E Z³ and E Z⁴ of the standard law.
_M1, _M2, _M3, _M4 = math.log(4), math.pi**2 / 3, 9 * _ZETA3, 7 * math.pi**4 / 15
_VARIANCE = _M2 - _M1**2
# The covariance of (Z, Z²): both estimators are smooth functions of the means of these two.
_COVARIANCE = np.array([[_VARIANCE, _M3 - _M1 * _M2], [_M3 - _M1 * _M2, _M4 - _M2**2]])
# α and β of the approximate MLE.
_INTERCEPT = 3 / 5 - 8 * _M1 / 25
_SLOPE = 8 / 25


def moments(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """The method `moments`. With one parameter fixed, it matches the mean alone."""
    mean = samples.x.mean(axis=1)
    if "sigma" in fixed:
        sigma = np.full_like(mean, fixed["sigma"])
        sigma_gradient = np.zeros(2)
    elif "mu" in fixed:
        sigma = (mean - fixed["mu"]) / _M1
        sigma_gradient = np.array([1 / _M1, 0])
    else:
        sigma = samples.x.std(axis=1) / math.sqrt(_VARIANCE)
        sigma_gradient = np.array([-2 * _M1, 1]) / (2 * _VARIANCE)
    mu_gradient = np.array([1, 0]) - _M1 * sigma_gradient
    jacobian = np.array([mu_gradient, sigma_gradient])
    return _estimates(family, samples, fixed, mean - _M1 * sigma, sigma, jacobian)


def amle(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """The method `amle`. The smallest value, as the estimate of μ, gets no standard error."""
    mu = np.full(len(samples), fixed["mu"]) if "mu" in fixed else samples.x.min(axis=1)
    distance = samples.x - mu[:, None]
    sigma = _amle_root(distance.mean(axis=1), np.square(distance).mean(axis=1))
    # The estimator tends to `limit`·σ, so the standard error takes σ to be the estimate over `limit`.
    limit = _amle_root(np.array(_M1), np.array(_M2))
    sigma_gradient = np.array([_INTERCEPT * limit, _SLOPE]) / (2 * limit - _INTERCEPT * _M1) / limit
    found = _estimates(family, samples, fixed, mu, sigma, np.array([[np.nan, np.nan], sigma_gradient]))
    found.on_edge[:, 0] = "mu" not in fixed
    return found


def _amle_root(mean: Array, mean_square: Array) -> Array:
    return (_INTERCEPT * mean + np.sqrt((_INTERCEPT * mean) ** 2 + 4 * _SLOPE * mean_square)) / 2


def _estimates(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], mu: Array, sigma: Array, jacobian: Array
) -> Estimates:
    """Add the covariance and the log-likelihood. `jacobian` is that of (μ, σ) in the means of Z and Z²."""
    n = samples.x.shape[1]
    found = Estimates.blank(len(samples), 2)
    found.params[:, 0] = fixed.get("mu", mu)
    found.params[:, 1] = fixed.get("sigma", sigma)
    for i, name in enumerate(family.names()):
        if name in fixed:
            jacobian[i] = np.nan
    found.cov[:] = found.params[:, 1, None, None] ** 2 * (jacobian @ _COVARIANCE @ jacobian.T) / n
    law = family.unchecked(*found.params.T[:, :, None])
    blocks = np.array_split(samples.x, n // _BLOCK + 1, axis=1)
    with np.errstate(all="ignore"):
        found.loglik[:] = sum(law.logpdf(block).sum(axis=1) for block in blocks)
    found.status[:] = Status.CONVERGED
    return fail_impossible_fits(found, samples, fixed)


def fail_impossible_fits(found: Estimates, samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """Fail the samples that have a value below a fixed μ, or no value above μ."""
    below_mu = samples.x.min(axis=1) < fixed["mu"] if "mu" in fixed else np.zeros(len(samples), bool)
    sigma = found.params[:, 1]
    rows = np.flatnonzero(below_mu | ~(sigma > 0))
    failures = Estimates.blank(len(rows), 2)
    for i, row in enumerate(rows):
        if below_mu[row]:
            smallest = samples.x[row].min()
            failures.messages[i] = f"the fixed mu, {fixed['mu']:g}, is above the smallest value, {smallest:g}"
        else:
            failures.messages[i] = "no value lies above mu"
    found.put(rows, failures)
    return found
