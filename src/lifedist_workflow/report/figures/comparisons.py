"""One set of values against another: printed against regenerated, and simulated against asymptotic."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.measures import Z95
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.attempts import Attempt, attempts, versions
from lifedist_workflow.report.diagnostics import matches, shows_closeness
from lifedist_workflow.report.figures.panels import (
    GUIDE,
    Panels,
    log_scale,
    say_empty,
    segments,
    short,
    text_width,
)
from lifedist_workflow.report.figures.style import BLUE, COLOURS, GREY, VERMILION, Style, series_style
from lifedist_workflow.report.labels import column_titles, estimator_titles, symbol
from lifedist_workflow.stages.results import Summary

_MOST_PANELS = 3
_FARTHEST = 500  # per cent; larger differences are drawn there
_LONGEST_HEADING = 30
_AGREES = "agrees"
_AGREES_WITH_FEWER = "agrees if the paper ran fewer replicates"
_INCONCLUSIVE = "inconclusive"
_DIFFERS = "differs"
_POINT: Style = {"color": BLUE, "marker": "o", "linestyle": "", "markersize": 2.8, "markeredgewidth": 0.6}
_STYLES = {
    _AGREES: _POINT,
    _AGREES_WITH_FEWER: _POINT | {"markerfacecolor": "none"},
    _INCONCLUSIVE: _POINT | {"color": GREY, "marker": "s", "markerfacecolor": "none"},
    _DIFFERS: _POINT | {"color": VERMILION, "marker": "x"},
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
    verdicts = set()
    for (table, tried), row_count in zip(printed, row_counts, strict=True):
        panels.heading(row, table.title or table.name)
        if not tried:
            say_empty(panels.add(row, 0), "nothing to compare")
        cells = [cell for attempt in tried for cell in attempt.cells]
        distances = [100 * abs(cell.relative_difference) for cell in cells if shows_closeness(cell)]
        limit = 1.5 * min(max([10, *distances]), _FARTHEST)
        quantities = [*dict.fromkeys(cell.quantity for cell in cells)]
        names = [short(titles[table.name].get(name, name), _LONGEST_HEADING) for name in quantities]
        for k, attempt in enumerate(tried):
            title = f"reconstruction: {attempt.label}" if attempt.table.reconstructs else attempt.label
            axes = panels.add(row + k // columns, k % columns, x="printed − ours, % of ours")
            axes.set_title(short(title, int(width / 0.056)), y=1.0, size=8)
            verdicts |= _draw_differences(axes, attempt, quantities, limit)
            axes.set_yticks(range(len(names)), names if k % columns == 0 else [""] * len(names))
        row += row_count
    panels.legend_above([(name, style) for name, style in _STYLES.items() if name in verdicts], len(_STYLES))
    return panels.figure


def _verdict(cell: Comparison, attempt: Attempt) -> str:
    if cell.verdict == _INCONCLUSIVE:
        return _INCONCLUSIVE
    if matches(cell):
        return _AGREES
    return _AGREES_WITH_FEWER if matches(cell, attempt.implied) else _DIFFERS


def _draw_differences(axes: Axes, attempt: Attempt, quantities: Sequence[str], limit: float) -> set[str]:
    """Draw a row of points for each quantity, and return the verdicts that occur."""
    scenarios = {name: k for k, name in enumerate(dict.fromkeys(c.scenario for c in attempt.cells))}
    points = defaultdict(list)
    for cell in filter(shows_closeness, attempt.cells):
        # Each scenario has its own height within a row, so that the points do not hide each other.
        offset = 0.6 * ((scenarios[cell.scenario] + 0.5) / len(scenarios) - 0.5)
        x = np.clip(100 * cell.relative_difference, -_FARTHEST, _FARTHEST)
        points[_verdict(cell, attempt)].append((x, quantities.index(cell.quantity) + offset))
    for verdict, own in points.items():
        axes.plot(*np.array(own).T, **_STYLES[verdict])
    axes.set_xscale("symlog", linthresh=10, linscale=1)
    candidates = [-100, -10, 0, 10, 100] if limit >= 100 else [-10, 0, 10, -30, 30]
    ticks = [tick for tick in candidates if abs(tick) < limit]
    axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks], size=6.5)
    axes.set_xticks([], minor=True)
    axes.set(xlim=(-limit, limit), ylim=(len(quantities) - 0.5, -0.5))
    axes.axvline(0, **GUIDE)
    return set(points)


def variance_figure(summary: Summary) -> Figure:
    """The simulated variance of each parameter against that from the expected information."""
    study = summary.study
    parameters = [name for name in summary.parameters if name in study.family.names()]
    titles = estimator_titles(study)
    sizes = sorted({scenario.n for scenario in study.scenarios})
    # Beyond a few sizes their markers could not be told apart.
    groups = [[n] for n in sizes] if len(sizes) <= 4 else [sizes]
    panels = Panels((1, len(parameters)), (1.8, 1.8), right=text_width([*titles.values(), "n = 10000"]) + 0.7)
    styles: dict[str, Style] = {
        estimator: {
            "color": COLOURS[k % len(COLOURS)],
            "markerfacecolor": "none" if k % 2 else None,
            "linestyle": "",
        }
        for k, estimator in enumerate(summary.targets)
    }
    values: list[float] = []
    for column, parameter in enumerate(parameters):
        axes = panels.add(0, column, f"variance of {symbol(parameter)}", "asymptotic", "simulated")
        for estimator, style in styles.items():
            for k, group in enumerate(groups):
                cells = [(s, estimator) for s in study.scenarios if s.n in group]
                x = np.array([summary.value(*cell, "expcov", [parameter]).value for cell in cells])
                simulated = [summary.value(*cell, "empcov", [parameter]) for cell in cells]
                y, error = np.array([(measured.value, measured.mcse) for measured in simulated]).T
                segments(axes, x, y - Z95 * error, x, y + Z95 * error, color=style["color"], linewidth=0.7)
                axes.plot(x, y, marker=series_style(k)["marker"], **style)
                values += [*x, *y]
    for axes in panels.figure.axes:
        _equal_log_axes(axes, values)
    legend = [(titles[name], style | {"marker": "o"}) for name, style in styles.items()]
    if len(groups) > 1:
        legend += [
            (f"n = {n}", series_style(k) | {"color": "0.5", "linestyle": ""}) for k, n in enumerate(sizes)
        ]
    panels.legend(legend)
    return panels.figure


def _equal_log_axes(axes: Axes, values: list[float]) -> None:
    for which in "xy":
        log_scale(axes, which, values)
    axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
    if not np.isfinite(values).any():
        say_empty(axes, "nothing to compare")
