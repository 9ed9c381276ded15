"""The gamma law with two parameters, with three, and in Hirose's form.

All three work with λ = shape^-½ and s = ln((x - threshold)/(shape·scale))/λ, which stay well behaved as the
shape grows and the law becomes normal.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.incomplete import (
    NEARLY_NORMAL,
    gamma_log_kernel,
    gamma_logsf,
    gamma_tail_length,
)
from lifedist_engine.numerics.logspace import log1prel, log_power, log_ratio
from lifedist_engine.numerics.tails import UNDERFLOW
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

SHAPE, SCALE = Parameter("shape"), Parameter("scale", unit_power=1)
# Cornish-Fisher: the standardised quantile is the sum of λ^j times the j-th polynomial in the normal one.
_CORNISH_FISHER = (
    ((1, 0), 1),
    ((1, 0, -1), 3),
    ((1, 0, -7, 0), 36),
    ((-3, 0, -7, 0, 16), 810),
    ((9, 0, 256, 0, -433, 0), 38880),
    ((12, 0, -243, 0, -923, 0, 1472), 204120),
)


class _GammaForm(Univariate):
    """What the forms share. Each gives λ, the standard deviation σ, and s as a function of x."""

    broadcasts = True
    lam: Any
    sigma: Any

    def _s(self, x: Array) -> Array:
        raise NotImplementedError

    def _logpdf(self, x: Array) -> Array:
        s = self._s(x)
        at_threshold = log_power(np.divide(1.0, np.square(self.lam)) - 1, self.lam * s)
        inside = gamma_log_kernel(self.lam, s) - self.lam * s
        edge = np.where(self.lam * s < 0, at_threshold, -np.inf)
        return np.where(np.isinf(s), edge, inside) - np.log(self.sigma)

    def _logcdf(self, x: Array) -> Array:
        return gamma_logsf(-self.lam, -self._s(x))

    def _logsf(self, x: Array) -> Array:
        return gamma_logsf(self.lam, self._s(x))

    def _hazard(self, x: Array) -> Array:
        def far(law: Self, x: Array) -> Array:
            s = law._s(x)
            return np.exp(-law.lam * s) / gamma_tail_length(law.lam, s) / law.sigma

        logsf = self.logsf(x)
        beyond = (logsf < np.log(UNDERFLOW)) & (x < self.support()[1])
        return self._patch(np.exp(self._logpdf(x) - logsf), beyond, far, x)

    def _from_gamma(self, y: Array) -> Array:
        """x, from a gamma variable of scale 1."""
        raise NotImplementedError

    def _from_standardised(self, z: Array) -> Array:
        """x, from its distance to the mean in standard deviations."""
        raise NotImplementedError

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        lam, tail, lower = np.broadcast_arrays(self.lam, np.minimum(logcdf, logsf), logcdf < logsf)
        y, usual = np.full(tail.shape, np.nan), (np.abs(lam) > NEARLY_NORMAL) & (tail > np.log(UNDERFLOW))
        near = lower == (lam > 0)
        for inverse, side in ((scipy.special.gammaincinv, near), (scipy.special.gammainccinv, ~near)):
            y[usual & side] = inverse(lam[usual & side] ** -2.0, np.exp(tail[usual & side]))
        x = self._from_gamma(y)
        if not usual.all():
            w = np.where(lower, 1, -1) * scipy.special.ndtri_exp(tail)
            z = sum(lam**j * np.polyval(top, w) / bottom for j, (top, bottom) in enumerate(_CORNISH_FISHER))
            x = np.where(~usual & (np.abs(lam * w) < 0.04), self._from_standardised(np.asarray(z)), x)
        return self._solve(x, logcdf, logsf)


class Gamma3(_GammaForm):
    """A gamma law that starts at a threshold."""

    name = "gamma3"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        SHAPE,
        SCALE,
        Parameter("threshold", low=-np.inf, unit_power=1),
    )
    positive = False
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {"gamma": {"threshold": 0.0}}
    _location: ClassVar[str | None] = "threshold"
    shape: float
    scale: float
    threshold: float

    @property
    def lam(self) -> Array:
        return 1 / np.sqrt(self.shape)

    @property
    def sigma(self) -> Array:
        return self.scale * np.sqrt(self.shape)

    def support(self) -> tuple[float, float]:
        return self.threshold, np.inf

    def _s(self, x: Array) -> Array:
        return log_ratio(x - self.threshold, self.shape * self.scale) / self.lam

    def _from_gamma(self, y: Array) -> Array:
        return self.threshold + self.scale * y

    def _from_standardised(self, z: Array) -> Array:
        return self.threshold + self.shape * self.scale + self.sigma * z

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        mu, sigma, lam = HiroseGamma.start(x).values()
        lam = lam if lam > 0.05 else min(0.05, 0.9 * sigma / (mu - float(np.min(x)) or sigma))
        return {"shape": lam**-2, "scale": sigma * lam, "threshold": mu - sigma / lam}


class Gamma(Gamma3):
    """The gamma law that starts at 0."""

    name = "gamma"
    parameters = (SHAPE, SCALE)
    positive = True
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    _location = None
    threshold = 0.0

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Thom's approximation to the maximum likelihood estimate."""
        x = np.asarray(x, dtype=float)
        mean = float(x.mean())
        gap = max(-float(np.mean(np.log(x / mean))), 1e-15)
        shape = (1 + (1 + 4 * gap / 3) ** 0.5) / (4 * gap)
        return {"shape": shape, "scale": mean / shape}


class HiroseGamma(_GammaForm):
    """The law with mean μ, standard deviation σ and skewness 2λ: normal at λ = 0, mirrored below."""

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
        return np.where(self.lam > 0, threshold, -np.inf)[()], np.where(self.lam < 0, threshold, np.inf)[()]

    def _s(self, x: Array) -> Array:
        z = (x - self.mu) / self.sigma
        threshold = self.mu - np.divide(self.sigma, self.lam)
        near_threshold = np.log((x - threshold) * self.lam / self.sigma) / self.lam
        return np.where(self.lam * z < -0.5, near_threshold, z * log1prel(self.lam * z))

    def _from_gamma(self, y: Array) -> Array:
        return self.mu - np.divide(self.sigma, self.lam) + self.sigma * self.lam * y

    def _from_standardised(self, z: Array) -> Array:
        return self.mu + self.sigma * z

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """By moments, with λ held to where the density is bounded and the support covers the sample."""
        x = np.asarray(x, dtype=float)
        mu, sigma = float(x.mean()), spread_of(x)
        z = (x - mu) / sigma
        lam = np.clip(np.mean(z**3) / 2, -0.9 / max(z.max(), 1), 0.9 / max(-z.min(), 1))
        return {"mu": mu, "sigma": sigma, "lam": float(lam)}
