"""SciPy's continuous laws, as families of ours."""

from functools import cache
from typing import Any, ClassVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.tails import log_upper_tail
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

LOC = Parameter("loc", low=-np.inf, unit_power=1, default=0.0)
SCALE = Parameter("scale", unit_power=1, default=1.0)


class ScipyLaw(Univariate):
    """The parameters are SciPy's shapes, then `loc` and `scale`."""

    positive = False
    broadcasts = True
    _untraceable = "it is a law of scipy.stats"
    _location = "loc"
    _scipy: ClassVar[Any]

    def __init__(self, **values: float) -> None:
        super().__init__(**values)
        if np.isnan(self.support()[0]):
            raise ValueError(f"SciPy does not allow the shapes of {self!r}")

    @np.errstate(all="ignore")
    def support(self) -> tuple[Any, Any]:
        return self._scipy.support(*self.params.values())

    def _logpdf(self, x: Array) -> Array:
        return self._scipy.logpdf(x, *self.params.values())

    def _logcdf(self, x: Array) -> Array:
        return self._scipy.logcdf(x, *self.params.values())

    def _logsf(self, x: Array) -> Array:
        logsf = self._scipy.logsf(x, *self.params.values())
        lost = (logsf == -np.inf) & (x < self.support()[1])
        return self._patch(
            logsf, lost, lambda law, x: np.fmax(log_upper_tail(law._logpdf, x, law.support()[1]), -np.inf), x
        )

    def _ppf(self, q: Array) -> Array:
        return self._scipy.ppf(q, *self.params.values())

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        # Many of SciPy's laws take isf(q) as ppf(1 - q), so the far tails are solved for.
        body = np.minimum(logcdf, logsf) > -10
        return self._solve(self._ppf(np.where(body, np.exp(logcdf), np.nan)), logcdf, logsf)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Typical shapes; `loc` and `scale` match the quartiles, within what covers the sample."""
        x = np.asarray(x, dtype=float)
        # Some laws refuse equal shapes, or a shape of 0.
        for rise in (0, 1):
            shapes = [
                p.typical() + rise * i * (p.high == np.inf) for i, p in enumerate(cls.parameters[:-2], 1)
            ]
            standard = cls.unchecked(*shapes, 0.0, 1.0)
            if not np.isnan(standard.support()[0]):
                break
        (low, high), (first, middle, third) = standard.support(), standard.ppf([0.25, 0.5, 0.75])
        margin = spread_of(x) / 10
        width = np.ptp(np.quantile(x, [0.25, 0.75])) or spread_of(x)
        scale = max(width / (third - first), (np.ptp(x) + 2 * margin) / (high - low))
        loc = np.median(x) - scale * middle
        loc = min(max(loc, x.max() + margin - scale * high), x.min() - margin - scale * low)
        return dict(zip(cls.names(), map(float, (*shapes, loc, scale)), strict=True))


def scipy_names() -> list[str]:
    return [name for name, law in vars(scipy.stats).items() if isinstance(law, scipy.stats.rv_continuous)]


def _shape(info: Any) -> Parameter:
    low, high = map(float, info.endpoints)
    has_low, has_high = info.inclusive[0] and np.isfinite(low), info.inclusive[1] and np.isfinite(high)
    closed: Any = "both" if has_low and has_high else "low" if has_low else "high" if has_high else None
    # In a study n is the sample size.
    return Parameter("shape_n" if info.name == "n" else info.name, low, high, closed)


@cache
def scipy_family(name: str) -> type[ScipyLaw]:
    law = getattr(scipy.stats, name)
    # SciPy publishes the domains of its shapes nowhere else.
    parameters = (*map(_shape, law._shape_info()), LOC, SCALE)
    return type(name, (ScipyLaw,), {"name": f"scipy.{name}", "parameters": parameters, "_scipy": law})
