"""The half-logistic law: F = tanh(z/2) for z = (x - μ)/σ ≥ 0."""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.logspace import softplus
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class HalfLogistic(Univariate):
    """A logistic law folded at its centre."""

    name = "half_logistic"
    parameters = (Parameter("mu", low=-np.inf, unit_power=1), Parameter("sigma", unit_power=1))
    positive = False
    broadcasts = True
    _location = "mu"
    mu: float
    sigma: float

    def support(self) -> tuple[float, float]:
        return self.mu, np.inf

    def _logpdf(self, x: Array) -> Array:
        z = (x - self.mu) / self.sigma
        return np.log(2 / self.sigma) - z - 2 * np.log1p(np.exp(-z))

    def _logcdf(self, x: Array) -> Array:
        return np.log(np.tanh((x - self.mu) / self.sigma / 2))

    def _logsf(self, x: Array) -> Array:
        return np.log(2) - softplus((x - self.mu) / self.sigma)

    def _hazard(self, x: Array) -> Array:
        return 1 / (self.sigma * (1 + np.exp((self.mu - x) / self.sigma)))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        return self.mu + self.sigma * (np.log1p(np.exp(logcdf)) - logsf)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        sigma = spread_of(x) / float(np.sqrt(np.pi**2 / 3 - np.log(4) ** 2))
        return {"mu": float(np.min(x)) - sigma / np.size(x), "sigma": sigma}
