"""A measure against sample size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from lifedist.measures import Z95
from lifedist_engine.types import Array
from lifedist_workflow.report.figures.outliers import OFF_SCALE, mark_off_scale, near_the_median, reach
from lifedist_workflow.report.figures.panels import (
    GUIDE,
    Panels,
    log_scale,
    say_empty,
    segments,
    text_width,
    tick_label,
)
from lifedist_workflow.report.figures.style import Style, series_style
from lifedist_workflow.report.figures.trend_rows import Row, Series, trend_rows
from lifedist_workflow.report.labels import estimator_titles, symbol
from lifedist_workflow.stages.results import Summary

_NAMES = {
    "bias": "bias",
    "median_bias": "median bias",
    "mse": "MSE",
    "medae": "median |error|",
    "cover": "coverage",
}
_LOGARITHMIC = ("mse", "medae")
_COVERAGE_REACH = 0.15  # a coverage this near its level is never off the scale
_FLAT = 0.01  # lines that fill less than this share of a panel look flat
_MOST_ROWS = 40
_FEW_ROWS = 4  # so few that the labels of n under the last row serve them all


class _Line(NamedTuple):
    """The values of a series at each n, with the ends of their bars and the value that they should have."""

    n: Array
    value: Array
    low: Array
    high: Array
    ideal: float
    style: Style


def trend_figure(summary: Summary, measure: str) -> Figure:
    """A column per parameter, and as many rows as it takes to keep the lines of a panel apart."""
    titles = estimator_titles(summary.study)
    if measure == "cover":
        titles = {name: title for name, title in titles.items() if summary.has(name, "cover")} or titles
    every_row = trend_rows(summary.study.scenarios, titles)
    rows = every_row[:_MOST_ROWS]
    legends = [[(series.label, series_style(k)) for k, series in enumerate(row.series)] for row in rows]
    legend_width = text_width(label for legend in legends for label, _ in [*legend, OFF_SCALE]) + 0.65
    height = max(1.4, 0.15 * (max(map(len, legends)) + 1))  # as tall as the legend
    gaps = (0.68, 0.42 if len(rows) <= _FEW_ROWS else 0.58)
    # A row's title, which is in larger type, may reach over the legend.
    title_width = 1.15 * text_width(row.title for row in rows)
    right = max(legend_width, title_width - 1.8 * len(summary.parameters))
    panels = Panels((len(rows), len(summary.parameters)), (1.8, height), gaps, right=right)
    marked = set()
    for column, parameter in enumerate(summary.parameters):
        marked |= _draw_column(panels, column, summary, measure, parameter, rows)
    for i, (row, legend) in enumerate(zip(rows, legends, strict=True)):
        panels.row_title(i, row.title)
        panels.legend([*legend, OFF_SCALE] if i in marked else legend, i)
    if len(every_row) > len(rows):
        panels.remark(f"The first {len(rows)} of {len(every_row)} rows; the tables have every scenario.")
    return panels.figure


def _draw_column(
    panels: Panels, column: int, summary: Summary, measure: str, parameter: str, rows: Sequence[Row]
) -> set[int]:
    """Draw the panels of one parameter, and return the rows that have points off the scale."""
    sizes = sorted({scenario.n for scenario in summary.study.scenarios})
    span = np.log(sizes[-1] / sizes[0])
    crowded = len(sizes) > 1 and np.diff(np.log(sizes)).min() < 0.14 * span
    # Lines are moved a little apart, so that their bars do not hide each other.
    step = 0.016 * span or 0.05
    margin = np.exp(step * max(len(row.series) - 1 for row in rows) / 2)
    lines = {
        i: _lines(summary, measure, parameter, row.series, step)
        for i, row in enumerate(rows)
        if any(parameter in summary.targets[series.estimator] for series in row.series)
    }
    shared = _extent([line for own in lines.values() for line in own], measure)
    marked = set()
    for i, own in lines.items():
        apart = _needs_own_scale(own, shared, measure)
        name = f"{_NAMES[measure]} of {symbol(parameter)}"
        axes = panels.add(i, column, x="n" if i == max(lines) else "", y=name)
        if apart:
            axes.set_title("own scale", loc="right", size=6.5, pad=1)
        log_scale(axes, "x", [sizes[0] / margin, sizes[-1] * margin], () if crowded else sizes)
        if i != max(lines) and len(rows) <= _FEW_ROWS:
            axes.xaxis.set_major_formatter(NullFormatter())
        _set_y_scale(axes, _extent(own, measure) if apart else shared, measure)
        if not own:
            say_empty(axes, "no intervals" if measure == "cover" else "no usable fit")
        elif _draw_lines(axes, own, measure):
            _write_farthest(axes, own, sizes)
            marked.add(i)
    return marked


def _needs_own_scale(lines: Sequence[_Line], shared: tuple[float, float], measure: str) -> bool:
    """Whether most of a panel's points would be off the shared scale, or its lines would look flat on it."""
    values = np.concatenate([[], *(line.value for line in lines)])
    bottom, top = shared
    if 2 * np.sum((values < bottom) | (values > top)) > len(values):
        return True
    low, high = _extent(lines, measure)
    return measure not in _LOGARITHMIC and 0 < high - low < _FLAT * (top - bottom)


