"""Where a lifetime lies beside the value that is written for it, and the words and signs that say so."""

import re
from enum import IntFlag


class Kind(IntFlag):
    """A cell allows some kinds, and a row is of the first kind that all its cells allow."""

    EXACT = 1
    RIGHT = 2
    LEFT = 4
    INTERVAL = 8
    FAILED = EXACT | LEFT | INTERVAL
    CENSORED = RIGHT | LEFT | INTERVAL
    NOT_LEFT = EXACT | RIGHT | INTERVAL
    ANY = EXACT | RIGHT | LEFT | INTERVAL


_BELOW, _ABOVE = "<=|=<|[<≤⩽≦＜]", ">=|[>≥⩾≧＞]"
# The sign in <0.7. That in "<,7" is a cell of its own.
SIGN = re.compile(rf"(?:(?P<below>{_BELOW})|{_ABOVE})[^\S\t\n]*(?=[-+−]?\.?\d)")

_LIMIT = r"(the )?(limit of )?(detection|quanti\w+|reporting|[lu]?lo[dq]|m?dl|rl)( limit)?"
_PHRASES = {
    kind: re.compile(rf"\b({side} ?cens\w*|cens\w* (on the )?{side}|{others})\b")
    for kind, side, others in (
        (
            Kind.LEFT,
            "left",
            f"below {_LIMIT}|non ?detect(s|ed)?|bdl|bql|blo?q|blod|linkszensiert|censuré à gauche",
        ),
        (Kind.RIGHT, "right", f"above {_LIMIT}|rechtszensiert|censuré à droite"),
        (Kind.INTERVAL, "interval", "intervallzensiert"),
    )
}
_ALONE = {"below": Kind.LEFT, "above": Kind.RIGHT, "interval": Kind.INTERVAL}


def stated_kind(code: str) -> Kind | None:
    """The kind of censoring that the whole of a cell or name, in lower case, states."""
    text = _in_words(code)
    # A bare "below" may be a place, which "<" and "less than" are not.
    if text in _ALONE and code not in ("below", "above"):
        return _ALONE[text]
    return next((kind for kind, phrase in _PHRASES.items() if phrase.fullmatch(text)), None)


def speaks_of_bounds(code: str) -> bool:
    """Whether any part of a cell or name speaks of left or interval censoring."""
    text = _in_words(code)
    if _PHRASES[Kind.LEFT].search(text) or _PHRASES[Kind.INTERVAL].search(text):
        return True
    return stated_kind(code) in (Kind.LEFT, Kind.INTERVAL)


def _in_words(code: str) -> str:
    code = re.sub(f"{_BELOW}|less than", " below ", code)
    code = re.sub(f"{_ABOVE}|greater than", " above ", code)
    return " ".join(re.findall(r"[^\W_]+", code))
