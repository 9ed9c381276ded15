"""How a cell writes a time and its censoring: 12+, <0.7, 948 h, 12:30, or words such as "left censored"."""

import re
from collections.abc import Collection
from enum import IntFlag
from typing import NamedTuple

from lifedist_workflow.datafiles.layout import Spelling
from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.numerals import ABOVE, BELOW, LIMIT_SIGN, in_ascii, is_number


class Kind(IntFlag):
    """Where a lifetime lies beside the value that is written for it: at it, to its right, and so on.

    A cell allows some kinds, and a row is of the first kind that all its cells allow.
    """

    EXACT = 1
    RIGHT = 2
    LEFT = 4
    INTERVAL = 8
    FAILED = EXACT | LEFT | INTERVAL
    CENSORED = RIGHT | LEFT | INTERVAL
    NOT_LEFT = EXACT | RIGHT | INTERVAL
    ANY = EXACT | RIGHT | LEFT | INTERVAL


_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SUFFIXED = re.compile(r"(.*[\d.])\s*(\+?)\s*([^\W\d_]*)\.?\s*(\+?)")
_LONGEST_TIME = 60
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour",
    "days": "d day",
    "weeks": "w wk wks week",
    "months": "mo mos month",
    "years": "y yr yrs year",
    "cycles": "cycle",
    "miles": "mi mile",
    "km": "kms",
}
UNITS = {spelling: unit for unit, others in _SPELLINGS.items() for spelling in (unit, *others.split())}

_LIMIT = r"(the )?(limit of )?(detection|quanti\w+|reporting|[lu]?lo[dq]|m?dl|rl)( limit)?"


def _phrases(side: str, others: str) -> re.Pattern[str]:
    return re.compile(rf"\b({side} ?cens\w*|cens\w* (on the )?{side}|{others})\b")


_PHRASES = {
    Kind.LEFT: _phrases(
        "left", f"below {_LIMIT}|non ?detect(s|ed)?|bdl|bql|blo?q|blod|linkszensiert|censuré à gauche"
    ),
    Kind.RIGHT: _phrases("right", f"above {_LIMIT}|rechtszensiert|censuré à droite"),
    Kind.INTERVAL: _phrases("interval", "intervallzensiert"),
}
_SINGLE_WORDS = {"below": Kind.LEFT, "above": Kind.RIGHT, "interval": Kind.INTERVAL}


class WrittenTime(NamedTuple):
    number: str
    unit: str
    kind: Kind


def split_time(cell: str) -> WrittenTime:
    """The parts of a cell. One that is no time keeps its whole text as `number`."""
    (text,) = in_ascii([cell])
    no_time = WrittenTime(cell, "", Kind.ANY)
    if len(text) > _LONGEST_TIME:
        return no_time
    kind = Kind.ANY
    if sign := LIMIT_SIGN.match(text):
        text = text[sign.end() :]
        kind = Kind.LEFT if sign["below"] else Kind.RIGHT
    if duration := _DURATION.fullmatch(text.removesuffix("+")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        number = repr(24 * days + hours + minutes / 60 + seconds / 3600)
        unit = "h:mm"
        has_plus = text.endswith("+")
    else:
        parts = _SUFFIXED.fullmatch(text)
        if not (parts and is_number(parts[1])):
            return no_time
        number, plus_before, suffix, plus_after = parts.groups()
        unit = UNITS.get(suffix.lower(), suffix)
        has_plus = bool(plus_before or plus_after)
    if has_plus and kind == Kind.LEFT:
        return no_time
    return WrittenTime(number, unit, Kind.RIGHT if has_plus else kind)


def is_time(cell: str) -> bool:
    return is_number(cell) or is_number(split_time(cell).number)


def stated_kind(code: str) -> Kind | None:
    """The kind of censoring that the whole of a cell or name, in lower case, states."""
    text = _in_words(code)
    # A bare "below" may be a place, which "<" and "less than" are not.
    if text in _SINGLE_WORDS and code not in ("below", "above"):
        return _SINGLE_WORDS[text]
    return next((kind for kind, phrase in _PHRASES.items() if phrase.fullmatch(text)), None)


def speaks_of_bounds(code: str) -> bool:
    """Whether any part of a cell or name speaks of left or interval censoring."""
    text = _in_words(code)
    if _PHRASES[Kind.LEFT].search(text) or _PHRASES[Kind.INTERVAL].search(text):
        return True
    return stated_kind(code) in (Kind.LEFT, Kind.INTERVAL)


def _in_words(code: str) -> str:
    code = re.sub(f"{BELOW}|less than", " below ", code)
    code = re.sub(f"{ABOVE}|greater than", " above ", code)
    return " ".join(re.findall(r"[^\W_]+", code))


def how_to_write_censoring(spell: Spelling) -> str:
    return (
        "write a left-censored value with its limit, as <0.7, a right-censored one as 12+, and intervals in "
        f"two columns for {spell('column')} and {spell('upper')}"
    )


def looks_censored(cells: Collection[str]) -> bool:
    """Whether some cell seems to be a censored time in a form that is not read, such as ND, 12* or 3-5."""
    for cell in cells:
        is_limit = speaks_of_bounds(cell.lower()) or cell.lower() in words.PERHAPS_BOUNDED
        if is_limit or re.match(r"[(\[]\s*\d|[\d.,]+\s*(\*|[-–]\s*\d)", cell):
            return True
    return False
