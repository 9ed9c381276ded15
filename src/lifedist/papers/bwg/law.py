"""The beta Weibull-geometric law (section 4 of the paper) and its sub-models.

With α, β, a, b > 0 and 0 ≤ θ < 1, let t = (βx)^α and W = (1 - e^-t)/(1 - θe^-t). For x > 0:

    f(x) = α t (1-θ)^b e^(-bt) (1 - e^-t)^(a-1) / (x B(a, b) (1 - θe^-t)^(a+b)),    F(x) = I_W(a, b),

where I is the incomplete beta ratio. The code works with the logit of W, which is ln((e^t - 1)/(1 - θ)).
"""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist.distributions.weibull import Weibull
from lifedist_engine.numerics.incomplete import (
    beta_log_kernel,
    beta_logcdf,
    beta_logit_quantile,
    beta_tail_length,
)
from lifedist_engine.numerics.logspace import exponential_logcdf, log_power, log_softplus
from lifedist_engine.numerics.tails import UNDERFLOW
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

ALPHA = Parameter("alpha")
BETA = Parameter("beta", unit_power=-1)
A = Parameter("a")
B = Parameter("b")
THETA = Parameter("theta", high=1, closed="low")


class BWG(Univariate):
    """The BWG law: F(x) = I_W(a, b) for x > 0, with W = (1 - e^-t)/(1 - θe^-t) and t = (βx)^α."""

    name = "bwg"
    parameters: ClassVar[tuple[Parameter, ...]] = (ALPHA, BETA, A, B, THETA)
    broadcasts = True
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "bw": {"theta": 0.0},
        "wg": {"a": 1.0, "b": 1.0},
        "be": {"alpha": 1.0, "theta": 0.0},
        "ge": {"alpha": 1.0, "b": 1.0, "theta": 0.0},
        "weibull": {"a": 1.0, "b": 1.0, "theta": 0.0},
    }
    alpha: float
    beta: float
    a: float
    b: float
    theta: float

    def _logpdf(self, x: Array) -> Array:
        def at_zero(law: Self) -> Array:
            constant = np.log(law.alpha * law.beta) - law.a * np.log1p(-law.theta)
            return constant - scipy.special.betaln(law.a, law.b) + log_power(law.a * law.alpha - 1, -np.inf)

        logit, log_slope = self._logit(x)
        logpdf = np.where(logit == np.inf, -np.inf, beta_log_kernel(self.a, self.b, logit) + log_slope)
        return self._patch(logpdf, self.beta * x == 0, at_zero)

    def _logcdf(self, x: Array) -> Array:
        logit, _ = self._logit(x)
        return beta_logcdf(self.a, self.b, logit)

    def _logsf(self, x: Array) -> Array:
        logit, _ = self._logit(x)
        return beta_logcdf(self.b, self.a, -logit)

    def _hazard(self, x: Array) -> Array:
        def in_far_tail(law: Self, x: Array) -> Array:
            logit, log_slope = law._logit(x)
            return np.exp(log_slope) / beta_tail_length(law.b, law.a, -logit)

        logsf = self.logsf(x)
        return self._patch(np.exp(self._logpdf(x) - logsf), logsf < np.log(UNDERFLOW), in_far_tail, x)

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        log_t = log_softplus(beta_logit_quantile(self.a, self.b, logcdf, logsf) + np.log1p(-self.theta))
        return self._solve(np.exp(log_t / self.alpha) / self.beta, logcdf, logsf)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """A point near the Weibull sub-model."""
        shape, scale = Weibull.start(x).values()
        guess = {"alpha": shape, "beta": 1 / scale, "a": 1.0, "b": 1.0, "theta": 0.2}
        return {name: guess[name] for name in cls.names()}

    @classmethod
    def _spike_limits(cls, x: Array) -> dict[str, Array]:
        """The α beyond which a fit is only heading for a spike of the likelihood.

        As α → ∞ with aα and bα held, the law nears a power law below 1/β and a point mass at 1/β. The limit
        is far above the α of a fitted Weibull law, which is about 1.3 over the standard deviation of ln x.
        """
        if not {"alpha", "a", "b"} <= set(cls.names()):
            return {}
        return {"alpha": 300 / np.log(x).std(axis=1)}

    def _logit(self, x: Array) -> tuple[Array, Array]:
        """The logit of W, and the logarithm of its derivative in x."""
        log_t = self.alpha * np.log(self.beta * x)
        log_z = exponential_logcdf(log_t)
        logit = np.exp(log_t) + log_z - np.log1p(-self.theta)
        log_slope = np.log(self.alpha) - np.log(x) + (log_t - log_z)
        return logit, log_slope


class BW(BWG):
    """The beta Weibull law, BWG at θ = 0: F(x) = I_W(a, b) with W = 1 - exp(-(βx)^α)."""

    name = "bw"
    parameters = (ALPHA, BETA, A, B)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "be": {"alpha": 1.0},
        "ge": {"alpha": 1.0, "b": 1.0},
        "weibull": {"a": 1.0, "b": 1.0},
    }
    theta = 0.0


class BE(BWG):
    """The beta exponential law, BWG at α = 1 and θ = 0: F(x) = I_W(a, b) with W = 1 - exp(-βx)."""

    name = "be"
    parameters = (BETA, A, B)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"ge": {"b": 1.0}}
    alpha = 1.0
    theta = 0.0


class WG(BWG):
    """The Weibull-geometric law, BWG at a = b = 1: F(x) = (1 - e^-t)/(1 - θe^-t) with t = (βx)^α."""

    name = "wg"
    parameters = (ALPHA, BETA, THETA)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"weibull": {"theta": 0.0}}
    a = 1.0
    b = 1.0

    def _logpdf(self, x: Array) -> Array:
        """f = α β (βx)^(α-1) (1 - θ) e^-t / (1 - θe^-t)², which takes half the time of the general form."""
        log_scaled = np.log(self.beta * x)
        t = np.exp(self.alpha * log_scaled)
        constant = np.log(self.alpha * self.beta) + np.log1p(-self.theta)
        denominator = (1 - self.theta) - self.theta * np.expm1(-t)
        logpdf = constant + log_power(self.alpha - 1, log_scaled) - t - 2 * np.log(denominator)
        return np.where(t == np.inf, -np.inf, logpdf)
