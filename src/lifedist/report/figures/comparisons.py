"""One set of values against another: printed against regenerated, and simulated against asymptotic."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.estimators.performance import Z95
from lifedist.report.figures.panels import GUIDE, Panels, log_scale, say_empty, segments, short, text_width
from lifedist.report.figures.style import COLOURS, series_style
from lifedist.report.labels import heading, symbol
from lifedist.stages.audit import read_comparisons
from lifedist.stages.results import Summary


def _identity(axes: Axes, values: list[float]) -> None:
    for which in "xy":
        log_scale(axes, which, values)
    axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
    if not np.isfinite(values).any():
        say_empty(axes, "nothing to compare")


def _look(estimator: int, verdict: str) -> dict[str, Any]:
    style = series_style(estimator) | {"linestyle": "", "markeredgewidth": 0.6}
    return style | ({"markerfacecolor": "none"} if verdict == "agrees" else {})


def printed_figure(summary: Summary) -> Figure:
    tables = [table for table in summary.study.tables if table.printed]
    estimators = list(summary.free)
    panels = Panels((len(tables), 2), (2.0, 1.75), (1.15, 0.72), right=text_width(estimators) + 1.25)
    entries = {}
    audited = read_comparisons(summary.folder, summary.study)
    for row, table in enumerate(tables):
        compared = [c for c in audited if c.table == table.name and not c.obstacle]
        quantities = list(dict.fromkeys(c.cell.quantity for c in compared))
        sizes = panels.add(row, 0, table.name, "|regenerated|", "|printed|")
        gaps = panels.add(row, 1, table.name, "printed − regenerated, % of regenerated")
        for k, estimator in enumerate(estimators):
            for verdict in ("agrees", "differs"):
                if cells := [c for c in compared if (c.estimator, c.verdict) == (estimator, verdict)]:
                    entries[k, verdict] = (f"{estimator}: {verdict}", look := _look(k, verdict))
                    sizes.plot(
                        [abs(c.value) for c in cells], [abs(c.cell.value) or np.nan for c in cells], **look
                    )
                    y = [
                        quantities.index(c.cell.quantity) + 0.6 * ((k + 0.5) / len(estimators) - 0.5)
                        for c in cells
                    ]
                    gaps.plot([100 * c.relative_difference for c in cells], y, **look)
        _identity(sizes, [abs(value) for c in compared for value in (c.value, c.cell.value)])
        reach = 1.6 * max([10, *(100 * abs(c.relative_difference) for c in compared if c.value)])
        gaps.set_xscale("symlog", linthresh=10, linscale=1)
        top = int(np.log10(reach))
        powers = {top, max(top // 2, 1)} if top < 5 else {top}
        ticks = sorted([0, *(sign * 10**power for sign in (-1, 1) for power in powers)])
        gaps.set_xticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks], size=6.5)
        gaps.set_xticks([], minor=True)
        gaps.set(xlim=(-reach, reach), ylim=(max(len(quantities), 1) - 0.5, -0.5))
        gaps.set_yticks(
            range(len(quantities)), [short(heading(q, summary.study.family.names()), 17) for q in quantities]
        )
        gaps.axvline(0, **GUIDE)
    panels.legend([entries[key] for key in sorted(entries)])
    return panels.figure


def variance_figure(summary: Summary) -> Figure:
    study = summary.study
    parameters = summary.parameters
    sizes = sorted({scenario.n for scenario in study.scenarios})
    # Beyond a few sizes their markers could not be told apart.
    groups = [[n] for n in sizes] if len(sizes) <= 4 else [sizes]
    panels = Panels((1, len(parameters)), (1.8, 1.8), right=text_width([*summary.free, "n = 10000"]) + 0.7)
    colours: dict[str, dict[str, Any]] = {
        estimator: {
            "color": COLOURS[k % len(COLOURS)],
            "markerfacecolor": "none" if k % 2 else None,
            "linestyle": "",
        }
        for k, estimator in enumerate(summary.free)
    }
    for column, parameter in enumerate(parameters):
        axes = panels.add(0, column, f"variance of {symbol(parameter)}", "asymptotic", "simulated")
        values = []
        for estimator, look in colours.items():
            for k, group in enumerate(groups):
                cells = [(s, estimator) for s in study.scenarios if s.n in group]
                x = np.array([summary.value(*cell, "expcov", [parameter]).value for cell in cells])
                y, error = np.array([summary.value(*cell, "empcov", [parameter])[:2] for cell in cells]).T
                segments(axes, x, y - Z95 * error, x, y + Z95 * error, color=look["color"], linewidth=0.7)
                axes.plot(x, y, marker=series_style(k)["marker"], **look)
                values += [*x, *y]
        _identity(axes, values)
    by_size = [
        (f"n = {g[0]}", series_style(k) | {"color": "0.5", "linestyle": ""})
        for k, g in enumerate(groups)
        if len(groups) > 1
    ]
    panels.legend([*((name, look | {"marker": "o"}) for name, look in colours.items()), *by_size])
    return panels.figure
