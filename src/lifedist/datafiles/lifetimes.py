"""Lifetimes, with their censoring, from the columns of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lifedist.datafiles.layout import Layout
from lifedist.datafiles.numerals import is_number
from lifedist.datafiles.table import Table, read_table

_EVENT_WORDS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_CENSORING = re.compile(r"censor|status|event|failed|suspen", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average)\W*|جمع( کل)?|مجموع|میانگین", re.IGNORECASE)


@dataclass(frozen=True)
class Lifetimes:
    """`x` has shape (n,), or (n, 2) for pairs. Whether the values suit a model is for `fit` to say."""

    x: NDArray[np.float64]
    event: NDArray[np.float64] | None
    removed: NDArray[np.float64] | None
    columns: tuple[str, ...]
    path: str
    lines: Sequence[int]
    line_word: str = "line"
    notes: tuple[str, ...] = ()

    @property
    def censored(self) -> bool:
        stopped = self.event is not None and not self.event.all()
        return bool(stopped or (self.removed is not None and self.removed.any()))

    def place(self, row: int | None) -> str:
        """Where a row, counted from 0, is in the file."""
        return (
            self.path if row is None else f"{self.path}, {self.line_word} {self.lines[row]} (row {row + 1})"
        )


def read_lifetimes(
    path: str | Path,
    columns: str | Sequence[str] | None = None,
    event: str | None = None,
    removed: str | None = None,
    *,
    dimension: int = 1,
    layout: Layout | None = None,
) -> Lifetimes:
    """Read the named `columns`, or else the file's only `dimension` columns of numbers.

    Columns called event and removed are used as such unless others are named.
    """
    named = [columns] if isinstance(columns, str) else list(columns or ())
    if len(named) > 2:
        raise ValueError(f"give one column of lifetimes, or two for pairs, not {len(named)}")
    dimension = len(named) or dimension
    table = read_table(path, layout, min_columns=dimension + bool(event) + bool(removed))
    times = [table.index(name) for name in named]
    roles = {role: table.index(name) for role, name in (("event", event), ("removed", removed)) if name}
    for role in ("event", "removed"):
        present = role not in roles and role in map(str.lower, table.names)
        if present and table.index(role) not in (*times, *roles.values()):
            roles[role] = table.index(role)
    times = times or _only_columns(table, dimension, list(roles.values()))
    used = [*times, *roles.values()]
    if len(set(used)) < len(used):
        raise ValueError(f"{path}: column {table.names[max(used, key=used.count)]} is named twice")
    _refuse_summary_row(table)
    unused = [name for j, name in enumerate(table.names) if j not in used]
    if not named and not roles and (suspect := next(filter(_CENSORING.search, unused), None)):
        raise ValueError(
            f"{path}: column {suspect} may mark censoring; give it as --event if it holds 1 or true for a "
            "failure, or name the lifetimes with --column to ignore it"
        )

    x = np.column_stack([table.numbers(column) for column in times])
    events = _events(table, roles["event"]) if "event" in roles else None
    withdrawn = np.array(table.numbers(roles["removed"])) if "removed" in roles else None
    if unused:
        table.notes.append(f"columns not used: {_listed(unused)}")
    names = tuple(table.names[column] for column in times)
    x = x[:, 0] if dimension == 1 else x
    return Lifetimes(
        x, events, withdrawn, names, table.path, table.lines, table.line_word, tuple(table.notes)
    )


def _only_columns(table: Table, count: int, taken: list[int]) -> list[int]:
    free = [j for j in range(len(table.names)) if j not in taken]
    if len(free) > count:
        free = [j for j in free if any(map(is_number, table.columns[j][:1000])) and not _is_index(table, j)]
    if len(free) == count:
        return free
    if len(free) < count:
        wanted = "a column" if count == 1 else "two columns"
        raise ValueError(f"{table.path}: expected {wanted} of lifetimes, but found {len(free)}")
    advice = (
        "choose the lifetimes with --column (twice for pairs) and any censoring with --event or --removed"
    )
    if all(name.isdecimal() for name in table.names):
        advice += "; give --flat if all the numbers are one sample, or --header LINE if there is a header"
    names = _listed([table.names[j] for j in free])
    raise ValueError(f"{table.path}: several columns hold numbers ({names}); {advice}")


def _is_index(table: Table, column: int) -> bool:
    """The unnamed row numbers that pandas and R write before named columns."""
    if column != 0 or table.names[0] != "1" or table.names[1] == "2":
        return False
    cells = table.columns[0]
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in (0, 1))


def _refuse_summary_row(table: Table) -> None:
    for row in range(max(len(table) - 5, 0), len(table)):
        for column in table.columns:
            if _SUMMARY.fullmatch(column[row]) and column[row] not in column[:row]:
                raise ValueError(
                    f"{table.place(row)}: {column[row]!r} marks a summary, not data; remove the row"
                )


def _events(table: Table, column: int) -> NDArray[np.float64]:
    table.columns[column] = [_EVENT_WORDS.get(cell.lower(), cell) for cell in table.columns[column]]
    try:
        return np.array(table.numbers(column))
    except ValueError as error:
        raise ValueError(f"{error}; an event is 1 for a failure and 0 for a censored time") from None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + ", …" * (len(names) > 12)
