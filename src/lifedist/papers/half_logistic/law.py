"""The half-logistic law (section 1 of the paper).

With a real location μ, a scale σ > 0 and z = (x - μ)/σ ≥ 0:

    f(x) = 2 exp(-z) / (σ (1 + exp(-z))²),    F(x) = tanh(z/2).
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.logspace import softplus
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class HalfLogistic(Univariate):
    """The logistic law folded at its centre: F(x) = tanh((x - μ)/(2σ)) for x ≥ μ."""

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
        """σ by moments, and μ a little below the smallest value."""
        sigma = spread_of(x) / float(np.sqrt(np.pi**2 / 3 - np.log(4) ** 2))
        return {"mu": float(np.min(x)) - sigma / np.size(x), "sigma": sigma}
