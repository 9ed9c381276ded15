"""Which column serves as what.

Unless the lifetimes are named, every column that could change the fit must be accounted for, or the file is
refused. Once they are named nothing is guessed, and such a column gets a warning.
"""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lifedist_engine.names import listing
from lifedist_workflow.datafiles.layout import STATUS_ROLES, Spelling
from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.life_data.column import Column
from lifedist_workflow.datafiles.life_data.doubts import doubt_about, second_status_doubt, status_doubt
from lifedist_workflow.datafiles.life_data.status import (
    R_CODES,
    Doubt,
    doubtful_cell,
    evident_role,
    may_be_status,
    repeats,
    sided_codes,
)
from lifedist_workflow.datafiles.life_data.table import Table


@dataclass
class Roles:
    columns: list[Column]
    times: list[Column]
    # The other columns that are used, by role.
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
    _check_given(table, roles)
    _assign_by_name(table, roles)
    is_status_named = roles.status is not None
    if not named:
        _find_status(roles)
        try:
            _find_times(table, roles, dimension)
        except ValueError as error:
            message = str(error)
            if found := _found_options(roles, given):
                message += f"\n  with {table.spell('column')}, also give {' '.join(found)}"
            raise ValueError(message) from None
    doubts = _doubts(table, roles, is_status_named)
    if doubts and not named:
        message = f"{table.path}: {doubts[0]}"
        # Ignoring a column is not suggested where that would make failures of left-censored values.
        if not any(map(_may_bound, roles.unused)):
            options = [table.spell.columns([c.name for c in roles.times]), *_found_options(roles, given)]
            message += f". If that has no bearing on the lifetimes, give {' '.join(options)}"
        raise ValueError(message)
    roles.warnings += map(str, doubts)
    return roles


def dates_advice(spell: Spelling) -> str:
    return f"dates are not lifetimes, so add a column of their differences and name it with {spell('column')}"


def _doubts(table: Table, roles: Roles, is_status_named: bool) -> list[Doubt]:
    """The reasons to doubt the roles. A second status beside a named one only adds to the warnings."""
    doubts = []
    for column in roles.unused:
        if doubt := doubt_about(column, roles.status, roles.others):
            doubts.append(doubt)
        elif doubt := second_status_doubt(column, roles.status):
            if is_status_named and not _may_bound(column):
                roles.warnings.append(str(doubt))
            else:
                doubts.append(doubt)
    if len(roles.times) == 2:
        low, high = roles.times
        if _are_interval_ends(low, high) and not _cross(table, low, high):
            suspicion = f"columns {low.name} and {high.name} look like the ends of intervals, not like pairs"
            advice = f"for intervals give {low.option('column')} {high.option('upper')}"
            doubts.append(Doubt(suspicion, advice))
    return doubts


def _found_options(roles: Roles, given: Mapping[str, str]) -> list[str]:
    """The options for the columns that were found. They are needed once the lifetimes are named."""
    return [column.option(role) for role, column in roles.others.items() if role not in given]


def _may_bound(column: Column) -> bool:
    """Whether the column may tell of left- or interval-censored rows."""
    if doubtful_cell(column) and (may_be_status(column) or column.named(words.OF_SIGNS)):
        return True
    return column.has_bounds or bool(sided_codes(column))


def _as_given(table: Table, named: Sequence[str], given: Mapping[str, str]) -> Roles:
    columns = [Column(table, position) for position in range(len(table.names))]
    roles = Roles(columns, times=[columns[table.index(name)] for name in named], others={}, unused=[])
    if given.keys() >= {"event", "censored"}:
        raise ValueError(f"give either {table.spell('event')} or {table.spell('censored')}, not both")
    for role, name in given.items():
        if role in STATUS_ROLES and "=" in name and name.lower() not in map(str.lower, table.names):
            name, _, listed = name.rpartition("=")
            roles.listed[role] = [value.strip() for value in listed.split(",")]
        roles.others[role] = columns[table.index(name)]
    used = [*roles.times, *roles.others.values()]
    # One column may give both the status and the left-censored values.
    if roles.status and roles.status is roles.others.get("left"):
        used.remove(roles.status)
    if len(set(used)) < len(used):
        raise ValueError(f"{table.path}: column {max(used, key=used.count).name} is named twice")
    roles.unused = [column for column in columns if column not in used]
    return roles


def _check_given(table: Table, roles: Roles) -> None:
    """Refuse or warn if the name of a column contradicts the role that the user gave it."""
    given = roles.others
    if not given.keys() & {"left", "upper"}:
        for role in ("event", "censored", "suspensions", "removed"):
            column = given.get(role)
            if column and column.names_bounds and (column.is_binary or column.has_numbers):
                raise ValueError(f"{table.path}: {doubt_about(column, None, given)}")
    status = roles.status
    if status and status.is_binary and not roles.listed:
        if "event" in given and status.names_censoring:
            roles.warnings.append(_perhaps_reversed(status, "a failure", "censored"))
        if "censored" in given and evident_role(status) == "event":
            roles.warnings.append(_perhaps_reversed(status, "a censored time", "event"))


def _assign_by_name(table: Table, roles: Roles) -> None:
    """The columns `event` and `removed` need no option, even where the lifetimes are named."""
    for role in ("removed",) if roles.status else ("event", "removed"):
        if role in roles.others or role not in (column.name.lower() for column in roles.unused):
            continue
        column = roles.columns[table.index(role)]
        if role == "event" and column.codes == R_CODES:
            raise ValueError(f"{table.path}: {status_doubt(column)}")
        roles.assign(role, column)


