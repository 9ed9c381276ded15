"""Which units failed, and on which side the others are censored, from a column of words or codes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.names import listing, unknown
from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.life_data.column import MISSING, Column, code_of
from lifedist_workflow.datafiles.life_data.table import Table
from lifedist_workflow.datafiles.life_data.times import Kind, speaks_of_bounds, stated_kind

# In R's survival package, 1 is a censored time and 2 a failure.
R_CODES = {"1", "2"}
_BLANK = MISSING - {"*"}
_WORDS = (
    dict.fromkeys(words.FAILED, Kind.FAILED)
    | dict.fromkeys(words.CENSORED, Kind.RIGHT)
    | dict.fromkeys(words.EITHER_SIDE, Kind.CENSORED)
)
_TRUE_AND_FALSE = {
    "event": (Kind.FAILED, Kind.CENSORED),
    "censored": (Kind.CENSORED, Kind.FAILED),
    "left": (Kind.LEFT, Kind.NOT_LEFT),
}
_LABELS = {
    Kind.FAILED: "failed",
    Kind.CENSORED: "censored",
    Kind.RIGHT: "censored",
    Kind.LEFT: "left-censored",
    Kind.INTERVAL: "interval-censored",
}


@dataclass(frozen=True)
class Doubt:
    """What a column may mean, and how the user can settle it."""

    suspicion: str
    advice: str

    def __str__(self) -> str:
        return f"{self.suspicion}; {self.advice}"


def evident_role(column: Column) -> str | None:
    """`event`, `censored` or `left`, if the column's words, or its name and codes, leave no doubt."""
    sides = sided_codes(column)
    rest = column.codes - sides.keys()
    if column.is_binary or (sides and rest and rest <= {"0", "1", "true", "false", "yes", "no"}):
        if stated_kind(column.phrase) == Kind.LEFT:
            return "left"
        if column.phrase in words.CENSORED_NAMES:
            return "censored"
        return "event" if column.phrase in words.EVENT_NAMES else None
    if column.names_groups or not rest <= words.FAILED | words.CENSORED:
        return None
    # C and F, or Pass and Fail, could be the marks of some other test, if the name speaks of something else.
    short = {"pass", "passed", "ok"} | words.NON_DETECT
    is_terse = any(code in short or (len(code) == 1 and code.isalpha()) for code in column.codes)
    is_neutral = len(column.phrase) <= 1 or column.phrase in words.OF_KIND or column.codes <= {*column.words}
    if is_terse and not (is_neutral or column.names_status or (sides and column.named(words.OF_SIGNS))):
        return None
    return "event" if sides or rest & words.FAILED else None


def sided_codes(column: Column) -> dict[str, Kind]:
    """The codes that name a side, such as `left censored` and `>`, and others that are clear beside them."""
    codes = column.codes
    sides = {code: kind for code in codes if (kind := stated_kind(code))}
    # "Left" may mean "left the study", and with "right" it may tell which bearing broke.
    if sides or "cens" in column.phrase or ("right" in codes and codes & words.FAILED):
        bare = {"left": Kind.LEFT, "right": Kind.RIGHT} | dict.fromkeys(words.NON_DETECT, Kind.LEFT)
        sides |= {code: bare[code] for code in codes & bare.keys()}
    elif codes <= words.NON_DETECT | words.MEASURED | _BLANK:
        sides = dict.fromkeys(codes & words.NON_DETECT, Kind.LEFT)
    if sides.keys() <= words.CENSORED:
        return {}
    sides |= dict.fromkeys(codes & words.MEASURED, Kind.FAILED)
    # An empty cell is a plain value only if the column has no word for one.
    if codes - sides.keys() <= _BLANK and not codes & words.MEASURED - {"="}:
        sides |= dict.fromkeys(codes & _BLANK, Kind.ANY)
    return sides


def doubtful_cell(column: Column, settled: Collection[str] = ()) -> str | None:
    """The first cell that may or may not mean left or interval censoring."""
    codes = column.codes - sided_codes(column).keys() - set(settled)
    doubtful = {code for code in codes if code in words.PERHAPS_BOUNDED or speaks_of_bounds(code)}
    if not doubtful:
        return None
    return next((cell for cell in column.cells if code_of(cell) in doubtful), None)


