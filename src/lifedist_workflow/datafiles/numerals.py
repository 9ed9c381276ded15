"""Numbers as people write them: with a decimal point or comma, grouped, and in the digits of any script.

Papers add their own typography, which the second half reads: 0.113 (0.004), –0.042*, 1.2×10⁻³, 95.1%.
"""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from lifedist_workflow.datafiles.text import ascii_digits

_SPACES = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{ARABIC THOUSANDS SEPARATOR}"
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
# Between Persian digits a slash is the usual decimal mark.
_PERSIAN_SLASH = re.compile("(?<=[۰-۹])/(?=[۰-۹])")

BELOW = "<=|=<|[<≤⩽≦＜]"
ABOVE = ">=|[>≥⩾≧＞]"
# The sign of a limit, as in <0.7. That in "<,7" is a cell of its own.
LIMIT_SIGN = re.compile(rf"(?:(?P<below>{BELOW})|{ABOVE})[^\S\t\n]*(?=[-+−]?\.?\d)")


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUPING[mark]}]\d{{3}})+"
    # "12." is a number, but "12," is an item of a list.
    fraction = r"\.\d*+" if mark == "." else r",\d++"
    return re.compile(rf"[+-]?(?:(?:\d++|{grouped})(?:{fraction})?|[{mark}]\d++)(?:[eE][+-]?\d{{1,4}})?")


# The pattern of a number under each decimal mark.
NUMBER = {mark: _pattern(mark) for mark in ".,"}


def in_ascii(cells: Sequence[str]) -> Sequence[str]:
    """The cells with ASCII digits. They are joined, as one long text is converted faster than many short."""
    joined = "\0".join(cells)
    return cells if joined.isascii() else ascii_digits(_PERSIAN_SLASH.sub(".", joined)).split("\0")


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    (text,) = in_ascii([cell.strip()])
    return any(pattern.fullmatch(text) for pattern in NUMBER.values())


def is_bare_number(cell: str) -> bool:
    """Whether the cell is a number without a unit. It may be censored, as 12+ and <0.7 are."""
    return is_number(LIMIT_SIGN.sub("", cell).removesuffix("+"))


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


# Numbers in printed tables.

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_POWER = re.compile(
    r"(?: ?(?:[×xX*·⋅]|\\times|\\cdot) ?10(?!0) ?(?:\^|\*\*)? ?|(?P<alone>^10(?:\^(?!\{\()|(?=[⁻⁰¹²³⁴-⁹]))))"
    r"[{(]?(?P<power>[+⁺⁻-]?(?:\d+|[⁰¹²³⁴-⁹]+))[})]?"
)
# Ranks, as in 0.11^{\{2\}}, 0.11^{(2)} and a pasted 0.11{2}, are marks too.
_RANK = r"(?<=\d)\{[\d.]+\}|\^\{\\?[{(\[][\d.]+\\?[})\]]\}"
_FOOTNOTE_MARKS = re.compile(
    rf"(?:{_RANK}|\^\{{?[a-z*]+\}}?|[*∗⋆†‡§¶$`\\⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]|(?<=\d)[a-d]\b|^_|_$)++"
)
_WITH_BRACKET = re.compile(r"([^(\[±]*)(?:[(\[](.*)[)\]]|±(.*))")
_BLANK = re.compile(r"[-.…]*|n/?a|nan", re.IGNORECASE)


class CellParts(NamedTuple):
    own: str
    # What is in brackets or after ±.
    bracketed: str


def with_hyphens(text: str) -> str:
    """Every dash, also LaTeX's --, becomes a hyphen."""
    return re.sub("[-‐‑‒–—―−﹘﹣－]+", "-", text)


@lru_cache(maxsize=10_000)
def split_cell(cell: str) -> CellParts:
    """The two parts of a cell, without footnote marks. A dash alone is blank."""
    (text,) = in_ascii([with_hyphens(cell).replace(r"\pm", "±").replace("$", "")])
    text = _POWER.sub(lambda p: f"{'1e' if p['alone'] else 'e'}{p['power'].translate(_SUPERSCRIPTS)}", text)
    # Between digits, as in 0.0³12, it is no footnote mark.
    text = _FOOTNOTE_MARKS.sub(lambda mark: mark[0] if _is_within_number(mark) else "", text).strip()
    if found := _WITH_BRACKET.fullmatch(text):
        return CellParts(_unless_blank(found[1]), _unless_blank(found[2] or found[3] or ""))
    return CellParts(_unless_blank(text), "")


def _is_within_number(mark: re.Match[str]) -> bool:
    return mark.string[: mark.start()][-1:].isdecimal() and mark.string[mark.end() :][:1].isdecimal()


def _unless_blank(text: str) -> str:
    return "" if _BLANK.fullmatch(text.strip()) else text.strip()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark of the first of these that is a number under only one decimal mark."""
    return shown_mark([_bare(text) for text in texts])


@lru_cache(maxsize=10_000)
def is_printed_number(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)) for pattern in NUMBER.values())


def read_number(text: str, mark: str | None) -> Decimal:
    """The number in one part of a split cell. `mark` settles whether 1,234 has decimals."""
    bare = _bare(text)
    if not is_printed_number(text):
        raise ValueError(f"{text!r} is not a number; correct it, or leave the cell empty")
    mark = shown_mark([bare]) or mark
    if not mark and "," in bare:
        raise ValueError(
            f"in {text!r} the comma could mark decimals or thousands; "
            "write decimals with a point, and thousands with no mark"
        )
    number = Decimal(with_point([bare], mark or ".")[0])
    if abs(number.adjusted()) > 250:
        raise ValueError(f"{text!r} is out of range")
    return number


def read_key(text: str, mark: str | None, is_count: bool) -> float:
    """The number in a cell that holds nothing else. A count has no decimals, so 1,000 is a thousand."""
    own, bracketed = split_cell(text)
    if bracketed or is_percentage(own) or (re.fullmatch(r"\d+[⁰¹²³⁴-⁹]+", text) and "e" not in own):
        raise ValueError(f"{text!r} is more than a number; write the number alone")
    if is_count and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", own):
        return float(re.sub("[.,]", "", own))
    return float(read_number(own or text, mark))


def is_percentage(text: str) -> bool:
    return text.endswith(("%", "٪"))


def _bare(text: str) -> str:
    # Older British journals raise the decimal point.
    return re.sub(r"^([+-]) ", r"\1", text.rstrip("%٪ ")).replace("·", ".")
