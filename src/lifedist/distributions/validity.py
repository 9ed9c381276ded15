"""Checking that a user's formulas describe a law, because papers misprint densities.

Each check returns a sentence that says what is wrong, or an empty string.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.formula_law import FormulaLaw
from lifedist.distributions.univariate import Univariate
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.numerics.tails import gauss_legendre
from lifedist_engine.types import Array

# The probabilities at whose quantiles the density and the quantile function are checked.
_LEVELS = np.array([0.001, 0.01, *np.arange(1, 20) / 20, 0.99, 0.999])
# From the ends of the support: as far as floats reach, and closely spaced where data usually lie.
_DISTANCES = np.concatenate([np.exp(np.sinh(np.linspace(-7.23, 7.23, 1201))), np.logspace(-12, 12, 961)])
_TOLERANCE = 1e-4
_CDF = "the distribution function"


@np.errstate(all="ignore")
def flaw(law: Univariate) -> str:
    """The first thing that is wrong with the law, and where; empty if nothing is."""
    try:
        found = _cdf_flaw(law) or _disagreement(law)
    except Exception as error:  # a user's formula can raise anything
        found = f"its formulas raise {type(error).__name__}: {error}"
    return f"{law!r}: {found}" if found else ""


@np.errstate(all="ignore")
def is_distribution(law: Univariate, x: Array) -> bool:
    """Whether its distribution function rises from 0 to 1, at `x` and on a grid that is coarse, for speed."""
    try:
        return not _cdf_flaw(law, _DISTANCES[::12], x)
    except Exception:  # a user's formula can raise anything
        return False


def _cdf(law: Univariate, x: Array) -> Array:
    """The distribution function as the user gave it, even where it leaves [0, 1]."""
    values = law._cdf(x)
    if isinstance(law, FormulaLaw):
        # The rewritten form is the more accurate one, but has no value outside [0, 1].
        return np.where(np.isfinite(values), values, law._typed_cdf(x))
    return values


def _cdf_flaw(law: Univariate, distances: Array = _DISTANCES, also: ArrayLike = ()) -> str:
    """How the distribution function fails to rise from 0 to 1, at `distances` from the ends and at `also`."""
    low, high = map(float, law.support())
    if not low < high:
        return f"its support ({low:g}, {high:g}) is empty"
    anchors = [end for end in (low, high) if np.isfinite(end)] or [0.0]
    x = np.union1d([anchor + side * distances for anchor in anchors for side in (-1, 1)], also)
    x = x[(low < x) & (x < high)]
    values = _one_for_each(_cdf(law, x), x)
    known = ~np.isnan(values)
    if not known.any():
        return f"{_CDF} has no value anywhere in its support"
    # Far out a formula may overflow, which is no fault once it has reached its limit.
    body = (values > _TOLERANCE) & (values < 1 - _TOLERANCE)
    breaks_off = body[:-1] & ~known[1:] & (x[1:] < 1e100)
    if breaks_off.any():
        return f"{_CDF} has no value at x = {x[1:][breaks_off][0]:.6g}; is `support` right?"
    return _shape_flaw(x[known], values[known]) or _limit_flaw(values[known], low, high)


def _shape_flaw(x: Array, values: Array) -> str:
    """Where the values of the distribution function leave [0, 1], or fall."""
    outside = np.maximum(values - 1, -values) > _TOLERANCE
    if outside.any():
        i = _nearest_to_one(x, outside)
        return f"{_CDF} is {values[i]:.6g} at x = {x[i]:.6g}, outside [0, 1]; is `support` right?"
    fallen = np.maximum.accumulate(values) - values > _TOLERANCE
    if fallen.any():
        i = _nearest_to_one(x, fallen)
        return f"{_CDF} falls, to {values[i]:.6g} at x = {x[i]:.6g}; are cdf and sf exchanged?"
    return ""


def _limit_flaw(values: Array, low: float, high: float) -> str:
    """At which end of the support the values of the distribution function miss their limit."""
    for end, limit, last, before in ((low, 0, values[0], values[1]), (high, 1, values[-1], values[-2])):
        # A very heavy tail is still moving at the last float, and need only be nearer to the right limit.
        tolerance = _TOLERANCE if abs(last - before) < 1e-9 else 0.5
        if abs(last - limit) > tolerance:
            return f"{_CDF} tends to {last:.6g} and not {limit} as x → {end:g}"
    return ""


def _disagreement(law: Univariate) -> str:
    """How the density or the quantile function disagrees with the distribution function."""
    low, high = map(float, law.support())
    x = bisect(partial(_cdf, law), _LEVELS, low, high)
    found = ""
    if isinstance(law, FormulaLaw):
        if found := _density_flaw(law, law.pdf, x):
            return f"the formula cannot be differentiated accurately as it is typed, for {found}"
        if "ppf" in law.formulas:
            found = _quantile_flaw(law, law.typed("ppf", q=_LEVELS, u=_LEVELS, p=_LEVELS), x)
        if "pdf" in law.formulas and not found:
            found = _density_flaw(law, lambda x: _one_for_each(law.typed("pdf", x=x), x), x)
    else:
        if law._gives("_ppf", "_quantile"):
            found = _quantile_flaw(law, law.ppf(_LEVELS), x)
        if law._gives("_pdf", "_logpdf") and not found:
            found = _density_flaw(law, law.pdf, x)
    return found


def _quantile_flaw(law: Univariate, given: Array, x: Array) -> str:
    """Where the `given` quantiles differ from `x`, those of the distribution function."""
    given = _one_for_each(given, x)
    close = np.abs(_cdf(law, given) - _cdf(law, x)) < _TOLERANCE
    if close.all():
        return ""
    i = np.argmin(close)
    return f"ppf({_LEVELS[i]:g}) is {given[i]:.6g}, but {_CDF} gives {x[i]:.6g}"


def _density_flaw(law: Univariate, pdf: Callable[[Array], Array], x: Array) -> str:
    """Where `pdf`, averaged over a short interval beside each quantile `x`, is not the slope of the cdf."""
    low, high = map(float, law.support())
    room = np.minimum(np.gradient(x), np.minimum(x - low, high - x))
    wide_enough = room / 100 > np.maximum(1e-9 * np.abs(x), 1e-290)
    left = (x + room / 70)[wide_enough]
    width = room[wide_enough] / 100
    nodes, weights = gauss_legendre(3)
    given = sum(weight * pdf(left + node * width) for node, weight in zip(nodes, weights, strict=True))
    slope = (_cdf(law, left + width) - _cdf(law, left)) / width
    wrong = ~(np.abs(given - slope) <= _TOLERANCE * slope + 1e-13 / width)
    # One interval may straddle a jump of a density that is given in pieces.
    if wrong.sum() < 2:
        return ""
    i = np.flatnonzero(wrong)[wrong.sum() // 2]
    return (
        f"the density is not the derivative of {_CDF}: at x = {left[i] + width[i] / 2:.6g} "
        f"it is {np.asarray(given)[i]:.6g}, and the derivative is {slope[i]:.6g}"
    )


def _one_for_each(values: Array, x: Array) -> Array:
    """A formula that does not use its variable gives a single number."""
    return values + 0 * x


def _nearest_to_one(x: Array, among: np.ndarray) -> int:
    """Of the places where something fails, the one that is easiest to check on paper."""
    return int(np.argmin(np.where(among, np.abs(np.log(np.abs(x))), np.inf)))
