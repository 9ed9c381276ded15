"""The audit stage: a verdict for every printed number."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace

import pyarrow as pa

from lifedist.measures import PROPORTIONS, Measured
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.audit.matching import Match, match_printed, times
from lifedist_workflow.config.application import OF_FITS, Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed, StudyTable, TableColumn
from lifedist_workflow.datafiles.printed import PrintedCell
from lifedist_workflow.datafiles.printed_layout import folded
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Outcome, Summary, read_outcomes

# One correct cell in 2,150 passes this by chance: a quarter of a false alarm among 500 cells.
THRESHOLD = 3.5
# A likelihood is flat at its maximum, so an optimiser misses it and AIC by far less than the estimates.
_FLAT_SHARE = 0.1


@dataclass(frozen=True)
class Comparison:
    """A printed cell against one estimator. `obstacle` says why they cannot be compared, if they cannot."""

    table: str
    scenario: str
    estimator: str
    quantity: str
    printed: float
    decimals: int
    damaged: bool = False
    repaired: bool = False
    obstacle: str = ""
    value: float = math.nan
    mcse: float = 0.0
    paper_mcse: float = 0.0
    # The standard error of the difference, but for rounding.
    error: float = 0.0
    # The paper's count, as it states it.
    replicates: int = 0
    unsigned: bool = False
    # Whether the cell is compared with each of the table's estimators, because it names none.
    contested: bool = False

    @property
    def cell(self) -> tuple[str, str, str]:
        """What tells the printed cell from the others of its table."""
        return self.scenario, self.quantity, "" if self.contested else self.estimator

    @property
    def text(self) -> str:
        return f"{self.printed:.{max(self.decimals, 0)}f}"

    @property
    def ours(self) -> float:
        """Our value as the paper would print it."""
        return abs(self.value) if self.unsigned else self.value

    @property
    def difference(self) -> float:
        return math.nan if self.obstacle else self.printed - self.ours

    @property
    def relative_difference(self) -> float:
        return self.difference / abs(self.value) if self.value else math.nan

    @property
    def rounding_error(self) -> float:
        return 10.0**-self.decimals / math.sqrt(12)

    @property
    def z(self) -> float:
        return self.difference / math.hypot(self.error, self.rounding_error)

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "unreadable" if self.damaged else "not_comparable"
        return "agrees" if abs(self.z) <= THRESHOLD else "differs"


def audit(folder: Folder, analysis: Study | Application) -> None:
    """Write the comparisons of all its printed tables; there may be none."""
    comparisons, notes = _compare(folder, analysis)
    table = pa.Table.from_pylist([asdict(comparison) for comparison in comparisons])
    storage.write(folder.comparisons(analysis.name), table, notes=json.dumps(notes))


def read_comparisons(folder: Folder, analysis: Study | Application) -> list[Comparison]:
    return [Comparison(**row) for row in storage.read(folder.comparisons(analysis.name)).to_pylist()]


def read_notes(folder: Folder, analysis: Study | Application) -> dict[str, list[str]]:
    """By table: what its printed file holds that was not compared, and how it was read."""
    return json.loads(storage.read(folder.comparisons(analysis.name)).schema.metadata[b"notes"])


def _compare(folder: Folder, analysis: Study | Application) -> tuple[list[Comparison], dict[str, list[str]]]:
    comparisons: list[Comparison] = []
    notes = {}
    if isinstance(analysis, Study):
        summary = Summary(folder, analysis)
        for table in analysis.tables:
            if table.printed:
                matches, notes[table.name] = match_printed(analysis, table, table.printed)
                for match in matches:
                    comparisons += _of_simulation(summary, table, table.printed, match)
    elif analysis.printed:
        found, outcomes = analysis.printed.of_fits(), read_outcomes(folder, analysis.name)
        for cell in found.cells:
            comparisons += _of_fit(analysis, analysis.printed, outcomes, cell)
        unknown = [c.quantity for c in comparisons if c.obstacle == _not_computed(c.quantity)]
        unused = dict.fromkeys([*found.unused, *unknown])
        notes[analysis.name] = [f"Not used: the printed column {name!r}." for name in unused] + found.notes
    return comparisons, notes


def _as_printed(table: str, scenario: str, estimator: str, cell: PrintedCell, printed: Printed) -> Comparison:
    """The paper's side of a comparison."""
    number, repaired = cell.number, False
    if cell.damaged and printed.repair:
        number, repaired = times(number, printed.repair), True
    decimals = -int(number.as_tuple().exponent)
    damaged = cell.damaged and not repaired
    return Comparison(table, scenario, estimator, cell.quantity, float(number), decimals, damaged, repaired)


