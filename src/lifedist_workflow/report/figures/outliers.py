"""Keeping a few far values from setting the scale of an axis, and marking them on its edge."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from lifedist_engine.types import Array
from lifedist_workflow.report.figures.style import BLACK, Style

_TRIANGLE: Style = {"linestyle": "", "markersize": 5, "markerfacecolor": "white", "markeredgewidth": 0.8}
OFF_SCALE = ("off the scale", _TRIANGLE | {"marker": "^", "color": BLACK})


def reach(distances: ArrayLike, least: float = 0) -> float:
    """How far from its centre an axis may reach, given the values' distances from there; at least `least`.

    The more values are to be left off, the farther out they must lie: a twentieth of them 3 times as far as
    any of the rest, a tenth 6 times, and at most half of them 30 times.
    """
    values = np.asarray(distances, dtype=float)
    descending = np.sort(values[np.isfinite(values) & (values > 0)])[::-1]
    left_off = np.arange((len(descending) + 1) // 2)
    factors = np.maximum(3, 60 * left_off / max(len(descending), 1))
    return max(least, min(factors * descending[left_off], default=0))


def near_the_median(values: Array) -> NDArray[np.bool_]:
    """Which values a logarithmic axis shows: all within a factor of 1,000 of the median, and maybe more."""
    near = np.isfinite(values) & (values > 0)
    if near.any():
        # The values are squared errors or variances, whose roots compare as a bias does.
        roots = np.exp(np.abs(np.log(values[near]) - np.median(np.log(values[near]))) / 2)
        near[near] = roots <= reach(roots, least=1000**0.5)
    return near


def mark_off_scale(axes: Axes, x: Array, y: Array, colour: str) -> bool:
    """Draw the points beyond the limits as triangles on the edge, and return whether there are any."""
    (left, right), (bottom, top) = sorted(axes.get_xlim()), sorted(axes.get_ylim())
    known = ~np.isnan(x) & ~np.isnan(y)
    sides = np.select([~known, y > top, y < bottom, x > right, x < left], ["", "^", "v", ">", "<"], "")
    for side in sorted(set(sides) - {""}):
        own = sides == side
        place = np.clip(x[own], left, right), np.clip(y[own], bottom, top)
        axes.plot(*place, marker=side, color=colour, clip_on=False, zorder=3, **_TRIANGLE)
    return bool((sides != "").any())
