"""The half-logistic paper's two closed-form estimators, with standard errors by the delta method."""

import math
from collections.abc import Mapping

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_BLOCK = 100_000  # values of a sample at a time, to bound memory
_ZETA3 = 1.2020569031595942
# E Z, E Z², E Z³ and E Z⁴ of the standard law.
_M1, _M2, _M3, _M4 = math.log(4), math.pi**2 / 3, 9 * _ZETA3, 7 * math.pi**4 / 15
_VARIANCE = _M2 - _M1**2
# The covariance of (Z, Z²): both estimators are smooth functions of the means of these two.
_COVARIANCE = np.array([[_VARIANCE, _M3 - _M1 * _M2], [_M3 - _M1 * _M2, _M4 - _M2**2]])
# tanh(z/2) is replaced by its tangent at the mean, _INTERCEPT + _SLOPE·z.
_INTERCEPT, _SLOPE = 3 / 5 - 8 * _M1 / 25, 8 / 25


def moments(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """Match the mean and the variance; with one parameter fixed, the mean alone."""
    mean = samples.x.mean(axis=1)
    if "sigma" in fixed:
        sigma, slopes = np.full_like(mean, fixed["sigma"]), np.zeros(2)
    elif "mu" in fixed:
        sigma, slopes = (mean - fixed["mu"]) / _M1, np.array([1 / _M1, 0])
    else:
        sigma, slopes = (
            samples.x.std(axis=1) / math.sqrt(_VARIANCE),
            np.array([-2 * _M1, 1]) / (2 * _VARIANCE),
        )
    jacobian = np.array([[1, 0] - _M1 * slopes, slopes])
    return _estimates(family, samples, fixed, mean - _M1 * sigma, sigma, jacobian)


def amle(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """The root of the linearised likelihood equation, with the smallest value for μ unless it is fixed."""
    mu = np.full(len(samples), fixed["mu"]) if "mu" in fixed else samples.x.min(axis=1)
    distance = samples.x - mu[:, None]
    sigma = _amle_root(distance.mean(axis=1), np.square(distance).mean(axis=1))
    # The estimator tends to `limit`·σ, so that is what its own value stands for in the standard error.
    limit = _amle_root(np.array(_M1), np.array(_M2))
    slopes = np.array([_INTERCEPT * limit, _SLOPE]) / (2 * limit - _INTERCEPT * _M1) / limit
    return _estimates(family, samples, fixed, mu, sigma, np.array([[np.nan, np.nan], slopes]))


def _amle_root(mean: Array, mean_square: Array) -> Array:
    return (_INTERCEPT * mean + np.sqrt((_INTERCEPT * mean) ** 2 + 4 * _SLOPE * mean_square)) / 2


def _estimates(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], mu: Array, sigma: Array, jacobian: Array
) -> Estimates:
    found = Estimates.blank(len(samples), 2)
    found.params[:, 0], found.params[:, 1] = fixed.get("mu", mu), fixed.get("sigma", sigma)
    jacobian[[name in fixed for name in family.names()]] = np.nan
    found.cov[:] = (
        found.params[:, 1, None, None] ** 2 * (jacobian @ _COVARIANCE @ jacobian.T) / samples.x.shape[1]
    )
    law = family.unchecked(*found.params.T[:, :, None])
    blocks = np.array_split(samples.x, samples.x.shape[1] // _BLOCK + 1, axis=1)
    with np.errstate(all="ignore"):
        found.loglik[:] = sum(law.logpdf(block).sum(axis=1) for block in blocks)
    found.status[:] = Status.CONVERGED
    return refuse_misplaced(found, samples, fixed)


def refuse_misplaced(found: Estimates, samples: Samples, fixed: Mapping[str, float]) -> Estimates:
    """Fail the samples that contradict a fixed μ, or that do not reach beyond it."""
    below = samples.x.min(axis=1) < fixed["mu"] if "mu" in fixed else np.zeros(len(samples), bool)
    rows = np.flatnonzero(below | ~(found.params[:, 1] > 0))
    failures = Estimates.blank(len(rows), 2)
    for i, row in enumerate(rows):
        too_high = (
            f"the fixed mu, {fixed.get('mu', 0):g}, is above the smallest value, {samples.x[row].min():g}"
        )
        failures.messages[i] = too_high if below[row] else "no value lies above mu"
    found.put(rows, failures)
    return found
