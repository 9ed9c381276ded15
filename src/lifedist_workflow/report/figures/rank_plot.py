"""The estimators' ranks in each scenario."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist_workflow.config.rivals import contests
from lifedist_workflow.report.figures.panels import Panels, set_ticks, short, text_width
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.report.ranking import leading_measure
from lifedist_workflow.stages.results import Rank, Summary

_MOST_ROWS = 40
_CELL_WIDTH = 0.28  # inches
_CELL_HEIGHT = 0.2
# The corners of a frame around a cell. The NaN breaks the line before the next frame.
_FRAME_X = 0.45 * np.array([-1, 1, 1, -1, -1, np.nan])
_FRAME_Y = 0.42 * np.array([-1, -1, 1, 1, -1, np.nan])


def ranks_figure(summary: Summary) -> Figure:
    """A panel for each parameter, with a row for each scenario and a column for each rival."""
    study = summary.study
    scenarios = study.scenarios[:_MOST_ROWS]
    row_labels = [short(text) for text in scenario_labels(study.scenarios)[:_MOST_ROWS]]
    groups = contests(study)
    titles = {name: estimator_titles(study)[name] for rivals in groups for name in rivals}
    column_labels = [short(title, 30) for title in titles.values()]
    rankings = summary.ranks(leading_measure(summary))
    if not rankings:
        figure = Figure(figsize=(4, 0.6))
        figure.text(0.5, 0.5, "No contest: no rival estimators could be ranked.", ha="center", va="center")
        return figure
    ranked = {parameter for _, parameter in rankings}
    parameters = [name for name in summary.parameters if name in ranked]
    width = max(_CELL_WIDTH * len(titles), 1.0)
    height = max(_CELL_HEIGHT * len(scenarios), 0.4)
    # The columns' labels are slanted, so they reach both up and to the right.
    slant = 0.75 * text_width(column_labels)
    left = text_width(row_labels) + 0.2
    panels = Panels((1, len(parameters)), (width, height), (0.25, 0), left, slant + 0.1, slant + 0.25)
    for column, parameter in enumerate(parameters):
        axes = panels.add(0, column, x=symbol(parameter))
        _draw_cells(axes, [rankings.get((s.name, parameter), {}) for s in scenarios], list(titles))
        # A line parts the groups of rivals, each of which has ranks of its own.
        for end in np.cumsum([len(rivals) for rivals in groups[:-1]]):
            axes.axvline(end - 0.5, color="black", linewidth=1.5)
        axes.xaxis.set_label_coords(0.5, -0.08 / height)
        axes.spines[:].set_visible(False)
        set_ticks(axes.xaxis, [], [])
        set_ticks(axes.yaxis, range(len(scenarios)), row_labels if column == 0 else [])
        for j, label in enumerate(column_labels):
            axes.text(j, -0.8, label, rotation=45, rotation_mode="anchor")
    if len(study.scenarios) > len(scenarios):
        panels.remark(f"The first {len(scenarios)} of {len(study.scenarios)} scenarios.")
    return panels.figure


def _draw_cells(axes: Axes, rankings: list[dict[str, Rank]], estimators: list[str]) -> None:
    """Write and shade each rank, and frame those that cannot be told from the best."""
    places = np.full((len(rankings), len(estimators)), np.nan)
    tied = np.zeros(places.shape, bool)
    for i, ranking in enumerate(rankings):
        for j, name in enumerate(estimators):
            if rank := ranking.get(name):
                places[i, j] = rank.place
                tied[i, j] = rank.tied
                axes.text(j, i, rank.text, ha="center", va="center", size=7)
    rows, columns = np.nonzero(tied)
    axes.plot(
        np.add.outer(columns, _FRAME_X).ravel(), np.add.outer(rows, _FRAME_Y).ravel(), "k", linewidth=0.6
    )
    x_edges = np.arange(len(estimators) + 1) - 0.5
    y_edges = np.arange(len(rankings) + 1) - 0.5
    # Only the lighter half of the colour map is used, so that the numbers stay legible.
    axes.pcolormesh(x_edges, y_edges, places, cmap="Blues_r", vmin=1 - len(estimators), vmax=len(estimators))
    axes.set_ylim(y_edges[-1], y_edges[0])
