"""The base of every univariate law: its properties, its information and its order statistics."""

import math
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions import information
from lifedist.distributions.functions import DistributionFunctions
from lifedist_engine.numerics.logspace import log_power
from lifedist_engine.numerics.quadrature import Integrand, integrate
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Univariate(DistributionFunctions):
    """A continuous law on the line. A subclass gives `name`, `parameters`, `_cdf`, and usually `_pdf`.

    A property whose integral diverges is infinite; one that is undefined or out of numerical reach is NaN.
    """

    # The parameter that only shifts the law. Integrals are taken with it at 0, where floats are densest.
    _location: ClassVar[str | None] = None

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Starting values for a fit to `x`; they follow a change of unit as each `unit_power` says."""
        x = np.asarray(x, dtype=float)
        centre, spread = float(np.median(x)), spread_of(x)
        unit = centre if cls.positive and centre > 0 else spread
        values = {p.name: p.typical(unit) for p in cls.parameters}
        locations = [p.name for p in cls.parameters if p.low == -np.inf and p.unit_power == 1]
        for place in (centre, float(x.min()) - spread / 2, float(x.max()) + spread / 2):
            trial = values | dict.fromkeys(locations, place)
            if np.all(np.isfinite(cls.unchecked(*trial.values()).logpdf(x))):
                return trial
        return values

    def expected_information(self) -> Array:
        # The trapezoid rule in the logit of F.
        logit = np.arange(-400, 401) / 10
        return information.expected(
            self, self.from_cumhazard(np.logaddexp(0, logit)), 0.05 / (1 + np.cosh(logit))
        )

    def observed_information(self, x: ArrayLike) -> Array:
        return information.observed(self, self._sample(x))

    def _unshifted(self) -> tuple[float, Self]:
        """The location, and the law with its location at 0."""
        if self._location is None:
            return 0.0, self
        return self.params[self._location], self.unchecked(*(self.params | {self._location: 0.0}).values())

    def _log_central_moment(self, order: int) -> tuple[float, float]:
        """The logarithm of its size, which no scale can overflow, and its sign."""
        law = self._unshifted()[1]
        mean = law.mean()
        return integrate(law, _power(mean, order)) if math.isfinite(mean) else (abs(mean), 1.0)

    def _standardised_moment(self, order: int) -> float:
        log_size, sign = self._log_central_moment(order)
        return _number(log_size - order / 2 * self._log_central_moment(2)[0], sign)

    def moment(self, r: float) -> float:
        """E X^r. `r` may be negative, and fractional if X cannot be negative."""
        r = Parameter("r", low=-math.inf).check(r)
        low, high = self.support()
        if (low < 0 and not r.is_integer()) or (low < 0 < high and r < 0):
            raise ValueError(f"{self!r} can be negative, so r must be a whole number from 0, not {r:g}")
        shift, law = self._unshifted()
        return _number(*integrate(law, _power(-shift, r)))

    def mean(self) -> float:
        shift, law = self._unshifted()
        return shift + law.moment(1)

    def var(self) -> float:
        return _number(*self._log_central_moment(2))

    def std(self) -> float:
        return _number(self._log_central_moment(2)[0] / 2)

    def skewness(self) -> float:
        return self._standardised_moment(3)

    def kurtosis(self) -> float:
        """The fourth standardised moment, which is 3 for a normal law: not the excess."""
        return self._standardised_moment(4)

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mgf(self, t: ArrayLike) -> Array:
        """E exp(tX)."""
        shift, law = self._unshifted()
        return _each(
            lambda t: _number(t * shift + integrate(law, lambda x, logpdf: (t * x + logpdf, 1.0))[0]), t
        )

    def entropy(self) -> float:
        """Shannon's entropy, -E ln f(X)."""
        law = self._unshifted()[1]
        return _number(*integrate(law, lambda _, logpdf: (logpdf + np.log(np.abs(logpdf)), -np.sign(logpdf))))

    def renyi_entropy(self, order: float) -> float:
        """ln ∫ f^order / (1 - order); Shannon's entropy at order 1."""
        order, law = Parameter("order").check(order), self._unshifted()[1]
        if order == 1:
            return self.entropy()
        if abs(order - 1) > 1e-3:
            return integrate(law, lambda _, logpdf: (order * logpdf, 1.0))[0] / (1 - order)

        def excess(_: Array, logpdf: Array) -> tuple[Array, Array]:
            """f^order - f, whose integral keeps its digits near order 1."""
            gap = (order - 1) * logpdf
            return logpdf + np.maximum(gap, 0) + np.log(-np.expm1(-np.abs(gap))), np.sign(gap)

        return math.log1p(_number(*integrate(law, excess))) / (1 - order)

    def mean_residual_life(self, t: ArrayLike, order: float = 1) -> Array:
        """E[(X - t)^order | X > t]."""
        return _each(lambda t: self._residual_moment(t, order, t, math.inf), t)

    def reversed_residual_life(self, t: ArrayLike, order: float = 1) -> Array:
        """E[(t - X)^order | X ≤ t]."""
        return _each(lambda t: self._residual_moment(t, order, -math.inf, t), t)

    def _residual_moment(self, t: float, order: float, low: float, high: float) -> float:
        order, (shift, law) = Parameter("order").check(order), self._unshifted()
        moment, mass = (
            integrate(law, _power(t - shift, r), low - shift, high - shift)[0] for r in (order, 0)
        )
        return _number(moment - mass)

    def order_statistic(self, k: int, n: int) -> "Univariate":
        """The law of the k-th smallest of n draws."""
        if not (1 <= k <= n and float(k).is_integer() and float(n).is_integer()):
            raise ValueError(f"an order statistic needs whole numbers 1 ≤ k ≤ n, not k = {k!r} and n = {n!r}")
        # Imported here because it is a subclass, and needs SciPy.
        from lifedist.distributions.order_statistic import OrderStatistic

        return OrderStatistic(self, int(k), int(n))


def _power(point: float, order: float) -> Integrand:
    """(x - point)^order times the density; an order that is not an odd number takes the size only."""
    return lambda x, logpdf: (
        logpdf + log_power(order, np.log(np.abs(x - point))),
        np.sign(x - point) if order % 2 == 1 else 1.0,
    )


@np.errstate(all="ignore")
def _number(log_size: float, sign: float = 1.0) -> float:
    return float(sign * np.exp(log_size))


def _each(function: Callable[[float], float], points: ArrayLike) -> Array:
    return np.reshape([function(float(point)) for point in np.ravel(points)], np.shape(points))[()]


def spread_of(x: ArrayLike) -> float:
    """The standard deviation, or a positive stand-in when all values are equal."""
    size = float(np.max(np.abs(x))) or 1.0
    return size * (float(np.std(np.divide(x, size))) or 1.0)