def side_doubt(column: Column, cell: str, listed: Sequence[str] = ()) -> Doubt:
    """`listed` are the cells that are already known to be left-censored."""
    left = column.option("left", ",".join([*listed, cell]))
    return Doubt(
        f"column {column.name} may mark censoring, but {cell!r} does not make its kind plain",
        f"give {left} if the lifetime is below the value, or else write 'right censored', 'failed' or, "
        f"with {column.spell('upper')}, 'interval censored' in its place",
    )


def left_advice(column: Column) -> str:
    """What must go with any advice to list codes, since those that are left out count as the opposite."""
    return (
        f"codes of left-censored values need {column.option('left', 'CODE')}, and failures within "
        f"intervals need {column.spell('upper')}"
    )


def may_be_status(column: Column) -> bool:
    """Whether the name or the words speak of failure or censoring."""
    if column.has_dates:
        return False
    if column.names_censoring or column.phrase in words.EVENT_NAMES or column.has_bounds:
        return True
    has_both_sides = column.codes > {"left", "right"} or column.codes > {"l", "r"}
    if sided_codes(column) or (has_both_sides and column.phrase in words.OF_KIND):
        return True
    if column.names_status and len(column.codes) <= 12:
        if not (column.has_numbers or column.has_leading_digits):
            return True
        # A time to failure or a failure load is no status.
        is_coded = column.named(words.OF_STATUS) or bool(column.codes & {"0", "1"})
        return is_coded and not column.named(words.OF_TIME)
    return _has_status_codes(column)


def _has_status_codes(column: Column) -> bool:
    """Whether the cells alone look like statuses: one mark, the letters F, S and C, or telling words."""
    if column.codes - {""} in ({"+"}, {"*"}, {"x"}, {"c"}) or len(column.codes & {"f", "s", "c"}) > 1:
        return True
    # Modes of failure are often numbered: F1, F2 and S.
    if {code.rstrip("0123456789 ") for code in column.codes} in ({"f", "s"}, {"f", "c"}, {"f", "s", "c"}):
        return True
    text = "|".join(f" {' '.join(words.words_of(code))} " for code in column.codes)
    if words.OF_CENSORING.search(text):
        return True
    return any(f" {word} " in text for word in words.FAILED | words.CENSORED if len(word) > 1)


def splits_in_two(column: Column) -> bool:
    """Whether two codes, or filled and empty cells, part the units, as a status in any language would."""
    if column.names_groups:
        return False
    codes = column.codes - MISSING - words.UNKNOWN
    if codes and (column.is_binary or codes in (R_CODES, {"0", "1"})):
        return True
    if codes & words.TRUE and codes & words.FALSE - {"f"}:
        return True
    if column.has_gaps and not column.has_numbers:
        if column.named(words.OF_REMARKS) or column.names_identity:
            # These have gaps too, but do not say one thing again and again.
            filled = sum(cell.lower() not in MISSING for cell in column.cells)
            return len(codes) == 1 and filled > 1
        return True
    are_labels = codes in ({"a", "b"}, {"m", "f"}) or any(map(str.isdigit, "".join(codes)))
    return len(codes) == 2 and len(column.cells) > 2 and not are_labels


def repeats(column: Column, status: Column | None) -> bool:
    """Whether a column only says again, perhaps in more detail, what the column of statuses says."""
    if status is None or not may_be_status(column):
        return False
    if column.has_bounds or column.codes & words.PERHAPS_BOUNDED:
        return False
    if column.has_numbers and not column.is_binary:
        return False
    pairs = set(zip(column.cells, status.cells, strict=True))
    own = _evident_meaning(column)
    used = _evident_meaning(status)
    opposed = any(_are_opposed(own.get(code_of(a)), used.get(code_of(b))) for a, b in pairs)
    return len(pairs) == len(column.distinct) and not opposed


def _evident_meaning(column: Column) -> dict[str, Kind]:
    role = evident_role(column)
    return _usual_meaning(column, role) if role else {}


def _are_opposed(one: Kind | None, other: Kind | None) -> bool:
    return one is not None and other is not None and (Kind.EXACT in one) != (Kind.EXACT in other)


