"""Gamma and beta densities and tails, in logarithms, for any shape and however far out.

SciPy supplies the body of each law. The far tails are integrated in the logarithm of a gamma variable and
the logit of a beta variable, where both densities are smooth and log-concave.
"""

from typing import Any

import numpy as np
import scipy

from lifedist_engine.formulas.expressions import traced_as
from lifedist_engine.formulas.incomplete_series import log_beta_tails, log_gamma_tails
from lifedist_engine.formulas.special import LOG_ROOT_2PI, log_beta_kernel, stirling_remainder
from lifedist_engine.numerics.logspace import exprel2, log1mexp, softplus
from lifedist_engine.numerics.tails import UNDERFLOW, tail_length
from lifedist_engine.types import Array

# Past a shape of 1/NEARLY_NORMAL², SciPy's incomplete gamma function loses digits in the tails.
NEARLY_NORMAL = 0.01


@traced_as(lambda inverse: stirling_remainder(1 / inverse))
def stirling_error(inverse: Any) -> Array:
    """ln Γ(k) less Stirling's formula, (k - ½) ln k - k + ½ ln 2π, from 1/k."""
    k = np.divide(1.0, inverse)
    series = inverse * np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse * inverse)
    return np.where(k > 15, series, scipy.special.gammaln(k) - (k - 0.5) * np.log(k) + k - LOG_ROOT_2PI)


def gamma_log_kernel(lam: Any, s: Any) -> Array:
    """The log density of s = ln(Y/k)/λ, where Y is gamma with shape k = λ^-2.

    This is the parameterisation of Prentice (1974), Biometrika 61, in which λ = 0 gives the normal law.
    """
    return -s * (s * exprel2(lam * s)) - stirling_error(lam * lam) - LOG_ROOT_2PI


def gamma_tail_length(lam: Array, s: Array) -> Array:
    """P(S > s) over the density of S, for s ≥ 0. The lower tail is this one at -λ and -s."""
    ratio = np.exp(lam * s)
    slope = np.where(lam == 0, s, np.expm1(lam * s) / lam)
    return tail_length(lambda u: slope * u + ratio * u * u * exprel2(lam * u), slope, ratio)


def _traced_gamma_logsf(lam: Any, s: Any) -> Any:
    lower, upper = log_gamma_tails(1 / (lam * lam), lam * s - np.log(lam * lam))
    return np.where(lam > 0, upper, lower)


@traced_as(_traced_gamma_logsf)
def gamma_logsf(lam: Any, s: Any) -> Array:
    """ln P(S > s), for either sign of λ."""
    lam, s = np.broadcast_arrays(lam, s)
    shape = lam**-2.0
    y = shape * np.exp(lam * s)
    usual = (np.abs(lam) > NEARLY_NORMAL) & (y > UNDERFLOW)
    rising, falling = usual & (lam > 0), usual & (lam < 0)
    sf = np.zeros(s.shape)
    sf[rising] = scipy.special.gammaincc(shape[rising], y[rising])
    sf[falling] = scipy.special.gammainc(shape[falling], y[falling])
    logsf = np.array(np.log(sf))
    # This includes all that was left at 0 above.
    far = sf < UNDERFLOW
    if far.any():
        lam, s = lam[far], s[far]
        upper = s >= 0
        length = gamma_tail_length(np.where(upper, lam, -lam), np.abs(s))
        smaller = np.where(length > 0, gamma_log_kernel(lam, s) + np.log(length), -np.inf)
        logsf[far] = np.where(upper, smaller, log1mexp(smaller))
    return logsf


@traced_as(log_beta_kernel)
def beta_log_kernel(a: Any, b: Any, logit: Any) -> Array:
    """The log density of the logit of a beta variable, taken about its mode so that nothing cancels.

    This is the form of Loader, "Fast and accurate computation of binomial probabilities" (2000).
    """

    def deviance(own: Any, other: Any, logit: Any) -> Array:
        v = np.log1p(other / own) - softplus(-logit)
        return own * v * (v * exprel2(v))

    errors = stirling_error(1 / (a + b)) - stirling_error(1 / a) - stirling_error(1 / b)
    peak = errors - np.log(1 / a + 1 / b) / 2 - LOG_ROOT_2PI
    return np.where(np.isinf(logit), -np.inf, peak - deviance(a, b, logit) - deviance(b, a, -logit))


def beta_tail_length(a: Any, b: Any, logit: Array) -> Array:
    """The probability below `logit` over the logit's density, far in the lower tail."""
    w, v = scipy.special.expit(logit), scipy.special.expit(-logit)

    def drop(u: Array) -> Array:
        small = np.log1p(w * np.expm1(-u))
        large = np.log1p(v * np.expm1(u))
        return np.where(logit < 0, a * u + (a + b) * small, (a + b) * large - b * u)

    return tail_length(drop, a * v - b * w, (a + b) * w * v)


@traced_as(lambda a, b, logit: log_beta_tails(a, b, logit)[0])
def beta_logcdf(a: Any, b: Any, logit: Any) -> Array:
    """ln I_w(a, b), from the logit of w."""
    a, b, logit = np.broadcast_arrays(a, b, logit)
    nearer = scipy.special.expit(-np.abs(logit))  # the smaller of w and 1 - w
    usual = nearer > UNDERFLOW
    cdf = np.zeros(logit.shape)
    low, high = usual & (logit < 0), usual & (logit >= 0)
    cdf[low] = scipy.special.betainc(a[low], b[low], nearer[low])
    cdf[high] = 1 - scipy.special.betainc(b[high], a[high], nearer[high])
    # SciPy's complement is many times slower, so it is kept for where the subtraction has cancelled.
    small = high & (cdf < 0.01)
    cdf[small] = scipy.special.betaincc(b[small], a[small], nearer[small])
    logcdf = np.array(np.log(cdf))
    far = cdf < UNDERFLOW
    if far.any():
        a, b, logit = a[far], b[far], logit[far]
        kernel = beta_log_kernel(a, b, logit)
        lower = kernel + np.log(beta_tail_length(a, b, logit))
        logcdf[far] = np.where(logit < np.log(a / b), lower, log1mexp(kernel - np.log(b)))
    return logcdf


def beta_logit_quantile(a: Any, b: Any, logcdf: Array, logsf: Array) -> Array:
    """The logit of a beta quantile; NaN where it is too far out for SciPy."""
    lower = logcdf < logsf
    # The upper tail is the lower one with a and b exchanged.
    a, b = np.where(lower, a, b), np.where(lower, b, a)
    tail = np.exp(np.minimum(logcdf, logsf))
    tail = np.where(tail > 1e-20, tail, np.nan)
    w = scipy.special.betaincinv(a, b, tail)
    v = scipy.special.betainccinv(b, a, tail)  # 1 - w, with its own digits
    return np.where(np.minimum(w, v) > UNDERFLOW, np.where(lower, 1, -1) * np.log(w / v), np.nan)
