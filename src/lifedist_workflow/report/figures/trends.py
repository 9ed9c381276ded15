"""A measure against sample size."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.measures import Z95
from lifedist_workflow.report.figures.panels import GUIDE, Panels, log_scale, say_empty, segments, text_width
from lifedist_workflow.report.figures.style import COLOURS, series_style
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

_NAMES = {
    "bias": "bias",
    "median_bias": "median bias",
    "mse": "MSE",
    "medae": "median |error|",
    "cover": "coverage",
}
_MOST_ROWS = 40


@dataclass(frozen=True)
class _Series:
    label: str
    estimator: str
    scenarios: list[Scenario]


def trend_figure(summary: Summary, measure: str) -> Figure:
    """A column per parameter, and as many rows as it takes to keep the lines of a panel apart."""
    every_row = _rows(summary, measure)
    rows = every_row[:_MOST_ROWS]
    parameters = summary.parameters
    legend_width = text_width(series.label for _, row in rows for series in row) + 0.65
    height = max(1.4, 0.15 * max(len(row) for _, row in rows))  # as tall as the legend
    panels = Panels((len(rows), len(parameters)), (1.8, height), (0.68, 0.68), right=legend_width)
    # The panels of one parameter share their scale, and those of coverage all share one.
    sharing: dict[str, dict[Axes, list[float]]] = defaultdict(dict)
    for i, (title, row) in enumerate(rows):
        for j, parameter in enumerate(parameters):
            if any(parameter in summary.targets[series.estimator] for series in row):
                axes = panels.add(i, j, title, "n", f"{_NAMES[measure]} of {symbol(parameter)}")
                extent = _draw(axes, summary, measure, parameter, row)
                sharing["" if measure == "cover" else parameter][axes] = extent
        if i == 0 or [series.label for series in row] != [series.label for series in rows[i - 1][1]]:
            panels.legend([(series.label, series_style(k)) for k, series in enumerate(row)], i)
    guide = {"bias": 0.0, "median_bias": 0.0, "cover": summary.study.level}.get(measure)
    for group in sharing.values():
        extent = [value for values in group.values() for value in values if np.isfinite(value)]
        for axes in group:
            _scale(axes, extent, guide)
    if len(every_row) > len(rows):
        panels.remark(f"The first {len(rows)} of {len(every_row)} rows; the tables have every scenario.")
    return panels.figure


def _rows(summary: Summary, measure: str) -> list[tuple[str, list[_Series]]]:
    """Each row's title and lines. A line joins the scenarios that differ in n alone."""
    scenarios = summary.study.scenarios
    titles = estimator_titles(summary.study)
    if measure == "cover":
        titles = {name: title for name, title in titles.items() if summary.has(name, "cover")} or titles
    settings = defaultdict(list)
    for scenario, label in zip(scenarios, scenario_labels(scenarios, with_n=False), strict=True):
        settings[label].append(scenario)
    # The lines are the estimators or the settings, whichever are more numerous. The others make the rows.
    if len(titles) >= len(settings):
        return [
            (label if len(settings) > 1 else "", [_Series(title, e, group) for e, title in titles.items()])
            for label, group in settings.items()
        ]
    blocks = np.array_split(np.arange(len(settings)), math.ceil(len(settings) / len(COLOURS)))
    labels = list(settings)
    return [
        (title, [_Series(labels[k], e, settings[labels[k]]) for k in block])
        for block in blocks
        for e, title in titles.items()
    ]


def _draw(axes: Axes, summary: Summary, measure: str, parameter: str, row: list[_Series]) -> list[float]:
    """Draw a panel's lines, and return the values that its y axis must show."""
    sizes = sorted({scenario.n for scenario in summary.study.scenarios})
    # Lines are moved a little apart, so that their bars do not hide each other.
    span = np.log(sizes[-1] / sizes[0])
    shifts = np.exp((np.arange(len(row)) - (len(row) - 1) / 2) * (0.016 * span or 0.05))
    extent = []
    for k, series in enumerate(row):
        stored = "median" if measure == "median_bias" else measure
        found = [summary.value(s, series.estimator, stored, [parameter]) for s in series.scenarios]
        value, error = np.array([(measured.value, measured.mcse) for measured in found]).T
        if measure == "median_bias":
            value -= [summary.study.truth(scenario)[parameter] for scenario in series.scenarios]
        if np.isfinite(value).any():
            n = shifts[k] * np.array([scenario.n for scenario in series.scenarios])
            style = series_style(k)
            low, high = value - Z95 * error, value + Z95 * error
            segments(axes, n, low, n, high, color=style["color"], linewidth=0.7)
            axes.plot(n, value, **style)
            if measure in ("mse", "medae"):
                # On their logarithmic axis, a bar that reaches nearly to zero must not set the scale.
                low = np.maximum(low, value / 10)
            extent += [*value, *high, *low]
    crowded = len(sizes) > 1 and np.diff(np.log(sizes)).min() < 0.14 * span
    log_scale(axes, "x", [sizes[0] * shifts[0], sizes[-1] * shifts[-1]], () if crowded else sizes)
    if not extent:
        say_empty(axes, "no intervals" if measure == "cover" else "no usable fit")
    return extent


def _scale(axes: Axes, extent: list[float], guide: float | None) -> None:
    """Make the y axis linear if there is a reference line at `guide`, and otherwise logarithmic."""
    if guide is None:
        log_scale(axes, "y", extent)
        return
    low, high = min([guide, *extent]), max([guide, *extent])
    margin = 0.05 * (high - low) or 0.05
    axes.axhline(guide, **GUIDE)
    axes.set_ylim(low - margin, high + margin)
