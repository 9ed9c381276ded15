"""Telling titles, the header and the data apart."""

import re
from bisect import bisect_left
from pathlib import Path

from lifedist.datafiles.layout import Rows
from lifedist.datafiles.numerals import is_number

_SAMPLE_ROWS = 1000
# A missing-value code, a cell without letters, or a number with something wrong in it.
_DAMAGED_VALUE = re.compile(
    r"n/?a|nan|null|none|missing|[+-]?inf(inity)?|#[A-Z/0]+[!?]?|[\W\d_]+|[^\w#]*\d\S*( \w+)?|\w?[.,]\d+|\w\d+[.,]\d+",
    re.IGNORECASE,
)


def find_header(content: Rows, path: str | Path, line: int | None) -> tuple[int | None, int]:
    """The positions among the rows of the header, if there is one, and of the first row of data."""
    rows, lines = content
    if line == 0:
        return None, 0
    if line is not None:
        at = bisect_left(lines, line)
        if lines[at : at + 1] != [line]:
            raise ValueError(f"{path}, line {line}: this line is empty and cannot be the header")
        return at, at + 1

    sample = rows[:_SAMPLE_ROWS]
    numeric = [{j for j, cell in enumerate(row) if is_number(cell)} for row in sample]
    if not any(numeric):
        return 0, 1
    with_numbers = [columns for columns in numeric if columns]
    usual = {
        j for j in set().union(*numeric) if 2 * sum(j in row for row in with_numbers) >= len(with_numbers)
    }
    usual = usual or with_numbers[0]
    first = next(i for i, columns in enumerate(numeric) if columns & usual)
    if first == 0:
        return None, 0

    above = sample[first - 1]
    names = [above[j] for j in usual if j < len(above) and above[j]]
    if names and all(_DAMAGED_VALUE.fullmatch(name) for name in names):
        raise ValueError(
            f"{path}, line {lines[first - 1]}: {names[0]!r} is not a number and does not look like a "
            f"column name; correct it, or give --header {lines[first - 1]} if this line is the header"
        )
    is_title = not any(above[1:]) and sum(map(bool, sample[first])) > 1
    return None if is_title else first - 1, first
