"""The Rayleigh-geometric law, whose odds of failure by x are (exp(βx²) - 1)/p."""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.logspace import exponential_logcdf, log_softplus, softplus
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class URG(Univariate):
    """The least of a geometric number of Rayleigh lifetimes."""

    name = "urg"
    parameters = (Parameter("beta", unit_power=-2), Parameter("p", high=1, closed="high"))
    broadcasts = True
    beta: float
    p: float

    def _denominator(self, x: Array) -> Array:
        """1 - (1-p) exp(-βx²)."""
        return self.p - (1 - self.p) * np.expm1(-self.beta * x * x)

    def _log_odds(self, x: Array) -> Array:
        return self.beta * x * x + exponential_logcdf(np.log(self.beta) + 2 * np.log(x)) - np.log(self.p)

    def _logpdf(self, x: Array) -> Array:
        constant = np.log(2 * self.beta) + np.log(self.p)
        return constant + np.log(x) - self.beta * x * x - 2 * np.log(self._denominator(x))

    def _logcdf(self, x: Array) -> Array:
        return -softplus(-self._log_odds(x))

    def _logsf(self, x: Array) -> Array:
        return -softplus(self._log_odds(x))

    def _hazard(self, x: Array) -> Array:
        return 2 * self.beta * x / self._denominator(x)

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        return np.exp(log_softplus(logcdf - logsf + np.log(self.p)) / 2) / np.sqrt(self.beta)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        # At p = ½ the mean of βx² is ln 2.
        return {"beta": float(np.log(2) / np.mean(np.square(x))), "p": 0.5}