def _perhaps_reversed(column: Column, taken_as: str, other_role: str) -> str:
    return (
        f"in column {column.name}, 1 or true was read as {taken_as}, but the name suggests the opposite; "
        f"if so, give {column.option(other_role)} instead"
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
    candidates = _candidates(roles.unused) if len(table.names) > 1 else roles.unused
    found = [column for column in candidates if not column.is_identifier]
    if len(candidates) > dimension:
        found = [column for column in found if not repeats(column, roles.status)]
    counts = [column for column in found if _counts_units(column, found)]
    if len(found) > dimension and len(counts) == 1 and "count" not in roles.others:
        roles.assign("count", counts[0])
        found.remove(counts[0])
    if dimension == 1 and len(found) == 2 and not roles.others.keys() & {"upper", "suspensions"}:
        found = _assign_second_times(found, roles)
    if len(found) > dimension:
        raise ValueError(f"{table.path}: {_too_many(found, roles, table.spell)}")
    if len(found) < dimension or (len(table.names) > dimension and any(c.numbers_the_rows for c in found)):
        raise ValueError(f"{table.path}: {_too_few(found, roles, table, dimension)}")
    roles.times = found
    roles.unused = [column for column in roles.unused if column not in found]


def _assign_second_times(pair: list[Column], roles: Roles) -> list[Column]:
    """Of two columns of times, one may hold upper ends or censored times. Return those that remain."""
    for first, second in (pair, pair[::-1]):
        if _are_interval_ends(first, second):
            roles.assign("upper", second)
            return [first]
        if not roles.others and _are_two_lists(first, second):
            roles.assign("suspensions", second)
            return [first]
    return pair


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
        if column.has_numbers or (column.has_leading_digits and not column.names_identity)
    ]
    if not any(column.named(words.OF_TIME) for column in found):
        found = [column for column in columns if column in found or column.named(words.OF_TIME)]
    others = found[1:]
    if others and found[0].position == 0 and found[0].numbers_the_rows:
        # pandas and R leave the row numbers without a name.
        unnamed = found[0].name == "1" and not others[0].name.isdecimal()
        called_number = found[0].name == "#" or found[0].phrase in words.NUMBER_WORDS
        if unnamed or called_number or any(column.named(words.OF_TIME) for column in others):
            found = others
    if not any(column.named(words.OF_TIME - words.OF_CALENDAR) and not column.has_dates for column in found):
        return found
    # Beside a column that is called a time, dates and codes such as 6205-2RS are no candidates.
    return [
        column
        for column in found
        if column.has_numbers
        or column.has_time_units
        or (column.named(words.OF_TIME) and not column.has_dates)
    ]


def _are_interval_ends(low: Column, high: Column) -> bool:
    """Whether the names differ only by words such as lower and upper."""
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
    """Whether the columns list failures and censored times side by side.

    The same names could head a time and the number of units withdrawn then, so the cells must show it too.
    """
    if not (failures.named(words.FAILED) and suspensions.names_censoring) or "0" in suspensions.codes:
        return False
    if suspensions.names_bounds:
        return False
    if failures.has_gaps:
        return True
    if failures.named(words.OF_TIME):
        return suspensions.named(words.OF_TIME) and suspensions.has_gaps
    return suspensions.has_gaps or not suspensions.is_whole


def _too_few(found: list[Column], roles: Roles, table: Table, dimension: int) -> str:
    wanted = "a column" if dimension == 1 else "two columns"
    count = sum(not column.numbers_the_rows for column in found)
    message = f"expected {wanted} of lifetimes among {listing(table.names, 12)}, but found {count}"
    numbering = [column.name for column in roles.unused if column.is_identifier or column.numbers_the_rows]
    if numbering:
        message += f", as column {numbering[0]} seems only to number the units"
    return f"{message}; name them with {table.spell('column')}"


def _too_many(found: list[Column], roles: Roles, spell: Spelling) -> str:
    # Advice to choose among the columns would drop left- or interval-censored units, or make them failures.
    for column in found:
        doubt = doubt_about(column, roles.status, roles.others)
        if doubt and column.names_bounds:
            return str(doubt)
    names = [column.name for column in found]
    advice = f"choose the lifetimes with {spell('column')} ({spell.for_pairs})"
    if all(name.isdecimal() for name in names):
        advice += (
            f"; give {spell('flat')} if all the numbers are one sample, or {spell('header')} LINE if there "
            "is a header"
        )
    shown = ", ".join(names if len(names) <= 12 else [*names[:12], "…"])
    hold = "hold numbers" if all(column.has_numbers for column in found) else "could hold the lifetimes"
    return "\n  ".join([f"several columns {hold} ({shown}); {advice}", *_hints(found, roles, spell)])


def _hints(found: list[Column], roles: Roles, spell: Spelling) -> list[str]:
    """What else the columns could be."""
    # The two ends of an interval get the same advice, which is given once.
    by_advice = {}
    for column in found:
        doubt = doubt_about(column, roles.status, roles.others) or second_status_doubt(column, roles.status)
        if doubt:
            by_advice[doubt.advice] = str(doubt)
    hints = list(by_advice.values())[:3]
    if any(column.has_dates for column in found):
        hints.append(dates_advice(spell))
    if not hints:
        options = ", ".join(map(spell, ("event", "censored", "left", "count", "upper")))
        hints.append(f"other columns can be given as {options} or {spell('entry')}")
    return hints
