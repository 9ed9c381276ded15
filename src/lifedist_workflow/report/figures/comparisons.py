"""One set of values against another: printed against regenerated, and simulated against asymptotic."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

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
from lifedist_workflow.report.figures.style import COLOURS, series_style
from lifedist_workflow.report.labels import column_titles, estimator_titles, symbol
from lifedist_workflow.stages.results import Summary

_MOST_PANELS = 3
_FARTHEST = 500  # per cent; larger differences are drawn there
_LONGEST_HEADING = 30
_POINT: dict[str, Any] = {
    "color": COLOURS[0],
    "marker": "o",
    "linestyle": "",
    "markersize": 2.8,
    "markeredgewidth": 0.6,
}
_LOOKS = {
    "agrees": _POINT,
    "agrees if the paper ran fewer replicates": _POINT | {"markerfacecolor": "none"},
    "differs": _POINT | {"color": COLOURS[1], "marker": "x"},
}


def _identity(axes: Axes, values: list[float]) -> None:
    for which in "xy":
        log_scale(axes, which, values)
    axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
    if not np.isfinite(values).any():
        say_empty(axes, "nothing to compare")


def printed_figure(study: Study, comparisons: Sequence[Comparison]) -> Figure:
    """A panel for each attempt at a printed table; those of one table share their axes."""
    printed = [
        (tables[0], attempts(study, tables, comparisons)) for tables in versions(study) if tables[0].printed
    ]
    titles = {table.name: column_titles(study, table) for table in study.tables}
    labels = [short(title, _LONGEST_HEADING) for own in titles.values() for title in own.values()]
    columns = min(max(max(len(tried) for _, tried in printed), 1), _MOST_PANELS)
    heights = [max(-(-len(tried) // columns), 1) for _, tried in printed]
    size = (max(2.1, 4 / columns), max(0.2 * max(map(len, titles.values())), 0.9))
    panels = Panels((sum(heights), columns), size, (0.2, 1.05), text_width(labels) + 0.2, 0.15, 0.8)
    row, looks = 0, set()
    for (table, tried), height in zip(printed, heights, strict=True):
        panels.heading(row, table.title or table.name)
        if not tried:
            say_empty(panels.add(row, 0), "nothing to compare")
        cells = [cell for attempt in tried for cell in attempt.cells]
        reach = 1.5 * min(
            max([10, *(100 * abs(c.relative_difference) for c in cells if shows_closeness(c))]), _FARTHEST
        )
        quantities = [*dict.fromkeys(cell.quantity for cell in cells)]
        names = [short(titles[table.name].get(name, name), _LONGEST_HEADING) for name in quantities]
        for k, attempt in enumerate(tried):
            title = f"reconstruction: {attempt.label}" if attempt.table.reconstructs else attempt.label
            axes = panels.add(row + k // columns, k % columns, x="printed − ours, % of ours")
            axes.set_title(short(title, int(size[0] / 0.056)), y=1.0, size=8)
            looks |= _differences(axes, attempt, quantities, reach)
            axes.set_yticks(range(len(names)), names if k % columns == 0 else [""] * len(names))
        row += height
    panels.legend_above([(name, look) for name, look in _LOOKS.items() if name in looks], len(_LOOKS))
    return panels.figure


def _differences(axes: Axes, attempt: Attempt, quantities: Sequence[str], reach: float) -> set[str]:
    """Returns the looks that were used."""
    agrees, with_fewer, differs = _LOOKS
    scenarios = {name: k for k, name in enumerate(dict.fromkeys(c.scenario for c in attempt.cells))}
    points = defaultdict(list)
    for cell in filter(shows_closeness, attempt.cells):
        # Each scenario has its own height within a row, so that the points do not hide each other.
        offset = 0.6 * ((scenarios[cell.scenario] + 0.5) / len(scenarios) - 0.5)
        look = agrees if matches(cell) else with_fewer if matches(cell, attempt.implied) else differs
        x = np.clip(100 * cell.relative_difference, -_FARTHEST, _FARTHEST)
        points[look].append((x, quantities.index(cell.quantity) + offset))
    for look, own in points.items():
        axes.plot(*np.array(own).T, **_LOOKS[look])
    axes.set_xscale("symlog", linthresh=10, linscale=1)
    ticks = [
        tick for tick in (-100, -10, 0, 10, 100, *((-30, 30) if reach < 100 else ())) if abs(tick) < reach
    ]
    axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks], size=6.5)
    axes.set_xticks([], minor=True)
    axes.set(xlim=(-reach, reach), ylim=(len(quantities) - 0.5, -0.5))
    axes.axvline(0, **GUIDE)
    return set(points)


def variance_figure(summary: Summary) -> Figure:
    study = summary.study
    parameters = [name for name in summary.parameters if name in study.family.names()]
    titles = estimator_titles(study)
    sizes = sorted({scenario.n for scenario in study.scenarios})
    # Beyond a few sizes their markers could not be told apart.
    groups = [[n] for n in sizes] if len(sizes) <= 4 else [sizes]
    panels = Panels((1, len(parameters)), (1.8, 1.8), right=text_width([*titles.values(), "n = 10000"]) + 0.7)
    colours: dict[str, dict[str, Any]] = {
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
        for estimator, look in colours.items():
            for k, group in enumerate(groups):
                cells = [(s, estimator) for s in study.scenarios if s.n in group]
                x = np.array([summary.value(*cell, "expcov", [parameter]).value for cell in cells])
                y, error = np.array([summary.value(*cell, "empcov", [parameter])[:2] for cell in cells]).T
                segments(axes, x, y - Z95 * error, x, y + Z95 * error, color=look["color"], linewidth=0.7)
                axes.plot(x, y, marker=series_style(k)["marker"], **look)
                values += [*x, *y]
    for axes in panels.figure.axes:
        _identity(axes, values)
    by_size = [
        (f"n = {g[0]}", series_style(k) | {"color": "0.5", "linestyle": ""})
        for k, g in enumerate(groups)
        if len(groups) > 1
    ]
    panels.legend([*((titles[name], look | {"marker": "o"}) for name, look in colours.items()), *by_size])
    return panels.figure
