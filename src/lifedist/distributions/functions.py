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


@traced_as(lambda value: value)
def _probability(value: Array) -> Array:
    return np.clip(value, 0, 1)


class DistributionFunctions(Law):
    """The public functions handle the ends of the support, NaN and scalars; the underscored ones do not.

    A family gives `_cdf` or `_logcdf`, and also `_pdf` or `_logpdf` if that cannot be recorded. It may
    override the other underscored formulas for speed or accuracy. `_logcdf` and `_logsf` need only be
    accurate where they are below ln ½.
    """

    def _pdf(self, x: Array) -> Array:
        if isinstance(x, Node):
            return slope_in_data(self._cdf(x), x)
        return np.exp(evaluated(self, [stable_formula(type(self), "logpdf")], x)[0])

    def _logpdf(self, x: Array) -> Array:
        return np.log(self._pdf(x))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _logcdf(self, x: Array) -> Array:
        return np.log(_probability(self._cdf(x)))

    def _logsf(self, x: Array) -> Array:
        def refined(law: Self, x: Array, rough: Array) -> Array:
            integral = log_upper_tail(law._logpdf, x, law.support()[1])
            return np.where(np.abs(np.exp(integral) - rough) < 1e-14, integral, np.log(rough))

        sf = 1 - _probability(self._cdf(x))
        return self._patch(np.log(sf), sf < THIN_TAIL, refined, x, sf)

    def _hazard(self, x: Array) -> Array:
        return np.exp(self._logpdf(x) - self.logsf(x))

    def _ppf(self, q: Array) -> Array:
        return self._quantile(np.log(q), np.log1p(-q))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        """The x with these tails. Both are given, so that a formula can use whichever has the digits."""
        x, logit = np.full(np.shape(logcdf), np.nan), logcdf - logsf
        if solver := quantile_solver(type(self)):
            x = np.where(np.abs(logit) < _COMPILED_LOGIT, solver(logit, *self.params.values()), np.nan)
        return self._solve(x, logcdf, logsf)

    def _solve(self, x: Array, logcdf: Array, logsf: Array) -> Array:
        """Quantiles `x`, with those that are NaN found by bisection."""

        def root(law: Self, rising: Callable[[Array], Array], target: Array) -> Array:
            return bisect(rising, target, *law.support())

        wanted = np.isnan(x) & np.isfinite(logcdf + logsf)
        lower, upper = logcdf < np.log(THIN_TAIL), logsf < np.log(THIN_TAIL)
        x = self._patch(x, wanted & lower, lambda law, y: root(law, law._logcdf, y), logcdf)
        x = self._patch(x, wanted & upper, lambda law, y: root(law, lambda x: -law._logsf(x), -y), logsf)
        return self._patch(x, wanted & ~lower & ~upper, lambda law, y: root(law, law._cdf, np.exp(y)), logcdf)

    def _patch(self, values: Array, where: Any, formula: Callable[..., Array], *arguments: Any) -> Array:
        """`values`, replaced at `where` by a costly `formula(law, *arguments)` evaluated only there.

        Patches mend the far tails and single points, so a recorded formula goes without them.
        """
        if isinstance(values, Node) or not np.any(where):
            return values
        own = self.params.values()
        shape = np.broadcast_shapes(*map(np.shape, (values, where, *own)))
        where = np.broadcast_to(where, shape)

        def chosen(array: Any) -> Array:
            return np.broadcast_to(array, shape)[where]

        law = self.unchecked(*map(chosen, own)) if any(map(np.ndim, own)) else self
        patched = np.array(np.broadcast_to(values, shape))
        patched[where] = formula(law, *map(chosen, arguments))
        return patched

    def _on_support(
        self,
        formula: Callable[[Any], Array],
        x: ArrayLike,
        below: float,
        above: float,
        closed: bool = False,
    ) -> Array:
        """`formula` inside the support, with its finite ends if `closed`, and constants outside."""
        if isinstance(x, Node):
            return formula(x)
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            low, high = self.support()
            if np.all((low < x) & (x < high)):
                return np.asarray(formula(x))[()]
            inside = (low <= x) & (x <= high) & np.isfinite(x) if closed else (low < x) & (x < high)
            outside = np.where(x <= low, below, np.where(x >= high, above, np.nan))
            return self._patch(outside, inside, lambda law, x: getattr(law, formula.__name__)(x), x)[()]

    def _inverse(
        self, formula: Callable[[Array], Array], level: ArrayLike, first: float, last: float
    ) -> Array:
        """`formula` between the levels of the two ends of the support, and NaN beyond them."""
        level = np.asarray(level, dtype=float)
        inside = (min(first, last) < level) & (level < max(first, last))
        with np.errstate(all="ignore"):
            if np.all(inside):
                return np.asarray(formula(level))[()]
            low, high = self.support()
            outside = np.where(level == first, low, np.where(level == last, high, np.nan))
            return np.where(inside, formula(np.where(inside, level, 0.5)), outside)[()]

    def _exact_logcdf(self, x: Array) -> Array:
        rough = self._logcdf(x)
        return self._patch(rough, ~(rough < LOG_HALF), lambda law, x: log1mexp(law._logsf(x)), x)

    def _exact_logsf(self, x: Array) -> Array:
        rough = self._logsf(x)
        return self._patch(rough, ~(rough < LOG_HALF), lambda law, x: log1mexp(law._logcdf(x)), x)

    def logpdf(self, x: ArrayLike) -> Array:
        return self._on_support(self._logpdf, x, -np.inf, -np.inf, closed=True)

    def logcdf(self, x: ArrayLike) -> Array:
        return self._on_support(self._exact_logcdf, x, -np.inf, 0.0)

    def logsf(self, x: ArrayLike) -> Array:
        return self._on_support(self._exact_logsf, x, 0.0, -np.inf)

    def hazard(self, x: ArrayLike) -> Array:
        """pdf/sf: 0 below the support and NaN above it."""
        return self._on_support(self._hazard, x, 0.0, np.nan, closed=True)

    def ppf(self, q: ArrayLike) -> Array:
        return self._inverse(self._ppf, q, 0.0, 1.0)

    def isf(self, q: ArrayLike) -> Array:
        return self._inverse(lambda q: self._quantile(np.log1p(-q), np.log(q)), q, 1.0, 0.0)

    def from_cumhazard(self, h: ArrayLike) -> Array:
        """The x with -ln S(x) = h."""
        return self._inverse(lambda h: self._quantile(log1mexp(-h), -h), h, 0.0, np.inf)

    @np.errstate(all="ignore")
    def from_uniforms(self, u: Array) -> Array:
        return np.asarray(self._ppf(u[..., 0]))[()]
