"""A small cut of Matplotlib's font. Embedding the whole one takes half the time of saving a figure."""

import matplotlib as mpl
from matplotlib import font_manager

from lifedist_engine.files import cache_folder, replacing

_WHOLE, _CUT = "DejaVu Sans", "lifedist Sans"
# ASCII, small Greek letters, subscript digits, the minus sign and the ellipsis.
_CHARACTERS = [*range(0x20, 0x7F), *range(0x3B1, 0x3CA), *range(0x2080, 0x208A), 0x2212, 0x2026]
_FAMILY_NAMES, _POSTSCRIPT_NAME = (1, 4, 16), 6


def font_families() -> list[str]:
    """The cut, and then the whole font for any other character."""
    if (folder := cache_folder(f"font-{mpl.__version__}-{len(_CHARACTERS)}")) is None:
        return [_WHOLE]
    path = folder / "cut.ttf"
    try:
        if not path.exists():
            with replacing(path) as partial:
                _cut(str(partial))
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):
        return [_WHOLE]
    return [_CUT, _WHOLE]


def _cut(path: str) -> None:
    from fontTools import subset, ttLib

    with ttLib.TTFont(font_manager.findfont(_WHOLE), recalcTimestamp=False) as font:
        options = subset.Options(legacy_kern=True, name_IDs=["*"])
        options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=_CHARACTERS)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in (*_FAMILY_NAMES, _POSTSCRIPT_NAME):
                record.string = _CUT if record.nameID in _FAMILY_NAMES else _CUT.replace(" ", "")
        font.save(path)
