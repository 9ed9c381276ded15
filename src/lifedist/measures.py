"""Performance measures of an estimator, each with its Monte Carlo standard error (MCSE).

In the formulas there are R replicates, with estimates θ̂ of the true value θ and standard errors s.

The measures follow Morris, White and Crowther (2019), "Using simulation studies to evaluate statistical
methods", Statistics in Medicine 38, 2074-2102. So do the errors of `bias`, `mse`, `modelse`, `cover` and
`becover`. Their errors of `empse` and `relerror` assume normal estimates, and are replaced here.
"""

import math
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

# The measures of one parameter's estimates, and of their standard errors and intervals.
OF_ESTIMATES = ("mean", "median", "bias", "rbias", "empse", "mse", "rmse", "mae", "mre", "medae")
OF_ERRORS = ("modelse", "relerror", "cover", "becover", "width")
# The share of the fits with each status, and those of them that give no estimate.
SHARES = tuple(f"{status}_share" for status in STATUS_NAMES)
LEFT_OUT = SHARES[len(USED_STATUSES) :]
# What a study looks for in the fits of each scenario's first replicates.
CHECKS = ("missed", "switched", "invalid")
CHECKED_REPLICATES = 200
CHECK_SHARES = tuple(f"{check}_share" for check in CHECKS)
# The means of a value that each replicate has, and what they are in words.
OF_REPLICATES = {
    "failures": "mean number of observed failures, over all replicates with or without an estimate",
    "dabs": "mean over replicates of the mean distance between true and fitted cdf at the failures",
    "dmax": "mean over replicates of the largest distance between true and fitted cdf at the failures",
}
DISTANCES = ("dabs", "dmax")
# These belong to a fit as a whole, and are repeated for each parameter.
OF_FITS = (*SHARES, *CHECK_SHARES, "median_iterations", *OF_REPLICATES)
MEASURES = (*OF_ESTIMATES, *OF_ERRORS, *OF_FITS)
# The measures that lie between 0 and 1, and those by which estimators are ranked.
PROPORTIONS = ("cover", "becover", *SHARES, *CHECK_SHARES)
RANKED = ("mse", "mae")
# The measures of a pair of parameters.
OF_PAIRS = {
    "empcov": "simulated covariance of the estimates",
    "obscov": "median inverse observed information of the interior fits",
    "infocov": "inverse of the mean observed information",
    "expcov": "inverse expected information at the true values",
}
# The measures for which a table says how many of the fits they rest on.
COUNTED = (*OF_ESTIMATES, *OF_ERRORS, *DISTANCES, "empcov", "obscov", "infocov")


class Measured(NamedTuple):
    """A measure's value, its Monte Carlo standard error, and the number of replicates behind it."""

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
    """The performance measures of one parameter's estimates, with their Monte Carlo standard errors.

    Parameters
    ----------
    estimates : array_like of shape (R,)
        One estimate θ̂ for each replicate. Those that are not finite are left out.
    truth : float
        The true value θ.
    se : array_like of shape (R,), optional
        The standard errors s. They add the measures from `modelse` on, over the replicates that have one.
    status : array_like of str, optional
        The status of each fit, as `fit_many` gives it. It adds the share of each status, such as
        `converged_share`. Only fits that are "converged" or "boundary" then count in the other measures.
    level : float, default 0.95
        The confidence level of the Wald intervals θ̂ ± z s.

    Returns
    -------
    pandas.DataFrame
        A row for each measure, with the columns `measure`, `value` and `mcse`. The measures are mean, median,
        bias, rbias (bias/θ), empse (the standard deviation), mse, rmse, mae, medae and mre (mae/|θ|), and
        then modelse, relerror, cover, becover and width. `docs/reference/method.md` has their formulas.

    Examples
    --------
    The errors are -1, 1, 1 and 3, and the last interval misses the truth.

    >>> from lifedist import performance
    >>> table = performance([1, 3, 3, 5], truth=2, se=[1, 1, 1, 1]).set_index("measure")
    >>> table.loc[["bias", "mse", "cover"]].round(3)
             value   mcse
    measure
    bias      1.00  0.816
    mse       3.00  2.000
    cover     0.75  0.217
    """
    import pandas as pd

    values = as_numbers(estimates, "estimates")
    errors = None if se is None else as_numbers(se, "se")
    shapes = {np.shape(given) for given in (values, errors, status) if given is not None}
    if values.ndim != 1 or len(shapes) > 1:
        raise ValueError("estimates must be one-dimensional, and se and status of the same length")
    if not math.isfinite(truth):
        raise ValueError(f"truth must be finite, not {truth}")
    if errors is not None and (errors < 0).any():
        raise ValueError(f"se must not be negative, as it is in row {np.argmax(errors < 0) + 1}")
    if not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, not {level}")
    shares = {}
    if status is not None:
        codes = _status_codes(status)
        shares = status_shares(codes)
        values = np.where(codes <= Status.BOUNDARY, values, np.nan)
    interval = None if errors is None else wald_interval(values, errors, level)
    found = measure(values, truth, errors, interval) | shares
    rows = [(name, m.value, m.mcse) for name, m in found.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "mcse"])


