"""The class that every univariate law extends, and the laws of its order statistics."""

from copy import copy
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions import information
from lifedist.distributions.properties import Properties
from lifedist_engine.numerics.incomplete import beta_logcdf, beta_logit_quantile
from lifedist_engine.numerics.logspace import log_power, softplus
from lifedist_engine.types import Array


class Univariate(Properties):
    """A continuous law on the line, and the base class for a law of your own.

    A subclass is a family of laws. It gives `name`, `parameters` and `_cdf`, from which the density,
    quantiles, draws, moments and information are derived. `register` makes it known to `fit` and to studies.
    An instance is made from the values of the parameters, by name, and has each as an attribute.

    Attributes
    ----------
    name : str
        The family's name, of letters, digits, _ and -.
    parameters : tuple of Parameter
        Their names must differ from those of this class's attributes and methods.
    positive : bool, default True
        Whether all values are above 0, whatever the parameters are. If not, the default support is the line.
    broadcasts : bool, default False
        Whether the formulas also work when the parameters are arrays.

    Notes
    -----
    A subclass may define these methods. It must define `_cdf` or `_logcdf`.

    ===========================  ==========================================================================
    ``support()``                the lowest and the highest value, which may depend on the parameters
    ``_pdf(x)``, ``_logpdf(x)``  the density; one is needed if the distribution function cannot be traced
    ``_cdf(x)``, ``_logcdf(x)``  the distribution function; its logarithm reaches further into the tail
    ``_logsf(x)``                ln S(x); by default a thin upper tail is the integral of the density
    ``_hazard(x)``               f(x)/S(x), if there is a form that does not cancel
    ``_ppf(q)``                  the quantile, for faster draws; by default it is solved for
    ``_quantile(lc, ls)``        the quantile at which ln F = lc and ln S = ls, for both far tails
    ``start(x)``                 a class method that gives starting values for a fit, as a dict
    ===========================  ==========================================================================

    A formula gets a NumPy array of points in the support, and works elementwise. The public methods deal
    with other points, NaN and scalars, so do not override those. `_logcdf` and `_logsf` need only be
    accurate where they are below ln ½.

    The formulas are traced: they are called once with placeholders, which yields exact derivatives and
    compiled code. NumPy's elementwise functions, `np.where` and the usual functions of `scipy.special` can
    be traced. The module `math`, indexing, and an `if` on x or on a parameter cannot. A law that uses them
    still works, but is fitted more slowly.

    A property whose integral diverges is infinite; one that is undefined or out of numerical reach is NaN.

    Examples
    --------
    >>> from lifedist import Parameter, Univariate
    >>> class Lomax(Univariate):
    ...     name = "lomax"
    ...     parameters = (Parameter("shape"), Parameter("scale", unit_power=1))
    ...
    ...     def _cdf(self, x):
    ...         return 1 - (1 + x / self.scale) ** -self.shape
    >>> law = Lomax(shape=2, scale=1)
    >>> print(law.sf(1).round(4), law.hazard(3).round(4))  # 1/(1 + x)² and 2/(1 + x)
    0.25 0.5
    """

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Rough values of the parameters, from which a fit to the sample `x` can start.

        Most built-in laws match moments. The default takes a typical value of each parameter, scaled to the
        data as its `unit_power` says, and moves a location until the support covers the sample.
        """
        x = np.asarray(x, dtype=float)
        centre = float(np.median(x))
        spread = spread_of(x)
        unit = centre if cls.positive and centre > 0 else spread
        values = {p.name: p.typical(unit) for p in cls.parameters}
        locations = [p.name for p in cls.parameters if p.low == -np.inf and p.unit_power == 1]
        for place in (centre, float(x.min()) - spread / 2, float(x.max()) + spread / 2):
            trial = values | dict.fromkeys(locations, place)
            if np.all(np.isfinite(cls.unchecked(*trial.values()).logpdf(x))):
                return trial
        return values

    def expected_information(self) -> Array:
        """The Fisher information of one observation, E[score scoreᵀ], in the order of `parameters`.

        It is refused if the support depends on a parameter, or much of the law lies beyond floating point.
        """
        # The trapezoid rule in t = logit F with steps of 0.1, where dF/dt = 1/(2 + 2 cosh t).
        logit = np.arange(-400, 401) / 10
        points = self.from_cumhazard(np.logaddexp(0, logit))
        return information.expected(self, points, 0.05 / (1 + np.cosh(logit)))

    def observed_information(self, x: ArrayLike) -> Array:
        """Minus the Hessian of the log-likelihood of the complete sample `x`, in the order of `parameters`.

        A value is refused if it has no finite log density, or lies on an end that a parameter moves.
        """
        return information.observed(self, self._sample(x))

    def order_statistic(self, k: int, n: int) -> "Univariate":
        """The law of the k-th smallest of n independent draws. It has no parameters of its own."""
        if not (1 <= k <= n and float(k).is_integer() and float(n).is_integer()):
            raise ValueError(f"an order statistic needs whole numbers 1 ≤ k ≤ n, not k = {k!r} and n = {n!r}")
        return OrderStatistic(self, int(k), int(n))


class OrderStatistic(Univariate):
    """The k-th smallest of n draws from a parent law with density f and distribution function F.

    With a = k and b = n + 1 - k, its distribution function is the incomplete beta ratio I_F(a, b), and its
    density is f F^(a-1) (1 - F)^(b-1) / B(a, b).
    """

    name = "order_statistic"
    parameters = ()
    unrecordable = "it is derived from another law"

    def __init__(self, parent: Univariate, k: int, n: int) -> None:
        self._parent = parent
        self._a = k
        self._b = n + 1 - k

    def __repr__(self) -> str:
        return f"{self._parent!r}.order_statistic({self._a}, {self._a + self._b - 1})"

    def support(self) -> tuple[Any, Any]:
        return self._parent.support()

    def _logpdf(self, x: Array) -> Array:
        parent = self._parent
        others = log_power(self._a - 1, parent.logcdf(x)) + log_power(self._b - 1, parent.logsf(x))
        return parent.logpdf(x) + others - scipy.special.betaln(self._a, self._b)

    def _logcdf(self, x: Array) -> Array:
        return beta_logcdf(self._a, self._b, self._parent_logit(x))

    def _logsf(self, x: Array) -> Array:
        return beta_logcdf(self._b, self._a, -self._parent_logit(x))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        logit = beta_logit_quantile(self._a, self._b, logcdf, logsf)
        return self._solve(self._parent.from_cumhazard(softplus(logit)), logcdf, logsf)

    def _parent_logit(self, x: Array) -> Array:
        return self._parent.logcdf(x) - self._parent.logsf(x)

    def _unshifted(self) -> tuple[float, Self]:
        law = copy(self)
        shift, law._parent = self._parent._unshifted()
        return shift, law


def spread_of(x: ArrayLike) -> float:
    """The standard deviation, or a positive stand-in when all values are equal."""
    # Dividing by the largest value keeps the squares from overflowing.
    size = float(np.max(np.abs(x))) or 1.0
    return size * (float(np.std(np.divide(x, size))) or 1.0)
