"""One set of values against another: printed against regenerated, and simulated against asymptotic."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.measures import Z95
from lifedist_engine.types import Array
from lifedist_workflow.audit.diagnostics import matches, shows_closeness
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.attempts import Attempt, attempts, versions
from lifedist_workflow.report.figures.outliers import OFF_SCALE, mark_off_scale, near_the_median
from lifedist_workflow.report.figures.panels import (
    GUIDE,
    Panels,
    log_scale,
    say_empty,
    segments,
    set_ticks,
    short,
    text_width,
    tick_label,
)
from lifedist_workflow.report.figures.style import BLUE, COLOURS, GREY, VERMILION, Style, series_style
from lifedist_workflow.report.labels import column_titles, estimator_titles, symbol
from lifedist_workflow.stages.results import Summary

_MOST_PANELS = 3
_FARTHEST = 500  # per cent; larger differences are off the scale
_LONGEST_HEADING = 30
_POINT: Style = {"color": BLUE, "marker": "o", "linestyle": "", "markersize": 2.8, "markeredgewidth": 0.6}
_STYLES = {
    "agrees": _POINT,
    "inconclusive": _POINT | {"color": GREY, "marker": "s", "markerfacecolor": "none"},
    "differs": _POINT | {"color": VERMILION, "marker": "x"},
}


def printed_figure(study: Study, comparisons: Sequence[Comparison], only: str = "") -> Figure:
    """A panel for each attempt at each printed table, or at the table named `only`.

    The panels of one table share their axes.
    """
    printed = [
        (tables[0], attempts(study, tables, comparisons))
        for tables in versions(study)
        if tables[0].printed and only in ("", tables[0].name)
    ]
    titles = {table.name: column_titles(study, table) for table, _ in printed}
    labels = [short(title, _LONGEST_HEADING) for own in titles.values() for title in own.values()]
    most_attempts = max(len(tried) for _, tried in printed)
    columns = min(max(most_attempts, 1), _MOST_PANELS)
    row_counts = [max(math.ceil(len(tried) / columns), 1) for _, tried in printed]
    width = max(2.1, 4 / columns)
    height = max(0.2 * max(map(len, titles.values())), 0.9)
    left = text_width(labels) + 0.2
    panels = Panels((sum(row_counts), columns), (width, height), (0.2, 1.05), left, right=0.15, top=0.8)
    row = 0
    drawn = set()
    for (table, tried), row_count in zip(printed, row_counts, strict=True):
        panels.heading(row, table.title or table.name)
        if not tried:
            say_empty(panels.add(row, 0), "nothing to compare")
        cells = [cell for attempt in tried for cell in attempt.cells]
        distances = [100 * abs(cell.relative_difference) for cell in cells if shows_closeness(cell)]
        limit = 1.5 * max([10, *(distance for distance in distances if distance <= _FARTHEST)])
        quantities = [*dict.fromkeys(cell.quantity for cell in cells)]
        names = [short(titles[table.name].get(name, name), _LONGEST_HEADING) for name in quantities]
        for k, attempt in enumerate(tried):
            title = f"reconstruction: {attempt.label}" if attempt.table.reconstructs else attempt.label
            axes = panels.add(row + k // columns, k % columns, x="printed − ours, % of ours")
            axes.set_title(short(title, int(width / 0.056)), size=8)
            drawn |= _draw_differences(axes, attempt, quantities, limit)
            set_ticks(axes.yaxis, range(len(names)), [] if k % columns else names)
        row += row_count
    legend = [(label, style) for label, style in [*_STYLES.items(), OFF_SCALE] if label in drawn]
    panels.legend_above(legend, int(panels.width / 1.5))
    return panels.figure


def _draw_differences(axes: Axes, attempt: Attempt, quantities: Sequence[str], limit: float) -> set[str]:
    """Draw a row of points for each quantity, and return the labels that the legend needs."""
    scenarios = {name: k for k, name in enumerate(dict.fromkeys(c.scenario for c in attempt.cells))}
    points = defaultdict(list)
    for cell in filter(shows_closeness, attempt.cells):
        # Each scenario has its own height within a row, so that the points do not hide each other.
        offset = 0.6 * ((scenarios[cell.scenario] + 0.5) / len(scenarios) - 0.5)
        y = quantities.index(cell.quantity) + offset
        points["agrees" if matches(cell) else cell.verdict].append((100 * cell.relative_difference, y))
    # A logarithmic axis would be misread unless it shows two powers of ten.
    if limit >= 100:
        axes.set_xscale("symlog", linthresh=10, linscale=1)
        ticks = [-100, -10, 0, 10, 100]
        set_ticks(axes.xaxis, ticks, [tick_label(tick) for tick in ticks])
    axes.set(xlim=(-limit, limit), ylim=(len(quantities) - 0.5, -0.5))
    axes.axvline(0, **GUIDE)
    drawn = set(points)
    for verdict, own in points.items():
        xs, ys = np.array(own).T
        axes.plot(xs, ys, **_STYLES[verdict])
        if mark_off_scale(axes, xs, ys, _STYLES[verdict]["color"]):
            drawn.add(OFF_SCALE[0])
    return drawn


def variance_figure(summary: Summary) -> Figure:
    """The simulated variance of each parameter against that from the expected information."""
    study = summary.study
    parameters = [name for name in summary.parameters if name in study.family.names()]
    titles = estimator_titles(study)
    sizes = sorted({scenario.n for scenario in study.scenarios})
    # Beyond a few sizes their markers could not be told apart.
    groups = [[n] for n in sizes] if len(sizes) <= 4 else [sizes]
    panels = Panels(
        (1, len(parameters)), (1.8, 1.8), right=text_width([*titles.values(), OFF_SCALE[0]]) + 0.7
    )
    styles: dict[str, Style] = {
        estimator: {
            "color": COLOURS[k % len(COLOURS)],
            "markerfacecolor": "none" if k % 2 else None,
            "linestyle": "",
        }
        for k, estimator in enumerate(summary.targets)
    }
    marked = False
    for column, parameter in enumerate(parameters):
        axes = panels.add(0, column, f"variance of {symbol(parameter)}", "asymptotic", "simulated")
        points = []
        for estimator, style in styles.items():
            for k, group in enumerate(groups):
                cells = [(s, estimator) for s in study.scenarios if s.n in group]
                x = np.array([summary.value(*cell, "expcov", [parameter]).value for cell in cells])
                simulated = [summary.value(*cell, "empcov", [parameter]) for cell in cells]
                y, error = np.array([(measured.value, measured.mcse) for measured in simulated]).T
                segments(axes, x, y - Z95 * error, x, y + Z95 * error, color=style["color"], linewidth=0.7)
                axes.plot(x, y, marker=series_style(k)["marker"], **style)
                points.append((x, y, style["color"]))
        _equal_log_axes(axes, np.concatenate([[*x, *y] for x, y, _ in points]))
        for x, y, colour in points:
            marked |= mark_off_scale(axes, x, y, colour)
    legend = [(titles[name], style | {"marker": "o"}) for name, style in styles.items()]
    if len(groups) > 1:
        legend += [
            (f"n = {n}", series_style(k) | {"color": "0.5", "linestyle": ""}) for k, n in enumerate(sizes)
        ]
    panels.legend([*legend, OFF_SCALE] if marked else legend)
    return panels.figure


def _equal_log_axes(axes: Axes, values: Array) -> None:
    values = values[near_the_median(values)]
    if not len(values):
        say_empty(axes, "nothing to compare")
    for which in "xy":
        log_scale(axes, which, values)
    axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
