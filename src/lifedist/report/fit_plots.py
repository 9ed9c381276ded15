"""Fitted laws against their sample. Fits come best first; those without an estimate are never drawn."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lifedist.distributions.law import Array
from lifedist.distributions.univariate import Univariate
from lifedist.estimators.fitting import Fit
from lifedist.estimators.goodness import KaplanMeier, kaplan_meier
from lifedist.report.style import new_figure, series_style
from lifedist.study.ranking import has_estimate

_MOST_MODELS = 4  # each with a line style of its own
_MOST_STEPS = 1000
_MOST_QUANTILES = 150
_MOST_PAIRS = 3000
_DATA_COLOUR, _BAR_COLOUR = "0.25", "0.87"
_CONTOUR_SHARES = (0.95, 0.75, 0.5, 0.25)


def fit_figure(
    fits: Sequence[Fit],
    x: Array,
    event: Array | None = None,
    removed: Array | None = None,
    columns: Sequence[str] = (),
) -> Figure:
    """Density, survival and Q-Q plots of the best few fits; for pairs, contours of the joint density."""
    drawn = [fit for fit in fits if has_estimate(fit)][:_MOST_MODELS]
    names = [name if not name.isdecimal() else f"column {name}" for name in columns] or ["x", "y"]
    if x.ndim == 2:
        figure = new_figure(5.5, 5.5)
        draw_joint_density(figure.subplots(), drawn, x, names)
    else:
        figure = new_figure(11, 4.1)
        density, survival, quantiles = figure.subplots(1, 3)
        curve = kaplan_meier(x, event, removed)
        censored = (event is not None and not event.all()) or (removed is not None and removed.any())
        draw_density(density, drawn, curve, names[0])
        draw_survival(survival, drawn, curve, x.max(), names[0])
        draw_quantiles(quantiles, drawn, curve)
        survival.set_title("Survival (Kaplan-Meier)" if censored else "Survival")

    handles = [Line2D([], [], **_style(i, markers=x.ndim == 1)) for i in range(len(drawn))]
    labels = [f"{fit.distribution} (AIC {fit.aic:.1f})" for fit in drawn]
    missing = ", ".join(fit.distribution for fit in fits if not has_estimate(fit))
    title = f"No estimate, so not drawn: {missing}" if missing else None
    handles.insert(
        0, Line2D([], [], color=_DATA_COLOUR, **({"lw": 1} if x.ndim == 1 else {"ls": "", "marker": "."}))
    )
    legend = figure.legend(handles, ["data", *labels], loc="outside lower center", ncols=6, title=title)
    for text in (*legend.get_texts(), legend.get_title()):
        text.set_parse_math(False)
    return figure


def draw_density(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier, label: str) -> None:
    """The bars hold the Kaplan-Meier masses, so that they are comparable with a density under censoring."""
    # A few far values of a large sample would squeeze all the rest into one bar.
    shown = max(np.count_nonzero(curve.survival >= 0.002) + 1, 2)
    time, mass = curve.time[:shown], -np.diff(curve.survival, prepend=1.0)[:shown]
    span = (time[0], time[-1]) if len(time) > 1 else (time[0] * 0.9, time[0] * 1.1) if time[0] > 0 else None
    masses, edges = np.histogram(time, min(round(2 * len(time) ** (1 / 3)) + 1, 60), span, weights=mass)
    heights = masses / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=_BAR_COLOUR)
    axes.stairs(heights, edges, color=_DATA_COLOUR, linewidth=0.6)
    grid, top = _grid(edges[0], edges[-1]), heights.max()
    for i, law in _laws(fits):
        density = law.pdf(grid)
        axes.plot(grid, density, **_style(i))
        # A density may be infinite at the edge of its support, which must not set the scale.
        top = max(top, min(density[np.isfinite(density)].max(initial=0), 1.6 * heights.max()))
    axes.set(title="Density", ylabel="density", xlim=(grid[0], grid[-1]), ylim=(0, 1.05 * top))
    axes.set_xlabel(label, parse_math=False)


def draw_survival(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier, last: float, label: str) -> None:
    """`last` is the largest time, censored or not."""
    grid = _grid(curve.time[0], last)
    keep = _thinned(len(curve.time), _MOST_STEPS)
    time, survival = (
        np.r_[grid[0], curve.time[keep], last],
        np.r_[1, curve.survival[keep], curve.survival[-1]],
    )
    axes.step(time, survival, where="post", color=_DATA_COLOUR, linewidth=1)
    for i, law in _laws(fits):
        axes.plot(grid, law.sf(grid), **_style(i))
    axes.set(title="Survival", ylabel="share surviving", xlim=(grid[0], grid[-1]))
    axes.set_xlabel(label, parse_math=False)


def draw_quantiles(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier) -> None:
    """Each failure is placed at the middle of its step, which is (i - 1/2)/n in a complete sample."""
    keep = _thinned(len(curve.time), _MOST_QUANTILES)
    middle = (curve.survival + np.r_[1, curve.survival[:-1]]) / 2
    ends = curve.time[[0, -1]]
    axes.plot(ends, ends, color=_DATA_COLOUR, linewidth=0.8, zorder=1)
    for i, law in _laws(fits):
        (line,) = axes.plot(law.isf(middle[keep]), curve.time[keep], **_style(i, markers=True))
        line.set_linestyle("")
    axes.set(title="Q-Q", xlabel="fitted quantile", ylabel="observed")


def draw_joint_density(axes: Axes, fits: Sequence[Fit], x: Array, labels: Sequence[str]) -> None:
    points = x[np.random.default_rng(0).permutation(len(x))[:_MOST_PAIRS]]
    axes.plot(*points.T, ".", color=_DATA_COLOUR, markersize=5 if len(points) < 300 else 1.5)
    grid = np.stack(np.meshgrid(*(_grid(min(c.min(), 0), 1.2 * c.max()) for c in points.T)), axis=-1)
    for i, fit in enumerate(fits):
        # The density that a share of the law's own draws exceed bounds the region that holds that share.
        levels = np.quantile(fit.law.logpdf(fit.law.rvs(20_000, 0)), 1 - np.array(_CONTOUR_SHARES))
        style, height = _style(i), np.maximum(fit.law.logpdf(grid), levels[0] - 10)
        contours = axes.contour(
            grid[..., 0],
            grid[..., 1],
            height,
            levels,
            colors=[style["color"]],
            linestyles=[style["linestyle"]],
        )
        axes.clabel(
            contours, fmt={level: f"{p:.0%}" for level, p in zip(levels, _CONTOUR_SHARES, strict=True)}
        )
    axes.set_title("Regions of highest fitted density")
    axes.set_xlabel(labels[0], parse_math=False)
    axes.set_ylabel(labels[1], parse_math=False)


def _laws(fits: Sequence[Fit]) -> Iterator[tuple[int, Univariate]]:
    return enumerate(cast(Univariate, fit.law) for fit in fits if has_estimate(fit))


def _style(i: int, markers: bool = False) -> dict[str, Any]:
    """The best fit lies on top."""
    marker = {"markersize": 4, "markerfacecolor": "none"} if markers else {"marker": ""}
    return {**series_style(i), **marker, "zorder": 3 - i / 100}


def _grid(low: float, high: float) -> Array:
    """A little beyond the data, but not across zero."""
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    return np.linspace(max(low - margin, 0) if low >= 0 else low - margin, high + margin, 300)


def _thinned(count: int, most: int) -> np.ndarray:
    """About `most` positions: evenly spread, and closer together in the tails, where the points lie apart."""
    if count <= most:
        return np.arange(count)
    tail = np.geomspace(1, count / 2, most // 4).astype(int) - 1
    return np.unique(np.r_[tail, np.linspace(0, count - 1, most // 2).astype(int), count - 1 - tail])
