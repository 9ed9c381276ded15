"""Figures of a law's own functions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lifedist_engine.types import Array
from lifedist_workflow.config.grid import Curves
from lifedist_workflow.report.figures.panels import Panels, text_width
from lifedist_workflow.report.figures.style import Style, save, series_style
from lifedist_workflow.report.labels import point_label

_NAMES = {"pdf": "density", "cdf": "distribution function", "sf": "survival function", "hazard": "hazard"}


def draw_curves(curves: Curves, paths: Sequence[str]) -> None:
    laws = curves.laws()
    save(_lines(curves, laws) if laws[0].dimension == 1 else _joint_densities(curves, laws), paths)


def _lines(curves: Curves, laws: Sequence[Any]) -> Figure:
    labels = [point_label(law.params) for law in laws]
    styles: list[Style] = [series_style(k) | {"marker": ""} for k in range(len(laws))]
    panels = Panels((1, len(curves.functions)), (2.2, 1.9), right=text_width(labels) + 0.65)
    first = min(_lowest_time(law) for law in laws)
    x = np.linspace(first, curves.up_to, 400)
    for column, function in enumerate(curves.functions):
        axes = panels.add(0, column, x="x", y=_NAMES[function])
        values = np.array([getattr(law, function)(x) for law in laws])
        for y, style in zip(values, styles, strict=True):
            axes.plot(x, y, **style)
        axes.set(xlim=(x[0], x[-1]), ylim=(0, _axis_top(values, function)))
    panels.legend(list(zip(labels, styles, strict=True)))
    return panels.figure


def _lowest_time(law: Any) -> float:
    low, _ = law.support()
    return float(low if np.isfinite(low) else law.ppf(0.001))


def _axis_top(values: Array, function: str) -> float:
    """The axis may cut off a curve that rises steeply at one end, which would flatten the others."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 1
    typical = np.quantile(finite, 0.97 if function == "pdf" else 0.85)
    return 1.05 * min(finite.max(), 1.5 * typical) or 1


def _joint_densities(curves: Curves, laws: Sequence[Any]) -> Figure:
    """A panel for each law. One colour bar gives the levels, as labels on close contours would collide."""
    columns = min(len(laws), 3)
    panels = Panels((math.ceil(len(laws) / columns), columns), (1.9, 1.9), right=0.85)
    x = np.linspace(0, curves.up_to, 80)
    densities = np.array([law.pdf(np.stack(np.meshgrid(x, x), axis=-1)) for law in laws])
    peak = densities[np.isfinite(densities)].max(initial=0) or 1
    levels = MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(0, peak)
    colours = ["white", *colormaps["YlGnBu"](np.linspace(0.12, 1, len(levels) - 2))]
    for k, (law, density) in enumerate(zip(laws, densities, strict=True)):
        axes = panels.add(*divmod(k, columns), point_label(law.params), "x", "y")
        bands = axes.contourf(x, x, density, levels, colors=colours)
        axes.contour(x, x, density, levels[1:], colors="0.3", linewidths=0.3)
        if k == columns - 1:
            panels.figure.colorbar(bands, axes.inset_axes((1.07, 0, 0.06, 1)), label="density", format="%g")
    return panels.figure
