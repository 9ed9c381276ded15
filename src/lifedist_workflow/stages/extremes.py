"""The measures without a few huge estimates, which papers often drop without saying so."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.measures import Measured, measure
from lifedist_engine.types import Array

# The measures of one parameter that a single huge estimate can dominate.
OF_LOCATION = ("mean", "bias", "rbias")
OF_SPREAD = ("empse", "mse", "rmse", "mae", "mre", "modelse", "width")
# An estimate is huge if its distance from the median is this many times that which nine in ten stay within.
# For normal estimates that is 4.9 standard deviations.
_HUGE = 3


@np.errstate(all="ignore")
def without_huge(
    measures: Mapping[str, Measured], estimates: Array, truth: float, se: Array, interval: tuple[Array, Array]
) -> dict[str, dict[str, Any]]:
    """The `measures` of location and spread, computed again without the huge estimates if there are any."""
    usable = estimates[np.isfinite(estimates)]
    if len(usable):
        centre = np.median(usable)
        distances = np.abs(usable - centre)
        limit = _HUGE * np.quantile(distances, 0.9)
        # Where nearly all estimates are equal, as on a boundary, that does not make the others huge.
        if 0 < limit < distances.max():
            kept = np.where(np.abs(estimates - centre) > limit, np.nan, estimates)
            measures = measure(kept, truth, se, interval)
    return {name: measures[name]._asdict() for name in (*OF_LOCATION, *OF_SPREAD)}
