"""The generalized exponential-logarithmic law and its sub-models.

With α > 0, β > 0 and 0 < p ≤ 1, let u = 1 - exp(-βx), G = u^α and D = p + (1-p)G. Equations (4) and (5) of
the paper are, for x > 0:

    f(x) = αβ (1-p) exp(-βx) u^(α-1) / (-D ln p),    F(x) = 1 - ln D / ln p.

The paper has p < 1. We include the limit p = 1, where F = G.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist_engine.formulas.expressions import traced_as
from lifedist_engine.numerics.logspace import (
    exponential_log_quantile,
    exponential_logcdf,
    exprel,
    log1mexp,
    log1prel,
    log_power,
)
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

ALPHA = Parameter("alpha")
BETA = Parameter("beta", unit_power=-1)
P = Parameter("p", high=1, closed="high")


class GEL(Univariate):
    """The GEL law: F(x) = 1 - ln(p + (1-p)G) / ln p for x > 0, with G = (1 - exp(-βx))^α.

    X is the least of Z lifetimes with distribution function G, where P(Z = z) = (1-p)^z/(-z ln p).
    """

    name = "gel"
    parameters: ClassVar[tuple[Parameter, ...]] = (ALPHA, BETA, P)
    broadcasts = True
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"el": {"alpha": 1.0}, "ge": {"p": 1.0}}
    alpha: float
    beta: float
    p: float

    def _logpdf(self, x: Array) -> Array:
        y = self.beta * x
        log_u = log1mexp(-y)
        log_d = np.log(self.p + (1 - self.p) * np.exp(self.alpha * log_u))
        constant = np.log(self.alpha) + np.log(self.beta) + self._log_constant()
        return constant - y + log_power(self.alpha - 1, log_u) - log_d

    def _logcdf(self, x: Array) -> Array:
        log_g_over_p = self.alpha * log1mexp(-self.beta * x) - np.log(self.p)
        return self._log_constant() + log_g_over_p + np.log(log1prel((1 - self.p) * np.exp(log_g_over_p)))

    def _logsf(self, x: Array) -> Array:
        y = self.beta * x
        log_u = log1mexp(-y)
        log_one_minus_g = _log_one_minus_g(self.alpha, y, log_u)
        one_minus_d = (1 - self.p) * np.exp(log_one_minus_g)
        d = self.p + (1 - self.p) * np.exp(self.alpha * log_u)
        # -ln D/(1 - D), from whichever of D and 1 - D is the smaller.
        ratio = np.where(one_minus_d < 0.5, log1prel(-one_minus_d), -np.log(d) / one_minus_d)
        return self._log_constant() + log_one_minus_g + np.log(ratio)

    def _hazard(self, x: Array) -> Array:
        # Further out the hazard is β to the last digit, and the two logarithms would only cancel.
        return super()._hazard(np.minimum(x, 800 / self.beta))

    def _ppf(self, q: Array) -> Array:
        """x = -ln(1 - G^(1/α))/β with G = (p^(1-q) - p)/(1-p), which is equation (11) at U = 1 - q.

        Simulations spend their time here, so it works in place. It goes through the odds (1-G)/G and then
        (1-u)/u, which lose no digits in either tail.
        """
        if any(map(np.ndim, self.params.values())):
            return super()._ppf(q)
        work = np.subtract(1.0, q, out=np.empty(np.shape(q)))
        if self.p == 1:
            work /= q
        else:
            log_p = np.log(self.p)
            work *= -log_p
            np.expm1(work, out=work)
            lower = np.multiply(q, log_p, out=np.empty_like(work))
            work /= np.expm1(lower, out=lower)
            np.negative(work, out=work)
        if self.alpha != 1:
            np.log1p(work, out=work)
            work /= self.alpha
            np.expm1(work, out=work)
        np.log1p(np.reciprocal(work, out=work), out=work)
        work /= self.beta
        return work

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        log_p = np.log(self.p)
        log_g = logcdf + np.log(exprel(-log_p * np.exp(logcdf)) / exprel(-log_p))
        log_one_minus_g = logsf + np.log(exprel(log_p * np.exp(logsf)) / exprel(log_p))
        log_minus_log_u = exponential_log_quantile(log_one_minus_g, log_g) - np.log(self.alpha)
        return -exponential_logcdf(log_minus_log_u) / self.beta

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        x = np.asarray(x, dtype=float)
        mean = float(x.mean())
        # The squared coefficient of variation of `ge` is roughly α^-0.8.
        alpha = float(np.clip(np.var(x / mean), 0.02, 20) ** -1.25)
        guess = {"alpha": alpha, "beta": 1.0, "p": 0.5}
        values = {name: guess[name] for name in cls.names()}
        # The mean is near the 65% quantile.
        values["beta"] = float(cls(**values).ppf(0.65)) / mean
        return values

    def _log_constant(self) -> Array:
        """ln((1-p)/(-ln p))."""
        return np.log(exprel(np.log(self.p)))


class EL(GEL):
    """The exponential-logarithmic law, GEL at α = 1: F(x) = 1 - ln(1 - (1-p) exp(-βx)) / ln p."""

    name = "el"
    parameters = (BETA, P)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    alpha = 1.0


class GE(GEL):
    """The generalized exponential law, GEL at p = 1: F(x) = (1 - exp(-βx))^α."""

    name = "ge"
    parameters = (ALPHA, BETA)
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    p = 1.0


@traced_as(lambda alpha, y, log_u: log1mexp(alpha * log_u))
def _log_one_minus_g(alpha: float, y: Array, log_u: Array) -> Array:
    """ln(1 - G), also where ln u underflows."""
    return exponential_logcdf(np.log(alpha) + exponential_log_quantile(-y, log_u))
