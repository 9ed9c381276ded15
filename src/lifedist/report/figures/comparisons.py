"""One set of values against another: printed against regenerated, and simulated against asymptotic."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.config.study import Study
from lifedist.config.tables import Table
from lifedist.estimators.performance import Z95
from lifedist.report.answers import attempts
from lifedist.report.diagnostics import matches, shows_closeness
from lifedist.report.figures.panels import GUIDE, Panels, log_scale, say_empty, segments, short, text_width
from lifedist.report.figures.style import COLOURS, series_style
from lifedist.report.labels import column_titles, estimator_titles, symbol
from lifedist.stages.audit import Comparison
from lifedist.stages.results import Summary

_MOST_PANELS = 3
_FARTHEST = 500  # per cent; larger differences are drawn there
_LOOKS: dict[str, dict[str, Any]] = {
    "agrees": {"color": COLOURS[0], "marker": "o", "linestyle": "", "markersize": 2.5},
    "differs": {"color": COLOURS[1], "marker": "x", "linestyle": "", "markersize": 3, "markeredgewidth": 0.7},
}


def _identity(axes: Axes, values: list[float]) -> None:
    for which in "xy":
        log_scale(axes, which, values)
    axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
    if not np.isfinite(values).any():
        say_empty(axes, "nothing to compare")


def printed_figure(study: Study, comparisons: Sequence[Comparison]) -> Figure:
    """A row for each printed table. All panels share their scale."""
    rows = [
        (table, _panels_of(study, table, comparisons))
        for table in study.tables
        if table.printed and not table.reconstructs
    ]
    lines = [
        (table, tried[first : first + _MOST_PANELS], first == 0)
        for table, tried in rows
        for first in range(0, max(len(tried), 1), _MOST_PANELS)
    ]
    titles = {table.name: column_titles(study, table) for table, _ in rows}
    labels = [short(title, 30) for own in titles.values() for title in own.values()]
    columns = max(max(len(tried) for _, tried, _ in lines), 1)
    height = max(0.2 * max(map(len, titles.values())), 0.9)
    size = (max(2.1, 4 / columns), height)
    panels = Panels((len(lines), columns), size, (0.2, 1.05), text_width(labels) + 0.2, 0.95, 0.52)
    shown = [c for c in comparisons if not c.obstacle and shows_closeness(c)]
    reach = 1.5 * min(max([10, *(100 * abs(c.relative_difference) for c in shown)]), _FARTHEST)
    for row, (table, tried, is_first) in enumerate(lines):
        if is_first:
            panels.heading(row, table.title or table.name)
        if not tried:
            say_empty(panels.add(row, 0), "nothing to compare")
        quantities = [*dict.fromkeys(c.quantity for _, cells in tried for c in cells)]
        for column, (title, cells) in enumerate(tried):
            axes = panels.add(row, column, title, "printed − ours, % of ours")
            _differences(axes, cells, quantities, reach)
            names = [short(titles[table.name].get(q, q), 30) if column == 0 else "" for q in quantities]
            axes.set_yticks(range(len(quantities)), names)
    panels.legend(list(_LOOKS.items()))
    return panels.figure


def _panels_of(
    study: Study, table: Table, comparisons: Sequence[Comparison]
) -> list[tuple[str, list[Comparison]]]:
    panels = [(attempt.label, attempt.cells) for attempt in attempts(study, table, comparisons)]
    for other in study.tables:
        if other.reconstructs == table.name:
            found = attempts(study, other, comparisons)
            panels += [
                ("reconstruction" if len(found) == 1 else f"reconstruction: {a.label}", a.cells)
                for a in found
            ]
    return panels


def _differences(axes: Axes, cells: Sequence[Comparison], quantities: Sequence[str], reach: float) -> None:
    scenarios = {name: k for k, name in enumerate(dict.fromkeys(c.scenario for c in cells))}
    for look, agreeing in zip(_LOOKS.values(), (True, False), strict=True):
        own = [c for c in cells if shows_closeness(c) and matches(c) == agreeing]
        # Each scenario has its own height within a row, so that the points do not hide each other.
        y = [
            quantities.index(c.quantity) + 0.6 * ((scenarios[c.scenario] + 0.5) / len(scenarios) - 0.5)
            for c in own
        ]
        axes.plot(np.clip([100 * c.relative_difference for c in own], -_FARTHEST, _FARTHEST), y, **look)
    axes.set_xscale("symlog", linthresh=10, linscale=1)
    ticks = [tick for tick in (-1000, -100, -10, 0, 10, 100, 1000) if abs(tick) < reach]
    axes.set_xticks(ticks, [f"{tick}".replace("-", "−") for tick in ticks], size=6.5)
    axes.set_xticks([], minor=True)
    axes.set(xlim=(-reach, reach), ylim=(len(quantities) - 0.5, -0.5))
    axes.axvline(0, **GUIDE)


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
        for k, estimator in enumerate(summary.free)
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
