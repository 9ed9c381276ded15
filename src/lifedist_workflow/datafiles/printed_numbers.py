"""Numbers as papers print them: 0.113 (0.004), –0.042*, 1.2×10⁻³, 95.1%."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from lifedist_workflow.datafiles.numerals import NUMBER, in_ascii, shown_mark, with_point

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−﹘﹣－", "-"))
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_POWER = re.compile(r" ?(?:[×xX*·⋅]|\\times|\\cdot) ?10 ?(?:\^|\*\*)? ?[{(]?([+⁺⁻-]?[\d⁰¹²³⁴-⁹]+)[})]?")
_FOOTNOTE_MARKS = re.compile(r"\^\{?[a-z*]+\}?|[*∗⋆†‡§¶$`\\⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ]|(?<=\d)[a-d]\b|^_|_$")
_WITH_BRACKET = re.compile(r"([^(\[±]*)(?:[(\[](.*)[)\]]|±(.*))")
_BLANK = re.compile(r"[-.…]*|n/?a|nan", re.IGNORECASE)


class PrintedNumber(NamedTuple):
    number: Decimal
    percent: bool


def split_cell(cell: str) -> tuple[str, str]:
    """A cell's own text and that in brackets or after ±, without footnote marks. A dash alone is blank."""
    (text,) = in_ascii([cell.translate(_DASHES)])
    text = re.sub(r"--(?=\$?\.?\d)", "-", text).replace(r"\pm", "±")
    text = _POWER.sub(lambda power: f"e{power[1].translate(_SUPERSCRIPTS)}", text)
    text = _FOOTNOTE_MARKS.sub("", text).strip()
    found = _WITH_BRACKET.fullmatch(text)
    parts = (found[1], found[2] or found[3] or "") if found else (text, "")
    own, bracketed = ("" if _BLANK.fullmatch(part.strip()) else part.strip() for part in parts)
    return own, bracketed


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark of the first of these that is a number under only one."""
    return shown_mark([_bare(text) for text in texts])


def is_printed_number(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)) for pattern in NUMBER.values())


def read_number(text: str, mark: str | None) -> PrintedNumber:
    """One part of a split cell. `mark` settles whether 1,234 has decimals."""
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
    return PrintedNumber(number, text.endswith(("%", "٪")))


def _bare(text: str) -> str:
    # Older British journals raise the decimal point.
    return re.sub(r"^([+-]) ", r"\1", text.rstrip("%٪ ")).replace("·", ".")
