"""Figures of the single estimates, with a strip for each scenario."""

import math
import textwrap
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array
from lifedist_workflow.report.figures.outliers import OFF_SCALE, mark_off_scale, reach
from lifedist_workflow.report.figures.panels import (
    GUIDE,
    Panels,
    log_scale,
    say_empty,
    segments,
    set_ticks,
    short,
    text_width,
)
from lifedist_workflow.report.figures.style import BLACK, SKY_BLUE, VERMILION, Style, series_style
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.stages.results import Summary

_MOST_STRIPS = 100
_MOST_COLUMNS = 36
_MOST_INCHES = 60
_BINS = 36
_FILLED = 0.86  # the share of a strip's height that is drawn in
_ZIP_LIMIT = 6  # standard errors
_STUB = 0.3
_TAIL = 0.05  # the share of estimates off the scale that gets a mark
_POINTS_PER_INCH = 72
_TAILS = (f"over {_TAIL:.0%} beyond", OFF_SCALE[1] | {"marker": ">"})
_COVERS: Style = {"color": SKY_BLUE}
_MISSES: Style = {"color": BLACK}


class _Margins(NamedTuple):
    gap: float
    top: float
    right: float


class _Strips:
    """A row of tall panels with a strip for each scenario. Strip i spans y from -i - 1 to -i."""

    def __init__(
        self, summary: Summary, columns: int, width: float, margins: _Margins, legend: float, bars: int = 0
    ) -> None:
        """`legend` is the width that the legend needs, and `bars` the most bars beside a strip."""
        self.summary = summary
        # Whether any panel marks values off its scale.
        self.marked = False
        all_scenarios = summary.study.scenarios
        self.scenarios = all_scenarios[:_MOST_STRIPS]
        self.labels = [short(label) for label in scenario_labels(all_scenarios)[:_MOST_STRIPS]]
        count = len(self.scenarios)
        self.bottoms = -1.0 - np.arange(count)
        strip_height = max(0.3, 0.12 * bars)
        self.height = max(min(strip_height * count, _MOST_INCHES), min(0.7 * count, 2.4), 1.2)
        left = text_width(self.labels) + 0.2
        size = (max(width, 2.6 / columns, (legend - left) / columns), self.height)
        shown_columns = min(columns, _MOST_COLUMNS)
        self.panels = Panels((1, shown_columns), size, (margins.gap, 0), left, margins.right, margins.top)
        cuts = []
        if count < len(all_scenarios):
            cuts.append(f"{count} of {len(all_scenarios)} scenarios")
        if shown_columns < columns:
            cuts.append(f"{shown_columns} of {columns} columns")
        if cuts:
            self.panels.remark(f"The first {' and '.join(cuts)}.")

    def add(self, column: int, x_label: str) -> Axes:
        axes = self.panels.add(0, column, x=x_label)
        axes.set_ylim(self.bottoms[-1], 0)
        axes.spines["left"].set_visible(False)
        set_ticks(axes.yaxis, self.bottoms + 0.4, [] if column else self.labels)
        return axes

    def truths(self, parameter: str) -> Array:
        return np.array([self.summary.study.truth(scenario)[parameter] for scenario in self.scenarios])

    def details(self, estimator: str, parameter: str) -> list[dict[str, Any]]:
        return [self.summary.details(scenario, estimator, parameter) for scenario in self.scenarios]


def estimates_figure(summary: Summary) -> Figure:
    """Histograms of the estimates, with a panel for each parameter and an outline for each estimator."""
    of_law = {parameter.name: parameter for parameter in summary.study.family.parameters}
    # An estimand may be any real number.
    parameters = [of_law.get(name) or Parameter(name, low=-np.inf) for name in summary.parameters]
    styles = {name: series_style(k) | {"marker": ""} for k, name in enumerate(summary.targets)}
    titles = estimator_titles(summary.study)
    at_edge = {parameter.name: _estimators_at_an_edge(summary, parameter) for parameter in parameters}
    # The bars of the shares on an edge stand to the right of their panel.
    *inner_bars, last_bars = at_edge.values()
    margins = _Margins(
        gap=0.85 if any(inner_bars) else 0.3,
        top=0.3 + 0.16 * math.ceil((len(styles) + 1) / 3),
        right=0.85 if last_bars else 0.2,
    )
    legend_width = min(len(titles) + 1, 3) * (text_width([*titles.values(), _TAILS[0]]) + 0.55)
    strips = _Strips(summary, len(parameters), 1.6, margins, legend_width, max(map(len, at_edge.values())))
    for column, parameter in enumerate(parameters):
        own = {e: style for e, style in styles.items() if parameter.name in summary.targets[e]}
        axes = _draw_histograms(strips, column, parameter, own)
        if at_edge[parameter.name]:
            _draw_edge_bars(axes, strips, parameter, {e: own[e] for e in at_edge[parameter.name]})
    legend = [(titles[name], style) for name, style in styles.items()]
    strips.panels.legend_above([*legend, _TAILS] if strips.marked else legend, 3)
    return strips.panels.figure


