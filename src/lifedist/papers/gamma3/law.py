"""The three-parameter gamma law (section 1 of the paper), and Hirose's (1995) form of it (section 2).

With shape k > 0, scale θ > 0, a real threshold and the lower incomplete gamma ratio P, for
z = (x - threshold)/θ > 0:

    f(x) = z^(k-1) exp(-z) / (θ Γ(k)),    F(x) = P(k, z).

Hirose's form has k = λ⁻², θ = σ|λ| and threshold = μ - σ/λ.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.gamma import SCALE, SHAPE, Gamma, GammaForm
from lifedist.distributions.univariate import spread_of
from lifedist_engine.numerics.logspace import log1prel
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Gamma3(Gamma):
    """The shifted gamma law: F(x) = P(shape, (x - threshold)/scale) for x > threshold."""

    name = "gamma3"
    parameters = (SHAPE, SCALE, Parameter("threshold", low=-np.inf, unit_power=1))
    positive = False
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"gamma": {"threshold": 0.0}}
    _location = "threshold"

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """By moments. A sample with too little skewness gets a small λ whose support covers it."""
        mu, sigma, lam = HiroseGamma.start(x).values()
        if not lam > 0.05:
            distance_to_smallest = mu - float(np.min(x)) or sigma
            lam = min(0.05, 0.9 * sigma / distance_to_smallest)
        return {"shape": lam**-2, "scale": sigma * lam, "threshold": mu - sigma / lam}


class HiroseGamma(GammaForm):
    """The gamma law with mean μ, standard deviation σ and skewness 2λ.

    With y = λ⁻² (1 + λ(x - μ)/σ) > 0, the density is y^(λ⁻²-1) exp(-y) / (σ|λ| Γ(λ⁻²)). F(x) is P(λ⁻², y) for
    λ > 0, and 1 - P(λ⁻², y) for λ < 0, where the law is mirrored. At λ = 0 it is the normal law.
    """

    name = "hirose_gamma"
    parameters = (
        Parameter("mu", low=-np.inf, unit_power=1),
        Parameter("sigma", unit_power=1),
        Parameter("lam", low=-np.inf),
    )
    positive = False
    _location = "mu"
    mu: float

    @np.errstate(all="ignore")
    def support(self) -> tuple[Any, Any]:
        threshold = self.mu - np.divide(self.sigma, self.lam)
        low = np.where(self.lam > 0, threshold, -np.inf)
        high = np.where(self.lam < 0, threshold, np.inf)
        return low[()], high[()]

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """By moments, with λ held to where the density is bounded and the support covers the sample."""
        x = np.asarray(x, dtype=float)
        mu = float(x.mean())
        sigma = spread_of(x)
        z = (x - mu) / sigma
        lam = np.clip(np.mean(z**3) / 2, -0.9 / max(z.max(), 1), 0.9 / max(-z.min(), 1))
        return {"mu": mu, "sigma": sigma, "lam": float(lam)}

    def _s(self, x: Array) -> Array:
        z = (x - self.mu) / self.sigma
        threshold = self.mu - np.divide(self.sigma, self.lam)
        near_threshold = np.log((x - threshold) * self.lam / self.sigma) / self.lam
        return np.where(self.lam * z < -0.5, near_threshold, z * log1prel(self.lam * z))

    def _from_gamma(self, y: Array) -> Array:
        return self.mu - np.divide(self.sigma, self.lam) + self.sigma * self.lam * y

    def _from_standardised(self, z: Array) -> Array:
        return self.mu + self.sigma * z
