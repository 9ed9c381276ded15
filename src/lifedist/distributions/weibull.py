"""The Weibull law, whose hazard is a power of the age. With shape k > 0 and scale θ > 0, for x ≥ 0:

f(x) = (k/θ) (x/θ)^(k-1) exp(-(x/θ)^k),    F(x) = 1 - exp(-(x/θ)^k).
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.logspace import (
    exponential_log_quantile,
    exponential_logcdf,
    log_power,
    log_ratio,
)
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Weibull(Univariate):
    """F(x) = 1 - exp(-(x/scale)^shape). The hazard falls if shape < 1, and rises if shape > 1."""

    name = "weibull"
    parameters = (Parameter("shape"), Parameter("scale", unit_power=1))
    broadcasts = True
    shape: float
    scale: float

    def _logpdf(self, x: Array) -> Array:
        return self._log_hazard(x) + self._logsf(x)

    def _logcdf(self, x: Array) -> Array:
        return exponential_logcdf(self.shape * log_ratio(x, self.scale))

    def _logsf(self, x: Array) -> Array:
        return -np.exp(self.shape * log_ratio(x, self.scale))

    def _hazard(self, x: Array) -> Array:
        return np.exp(self._log_hazard(x))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        return self.scale * np.exp(exponential_log_quantile(logcdf, logsf) / self.shape)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        # Match the mean and variance of ln x, which follows a Gumbel law.
        logs = np.log(x)
        shape = float(np.pi / np.sqrt(6) / (np.std(logs) or 1.0))
        return {"shape": shape, "scale": float(np.exp(np.mean(logs) + np.euler_gamma / shape))}

    def _log_hazard(self, x: Array) -> Array:
        return np.log(self.shape / self.scale) + log_power(self.shape - 1, log_ratio(x, self.scale))
