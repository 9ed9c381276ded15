"""Which units failed, from a column of words or codes."""

import shlex
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lifedist.datafiles import vocabulary as words
from lifedist.datafiles.column import MISSING, Column, code_of
from lifedist.datafiles.table import Table
from lifedist.names import listing, unknown

R_CODES = {"1", "2"}


def evident_role(column: Column) -> str | None:
    """`event` or `censored`, if the column's words, or its name and codes, leave no doubt."""
    if column.is_binary:
        if column.phrase in words.CENSORED_NAMES:
            return "censored"
        return "event" if column.phrase in words.EVENT_NAMES else None
    if column.names_groups or not column.codes <= words.FAILED | words.CENSORED:
        return None
    # C and F, or Pass and Fail, could be the marks of some other test, if the name speaks of something else.
    terse = any(len(code) == 1 or code in ("pass", "passed", "ok") for code in column.codes)
    is_neutral = len(column.phrase) <= 1 or column.phrase in words.OF_KIND or column.codes <= {*column.words}
    if terse and not (is_neutral or column.names_status):
        return None
    return "event" if column.codes & words.FAILED else None


def may_be_status(column: Column) -> bool:
    """Whether the name or the words speak of failure or censoring."""
    if column.has_dates:
        return False
    if column.names_censoring or column.phrase in words.EVENT_NAMES:
        return True
    if column.names_status and len(column.codes) <= 12:
        if not (column.has_numbers or column.has_figures):
            return True
        # A time to failure or a failure load is no status.
        is_coded = column.named(words.OF_STATUS) or bool(column.codes & {"0", "1"})
        return is_coded and not column.named(words.OF_TIME)
    if column.codes - {""} in ({"+"}, {"*"}, {"x"}, {"c"}) or len(column.codes & set("fsc")) > 1:
        return True
    # Modes of failure are often numbered: F1, F2 and S.
    if {code.rstrip("0123456789 ") for code in column.codes} in map(set, ("fs", "fc", "fsc")):
        return True
    text = "|".join(f" {' '.join(words.words_of(code))} " for code in column.codes)
    return bool(words.OF_CENSORING.search(text)) or any(
        f" {word} " in text for word in words.FAILED | words.CENSORED if len(word) > 1
    )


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
            return len(codes) == 1 < sum(cell.lower() not in MISSING for cell in column.cells)
        return True
    are_labels = codes in ({"a", "b"}, {"m", "f"}) or any(map(str.isdigit, "".join(codes)))
    return len(codes) == 2 < len(column.cells) and not are_labels


def repeats(column: Column, status: Column | None) -> bool:
    """Whether a column only says again, perhaps in more detail, what the column of statuses says."""
    if status is None or not may_be_status(column) or column.codes & {"left", "interval"}:
        return False
    if column.has_numbers and not column.is_binary:
        return False
    pairs = set(zip(column.cells, status.cells, strict=True))
    own, used = (_usual_meaning(c.codes, role) if (role := evident_role(c)) else {} for c in (column, status))
    opposed = any({own.get(code_of(a)), used.get(code_of(b))} == {True, False} for a, b in pairs)
    return len(pairs) == len(column.distinct) and not opposed


def read_status(
    table: Table, column: Column, role: str, listed: Sequence[str] = ()
) -> tuple[NDArray[np.float64], str]:
    """1 for each failure, and the coding in words. `listed` are the cells that mean `role`, if given."""
    codes = {cell: code_of(cell) for cell in dict.fromkeys(column.cells)}
    present = set(codes.values())
    if listed:
        for value in listed:
            if code_of(value) not in present:
                raise ValueError(
                    f"{table.path}, column {column.name}: {unknown('value', value, sorted(present))}"
                )
        meaning = {code: (code in map(code_of, listed)) == (role == "event") for code in present}
    else:
        meaning = _usual_meaning(present, role)
    for cell, code in codes.items():
        if code not in meaning:
            row = column.cells.index(cell)
            found = repr(cell) if cell else "an empty cell"
            usual = "1 for a failure and 0 for a censored time" if role == "event" else "1 or 0"
            raise ValueError(
                f"{table.place(row)} (row {row + 1}): {role} must be {usual}, or a word such as Failed or "
                f"Censored, not {found}; for other codes in column {column.name}, list those of a failure "
                f"with {option('event', column.name + '=CODE,CODE')}"
            )
    failed = {cell: meaning[code] for cell, code in codes.items()}
    sides = {
        side: listing(sorted({cell or "empty" for cell in failed if failed[cell] == value}))
        for side, value in (("failed", True), ("censored", False))
    }
    coding = "; ".join(f"{side}: {cells}" for side, cells in sides.items() if cells)
    return np.fromiter(map(failed.__getitem__, column.cells), float, len(column.cells)), coding


def _usual_meaning(codes: set[str], role: str) -> dict[str, bool]:
    """Whether each code is a failure. F is false beside T, and a failure beside S."""
    if codes == R_CODES:
        return {"1": False, "2": True}
    sides = [(frozenset({"1", "true", "yes"}), frozenset({"0", "false", "no"})), (words.TRUE, words.FALSE)]
    digits, letters = (pair if role == "event" else pair[::-1] for pair in sides)
    failed, censored = max(
        digits, (words.FAILED, words.CENSORED), letters, key=lambda pair: len(codes & (pair[0] | pair[1]))
    )
    return dict.fromkeys(failed, True) | dict.fromkeys(censored, False)


def option(name: str, value: str) -> str:
    """An option as it would be typed."""
    plain = all(character.isalnum() or character in "_.,=+-" for character in value)
    return f"--{name} {value if plain else shlex.quote(value)}"
