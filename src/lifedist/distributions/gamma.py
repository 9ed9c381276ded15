"""The gamma law, and the formulas that it shares with its three-parameter forms.

With shape k > 0, scale θ > 0 and the lower incomplete gamma ratio P, for x > 0:

    f(x) = x^(k-1) exp(-x/θ) / (Γ(k) θ^k),    F(x) = P(k, x/θ).
"""

from typing import Any, ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.incomplete import (
    NEARLY_NORMAL,
    gamma_log_kernel,
    gamma_logsf,
    gamma_tail_length,
)
from lifedist_engine.numerics.logspace import log_power, log_ratio
from lifedist_engine.numerics.tails import UNDERFLOW
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

SHAPE = Parameter("shape")
SCALE = Parameter("scale", unit_power=1)
# The Cornish-Fisher expansion: the standardised quantile is the sum of λ^j times the j-th polynomial in the
# normal quantile. Each entry has a polynomial's coefficients, highest first, and their common denominator.
_CORNISH_FISHER = (
    ((1, 0), 1),
    ((1, 0, -1), 3),
    ((1, 0, -7, 0), 36),
    ((-3, 0, -7, 0, 16), 810),
    ((9, 0, 256, 0, -433, 0), 38880),
    ((12, 0, -243, 0, -923, 0, 1472), 204120),
)


class GammaForm(Univariate):
    """The formulas of a gamma law in any parametrisation.

    They use λ = shape^-½ and s = ln((x - threshold)/(shape·scale))/λ, which stay well behaved as the shape
    grows and the law becomes normal. A subclass gives `lam`, the standard deviation `sigma`, `_s`,
    `_from_gamma` and `_from_standardised`.
    """

    broadcasts = True
    lam: Any
    sigma: Any

    def _logpdf(self, x: Array) -> Array:
        s = self._s(x)
        at_threshold = log_power(np.divide(1.0, np.square(self.lam)) - 1, self.lam * s)
        inside = gamma_log_kernel(self.lam, s) - self.lam * s
        at_ends = np.where(self.lam * s < 0, at_threshold, -np.inf)
        return np.where(np.isinf(s), at_ends, inside) - np.log(self.sigma)

    def _logcdf(self, x: Array) -> Array:
        return gamma_logsf(-self.lam, -self._s(x))

    def _logsf(self, x: Array) -> Array:
        return gamma_logsf(self.lam, self._s(x))

    def _hazard(self, x: Array) -> Array:
        def in_far_tail(law: Self, x: Array) -> Array:
            s = law._s(x)
            return np.exp(-law.lam * s) / gamma_tail_length(law.lam, s) / law.sigma

        logsf = self.logsf(x)
        underflows = (logsf < np.log(UNDERFLOW)) & (x < self.support()[1])
        return self._patch(np.exp(self._logpdf(x) - logsf), underflows, in_far_tail, x)

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        """By SciPy's inverses, by Cornish-Fisher for nearly normal laws, and otherwise by bisection."""
        lam, log_tail, is_lower = np.broadcast_arrays(self.lam, np.minimum(logcdf, logsf), logcdf < logsf)
        by_scipy = (np.abs(lam) > NEARLY_NORMAL) & (log_tail > np.log(UNDERFLOW))
        # A negative λ mirrors the law, and so exchanges the tails.
        towards_threshold = is_lower == (lam > 0)
        y = np.full(log_tail.shape, np.nan)
        for inverse, chosen in (
            (scipy.special.gammaincinv, by_scipy & towards_threshold),
            (scipy.special.gammainccinv, by_scipy & ~towards_threshold),
        ):
            y[chosen] = inverse(lam[chosen] ** -2.0, np.exp(log_tail[chosen]))
        x = self._from_gamma(y)
        if not by_scipy.all():
            normal = np.where(is_lower, 1, -1) * scipy.special.ndtri_exp(log_tail)
            z = sum(
                lam**j * np.polyval(coefficients, normal) / denominator
                for j, (coefficients, denominator) in enumerate(_CORNISH_FISHER)
            )
            by_expansion = ~by_scipy & (np.abs(lam * normal) < 0.04)
            x = np.where(by_expansion, self._from_standardised(np.asarray(z)), x)
        return self._solve(x, logcdf, logsf)

    def _s(self, x: Array) -> Array:
        raise NotImplementedError

    def _from_gamma(self, y: Array) -> Array:
        """x, from a gamma variable of scale 1."""
        raise NotImplementedError

    def _from_standardised(self, z: Array) -> Array:
        """x, from its distance to the mean in standard deviations."""
        raise NotImplementedError


class Gamma(GammaForm):
    """The gamma law: F(x) = P(shape, x/scale) for x > 0."""

    name = "gamma"
    parameters: ClassVar[tuple[Parameter, ...]] = (SHAPE, SCALE)
    shape: float
    scale: float
    # The subclass `Gamma3` makes this a parameter.
    threshold = 0.0

    def support(self) -> tuple[float, float]:
        return self.threshold, np.inf

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Thom's approximation to the maximum likelihood estimate."""
        x = np.asarray(x, dtype=float)
        mean = float(x.mean())
        # The logarithm of the arithmetic over the geometric mean.
        spread = max(-float(np.mean(np.log(x / mean))), 1e-15)
        shape = (1 + (1 + 4 * spread / 3) ** 0.5) / (4 * spread)
        return {"shape": shape, "scale": mean / shape}

    @property
    def lam(self) -> Array:
        return 1 / np.sqrt(self.shape)

    @property
    def sigma(self) -> Array:
        return self.scale * np.sqrt(self.shape)

    def _s(self, x: Array) -> Array:
        return log_ratio(x - self.threshold, self.shape * self.scale) / self.lam

    def _from_gamma(self, y: Array) -> Array:
        return self.threshold + self.scale * y

    def _from_standardised(self, z: Array) -> Array:
        return self.threshold + self.shape * self.scale + self.sigma * z
