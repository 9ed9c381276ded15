"""The plots of univariate laws against the non-parametric estimate of their sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from lifedist.diagnostics.nonparametric import SurvivalCurve
from lifedist.distributions.univariate import Univariate
from lifedist_engine.types import Array
from lifedist_workflow.report.figures.panels import GUIDE, log_scale, say_empty, set_ticks
from lifedist_workflow.report.figures.style import Style

DATA_COLOUR = "0.25"
_BAR_COLOUR = "0.87"
_DATA_LINE: Style = {"color": DATA_COLOUR, "linewidth": 1}
_DATA_POINTS: Style = {"color": DATA_COLOUR, "linestyle": "", "marker": ".", "markersize": 3}
_MOST_STEPS = 1000
_MOST_POINTS = 150
_PER_CENTS = (1e-4, 0.001, 0.01, 0.1, 1, 3, 10, 30, 63, 90, 99.9)


@dataclass(frozen=True)
class LawLine:
    """A law and the style of its line. Like the sample, it is conditional on survival to `origin`."""

    law: Univariate
    origin: float
    style: Style

    @property
    def line(self) -> Style:
        return self.style | {"marker": ""}

    @property
    def points(self) -> Style:
        return self.style | {"linestyle": ""}

    def pdf(self, x: Array) -> Array:
        return np.where(x > self.origin, self.law.pdf(x) / self.law.sf(self.origin), 0)

    def cumhazard(self, x: Array) -> Array:
        return np.maximum(self.law.logsf(self.origin) - self.law.logsf(x), 0)

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self.cumhazard(x))

    def isf(self, survival: Array) -> Array:
        return self.law.isf(survival * self.law.sf(self.origin))


def draw_density(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve) -> None:
    """The bars hold the estimate's masses, so that they are comparable with a density under censoring."""
    # A few far values of a large sample would squeeze all the rest into one bar.
    shown = max(np.count_nonzero(curve.survival >= 0.002) + 1, 2)
    edges = _bar_edges(curve.start[:shown], curve.time[:shown])
    time, survival = _corners(curve)
    above = np.interp(edges[1:] + 1e-9 * np.diff(edges), time, survival)
    heights = -np.diff(above, prepend=1.0) / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=_BAR_COLOUR)
    axes.stairs(heights, edges, color=DATA_COLOUR, linewidth=0.6)
    grid = padded_grid(edges[0], edges[-1])
    top = heights.max()
    for drawn in laws:
        density = drawn.pdf(grid)
        axes.plot(grid, density, **drawn.line)
        # A density may be infinite at the edge of its support, which must not set the scale.
        top = max(top, min(density[np.isfinite(density)].max(initial=0), 1.6 * heights.max()))
    axes.set(xlim=(grid[0], grid[-1]), ylim=(0, 1.05 * top))


def _bar_edges(start: Array, time: Array) -> Array:
    # A few intervals of failure are shown as they are.
    if len(time) <= 12 and (start < time).all():
        return np.union1d(start, time)
    low, high = start[0], time[-1]
    if high <= low:
        margin = 0.1 * abs(low) or 0.5
        low, high = low - margin, high + margin
    bars = min(round(2 * len(time) ** (1 / 3)) + 1, 60)
    # Bars that hold unequal numbers of the possible values of rounded data would look ragged.
    gap = np.diff(time).min(initial=high - low)
    is_rounded = len(time) > 2 and 8 * gap > (high - low) / bars and (start == time).all()
    if is_rounded and low > gap / 2:
        width = gap * np.ceil((high - low) / bars / gap)
        return low - gap / 2 + width * np.arange(np.ceil((high - low + gap) / width) + 1)
    return np.linspace(low, high, bars + 1)


def draw_survival(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve, last: float) -> None:
    """`last` is the largest time, censored or not."""
    grid = padded_grid(curve.start[0], last)
    keep = _thinned(len(curve.time), _MOST_STEPS)
    time, survival = _corners(SurvivalCurve(curve.start[keep], curve.time[keep], curve.survival[keep], 0))
    axes.plot(np.r_[grid[0], time, last], np.r_[1, survival, survival[-1]], **_DATA_LINE)
    for drawn in laws:
        axes.plot(grid, 1 - drawn.cdf(grid), **drawn.line)
    axes.set(xlim=(grid[0], grid[-1]))


