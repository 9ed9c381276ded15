"""The bivariate Rayleigh-geometric law (section 2.1 of the paper).

With β₁ > 0, β₂ > 0 and 0 < p ≤ 1, let t = β₁x² + β₂y² and g = (1-p) exp(-t). For x > 0 and y > 0:

    f(x, y) = 4p β₁β₂ xy exp(-t) (1 + g)/(1 - g)³,    S(x, y) = P(X > x, Y > y) = p exp(-t)/(1 - g).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions import information
from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist.papers.brg.univariate import URG, BRGConditional
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class BRG(Law):
    """The BRG law: P(X > x, Y > y) = pe/(1 - (1-p)e) for x, y > 0, with e = exp(-β₁x² - β₂y²).

    X and Y are the least of N Rayleigh lifetimes each, for one geometric N with P(N = n) = p(1-p)^(n-1).

    Examples
    --------
    >>> import lifedist
    >>> law = lifedist.distribution("brg", beta1=1, beta2=2, p=0.5)
    >>> law.rvs(100, random_state=1).shape
    (100, 2)
    >>> print(law.sf([0.5, 0.5]).round(4), law.minimum())
    0.3092 urg(beta=3.0, p=0.5)
    """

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

    def _logpdf(self, x: Array, y: Array) -> Array:
        t = self._exponent(x, y)
        return self._log_hazard(x, y) + np.log(self.p) - t - np.log(self._one_minus_g(t))

    @np.errstate(all="ignore")
    def from_uniforms(self, u: Array) -> Array:
        """The first uniform gives N, and the other two give X² and Y², with the rates Nβ₁ and Nβ₂."""
        count = 1 + np.floor(np.log(u[..., 0].copy()) / np.log1p(-self.p))
        exponentials = -np.log1p(-u[..., 1:])
        return np.sqrt(exponentials / np.stack([count * self.beta1, count * self.beta2], axis=-1))

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        first, second = (URG.start(column) for column in _coordinates(x))
        return {"beta1": first["beta"], "beta2": second["beta"], "p": first["p"]}

    def pdf(self, x: ArrayLike) -> Array:
        """The joint density f(x, y), at points in an array of shape (..., 2)."""
        return super().pdf(x)

    def cdf(self, x: ArrayLike) -> Array:
        """The joint distribution function P(X ≤ x, Y ≤ y)."""
        return super().cdf(x)

    def sf(self, x: ArrayLike) -> Array:
        """The joint survival function P(X > x, Y > y), which is not 1 - `cdf`."""
        return super().sf(x)

    @np.errstate(all="ignore")
    def hazard(self, x: ArrayLike) -> Array:
        """The joint density over the joint survival function, f(x, y)/S(x, y)."""
        return np.exp(self._log_hazard(*_coordinates(x)))

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of `pdf`, for the same points."""
        logsf = self.logsf(x)
        return np.where(logsf == -np.inf, logsf, self._logpdf(*_coordinates(x)))[()]

    def logcdf(self, x: ArrayLike) -> Array:
        """The logarithm of `cdf`, for the same points. It uses F(x, y) = F(x) F(y) (1 + (1-p) S(x, y))."""
        first, second = _coordinates(x)
        log_first = URG.unchecked(self.beta1, self.p).logcdf(first)
        log_second = URG.unchecked(self.beta2, self.p).logcdf(second)
        return log_first + log_second + np.log1p((1 - self.p) * self.sf(x))

    @np.errstate(all="ignore")
    def logsf(self, x: ArrayLike) -> Array:
        """The logarithm of `sf`, for the same points."""
        t = self._exponent(*_coordinates(x))
        return -t - np.log1p((self.p - 1) / self.p * np.expm1(-t))

    def marginal(self, i: int) -> URG:
        """The law of X for i = 0, or of Y for i = 1: `urg` with that β and the same p (theorem 2)."""
        if i not in (0, 1):
            raise ValueError(f"a coordinate of brg is 0 or 1, not {i!r}")
        return URG(beta=self.beta1 if i == 0 else self.beta2, p=self.p)

    def minimum(self) -> URG:
        """The law of min(X, Y): `urg` with β₁ + β₂ and the same p (theorem 2)."""
        return URG(beta=self.beta1 + self.beta2, p=self.p)

    def given_survival(self, i: int, other: float) -> URG:
        """The law of coordinate i, given that the other is at least `other` (theorem 2).

        For X given Y ≥ y, it is `urg` with β₁ and 1 - (1-p) exp(-β₂y²).
        """
        beta = self.marginal(i).beta
        other = Parameter("other", closed="low").check(other)
        t = self.marginal(1 - i).beta * other * other
        return URG(beta=beta, p=min(float(self._one_minus_g(np.array(t))), 1.0))

    def given_value(self, i: int, other: float) -> Univariate:
        """The law of coordinate i, given that the other equals `other` (theorem 2).

        For X given Y = y, it has S(x) = exp(-β₁x²) (1 - g(0, y))²/(1 - g(x, y))².
        """
        return BRGConditional(**self.given_survival(i, other).params)

    def projections(self, x: Array) -> dict[str, tuple[Law, Array]]:
        """The laws of X, of Y and of min(X, Y), each with its values in the sample `x`."""
        return {
            "x1": (self.marginal(0), x[:, 0]),
            "x2": (self.marginal(1), x[:, 1]),
            "min": (self.minimum(), x.min(axis=1)),
        }

    def stress_strength(self) -> float:
        """P(X < Y) = β₁/(β₁ + β₂), that the strength Y exceeds the stress X (section 2.4)."""
        return self.beta1 / (self.beta1 + self.beta2)

    def moment(self, r: float) -> Array:
        """E X^r and E Y^r. The order r may be fractional or negative."""
        return np.array([self.marginal(i).moment(r) for i in (0, 1)])

    def mean(self) -> Array:
        """The means of X and Y, as `moment(1)`."""
        return self.moment(1)

    def var(self) -> Array:
        """The variances of X and Y, which are the diagonal of `cov`."""
        return np.array([self.marginal(i).var() for i in (0, 1)])

    def cov(self) -> Array:
        """The covariance matrix of X and Y."""
        # Given N, E XY is π/(4N√(β₁β₂)), and E X² is 1/(Nβ₁).
        mean_product = math.pi / 4 * math.sqrt(self.beta1 / self.beta2) * self.marginal(0).moment(2)
        covariance = mean_product - np.prod(self.mean())
        return np.diag(self.var()) + covariance * (1 - np.eye(2))

    def entropy(self) -> float:
        """The joint Shannon entropy, -E ln f(X, Y)."""
        _, density, weight = self._quadrature_rule()
        return float(1 - np.log(4) - (np.log(self.beta1) + np.log(self.beta2)) / 2 - weight @ np.log(density))

    def expected_information(self) -> Array:
        """The Fisher information of one pair, in the order β₁, β₂, p."""
        t, _, weight = self._quadrature_rule()
        # The score is linear in the share β₁X²/T, so Gauss's rule of two points is exact for it.
        shares = 0.5 + np.array([[-1, 1], [1, -1]]) / math.sqrt(12)
        points = np.sqrt(t[:, None, None] * shares / [self.beta1, self.beta2])
        return information.expected(self, points.reshape(-1, 2), np.repeat(weight / 2, 2))

    def observed_information(self, x: ArrayLike) -> Array:
        """Minus the Hessian of the log-likelihood of a complete sample, with a pair in each row."""
        return information.observed(self, self._sample(x))

    def _exponent(self, x: Array, y: Array) -> Array:
        return self.beta1 * x * x + self.beta2 * y * y

    def _one_minus_g(self, t: Array) -> Array:
        return self.p - (1 - self.p) * np.expm1(-t)

    def _log_hazard(self, x: Array, y: Array) -> Array:
        one_minus_g = self._one_minus_g(self._exponent(x, y))
        constant = np.log(4 * self.beta1) + np.log(self.beta2)
        return constant + np.log(x) + np.log(y) + np.log(2 - one_minus_g) - 2 * np.log(one_minus_g)

    def _quadrature_rule(self) -> tuple[Array, Array, Array]:
        """Nodes, density and weights for means over T = β₁X² + β₂Y², by the trapezoid rule in ln T.

        The share β₁X²/T is uniform and independent of T.
        """
        step = 0.1
        t = np.exp(np.arange(math.log(self.p) - 22, 4.5, step))
        one_minus_g = self._one_minus_g(t)
        density = (t / one_minus_g) * (self.p / one_minus_g) * np.exp(-t) * (2 - one_minus_g) / one_minus_g
        return t, density, step * t * density


def _coordinates(xy: ArrayLike) -> tuple[Array, Array]:
    """x and y, raised to 0 where they are negative."""
    points = np.maximum(np.asarray(xy, dtype=float), 0.0)
    if points.shape[-1:] != (2,):
        raise ValueError(f"brg takes pairs, in an array of shape (..., 2), not of shape {points.shape}")
    return points[..., 0], points[..., 1]
