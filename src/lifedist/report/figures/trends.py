"""A measure against sample size."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.config.scenario import Scenario
from lifedist.estimators.performance import Z95
from lifedist.report.figures.panels import GUIDE, Panels, log_scale, say_empty, segments, text_width
from lifedist.report.figures.style import COLOURS, series_style
from lifedist.report.labels import scenario_labels, symbol
from lifedist.stages.results import Summary

_NAMES = {"bias": "bias", "mse": "MSE", "cover": "coverage"}
_GUIDES = {"bias": 0.0, "cover": 0.95}
_MOST_ROWS = 40


@dataclass(frozen=True)
class _Series:
    label: str
    estimator: str
    scenarios: list[Scenario]


def trend_figure(summary: Summary, measure: str) -> Figure:
    """A column per parameter, and as many rows as it takes to keep the lines of a panel apart."""
    rows = _rows(summary)
    parameters = summary.parameters
    legend_width = text_width(series.label for _, row in rows for series in row) + 0.65
    panels = Panels((min(len(rows), _MOST_ROWS), len(parameters)), right=legend_width)
    for i, (title, row) in enumerate(rows[:_MOST_ROWS]):
        for j, parameter in enumerate(parameters):
            if any(parameter in summary.free[series.estimator] for series in row):
                axes = panels.add(i, j, title, "n", f"{_NAMES[measure]} of {symbol(parameter)}")
                _draw(axes, summary, measure, parameter, row)
        if i == 0 or [series.label for series in row] != [series.label for series in rows[i - 1][1]]:
            panels.legend([(series.label, series_style(k)) for k, series in enumerate(row)], i)
    if len(rows) > _MOST_ROWS:
        panels.remark(f"The first {_MOST_ROWS} of {len(rows)} rows; the tables have every scenario.")
    return panels.figure


def _rows(summary: Summary) -> list[tuple[str, list[_Series]]]:
    """Each row's title and lines. A line joins the scenarios that differ in n alone."""
    scenarios = summary.study.scenarios
    settings = defaultdict(list)
    for scenario, label in zip(scenarios, scenario_labels(scenarios, with_n=False), strict=True):
        settings[label].append(scenario)
    if len(settings) * len(summary.free) <= len(COLOURS):
        lines = [
            (label * (len(settings) > 1), estimator, group)
            for label, group in settings.items()
            for estimator in summary.free
        ]
        return [("", [_Series(", ".join(filter(None, (e, label))), e, group) for label, e, group in lines])]
    blocks = np.array_split(np.arange(len(settings)), -(-len(settings) // len(COLOURS)))
    labels = list(settings)
    return [
        (e, [_Series(labels[k], e, settings[labels[k]]) for k in block])
        for block in blocks
        for e in summary.free
    ]


def _draw(axes: Axes, summary: Summary, measure: str, parameter: str, row: list[_Series]) -> None:
    sizes = sorted({scenario.n for series in row for scenario in series.scenarios})
    # Lines are moved a little apart, so that their bars do not hide each other.
    span = np.log(sizes[-1] / sizes[0])
    shifts = np.exp((np.arange(len(row)) - (len(row) - 1) / 2) * (0.016 * span or 0.05))
    extent = []
    for k, series in enumerate(row):
        found = [
            summary.value(scenario, series.estimator, measure, [parameter]) for scenario in series.scenarios
        ]
        value, error = np.array([measured[:2] for measured in found]).T
        if np.isfinite(value).any():
            n, style = shifts[k] * np.array([scenario.n for scenario in series.scenarios]), series_style(k)
            low, high = value - Z95 * error, value + Z95 * error
            segments(axes, n, low, n, high, color=style["color"], linewidth=0.7)
            axes.plot(n, value, **style)
            extent += [*value, *high, *np.maximum(low, value / 10)]
    crowded = len(sizes) > 1 and np.diff(np.log(sizes)).min() < 0.14 * span
    log_scale(axes, "x", [sizes[0] * shifts[0], sizes[-1] * shifts[-1]], () if crowded else sizes)
    if measure in _GUIDES:
        axes.axhline(_GUIDES[measure], **GUIDE)
    else:
        log_scale(axes, "y", extent)
    if not extent:
        say_empty(axes, "no standard errors" if measure == "cover" else "no usable fit")