def draw_quantiles(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve) -> None:
    time, survival = _plotting_positions(curve)
    for drawn in laws:
        axes.plot(drawn.isf(survival), time, **drawn.points)
    _diagonal(axes, time)


def draw_probabilities(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve) -> None:
    time, survival = _plotting_positions(curve)
    for drawn in laws:
        axes.plot(drawn.cdf(time), 1 - survival, **drawn.points)
    _diagonal(axes, 1 - survival)


@np.errstate(divide="ignore")
def draw_weibull_paper(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve) -> None:
    """Plot ln(-ln S(t)) against ln t, which makes a Weibull law a straight line."""
    time, survival = _plotting_positions(curve)
    if not len(time) or time[0] <= 0:
        say_empty(axes, "needs positive times")
        return
    y = np.log(-np.log(survival))
    axes.plot(time, y, **_DATA_POINTS, zorder=4)
    log_scale(axes, "x", time)
    grid = np.geomspace(*axes.get_xlim(), 200)
    for drawn in laws:
        axes.plot(grid, np.log(drawn.cumhazard(grid)), **drawn.line)
    places = np.log(-np.log1p(-np.array(_PER_CENTS) / 100))
    set_ticks(axes.yaxis, places, [f"{share:g}" for share in _PER_CENTS])
    axes.set(ylim=(y[0] - 0.7, y[-1] + 0.7))


def draw_time_on_test(axes: Axes, laws: Sequence[LawLine], curve: SurvivalCurve) -> None:
    """Both axes are scaled to end at the last failure, so an exponential law is always the diagonal."""
    origin = max(curve.origin, 0)
    if curve.start[0] < origin or curve.time[-1] <= origin:
        say_empty(axes, "needs positive times")
        return
    time, survival = _corners(curve)
    failed, on_test = _time_on_test(np.r_[origin, time], np.r_[1, survival])
    # The broken line has two corners for each failure.
    keep = 2 * _thinned(len(curve.time) + 1, _MOST_STEPS)
    axes.plot(failed[keep], on_test[keep], **_DATA_LINE)
    grid = origin + (time[-1] - origin) * np.linspace(0, 1, 400) ** 3
    for drawn in laws:
        axes.plot(*_time_on_test(grid, 1 - drawn.cdf(grid)), **drawn.line)
    _diagonal(axes, np.array([0.0, 1.0]))


@np.errstate(invalid="ignore")
def _time_on_test(time: Array, survival: Array) -> tuple[Array, Array]:
    """The share failed and the integral of S up to each time, both over their last values."""
    area = np.r_[0, np.cumsum(np.diff(time) * (survival[1:] + survival[:-1]) / 2)]
    return (1 - survival) / (1 - survival[-1]), area / area[-1]


def _corners(curve: SurvivalCurve) -> tuple[Array, Array]:
    """The curve as a broken line, which falls straight where only the interval of a failure is known."""
    before = np.r_[1, curve.survival[:-1]]
    time = np.column_stack([curve.start, curve.time]).ravel()
    survival = np.column_stack([before, curve.survival]).ravel()
    return time, survival


def _plotting_positions(curve: SurvivalCurve) -> tuple[Array, Array]:
    """A failure is at the middle of its step, (i - 1/2)/n in a complete sample; an interval at its end."""
    middle = (curve.survival + np.r_[1, curve.survival[:-1]]) / 2
    survival = np.where(curve.start < curve.time, curve.survival, middle)
    inside = np.flatnonzero((survival > 1e-9) & (survival < 1))
    keep = inside[_thinned(len(inside), _MOST_POINTS)]
    return curve.time[keep], survival[keep]


def _diagonal(axes: Axes, values: Array) -> None:
    ends = np.r_[values[:1], values[-1:]]
    axes.plot(ends, ends, **GUIDE)


def padded_grid(low: float, high: float) -> Array:
    """A grid that reaches a little beyond the data, but not across zero."""
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    return np.linspace(max(low - margin, 0) if low >= 0 else low - margin, high + margin, 300)


def _thinned(count: int, most: int) -> np.ndarray:
    """About `most` positions: evenly spread, and closer together in the tails, where the points lie apart."""
    if count <= most:
        return np.arange(count)
    tail = np.geomspace(1, count / 2, most // 4).astype(int) - 1
    return np.unique(np.r_[tail, np.linspace(0, count - 1, most // 2).astype(int), count - 1 - tail])
