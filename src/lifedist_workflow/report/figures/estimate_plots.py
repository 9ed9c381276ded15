"""Figures of the single estimates, with a strip for each scenario."""

import textwrap
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array
from lifedist_workflow.report.figures.panels import (
    GUIDE,
    Panels,
    log_scale,
    say_empty,
    segments,
    short,
    text_width,
)
from lifedist_workflow.report.figures.style import COLOURS, series_style
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.stages.results import Summary

_MOST_STRIPS = 100
_MOST_COLUMNS = 36
_MOST_INCHES = 60
_BINS = 36
_FILLED = 0.86  # of a strip's height
_ZIP_REACH = 6  # standard errors
_BLACK = COLOURS[6]


class _Margins(NamedTuple):
    gap: float
    top: float
    right: float


class _Strips:
    """A row of tall panels; strip i spans y from -i - 1 to -i."""

    def __init__(
        self, summary: Summary, columns: int, width: float, margins: _Margins, legend: float, bars: int = 0
    ) -> None:
        """`legend` is the width that the legend needs, and `bars` the most bars beside a strip."""
        self.summary, everything = summary, summary.study.scenarios
        self.scenarios = everything[:_MOST_STRIPS]
        self.labels = [short(label) for label in scenario_labels(everything)[:_MOST_STRIPS]]
        self.floors = -1.0 - np.arange(len(self.scenarios))
        pitch = max(0.3, 0.12 * bars)
        height = max(min(pitch * len(self.scenarios), _MOST_INCHES), min(0.7 * len(self.scenarios), 2.4), 1.2)
        left, shown = text_width(self.labels) + 0.15, min(columns, _MOST_COLUMNS)
        size = (max(width, 2.6 / columns, (legend - left) / columns), height)
        self.panels = Panels((1, shown), size, (margins.gap, 0), left, margins.right, margins.top)
        counts = {"scenarios": (len(self.scenarios), len(everything)), "columns": (shown, columns)}
        if cuts := [f"{part} of {whole} {what}" for what, (part, whole) in counts.items() if part < whole]:
            self.panels.remark(f"The first {' and '.join(cuts)}.")

    def add(self, column: int, title: str, x: str) -> Axes:
        axes = self.panels.add(0, column, title, x)
        axes.set(ylim=(self.floors[-1], 0), yticks=[])
        axes.spines["left"].set_visible(False)
        for floor, label in zip(self.floors, self.labels if column == 0 else (), strict=False):
            axes.text(
                -0.04,
                floor + 0.4,
                label,
                transform=axes.get_yaxis_transform(),
                ha="right",
                va="center",
                size=7.5,
            )
        return axes

    def truths(self, parameter: str) -> Array:
        return np.array([self.summary.study.truth(scenario)[parameter] for scenario in self.scenarios])

    def details(self, estimator: str, parameter: str) -> list[dict[str, Any]]:
        return [self.summary.details(scenario, estimator, parameter) for scenario in self.scenarios]


