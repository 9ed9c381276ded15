"""The distribution functions of a univariate law, derived from the few formulas that a family gives."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.law import Law
from lifedist_engine.formulas.derivatives import slope_in_data
from lifedist_engine.formulas.expressions import Node, traced_as
from lifedist_engine.formulas.tracing import evaluated, quantile_solver, stable_formula
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.numerics.logspace import LOG_HALF, log1mexp
from lifedist_engine.numerics.tails import log_upper_tail
from lifedist_engine.types import Array

# Beyond this tail probability, 1 - cdf has fewer than twelve digits left.
THIN_TAIL = 1e-4
# Quantiles are found by compiled code up to this logit, as far as a formula that cancels can be trusted.
_COMPILED_LOGIT = 16.0


class DistributionFunctions(Law):
    """The default for each formula of a law, and the public functions that are built on the formulas.

    The public functions take a number or an array, and handle the ends of the support and NaN; the
    underscored formulas do not. While the engine traces a formula, `x` and the parameters are `Node`
    placeholders instead of numbers.

    Examples
    --------
    >>> from lifedist import distribution
    >>> law = distribution("weibull", shape=2, scale=1)
    >>> print(law.hazard([1, 2, 3]).round(4), law.logsf(30).round(4))  # 2x, and -x² though S(30) underflows
    [2. 4. 6.] -900.0
    """

    # The formulas that a family may override. The docstring of `Univariate` says which it must.

    def _pdf(self, x: Array) -> Array:
        if isinstance(x, Node):
            return slope_in_data(self._cdf(x), x)
        (logpdf,) = evaluated(self, [stable_formula(type(self), "logpdf")], x)
        return np.exp(logpdf)

    def _logpdf(self, x: Array) -> Array:
        return np.log(self._pdf(x))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _logcdf(self, x: Array) -> Array:
        return np.log(_probability(self._cdf(x)))

    def _logsf(self, x: Array) -> Array:
        def integrated(law: Self, x: Array, rough: Array) -> Array:
            """The integral of the density, where it agrees with the digits that 1 - cdf still has."""
            integral = log_upper_tail(law._logpdf, x, law.support()[1])
            return np.where(np.abs(np.exp(integral) - rough) < 1e-14, integral, np.log(rough))

        sf = 1 - _probability(self._cdf(x))
        return self._patch(np.log(sf), sf < THIN_TAIL, integrated, x, sf)

    def _hazard(self, x: Array) -> Array:
        return np.exp(self._logpdf(x) - self.logsf(x))

    def _ppf(self, q: Array) -> Array:
        return self._quantile(np.log(q), np.log1p(-q))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        """The x with these tails. Both are given, so that a formula can use whichever has the digits."""
        x = np.full(np.shape(logcdf), np.nan)
        logit = logcdf - logsf
        if solver := quantile_solver(type(self)):
            x = np.where(np.abs(logit) < _COMPILED_LOGIT, solver(logit, *self.params.values()), np.nan)
        return self._solve(x, logcdf, logsf)

    # The public functions. `pdf`, `cdf`, `sf`, `cumhazard` and `rvs` follow from them in `Law`.

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density, ln f(x), which is -inf outside the support."""
        return self._on_support(self._logpdf, x, below=-np.inf, above=-np.inf, closed=True)

    def logcdf(self, x: ArrayLike) -> Array:
        """The logarithm of the distribution function, ln F(x)."""
        return self._on_support(self._exact_logcdf, x, below=-np.inf, above=0.0)

    def logsf(self, x: ArrayLike) -> Array:
        """The logarithm of the survival function, ln S(x)."""
        return self._on_support(self._exact_logsf, x, below=0.0, above=-np.inf)

    def hazard(self, x: ArrayLike) -> Array:
        """The hazard, or failure rate, h(x) = f(x)/S(x). It is 0 below the support and NaN above it."""
        return self._on_support(self._hazard, x, below=0.0, above=np.nan, closed=True)

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile x with F(x) = q: an end of the support at 0 and at 1, and NaN outside [0, 1]."""
        return self._inverse(self._ppf, q, at_low=0.0, at_high=1.0)

    def isf(self, q: ArrayLike) -> Array:
        """The x with S(x) = q, also where q is too small for ``ppf(1 - q)``; NaN outside [0, 1]."""
        return self._inverse(lambda q: self._quantile(np.log1p(-q), np.log(q)), q, at_low=1.0, at_high=0.0)

    def from_cumhazard(self, h: ArrayLike) -> Array:
        """The x with -ln S(x) = h: an end of the support at 0 and at infinity, and NaN below 0."""
        return self._inverse(lambda h: self._quantile(log1mexp(-h), -h), h, at_low=0.0, at_high=np.inf)

    @np.errstate(all="ignore")
    def from_uniforms(self, u: Array) -> Array:
        """Draws by inversion. The last axis of `u` holds one draw's uniforms, each inside (0, 1)."""
        return np.asarray(self._ppf(u[..., 0]))[()]

    def _exact_logcdf(self, x: Array) -> Array:
        """Above the median, ln F is taken from the survival function, which has the digits there."""
        rough = self._logcdf(x)
        return self._patch(rough, ~(rough < LOG_HALF), lambda law, x: log1mexp(law._logsf(x)), x)

    def _exact_logsf(self, x: Array) -> Array:
        """Below the median, ln S is taken from the distribution function, which has the digits there."""
        rough = self._logsf(x)
        return self._patch(rough, ~(rough < LOG_HALF), lambda law, x: log1mexp(law._logcdf(x)), x)

    def _on_support(
        self, formula: Callable[[Any], Array], x: ArrayLike, below: float, above: float, closed: bool = False
    ) -> Array:
        """The method `formula` inside the support, also at its finite ends if `closed`; else constants."""
        if isinstance(x, Node):
            return formula(x)
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            low, high = self.support()
            inside = (low < x) & (x < high)
            if np.all(inside):
                # Indexing by () turns an array without dimensions into a scalar.
                return np.asarray(formula(x))[()]
            if closed:
                inside = (low <= x) & (x <= high) & np.isfinite(x)
            outside = np.where(x <= low, below, np.where(x >= high, above, np.nan))
            return self._patch(outside, inside, lambda law, x: getattr(law, formula.__name__)(x), x)[()]

    def _inverse(
        self, formula: Callable[[Array], Array], level: ArrayLike, at_low: float, at_high: float
    ) -> Array:
        """`formula` between the levels of the two ends of the support, and NaN beyond them."""
        level = np.asarray(level, dtype=float)
        inside = (min(at_low, at_high) < level) & (level < max(at_low, at_high))
        with np.errstate(all="ignore"):
            if np.all(inside):
                return np.asarray(formula(level))[()]
            low, high = self.support()
            outside = np.where(level == at_low, low, np.where(level == at_high, high, np.nan))
            return np.where(inside, formula(np.where(inside, level, 0.5)), outside)[()]

    def _solve(self, x: Array, logcdf: Array, logsf: Array) -> Array:
        """Quantiles `x`, with those that are NaN found by bisection."""

        def in_lower_tail(law: Self, logcdf: Array) -> Array:
            return bisect(law._logcdf, logcdf, *law.support())

        def in_upper_tail(law: Self, logsf: Array) -> Array:
            return bisect(lambda x: -law._logsf(x), -logsf, *law.support())

        def in_body(law: Self, logcdf: Array) -> Array:
            return bisect(law._cdf, np.exp(logcdf), *law.support())

        wanted = np.isnan(x) & np.isfinite(logcdf + logsf)
        lower = logcdf < np.log(THIN_TAIL)
        upper = logsf < np.log(THIN_TAIL)
        x = self._patch(x, wanted & lower, in_lower_tail, logcdf)
        x = self._patch(x, wanted & upper, in_upper_tail, logsf)
        return self._patch(x, wanted & ~lower & ~upper, in_body, logcdf)

    @classmethod
    def _gives(cls, *formulas: str) -> bool:
        return any(getattr(cls, name) is not getattr(DistributionFunctions, name) for name in formulas)

    def _patch(self, values: Array, where: Any, formula: Callable[..., Array], *arguments: Any) -> Array:
        """`values`, replaced at `where` by a costly `formula(law, *arguments)` evaluated only there.

        If the parameters are arrays, `law` has only their values at `where`. Patches correct the far tails
        and single points, so a traced formula goes without them.
        """
        if isinstance(values, Node) or not np.any(where):
            return values
        params = self.params.values()
        shape = np.broadcast_shapes(*map(np.shape, (values, where, *params)))
        where = np.broadcast_to(where, shape)

        def selected(array: Any) -> Array:
            return np.broadcast_to(array, shape)[where]

        law = self.unchecked(*map(selected, params)) if any(map(np.ndim, params)) else self
        patched = np.array(np.broadcast_to(values, shape))
        patched[where] = formula(law, *map(selected, arguments))
        return patched


@traced_as(lambda value: value)
def _probability(value: Array) -> Array:
    """Rounding can take a probability just outside [0, 1]."""
    return np.clip(value, 0, 1)
