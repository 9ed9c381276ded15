"""A verdict for every printed number."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from lifedist.config.application import PRINTED_KEYS, Application
from lifedist.config.scenario import Scenario, number_text
from lifedist.config.study import Study
from lifedist.config.tables import Column, Table
from lifedist.datafiles.printed import PrintedCell, read_printed
from lifedist.estimators.measures import PROPORTIONS
from lifedist.estimators.performance import Measured
from lifedist.estimators.records import USED_STATUSES
from lifedist.stages import storage
from lifedist.stages.folder import Folder
from lifedist.stages.results import Outcome, Summary, read_outcomes

# One correct cell in 2,150 passes this by chance: a quarter of a false alarm among 500 cells.
THRESHOLD = 3.5
VERDICTS = ("agrees", "differs", "unreadable", "not_comparable")


@dataclass(frozen=True)
class Comparison:
    """A printed cell against one estimator. `obstacle` says why they cannot be compared, if they cannot.

    `error` is the Monte Carlo error of the difference.
    """

    table: str
    scenario: str
    estimator: str
    cell: PrintedCell
    obstacle: str
    value: float
    mcse: float = 0.0
    paper_mcse: float = 0.0
    error: float = 0.0

    @property
    def quantity(self) -> str:
        return self.cell.quantity

    @property
    def z(self) -> float:
        """Printed less regenerated, over the Monte Carlo error and the error of rounding."""
        rounding = 10.0**-self.cell.decimals / math.sqrt(12)
        return self._difference / math.hypot(self.error, rounding)

    @property
    def relative_difference(self) -> float:
        return self._difference / abs(self.value) if self.value else math.nan

    @property
    def _difference(self) -> float:
        return math.nan if self.obstacle else self.cell.value - self.value

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "unreadable" if self.cell.damaged else "not_comparable"
        return "agrees" if abs(self.z) <= THRESHOLD else "differs"


def audit(folder: Folder, analysis: Study | Application) -> None:
    """Write the comparisons of all its printed tables; there may be none."""
    rows = [asdict(c) for c in _compare(folder, analysis)]
    for row in rows:
        del row["cell"]["keys"]
    storage.write(folder.path(analysis.name, "comparisons.parquet"), pa.Table.from_pylist(rows))


def read_comparisons(folder: Folder, analysis: Study | Application) -> list[Comparison]:
    path = folder.path(analysis.name, "comparisons.parquet")
    if not Path(path).exists():
        return _compare(folder, analysis)
    rows = storage.read(path).to_pylist()
    return [replace(Comparison(**row), cell=PrintedCell({}, **row["cell"])) for row in rows]


def _compare(folder: Folder, analysis: Study | Application) -> list[Comparison]:
    if isinstance(analysis, Study):
        summary = Summary(folder, analysis)
        return [c for table in analysis.tables for c in audit_table(summary, table)]
    return list(audit_application(analysis, read_outcomes(folder, analysis.name)))


def audit_table(summary: Summary, table: Table) -> Iterator[Comparison]:
    if table.printed is None:
        return
    study = summary.study
    their_share = (table.printed.replicates or study.replicates) / study.replicates
    cells = read_printed(table.printed.file, study.keys, ("censoring",), list(table.columns))
    for keys, row in groupby(cells, lambda cell: cell.keys):
        row_cells = list(row)
        scenarios = _scenarios_of(row_cells[0], study.scenarios)
        written = (v if isinstance(v, str) else f"{key}={number_text(v)}" for key, v in keys.items())
        name = scenarios[0].name if len(scenarios) == 1 else "_".join(written)
        for cell in row_cells:
            column = table.columns.get(cell.quantity)
            own = [column.estimator] if column and column.estimator else table.estimators
            for estimator in own if column else [""]:
                found, obstacle = _regenerated(summary, scenarios, estimator, column)
                # The paper's estimates are taken to vary as ours do.
                paper_mcse = found.mcse / math.sqrt(their_share)
                error = math.hypot(found.mcse, paper_mcse)
                if column and column.measure in PROPORTIONS and found.used:
                    error = _pooled_error(found.value, found.used, cell.value, found.used * their_share)
                obstacle = table.printed.damage if cell.damaged else obstacle
                yield Comparison(table.name, name, estimator, cell, obstacle, *found[:2], paper_mcse, error)


def _scenarios_of(cell: PrintedCell, scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Those that fit a printed row. A row that says nothing of censoring prefers complete samples."""
    fitting = [s for s in scenarios if cell.is_in(**s.truth, n=float(s.n), censoring=s.withdrawals.label)]
    return [scenario for scenario in fitting if not scenario.censored] or fitting


def _regenerated(
    summary: Summary, scenarios: Sequence[Scenario], estimator: str, column: Column | None
) -> tuple[Measured, str]:
    """Our value for a cell, or why there is none."""
    if column is None:
        return Measured(), "the study names no measure for this column"
    if not scenarios:
        return Measured(), "this scenario was not simulated"
    if len(scenarios) > 1:
        return Measured(), "several scenarios fit this printed row"
    if held := [name for name in column.parameter if name not in summary.free[estimator]]:
        return Measured(), f"{estimator} does not estimate {held[0]}"
    found = summary.value(scenarios[0], estimator, column.measure, column.parameter)
    return found, "" if math.isfinite(found.value + found.mcse) else "too few usable fits for this measure"


def _pooled_error(ours: float, our_count: float, printed: float, their_count: float) -> float:
    """The error of a difference of two shares. Ours alone would give 0 for a rare event that we never saw."""
    share = (ours * our_count + printed * their_count) / (our_count + their_count)
    return math.sqrt(max(share * (1 - share), 0) * (1 / our_count + 1 / their_count))


def audit_application(
    application: Application, outcomes: Mapping[tuple[str, str], Outcome]
) -> Iterator[Comparison]:
    """A fit to real data has no Monte Carlo error, so only rounding separates it from the printed value."""
    if application.printed is None:
        return
    for cell in read_printed(application.printed.file, (), PRINTED_KEYS):
        model = str(cell.keys["model"])
        named = [data.name for data in application.data if cell.is_in(data=data.name, model=model)]
        for data in named or [str(cell.keys["data"])]:
            fitted = {name.lower(): name for where, name in outcomes if where == data}
            model = fitted.get(model.lower(), model)
            value, obstacle = _fitted(outcomes.get((data, model)), cell.quantity, bool(fitted))
            obstacle = application.printed.damage if cell.damaged else obstacle
            yield Comparison(application.name, data, model, cell, obstacle, value)


def _fitted(outcome: Outcome | None, quantity: str, supplied: bool) -> tuple[float, str]:
    if not supplied:
        return math.nan, "the data were not supplied"
    if outcome is None:
        return math.nan, "the application does not fit this model"
    if outcome.status not in USED_STATUSES:
        return math.nan, f"there is no estimate to compare with, as the status is {outcome.status}"
    by_lower = {name.lower(): value for name, value in outcome.values.items()}
    value = outcome.values.get(quantity, by_lower.get(quantity.lower(), math.nan))
    return value, "" if math.isfinite(value) else "the application does not compute this quantity"
