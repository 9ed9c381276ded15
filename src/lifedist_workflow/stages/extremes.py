"""The measures without a few huge estimates, which papers often drop without saying so."""

from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.measures import measure
from lifedist_engine.types import Array

# The measures of one parameter that a single huge estimate can dominate.
OF_LOCATION = ("mean", "bias", "rbias")
OF_SPREAD = ("empse", "mse", "rmse", "mae", "mre", "modelse", "width")
# An estimate is huge if it is this many times as far from the median as nine estimates in ten are at most.
# For normal estimates that is 4.9 standard deviations.
_HUGE = 3
_LARGEST_SHARE = 0.05
_STEPS = 8
_ROW = pa.struct(
    {"dropped": pa.int64(), "measure": pa.string(), "value": pa.float64(), "mcse": pa.float64()}
)


@np.errstate(all="ignore")
def without_huge(estimates: Array, truth: float, se: Array, interval: tuple[Array, Array]) -> pa.Scalar:
    """The measures after dropping more and more of the huge estimates, the most extreme first."""
    huge = _huge(estimates)
    rows: list[dict[str, Any]] = []
    counts = np.geomspace(1, len(huge), _STEPS).round().astype(int).tolist() if len(huge) else []
    for count in dict.fromkeys(counts):
        kept = estimates.copy()
        kept[huge[:count]] = np.nan
        measures = measure(kept, truth, se, interval)
        for name in (*OF_LOCATION, *OF_SPREAD):
            found = measures[name]
            rows.append({"dropped": count, "measure": name, "value": found.value, "mcse": found.mcse})
    return pa.scalar(rows, pa.list_(_ROW))


def _huge(estimates: Array) -> np.ndarray:
    """The places of the huge estimates, the most extreme first."""
    places = np.flatnonzero(np.isfinite(estimates))
    if not len(places):
        return places
    distance = np.abs(estimates[places] - np.median(estimates[places]))
    limit = _HUGE * np.quantile(distance, 0.9)
    beyond = np.flatnonzero((distance > limit) & (limit > 0))
    ordered = beyond[np.argsort(-distance[beyond], kind="stable")]
    return places[ordered[: int(_LARGEST_SHARE * len(places))]]
