"""Grids of panels placed in inches. Matplotlib's own layout would draw each figure twice."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from lifedist_workflow.report.figures.style import COLOURS

GUIDE: dict[str, Any] = {"color": COLOURS[-1], "linewidth": 0.6, "zorder": 0}
_CHARACTER_WIDTH = 0.068
_LONGEST_LABEL = 70


def text_width(labels: Iterable[str]) -> float:
    return _CHARACTER_WIDTH * min(max(map(len, labels), default=0), _LONGEST_LABEL)


def short(label: str, most: int = _LONGEST_LABEL) -> str:
    return label if len(label) <= most else label[: most - 1] + "…"


class Panels:
    """Panels of equal size, made when they are asked for. `gaps` and the margins hold their labels."""

    def __init__(
        self,
        shape: tuple[int, int],
        size: tuple[float, float] = (1.8, 1.4),
        gaps: tuple[float, float] = (0.62, 0.68),
        left: float = 0.66,
        right: float = 0.15,
        top: float = 0.28,
    ) -> None:
        self.size, self.gaps, self.left, self.top = size, gaps, left, top
        self.width = left + shape[1] * (size[0] + gaps[0]) - gaps[0] + right
        self.height = top + shape[0] * (size[1] + gaps[1]) - gaps[1] + 0.48
        self.right = self.width - right
        self.figure = Figure(figsize=(self.width, self.height))

    def _top_of(self, row: int) -> float:
        return self.height - self.top - row * (self.size[1] + self.gaps[1])

    def add(self, row: int, column: int, title: str = "", x: str = "", y: str = "") -> Axes:
        width, height = self.size
        left, bottom = self.left + column * (width + self.gaps[0]), self._top_of(row) - height
        axes = self.figure.add_axes(
            (left / self.width, bottom / self.height, width / self.width, height / self.height)
        )
        if title:
            axes.set_title(short(title, int((width + self.gaps[0]) / 0.075)), y=1.0)
        axes.set(xlabel=x, ylabel=y)
        axes.xaxis.set_label_coords(0.5, -0.26 / height)
        axes.yaxis.set_label_coords(-0.47 / width, 0.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_plain))
        return axes

    def legend(self, entries: Sequence[tuple[str, dict[str, Any]]], row: int = 0) -> None:
        """In the right margin, beside a row."""
        corner = ((self.right + 0.05) / self.width, (self._top_of(row) + 0.1) / self.height)
        self._legend(entries, loc="upper left", bbox_to_anchor=corner)

    def legend_above(self, entries: Sequence[tuple[str, dict[str, Any]]], columns: int) -> None:
        self._legend(entries, loc="upper center", ncols=columns, borderaxespad=0.2)

    def _legend(self, entries: Sequence[tuple[str, dict[str, Any]]], **placement: Any) -> None:
        handles = [Line2D([], [], **style) for _, style in entries]
        self.figure.legend(handles, [short(label) for label, _ in entries], labelspacing=0.35, **placement)

    def heading(self, row: int, text: str) -> None:
        """Above the titles of a row."""
        place = (0.1 / self.width, (self._top_of(row) + 0.32) / self.height)
        self.figure.text(*place, short(text, int(self.width / 0.085)), fontsize=10)

    def remark(self, text: str) -> None:
        self.figure.text(0.005, 0.02 / self.height, text, fontsize=6, va="bottom")


def _plain(value: float, position: int = 0) -> str:
    return f"{value + 0.0:.5g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def log_scale(axes: Axes, which: str, values: ArrayLike, ticks: Sequence[float] = ()) -> None:
    """A logarithmic axis around the positive `values`, with a few plainly written ticks."""
    shown = np.asarray(values, dtype=float)
    shown = shown[(shown > 1e-150) & (shown < 1e150)]
    low, high = (shown.min(), shown.max()) if len(shown) else (1.0, 1.0)
    margin = max((high / low) ** 0.06, 1.1)
    low, high = low / margin, high * margin
    getattr(axes, f"set_{which}scale")("log")
    getattr(axes, f"set_{which}lim")(low, high)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(FixedLocator(ticks or _log_ticks(low, high, 4 if which == "x" else 5)))
    axis.set_major_formatter(FuncFormatter(_plain))
    axis.set_minor_locator(NullLocator())


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    if high / low < 4:
        return [
            tick for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= tick <= high
        ]
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for mantissas in ((1, 2, 5), (1, 3), (1,)):
        ticks = [tick for power in powers for m in mantissas if low <= (tick := m * 10.0**power) <= high]
        if len(ticks) <= most:
            break
    return ticks[:: math.ceil(len(ticks) / most)]


def segments(axes: Axes, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, **style: Any) -> None:
    """Many segments as one broken line, which is drawn far faster than a collection."""
    x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
    axes.plot(
        np.column_stack([x0, x1, gap]).ravel(),
        np.column_stack([y0, y1, gap]).ravel(),
        solid_capstyle="butt",
        **style,
    )


def say_empty(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center")
