"""Which column serves as what.

Unless the lifetimes are named, every column that could change the fit must be accounted for, or the file is
refused. Once they are named nothing is guessed, and such a column gets a warning.
"""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lifedist_engine.names import listing
from lifedist_workflow.datafiles import vocabulary as words
from lifedist_workflow.datafiles.column import Column
from lifedist_workflow.datafiles.doubts import doubt_about, rival_doubt, status_doubt
from lifedist_workflow.datafiles.layout import STATUS_ROLES
from lifedist_workflow.datafiles.status import (
    R_CODES,
    doubtful_cell,
    evident_role,
    may_be_status,
    option,
    repeats,
    sided_codes,
)
from lifedist_workflow.datafiles.table import Table

DATES_ADVICE = "dates are not lifetimes, so add a column of their differences and name it with --column"


@dataclass
class Roles:
    times: list[Column]
    others: dict[str, Column]
    unused: list[Column]
    # The cells that the user listed for a role.
    listed: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def status(self) -> Column | None:
        return self.others.get("event") or self.others.get("censored")

    def assign(self, role: str, column: Column) -> None:
        self.others[role] = column
        self.unused.remove(column)


def find_roles(table: Table, named: Sequence[str], given: Mapping[str, str], dimension: int) -> Roles:
    """`named` are the columns of lifetimes, and `given` the other columns by role."""
    roles = _as_given(table, named, given)
    is_status_named = roles.status is not None
    if not named:
        _find_status(roles)
        try:
            _find_times(table, roles, dimension)
        except ValueError as error:
            found = _found_options(roles, given)
            raise ValueError(f"{error}\n  with --column, also give{found}" if found else error) from None
    doubts = []
    for column in roles.unused:
        if doubt := doubt_about(column, roles.status, roles.others):
            doubts.append(doubt)
        elif doubt := rival_doubt(column, roles.status):
            (roles.warnings if is_status_named and not _may_bound(column) else doubts).append(doubt)
    if len(roles.times) == 2 and _are_interval_ends(*roles.times) and not _cross(table, *roles.times):
        low, high = (column.name for column in roles.times)
        doubts.append(
            f"columns {low} and {high} look like the ends of intervals, not like pairs; for intervals give "
            f"{option('column', low)} {option('upper', high)}"
        )
    if doubts and not named:
        chosen = " ".join(option("column", column.name) for column in roles.times)
        way_out = f". If that has no bearing on the lifetimes, give {chosen}{_found_options(roles, given)}"
        # That way, left-censored values would become failures.
        if any(map(_may_bound, roles.unused)):
            way_out = ""
        raise ValueError(f"{table.path}: {doubts[0]}{way_out}")
    roles.warnings += doubts
    return roles


def _found_options(roles: Roles, given: Mapping[str, str]) -> str:
    """The options for the columns that were found, as --column ends the search for them."""
    return "".join(f" {option(role, c.name)}" for role, c in roles.others.items() if role not in given)


def _may_bound(column: Column) -> bool:
    """Whether the column may tell of left- or interval-censored rows."""
    if doubtful_cell(column) and (may_be_status(column) or column.named(words.OF_SIGNS)):
        return True
    return column.has_bounds or bool(sided_codes(column))


def _as_given(table: Table, named: Sequence[str], given: Mapping[str, str]) -> Roles:
    columns = [Column(table, position) for position in range(len(table.names))]
    roles = Roles([columns[table.index(name)] for name in named], {}, [])
    if given.keys() >= {"event", "censored"}:
        raise ValueError("give either --event or --censored, not both")
    for role, name in given.items():
        if role in STATUS_ROLES and "=" in name and name.lower() not in map(str.lower, table.names):
            name, _, listed = name.rpartition("=")
            roles.listed[role] = [value.strip() for value in listed.split(",")]
        roles.others[role] = columns[table.index(name)]
    used = [*roles.times, *roles.others.values()]
    if roles.status and roles.status is roles.others.get("left"):
        used.remove(roles.status)
    if len(set(used)) < len(used):
        raise ValueError(f"{table.path}: column {max(used, key=used.count).name} is named twice")
    roles.unused = [column for column in columns if column not in used]

    for role in given.keys() & {"event", "censored", "suspensions", "removed"}:
        column = roles.others[role]
        if (
            column.names_bounds
            and (column.is_binary or column.has_numbers)
            and not given.keys() & {"left", "upper"}
        ):
            raise ValueError(f"{table.path}: {doubt_about(column, None, given)}")
    if (status := roles.status) and status.is_binary and not roles.listed:
        if "event" in given and status.names_censoring:
            roles.warnings.append(_perhaps_reversed(status, "a failure", "censored"))
        if "censored" in given and evident_role(status) == "event":
            roles.warnings.append(_perhaps_reversed(status, "a censored time", "event"))
    for role in ("removed",) if status else ("event", "removed"):
        if role not in given and role in (column.name.lower() for column in roles.unused):
            column = columns[table.index(role)]
            if role == "event" and column.codes == R_CODES:
                raise ValueError(f"{table.path}: {status_doubt(column)}")
            roles.assign(role, column)
    return roles


def _perhaps_reversed(column: Column, taken_as: str, other_role: str) -> str:
    return (
        f"in column {column.name}, 1 or true was read as {taken_as}, but the name suggests the opposite; "
        f"if so, give {option(other_role, column.name)} instead"
    )


