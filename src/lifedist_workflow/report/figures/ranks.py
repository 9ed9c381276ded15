"""The estimators' ranks in each scenario."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from lifedist_workflow.report.figures.panels import Panels, short, text_width
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.report.ranking import leading_measure
from lifedist_workflow.stages.results import Summary

_MOST_ROWS = 40
_CELL = (0.28, 0.2)  # inches
# Around a cell, with a gap before the next.
_FRAME = (0.45 * np.array([-1, 1, 1, -1, -1, np.nan]), 0.42 * np.array([-1, -1, 1, 1, -1, np.nan]))


def ranks_figure(summary: Summary) -> Figure:
    """A panel for each parameter, with a row for each scenario and a column for each estimator."""
    everything, titles = summary.study.scenarios, estimator_titles(summary.study)
    scenarios, labels = (
        everything[:_MOST_ROWS],
        [short(text) for text in scenario_labels(everything)[:_MOST_ROWS]],
    )
    contests, names = summary.ranks(leading_measure(summary)), [short(title, 30) for title in titles.values()]
    contested = {parameter for _, parameter in contests}
    parameters = [name for name in summary.parameters if name in contested] or summary.parameters[:1]
    size = (max(_CELL[0] * len(titles), 1.0), max(_CELL[1] * len(scenarios), 0.4))
    slant = 0.75 * text_width(names)
    panels = Panels(
        (1, len(parameters)), size, (0.25, 0), text_width(labels) + 0.2, slant + 0.1, slant + 0.25
    )
    for column, parameter in enumerate(parameters):
        axes = panels.add(0, column, x=symbol(parameter))
        places = np.full((len(scenarios), len(titles)), np.nan)
        tied = np.zeros(places.shape, bool)
        for i, scenario in enumerate(scenarios):
            contest = contests.get((scenario.name, parameter), {})
            for j, name in enumerate(titles):
                if rank := contest.get(name):
                    places[i, j] = rank.place
                    axes.text(
                        j, i, f"{rank.place}{'*' if rank.tied else ''}", ha="center", va="center", size=7
                    )
                    tied[i, j] = rank.tied
        rows, columns = np.nonzero(tied)
        axes.plot(
            np.add.outer(columns, _FRAME[0]).ravel(),
            np.add.outer(rows, _FRAME[1]).ravel(),
            "k",
            linewidth=0.6,
        )
        # Half the colour map, so that the numbers stay legible on it.
        shades: dict[str, Any] = {"cmap": "Blues_r", "vmin": 1 - len(titles), "vmax": len(titles)}
        axes.pcolormesh(
            np.arange(len(titles) + 1) - 0.5, np.arange(len(scenarios) + 1) - 0.5, places, **shades
        )
        axes.set_ylim(len(scenarios) - 0.5, -0.5)
        axes.xaxis.tick_top()
        axes.xaxis.set_label_coords(0.5, -0.08 / size[1])
        axes.set_xticks(range(len(titles)), names, rotation=45, ha="left", rotation_mode="anchor")
        axes.set_yticks(range(len(labels)) if column == 0 else [], labels if column == 0 else [])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    if len(everything) > len(scenarios):
        panels.remark(f"The first {len(scenarios)} of {len(everything)} scenarios.")
    return panels.figure
