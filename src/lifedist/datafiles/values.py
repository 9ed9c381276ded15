"""The numbers that `fit` takes, from columns whose roles are known."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from lifedist.datafiles import vocabulary as words
from lifedist.datafiles.column import INFINITE, MISSING, Column
from lifedist.datafiles.roles import DATES_ADVICE, Roles
from lifedist.datafiles.status import read_status
from lifedist.datafiles.table import Table
from lifedist.datafiles.times import is_time, split_time
from lifedist.numerics.arrays import Array

_DURATIONS = {"h:mm": "h:mm:ss or h:mm, in hours", "m:ss": "m:ss, in minutes"}


class ValueReader:
    """Turns every form of a file into the few that `fit` takes."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table, self.roles = table, roles
        self.codings: dict[str, str] = {}
        self._unit: str | None = None

    def values(self) -> dict[str, np.ndarray]:
        others = self.roles.others
        if len(self.roles.times) == 2 and (extra := others.keys() & {"upper", "entry", "suspensions"}):
            raise ValueError(f"--{min(extra)} is for one column of lifetimes, not for pairs")
        if "suspensions" in others and len(others) > 1:
            raise ValueError(
                f"{self.table.path}: the two lists of failures and --suspensions have no rows in common, so "
                f"column {next(c.name for role, c in others.items() if role != 'suspensions')} cannot be used"
            )
        if others.keys() >= {"upper", "removed"}:
            raise ValueError("--removed cannot go with --upper; give the withdrawn units rows of their own")
        data = self._times_and_status()
        if "entry" in others:
            data["entry"] = self._times("entry", others["entry"])[0]
        for role in ("count", "removed"):
            if role in others:
                data[role] = self._counts(role, others[role])
        if "suspensions" in others:
            later = self._times("suspensions", others["suspensions"], MISSING)[0]
            self._refuse_gaps(np.isnan(data["x"]), np.isnan(later))
            data["count"] = 1.0 * ~np.isnan(data["x"])
            data = _with_censored_rows(data, later, 1.0 * ~np.isnan(later))
            del data["count"]
        elif "count" in data:
            data = _with_censored_rows(data, data["x"], data.pop("removed", np.zeros(len(self.table))))
        return data

    def _times_and_status(self) -> dict[str, np.ndarray]:
        others = self.roles.others
        blanks = MISSING | {"-inf"} if "upper" in others else MISSING if "suspensions" in others else ()
        times, marks = zip(*(self._times("time", c, blanks) for c in self.roles.times), strict=True)
        data = {"x": times[0] if len(times) == 1 else np.column_stack(times)}
        marked = np.any(marks, axis=0)
        if status := self.roles.status:
            role = "event" if "event" in others else "censored"
            data["event"], self.codings[role] = read_status(self.table, status, role, self.roles.listed)
            self._refuse(
                marked & (data["event"] == 1), f"+ marks a censored time, but {status.name} a failure"
            )
        elif marked.any():
            data["event"] = 1.0 - marked
        if "upper" in others:
            upper = self._times("upper", others["upper"], MISSING | INFINITE)[0]
            data = self._intervals(data["x"], upper, data["event"] if status else None, marked)
        return data

    def _intervals(
        self, low: Array, high: Array, event: Array | None, marked: np.ndarray
    ) -> dict[str, Array]:
        ends = f"{self.roles.times[0].name} and {self.roles.others['upper'].name}"
        self._refuse(np.isnan(low) & np.isnan(high), f"{ends} are both empty")
        self._refuse(
            low > high,
            f"{ends} are not the lower and upper end of an interval; leave the upper end of a survivor "
            "empty, or give --column twice for pairs",
        )
        censored = marked if event is None else event == 0
        self._refuse(censored & (low < high), f"the unit is marked as censored, but {ends} enclose a failure")
        if event is not None:
            self._refuse(~censored & np.isnan(high), "the unit is marked as failed, but has no upper end")
        low = np.where(censored, np.fmin(low, high), np.nan_to_num(low))
        return {"x": low, "upper": np.where(censored | np.isnan(high), np.inf, high)}

    def _times(
        self, role: str, column: Column, blanks: Collection[str] = ()
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The values, with NaN for `blanks`, and which of them are marked as censored."""
        table, cells = self.table, column.cells
        if blanks:
            cells = ["" if cell.lower() in blanks else cell for cell in cells]
        marked, unit = np.zeros(len(cells), bool), ""
        if any(not cell[-1].isdecimal() or ":" in cell for cell in cells if cell):
            cells, unit = self._without_suffixes(column, cells, marked)
        if unit == "h:mm" and column.named(words.OF_MINUTES) and not column.named(words.OF_HOURS):
            # 15:35 is the same number in minutes as it would be in hours.
            colons = np.array([cell.count(":") + ("day" in cell) for cell in column.cells])
            if (colons == 1).any():
                self._refuse(colons > 1, f"column {column.name} mixes m:ss with h:mm:ss; write one form")
                unit = "m:ss"
        if role != "time":
            self._refuse(marked, f"+ has no meaning in column {column.name}")
        if self._unit and unit and unit != self._unit:
            raise ValueError(f"{table.path}: column {column.name} is in {unit}, and another in {self._unit}")
        self._unit = self._unit or unit
        remarks = [_DURATIONS.get(unit, f"in {unit}")] if unit else []
        self.codings[role] = "; ".join(remarks + (["censored: those with +"] if marked.any() else []))
        table.columns[column.position] = cells
        try:
            return np.array(table.numbers(column.position, allow_empty=bool(blanks))), marked
        except ValueError as error:
            raise ValueError(f"{error}{_advice(column)}") from None

    def _without_suffixes(
        self, column: Column, cells: list[str], marked: np.ndarray
    ) -> tuple[list[str], str]:
        numbers, first_rows = [], {}
        for row, cell in enumerate(cells):
            number, unit, marked[row] = split_time(cell)
            # Durations are written with a point, whatever the file's own decimal mark is.
            numbers.append(number.replace(".", self.table.decimal or ".") if unit == "h:mm" else number)
            if unit not in first_rows and is_time(cell):
                first_rows[unit] = row
        if len(first_rows) > 1:
            first, second, *_ = first_rows.values()
            odd, other = (first, second) if list(first_rows)[1] == "" else (second, first)
            header = (
                f", or give --header {self.table.lines[0]} if this line is the header" if odd == 0 else ""
            )
            raise ValueError(
                f"{self.table.place(odd)} (row {odd + 1}, column {column.name}): {cells[odd]!r} is not in "
                f"the unit of {cells[other]!r}; write all the times in one unit{header}"
            )
        return numbers, next(iter(first_rows), "")

    def _refuse_gaps(self, no_failure: np.ndarray, no_suspension: np.ndarray) -> None:
        """Two lists have gaps only at their ends, unless each row is one unit."""
        if (no_failure | no_suspension).all():
            self._refuse(no_failure & no_suspension, "the unit has neither a failure nor a censored time")
            return
        for gaps, column in (
            (no_failure, self.roles.times[0]),
            (no_suspension, self.roles.others["suspensions"]),
        ):
            self._refuse(gaps[:-1] & ~gaps[1:], f"a value is missing within the list of column {column.name}")

    def _counts(self, role: str, column: Column) -> Array:
        counts = np.array(self.table.numbers(column.position))
        self._refuse(
            (counts < 0) | (counts != np.floor(counts)),
            f"{role} must be a whole number that is not negative (column {column.name})",
        )
        return counts

    def _refuse(self, faulty: np.ndarray, cause: str) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise ValueError(f"{self.table.place(row)} (row {row + 1}): {cause}")


def _with_censored_rows(data: dict[str, np.ndarray], times: Array, counts: Array) -> dict[str, np.ndarray]:
    """With a further row wherever `counts` units are censored at `times`, and without rows of no units."""
    if data["count"].all() and not counts.any():
        return data
    data = data | {"rows": np.arange(len(times))}
    if counts.any():
        data.setdefault("event", np.ones(len(times)))
    added = data | {"x": times, "count": counts, "event": np.zeros(len(times))}
    return {name: np.concatenate([data[name][data["count"] > 0], added[name][counts > 0]]) for name in data}


def _advice(column: Column) -> str:
    if column.has_dates:
        return f"; {DATES_ADVICE}"
    return censoring_advice(column.distinct)


def censoring_advice(cells: Collection[str]) -> str:
    if any(re.match(r"[<>≤≥(\[]\s*\d|[\d.,]+\s*(\*|[-–]\s*\d)", cell) for cell in cells):
        return "; write a right-censored time as 12+, and intervals in two columns for --column and --upper"
    return ""
