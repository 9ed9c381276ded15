"""The exponential law, whose hazard is constant. With scale θ > 0, for x ≥ 0:

f(x) = exp(-x/θ) / θ,    F(x) = 1 - exp(-x/θ).
"""

import numpy as np

from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.logspace import log1mexp
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Exponential(Univariate):
    """F(x) = 1 - exp(-x/scale), so the scale is the mean."""

    name = "exponential"
    parameters = (Parameter("scale", unit_power=1),)
    broadcasts = True
    scale: float

    def _logpdf(self, x: Array) -> Array:
        return -x / self.scale - np.log(self.scale)

    def _logcdf(self, x: Array) -> Array:
        return log1mexp(-x / self.scale)

    def _logsf(self, x: Array) -> Array:
        return -x / self.scale

    def _hazard(self, x: Array) -> Array:
        return np.ones_like(x) / self.scale

    def _quantile(self, logcdf: Array, logsf: Array) -> Array:
        return -self.scale * logsf
