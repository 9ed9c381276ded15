"""Lifetimes, with their censoring, from the columns of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.names import listing
from lifedist_engine.types import Array
from lifedist_workflow.datafiles.layout import AS_FLAGS, Layout, Spelling
from lifedist_workflow.datafiles.life_data.roles import find_roles
from lifedist_workflow.datafiles.life_data.table import Table, read_table
from lifedist_workflow.datafiles.life_data.values import ValueReader

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average)\W*|جمع( کل)?|مجموع|میانگین", re.IGNORECASE)
_MEANINGS = {
    "time": "the lifetimes",
    "event": "the status",
    "censored": "the status",
    "left": "the status",
    "removed": "the survivors withdrawn",
    "count": "the number of units",
    "upper": "the upper ends",
    "entry": "the ages at entry",
    "suspensions": "the censored times",
}


@dataclass(frozen=True)
class Lifetimes:
    """`x` has shape (n,), or (n, 2) for pairs. Whether the values suit a model is for `fit` to say."""

    x: Array
    # The arguments of `fit` that go with `x`: those of event, removed, count, upper and entry that apply.
    keywords: dict[str, Any]
    # The names of the columns by role; `time` has two for pairs.
    columns: dict[str, str | list[str]]
    path: str = ""
    lines: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, int))
    line_word: str = "line"
    # The row of the file for each value, where they do not correspond one to one.
    rows: NDArray[np.intp] | None = None
    # How the cells of a column were understood, by role.
    codings: dict[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def time_columns(self) -> list[str]:
        names = self.columns["time"]
        return [names] if isinstance(names, str) else names

    @property
    def is_complete(self) -> bool:
        """Whether every unit was watched from new and has an exact lifetime."""
        return not any(self._incomplete().values())

    def _incomplete(self) -> dict[str, float]:
        """The number of units of each kind that makes a sample incomplete."""
        data = self.keywords
        rows_of = {}
        if "event" in data:
            rows_of["right-censored"] = data["event"] == 0
        if "upper" in data:
            inexact = (self.x < data["upper"]) & (data["upper"] < np.inf)
            origin = -np.inf if (self.x < 0).any() else 0
            rows_of["right-censored"] = data["upper"] == np.inf
            rows_of["left-censored"] = inexact & (self.x == origin)
            rows_of["interval-censored"] = inexact & (self.x != origin)
        if "entry" in data:
            rows_of["entered late"] = data["entry"] > 0
        units = {kind: float(np.sum(data.get("count", 1) * rows)) for kind, rows in rows_of.items()}
        units["more withdrawn"] = float(np.sum(data.get("removed", 0)))
        return units

    @property
    def reading(self) -> str:
        return " ".join(self.describe())

    def describe(self) -> list[str]:
        """Sentences on how many units there are of each kind, and on which column served as what."""
        units = self.keywords["count"].sum() if "count" in self.keywords else len(self.x)
        noun = "unit" if self.x.ndim == 1 else "pair"
        if units != 1:
            noun += "s"
        kinds = [f"{number:,.0f} {kind}" for kind, number in self._incomplete().items() if number]
        sentences = [f"{units:,.0f} {noun}, {', '.join(kinds) or 'none censored'}."]
        for role, name in self.columns.items():
            if role == "left" and role not in self.codings:
                continue  # its column is that of the status
            subject = f"Column {name}" if isinstance(name, str) else f"Columns {listing(name)}"
            meaning = "the lower ends" if role == "time" and "upper" in self.columns else _MEANINGS[role]
            if self.codings.get(role):
                meaning += f" ({self.codings[role]})"
            sentences.append(f"{subject} gave {meaning}.")
        if self.unused:
            sentences.append(f"Columns not used: {listing(self.unused, 12)}.")
        return sentences

    def place(self, row: int | None) -> str:
        """Where a value, counted from 0, is in the file."""
        if row is None:
            return self.path
        row = row if self.rows is None else int(self.rows[row])
        return f"{self.path}, {self.line_word} {self.lines[row]} (row {row + 1})"


def read_lifetimes(
    path: str | Path,
    columns: str | Sequence[str] | None = None,
    *,
    dimension: int = 1,
    layout: Layout | None = None,
    spell: Spelling = AS_FLAGS,
    **others: str | None,
) -> Lifetimes:
    """Read the named `columns` of lifetimes, or else find them. `others` name columns by their roles.

    Errors and warnings suggest options, which `spell` writes as flags or as keys in YAML.
    """
    named = [columns] if isinstance(columns, str) else list(columns or ())
    if len(named) > 2:
        raise ValueError(f"give one column of lifetimes, or two for pairs, not {len(named)}")
    dimension = len(named) or dimension
    given = {role: name for role, name in others.items() if name}
    table = read_table(path, layout, dimension + len(given), spell)
    _refuse_summary_row(table)
    roles = find_roles(table, named, given, dimension)
    reader = ValueReader(table, roles)
    data = reader.values()
    names = [column.name for column in roles.times]
    by_role: dict[str, str | list[str]] = {"time": names[0] if dimension == 1 else names}
    by_role |= {role: column.name for role, column in roles.others.items()}
    return Lifetimes(
        x=data.pop("x"),
        rows=data.pop("rows", None),
        keywords=data,
        columns=by_role,
        path=table.path,
        lines=np.array(table.lines),  # a list would keep the memory of all the cells from being freed
        line_word=table.line_word,
        codings=reader.codings,
        unused=tuple(column.name for column in roles.unused),
        notes=tuple(table.notes),
        warnings=(*roles.warnings, *reader.warnings),
    )


def _refuse_summary_row(table: Table) -> None:
    """A spreadsheet may end in a total or a mean, which would pass for one more unit."""
    for row in range(max(len(table) - 5, 0), len(table)):
        for column in table.columns:
            if _SUMMARY.fullmatch(column[row]) and column[row] not in column[:row]:
                raise ValueError(
                    f"{table.place(row)}: {column[row]!r} marks a summary, not data; remove the row"
                )
