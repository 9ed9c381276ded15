"""Analytic score and information of the GEL law in (α, β, p), in the notation of `gel`, with y = βx."""

import numpy as np

from lifedist.numerics.arrays import Array
from lifedist.numerics.logspace import exprel, log1mexp, softplus


def _constant_derivatives(p: float) -> tuple[float, float]:
    """The first two derivatives of ln((1-p)/(-ln p)); by their series in ln p near p = 1."""
    t = -np.log(p)
    if t < 0.1:
        first = -1 / 2 + t / 12 - t**3 / 720 + t**5 / 30240 - t**7 / 1209600
        second = 1 / 12 - t**2 / 240 + t**4 / 6048 - t**6 / 172800
    else:
        first, second = p / (1 - p) - 1 / t, 1 / t**2 - p / (1 - p) ** 2
    return -first / p, (first + second) / p / p


@np.errstate(all="ignore")
def expected(alpha: float, beta: float, p: float) -> Array:
    """The mean outer product of the score, by the trapezoid rule in logit G."""
    step = 0.2
    logit = np.arange(np.log(p) - 45, 50 + max(0, -np.log(alpha)), step)
    log_g, complement = -softplus(-logit), np.exp(-softplus(logit))
    log_u, g = log_g / alpha, np.exp(log_g)
    y, d = -log1mexp(log_u), p + (1 - p) * g
    score = np.array(
        [
            1 / alpha + log_u * p / d,
            (1 - y + (alpha * p / d - 1) / exprel(y)) / beta,
            _constant_derivatives(p)[0] - complement / d,
        ]
    )
    weighted = score * np.sqrt(step * exprel(np.log(p)) * g * complement / d)
    return weighted @ weighted.T


@np.errstate(all="ignore")
def observed(x: Array, alpha: float, beta: float, p: float) -> Array:
    """Minus the Hessian of the log-likelihood."""
    y = beta * x
    log_u, r = log1mexp(-y), 1 / exprel(y)
    g = np.exp(alpha * log_u)
    d = p + (1 - p) * g
    v, w = p / d, (1 - p) * g / d
    aa = np.sum(1 / alpha**2 + v * w * log_u**2)
    ab = np.sum(v * r * (w * alpha * log_u - 1)) / beta
    bb = np.sum(1 + (alpha * v - 1) * r * (r + y) + v * w * (alpha * r) ** 2) / beta / beta
    ap = -np.sum(log_u * g / d**2)
    bp = -np.sum(r * g / d**2) * alpha / beta
    pp = -np.sum(_constant_derivatives(p)[1] + (np.expm1(alpha * log_u) / d) ** 2)
    return np.array([[aa, ab, ap], [ab, bb, bp], [ap, bp, pp]])
