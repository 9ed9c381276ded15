"""The look of every figure, and how it is saved."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure

from lifedist_engine.files import cache_folder, replacing
from lifedist_workflow.report.figures.png import save_png

# Keyword arguments for Matplotlib's `plot`.
Style = dict[str, Any]

# Okabe and Ito's colours. Markers and dashes repeat the distinction, so colour is never needed.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
BLUE, VERMILION, _, _, _, SKY_BLUE, BLACK, GREY = COLOURS
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")
_DOTS_PER_INCH = 200

_FULL_FONT = "DejaVu Sans"
_SUBSET_FONT = "lifedist Sans"
# ASCII, small Greek letters, subscript digits, the minus sign and the ellipsis.
_SUBSET = [*range(0x20, 0x7F), *range(0x3B1, 0x3CA), *range(0x2080, 0x208A), 0x2212, 0x2026]
# The records of a TrueType font's name table that hold its name.
_FAMILY_NAME_IDS = (1, 4, 16)
_POSTSCRIPT_NAME_ID = 6


def _font_families() -> list[str]:
    """A small subset of Matplotlib's font, and then the full font for any other character.

    Embedding the full font would take half the time of saving a figure.
    """
    folder = cache_folder(f"font-{mpl.__version__}-{len(_SUBSET)}")
    if folder is None:
        return [_FULL_FONT]
    path = folder / "unhinted.ttf"
    try:
        if not path.exists():
            with replacing(path) as partial:
                _write_subset_font(str(partial))
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):
        return [_FULL_FONT]
    return [_SUBSET_FONT, _FULL_FONT]


def _write_subset_font(path: str) -> None:
    from fontTools import subset, ttLib

    with ttLib.TTFont(font_manager.findfont(_FULL_FONT), recalcTimestamp=False) as font:
        options = subset.Options(legacy_kern=True, name_IDs=["*"], hinting=False)
        options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_SUBSET)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in _FAMILY_NAME_IDS:
                record.string = _SUBSET_FONT
            elif record.nameID == _POSTSCRIPT_NAME_ID:
                record.string = _SUBSET_FONT.replace(" ", "")
        font.save(path)


mpl.rcParams.update(
    {
        "font.family": _font_families(),
        "font.size": 8,
        "figure.dpi": _DOTS_PER_INCH,
        "axes.titlesize": 9,
        # Without a fixed place, Matplotlib measures every tick to place a title.
        "axes.titley": 1.0,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.6,
        "axes.formatter.limits": (-4, 5),
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.5,
        "legend.frameon": False,
        # Users' names are text, whatever dollar signs they hold.
        "text.parse_math": False,
        # Journals refuse Type 3 fonts.
        "pdf.fonttype": 42,
    }
)


def series_style(i: int) -> Style:
    """The colour, marker and dashes of the i-th line of a panel."""
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": _MARKERS[i % len(_MARKERS)],
        "linestyle": _DASHES[(i + i // len(COLOURS)) % len(_DASHES)],
    }


def save(figure: Figure, paths: Iterable[str | Path]) -> None:
    """Write the figure in the format of each path's suffix; equal figures give equal files."""
    for path in map(Path, paths):
        kind = path.suffix[1:].lower()
        with replacing(path) as partial:
            if kind == "png":
                save_png(figure, partial)
            else:
                figure.savefig(
                    partial, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None
                )
