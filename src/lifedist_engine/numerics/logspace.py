"""Elementary functions that keep their digits where the obvious formula cancels or underflows.

Both branches of each `where` are evaluated, so callers silence floating-point warnings. The form that
`traced_as` gives a function has the same values, and also the right derivatives at points such as 0, where
the form for arrays has a special case.
"""

from typing import Any

import numpy as np

from lifedist_engine.formulas import numpy_functions
from lifedist_engine.formulas.expressions import OPERATIONS, traced_as
from lifedist_engine.types import Array

LOG_HALF = float(np.log(0.5))
# Below this, e^a is lost in rounding beside 1.
NEGLIGIBLE = -40.0


@traced_as("log1mexp")
def log1mexp(a: Any) -> Array:
    """ln(1 - e^a) for a ≤ 0."""
    return OPERATIONS["log1mexp"](a)


@traced_as("softplus")
def softplus(a: Any) -> Array:
    """ln(1 + e^a)."""
    return OPERATIONS["softplus"](a)


def log_softplus(a: Any) -> Array:
    """ln ln(1 + e^a)."""
    return np.where(a < NEGLIGIBLE, a, np.log(softplus(a)))


def exponential_logcdf(log_t: Any) -> Array:
    """ln(1 - e^-t), from ln t."""
    return np.where(log_t < NEGLIGIBLE, log_t, log1mexp(-np.exp(log_t)))


def exponential_log_quantile(logcdf: Any, logsf: Any) -> Array:
    """The inverse of `exponential_logcdf`; only the smaller of the two tails need be accurate."""
    t = np.where(logcdf < LOG_HALF, -log1mexp(logcdf), -logsf)
    return np.where(logcdf < NEGLIGIBLE, logcdf, np.log(t))


@traced_as(numpy_functions.exprel)
def exprel(a: Any) -> Array:
    """(e^a - 1)/a."""
    return np.where(a == 0, 1.0, np.expm1(a) / a)


@traced_as(numpy_functions.exprel2)
def exprel2(a: Any) -> Array:
    """(e^a - 1 - a)/a²."""
    # The Taylor series, Σ a^j / (j + 2)!.
    series = np.polyval(1 / np.cumprod(np.arange(2.0, 11))[::-1], a)
    return np.where(np.abs(a) < 0.1, series, (np.expm1(a) - a) / a / a)


@traced_as(numpy_functions.log1prel)
def log1prel(a: Any) -> Array:
    """ln(1 + a)/a."""
    return np.where(a == 0, 1.0, np.log1p(a) / a)


@traced_as(lambda exponent, log_base: exponent * log_base)
def log_power(exponent: Any, log_base: Any) -> Array:
    """ln(base^exponent), with 0^0 = 1."""
    return np.where(exponent == 0, 0.0, exponent * log_base)


@traced_as(lambda a, b: np.log(a / b))
def log_ratio(a: Any, b: Any) -> Array:
    """ln(a/b), also where a is close to b and where a/b would overflow."""
    gap = (a - b) / b
    return np.where(np.abs(gap) < 0.5, np.log1p(gap), np.log(a) - np.log(b))
