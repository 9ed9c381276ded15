"""Times that are not bare numbers: censored ones such as 12+ and <0.7, 948 h, and durations such as 12:30."""

import re
from typing import NamedTuple

from lifedist_workflow.datafiles.kinds import SIGN, Kind
from lifedist_workflow.datafiles.numerals import in_ascii, is_number

_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SUFFIXED = re.compile(r"(.*[\d.])\s*(\+?)\s*([^\W\d_]*)\.?\s*(\+?)")
_LONGEST = 60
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


class Written(NamedTuple):
    number: str
    unit: str
    kind: Kind


def split_time(cell: str) -> Written:
    """The parts of a cell. One that is no time keeps its whole text as `number`."""
    (text,) = in_ascii([cell])
    whole, kind = Written(cell, "", Kind.ANY), Kind.ANY
    if len(text) > _LONGEST:
        return whole
    if sign := SIGN.match(text):
        text, kind = text[sign.end() :], Kind.LEFT if sign["below"] else Kind.RIGHT
    if duration := _DURATION.fullmatch(text.removesuffix("+")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        number, unit = repr(24 * days + hours + minutes / 60 + seconds / 3600), "h:mm"
        has_plus = text.endswith("+")
    elif (parts := _SUFFIXED.fullmatch(text)) and is_number(parts[1]):
        number, unit = parts[1], UNITS.get(parts[3].lower(), parts[3])
        has_plus = bool(parts[2] or parts[4])
    else:
        return whole
    if has_plus and kind == Kind.LEFT:
        return whole
    return Written(number, unit, Kind.RIGHT if has_plus else kind)


def is_bare(cell: str) -> bool:
    """Whether the cell is a number without a unit, censored or not."""
    return is_number(SIGN.sub("", cell).removesuffix("+"))


def is_time(cell: str) -> bool:
    return is_number(cell) or is_number(split_time(cell).number)