def _of_simulation(
    summary: Summary, table: StudyTable, printed: Printed, match: Match
) -> Iterator[Comparison]:
    column = table.columns.get(match.cell.quantity)
    named = match.estimator or (column.estimator if column else None)
    for estimator in [named] if named else table.estimators if column else [""]:
        comparison = _as_printed(table.name, match.scenario, estimator, match.cell, printed)
        found, obstacle = _regenerated(summary, match, estimator, column)
        if column:
            theirs = column.replicates or printed.replicates or summary.study.replicates
            their_share = theirs / summary.study.replicates
            # The paper's estimates are taken to vary as ours do.
            paper_mcse = found.mcse / math.sqrt(their_share)
            error = math.hypot(found.mcse, paper_mcse)
            if column.measure in PROPORTIONS and found.used:
                error = _pooled_error(found.value, found.used, comparison.printed, found.used * their_share)
            comparison = replace(
                comparison,
                value=found.value,
                mcse=found.mcse,
                paper_mcse=paper_mcse,
                error=error,
                replicates=theirs,
                unsigned=column.unsigned,
                contested=not named,
            )
        yield replace(comparison, obstacle=printed.damage if comparison.damaged else obstacle)


def _regenerated(
    summary: Summary, match: Match, estimator: str, column: TableColumn | None
) -> tuple[Measured, str]:
    """Our value for a cell, or why there is none."""
    if column is None:
        return Measured(), f"the study names no measure for the column {match.cell.quantity}"
    if not match.scenarios:
        return Measured(), "this scenario was not simulated"
    if len(match.scenarios) > 1:
        return Measured(), "several scenarios fit this printed row"
    if estimator not in summary.targets:
        return Measured(), f"the study has no estimator {estimator}"
    if column.estimator not in (None, estimator):
        return Measured(), f"the column {match.cell.quantity} is for {column.estimator} alone"
    if held := [name for name in column.parameter if name not in summary.targets[estimator]]:
        return Measured(), f"{estimator} does not estimate {held[0]}"
    found = summary.value(match.scenarios[0], estimator, column.measure, column.parameter)
    return found, "" if math.isfinite(found.value + found.mcse) else "too few usable fits for this measure"


def _pooled_error(ours: float, our_count: float, printed: float, their_count: float) -> float:
    """The error of a difference of two shares. Ours alone would give 0 for a rare event that we never saw."""
    share = (ours * our_count + printed * their_count) / (our_count + their_count)
    return math.sqrt(max(share * (1 - share), 0) * (1 / our_count + 1 / their_count))


def _of_fit(
    application: Application, printed: Printed, outcomes: Mapping[tuple[str, str], Outcome], cell: PrintedCell
) -> Iterator[Comparison]:
    """A fit to real data has no Monte Carlo error; the tolerance of the paper's optimiser takes its place."""
    model = str(cell.keys["model"])
    named = [data.name for data in application.data if cell.is_in(data=data.name, model=model)]
    if cell.percent:
        cell = replace(cell, number=times(cell.number, 0.01))
    for data in named or [str(cell.keys["data"])]:
        fitted = {name.lower(): name for where, name in outcomes if where == data}
        model = fitted.get(model.lower(), model)
        comparison = _as_printed(application.name, data, model, cell, printed)
        quantity, value, obstacle = _fitted(outcomes, data, model, cell.quantity)
        tolerance = printed.tolerance * (_FLAT_SHARE if quantity in OF_FITS else 1)
        yield replace(
            comparison,
            quantity=quantity,
            value=value,
            error=0.0 if obstacle else tolerance * abs(value) / THRESHOLD,
            obstacle=printed.damage if comparison.damaged else obstacle,
        )


def _fitted(
    outcomes: Mapping[tuple[str, str], Outcome], data: str, model: str, heading: str
) -> tuple[str, float, str]:
    """The quantity of a heading and our value for it, or why there is none."""
    known = [name for outcome in outcomes.values() for name in outcome.values]
    quantity = heading if heading in known else {folded(n): n for n in known}.get(folded(heading), heading)
    if not any(where == data for where, _ in outcomes):
        return quantity, math.nan, "the data were not supplied"
    if (outcome := outcomes.get((data, model))) is None:
        return quantity, math.nan, f"the application does not fit {model}"
    if quantity not in known:
        return quantity, math.nan, _not_computed(quantity)
    if outcome.status not in USED_STATUSES:
        return quantity, math.nan, f"there is no estimate to compare with, as the status is {outcome.status}"
    value = outcome.values.get(quantity, math.nan)
    return quantity, value, "" if math.isfinite(value) else f"{model} has no {quantity}"


def _not_computed(quantity: str) -> str:
    return f"the application does not compute {quantity}"
