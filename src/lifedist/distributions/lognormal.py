"""The lognormal law, under which ln X is normal. With z = (ln x - μ)/σ, for x > 0:

f(x) = exp(-z²/2) / (xσ√(2π)),    F(x) = Φ(z).
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.formulas.special import LOG_ROOT_2PI
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Lognormal(Univariate):
    """F(x) = Φ((ln x - mu)/sigma), so mu and sigma are the mean and the standard deviation of ln X."""

    name = "lognormal"
    parameters = (Parameter("mu", low=-np.inf), Parameter("sigma"))
    broadcasts = True
    mu: float
    sigma: float

    def _logpdf(self, x: Array) -> Array:
        logpdf = -np.square(self._z(x)) / 2 - np.log(x) - np.log(self.sigma) - LOG_ROOT_2PI
        # At 0 the formula is ∞ - ∞.
        return self._patch(logpdf, x == 0, lambda law: np.array(-np.inf))

    def _logcdf(self, x: Array) -> Array:
        return scipy.special.log_ndtr(self._z(x))

    def _logsf(self, x: Array) -> Array:
        return scipy.special.log_ndtr(-self._z(x))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        # The smaller tail has the digits.
        z = np.where(logcdf < logsf, 1, -1) * scipy.special.ndtri_exp(np.minimum(logcdf, logsf))
        return np.exp(self.mu + self.sigma * z)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        return {"mu": float(np.mean(np.log(x))), "sigma": spread_of(np.log(x))}

    def _z(self, x: Array) -> Array:
        return (np.log(x) - self.mu) / self.sigma
