"""Adaptive integration against a density, at any scale, which detects an integral that diverges.

The range is cut into panels that double in width away from the centre and halve towards each finite end, as
far as floats reach. Panels are bisected until their Gauss-Lobatto sums agree. Where the integrand is a
power law the last panels form a geometric series: its sum is the remainder, and if it grows the integral
diverges. Everything is done in logarithms.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

import numpy as np

from lifedist_engine.types import Array

# From x and ln f(x), the logarithm of the integrand's size and its sign.
Integrand = Callable[[Array, Array], tuple[Array, Array | float]]

# The relative error that is aimed at, and the largest that is accepted.
_TOLERANCE = 1e-12
_WORST_ERROR = 1e-8
# The remainder beyond each end is extrapolated from this many panels.
_END_PANELS = 5
_MOST_SPLITS = 1000
# An integrand whose logarithm passes this is diverging, and too steep for any rule.
_DIVERGING = 1e8
_FAR_OUT = np.array([1e30, 1e150, 1e300])


class Density(Protocol):
    def support(self) -> tuple[Any, Any]: ...
    def logpdf(self, x: Array) -> Array: ...
    def logsf(self, x: Array) -> Array: ...
    def ppf(self, q: Array) -> Array: ...


@np.errstate(all="ignore")
def integrate(
    law: Density, integrand: Integrand, low: float = -np.inf, high: float = np.inf
) -> tuple[float, float]:
    """The integral over the support between `low` and `high`, as the logarithm of its size and its sign.

    The size is infinite if it diverges, and NaN if it cannot be found to `_WORST_ERROR`.
    """

    def terms(x: Array) -> tuple[Array, Array | float]:
        logpdf = law.logpdf(x)
        size, sign = integrand(x, logpdf)
        return np.where(np.isfinite(logpdf), size, -np.inf), sign

    def at_nodes(left: Array, right: Array) -> tuple[Array, Array | float]:
        nodes, weights = _lobatto(17)
        width = (right - left)[:, None]
        size, sign = terms(left[:, None] + width * nodes)
        return size + np.log(width * weights), sign

    def sums(left: Array, right: Array) -> Array:
        size, sign = at_nodes(left, right)
        return np.sum(sign * np.exp(size - shift), axis=1)

    first, last = law.support()
    low, high = max(low, first), min(high, last)
    if high == np.inf and _is_defective(law):
        size_at_infinity, its_sign = integrand(_FAR_OUT[-1], np.array(0.0))
        if size_at_infinity > 0:
            return np.inf, float(its_sign)
    knots = _knots(law, low, high)
    if len(knots) <= 2 * _END_PANELS:
        return np.nan, np.nan
    size, sign = np.broadcast_arrays(*at_nodes(knots[:-1], knots[1:]))
    shift = np.max(size)  # all sums are divided by e^shift
    if shift > _DIVERGING:
        signs = np.unique(sign[size > _DIVERGING])
        return np.inf, signs[0] if len(signs) == 1 else np.nan
    panels, error = _refine(sums, knots)
    magnitude = np.sum(np.abs(panels))
    total = np.sum(panels)
    # Add what lies beyond the outermost knots, unless it is negligible.
    for outwards, knot, end in ((panels[::-1], knots[0], low), (panels, knots[-1], high)):
        distance = abs(knot - end) if np.isfinite(end) else abs(knot)
        size_at_knot, _ = terms(np.array(knot))
        if size_at_knot + np.log(distance) - shift > np.log(_TOLERANCE * magnitude / 100):
            remainder, its_error = _remainder(outwards[-_END_PANELS:])
            total += remainder
            error += its_error
    if not (np.isinf(total) or error <= _WORST_ERROR * magnitude):
        return np.nan, np.nan
    return float(shift + np.log(abs(total))), float(np.sign(total))


def _is_defective(law: Density) -> bool:
    """Whether some units never fail, as under a Gompertz law whose hazard falls."""
    tail = law.logsf(_FAR_OUT)
    return bool(tail[-1] > np.log(_WORST_ERROR) and np.ptp(tail) < _TOLERANCE)


@cache
def _lobatto(points: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The ends are nodes, so a jump beside a panel's edge is noticed."""
    legendre = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate([[-1.0], legendre.deriv().roots(), [1.0]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * legendre(nodes) ** 2)


def _knots(law: Density, low: float, high: float) -> Array:
    """The panels' edges."""
    quantiles = law.ppf(np.arange(1, 32) / 32)
    lower_quartile, median, upper_quartile = quantiles[7::8]
    spread = max(upper_quartile - lower_quartile, 1e-300)
    if not spread < np.inf:
        return np.array([])
    centre = float(np.clip(median, low, high))
    steps = np.ldexp(1.0, np.arange(int(np.log2(spread)) - 8, 990))
    left = _points_towards(law, centre, -steps, low, high - low)
    right = _points_towards(law, centre, steps, high, high - low)
    if min(len(left), len(right)) <= _END_PANELS:
        return np.array([])
    inner = np.concatenate([quantiles, centre - steps, centre + steps, left, right])
    inner = inner[(left[-_END_PANELS - 1] <= inner) & (inner <= right[-_END_PANELS - 1])]
    return np.unique(np.concatenate([left[-_END_PANELS:], inner, right[-_END_PANELS:]]))


def _points_towards(law: Density, centre: float, steps: Array, end: float, width: float) -> Array:
    """Points that approach `end` geometrically, for as long as the density keeps its digits."""
    if np.isinf(end):
        points = centre + steps
    else:
        distances = np.ldexp(1.0, np.arange(990, -990, -1))
        nearest = max(min(abs(end) * 2.0**-32, width * 2.0**-10), abs(end) * 2.0**-46)
        points = end - np.sign(steps[0]) * distances[(nearest <= distances) & (distances < width / 2)]
    logpdf = law.logpdf(points)
    # Once a thin tail has ceased to be finite, any later values come from overflow in the formula.
    thin = np.isfinite(logpdf) & (logpdf < -60) & (np.sign(points - centre) == np.sign(steps[0]))
    faded = np.flatnonzero(thin[:-1] & ~np.isfinite(logpdf[1:]))
    if faded.size and faded[0] > _END_PANELS:
        points, logpdf = points[: faded[0] + 2], logpdf[: faded[0] + 2]
    # A density that is not given as a logarithm underflows; one that stops well before that is truly 0.
    accurate = np.flatnonzero(np.isfinite(logpdf) & ~((logpdf > -746) & (logpdf < -700)))
    if accurate.size and accurate[-1] > _END_PANELS and logpdf[accurate[-1]] < -200:
        return points[: accurate[-1] + 1]
    return points


def _refine(sums: Callable[[Array, Array], Array], knots: Array) -> tuple[Array, float]:
    """The integral over each panel, and a bound on the error of their sum."""
    left, right = knots[:-1], knots[1:]
    owner = np.arange(len(left))  # the panel that each piece is part of
    coarse = sums(left, right)
    panels = np.zeros(len(left))
    error = 0.0
    splits = 0
    while left.size:
        middle = (left + right) / 2
        lower, upper = sums(left, middle), sums(middle, right)
        change = np.abs(lower + upper - coarse)
        split = change > _TOLERANCE * (np.sum(np.abs(panels)) + np.sum(np.abs(lower + upper)))
        splits += int(split.sum())
        split &= splits <= _MOST_SPLITS
        np.add.at(panels, owner[~split], (lower + upper)[~split])
        error += np.sum(change[~split])
        if not split.any():
            break
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
        owner = np.tile(owner[split], 2)
        coarse = np.append(lower[split], upper[split])
    return panels, error


def _remainder(series: Array) -> tuple[float, float]:
    """The sum of the terms that would follow these, and its error.

    The recurrence s[n] = older·s[n-2] + newer·s[n-1] is fitted and summed. It is exact for a power law, and
    for a power law times a logarithm. The error is the change from fitting it one term earlier.
    """
    if abs(series[-1]) >= abs(series[-2]) * (1 - 1e-9):
        return series[-1] * np.inf, 0.0

    def beyond(s: Array) -> float:
        older, newer = np.linalg.lstsq([s[:2], s[1:3]], s[2:], rcond=1e-11)[0]
        return (newer * s[3] + older * (s[2] + s[3])) / (1 - newer - older)

    remainder = beyond(series[1:])
    return remainder, abs(beyond(series[:-1]) - series[-1] - remainder)