def _estimators_at_an_edge(summary: Summary, parameter: Parameter) -> list[str]:
    """The estimators with some estimate on a closed end of the parameter's domain."""
    estimators = [e for e, free in summary.targets.items() if parameter.edges and parameter.name in free]
    scenarios = summary.study.scenarios[:_MOST_STRIPS]
    return [e for e in estimators if any(summary.details(s, e, parameter.name)["on_edge"] for s in scenarios)]


def _draw_histograms(strips: _Strips, column: int, parameter: Parameter, styles: dict[str, Style]) -> Axes:
    """The scenarios share one axis, so an unbounded parameter is shown relative to its true value.

    That is a ratio on a logarithmic axis if the parameter is positive, and otherwise a difference.
    """
    name = symbol(parameter.name)
    truths = strips.truths(parameter.name)
    details = {estimator: strips.details(estimator, parameter.name) for estimator in styles}
    quantiles = {e: [np.array(row["quantiles"], float) for row in rows] for e, rows in details.items()}
    bounded = bool(np.isfinite(parameter.high - parameter.low))
    all_positive = all((q > 0).all() for rows in quantiles.values() for q in rows)
    as_ratio = not bounded and parameter.low == 0 and not parameter.edges and all_positive
    true_x: Array | float
    if bounded:
        axes = strips.add(column, f"estimate of {name}")
        edges = np.linspace(parameter.low, parameter.high, _BINS + 1)
        true_x = truths
    else:
        axes = strips.add(column, f"estimate / true {name}" if as_ratio else f"estimate − true {name}")
        for estimator, rows in quantiles.items():
            pairs = zip(rows, truths, strict=True)
            quantiles[estimator] = [np.log(q / truth) if as_ratio else q - truth for q, truth in pairs]
        edges = _bin_edges([q for rows in quantiles.values() for q in rows if len(q)])
        true_x = 1.0 if as_ratio else 0.0
    x = np.repeat(np.exp(edges) if as_ratio else edges, 2)
    for estimator, style in styles.items():
        outlines = [
            np.column_stack([x, bottom + _outline(q, edges)])
            for bottom, q in zip(strips.bottoms, quantiles[estimator], strict=True)
        ]
        histograms = PolyCollection(
            outlines,
            linewidths=0.6,
            linestyles=style["linestyle"],
            edgecolors=style["color"],
            facecolors=[(style["color"], 0.25 / len(styles))],
        )
        axes.add_collection(histograms, autolim=False)
    tops = strips.bottoms + 1
    segments(axes, true_x, strips.bottoms, true_x, tops, color=BLACK, linewidth=0.7, linestyle=":")
    if as_ratio:
        log_scale(axes, "x", x)
    axes.set_xlim(x[0], x[-1])
    for k, (estimator, style) in enumerate(styles.items()):
        tails = np.array(
            [np.quantile(q, [_TAIL, 1 - _TAIL]) if len(q) else [np.nan] * 2 for q in quantiles[estimator]]
        )
        y = np.repeat(strips.bottoms + _FILLED * (1 - (k + 0.5) / len(styles)), 2)
        strips.marked |= mark_off_scale(
            axes, (np.exp(tails) if as_ratio else tails).ravel(), y, style["color"]
        )
    if not any(row["quantiles"] or row["on_edge"] for rows in details.values() for row in rows):
        say_empty(axes, "no usable fit")
    return axes


def _bin_edges(quantiles: list[Array]) -> Array:
    """Bins around zero and most of the errors. Far tails would squeeze all the rest into one bin."""
    ends = np.array([(q[8], q[-9]) for q in quantiles] or [(-1, 1)])
    ends = ends[np.abs(ends) <= reach(np.abs(ends).max(axis=1))]
    low = min(np.quantile(ends, 0.05), 0)
    high = max(np.quantile(ends, 0.95), 0)
    margin = 0.1 * (high - low) or 1
    return np.linspace(low - margin, high + margin, _BINS + 1)


def _outline(quantiles: Array, edges: Array) -> Array:
    """The y of the corners of a histogram, which is found from evenly spaced quantiles and fills a strip."""
    if not len(quantiles):
        return np.zeros(2 * len(edges))
    cdf = np.interp(edges, quantiles, np.linspace(0, 1, len(quantiles)), left=0, right=1)
    mass = np.diff(cdf)
    # One that lies mostly off the scale stays low.
    return np.r_[0, np.repeat(mass, 2), 0] * _FILLED / max(mass.max(), 1 / _BINS)


