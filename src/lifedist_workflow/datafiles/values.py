"""The numbers that `fit` takes, from columns whose roles are known."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.types import Array
from lifedist_workflow.datafiles import vocabulary as words
from lifedist_workflow.datafiles.column import INFINITE, MISSING, Column, code_of
from lifedist_workflow.datafiles.doubts import FORMS_ADVICE
from lifedist_workflow.datafiles.kinds import SIGN, Kind, speaks_of_bounds
from lifedist_workflow.datafiles.layout import STATUS_ROLES
from lifedist_workflow.datafiles.numerals import shown_mark, with_point
from lifedist_workflow.datafiles.roles import DATES_ADVICE, Roles
from lifedist_workflow.datafiles.status import option, read_status
from lifedist_workflow.datafiles.table import Table
from lifedist_workflow.datafiles.times import is_time, split_time

_DURATIONS = {"h:mm": "h:mm:ss or h:mm, in hours", "m:ss": "m:ss, in minutes"}


class ValueReader:
    """Turns every form of a file into the few that `fit` takes."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table, self.roles = table, roles
        self.codings: dict[str, str] = {}
        self.warnings: list[str] = []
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
            if "upper" in data:
                self._refuse(
                    (data["x"] == -np.inf) & ((data["entry"] >= data["upper"]) | (data["entry"] < 0)),
                    "a left-censored value needs an entry that is below it and not negative",
                )
        for role in ("count", "removed"):
            if role in others:
                data[role] = self._counts(role, others[role])
        if "suspensions" in others:
            later = self._times("suspensions", others["suspensions"], MISSING)[0]
            self._refuse_gaps(np.isnan(data["x"]), np.isnan(later))
            data["count"] = 1.0 * ~np.isnan(data["x"])
            data = _with_censored_rows(data, later, 1.0 * ~np.isnan(later))
            del data["count"]
        elif "count" in data or data.keys() >= {"upper", "removed"}:
            data.setdefault("count", np.ones(len(self.table)))
            times = np.where(data["x"] == -np.inf, data["upper"], data["x"]) if "upper" in data else data["x"]
            data = _with_censored_rows(data, times, data.pop("removed", np.zeros(len(self.table))))
        return _from_origin(data) if "upper" in data else data

    def _times_and_status(self) -> dict[str, np.ndarray]:
        others = self.roles.others
        blanks = MISSING | {"-inf"} if "upper" in others else MISSING if "suspensions" in others else ()
        times, marks = zip(*(self._times("time", c, blanks) for c in self.roles.times), strict=True)
        x = times[0] if len(times) == 1 else np.column_stack(times)
        kinds = self._kinds(np.min(marks, axis=0))
        if "upper" in others:
            return self._intervals(x, self._times("upper", others["upper"], MISSING | INFINITE)[0], kinds)
        self._refuse(
            kinds == Kind.INTERVAL,
            "the unit is interval-censored, but has only one time; put the two ends in two columns, and name "
            "them with --column and --upper beside the option for the status",
        )
        left, right = kinds == Kind.LEFT, kinds == Kind.RIGHT
        if len(times) == 2:
            self._refuse(left, "pairs cannot be left-censored")
        elif left.any():
            return {"x": np.where(left, -np.inf, x), "upper": np.where(right, np.inf, x)}
        else:
            self._doubt_side(x, right)
        return {"x": x, "event": 1.0 - right} if self.roles.status or right.any() else {"x": x}

    def _kinds(self, allowed: NDArray[np.int8]) -> NDArray[np.int8]:
        """The kind of each row, from those that its value allows and from the columns of statuses."""
        others = self.roles.others
        for column in dict.fromkeys(others[role] for role in STATUS_ROLES if role in others):
            listed = {
                role: self.roles.listed.get(role, []) for role in STATUS_ROLES if others.get(role) is column
            }
            stated, coding, warnings = read_status(self.table, column, listed)
            self.codings[next(iter(listed))] = coding
            self.warnings += warnings
            allowed = allowed & stated
            self._refuse(
                allowed == 0,
                f"column {column.name} contradicts the rest of the row; > or + marks a censored time, and < "
                "a failure before the time, so correct one of the cells",
            )
        return allowed & -allowed  # the lowest bit

    def _doubt_side(self, x: Array, right: NDArray[np.bool_]) -> None:
        """Laboratories flag the values below a limit as censored, without naming the side."""
        status = self.roles.status
        if not (status and 1 < right.sum() < len(x) and 0 < x[right].max() <= x[~right].min()):
            return
        if code_of(cell := status.cells[right.argmax()]) not in words.CENSORED - words.EITHER_SIDE:
            left = option("left", f"{status.name}={cell}")
            self.warnings.append(
                f"no censored value exceeds a failure, but all were read as right-censored; give {left} if "
                "they are limits of detection"
            )

    def _intervals(self, low: Array, high: Array, kinds: NDArray[np.int8]) -> dict[str, Array]:
        ends = f"{self.roles.times[0].name} and {self.roles.others['upper'].name}"
        self._refuse(np.isnan(low) & np.isnan(high), f"{ends} are both empty")
        self._refuse(
            low > high,
            f"{ends} are not the lower and upper end of an interval; leave the upper end of a survivor "
            "empty, or give --column twice for pairs",
        )
        right, left, between = (kinds == kind for kind in (Kind.RIGHT, Kind.LEFT, Kind.INTERVAL))
        self._refuse(right & (low < high), f"the unit is marked as censored, but {ends} enclose a failure")
        self._refuse(left & (low < high) & (low != 0), f"the unit is left-censored, but {ends} give two ends")
        self._refuse(
            between & (np.isnan(high) | (low == high)),
            f"the unit is interval-censored, but {ends} do not give two ends",
        )
        # Where intervals have a status of their own, the other rows need only one time.
        high = np.where(np.isnan(high) & (left | between.any()), low, high)
        if self.roles.status:
            self._refuse(~right & np.isnan(high), "the unit is marked as failed, but has no upper end")
        low = np.where(right, np.fmin(low, high), np.where(left | np.isnan(low), -np.inf, low))
        return {"x": low, "upper": np.where(right | np.isnan(high), np.inf, high)}

    def _times(
        self, role: str, column: Column, blanks: Collection[str] = ()
    ) -> tuple[Array, NDArray[np.int8]]:
        """The values, with NaN for `blanks`, and the kinds that their signs allow."""
        table, cells = self.table, column.cells
        if blanks:
            cells = ["" if cell.lower() in blanks else cell for cell in cells]
        marked, unit = np.full(len(cells), Kind.ANY, np.int8), ""
        if any(not cell[-1].isdecimal() or ":" in cell or SIGN.match(cell) for cell in cells if cell):
            cells, unit = self._without_suffixes(column, cells, marked)
        if unit == "h:mm" and column.named(words.OF_MINUTES) and not column.named(words.OF_HOURS):
            # 15:35 is the same number in minutes as it would be in hours.
            colons = np.array([cell.count(":") + ("day" in cell) for cell in column.cells])
            if (colons == 1).any():
                self._refuse(colons > 1, f"column {column.name} mixes m:ss with h:mm:ss; write one form")
                unit = "m:ss"
        if role != "time":
            self._refuse(marked != Kind.ANY, f"+, < and > have no meaning in column {column.name}")
        if self._unit and unit and unit != self._unit:
            raise ValueError(f"{table.path}: column {column.name} is in {unit}, and another in {self._unit}")
        self._unit = self._unit or unit
        remarks = [_DURATIONS.get(unit, f"in {unit}")] if unit else []
        if Kind.RIGHT in marked:
            remarks.append("censored: those with + or >")
        if Kind.LEFT in marked:
            remarks.append("left-censored: those with <")
        self.codings[role] = "; ".join(remarks)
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
            if "," in number and self.table.has_stored_fractions and SIGN.match(cell):
                number = self._typed_number(number, row)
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

    def _typed_number(self, number: str, row: int) -> str:
        """In a workbook <0,7 is text, with the writer's decimal mark, among numbers that have a point."""
        if mark := shown_mark([number]):
            return with_point([number], mark)[0]
        raise ValueError(
            f"{self.table.place(row)}: in {number!r} the ',' could mark decimals or thousands; write the "
            "limit with a decimal point and without grouping"
        )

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
    if counts.any() and "upper" not in data:
        data.setdefault("event", np.ones(len(times)))
    added = data | {
        "x": times,
        "count": counts,
        "event": np.zeros(len(times)),
        "upper": np.full(len(times), np.inf),
    }
    return {name: np.concatenate([data[name][data["count"] > 0], added[name][counts > 0]]) for name in data}


def _from_origin(data: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Left-censored rows begin at 0, as lifetimes do, unless the sample reaches below that."""
    left = data["x"] == -np.inf
    if (data["x"][~left] < 0).any() or (data["upper"][left] <= 0).any():
        return data
    return data | {"x": np.where(left, 0.0, data["x"])}


def _advice(column: Column) -> str:
    if column.has_dates:
        return f"; {DATES_ADVICE}"
    return censoring_advice(column.distinct)


def censoring_advice(cells: Collection[str]) -> str:
    for cell in cells:
        is_limit = speaks_of_bounds(cell.lower()) or cell.lower() in words.PERHAPS_BOUNDED
        if is_limit or re.match(r"[(\[]\s*\d|[\d.,]+\s*(\*|[-–]\s*\d)", cell):
            return f"; {FORMS_ADVICE}"
    return ""
