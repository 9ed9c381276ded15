"""Whether a user's formulas describe a law. Papers misprint densities."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.formula_law import FormulaLaw
from lifedist.distributions.univariate import Univariate
from lifedist_engine.formulas.tracing import gives
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.numerics.tails import gauss_legendre
from lifedist_engine.types import Array

_LEVELS = np.array([0.001, 0.01, *np.arange(1, 20) / 20, 0.99, 0.999])
# From the ends of the support: as far as floats reach, and closely spaced where data usually lie.
_DISTANCES = np.concatenate([np.exp(np.sinh(np.linspace(-7.23, 7.23, 1201))), np.logspace(-12, 12, 961)])
_TOLERANCE = 1e-4
_CDF = "the distribution function"


@np.errstate(all="ignore")
def flaw(law: Univariate) -> str:
    """The first thing that is wrong with the law, and where; empty if nothing is."""
    try:
        found = _flaw(law)
    except Exception as error:  # a user's formula can raise anything
        found = f"its formulas raise {type(error).__name__}: {error}"
    return f"{law!r}: {found}" if found else ""


@np.errstate(all="ignore")
def is_distribution(law: Univariate, x: Array) -> bool:
    """Whether its distribution function rises from 0 to 1, at `x` and on a grid that is coarse, for speed."""
    try:
        return not _not_rising(law, _DISTANCES[::12], x)
    except Exception:  # a user's formula can raise anything
        return False


def _cdf(law: Univariate, x: Array) -> Array:
    if isinstance(law, FormulaLaw):
        # The rewritten form is the more accurate one, but has no value outside [0, 1].
        typed = law.typed("cdf", x=x) if "cdf" in law.formulas else 1 - law.typed("sf", x=x)
        return np.where(np.isfinite(rewritten := law._cdf(x)), rewritten, typed)
    return law._cdf(x)


def _flaw(law: Univariate) -> str:
    if found := _not_rising(law):
        return found
    low, high = map(float, law.support())
    cdf = partial(_cdf, law)
    x = bisect(cdf, _LEVELS, low, high)
    if isinstance(law, FormulaLaw):
        if found := _not_the_derivative(law.pdf, cdf, x, low, high):
            return f"the formula cannot be differentiated accurately as it is typed, for {found}"
        pdf = (lambda x: law.typed("pdf", x=x) + 0 * x) if "pdf" in law.formulas else None
        ppf = law.typed("ppf", q=_LEVELS, u=_LEVELS, p=_LEVELS) if "ppf" in law.formulas else None
    else:
        pdf = law.pdf if gives(type(law), "_pdf", "_logpdf") else None
        ppf = law.ppf(_LEVELS) if gives(type(law), "_ppf", "_quantile") else None
    if ppf is not None and not (close := np.abs(cdf(ppf + 0 * x) - cdf(x)) < _TOLERANCE).all():
        i = np.argmin(close)
        return (
            f"ppf({_LEVELS[i]:g}) is {(ppf + 0 * x)[i]:.6g}, but the distribution function gives {x[i]:.6g}"
        )
    return _not_the_derivative(pdf, cdf, x, low, high) if pdf else ""


def _not_rising(law: Univariate, distances: Array = _DISTANCES, also: ArrayLike = ()) -> str:
    low, high = map(float, law.support())
    if not low < high:
        return f"its support ({low:g}, {high:g}) is empty"
    anchors = [end for end in (low, high) if np.isfinite(end)] or [0.0]
    x = np.union1d([anchor + side * distances for anchor in anchors for side in (-1, 1)], also)
    x = x[(low < x) & (x < high)]
    values = _cdf(law, x) + 0 * x
    # Far out a formula may overflow, which is no fault once it has reached its limit.
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return "the distribution function has no value anywhere in its support"
    body = (values > _TOLERANCE) & (values < 1 - _TOLERANCE)
    for i in np.flatnonzero(np.isnan(values[1:]) & body[:-1] & (x[1:] < 1e100)).tolist():
        return f"{_CDF} has no value at x = {x[i + 1]:.6g}; is `support` right?"
    x, values = x[known], values[known]
    outside = np.maximum(values - 1, -values)
    if outside.max() > _TOLERANCE:
        i = _nearest_to_one(x, outside > _TOLERANCE)
        return f"{_CDF} is {values[i]:.6g} at x = {x[i]:.6g}, outside [0, 1]; is `support` right?"
    if (fall := np.maximum.accumulate(values) - values > _TOLERANCE).any():
        i = _nearest_to_one(x, fall)
        return f"{_CDF} falls, to {values[i]:.6g} at x = {x[i]:.6g}; are cdf and sf exchanged?"
    for i, limit, inner in ((0, 0, 1), (-1, 1, -2)):
        # A tail so heavy that it outlasts the floats is still on its way.
        settled = abs(values[i] - values[inner]) < 1e-9
        if abs(values[i] - limit) > (_TOLERANCE if settled else 0.5):
            end = (low, high)[limit]
            return f"{_CDF} tends to {values[i]:.6g} and not {limit} as x → {end:g}"
    return ""


def _nearest_to_one(x: Array, among: np.ndarray) -> int:
    """Of the places where something fails, the one that is easiest to check on paper."""
    return int(np.argmin(np.where(among, np.abs(np.log(np.abs(x))), np.inf)))


def _not_the_derivative(
    pdf: Callable[[Array], Array], cdf: Callable[[Array], Array], x: Array, low: float, high: float
) -> str:
    """Over a short stretch at each quantile, the density must add up to the rise."""
    room = np.minimum(np.gradient(x), np.minimum(x - low, high - x))
    stretches = room / 100 > np.maximum(1e-9 * np.abs(x), 1e-290)
    left, width = (x + room / 70)[stretches], room[stretches] / 100
    nodes, weights = gauss_legendre(3)
    given = sum(weight * pdf(left + node * width) for node, weight in zip(nodes, weights, strict=True))
    slope = (cdf(left + width) - cdf(left)) / width
    wrong = ~(np.abs(given - slope) <= _TOLERANCE * slope + 1e-13 / width)
    # One stretch may straddle a jump of a density that is given in pieces.
    if wrong.sum() < 2:
        return ""
    i = np.flatnonzero(wrong)[wrong.sum() // 2]
    return (
        f"the density is not the derivative of {_CDF}: at x = {left[i] + width[i] / 2:.6g} "
        f"it is {np.asarray(given)[i]:.6g}, and the derivative is {slope[i]:.6g}"
    )
