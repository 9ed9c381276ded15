"""The exponential law: S = exp(-x/scale)."""

import numpy as np

from lifedist.distributions.parameter import Parameter
from lifedist.distributions.univariate import Univariate
from lifedist.numerics.arrays import Array
from lifedist.numerics.logspace import log1mexp


class Exponential(Univariate):
    """The law with a constant hazard; `scale` is its mean."""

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
