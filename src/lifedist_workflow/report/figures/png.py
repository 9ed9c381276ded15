"""Saving a figure as a PNG file, faster than `savefig` does.

Matplotlib renders each letter anew wherever it occurs, although the same few labels fill all the figures.
Here a label's outline is found once. A palette of 256 colours then makes the file a third as large.
"""

from functools import lru_cache
from pathlib import Path

from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from PIL import Image

from lifedist_workflow.report.figures.frame import text_size


class _Renderer(RendererAgg):
    """It takes all text to be plain and in the default font, at any size."""

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: bool | str = False,
        mtext: Text | None = None,
    ) -> None:
        if not s.strip():
            return
        scale = self.points_to_pixels(prop.get_size_in_points())
        place = Affine2D().scale(scale).rotate_deg(angle).translate(x, self.height - y)
        gc.set_linewidth(0)
        gc.set_snap(False)
        self.draw_path(gc, _outline(s), place, gc.get_rgb())

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: bool | str
    ) -> tuple[float, float, float]:
        scale = self.points_to_pixels(prop.get_size_in_points())
        width, height, descent = text_size(s)
        return scale * width, scale * height, scale * descent


@lru_cache(maxsize=4096)
def _outline(text: str) -> TextPath:
    return TextPath((0, 0), text, size=1)


def save_png(figure: Figure, path: Path) -> None:
    width, height = map(int, figure.bbox.size)
    renderer = _Renderer(width, height, figure.dpi)
    figure.draw(renderer)
    image = Image.frombytes("RGB", (width, height), renderer.buffer_rgba(), "raw", "RGBX")
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    # A colour of the palette is the mean of its neighbours, which would leave the background a little grey.
    image.putpalette([255 if level > 250 else level for level in image.getpalette() or []])
    image.save(path, "png", compress_level=3, dpi=(figure.dpi, figure.dpi))
