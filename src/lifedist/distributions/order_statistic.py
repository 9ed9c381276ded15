"""Order statistics, as laws of their own."""

from copy import copy
from typing import Any, Self

import scipy

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.incomplete import beta_logcdf, beta_logit_quantile
from lifedist_engine.numerics.logspace import log_power, softplus
from lifedist_engine.types import Array


class OrderStatistic(Univariate):
    """The k-th smallest of n draws, at which the parent's distribution function is beta(k, n + 1 - k)."""

    name = "order_statistic"
    parameters = ()
    _untraceable = "it is derived from another law"

    def __init__(self, parent: Univariate, k: int, n: int) -> None:
        self._parent, self._below, self._above = parent, k, n + 1 - k

    def __repr__(self) -> str:
        return f"{self._parent!r}.order_statistic({self._below}, {self._below + self._above - 1})"

    def support(self) -> tuple[Any, Any]:
        return self._parent.support()

    def _unshifted(self) -> tuple[float, Self]:
        law = copy(self)
        shift, law._parent = self._parent._unshifted()
        return shift, law

    def _logit(self, x: Array) -> Array:
        return self._parent.logcdf(x) - self._parent.logsf(x)

    def _logpdf(self, x: Array) -> Array:
        a, b, parent = self._below, self._above, self._parent
        others = log_power(a - 1, parent.logcdf(x)) + log_power(b - 1, parent.logsf(x))
        return parent.logpdf(x) + others - scipy.special.betaln(a, b)

    def _logcdf(self, x: Array) -> Array:
        return beta_logcdf(self._below, self._above, self._logit(x))

    def _logsf(self, x: Array) -> Array:
        return beta_logcdf(self._above, self._below, -self._logit(x))

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        logit = beta_logit_quantile(self._below, self._above, logcdf, logsf)
        return self._solve(self._parent.from_cumhazard(softplus(logit)), logcdf, logsf)
