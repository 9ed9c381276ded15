"""The log-logistic law, under which ln X is logistic. With shape k > 0 and scale θ > 0, for x ≥ 0:

f(x) = (k/θ) (x/θ)^(k-1) / (1 + (x/θ)^k)²,    F(x) = 1 / (1 + (x/θ)^-k).
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.logspace import log_power, log_ratio, softplus
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class LogLogistic(Univariate):
    """F(x) = 1 / (1 + (x/scale)^-shape). The scale is the median; moments of order ≥ shape are infinite."""

    name = "loglogistic"
    parameters = (Parameter("shape"), Parameter("scale", unit_power=1))
    broadcasts = True
    shape: float
    scale: float

    def _logpdf(self, x: Array) -> Array:
        power = log_power(self.shape - 1, log_ratio(x, self.scale))
        return np.log(self.shape / self.scale) + power + 2 * self._logsf(x)

    def _logcdf(self, x: Array) -> Array:
        return -softplus(-self.shape * log_ratio(x, self.scale))

    def _logsf(self, x: Array) -> Array:
        return -softplus(self.shape * log_ratio(x, self.scale))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        return self.scale * np.exp((logcdf - logsf) / self.shape)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        # Match the mean and variance of ln x, which follows a logistic law.
        logs = np.log(x)
        return {"shape": np.pi / 3**0.5 / spread_of(logs), "scale": float(np.exp(np.mean(logs)))}