def _lines(summary: Summary, measure: str, parameter: str, row: Sequence[Series], step: float) -> list[_Line]:
    """The series that have any value. `step` is the distance between neighbours, in ln n."""
    lines = []
    for k, (_, estimator, scenarios) in enumerate(row):
        stored = "median" if measure == "median_bias" else measure
        found = [summary.value(scenario, estimator, stored, [parameter]) for scenario in scenarios]
        value, error = np.array([(measured.value, measured.mcse) for measured in found]).T
        if measure == "median_bias":
            value -= [summary.study.truth(scenario)[parameter] for scenario in scenarios]
        if not np.isnan(value).all():
            n = np.exp(step * (k - (len(row) - 1) / 2)) * np.array([scenario.n for scenario in scenarios])
            half = Z95 * np.where(np.isfinite(error), error, 0)
            ideal = summary.study.level_of(estimator) if measure == "cover" else 0.0
            lines.append(_Line(n, value, value - half, value + half, ideal, series_style(k)))
    return lines


def _extent(lines: Sequence[_Line], measure: str) -> tuple[float, float]:
    """The least and the greatest y that must be shown: of all values and ends of bars but the outliers."""
    y = np.hstack([np.empty((3, 0)), *([line.value, line.low, line.high] for line in lines)])
    if measure in _LOGARITHMIC:
        value, low, high = y[:, near_the_median(y[0])]
        # A bar that reaches nearly to zero must not set the scale.
        shown = [*np.maximum(low, value / 10), *np.minimum(high, 10 * value)]
        return min(shown, default=1), max(shown, default=1)
    ideals = np.array([line.ideal for line in lines for _ in line.value])
    # With the ends of the bars, values that are mere noise around the ideal do not make the rest outliers.
    distances = np.abs(y - ideals)
    near = distances[0] <= reach(distances.max(axis=0), _COVERAGE_REACH if measure == "cover" else 0)
    if not near.any():
        return min(ideals, default=0), max(ideals, default=0)
    # A long bar is cut off at the edge.
    longest = 1.5 * max(distances[0, near].max(), np.median(distances[:, near].max(axis=0)))
    shown = [*np.clip(y, ideals - longest, ideals + longest)[:, near].ravel(), *ideals]
    return min(shown), max(shown)


def _set_y_scale(axes: Axes, extent: tuple[float, float], measure: str) -> None:
    if measure in _LOGARITHMIC:
        log_scale(axes, "y", extent)
    else:
        low, high = extent
        margin = 0.06 * (high - low) or 0.05
        axes.set_ylim(low - margin, high + margin)


def _draw_lines(axes: Axes, lines: Sequence[_Line], measure: str) -> bool:
    """Return whether any point is off the scale."""
    if measure not in _LOGARITHMIC:
        ideals = sorted({line.ideal for line in lines})
        left, right = axes.get_xlim()
        segments(axes, left, ideals, right, ideals, **GUIDE)
    bars = [
        [(n, low), (n, high)]
        for line in lines
        for n, low, high in zip(line.n, line.low, line.high, strict=True)
    ]
    colours = [line.style["color"] for line in lines for _ in line.n]
    axes.add_collection(LineCollection(bars, colors=colours, linewidths=0.7), autolim=False)
    marked = False
    for line in lines:
        axes.plot(line.n, line.value, **line.style)
        marked |= mark_off_scale(axes, line.n, line.value, line.style["color"])
    return marked


def _write_farthest(axes: Axes, lines: Sequence[_Line], sizes: Sequence[int]) -> None:
    """Write the farthest value beyond each edge next to its triangle."""
    n = np.concatenate([line.n for line in lines])
    values = np.concatenate([line.value for line in lines])
    bottom, top = axes.get_ylim()
    colours = [line.style["color"] for line in lines for _ in line.n]
    highest, lowest = np.nanargmax(values), np.nanargmin(values)
    for k, y, beyond in ((highest, 0.9, values[highest] > top), (lowest, 0.1, values[lowest] < bottom)):
        if beyond:
            axes.text(
                n[k],
                y,
                tick_label(float(f"{values[k]:.3g}")),
                transform=axes.get_xaxis_transform(),
                ha="left" if n[k] ** 2 < sizes[0] * sizes[-1] else "right",
                va="center",
                size=6.5,
                color=colours[k],
                bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
            )