@np.errstate(all="ignore")
def wald_interval(estimates: Array, se: Array, level: float) -> tuple[Array, Array]:
    """θ̂ ± z s, where z is the normal quantile for the level."""
    reach = NormalDist().inv_cdf((1 + level) / 2) * se
    return estimates - reach, estimates + reach


@np.errstate(all="ignore")
def measure(
    estimates: Array, truth: float, se: Array | None, interval: tuple[Array, Array] | None
) -> dict[str, Measured]:
    """The measures of one parameter, each over the replicates that have what it needs."""
    finite = np.isfinite(estimates)
    found = _of_estimates(estimates[finite], truth)
    if se is not None:
        used = finite & np.isfinite(se)
        found |= _of_errors(estimates[used], se[used])
    if interval is not None:
        low, high = interval
        # A posterior can give an interval where its loss gives no estimate.
        used = low <= high
        found |= _of_intervals(estimates[used], truth, low[used], high[used])
    return found


def _of_estimates(estimates: Array, truth: float) -> dict[str, Measured]:
    average = mean(estimates)
    bias = average._replace(value=average.value - truth)
    mse = mean(np.square(estimates - truth))
    distance = np.abs(estimates - truth)
    return {
        "mean": average,
        "median": median(estimates),
        "bias": bias,
        "rbias": Measured(bias.value / truth, bias.mcse / abs(truth), bias.used) if truth else Measured(),
        "empse": _root(covariance(estimates, estimates)),
        "mse": mse,
        "rmse": _root(mse),
        "mae": mean(distance),
        "medae": median(distance),
        "mre": mean(distance / abs(truth)) if truth else Measured(),
    }


def _of_errors(estimates: Array, se: Array) -> dict[str, Measured]:
    """modelse = √(mean of s²), and relerror = 100 (r - 1) with r = modelse/empse.

    The delta method keeps the dependence between an estimate and its standard error. It gives relerror
    50 r times the MCSE of the mean of (s/modelse)² - ((θ̂ - mean)/empse)².
    """
    modelse = _root(mean(np.square(se)))
    empse = _root(covariance(estimates, estimates))
    relerror = Measured(used=modelse.used)
    if modelse.value > 0 and empse.value > 0:
        ratio = modelse.value / empse.value
        deviation = estimates - mean(estimates).value
        influence = mean(np.square(se / modelse.value) - np.square(deviation / empse.value))
        relerror = Measured(100 * (ratio - 1), 50 * ratio * influence.mcse, modelse.used)
    return {"modelse": modelse, "relerror": relerror}


