"""The base of every univariate law."""

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.functions import DistributionFunctions


class Univariate(DistributionFunctions):
    """A continuous law on the line. A subclass gives `name`, `parameters`, `_pdf` and `_cdf`."""

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Starting values for a fit to `x`; they follow a change of unit as each `unit_power` says."""
        x = np.asarray(x, dtype=float)
        centre, spread = float(np.median(x)), spread_of(x)
        unit = centre if cls.positive and centre > 0 else spread
        values = {p.name: p.typical(unit) for p in cls.parameters}
        locations = [p.name for p in cls.parameters if p.low == -np.inf and p.unit_power == 1]
        for place in (centre, float(x.min()) - spread / 2, float(x.max()) + spread / 2):
            trial = values | dict.fromkeys(locations, place)
            if np.all(np.isfinite(cls.unchecked(*trial.values()).logpdf(x))):
                return trial
        return values


def spread_of(x: ArrayLike) -> float:
    """The standard deviation, or a positive stand-in when all values are equal."""
    size = float(np.max(np.abs(x))) or 1.0
    return size * (float(np.std(np.divide(x, size))) or 1.0)
