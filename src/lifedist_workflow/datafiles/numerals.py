"""Numbers written with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

from lifedist_workflow.datafiles.text import ascii_digits

_SPACES = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{ARABIC THOUSANDS SEPARATOR}"
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
# Between Persian digits a slash is the usual decimal mark.
_PERSIAN_SLASH = re.compile("(?<=[۰-۹])/(?=[۰-۹])")


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUPING[mark]}]\d{{3}})+"
    # "12." is a number, but "12," is an item of a list.
    fraction = r"\.\d*+" if mark == "." else r",\d++"
    return re.compile(rf"[+-]?(?:(?:\d++|{grouped})(?:{fraction})?|[{mark}]\d++)(?:[eE][+-]?\d{{1,4}})?")


NUMBER = {mark: _pattern(mark) for mark in ".,"}


def in_ascii(cells: Sequence[str]) -> Sequence[str]:
    joined = "\0".join(cells)
    return cells if joined.isascii() else ascii_digits(_PERSIAN_SLASH.sub(".", joined)).split("\0")


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    (text,) = in_ascii([cell.strip()])
    return any(pattern.fullmatch(text) for pattern in NUMBER.values())


def shown_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the first cell that is a number under only one of the two."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def with_point(cells: Sequence[str], mark: str) -> list[str]:
    """Valid numbers as Python writes them."""
    joined = "\0".join(cells)
    for separator in _GROUPING[mark]:
        joined = joined.replace(separator, "")
    return joined.replace(mark, ".").split("\0")
