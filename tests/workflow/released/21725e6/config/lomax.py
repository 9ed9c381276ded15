"""A law and an estimator of one's own: the worked example of docs/tutorial.md."""

import numpy as np

import lifedist
from lifedist import Parameter


@lifedist.register
class Lomax(lifedist.Univariate):
    name = "lomax"
    parameters = (Parameter("shape"), Parameter("scale", unit_power=1))

    def _pdf(self, x: np.ndarray) -> np.ndarray:
        return self.shape / self.scale * np.exp(-(self.shape + 1) * np.log1p(x / self.scale))

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.shape * np.log1p(x / self.scale))


@lifedist.estimator("lomax")
def moments(x: np.ndarray) -> dict[str, float]:
    mean, variance = x.mean(), x.var()
    if variance <= mean**2:
        raise ValueError("the sample varies less than any Lomax law does")
    shape = 2 * variance / (variance - mean**2)
    return {"shape": shape, "scale": mean * (shape - 1)}
