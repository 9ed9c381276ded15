"""Telling the rows of a printed table from titles, footnotes, and keys for the rows below."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lifedist_workflow.datafiles.printed_numbers import is_printed_number, split_cell

_FOOTNOTE = re.compile(r"(notes?|source|table)\b|[*†‡§#] |[*†‡§#]+$", re.IGNORECASE)
_MARKED = re.compile(r"[*†‡§]|[a-z]$")
_SETTING = re.compile(
    r"(?<![^\s=,;:])([^\s=,;:]+) ?= ?((?:[^\s=,;]|,(?=\d))+)"
    # Further values, as in "n = 20, 50", but not "n = 20, 1000 runs".
    r"((?:,? +(?:and |or |to )?[\d.]*\d(?![\d%]|\.\d| *(?!and\b)[^\W\d]))*)"
)


class Setting(NamedTuple):
    heading: str
    value: str


def settings_of(cells: Sequence[str]) -> tuple[list[Setting], bool]:
    """Those of a line such as "Case I: α = 2, n = 50", and whether it says more than them."""
    text = " ".join(cells)
    found = [
        Setting(heading.strip("()[]{}$"), (value + more).rstrip(".:)]}$"))
        for heading, value, more in _SETTING.findall(text)
    ]
    return found, bool(re.search(r"\w", _SETTING.sub("", text)))


def is_footnote(cells: Sequence[str]) -> bool:
    return bool(_FOOTNOTE.match(next(filter(None, cells))))


def is_row(cells: Sequence[str], most_words: int | None) -> bool:
    """Where spaces divide the cells, a sentence falls apart too: it has more than a row's `most_words`."""
    numeric = [any(map(is_printed_number, split_cell(cell))) for cell in cells]
    if not any(numeric) or is_footnote(cells):
        return False
    words = sum(bool(re.search(r"[^\W\d]{2}", split_cell(cell)[0])) for cell in cells if "=" not in cell)
    if most_words is None or words <= most_words or words < sum(numeric):
        return True
    return numeric[-1] and not _MARKED.match(cells[0])


def with_signs_joined(cells: Sequence[str]) -> list[str]:
    """The cells if every dash before a number is its sign."""
    return re.sub(r"(?<![^\t])[-‐‑‒–—−]\t(?=\.?\d)", "-", "\t".join(cells)).split("\t")
