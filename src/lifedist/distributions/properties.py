"""The moments, entropies and residual lives of a univariate law, by quadrature of its density.

An integrand takes x and ln f(x). It and its integral are each given as the logarithm of a size and a sign,
so that no scale of the data can make them overflow.
"""

import math
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.functions import DistributionFunctions
from lifedist_engine.numerics.logspace import log_power
from lifedist_engine.numerics.quadrature import Integrand, integrate
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Properties(DistributionFunctions):
    """A property whose integral diverges is infinite; one that is undefined or out of reach is NaN.

    Examples
    --------
    >>> from lifedist import distribution
    >>> law = distribution("exponential", scale=2)
    >>> print(round(law.var(), 4), law.mgf([0.25, 1]).round(4), law.mean_residual_life([0, 5]).round(4))
    4.0 [ 2. inf] [2. 2.]
    """

    # The parameter that only shifts the law. Integrals are taken with it at 0, where floats are densest.
    _location: ClassVar[str | None] = None

    def moment(self, r: float) -> float:
        """The moment about zero, E X^r. The order may be negative or fractional if X cannot be negative."""
        r = Parameter("r", low=-math.inf).check(r)
        low, high = self.support()
        if (low < 0 and not r.is_integer()) or (low < 0 < high and r < 0):
            raise ValueError(f"{self!r} can be negative, so r must be a whole number from 0, not {r:g}")
        shift, law = self._unshifted()
        return _from_log(*integrate(law, _power_about(-shift, r)))

    def mean(self) -> float:
        """The mean, E X."""
        shift, law = self._unshifted()
        return shift + law.moment(1)

    def var(self) -> float:
        """The variance, E (X - E X)²."""
        return _from_log(*self._log_central_moment(2))

    def std(self) -> float:
        """The standard deviation σ."""
        log_variance, _ = self._log_central_moment(2)
        return _from_log(log_variance / 2)

    def skewness(self) -> float:
        """E (X - E X)³ / σ³, which is NaN if the variance is infinite."""
        return self._standardised_moment(3)

    def kurtosis(self) -> float:
        """E (X - E X)⁴ / σ⁴. It is 3 for a normal law, so it is not the excess that SciPy gives."""
        return self._standardised_moment(4)

    def median(self) -> float:
        """The median, at which F(x) = ½."""
        return float(self.ppf(0.5))

    def mgf(self, t: ArrayLike) -> Array:
        """The moment generating function, E exp(tX)."""
        shift, law = self._unshifted()

        def at(t: float) -> float:
            log_size, _ = integrate(law, lambda x, logpdf: (t * x + logpdf, 1.0))
            return _from_log(t * shift + log_size)

        return _elementwise(at, t)

    def entropy(self) -> float:
        """Shannon's entropy in nats, -E ln f(X)."""

        def minus_f_log_f(x: Array, logpdf: Array) -> tuple[Array, Array]:
            return logpdf + np.log(np.abs(logpdf)), -np.sign(logpdf)

        _, law = self._unshifted()
        return _from_log(*integrate(law, minus_f_log_f))

    def renyi_entropy(self, order: float) -> float:
        """Rényi's entropy in nats, ln(∫ f^order) / (1 - order) for order > 0. Order 1 gives Shannon's."""
        order = Parameter("order").check(order)
        if order == 1:
            return self.entropy()
        _, law = self._unshifted()
        if abs(order - 1) > 1e-3:
            log_size, _ = integrate(law, lambda x, logpdf: (order * logpdf, 1.0))
            return log_size / (1 - order)

        def excess(x: Array, logpdf: Array) -> tuple[Array, Array]:
            """f^order - f, whose integral keeps its digits near order 1."""
            gap = (order - 1) * logpdf
            return logpdf + np.maximum(gap, 0) + np.log(-np.expm1(-np.abs(gap))), np.sign(gap)

        return math.log1p(_from_log(*integrate(law, excess))) / (1 - order)

    def mean_residual_life(self, t: ArrayLike, order: float = 1) -> Array:
        """The mean time left to a unit that is alive at age t: E[(X - t)^order | X > t], for order > 0."""
        return _elementwise(lambda t: self._residual_moment(t, order, t, math.inf), t)

    def reversed_residual_life(self, t: ArrayLike, order: float = 1) -> Array:
        """The mean time since a failure that came by age t: E[(t - X)^order | X ≤ t], for order > 0."""
        return _elementwise(lambda t: self._residual_moment(t, order, -math.inf, t), t)

    def _unshifted(self) -> tuple[float, Self]:
        """The location, and the law with its location at 0."""
        if self._location is None:
            return 0.0, self
        at_zero = self.params | {self._location: 0.0}
        return self.params[self._location], self.unchecked(*at_zero.values())

    def _log_central_moment(self, order: int) -> tuple[float, float]:
        """The logarithm of the size of E (X - E X)^order, and its sign."""
        _, law = self._unshifted()
        mean = law.mean()
        if not math.isfinite(mean):
            return abs(mean), 1.0
        return integrate(law, _power_about(mean, order))

    def _standardised_moment(self, order: int) -> float:
        log_size, sign = self._log_central_moment(order)
        log_variance, _ = self._log_central_moment(2)
        return _from_log(log_size - order / 2 * log_variance, sign)

    def _residual_moment(self, t: float, order: float, low: float, high: float) -> float:
        """E[|X - t|^order | low < X < high], where t is one of the two ends."""
        order = Parameter("order").check(order)
        shift, law = self._unshifted()
        log_moment, _ = integrate(law, _power_about(t - shift, order), low - shift, high - shift)
        log_mass, _ = integrate(law, _power_about(t - shift, 0), low - shift, high - shift)
        return _from_log(log_moment - log_mass)


def _power_about(point: float, order: float) -> Integrand:
    """The integrand (x - point)^order f(x). Unless the order is an odd number, it takes |x - point|."""

    def integrand(x: Array, logpdf: Array) -> tuple[Array, Array | float]:
        sign = np.sign(x - point) if order % 2 == 1 else 1.0
        return logpdf + log_power(order, np.log(np.abs(x - point))), sign

    return integrand


@np.errstate(all="ignore")
def _from_log(log_size: float, sign: float = 1.0) -> float:
    return float(sign * np.exp(log_size))


def _elementwise(function: Callable[[float], float], points: ArrayLike) -> Array:
    values = [function(float(point)) for point in np.ravel(points)]
    return np.reshape(values, np.shape(points))[()]
