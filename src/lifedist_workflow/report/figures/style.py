"""The look of every figure, and how it is saved."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from lifedist_engine.files import replacing
from lifedist_workflow.report.figures.font import font_families

# Okabe and Ito's colours. Markers and dashes repeat the distinction, so colour is never needed.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}

mpl.rcParams.update(
    {
        "font.family": font_families(),
        "font.size": 8,
        "axes.titlesize": 9,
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


def series_style(i: int) -> dict[str, Any]:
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
            figure.savefig(partial, format=kind, dpi=200, **_SAVING.get(kind, {}))
