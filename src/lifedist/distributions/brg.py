"""The bivariate Rayleigh-geometric law.

With t = β₁x² + β₂y² and g = (1-p)e^-t, the joint survival function is p e^-t/(1 - g).
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.law import Array, Law
from lifedist.distributions.parameter import Parameter
from lifedist.distributions.urg import URG


class BRG(Law):
    """The componentwise least of a geometric number of pairs of independent Rayleigh lifetimes."""

    name = "brg"
    parameters = (
        Parameter("beta1", unit_power=-2),
        Parameter("beta2", unit_power=-2),
        Parameter("p", high=1, closed="high"),
    )
    dimension = 2
    uniforms_per_draw = 3
    broadcasts = True
    beta1: float
    beta2: float
    p: float

    def _exponents(self, xy: ArrayLike) -> tuple[Array, Array]:
        """β₁x² and β₂y², which are 0 below the support."""
        x, y = _coordinates(xy)
        return self.beta1 * x * x, self.beta2 * y * y

    def _one_minus_g(self, t: Array) -> Array:
        return self.p - (1 - self.p) * np.expm1(-t)

    @np.errstate(all="ignore")
    def logpdf(self, xy: ArrayLike) -> Array:
        x, y = _coordinates(xy)
        t = np.add(*self._exponents(xy))
        rest = self._one_minus_g(t)
        constant = np.log(4 * self.p) + np.log(self.beta1) + np.log(self.beta2)
        logpdf = constant + np.log(x) + np.log(y) - t + np.log(2 - rest) - 3 * np.log(rest)
        return np.where(t == np.inf, -np.inf, logpdf)[()]

    @np.errstate(all="ignore")
    def from_uniforms(self, u: Array) -> Array:
        """The geometric count from the first uniform; given it, the two Rayleigh lifetimes."""
        count = 1 + np.floor(np.log(u[..., 0].copy()) / np.log1p(-self.p))
        exponentials = -np.log1p(-u[..., 1:])
        return np.sqrt(exponentials / np.stack([count * self.beta1, count * self.beta2], axis=-1))

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        first, second = (URG.start(column) for column in _coordinates(x))
        return {"beta1": first["beta"], "beta2": second["beta"], "p": first["p"]}

    def marginal(self, i: int) -> URG:
        """The law of coordinate `i`, which is 0 or 1."""
        if i not in (0, 1):
            raise ValueError(f"a coordinate of brg is 0 or 1, not {i!r}")
        return URG(beta=self.beta2 if i else self.beta1, p=self.p)

    def minimum(self) -> URG:
        """The law of min(X, Y)."""
        return URG(beta=self.beta1 + self.beta2, p=self.p)

    def stress_strength(self) -> float:
        """P(X < Y)."""
        return self.beta1 / (self.beta1 + self.beta2)


def _coordinates(xy: ArrayLike) -> tuple[Array, Array]:
    """x and y, raised to 0 where they are negative."""
    points = np.maximum(np.asarray(xy, dtype=float), 0.0)
    if points.shape[-1:] != (2,):
        raise ValueError(f"brg takes pairs, in an array of shape (..., 2), not of shape {points.shape}")
    return points[..., 0], points[..., 1]
