"""Times that are not bare numbers: 12+ for a censored one, 948 h, and durations such as 39 days, 12:00:00."""

import re
from typing import NamedTuple

from lifedist.datafiles.numerals import in_ascii, is_number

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
    censored: bool


def split_time(cell: str) -> Written:
    """The parts of a cell. One that is no time keeps its whole text as `number`."""
    (text,) = in_ascii([cell])
    if len(text) > _LONGEST:
        return Written(cell, "", False)
    if duration := _DURATION.fullmatch(text.removesuffix("+")):
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        return Written(repr(24 * days + hours + minutes / 60 + seconds / 3600), "h:mm", text.endswith("+"))
    parts = _SUFFIXED.fullmatch(text)
    if parts and is_number(parts[1]):
        return Written(parts[1], UNITS.get(parts[3].lower(), parts[3]), bool(parts[2] or parts[4]))
    return Written(cell, "", False)


def is_time(cell: str) -> bool:
    return is_number(cell) or is_number(split_time(cell).number)
