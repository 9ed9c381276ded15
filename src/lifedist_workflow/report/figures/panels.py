"""Grids of panels placed in inches. Matplotlib's own layout would draw each figure twice."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from lifedist_workflow.report.figures.frame import Frame
from lifedist_workflow.report.figures.style import GREY, Style

# The style of a reference line, such as a diagonal.
GUIDE: Style = {"color": GREY, "linewidth": 0.6, "zorder": 0}
_CHARACTER_WIDTH = 0.068  # inches
_LONGEST_LABEL = 160  # characters, which hold the values of a law of ten parameters


def text_width(labels: Iterable[str]) -> float:
    """About how many inches the longest label takes."""
    return _CHARACTER_WIDTH * min(max(map(len, labels), default=0), _LONGEST_LABEL)


def short(label: str, most: int = _LONGEST_LABEL) -> str:
    return label if len(label) <= most else label[: most - 1] + "…"


class Panels:
    """A figure of equal panels, each of which is made by `add`.

    `shape` counts the rows and the columns. `size` is a panel's width and height, and `gaps` are the spaces
    between columns and between rows. The gaps and the three margins must hold the labels.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        size: tuple[float, float] = (1.8, 1.4),
        gaps: tuple[float, float] = (0.62, 0.68),
        left: float = 0.66,
        right: float = 0.15,
        top: float = 0.28,
    ) -> None:
        rows, columns = shape
        self.size = size
        self.gaps = gaps
        self.left = left
        self.top = top
        self.width = left + columns * (size[0] + gaps[0]) - gaps[0] + right
        self.height = top + rows * (size[1] + gaps[1]) - gaps[1] + 0.48
        self.right = self.width - right
        self.figure = Figure(figsize=(self.width, self.height))

    def _top_of(self, row: int) -> float:
        return self.height - self.top - row * (self.size[1] + self.gaps[1])

    def add(self, row: int, column: int, title: str = "", x: str = "", y: str = "") -> Axes:
        width, height = self.size
        left = self.left + column * (width + self.gaps[0])
        bottom = self._top_of(row) - height
        axes = self.figure.add_axes(
            (left / self.width, bottom / self.height, width / self.width, height / self.height)
        )
        axes.add_artist(Frame(axes))
        if title:
            axes.set_title(short(title, int((width + self.gaps[0]) / 0.075)))
        axes.set(xlabel=x, ylabel=y)
        axes.xaxis.set_label_coords(0.5, -0.26 / height)
        axes.yaxis.set_label_coords(-0.47 / width, 0.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(tick_label))
        return axes

    def legend(self, entries: Sequence[tuple[str, Style]], row: int = 0) -> None:
        """Put a legend in the right margin, beside a row."""
        corner = ((self.right + 0.05) / self.width, (self._top_of(row) + 0.1) / self.height)
        self._legend(entries, loc="upper left", bbox_to_anchor=corner)

    def legend_above(self, entries: Sequence[tuple[str, Style]], columns: int) -> None:
        self._legend(entries, loc="upper center", ncols=columns, borderaxespad=0.2)

    def _legend(self, entries: Sequence[tuple[str, Style]], **placement: Any) -> None:
        handles = [Line2D([], [], **style) for _, style in entries]
        self.figure.legend(handles, [short(label) for label, _ in entries], labelspacing=0.35, **placement)

    def heading(self, row: int, text: str) -> None:
        """Write a heading above the titles of a row."""
        place = (0.1 / self.width, (self._top_of(row) + 0.32) / self.height)
        self.figure.text(*place, short(text, int(self.width / 0.085)), fontsize=10)

    def row_title(self, row: int, text: str) -> None:
        place = (self.left / self.width, (self._top_of(row) + 0.12) / self.height)
        self.figure.text(*place, short(text), fontsize=9)

    def remark(self, text: str) -> None:
        """Write a line of small print at the foot of the figure."""
        self.figure.text(0.005, 0.02 / self.height, text, fontsize=6, va="bottom")


def tick_label(value: float, position: int = 0) -> str:
    return f"{value + 0.0:.5g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def set_ticks(axis: Axis, places: Iterable[float], labels: Sequence[str]) -> None:
    axis.set_major_locator(FixedLocator(list(places)))
    axis.set_major_formatter(FixedFormatter(labels))


def log_scale(axes: Axes, which: str, values: ArrayLike, ticks: Sequence[float] = ()) -> None:
    """A logarithmic axis around the positive `values`, with a few plainly written ticks."""
    shown = np.asarray(values, dtype=float)
    shown = shown[(shown > 1e-150) & (shown < 1e150)]
    low, high = (shown.min(), shown.max()) if len(shown) else (1.0, 1.0)
    margin = max((high / low) ** 0.06, 1.1)
    low /= margin
    high *= margin
    getattr(axes, f"set_{which}scale")("log")
    getattr(axes, f"set_{which}lim")(low, high)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(FixedLocator(ticks or _log_ticks(low, high, 4 if which == "x" else 5)))
    axis.set_major_formatter(FuncFormatter(tick_label))


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    if high / low < 4:
        linear = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [tick for tick in linear if low <= tick <= high]
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for mantissas in ((1, 2, 5), (1, 3), (1,)):
        candidates = [mantissa * 10.0**power for power in powers for mantissa in mantissas]
        ticks = [tick for tick in candidates if low <= tick <= high]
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
