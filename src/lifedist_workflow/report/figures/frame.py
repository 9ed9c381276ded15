"""A panel's axis lines, ticks and labels, drawn by one artist.

Matplotlib makes five artists of every tick, and lays each label out twice before it draws it. That takes a
third of the time of a figure. `Frame` takes the ticks from the same locators and formatters, and hands them
straight to the renderer.
"""

from functools import lru_cache

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import IdentityTransform

# In points: a tick's length, the distance of its label from the axis, and the height of a digit.
_TICK = 3.5
_LABEL_DISTANCE = 6.5
_DIGIT = 5.8


class Frame(Artist):
    """It stands in for the axis of `axes`. Set ticks with a locator; `set_xticks` would be slow again."""

    zorder = 2.5

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._panel = axes
        axes.set_axis_off()

    def draw(self, renderer: RendererBase) -> None:
        axes = self._panel
        point = axes.figure.dpi / 72
        left, bottom, right, top = axes.bbox.extents
        strokes = {"bottom": [(left, bottom), (right, bottom)], "left": [(left, bottom), (left, top)]}
        labels = []
        for share, text in _ticks(axes.xaxis):
            x = left + share * (right - left)
            strokes["bottom"] += [(x, bottom), (x, bottom - _TICK * point)]
            labels.append((x - _width(text) / 2 * point, bottom - (_LABEL_DISTANCE + _DIGIT) * point, text))
        for share, text in _ticks(axes.yaxis):
            y = bottom + share * (top - bottom)
            strokes["left"] += [(left, y), (left - _TICK * point, y)]
            labels.append((left - (_LABEL_DISTANCE + _width(text)) * point, y - _DIGIT / 2 * point, text))

        pen = renderer.new_gc()
        pen.set_foreground("black")
        pen.set_linewidth(rcParams["axes.linewidth"])
        pen.set_capstyle("projecting")
        for side, ends in strokes.items():
            if axes.spines[side].get_visible():
                codes = [Path.MOVETO, Path.LINETO] * (len(ends) // 2)
                renderer.draw_path(pen, Path(ends, codes), IdentityTransform())
        font = FontProperties()
        _, height = renderer.get_canvas_width_height()
        for x, y, text in labels:
            if text:
                renderer.draw_text(pen, x, height - y if renderer.flipy() else y, text, font, 0)
        pen.restore()
        axes.xaxis.label.draw(renderer)
        axes.yaxis.label.draw(renderer)


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    """The ticks within the limits: how far along the axis each lies, from 0 to 1, and its label."""
    values = list(axis.get_majorticklocs())
    texts = axis.get_major_formatter().format_ticks(values)
    start, end, *places = axis.get_transform().transform([*axis.get_view_interval(), *values]).ravel()
    shares = [(place - start) / (end - start) for place in places]
    return [(share, text) for share, text in zip(shares, texts, strict=True) if -1e-9 < share < 1 + 1e-9]


def _width(text: str) -> float:
    """In points."""
    return rcParams["font.size"] * text_size(text)[0]


@lru_cache(maxsize=4096)
def text_size(text: str) -> tuple[float, float, float]:
    """The width, the height and the descent, in units of the font's size."""
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=1), ismath=False)
