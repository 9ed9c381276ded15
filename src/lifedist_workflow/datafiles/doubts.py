"""What an unused column seems to be, if that would change the fit, and the option that would use it."""

from collections.abc import Collection

from lifedist_engine.names import listing
from lifedist_workflow.datafiles import vocabulary as words
from lifedist_workflow.datafiles.column import MISSING, Column
from lifedist_workflow.datafiles.kinds import Kind
from lifedist_workflow.datafiles.status import (
    R_CODES,
    doubtful_cell,
    evident_role,
    left_advice,
    may_be_status,
    option,
    repeats,
    side_doubt,
    sided_codes,
    splits_in_two,
)
from lifedist_workflow.datafiles.times import UNITS, split_time

FORMS_ADVICE = (
    "write a left-censored value with its limit, as <0.7, a right-censored one as 12+, and intervals in two "
    "columns for --column and --upper"
)


def doubt_about(column: Column, status: Column | None, filled: Collection[str]) -> str | None:
    """`status` is the column of statuses in use, and `filled` the roles that have their column."""
    name, is_empty = column.name, column.codes <= MISSING
    is_end = column.named(words.OF_INTERVAL) or name.lower() in ("to", "time2")
    if column.is_identifier or (is_empty and not is_end):
        return None
    if column.codes <= UNITS.keys() and len({UNITS[code] for code in column.codes}) > 1:
        return f"column {name} seems to give the times in different units; convert them to one"
    coded = column.is_binary or column.codes == R_CODES
    if column.names_bounds and column.has_numbers and not evident_role(column):
        advice = left_advice(column) if column.codes & {"0", "1"} else FORMS_ADVICE
        return f"column {name} seems to tell of left- or interval-censored units; {advice}"
    if column.has_numbers and any(split_time(cell).kind == Kind.LEFT for cell in column.distinct):
        return f"column {name} has values with <; if they are the lifetimes, give {option('column', name)}"
    if column.has_numbers and not coded and (column.names_censoring or column.named(words.OF_REMOVALS)):
        return (
            f"column {name} may hold censored units; give {option('suspensions', name)} if it lists their "
            f"times, or {option('removed', name)} if it counts them"
        )
    if "count" not in filled and _may_count(column, coded):
        return f"column {name} may count the units in each row; if so, give {option('count', name)}"
    if status is None and (may_be_status(column) or splits_in_two(column)):
        return status_doubt(column)
    if "entry" not in filled and column.has_numbers and column.named(words.OF_ENTRY):
        return f"column {name} may hold the ages of entry into the study; if so, give {option('entry', name)}"
    if "upper" not in filled and is_end and (column.has_numbers or is_empty):
        return (
            f"column {name} may be one end of an interval; give --column LOWER --upper UPPER if the failures "
            "lie between two times, or --entry START --column END if the units were watched between them"
        )
    return None


def rival_doubt(column: Column, status: Column | None) -> str | None:
    """About a second column of statuses."""
    if status is None or column.is_identifier or column.codes <= MISSING:
        return None
    if not may_be_status(column) or repeats(column, status):
        return None
    if evident_role(column) and (column.has_bounds or sided_codes(column)):
        return f"column {column.name} may mark censoring too; give {option('left', column.name)} to use it"
    return f"column {status.name} gave the status, but does not agree with another: {status_doubt(column)}"


def _may_count(column: Column, coded: bool) -> bool:
    if column.phrase in words.COUNT_NAMES:
        return column.has_numbers
    if not column.is_whole or column.named(words.OF_TIME) or column.numbers_the_rows:
        return False
    return column.named(words.OF_COUNT) or (column.named(words.FAILED) and not coded)


def status_doubt(column: Column) -> str:
    role = evident_role(column)
    if role and (role == "left" or not column.is_binary):
        return f"column {column.name} may mark censoring; give {option(role, column.name)} to use it"
    if (cell := doubtful_cell(column)) is not None:
        return f"on {column.line_of(cell)}, {side_doubt(column, cell)}"
    event, censored = option("event", column.name), option("censored", column.name)
    if column.codes == R_CODES:
        advice = (
            f"{event} if 2 is a failure and 1 is censored, as in R, or {option('event', column.name + '=1')}"
        )
    elif "" in column.codes and (column.has_dates or len(column.codes) == 2):
        advice = (
            f"{option('censored', column.name + '=')} if an empty cell means a right-censored time, or "
            f"{option('event', column.name + '=')} if it means a failure"
        )
    elif column.is_binary:
        advice = f"{event} if 1 or true is a failure, or {censored} if it is a right-censored time"
    else:
        values = listing(sorted(repr(cell[:30]) for cell in column.distinct))
        advice = (
            f"{option('event', column.name + '=CODE,CODE')} with the codes of a failure, or "
            f"{option('censored', column.name + '=CODE,CODE')} with the others (it holds {values})"
        )
    return f"column {column.name} may mark censoring; give {advice}; {left_advice(column)}"
