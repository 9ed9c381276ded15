"""The beta Weibull-geometric law and its sub-models.

With t = (βx)^α, the odds (e^t - 1)/(1 - θ) are those of a beta(a, b) variable.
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

ALPHA, BETA = Parameter("alpha"), Parameter("beta", unit_power=-1)
A, B = Parameter("a"), Parameter("b")
THETA = Parameter("theta", high=1, closed="low")


class BWG(Univariate):
    """The beta distribution function applied to the Weibull-geometric one."""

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

    def _logit(self, x: Array) -> tuple[Array, Array]:
        """The logit of the beta variable, and the logarithm of its derivative in x."""
        log_t = self.alpha * np.log(self.beta * x)
        log_z = exponential_logcdf(log_t)
        return np.exp(log_t) + log_z - np.log1p(-self.theta), np.log(self.alpha) - np.log(x) + (log_t - log_z)

    def _logpdf(self, x: Array) -> Array:
        def at_zero(law: Self) -> Array:
            constant = np.log(law.alpha * law.beta) - law.a * np.log1p(-law.theta)
            return constant - scipy.special.betaln(law.a, law.b) + log_power(law.a * law.alpha - 1, -np.inf)

        logit, log_slope = self._logit(x)
        logpdf = np.where(logit == np.inf, -np.inf, beta_log_kernel(self.a, self.b, logit) + log_slope)
        return self._patch(logpdf, self.beta * x == 0, at_zero)

    def _logcdf(self, x: Array) -> Array:
        return beta_logcdf(self.a, self.b, self._logit(x)[0])

    def _logsf(self, x: Array) -> Array:
        return beta_logcdf(self.b, self.a, -self._logit(x)[0])

    def _hazard(self, x: Array) -> Array:
        def far(law: Self, x: Array) -> Array:
            logit, log_slope = law._logit(x)
            return np.exp(log_slope) / beta_tail_length(law.b, law.a, -logit)

        logsf = self.logsf(x)
        return self._patch(np.exp(self._logpdf(x) - logsf), logsf < np.log(UNDERFLOW), far, x)

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        log_t = log_softplus(beta_logit_quantile(self.a, self.b, logcdf, logsf) + np.log1p(-self.theta))
        return self._solve(np.exp(log_t / self.alpha) / self.beta, logcdf, logsf)

    @classmethod
    def _spike_limits(cls, x: Array) -> dict[str, Array]:
        """As α → ∞ with aα and bα held, the law nears a power law below 1/β and a point mass at it.

        The Weibull law that suits a sample has an α of 1.3 over the spread of ln x.
        """
        if not {"alpha", "a", "b"} <= set(cls.names()):
            return {}
        return {"alpha": 300 / np.log(x).std(axis=1)}

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Near the Weibull sub-model."""
        shape, scale = Weibull.start(x).values()
        guess = {"alpha": shape, "beta": 1 / scale, "a": 1.0, "b": 1.0, "theta": 0.2}
        return {name: guess[name] for name in cls.names()}


class BW(BWG):
    """The beta Weibull law: θ = 0."""

    name = "bw"
    parameters = (ALPHA, BETA, A, B)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "be": {"alpha": 1.0},
        "ge": {"alpha": 1.0, "b": 1.0},
        "weibull": {"a": 1.0, "b": 1.0},
    }
    theta = 0.0


class BE(BWG):
    """The beta exponential law: α = 1 and θ = 0."""

    name = "be"
    parameters = (BETA, A, B)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"ge": {"b": 1.0}}
    alpha = 1.0
    theta = 0.0


class WG(BWG):
    """The Weibull-geometric law: a = b = 1."""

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
        below = (1 - self.theta) - self.theta * np.expm1(-t)
        return np.where(
            t == np.inf, -np.inf, constant + log_power(self.alpha - 1, log_scaled) - t - 2 * np.log(below)
        )