def _draw_edge_bars(axes: Axes, strips: _Strips, parameter: Parameter, styles: dict[str, Style]) -> None:
    """Beside each strip, draw a bar for each estimator's share of estimates on an edge."""
    outside: Style = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    edges = " or ".join(f"{edge:g}" for edge in parameter.edges)
    axes.text(1.06, 0, f"share at\n{symbol(parameter.name)} = {edges}", va="bottom", size=7, **outside)
    points_per_bar = _POINTS_PER_INCH * _FILLED * strips.height / len(strips.bottoms) / len(styles)
    thickness = min(9, 0.8 * points_per_bar)
    font_size = min(7, points_per_bar)
    for k, (estimator, style) in enumerate(styles.items()):
        counts = [row["on_edge"] for row in strips.details(estimator, parameter.name)]
        shares = np.array(counts) / strips.summary.study.replicates
        y = strips.bottoms + _FILLED * (1 - (k + 0.5) / len(styles))
        segments(axes, 1.06, y, 1.06 + 0.3 * shares, y, color=style["color"], linewidth=thickness, **outside)
        for share, middle in zip(shares, y, strict=True):
            axes.text(1.08 + 0.3 * share, middle, f"{share:.0%}", va="center", size=font_size, **outside)


def zip_figure(summary: Summary) -> Figure:
    """Zip plots of the confidence intervals, with a panel for each estimator and parameter."""
    titles = estimator_titles(summary.study)
    estimators = [name for name in titles if summary.has(name, "cover")] or list(titles)[:1]
    columns = [(estimator, parameter) for estimator in estimators for parameter in summary.targets[estimator]]
    lines = {name: textwrap.wrap(titles[name], 15) for name in estimators}
    margins = _Margins(gap=0.16, top=0.48 + 0.14 * max(2, *map(len, lines.values())), right=0.15)
    strips = _Strips(summary, len(columns), 0.95, margins, legend=3.0)
    for column, (estimator, parameter) in enumerate(columns[:_MOST_COLUMNS]):
        axes = strips.add(column, "error / SE")
        axes.set_title("\n".join([*lines[estimator], short(symbol(parameter), 15)]), size=8)
        axes.set_xlim(-_ZIP_LIMIT, _ZIP_LIMIT)
        set_ticks(axes.xaxis, [-4, 0, 4], ["−4", "0", "4"])
        if intervals := _scaled_intervals(strips, estimator, parameter):
            _draw_intervals(axes, strips, summary.study.level_of(estimator), *np.hstack(intervals))
        else:
            say_empty(axes, "no intervals")
    legend = [("covers the true value", _COVERS), ("misses it", _MISSES)]
    strips.panels.legend_above([(label, style | {"linewidth": 3}) for label, style in legend], 2)
    return strips.panels.figure


def _scaled_intervals(strips: _Strips, estimator: str, parameter: str) -> list[Array]:
    """For each strip that has intervals, their lower ends, upper ends and y.

    The ends are distances from the true value, in units of the standard error that the median width implies.
    """
    critical = NormalDist().inv_cdf((1 + strips.summary.study.level_of(estimator)) / 2)
    intervals = []
    rows = zip(strips.bottoms, strips.truths(parameter), strips.details(estimator, parameter), strict=True)
    for bottom, truth, row in rows:
        low, high = np.array([row["zip_low"], row["zip_high"]], float) - truth
        if not len(low):
            continue
        widths = high - low
        finite = widths[np.isfinite(widths)]
        se = np.median(finite) / (2 * critical) if len(finite) else 1
        y = bottom + _FILLED * (np.arange(len(low)) + 0.5) / len(low)
        intervals.append(np.array([low / se, high / se, y]))
    return intervals


def _draw_intervals(axes: Axes, strips: _Strips, level: float, low: Array, high: Array, y: Array) -> None:
    # An interval that lies wholly off the scale keeps a stub on the edge.
    low = np.clip(low, -_ZIP_LIMIT, _ZIP_LIMIT - _STUB)
    high = np.clip(high, _STUB - _ZIP_LIMIT, _ZIP_LIMIT)
    covers = (low <= 0) & (high >= 0)
    # A strip holds 100 intervals, which overlap a little so that no gaps show.
    thickness = 1.3 * _POINTS_PER_INCH * _FILLED * strips.height / len(strips.bottoms) / 100
    for chosen, style in ((covers, _COVERS), (~covers, _MISSES)):
        segments(
            axes, low[chosen], y[chosen], high[chosen], y[chosen], linewidth=thickness, snap=False, **style
        )
    nominal = strips.bottoms + level * _FILLED
    segments(axes, -_ZIP_LIMIT, nominal, _ZIP_LIMIT, nominal, **GUIDE | {"linewidth": 0.3})
    axes.axvline(0, color=VERMILION, linewidth=0.6)