def _of_intervals(estimates: Array, truth: float, low: Array, high: Array) -> dict[str, Measured]:
    centre = mean(estimates[np.isfinite(estimates)]).value
    return {
        "cover": share((low <= truth) & (truth <= high)),
        "becover": share((low <= centre) & (centre <= high)),
        "width": mean(high - low),
    }


def status_shares(codes: NDArray) -> dict[str, Measured]:
    """The share of the fits with each status."""
    return {name: share(codes == code) for code, name in enumerate(SHARES)}


def _status_codes(status: ArrayLike) -> NDArray:
    names, places = np.unique(np.asarray(status, dtype=str), return_inverse=True)
    codes = [STATUS_NAMES.index(choose("status", str(name), STATUS_NAMES)) for name in names]
    return np.array(codes, dtype=int)[places]


# The statistics of which all measures are made.


def mean(values: Array) -> Measured:
    """The mean, with MCSE = sd/√R."""
    count = len(values)
    if count == 0:
        return Measured()
    if count == 1:
        return Measured(float(values[0]), math.nan, 1)
    return Measured(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count), count)


def share(holds: NDArray[np.bool_]) -> Measured:
    """The share p of the replicates in which something holds, with MCSE = √(p(1 - p)/R)."""
    count = len(holds)
    if count == 0:
        return Measured()
    p = np.count_nonzero(holds) / count
    return Measured(p, math.sqrt(p * (1 - p) / count), count)


def median(values: NDArray) -> Measured:
    """The median, with MCSE = w√R/(2d), which assumes no law.

    The two order statistics that bound a 95% interval for the median lie w apart in value and d in rank,
    so d/(Rw) estimates the density f in the median's standard error 1/(2f√R).
    """
    count = len(values)
    if count < 2:
        return mean(values)
    ordered = np.sort(values)
    middle = float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    lower = max(round((count - 1 - Z95 * math.sqrt(count)) / 2), 0)
    upper = count - 1 - lower
    width = float(ordered[upper] - ordered[lower])
    return Measured(middle, width * math.sqrt(count) / (2 * (upper - lower)), count)


def covariance(first: Array, second: Array) -> Measured:
    """The unbiased covariance, with MCSE² = (m₂₂ - ((R - 2) m₁₁² - m₂₀ m₀₂)/(R - 1))/R.

    Here mᵢⱼ is the mean of aⁱbʲ, for the deviations a and b from the two means. The fourth moment m₂₂ is
    estimated, and not taken from a normal law, because estimates have heavy tails.
    """
    count = len(first)
    if count < 2:
        return Measured(used=count)
    a = first - first.mean()
    b = second - second.mean()
    m11 = float(np.mean(a * b))
    m20 = float(np.mean(a * a))
    m02 = float(np.mean(b * b))
    m22 = float(np.mean(np.square(a * b)))
    variance = (m22 - ((count - 2) * m11 * m11 - m20 * m02) / (count - 1)) / count
    return Measured(m11 * count / (count - 1), math.sqrt(max(variance, 0)), count)


def inverse_of_mean(matrices: Array) -> list[list[Measured]]:
    """The inverse of the mean of the finite matrices, with the jackknife's MCSE, as one can dominate.

    That is √(R - 1) times the standard deviation of the R inverses that each leave one matrix out.
    """
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    count, size = matrices.shape[:2]
    total = matrices.sum(axis=0)
    try:
        inverse = np.linalg.inv(total) * count
        errors = np.linalg.inv(total - matrices).std(axis=0) * (count - 1) ** 1.5
    except np.linalg.LinAlgError:
        return [[Measured(used=count)] * size] * size
    return [
        [Measured(float(inverse[i, j]), float(errors[i, j]), count) for j in range(size)] for i in range(size)
    ]


def _root(square: Measured) -> Measured:
    """The square root √v of a measure. By the delta method its MCSE is that of v over 2√v."""
    value = math.sqrt(square.value)
    mcse = square.mcse / (2 * value) if value else square.mcse
    return Measured(value, mcse, square.used)
