"""Integrals against a density, at any scale, that notice when they diverge.

The range is cut into panels that double in width away from the centre and halve towards each finite end, as
far as floats reach. Panels are bisected until their Gauss-Lobatto sums settle. Where the integrand is a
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

AIM = 1e-12
WORST_ERROR = 1e-8
END_PANELS = 5
MOST_SPLITS = 1000
# An integrand whose logarithm passes this is diverging, and too steep for any rule.
ASTRONOMICAL = 1e8


class Density(Protocol):
    def support(self) -> tuple[Any, Any]: ...
    def logpdf(self, x: Array) -> Array: ...
    def ppf(self, q: Array) -> Array: ...


@np.errstate(all="ignore")
def integrate(
    law: Density, integrand: Integrand, low: float = -np.inf, high: float = np.inf
) -> tuple[float, float]:
    """The integral over the support between `low` and `high`, as the logarithm of its size and its sign.

    The size is infinite if it diverges, and NaN if it cannot be found to `WORST_ERROR`.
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
    knots = _knots(law, low, high)
    if len(knots) <= 2 * END_PANELS:
        return np.nan, np.nan
    size, sign = np.broadcast_arrays(*at_nodes(knots[:-1], knots[1:]))
    shift = np.max(size)
    if shift > ASTRONOMICAL:
        signs = np.unique(sign[size > ASTRONOMICAL])
        return np.inf, signs[0] if len(signs) == 1 else np.nan
    panels, error = _refine(sums, knots)
    magnitude, total = np.sum(np.abs(panels)), np.sum(panels)
    for outwards, knot, end in ((panels[::-1], knots[0], low), (panels, knots[-1], high)):
        distance = abs(knot - end) if np.isfinite(end) else abs(knot)
        if terms(np.array(knot))[0] + np.log(distance) - shift > np.log(AIM * magnitude / 100):
            remainder, doubt = _remainder(outwards[-END_PANELS:])
            total, error = total + remainder, error + doubt
    if not (np.isinf(total) or error <= WORST_ERROR * magnitude):
        return np.nan, np.nan
    return float(shift + np.log(abs(total))), float(np.sign(total))


@cache
def _lobatto(points: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The ends are nodes, so a jump cannot hide beside a panel's edge."""
    legendre = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate([[-1.0], legendre.deriv().roots(), [1.0]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * legendre(nodes) ** 2)


def _knots(law: Density, low: float, high: float) -> Array:
    """The panels' edges."""
    quantiles = law.ppf(np.arange(1, 32) / 32)
    spread = max(quantiles[23] - quantiles[7], 1e-300)
    centre = float(np.clip(quantiles[15], low, high))
    steps = np.ldexp(1.0, np.arange(int(np.log2(spread)) - 8, 990))
    left, right = (
        _ladder(law, centre, steps * side, end, high - low) for side, end in ((-1, low), (1, high))
    )
    if min(len(left), len(right)) <= END_PANELS:
        return np.array([])
    inner = np.concatenate([quantiles, centre - steps, centre + steps, left, right])
    inner = inner[(left[-END_PANELS - 1] <= inner) & (inner <= right[-END_PANELS - 1])]
    return np.unique(np.concatenate([left[-END_PANELS:], inner, right[-END_PANELS:]]))


def _ladder(law: Density, centre: float, steps: Array, end: float, width: float) -> Array:
    """Points that approach `end` geometrically, for as long as the density keeps its digits."""
    if np.isinf(end):
        ladder = centre + steps
    else:
        distances = np.ldexp(1.0, np.arange(990, -990, -1))
        nearest = max(min(abs(end) * 2.0**-32, width * 2.0**-10), abs(end) * 2.0**-46)
        ladder = end - np.sign(steps[0]) * distances[(nearest <= distances) & (distances < width / 2)]
    logpdf = law.logpdf(ladder)
    # What a formula gives after it has faded to nothing is the work of overflow.
    thin = np.isfinite(logpdf) & (logpdf < -60) & (np.sign(ladder - centre) == np.sign(steps[0]))
    faded = np.flatnonzero(thin[:-1] & ~np.isfinite(logpdf[1:]))
    if faded.size and faded[0] > END_PANELS:
        ladder, logpdf = ladder[: faded[0] + 2], logpdf[: faded[0] + 2]
    # A density that is not given as a logarithm underflows; one that stops well before that is truly 0.
    sound = np.flatnonzero(np.isfinite(logpdf) & ~((logpdf > -746) & (logpdf < -700)))
    if sound.size and sound[-1] > END_PANELS and logpdf[sound[-1]] < -200:
        return ladder[: sound[-1] + 1]
    return ladder


def _refine(sums: Callable[[Array, Array], Array], knots: Array) -> tuple[Array, float]:
    """The integral over each panel, and a bound on the error of their sum."""
    left, right = knots[:-1], knots[1:]
    owner, coarse = np.arange(len(left)), sums(left, right)
    panels, error, splits = np.zeros(len(left)), 0.0, 0
    while left.size:
        middle = (left + right) / 2
        lower, upper = sums(left, middle), sums(middle, right)
        change = np.abs(lower + upper - coarse)
        split = change > AIM * (np.sum(np.abs(panels)) + np.sum(np.abs(lower + upper)))
        splits += int(split.sum())
        split &= splits <= MOST_SPLITS
        np.add.at(panels, owner[~split], (lower + upper)[~split])
        error += np.sum(change[~split])
        if not split.any():
            break
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
        owner, coarse = np.tile(owner[split], 2), np.append(lower[split], upper[split])
    return panels, error


def _remainder(series: Array) -> tuple[float, float]:
    """The sum of the terms that would follow these, and its error.

    A recurrence of order two is fitted, which is exact for a power law and for one times a logarithm.
    """
    if abs(series[-1]) >= abs(series[-2]) * (1 - 1e-9):
        return series[-1] * np.inf, 0.0

    def beyond(s: Array) -> float:
        older, newer = np.linalg.lstsq([s[:2], s[1:3]], s[2:], rcond=1e-11)[0]
        return (newer * s[3] + older * (s[2] + s[3])) / (1 - newer - older)

    remainder = beyond(series[1:])
    return remainder, abs(beyond(series[:-1]) - series[-1] - remainder)