def _find_status(roles: Roles) -> None:
    # Words say more than codes do. A column of sides comes last, as it can go with another status.
    for column in sorted(roles.unused, key=lambda column: (bool(sided_codes(column)), column.is_binary)):
        role = evident_role(column)
        if role == "event" and roles.status and sided_codes(column):
            role = "left"
        is_free = "left" not in roles.others if role == "left" else not roles.status
        if role and is_free and len(roles.unused) > 1:
            roles.assign(role, column)


def _find_times(table: Table, roles: Roles, dimension: int) -> None:
    found = _candidates(roles.unused) if len(table.names) > 1 else roles.unused[:]
    found = [
        c for c in found if not c.is_identifier and not (len(found) > dimension and repeats(c, roles.status))
    ]
    counts = [column for column in found if _counts_units(column, found)]
    if len(found) > dimension and len(counts) == 1 and "count" not in roles.others:
        roles.assign("count", counts[0])
        found.remove(counts[0])
    if dimension == 1 and len(found) == 2 and not roles.others.keys() & {"upper", "suspensions"}:
        for first, second in (found, found[::-1]):
            if _are_interval_ends(first, second) or (not roles.others and _are_two_lists(first, second)):
                roles.assign("upper" if _are_interval_ends(first, second) else "suspensions", second)
                found = [first]
                break
    if len(found) > dimension:
        raise ValueError(f"{table.path}: {_several(found, roles)}")
    if len(found) < dimension or (len(table.names) > dimension and any(c.numbers_the_rows for c in found)):
        numbering = [c.name for c in roles.unused if c.is_identifier or c.numbers_the_rows]
        cause = f", as column {numbering[0]} seems only to number the units" if numbering else ""
        wanted = "a column" if dimension == 1 else "two columns"
        raise ValueError(
            f"{table.path}: expected {wanted} of lifetimes among {listing(table.names, 12)}, but found "
            f"{sum(not column.numbers_the_rows for column in found)}{cause}; name them with --column"
        )
    roles.times = found
    roles.unused = [column for column in roles.unused if column not in found]


def _counts_units(column: Column, beside: list[Column]) -> bool:
    # A frequency beside cycles, or one that is never 1, may well be in hertz.
    if column.phrase in ("freq", "frequency") and (
        "1" not in column.codes or any("cycles" in other.words for other in beside)
    ):
        return False
    return column.phrase in words.COUNT_NAMES and column.is_whole


def _candidates(columns: list[Column]) -> list[Column]:
    """The columns that could hold the lifetimes, whether or not they can be read."""
    found = [
        column
        for column in columns
        if column.has_numbers or (column.has_figures and not column.names_identity)
    ]
    if not any(column.named(words.OF_TIME) for column in found):
        found = [column for column in columns if column in found or column.named(words.OF_TIME)]
    others = found[1:]
    if others and found[0].position == 0 and found[0].numbers_the_rows:
        # pandas and R leave the row numbers without a name.
        unnamed = found[0].name == "1" and not others[0].name.isdecimal()
        numbers = found[0].name == "#" or found[0].phrase in words.NUMBER_WORDS
        if unnamed or numbers or any(column.named(words.OF_TIME) for column in others):
            found = others
    if not any(column.named(words.OF_TIME - words.OF_CALENDAR) and not column.has_dates for column in found):
        return found
    # Beside a column that is called a time, dates and codes such as 6205-2RS are no rivals.
    return [
        column
        for column in found
        if column.has_numbers
        or column.has_time_units
        or (column.named(words.OF_TIME) and not column.has_dates)
    ]


def _are_interval_ends(low: Column, high: Column) -> bool:
    return any(
        first in low.words and [second if word == first else word for word in low.words] == high.words
        for first, second in words.INTERVAL_NAMES
    )


def _cross(table: Table, low: Column, high: Column) -> bool:
    """Whether the first value exceeds the second in some row, as it may for left and right eyes."""
    try:
        return any(map(operator.gt, table.numbers(low.position), table.numbers(high.position)))
    except ValueError:  # an open end
        return False


def _are_two_lists(failures: Column, suspensions: Column) -> bool:
    """The same names could head a time and the number of units that were withdrawn then."""
    if not (failures.named(words.FAILED) and suspensions.names_censoring) or "0" in suspensions.codes:
        return False
    if suspensions.names_bounds:
        return False
    if failures.has_gaps:
        return True
    if failures.named(words.OF_TIME):
        return suspensions.named(words.OF_TIME) and suspensions.has_gaps
    return suspensions.has_gaps or not suspensions.is_whole


def _several(found: list[Column], roles: Roles) -> str:
    # To choose among the others would drop these units, or make failures of them.
    for column in found:
        if column.names_bounds and (doubt := doubt_about(column, roles.status, roles.others)):
            return doubt
    names = [column.name for column in found]
    advice = "choose the lifetimes with --column (twice for pairs)"
    if all(name.isdecimal() for name in names):
        advice += "; give --flat if all the numbers are one sample, or --header LINE if there is a header"
    doubts = (doubt_about(c, roles.status, roles.others) or rival_doubt(c, roles.status) for c in found)
    hints = [doubt for doubt in doubts if doubt]
    # The two ends of an interval get the same advice.
    hints = list({hint.partition("; ")[2]: hint for hint in hints}.values())[:3]
    if any(column.has_dates for column in found):
        hints.append(DATES_ADVICE)
    hints = hints or [
        "other columns can be given as --event, --censored, --left, --count, --upper or --entry"
    ]
    shown = ", ".join(names if len(names) <= 12 else [*names[:12], "…"])
    hold = "hold numbers" if all(column.has_numbers for column in found) else "could hold the lifetimes"
    return "\n  ".join([f"several columns {hold} ({shown}); {advice}", *hints])
