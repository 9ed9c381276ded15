"""The Rayleigh-geometric law, which is a marginal of `brg`, and the conditional law of `brg`.

With β > 0, 0 < p ≤ 1 and e = exp(-βx²), equations (5) to (7) of the paper are, for x > 0:

    f(x) = 2pβx e / (1 - (1-p)e)²,    S(x) = pe / (1 - (1-p)e).
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.logspace import exponential_logcdf, log1mexp, log_softplus, softplus
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class URG(Univariate):
    """The Rayleigh-geometric law: F(x) = (1 - e)/(1 - (1-p)e) for x > 0, with e = exp(-βx²).

    It is the law of the least of N Rayleigh lifetimes, where P(N = n) = p(1-p)^(n-1).
    """

    name = "urg"
    parameters = (Parameter("beta", unit_power=-2), Parameter("p", high=1, closed="high"))
    broadcasts = True
    beta: float
    p: float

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

    def _denominator(self, x: Array) -> Array:
        """1 - (1-p) exp(-βx²)."""
        return self.p - (1 - self.p) * np.expm1(-self.beta * x * x)

    def _log_odds(self, x: Array) -> Array:
        """ln(F/S) = ln((exp(βx²) - 1)/p)."""
        return self.beta * x * x + exponential_logcdf(np.log(self.beta) + 2 * np.log(x)) - np.log(self.p)


class BRGConditional(Univariate):
    """One coordinate of `brg` given the other's value: S(x) = p²e/(1 - (1-p)e)² for x > 0, e = exp(-βx²).

    If the other coordinate is Y = y, its p is 1 - (1-p) exp(-β₂y²) in the parameters of `brg`.
    """

    name = "brg_conditional"
    parameters = URG.parameters
    beta: float
    p: float

    def _logpdf(self, x: Array) -> Array:
        return np.log(self._hazard(x)) + self._logsf(x)

    def _logcdf(self, x: Array) -> Array:
        return log1mexp(self._logsf(x))

    def _logsf(self, x: Array) -> Array:
        t = self.beta * x * x
        return -t - 2 * np.log1p((self.p - 1) / self.p * np.expm1(-t))

    def _hazard(self, x: Array) -> Array:
        return 2 * self.beta * x * (2 / (self.p - (1 - self.p) * np.expm1(-self.beta * x * x)) - 1)