def read_status(
    table: Table, column: Column, listed: Mapping[str, Sequence[str]]
) -> tuple[NDArray[np.int8], str, list[str]]:
    """The kinds that each row allows, the coding in words, and warnings.

    `listed` has the roles of the column, each with the cells that the user gave for it, if any.
    """
    codes = {cell: code_of(cell) for cell in dict.fromkeys(column.cells)}
    present = set(codes.values())
    for value in chain(*listed.values()):
        if code_of(value) not in present:
            raise ValueError(
                f"{table.path}, column {column.name}: {unknown('value', value, sorted(present))}"
            )
    given = {role: set(map(code_of, values)) for role, values in listed.items()}
    meaning = _meaning(column, present, given)
    warnings = []
    doubtful = doubtful_cell(column, settled=set().union(*given.values()))
    if doubtful is not None:
        doubt = side_doubt(column, doubtful, listed.get("left", ()))
        message = f"{table.place(column.cells.index(doubtful))}: {doubt}"
        if codes[doubtful] not in meaning or speaks_of_bounds(codes[doubtful]):
            raise ValueError(message)
        warnings.append(message)
    unexplained = [cell for cell, code in codes.items() if code not in meaning]
    if unexplained:
        raise _unknown_status(table, column, unexplained[0], role=next(iter(listed)))
    kinds = {cell: meaning[code] for cell, code in codes.items()}
    allowed = np.fromiter(map(kinds.__getitem__, column.cells), np.int8, len(column.cells))
    return allowed, _coding_in_words(kinds), warnings


def _unknown_status(table: Table, column: Column, cell: str, role: str) -> ValueError:
    found = repr(cell) if cell else "an empty cell"
    usual = "1 for a failure and 0 for a censored time" if role == "event" else "1 or 0"
    return ValueError(
        f"{table.place_and_row(column.cells.index(cell))}: {role} must be {usual}, or a word such as Failed "
        f"or Censored, not {found}; for other codes in column {column.name}, list those of a failure "
        f"with {column.option('event', 'CODE,CODE')}; {left_advice(column)}"
    )


def _coding_in_words(kinds: Mapping[str, Kind]) -> str:
    """Such as "failed: F; censored: S"."""
    parts = []
    for label in dict.fromkeys(_LABELS.values()):
        cells = sorted(cell or "empty" for cell, kind in kinds.items() if _LABELS.get(kind) == label)
        if cells:
            parts.append(f"{label}: {listing(cells)}")
    return "; ".join(parts)


def _meaning(column: Column, codes: set[str], given: Mapping[str, set[str]]) -> dict[str, Kind]:
    """The kinds that each code allows. `given` has the roles of the column, and any codes listed for them."""
    role = next(iter(given))
    left = given.get("left", set())
    sides = sided_codes(column)
    if role != "left" and given[role]:
        failed = given[role] if role == "event" else codes - given[role]
        meaning = {code: Kind.FAILED if code in failed else Kind.CENSORED for code in codes}
        # A code that says left- or interval-censored keeps that meaning, whatever the list says.
        meaning |= {code: kind for code, kind in sides.items() if kind in (Kind.LEFT, Kind.INTERVAL)}
    elif role == "left" and left:
        sides |= {"right": Kind.RIGHT, "r": Kind.RIGHT}
        meaning = _WORDS | sides
        # Of several other codes, some could be those of survivors.
        rest = codes - left - sides.keys()
        if len(rest) == 1:
            meaning.setdefault(rest.pop(), Kind.NOT_LEFT)
    else:
        meaning = _usual_meaning(column, role, left)
    return meaning | dict.fromkeys(left, Kind.LEFT)


def _usual_meaning(column: Column, role: str, left: Collection[str] = ()) -> dict[str, Kind]:
    """The usual coding that explains the most codes. So F is false beside T, and a failure beside S."""
    sides = sided_codes(column)
    codes = column.codes - sides.keys() - set(left)
    if codes == R_CODES and role != "left":
        return {"1": Kind.CENSORED, "2": Kind.FAILED} | sides
    true, false = _TRUE_AND_FALSE[role]
    digits = dict.fromkeys(("1", "true", "yes"), true) | dict.fromkeys(("0", "false", "no"), false)
    letters = dict.fromkeys(words.TRUE, true) | dict.fromkeys(words.FALSE, false)
    return max(digits, _WORDS, letters, key=lambda meaning: len(codes & meaning.keys())) | sides
