"""The measures without a few huge estimates, which papers often drop without saying so."""

from typing import Any

import numpy as np

from lifedist.measures import measure
from lifedist_engine.types import Array

# The measures of one parameter that a single huge estimate can dominate.
OF_LOCATION = ("mean", "bias", "rbias")
OF_SPREAD = ("empse", "mse", "rmse", "mae", "mre", "modelse", "width")
# An estimate is huge if its distance from the median is this many times that which nine in ten stay within.
# For normal estimates that is 4.9 standard deviations.
_HUGE = 3


@np.errstate(all="ignore")
def without_huge(estimates: Array, truth: float, se: Array, interval: tuple[Array, Array]) -> dict[str, Any]:
    """The columns of details.parquet that count the huge estimates, and hold the measures of the others."""
    usable = estimates[np.isfinite(estimates)]
    huge = np.zeros(len(estimates), bool)
    if len(usable):
        centre = np.median(usable)
        # Where nearly all estimates are equal, as on a boundary, the others are not huge for that.
        limit = _HUGE * np.quantile(np.abs(usable - centre), 0.9) or np.inf
        huge = np.isfinite(estimates) & (np.abs(estimates - centre) > limit)
    measures = measure(np.where(huge, np.nan, estimates), truth, se, interval)
    return {
        "huge": int(huge.sum()),
        "without_huge": {name: measures[name]._asdict() for name in (*OF_LOCATION, *OF_SPREAD)},
    }
