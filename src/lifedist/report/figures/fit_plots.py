"""Fitted laws against their sample. Fits come best first; those without an estimate are never drawn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifedist.datafiles.lifetimes import Lifetimes
from lifedist.distributions.univariate import Univariate
from lifedist.estimators.fitting import Fit
from lifedist.estimators.goodness import KaplanMeier, kaplan_meier
from lifedist.estimators.ranking import has_estimate
from lifedist.numerics.arrays import Array
from lifedist.report.figures.panels import Panels, text_width
from lifedist.report.figures.style import series_style

_MOST_MODELS = 4  # each with a line style of its own
_MOST_STEPS = 1000
_MOST_QUANTILES = 150
_MOST_PAIRS = 3000
_DATA_COLOUR, _BAR_COLOUR = "0.25", "0.87"
_CONTOUR_SHARES = (0.95, 0.75, 0.5, 0.25)


@dataclass(frozen=True)
class FittedSample:
    """`fits` are by the names to show, best first."""

    sample: Lifetimes
    fits: Mapping[str, Fit]
    title: str = ""


def fit_figure(rows: Sequence[FittedSample]) -> Figure:
    """For each sample, density, survival and Q-Q plots of its best fits; for pairs, the joint density."""
    paired = rows[0].sample.x.ndim == 2
    right = text_width([*(name for row in rows for name in row.fits), "no estimate"]) + 1.5
    panels = Panels((len(rows), 1 if paired else 3), (3, 3) if paired else (1.9, 1.8), right=right)
    for i, row in enumerate(rows):
        sample = row.sample
        drawn = dict([item for item in row.fits.items() if has_estimate(item[1])][:_MOST_MODELS])
        fits = list(drawn.values())
        names = [f"column {name}" if name.isdecimal() else name for name in sample.columns]
        if paired:
            _draw_joint_density(panels.add(i, 0, "Regions of highest fitted density", *names), fits, sample.x)
        else:
            curve = kaplan_meier(sample.x, sample.event, sample.removed)
            survival = "Survival (Kaplan-Meier)" if sample.censored else "Survival"
            _draw_density(panels.add(i, 0, "Density", names[0], "density"), fits, curve)
            _draw_survival(
                panels.add(i, 1, survival, names[0], "share surviving"), fits, curve, sample.x.max()
            )
            _draw_quantiles(panels.add(i, 2, "Q-Q", "fitted quantile", "observed"), fits, curve)
        entries = [
            (row.title or "data", {"color": _DATA_COLOUR} | ({"ls": "", "marker": "."} if paired else {}))
        ]
        entries += [
            (f"{name} (AIC {fit.aic:.1f})", _style(k, not paired))
            for k, (name, fit) in enumerate(drawn.items())
        ]
        entries += [
            (f"{name}: no estimate", {"ls": ""}) for name, fit in row.fits.items() if not has_estimate(fit)
        ]
        panels.legend(entries, i)
    return panels.figure


def _draw_density(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier) -> None:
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
    axes.set(xlim=(grid[0], grid[-1]), ylim=(0, 1.05 * top))


def _draw_survival(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier, last: float) -> None:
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
    axes.set(xlim=(grid[0], grid[-1]))


def _draw_quantiles(axes: Axes, fits: Sequence[Fit], curve: KaplanMeier) -> None:
    """Each failure is placed at the middle of its step, which is (i - 1/2)/n in a complete sample."""
    keep = _thinned(len(curve.time), _MOST_QUANTILES)
    middle = (curve.survival + np.r_[1, curve.survival[:-1]]) / 2
    ends = curve.time[[0, -1]]
    axes.plot(ends, ends, color=_DATA_COLOUR, linewidth=0.8, zorder=1)
    for i, law in _laws(fits):
        (line,) = axes.plot(law.isf(middle[keep]), curve.time[keep], **_style(i, markers=True))
        line.set_linestyle("")


def _draw_joint_density(axes: Axes, fits: Sequence[Fit], x: Array) -> None:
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
        # Contours crowd near the origin, so each is labelled where it crosses the diagonal further out.
        diagonal = np.diagonal(grid).T
        places = [diagonal[inside][-1] for level in levels if (inside := np.diagonal(height) >= level).any()]
        names = {level: f"{share:.0%}" for level, share in zip(levels, _CONTOUR_SHARES, strict=True)}
        axes.clabel(contours, fmt=names, manual=places)


def _laws(fits: Sequence[Fit]) -> Iterator[tuple[int, Univariate]]:
    return enumerate(cast(Univariate, fit.law) for fit in fits)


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
