"""The numbers that `fit` takes, from columns whose roles are known."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.types import Array
from lifedist_workflow.datafiles.layout import STATUS_ROLES
from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.life_data.column import INFINITE, MISSING, Column, code_of
from lifedist_workflow.datafiles.life_data.roles import Roles, dates_advice
from lifedist_workflow.datafiles.life_data.status import read_status
from lifedist_workflow.datafiles.life_data.table import Table
from lifedist_workflow.datafiles.life_data.times import (
    Kind,
    how_to_write_censoring,
    is_time,
    looks_censored,
    split_time,
)
from lifedist_workflow.datafiles.numerals import LIMIT_SIGN, shown_mark, with_point

_DURATIONS = {"h:mm": "h:mm:ss or h:mm, in hours", "m:ss": "m:ss, in minutes"}


class ValueReader:
    """Turns every form of a file into the few that `fit` takes, and records how it read the cells."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table = table
        self.spell = table.spell
        self.roles = roles
        self.codings: dict[str, str] = {}
        self.warnings: list[str] = []
        self._unit: str | None = None

    def values(self) -> dict[str, np.ndarray]:
        """`x` and the keywords of `fit`, with `rows` if the values are not the file's rows one to one."""
        self._check_roles()
        others = self.roles.others
        data = self._times_and_status()
        if "entry" in others:
            data["entry"], _ = self._times("entry", others["entry"])
            if "upper" in data:
                self._refuse(
                    (data["x"] == -np.inf) & ((data["entry"] >= data["upper"]) | (data["entry"] < 0)),
                    "a left-censored value needs an entry that is below it and not negative",
                )
        for role in ("count", "removed"):
            if role in others:
                data[role] = self._counts(role, others[role])
        if "suspensions" in others:
            data = self._with_suspensions(data)
        elif "count" in data or data.keys() >= {"upper", "removed"}:
            data = _with_removals_as_rows(data)
        return _from_origin(data) if "upper" in data else data

    def _check_roles(self) -> None:
        others = self.roles.others
        not_for_pairs = others.keys() & {"upper", "entry", "suspensions"}
        if len(self.roles.times) == 2 and not_for_pairs:
            raise ValueError(
                f"{self.spell(min(not_for_pairs))} is for one column of lifetimes, not for pairs"
            )
        if "suspensions" in others and len(others) > 1:
            other = next(column for role, column in others.items() if role != "suspensions")
            raise ValueError(
                f"{self.table.path}: the two lists of failures and {self.spell('suspensions')} have no rows "
                f"in common, so column {other.name} cannot be used"
            )
        if others.keys() >= {"upper", "removed"}:
            raise ValueError(
                f"{self.spell('removed')} cannot go with {self.spell('upper')}; give the withdrawn units "
                "rows of their own"
            )

    def _with_suspensions(self, data: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The list of failures, followed by that of the censored times."""
        censored, _ = self._times("suspensions", self.roles.others["suspensions"], MISSING)
        self._refuse_gaps(np.isnan(data["x"]), np.isnan(censored))
        # An empty cell counts as no unit, and so is dropped.
        data["count"] = np.where(np.isnan(data["x"]), 0.0, 1.0)
        data = _with_censored_rows(data, censored, np.where(np.isnan(censored), 0.0, 1.0))
        del data["count"]
        return data

    def _times_and_status(self) -> dict[str, np.ndarray]:
        others = self.roles.others
        blanks: Collection[str] = ()
        if "upper" in others:
            blanks = MISSING | {"-inf"}
        elif "suspensions" in others:
            blanks = MISSING
        times, allowed = zip(*(self._times("time", c, blanks) for c in self.roles.times), strict=True)
        x = times[0] if len(times) == 1 else np.column_stack(times)
        kinds = self._kinds(np.min(allowed, axis=0))
        if "upper" in others:
            upper, _ = self._times("upper", others["upper"], MISSING | INFINITE)
            return self._intervals(x, upper, kinds)
        self._refuse(
            kinds == Kind.INTERVAL,
            "the unit is interval-censored, but has only one time; put the two ends in two columns, and name "
            f"them with {self.spell('column')} and {self.spell('upper')} beside the option for the status",
        )
        left = kinds == Kind.LEFT
        right = kinds == Kind.RIGHT
        if len(times) == 2:
            self._refuse(left, "pairs cannot be left-censored")
        elif left.any():
            return {"x": np.where(left, -np.inf, x), "upper": np.where(right, np.inf, x)}
        else:
            self._warn_of_detection_limits(x, right)
        if self.roles.status or right.any():
            return {"x": x, "event": np.where(right, 0.0, 1.0)}
        return {"x": x}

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
        return allowed & -allowed  # the lowest bit, which is the first kind allowed

    def _warn_of_detection_limits(self, x: Array, right: NDArray[np.bool_]) -> None:
        """Laboratories flag the values below a limit as censored, without naming the side."""
        status = self.roles.status
        if not (status and 1 < right.sum() < len(x) and _look_like_limits(x[right], x[~right])):
            return
        cell = status.cells[right.argmax()]
        if code_of(cell) not in words.CENSORED - words.EITHER_SIDE:
            left = status.option("left", cell)
            self.warnings.append(
                "the censored values are low, as limits of detection are, but all were read as "
                f"right-censored; give {left} if the true values lie below them"
            )

    def _intervals(self, low: Array, high: Array, kinds: NDArray[np.int8]) -> dict[str, Array]:
        ends = f"{self.roles.times[0].name} and {self.roles.others['upper'].name}"
        self._refuse(np.isnan(low) & np.isnan(high), f"{ends} are both empty")
        self._refuse(
            low > high,
            f"{ends} are not the lower and upper end of an interval; leave the upper end of a survivor "
            f"empty, or give {self.spell('column')} twice for pairs",
        )
        right = kinds == Kind.RIGHT
        left = kinds == Kind.LEFT
        between = kinds == Kind.INTERVAL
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
        x = np.where(left | np.isnan(low), -np.inf, low)
        x[right] = np.fmin(low, high)[right]
        return {"x": x, "upper": np.where(right | np.isnan(high), np.inf, high)}

    def _times(
        self, role: str, column: Column, blanks: Collection[str] = ()
    ) -> tuple[Array, NDArray[np.int8]]:
        """The values, with NaN for `blanks`, and the kinds that their signs allow."""
        table = self.table
        cells = column.cells
        if blanks:
            cells = ["" if cell.lower() in blanks else cell for cell in cells]
        allowed = np.full(len(cells), Kind.ANY, np.int8)
        unit = ""
        if any(not cell[-1].isdecimal() or ":" in cell or LIMIT_SIGN.match(cell) for cell in cells if cell):
            cells, unit = self._without_suffixes(column, cells, allowed)
        if unit == "h:mm":
            unit = self._unit_of_durations(column)
        if role != "time":
            self._refuse(allowed != Kind.ANY, f"+, < and > have no meaning in column {column.name}")
        if self._unit and unit and unit != self._unit:
            raise ValueError(f"{table.path}: column {column.name} is in {unit}, and another in {self._unit}")
        self._unit = self._unit or unit
        self.codings[role] = _coding_of_times(unit, allowed)
        table.columns[column.position] = cells
        try:
            return np.array(table.numbers(column.position, allow_empty=bool(blanks))), allowed
        except ValueError as error:
            if column.has_dates:
                raise ValueError(f"{error}; {dates_advice(self.spell)}") from None
            if looks_censored(column.distinct):
                raise ValueError(f"{error}; {how_to_write_censoring(self.spell)}") from None
            raise

    def _unit_of_durations(self, column: Column) -> str:
        """The name tells whether 15:35 is in minutes or in hours. Its number is the same in both."""
        if column.named(words.OF_MINUTES) and not column.named(words.OF_HOURS):
            separators = np.array([cell.count(":") + int("day" in cell) for cell in column.cells])
            if (separators == 1).any():
                self._refuse(separators > 1, f"column {column.name} mixes m:ss with h:mm:ss; write one form")
                return "m:ss"
        return "h:mm"

    def _without_suffixes(
        self, column: Column, cells: list[str], allowed: NDArray[np.int8]
    ) -> tuple[list[str], str]:
        """The bare numbers and their one unit. The kinds that the signs allow are written into `allowed`."""
        numbers = []
        first_rows: dict[str, int] = {}
        for row, cell in enumerate(cells):
            number, unit, allowed[row] = split_time(cell)
            if "," in number and self.table.has_stored_fractions and LIMIT_SIGN.match(cell):
                number = self._typed_number(number, row)
            # Durations are written with a point, whatever the file's own decimal mark is.
            numbers.append(number.replace(".", self.table.decimal or ".") if unit == "h:mm" else number)
            if unit not in first_rows and is_time(cell):
                first_rows[unit] = row
        if len(first_rows) > 1:
            raise self._mixed_units(column, cells, first_rows)
        return numbers, next(iter(first_rows), "")

    def _mixed_units(self, column: Column, cells: list[str], first_rows: dict[str, int]) -> ValueError:
        """`first_rows` has the first row in each unit. The second is blamed, unless it is a bare number."""
        other, odd, *_ = first_rows.values()
        if first_rows.get("") == odd:
            other, odd = odd, other
        advice = "write all the times in one unit"
        if odd == 0:
            advice += f", or give {self.spell('header')} {self.table.lines[0]} if this line is the header"
        return ValueError(
            f"{self.table.place_of_cell(odd, column.position)}: {cells[odd]!r} is not in the unit of "
            f"{cells[other]!r}; {advice}"
        )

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
            raise ValueError(f"{self.table.place_and_row(int(faulty.argmax()))}: {cause}")


def _coding_of_times(unit: str, allowed: NDArray[np.int8]) -> str:
    remarks = []
    if unit:
        remarks.append(_DURATIONS.get(unit, f"in {unit}"))
    if Kind.RIGHT in allowed:
        remarks.append("censored: those with + or >")
    if Kind.LEFT in allowed:
        remarks.append("left-censored: those with <")
    return "; ".join(remarks)


def _with_removals_as_rows(data: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Beside counts or intervals, withdrawn survivors become censored rows of their own."""
    times = data["x"]
    if "upper" in data:
        times = np.where(times == -np.inf, data["upper"], times)
    data.setdefault("count", np.ones(len(times)))
    removed = data.pop("removed", np.zeros(len(times)))
    return _with_censored_rows(data, times, removed)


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


def _look_like_limits(censored: Array, measured: Array) -> bool:
    """Whether they lie below all the measured values, or are a few repeated values that begin low."""
    limits = np.unique(censored[censored > 0])
    if not len(limits) or limits[-1] <= measured.min():
        return bool(len(limits))
    are_few = 2 * len(limits) <= min(len(censored), len(np.unique(measured)))
    are_low = limits[0] <= measured.min() or limits[-1] <= np.median(measured)
    return bool(are_few and are_low and limits[-1] < measured.max())
