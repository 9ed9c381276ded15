"""The bivariate Rayleigh-geometric law.

With t = β₁x² + β₂y² and g = (1-p)e^-t, the joint survival function is p e^-t/(1 - g).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions import information
from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist.papers.brg.univariate import URG
from lifedist_engine.numerics.logspace import log1mexp
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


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

    def _exponent(self, x: Array, y: Array) -> Array:
        return self.beta1 * x * x + self.beta2 * y * y

    def _one_minus_g(self, t: Array) -> Array:
        return self.p - (1 - self.p) * np.expm1(-t)

    def _log_hazard(self, x: Array, y: Array) -> Array:
        rest = self._one_minus_g(self._exponent(x, y))
        constant = np.log(4 * self.beta1) + np.log(self.beta2)
        return constant + np.log(x) + np.log(y) + np.log(2 - rest) - 2 * np.log(rest)

    def _logpdf(self, x: Array, y: Array) -> Array:
        t = self._exponent(x, y)
        return self._log_hazard(x, y) + np.log(self.p) - t - np.log(self._one_minus_g(t))

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Array:
        logsf = self.logsf(x)
        return np.where(logsf == -np.inf, logsf, self._logpdf(*_coordinates(x)))[()]

    @np.errstate(all="ignore")
    def logsf(self, x: ArrayLike) -> Array:
        """ln P(X > x, Y > y)."""
        t = self._exponent(*_coordinates(x))
        return -t - np.log1p((self.p - 1) / self.p * np.expm1(-t))

    def logcdf(self, x: ArrayLike) -> Array:
        """ln P(X ≤ x, Y ≤ y), which factors as F(x) F(y) (1 + (1-p) S(x, y))."""
        first, second = _coordinates(x)
        one, other = URG.unchecked(self.beta1, self.p), URG.unchecked(self.beta2, self.p)
        marginals = one.logcdf(first) + other.logcdf(second)
        return marginals + np.log1p((1 - self.p) * self.sf(x))

    @np.errstate(all="ignore")
    def hazard(self, x: ArrayLike) -> Array:
        """The joint density over the joint survival function."""
        return np.exp(self._log_hazard(*_coordinates(x)))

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

    def projections(self, x: Array) -> dict[str, tuple[Law, Array]]:
        marginals = {f"x{i + 1}": (self.marginal(i), x[:, i]) for i in (0, 1)}
        return {**marginals, "min": (self.minimum(), x.min(axis=1))}

    def stress_strength(self) -> float:
        """P(X < Y)."""
        return self.beta1 / (self.beta1 + self.beta2)

    def given_survival(self, i: int, other: float) -> URG:
        """The law of coordinate `i`, given that the other coordinate is at least `other`."""
        beta, other = self.marginal(i).beta, Parameter("other", closed="low").check(other)
        return URG(
            beta=beta,
            p=min(float(self._one_minus_g(np.array(self.marginal(1 - i).beta * other * other))), 1.0),
        )

    def given_value(self, i: int, other: float) -> Univariate:
        """The law of coordinate `i`, given that the other coordinate equals `other`."""
        return _GivenValue(**self.given_survival(i, other).params)

    def moment(self, r: float) -> Array:
        """E X^r and E Y^r."""
        return np.array([self.marginal(i).moment(r) for i in (0, 1)])

    def mean(self) -> Array:
        return self.moment(1)

    def var(self) -> Array:
        return np.array([self.marginal(i).var() for i in (0, 1)])

    def cov(self) -> Array:
        """The covariance matrix."""
        # Given N, E XY is π/(4N√(β₁β₂)), and E X² is 1/(Nβ₁).
        product = math.pi / 4 * math.sqrt(self.beta1 / self.beta2) * self.marginal(0).moment(2)
        return np.diag(self.var()) + (product - np.prod(self.mean())) * (1 - np.eye(2))

    def _exponent_rule(self) -> tuple[Array, Array, Array]:
        """Nodes, density and weights for means over T = β₁X² + β₂Y²: the trapezoid rule in ln T.

        The share β₁X²/T is uniform and independent of T.
        """
        step = 0.1
        t = np.exp(np.arange(math.log(self.p) - 22, 4.5, step))
        rest = self._one_minus_g(t)
        density = (t / rest) * (self.p / rest) * np.exp(-t) * (2 - rest) / rest
        return t, density, step * t * density

    def entropy(self) -> float:
        """The joint entropy."""
        _, density, weight = self._exponent_rule()
        return float(1 - np.log(4) - (np.log(self.beta1) + np.log(self.beta2)) / 2 - weight @ np.log(density))

    def expected_information(self) -> Array:
        t, _, weight = self._exponent_rule()
        # The score is linear in the share, so Gauss's rule of two points is exact for it.
        shares = 0.5 + np.array([[-1, 1], [1, -1]]) / math.sqrt(12)
        points = np.sqrt(t[:, None, None] * shares / [self.beta1, self.beta2])
        return information.expected(self, points.reshape(-1, 2), np.repeat(weight / 2, 2))

    def observed_information(self, x: ArrayLike) -> Array:
        return information.observed(self, self._sample(x))


class _GivenValue(Univariate):
    """S = e p²/(1 - (1-p)e)², with e = exp(-βx²)."""

    name = "brg_conditional"
    parameters = URG.parameters
    beta: float
    p: float

    def _hazard(self, x: Array) -> Array:
        return 2 * self.beta * x * (2 / (self.p - (1 - self.p) * np.expm1(-self.beta * x * x)) - 1)

    def _logpdf(self, x: Array) -> Array:
        return np.log(self._hazard(x)) + self._logsf(x)

    def _logcdf(self, x: Array) -> Array:
        return log1mexp(self._logsf(x))

    def _logsf(self, x: Array) -> Array:
        t = self.beta * x * x
        return -t - 2 * np.log1p((self.p - 1) / self.p * np.expm1(-t))


def _coordinates(xy: ArrayLike) -> tuple[Array, Array]:
    """x and y, raised to 0 where they are negative."""
    points = np.maximum(np.asarray(xy, dtype=float), 0.0)
    if points.shape[-1:] != (2,):
        raise ValueError(f"brg takes pairs, in an array of shape (..., 2), not of shape {points.shape}")
    return points[..., 0], points[..., 1]