def estimates_figure(summary: Summary) -> Figure:
    of_law = {parameter.name: parameter for parameter in summary.study.family.parameters}
    parameters = [of_law.get(name) or Parameter(name, low=-np.inf) for name in summary.parameters]
    styles = {name: series_style(k) | {"marker": ""} for k, name in enumerate(summary.targets)}
    titles = estimator_titles(summary.study)
    at_edge = {p.name: _reaching_an_edge(summary, p) for p in parameters}
    *inner, last = at_edge.values()
    margins = _Margins(0.85 if any(inner) else 0.3, 0.3 + 0.16 * -(-len(styles) // 3), 0.85 if last else 0.2)
    legend = min(len(titles), 3) * (text_width(titles.values()) + 0.55)
    strips = _Strips(summary, len(parameters), 1.6, margins, legend, max(map(len, at_edge.values())))
    for column, parameter in enumerate(parameters):
        own = {e: style for e, style in styles.items() if parameter.name in summary.targets[e]}
        axes = _distributions(strips, column, parameter, own)
        if at_edge[parameter.name]:
            _edge_bars(axes, strips, parameter, {e: own[e] for e in at_edge[parameter.name]})
    strips.panels.legend_above([(titles[name], style) for name, style in styles.items()], 3)
    return strips.panels.figure


def _reaching_an_edge(summary: Summary, parameter: Parameter) -> list[str]:
    estimators = [e for e, free in summary.targets.items() if parameter.edges and parameter.name in free]
    scenarios = summary.study.scenarios[:_MOST_STRIPS]
    return [e for e in estimators if any(summary.details(s, e, parameter.name)["on_edge"] for s in scenarios)]


def _distributions(
    strips: _Strips, column: int, parameter: Parameter, styles: dict[str, dict[str, Any]]
) -> Axes:
    """To share an axis, positive parameters are shown over their true values, and real ones less theirs."""
    name, truths = symbol(parameter.name), strips.truths(parameter.name)
    details = {estimator: strips.details(estimator, parameter.name) for estimator in styles}
    quantiles = {e: [np.array(row["quantiles"], float) for row in rows] for e, rows in details.items()}
    bounded = bool(np.isfinite(parameter.high - parameter.low))
    as_ratio = not bounded and parameter.low == 0 and not parameter.edges
    as_ratio = as_ratio and all((q > 0).all() for rows in quantiles.values() for q in rows)
    if not bounded:
        quantiles = {
            e: [np.log(q / t) if as_ratio else q - t for q, t in zip(rows, truths, strict=True)]
            for e, rows in quantiles.items()
        }
    axes = strips.add(
        column, "", f"estimate of {name}" if bounded else f"estimate {'/' if as_ratio else '−'} true {name}"
    )
    # Far tails would squeeze all the rest into one bin.
    ends = np.array([(q[8], q[-9]) for rows in quantiles.values() for q in rows if len(q)] or [(-1, 1)])
    low, high = (
        (parameter.low, parameter.high)
        if bounded
        else (min(np.quantile(ends[:, 0], 0.1), 0), max(np.quantile(ends[:, 1], 0.9), 0))
    )
    pad = 0 if bounded else 0.1 * (high - low) or 1
    edges = np.linspace(low - pad, high + pad, _BINS + 1)
    x = np.repeat(np.exp(edges) if as_ratio else edges, 2)
    for estimator, style in styles.items():
        outlines = []
        for floor, q in zip(strips.floors, quantiles[estimator], strict=True):
            mass = (
                np.diff(np.interp(edges, q, np.linspace(0, 1, len(q)), 0, 1)) if len(q) else np.zeros(_BINS)
            )
            heights = np.r_[0, np.repeat(mass, 2), 0] * _FILLED / (mass.max() or 1)
            outlines.append(np.column_stack([x, floor + heights]))
        look = {
            "edgecolors": style["color"],
            "facecolors": [(style["color"], 0.25 / len(styles))],
            "linestyles": style["linestyle"],
        }
        axes.add_collection(PolyCollection(outlines, linewidths=0.6, **look), autolim=False)
    marks = truths if bounded else float(as_ratio)
    segments(axes, marks, strips.floors, marks, strips.floors + 1, color=_BLACK, linewidth=0.7, linestyle=":")
    if as_ratio:
        log_scale(axes, "x", x)
    axes.set_xlim(x[0], x[-1])
    if not any(row["quantiles"] or row["on_edge"] for rows in details.values() for row in rows):
        say_empty(axes, "no usable fit")
    return axes


def _edge_bars(axes: Axes, strips: _Strips, parameter: Parameter, styles: dict[str, Any]) -> None:
    details = {estimator: strips.details(estimator, parameter.name) for estimator in styles}
    place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    title = f"share at\n{symbol(parameter.name)} = {' or '.join(f'{edge:g}' for edge in parameter.edges)}"
    axes.text(1.06, 0, title, va="bottom", size=7, **place)
    room = 72 * _FILLED * strips.panels.size[1] / len(strips.floors) / len(details)  # in points
    for k, (estimator, rows) in enumerate(details.items()):
        shares = np.array([row["on_edge"] for row in rows]) / strips.summary.study.replicates
        y = strips.floors + _FILLED * (1 - (k + 0.5) / len(details))
        segments(
            axes,
            1.06,
            y,
            1.06 + 0.3 * shares,
            y,
            color=styles[estimator]["color"],
            linewidth=min(9, 0.8 * room),
            **place,
        )
        for share, height in zip(shares, y, strict=True):
            axes.text(
                1.08 + 0.3 * share,
                height,
                f"{share:.0%}",
                va="center",
                size=min(7, room),
                **place,
            )


def zip_figure(summary: Summary) -> Figure:
    titles = estimator_titles(summary.study)
    estimators = [name for name in titles if summary.has(name, "cover")] or list(titles)[:1]
    columns = [(estimator, parameter) for estimator in estimators for parameter in summary.targets[estimator]]
    strips = _Strips(summary, len(columns), 0.95, _Margins(0.16, 0.76, 0.15), 3.0)
    critical = NormalDist().inv_cdf((1 + summary.study.level) / 2)
    looks = {"covers the true value": {"color": COLOURS[5]}, "misses it": {"color": _BLACK}}
    for column, (estimator, parameter) in enumerate(columns[:_MOST_COLUMNS]):
        axes = strips.add(column, "", "error / SE")
        title = textwrap.fill(titles[estimator], 15, max_lines=2, placeholder="…")
        axes.set_title(f"{title}\n{short(symbol(parameter), 15)}", y=1.0, size=8)
        intervals = []
        rows = zip(strips.floors, strips.truths(parameter), strips.details(estimator, parameter), strict=True)
        for floor, truth, row in rows:
            ends = np.array([row["zip_low"], row["zip_high"]], float) - truth
            widths = ends[1] - ends[0]
            if len(widths):
                se = (
                    np.median(widths[np.isfinite(widths)]) / (2 * critical)
                    if np.isfinite(widths).any()
                    else 1
                )
                intervals.append([*ends / se, floor + _FILLED * (np.arange(len(widths)) + 0.5) / len(widths)])
        axes.set(xlim=(-_ZIP_REACH, _ZIP_REACH), xticks=[-4, 0, 4])
        if not intervals:
            say_empty(axes, "no intervals")
            continue
        *both_ends, y = np.hstack(intervals)
        low, high = np.clip(both_ends, -_ZIP_REACH, _ZIP_REACH)
        covers = (low <= 0) & (high >= 0)
        thickness = 1.3 * 72 * _FILLED * strips.panels.size[1] / len(strips.floors) / 100
        for chosen, look in zip((covers, ~covers), looks.values(), strict=True):
            segments(
                axes, low[chosen], y[chosen], high[chosen], y[chosen], linewidth=thickness, snap=False, **look
            )
        nominal = strips.floors + summary.study.level * _FILLED
        segments(axes, -_ZIP_REACH, nominal, _ZIP_REACH, nominal, **GUIDE | {"linewidth": 0.3})
        axes.axvline(0, color=COLOURS[1], linewidth=0.6)
    strips.panels.legend_above([(label, look | {"linewidth": 3}) for label, look in looks.items()], 2)
    return strips.panels.figure
