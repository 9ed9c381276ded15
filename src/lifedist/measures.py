"""Performance measures of an estimator, each with its Monte Carlo error."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifedist.estimators.samples import as_numbers
from lifedist_engine.names import choose
from lifedist_engine.optimisers.records import STATUS_NAMES, USED_STATUSES, Status
from lifedist_engine.types import Array

if TYPE_CHECKING:
    import pandas as pd

Z95 = NormalDist().inv_cdf(0.975)


class Measured(NamedTuple):
    value: float = math.nan
    mcse: float = math.nan
    used: int = 0


def performance(
    estimates: ArrayLike,
    truth: float,
    se: ArrayLike | None = None,
    status: ArrayLike | None = None,
    level: float = 0.95,
) -> "pd.DataFrame":
    """The measures of one parameter's estimates: a row each, with `measure`, `value` and `mcse`.

    Estimates that are not finite are left out. `se` adds the measures of standard errors and of Wald
    intervals at `level`, over the replicates that have one. `status` adds each status's share, and leaves
    out the fits that are no estimates.
    """
    import pandas as pd

    values = as_numbers(estimates, "estimates")
    errors = None if se is None else as_numbers(se, "se")
    if values.ndim != 1 or any(
        other is not None and np.shape(other) != values.shape for other in (errors, status)
    ):
        raise ValueError("estimates must be one-dimensional, and se and status of the same length")
    if not math.isfinite(truth):
        raise ValueError(f"truth must be finite, not {truth}")
    if errors is not None and (errors < 0).any():
        raise ValueError(f"se must not be negative, as it is in row {np.argmax(errors < 0) + 1}")
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    shares = {}
    if status is not None:
        names, places = np.unique(np.asarray(status, dtype=str), return_inverse=True)
        codes = np.array([STATUS_NAMES.index(choose("status", str(n), STATUS_NAMES)) for n in names], int)[
            places
        ]
        shares, values = status_shares(codes), np.where(codes <= Status.BOUNDARY, values, np.nan)
    interval = None if errors is None else wald_interval(values, errors, level)
    found = measure(values, truth, errors, interval) | shares
    rows = [(name, m.value, m.mcse) for name, m in found.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "mcse"])


@np.errstate(all="ignore")
def wald_interval(estimates: Array, se: Array, level: float, in_logs: bool = False) -> tuple[Array, Array]:
    """`in_logs`, the interval of a positive estimate is symmetric in its logarithm."""
    reach = NormalDist().inv_cdf((1 + level) / 2) * se
    if not in_logs:
        return estimates - reach, estimates + reach
    factor, positive = np.exp(reach / estimates), estimates > 0
    low = np.where(positive, estimates / factor, estimates - reach)
    return low, np.where(positive, estimates * factor, estimates + reach)


def measure(
    estimates: Array, truth: float, se: Array | None, interval: tuple[Array, Array] | None
) -> dict[str, Measured]:
    kept = np.isfinite(estimates)
    with np.errstate(all="ignore"):
        found = dict(_of_estimates(estimates[kept], truth))
        if se is not None:
            have = kept & np.isfinite(se)
            found |= _of_errors(estimates[have], se[have])
        if interval is not None:
            low, high = interval
            have = kept & (low <= high)
            found |= _of_intervals(estimates[have], truth, low[have], high[have])
    return found


def status_shares(codes: NDArray) -> dict[str, Measured]:
    return {name: share(codes == code) for code, name in enumerate(SHARES)}


def mean(values: Array) -> Measured:
    count = len(values)
    if count < 2:
        return Measured(float(values[0]), math.nan, 1) if count else Measured()
    return Measured(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count), count)


def median(values: NDArray) -> Measured:
    """The error comes from the order statistics that bound a 95% interval, so it assumes no law."""
    count = len(values)
    if count < 2:
        return mean(values)
    ordered = np.sort(values)
    rank = max(round((count - 1 - Z95 * math.sqrt(count)) / 2), 0)
    width = float(ordered[-1 - rank] - ordered[rank])
    middle = float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return Measured(middle, width * math.sqrt(count) / (2 * (count - 1 - 2 * rank)), count)


def covariance(first: Array, second: Array) -> Measured:
    """The unbiased covariance. Its error uses the fourth moments, because estimates have heavy tails."""
    count = len(first)
    if count < 2:
        return Measured(used=count)
    a, b = first - first.mean(), second - second.mean()
    ab, aa, bb = (float(np.mean(u * v)) for u, v in ((a, b), (a, a), (b, b)))
    fourth = float(np.mean(np.square(a * b)))
    variance = (fourth - ((count - 2) * ab * ab - aa * bb) / (count - 1)) / count
    return Measured(ab * count / (count - 1), math.sqrt(max(variance, 0)), count)


def inverse_of_mean(matrices: Array) -> list[list[Measured]]:
    """The inverse of the mean of matrices. Its errors are the jackknife's, as one of them can dominate."""
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    count, size = matrices.shape[:2]
    try:
        inverse = np.linalg.inv(matrices.sum(axis=0)) * count
        errors = np.linalg.inv(matrices.sum(axis=0) - matrices).std(axis=0) * (count - 1) ** 1.5
    except np.linalg.LinAlgError:
        return [[Measured(used=count)] * size] * size
    return [
        [Measured(float(inverse[i, j]), float(errors[i, j]), count) for j in range(size)] for i in range(size)
    ]


