"""What an unused column seems to be, if that would change the fit, and the option that would use it."""

from collections.abc import Collection

from lifedist_engine.names import listing
from lifedist_workflow.datafiles.life_data import vocabulary as words
from lifedist_workflow.datafiles.life_data.column import MISSING, Column
from lifedist_workflow.datafiles.life_data.status import (
    R_CODES,
    Doubt,
    doubtful_cell,
    evident_role,
    left_advice,
    may_be_status,
    repeats,
    side_doubt,
    sided_codes,
    splits_in_two,
)
from lifedist_workflow.datafiles.life_data.times import UNITS, Kind, how_to_write_censoring, split_time


def doubt_about(column: Column, status: Column | None, filled: Collection[str]) -> Doubt | None:
    """`status` is the column of statuses in use, and `filled` the roles that have their column."""
    name = column.name
    spell = column.spell
    is_empty = column.codes <= MISSING
    is_end = column.named(words.OF_INTERVAL) or name.lower() in ("to", "time2")
    is_coded = column.is_binary or column.codes == R_CODES
    if column.is_identifier or (is_empty and not is_end):
        return None
    if column.codes <= UNITS.keys() and len({UNITS[code] for code in column.codes}) > 1:
        return Doubt(f"column {name} seems to give the times in different units", "convert them to one")
    if column.names_bounds and column.has_numbers and not evident_role(column):
        advice = left_advice(column) if column.codes & {"0", "1"} else how_to_write_censoring(spell)
        return Doubt(f"column {name} seems to tell of left- or interval-censored units", advice)
    if column.has_numbers and any(split_time(cell).kind == Kind.LEFT for cell in column.distinct):
        advice = f"if they are the lifetimes, give {column.option('column')}"
        return Doubt(f"column {name} has values with <", advice)
    if column.has_numbers and not is_coded and (column.names_censoring or column.named(words.OF_REMOVALS)):
        return Doubt(
            f"column {name} may hold censored units",
            f"give {column.option('suspensions')} if it lists their times, or {column.option('removed')} if "
            "it counts them",
        )
    if "count" not in filled and _may_count(column, is_coded):
        advice = f"if so, give {column.option('count')}"
        return Doubt(f"column {name} may count the units in each row", advice)
    if status is None and (may_be_status(column) or splits_in_two(column)):
        return status_doubt(column)
    if "entry" not in filled and column.has_numbers and column.named(words.OF_ENTRY):
        advice = f"if so, give {column.option('entry')}"
        return Doubt(f"column {name} may hold the ages of entry into the study", advice)
    if "upper" not in filled and is_end and (column.has_numbers or is_empty):
        return Doubt(
            f"column {name} may be one end of an interval",
            f"give {spell('column')} LOWER {spell('upper')} UPPER if the failures lie between two times, or "
            f"{spell('entry')} START {spell('column')} END if the units were watched between them",
        )
    return None


def second_status_doubt(column: Column, status: Column | None) -> Doubt | None:
    """The doubt about a column that looks like a status too, and says more than the one in use."""
    if status is None or column.is_identifier or column.codes <= MISSING:
        return None
    if not may_be_status(column) or repeats(column, status):
        return None
    if evident_role(column) and (column.has_bounds or sided_codes(column)):
        advice = f"give {column.option('left')} to use it"
        return Doubt(f"column {column.name} may mark censoring too", advice)
    doubt = status_doubt(column)
    disagreement = f"column {status.name} gave the status, but does not agree with another"
    return Doubt(f"{disagreement}: {doubt.suspicion}", doubt.advice)


def status_doubt(column: Column) -> Doubt:
    suspicion = f"column {column.name} may mark censoring"
    role = evident_role(column)
    if role and (role == "left" or not column.is_binary):
        return Doubt(suspicion, f"give {column.option(role)} to use it")
    cell = doubtful_cell(column)
    if cell is not None:
        doubt = side_doubt(column, cell)
        return Doubt(f"on {column.line_of(cell)}, {doubt.suspicion}", doubt.advice)
    return Doubt(suspicion, f"give {_status_options(column)}; {left_advice(column)}")


def _status_options(column: Column) -> str:
    """The two ways in which the column could be a status."""
    option = column.option
    if column.codes == R_CODES:
        return f"{option('event')} if 2 is a failure and 1 is censored, as in R, or {option('event', '1')}"
    if "" in column.codes and (column.has_dates or len(column.codes) == 2):
        return (
            f"{option('censored', '')} if an empty cell means a right-censored time, or "
            f"{option('event', '')} if it means a failure"
        )
    if column.is_binary:
        return (
            f"{option('event')} if 1 or true is a failure, or {option('censored')} if it is a "
            "right-censored time"
        )
    values = listing(sorted(repr(cell[:30]) for cell in column.distinct))
    return (
        f"{option('event', 'CODE,CODE')} with the codes of a failure, or "
        f"{option('censored', 'CODE,CODE')} with the others (it holds {values})"
    )


def _may_count(column: Column, is_coded: bool) -> bool:
    if column.phrase in words.COUNT_NAMES:
        return column.has_numbers
    if not column.is_whole or column.named(words.OF_TIME) or column.numbers_the_rows:
        return False
    return column.named(words.OF_COUNT) or (column.named(words.FAILED) and not is_coded)
