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
from lifedist_workflow.datafiles.layout import Layout
from lifedist_workflow.datafiles.roles import find_roles
from lifedist_workflow.datafiles.table import Table, read_table
from lifedist_workflow.datafiles.values import ValueReader, censoring_advice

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
        x, data = self.x, self.keywords
        count, kinds = data.get("count", 1), {}
        if "event" in data:
            kinds["right-censored"] = data["event"] == 0
        if "upper" in data:
            kinds["right-censored"] = data["upper"] == np.inf
            inexact = (x < data["upper"]) & (data["upper"] < np.inf)
            from_origin = x == (-np.inf if (x < 0).any() else 0)
            kinds |= {"left-censored": inexact & from_origin, "interval-censored": inexact & ~from_origin}
        if "entry" in data:
            kinds["entered late"] = data["entry"] > 0
        units = {kind: float(np.sum(count * rows)) for kind, rows in kinds.items()}
        return units | {"more withdrawn": float(np.sum(data.get("removed", 0)))}

    @property
    def reading(self) -> str:
        """How many units there are of each kind, and which column served as what."""
        units = self.keywords["count"].sum() if "count" in self.keywords else len(self.x)
        kinds = [f"{number:,.0f} {kind}" for kind, number in self._incomplete().items() if number]
        noun = ("unit" if self.x.ndim == 1 else "pair") + ("" if units == 1 else "s")
        size = f"{units:,.0f} {noun}, {', '.join(kinds) or 'none censored'}"
        meanings = _MEANINGS | ({"time": "the lower ends"} if "upper" in self.columns else {})
        served = []
        for role, name in self.columns.items():
            if role == "left" and role not in self.codings:
                continue  # its column is that of the status
            coding = f" ({self.codings[role]})" if self.codings.get(role) else ""
            where = f"Column {name} gave" if isinstance(name, str) else f"Columns {listing(name)} gave"
            served.append(f"{where} {meanings[role]}{coding}.")
        if self.unused:
            served.append(f"Columns not used: {listing(self.unused, 12)}.")
        return " ".join([f"{size}.", *served])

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
    **others: str | None,
) -> Lifetimes:
    """Read the named `columns` of lifetimes, or else find them. `others` name columns by their roles."""
    named = [columns] if isinstance(columns, str) else list(columns or ())
    if len(named) > 2:
        raise ValueError(f"give one column of lifetimes, or two for pairs, not {len(named)}")
    dimension = len(named) or dimension
    given = {role: name for role, name in others.items() if name}
    try:
        table = read_table(path, layout, min_columns=dimension + len(given))
    except ValueError as error:
        # In the first row, 12* is more likely a censored time than the header that it could be in any table.
        cell = re.match(r".*?: '(.*?)' is not a number", str(error))
        if cell and (advice := censoring_advice([cell[1]])):
            raise ValueError(cell[0] + advice) from None
        raise
    _refuse_summary_row(table)
    roles = find_roles(table, named, given, dimension)
    reader = ValueReader(table, roles)
    data = reader.values()
    names = [column.name for column in roles.times]
    return Lifetimes(
        x=data.pop("x"),
        rows=data.pop("rows", None),
        keywords=data,
        columns={"time": names[0] if dimension == 1 else names}
        | {r: c.name for r, c in roles.others.items()},
        path=table.path,
        lines=np.array(table.lines),  # a list would keep the memory of all the cells from being freed
        line_word=table.line_word,
        codings=reader.codings,
        unused=tuple(column.name for column in roles.unused),
        notes=tuple(table.notes),
        warnings=(*roles.warnings, *reader.warnings),
    )


def _refuse_summary_row(table: Table) -> None:
    for row in range(max(len(table) - 5, 0), len(table)):
        for column in table.columns:
            if _SUMMARY.fullmatch(column[row]) and column[row] not in column[:row]:
                raise ValueError(
                    f"{table.place(row)}: {column[row]!r} marks a summary, not data; remove the row"
                )