def share(holds: NDArray[np.bool_]) -> Measured:
    if not len(holds):
        return Measured()
    value = np.count_nonzero(holds) / len(holds)
    return Measured(value, math.sqrt(value * (1 - value) / len(holds)), len(holds))


def _root(square: Measured) -> Measured:
    value = math.sqrt(square.value)
    return Measured(value, square.mcse / (2 * value) if value else square.mcse, square.used)


def _of_estimates(estimates: Array, truth: float) -> Iterator[tuple[str, Measured]]:
    average, squared = mean(estimates), mean(np.square(estimates - truth))
    bias = average._replace(value=average.value - truth)
    yield from (("mean", average), ("median", median(estimates)), ("bias", bias))
    yield "rbias", Measured(bias.value / truth, bias.mcse / abs(truth), bias.used) if truth else Measured()
    yield from (
        ("empse", _root(covariance(estimates, estimates))),
        ("mse", squared),
        ("rmse", _root(squared)),
    )
    distance = np.abs(estimates - truth)
    yield from (("mae", mean(distance)), ("medae", median(distance)))
    yield "mre", mean(distance / abs(truth)) if truth else Measured()


def _of_errors(estimates: Array, se: Array) -> Iterator[tuple[str, Measured]]:
    model, empirical = _root(mean(np.square(se))), _root(covariance(estimates, estimates))
    distance = np.abs(estimates - mean(estimates).value)
    relative = Measured(used=model.used)
    if model.value > 0 and empirical.value > 0:
        # The delta method for the ratio, keeping the dependence between an estimate and its standard error.
        ratio = model.value / empirical.value
        influence = mean(np.square(se / model.value) - np.square(distance / empirical.value))
        relative = Measured(100 * (ratio - 1), 50 * ratio * influence.mcse, model.used)
    yield from (("modelse", model), ("relerror", relative))


def _of_intervals(estimates: Array, truth: float, low: Array, high: Array) -> Iterator[tuple[str, Measured]]:
    for name, point in (("cover", truth), ("becover", mean(estimates).value)):
        yield name, share((low <= point) & (point <= high))
    yield "width", mean(high - low)


OF_ESTIMATES = ("mean", "median", "bias", "rbias", "empse", "mse", "rmse", "mae", "mre", "medae")
OF_ERRORS = ("modelse", "relerror", "cover", "becover", "width")
RANKED = ("mse", "mae")
SHARES = tuple(f"{status}_share" for status in STATUS_NAMES)
LEFT_OUT = SHARES[len(USED_STATUSES) :]
# What a study looks for in the fits of each scenario's first replicates.
CHECKS, CHECKED_REPLICATES = ("missed", "switched", "invalid"), 200
CHECK_SHARES = tuple(f"{check}_share" for check in CHECKS)
# These belong to a fit as a whole, and are repeated for each parameter.
OF_FITS = (*SHARES, *CHECK_SHARES, "median_iterations")
PROPORTIONS = ("cover", "becover", *SHARES, *CHECK_SHARES)
MEASURES = (*OF_ESTIMATES, *OF_ERRORS, *OF_FITS)
OF_PAIRS = {
    "empcov": "simulated covariance of the estimates",
    "obscov": "median inverse observed information of the interior fits",
    "infocov": "inverse of the mean observed information",
    "expcov": "inverse expected information at the true values",
}
