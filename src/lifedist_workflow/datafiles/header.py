"""Telling titles, the header and the data apart."""

import re
from bisect import bisect_left
from pathlib import Path

from lifedist_workflow.datafiles.layout import Rows
from lifedist_workflow.datafiles.numerals import is_number
from lifedist_workflow.datafiles.times import is_bare, is_time

_SAMPLE_ROWS = 1000
_DAMAGED_VALUE = re.compile(
    r"""n/?a | nan | null | none | missing | inf(inity)? | \#[A-Z/0]+[!?]?  # codes for no value
    | n[./]?d\.? | (no[nt]\W?|un)detect(ed)? | b[dlq]{2} | (below\ |<|≤).*  # below a limit
    | [\W\d_]+                                                             # no letters
    | [^\w\#]* \d \S* (\ \w+)?                                             # 12h, 12*, 12 hours
    | \w? \d* [.,] \d+                                                     # O.55
    | (about|approx|ca|over|under) \W* \d .*""",
    re.IGNORECASE | re.VERBOSE,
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

    numeric = _value_columns(rows[:_SAMPLE_ROWS])
    if not (data := [columns for columns in numeric if columns]):
        return 0, 1
    usual = {j for j in set().union(*data) if 2 * sum(j in row for row in data) >= len(data)} or data[0]
    first = next(i for i, columns in enumerate(numeric) if columns & usual)
    first = _first_with_gaps(content, first, usual)
    if first == 0:
        return None, 0
    at = first - 1
    names = _filled(rows[at], usual)
    damaged = all(map(_DAMAGED_VALUE.fullmatch, names))
    if names and (damaged or (len(usual) == 1 and _follows_a_name(content, at, min(usual)))):
        raise ValueError(
            f"{path}, line {lines[at]}: {names[0]!r} is not a number; correct or remove it, "
            f"or give --header {lines[at]} if this line is the header"
        )
    is_title = not any(rows[at][1:]) and sum(map(bool, rows[first])) > 1
    return None if is_title else at, first


def _value_columns(rows: list[tuple[str, ...]]) -> list[set[int]]:
    """Where each row has values. Above bare numbers, 24 h may be a name; above 48 h it is a value."""
    bare = [{j for j, cell in enumerate(row) if is_bare(cell)} for row in rows]
    plain = set().union(*bare)
    return [
        columns | {j for j, cell in enumerate(row) if j not in plain and is_time(cell)}
        for row, columns in zip(rows, bare, strict=True)
    ]


def _filled(row: tuple[str, ...], columns: set[int]) -> list[str]:
    return [row[j] for j in columns if j < len(row) and row[j]]


def _first_with_gaps(content: Rows, first: int, usual: set[int]) -> int:
    """The first row of data, counting those above `first` whose values are empty: they are no header."""
    rows, lines = content
    top = first
    while top > 0 and not _filled(rows[top - 1], usual) and lines[top - 1] == lines[top] - 1:
        top -= 1
    if top > 0 and top < first and lines[top - 1] == lines[top] - 1:
        return top if len(_filled(rows[top - 1], usual)) == len(usual) else first
    below = {cell for row in rows[first : first + _SAMPLE_ROWS] for cell in row if cell}
    return top if below.intersection(rows[top]) else first


def _follows_a_name(content: Rows, at: int, column: int) -> bool:
    """Whether the line directly above could be the header, which would make this row a damaged value."""
    rows, lines = content
    if at == 0 or lines[at - 1] != lines[at] - 1 or column >= len(rows[at - 1]):
        return False
    as_wide = sum(map(bool, rows[at - 1])) == sum(map(bool, rows[at]))
    is_word = re.fullmatch(r"\w+", rows[at - 1][column]) is not None
    return as_wide and (is_word or any(map(is_number, rows[at][column].split())))
