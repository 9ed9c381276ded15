"""The figure of fitted laws against their samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.diagnostics.nonparametric import survival_curve
from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist_engine.types import Array
from lifedist_workflow.datafiles.lifetimes import Lifetimes
from lifedist_workflow.report.figures import fit_panels
from lifedist_workflow.report.figures.fit_panels import DATA_COLOUR, LawLine, padded_grid
from lifedist_workflow.report.figures.panels import Panels, say_empty, text_width
from lifedist_workflow.report.figures.style import series_style

_MOST_MODELS = 4  # each with a line style of its own
_MOST_PAIRS = 3000
_CONTOUR_SHARES = (0.95, 0.75, 0.5, 0.25)

Entry = tuple[str, Law | None, dict[str, Any]]


@dataclass(frozen=True)
class FittedLaw:
    """A model's law, which is None without an estimate, and the law that a paper prints for it."""

    name: str
    law: Law | None
    aic: float | None = None
    printed: Law | None = None
    partly_printed: bool = False


@dataclass(frozen=True)
class FittedSample:
    """`fits` come best first."""

    sample: Lifetimes
    fits: Sequence[FittedLaw]
    title: str = ""


def fit_figure(rows: Sequence[FittedSample]) -> Figure:
    """For each sample, six plots of its best fits; for pairs, the joint density."""
    paired = rows[0].sample.x.ndim == 2
    entries = [list(_entries(row.fits, with_printed=not paired)) for row in rows]
    right = text_width(label for row in entries for label, _, _ in row) + 0.7
    if paired:
        panels = Panels((len(rows), 1), (3, 3), right=right)
    else:
        panels = Panels((2 * len(rows), 3), (1.9, 1.8), (0.76, 0.68), left=0.74, right=right)
    for i, (row, shown) in enumerate(zip(rows, entries, strict=True)):
        top = i if paired else 2 * i
        laws = [(law, style) for _, law, style in shown if law]
        names = [f"column {name}" if name.isdecimal() else name for name in row.sample.time_columns]
        if paired:
            axes = panels.add(top, 0, "Regions of highest fitted density", *names)
            _draw_joint_density(axes, laws, row.sample.x)
        else:
            is_plain = row.sample.columns.keys().isdisjoint({"upper", "suspensions"})
            _draw_univariate(panels, top, laws, row.sample, names[0] if is_plain else "time")
        of_data = {"color": DATA_COLOUR} | ({"ls": "", "marker": "."} if paired else {})
        legend = [(label, style | {"marker": ""} if paired else style) for label, _, style in shown]
        panels.legend([(row.title or "data", of_data), *legend], top)
    return panels.figure


def _entries(fits: Sequence[FittedLaw], with_printed: bool) -> Iterator[Entry]:
    """A model keeps its colour in its printed fit, which is a broad pale band behind ours."""
    drawn = [fit for fit in fits if fit.law][:_MOST_MODELS]
    printed = [fit for fit in fits if fit.printed and with_printed][:_MOST_MODELS]
    coloured = [fit for fit in fits if fit in drawn or fit in printed]
    for fit in fits:
        style = series_style(coloured.index(fit)) if fit in coloured else {}
        if fit in drawn:
            label = fit.name if fit.aic is None else f"{fit.name} (AIC {fit.aic:.1f})"
            # The best fit lies on top.
            look = {"markersize": 4, "markerfacecolor": "none", "zorder": 3 - drawn.index(fit) / 100}
            yield label, fit.law, style | look
        elif fit.law is None:
            yield f"{fit.name}: no estimate", None, {"ls": ""}
        if fit in printed:
            look = {"linestyle": "-", "linewidth": 2.6, "alpha": 0.4, "markeredgewidth": 0, "zorder": 2}
            label = f"{fit.name} as printed" + (", completed" if fit.partly_printed else "")
            yield label, fit.printed, style | look


def _draw_univariate(
    panels: Panels, top: int, laws: Sequence[tuple[Law, dict[str, Any]]], sample: Lifetimes, name: str
) -> None:
    curve = survival_curve(sample.x, **sample.keywords)
    estimate = (
        " (Turnbull)" if "upper" in sample.keywords else "" if sample.is_complete else " (Kaplan-Meier)"
    )
    surviving = f"share surviving, of those at {curve.origin:.4g}" if curve.origin > 0 else "share surviving"

    def add(row: int, column: int, *labels: str) -> Axes:
        axes = panels.add(top + row, column, *labels)
        axes.locator_params(nbins=6)
        axes.yaxis.set_label_coords(-0.29, 0.5)
        return axes

    survival = add(0, 1, f"Survival{estimate}", name, surviving)
    if not len(curve.time):
        say_empty(survival, "no failure to draw")
        return
    drawn = [LawLine(cast(Univariate, law), curve.origin, style) for law, style in laws]
    fit_panels.draw_survival(survival, drawn, curve, max(sample.x.max(), curve.time[-1]))
    for draw, row, column, *labels in (
        (fit_panels.draw_density, 0, 0, "Density", name, "density"),
        (fit_panels.draw_quantiles, 0, 2, "Q-Q", "fitted quantile", "observed"),
        (fit_panels.draw_weibull_paper, 1, 0, "Weibull probability plot", name, "per cent failed"),
        (
            fit_panels.draw_time_on_test,
            1,
            1,
            "Total time on test",
            "share of the failures",
            "share of the time",
        ),
        (fit_panels.draw_probabilities, 1, 2, "P-P", "fitted probability", "observed"),
    ):
        draw(add(row, column, *labels), drawn, curve)


def _draw_joint_density(axes: Axes, laws: Sequence[tuple[Law, dict[str, Any]]], x: Array) -> None:
    points = x[np.random.default_rng(0).permutation(len(x))[:_MOST_PAIRS]]
    axes.plot(*points.T, ".", color=DATA_COLOUR, markersize=5 if len(points) < 300 else 1.5)
    grid = np.stack(np.meshgrid(*(padded_grid(min(c.min(), 0), 1.2 * c.max()) for c in points.T)), axis=-1)
    for i, (law, style) in enumerate(laws):
        # The density that a share of the law's own draws exceed bounds the region that holds that share.
        levels = np.quantile(law.logpdf(law.rvs(20_000, 0)), 1 - np.array(_CONTOUR_SHARES))
        height = np.maximum(law.logpdf(grid), levels[0] - 10)
        contours = axes.contour(
            grid[..., 0],
            grid[..., 1],
            height,
            levels,
            colors=[style["color"]],
            linestyles=[style["linestyle"]],
        )
        if i > 0:
            continue  # their labels would collide with those of the best fit
        places = [_clearest(np.concatenate(lines), points, grid[-1, -1]) for lines in contours.allsegs]
        names = {level: f"{share:.0%}" for level, share in zip(levels, _CONTOUR_SHARES, strict=True)}
        axes.clabel(contours, fmt=names, manual=[place for clearest in places for place in clearest])


def _clearest(contour: Array, points: Array, corner: Array) -> Array:
    """The place on a contour, if it is in view, that is farthest from the data and from the frame."""
    line, data = contour / corner, points[:300] / corner
    from_data = np.linalg.norm(line[:, None] - data, axis=-1).min(axis=1)
    # Contours crowd along the axes.
    from_frame = np.minimum(line / 3, 1 - line).min(axis=1)
    return contour[np.argsort(np.minimum(from_data, from_frame))[-1:]]
