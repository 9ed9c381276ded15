"""SciPy's continuous laws, as families of ours."""

from functools import cache
from typing import Any, ClassVar, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lifedist.distributions.law import GeneratedFamily
from lifedist.distributions.univariate import Univariate, spread_of
from lifedist_engine.numerics.tails import log_upper_tail
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

LOC = Parameter("loc", low=-np.inf, unit_power=1, default=0.0)
SCALE = Parameter("scale", unit_power=1, default=1.0)


class ScipyLaw(Univariate):
    """A law of `scipy.stats`, whose parameters are SciPy's shapes, then `loc` and `scale`."""

    positive = False
    broadcasts = True
    unrecordable = "it is a law of scipy.stats"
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
        def integrated(law: "ScipyLaw", x: Array) -> Array:
            # `fmax` turns NaN into -inf.
            return np.fmax(log_upper_tail(law._logpdf, x, law.support()[1]), -np.inf)

        logsf = self._scipy.logsf(x, *self.params.values())
        underflowed = (logsf == -np.inf) & (x < self.support()[1])
        return self._patch(logsf, underflowed, integrated, x)

    def _ppf(self, q: Array) -> Array:
        return self._scipy.ppf(q, *self.params.values())

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        # Many of SciPy's laws take isf(q) as ppf(1 - q), so the far tails are solved for.
        body = np.minimum(logcdf, logsf) > -10
        return self._solve(self._ppf(np.where(body, np.exp(logcdf), np.nan)), logcdf, logsf)

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        # Take typical shapes, and match the quartiles by `loc` and `scale` while the support covers x.
        x = np.asarray(x, dtype=float)
        shapes = cls._typical_shapes()
        standard = cls.unchecked(*shapes, 0.0, 1.0)
        low, high = standard.support()
        first, middle, third = standard.ppf([0.25, 0.5, 0.75])
        margin = spread_of(x) / 10
        width = np.ptp(np.quantile(x, [0.25, 0.75])) or spread_of(x)
        scale = max(width / (third - first), (np.ptp(x) + 2 * margin) / (high - low))
        loc = np.median(x) - scale * middle
        loc = max(loc, x.max() + margin - scale * high)
        loc = min(loc, x.min() - margin - scale * low)
        return dict(zip(cls.names(), map(float, (*shapes, loc, scale)), strict=True))

    @classmethod
    def _typical_shapes(cls) -> list[float]:
        shapes = cls.parameters[:-2]
        values = [p.typical() for p in shapes]
        low, _ = cls.unchecked(*values, 0.0, 1.0).support()
        if np.isnan(low):
            # Some laws refuse equal shapes, or a shape of 0.
            return [p.typical() + i if p.high == np.inf else p.typical() for i, p in enumerate(shapes, 1)]
        return values


def scipy_names() -> list[str]:
    """The names of the continuous laws of `scipy.stats`."""
    return [name for name, law in vars(scipy.stats).items() if isinstance(law, scipy.stats.rv_continuous)]


@cache
def scipy_family(name: str) -> type[ScipyLaw]:
    """The family that wraps the law of this name in `scipy.stats`."""
    law = getattr(scipy.stats, name)
    # SciPy publishes the domains of its shapes nowhere else.
    shapes = map(_shape_parameter, law._shape_info())
    members = {
        "__module__": __name__,
        "name": f"scipy.{name}",
        "parameters": (*shapes, LOC, SCALE),
        "_scipy": law,
        "_made_by": (scipy_family, (name,)),
    }
    return cast(type[ScipyLaw], GeneratedFamily(name, (ScipyLaw,), members))


def _shape_parameter(info: Any) -> Parameter:
    # In a study n is the sample size.
    name = "shape_n" if info.name == "n" else info.name
    low, high = map(float, info.endpoints)
    includes_low = info.inclusive[0] and np.isfinite(low)
    includes_high = info.inclusive[1] and np.isfinite(high)
    if includes_low:
        return Parameter(name, low, high, "both" if includes_high else "low")
    return Parameter(name, low, high, "high" if includes_high else None)
