"""The figure of fitted laws against their samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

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
from lifedist_workflow.report.figures.style import Style, series_style

_MOST_MODELS = 4  # each with a line style of its own
_MOST_PAIRS = 3000
_CONTOUR_SHARES = (0.95, 0.75, 0.5, 0.25)

# A label, the law to draw if there is one, and its style.
LegendEntry = tuple[str, Law | None, Style]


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
    """A sample and the laws that were fitted to it, with the best first."""

    sample: Lifetimes
    fits: Sequence[FittedLaw]
    title: str = ""


def fit_figure(rows: Sequence[FittedSample]) -> Figure:
    """For each sample, six plots of its best fits; for pairs, the joint density."""
    paired = rows[0].sample.x.ndim == 2
    entries = [list(_legend_entries(row.fits, with_printed=not paired)) for row in rows]
    right = text_width(label for row in entries for label, _, _ in row) + 0.7
    if paired:
        panels = Panels((len(rows), 1), (3, 3), right=right)
    else:
        panels = Panels((2 * len(rows), 3), (1.9, 1.8), (0.76, 0.68), left=0.74, right=right)
    for i, (row, shown) in enumerate(zip(rows, entries, strict=True)):
        top = i if paired else 2 * i
        laws = [(law, style) for _, law, style in shown if law]
        names = [f"column {name}" if name.isdecimal() else name for name in row.sample.time_columns]
        data_style: Style = {"color": DATA_COLOUR}
        if paired:
            axes = panels.add(top, 0, "Regions of highest fitted density", *names)
            _draw_joint_density(axes, laws, row.sample.x)
            data_style |= {"ls": "", "marker": "."}
            legend = [(label, style | {"marker": ""}) for label, _, style in shown]
        else:
            one_time_column = row.sample.columns.keys().isdisjoint({"upper", "suspensions"})
            _draw_univariate(panels, top, laws, row.sample, names[0] if one_time_column else "time")
            legend = [(label, style) for label, _, style in shown]
        panels.legend([(row.title or "data", data_style), *legend], top)
    return panels.figure


def _legend_entries(fits: Sequence[FittedLaw], with_printed: bool) -> Iterator[LegendEntry]:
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
    panels: Panels, top: int, laws: Sequence[tuple[Law, Style]], sample: Lifetimes, name: str
) -> None:
    curve = survival_curve(sample.x, **sample.keywords)
    if "upper" in sample.keywords:
        survival_title = "Survival (Turnbull)"
    elif sample.is_complete:
        survival_title = "Survival"
    else:
        survival_title = "Survival (Kaplan-Meier)"
    surviving = f"share surviving, of those at {curve.origin:.4g}" if curve.origin > 0 else "share surviving"

    def add(row: int, column: int, *labels: str) -> Axes:
        axes = panels.add(top + row, column, *labels)
        axes.locator_params(nbins=6)
        axes.yaxis.set_label_coords(-0.29, 0.5)
        return axes

    survival = add(0, 1, survival_title, name, surviving)
    if not len(curve.time):
        say_empty(survival, "no failure to draw")
        return
    drawn = [LawLine(cast(Univariate, law), curve.origin, style) for law, style in laws]
    fit_panels.draw_survival(survival, drawn, curve, max(sample.x.max(), curve.time[-1]))
    fit_panels.draw_density(add(0, 0, "Density", name, "density"), drawn, curve)
    fit_panels.draw_quantiles(add(0, 2, "Q-Q", "fitted quantile", "observed"), drawn, curve)
    fit_panels.draw_weibull_paper(
        add(1, 0, "Weibull probability plot", name, "per cent failed"), drawn, curve
    )
    time_on_test = add(1, 1, "Total time on test", "share of the failures", "share of the time")
    fit_panels.draw_time_on_test(time_on_test, drawn, curve)
    fit_panels.draw_probabilities(add(1, 2, "P-P", "fitted probability", "observed"), drawn, curve)


def _draw_joint_density(axes: Axes, laws: Sequence[tuple[Law, Style]], x: Array) -> None:
    points = x[np.random.default_rng(0).permutation(len(x))[:_MOST_PAIRS]]
    axes.plot(*points.T, ".", color=DATA_COLOUR, markersize=5 if len(points) < 300 else 1.5)
    grid = np.stack(np.meshgrid(*(padded_grid(min(c.min(), 0), 1.2 * c.max()) for c in points.T)), axis=-1)
    for i, (law, style) in enumerate(laws):
        # The region that holds a share of the law ends at the density that this share of its draws exceed.
        levels = np.quantile(law.logpdf(law.rvs(20_000, 0)), 1 - np.array(_CONTOUR_SHARES))
        log_density = np.maximum(law.logpdf(grid), levels[0] - 10)
        contours = axes.contour(
            grid[..., 0],
            grid[..., 1],
            log_density,
            levels,
            colors=[style["color"]],
            linestyles=[style["linestyle"]],
        )
        if i > 0:
            continue  # their labels would collide with those of the best fit
        places = [_label_place(np.concatenate(lines), points, grid[-1, -1]) for lines in contours.allsegs]
        names = {level: f"{share:.0%}" for level, share in zip(levels, _CONTOUR_SHARES, strict=True)}
        axes.clabel(contours, fmt=names, manual=list(np.concatenate(places)))


def _label_place(contour: Array, points: Array, corner: Array) -> Array:
    """The contour's point that is farthest from the data and the frame, as an array of one row or none."""
    line = contour / corner
    data = points[:300] / corner
    from_data = np.linalg.norm(line[:, None] - data, axis=-1).min(axis=1)
    # Contours crowd along the axes.
    from_frame = np.minimum(line / 3, 1 - line).min(axis=1)
    return contour[np.argsort(np.minimum(from_data, from_frame))[-1:]]
