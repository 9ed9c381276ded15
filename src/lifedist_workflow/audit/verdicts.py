"""The audit stage: a verdict for every printed number.

A printed number agrees with ours if |z| is at most THRESHOLD, where

    z = (printed - ours) / sqrt(error² + u²/12).

The error combines our Monte Carlo error with the paper's. u is one unit of the last printed digit, so that
u²/12 is the variance of a uniform rounding error.

A measure of spread is skewed: a few large estimates raise both it and its error. Ours may have missed
them, so where the printed value is the larger, the error is scaled up in proportion, but at most doubled.

Under heavy tails the error can be so large that anything would pass. A cell is therefore inconclusive if it
passes, but would fail with the error held to a ceiling: a multiple of what normal estimates would give.
It is also inconclusive if it fails, but our value may be biased because replicates without an estimate were
left out.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import pyarrow as pa

from lifedist.measures import PROPORTIONS, Measured
from lifedist_workflow.config.application import OF_FITS, Application
from lifedist_workflow.config.matching import Match, match_printed, times, unused_column_notes
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import Printed, StudyTable, TableColumn
from lifedist_workflow.printed.labels import names_for
from lifedist_workflow.printed.table import PrintedCell
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.extremes import OF_LOCATION, OF_SPREAD
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Outcomes, Summary, read_outcomes

# A standard normal z exceeds this once in 2,150 times, so 500 cells give 0.23 false alarms on average.
THRESHOLD = 3.5
# The ceiling, in errors of normal estimates. The error of an MSE reaches it at a kurtosis of 19.
_CEILING = 3
# Without a limit on the allowance for skew, no printed value would be too large for a noisy measure.
_MOST_SKEW_ALLOWANCE = 2
# A likelihood is flat at its maximum, so an optimiser's error in it is far smaller than in the estimates.
# The log-likelihood and the information criteria therefore get only this share of the tolerance.
_LOGLIK_TOLERANCE_SHARE = 0.1

# By table, notes on how its printed file was read and on what in it was not compared.
Notes = dict[str, list[str]]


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
    # The sample size of a simulation, and 0 for a fit to real data.
    n: int = 0
    # Our value and its Monte Carlo error.
    value: float = math.nan
    mcse: float = 0.0
    paper_mcse: float = 0.0
    # The standard error of the difference, without the paper's rounding.
    error: float = 0.0
    # The number of replicates that the paper states.
    replicates: int = 0
    unsigned: bool = False
    # Whether the cell is compared with each of the table's estimators, because it names none.
    contested: bool = False
    # The largest `error` that an agreement may rest on.
    ceiling: float = math.inf
    # If a few huge estimates explain the difference: their number, and our value without them.
    huge: int = 0
    without_huge: float = math.nan
    # The share of our replicates that have no estimate, if it is large enough to bias our value.
    lost: float = 0.0

    @property
    def cell(self) -> tuple[str, str, str]:
        """A key that identifies the printed cell within its table."""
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
    def is_biased(self) -> bool:
        """Whether it would differ, but our value leaves out too many replicates to be held against it."""
        return self.lost > 0 and abs(self.z) > THRESHOLD

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "unreadable" if self.damaged else "not_comparable"
        if not abs(self.z) <= THRESHOLD:
            return "inconclusive" if self.is_biased else "differs"
        if abs(self.difference) > THRESHOLD * math.hypot(self.ceiling, self.rounding_error):
            return "inconclusive"
        return "agrees"

    @property
    def reason(self) -> str:
        if self.obstacle:
            return self.obstacle
        if self.is_biased:
            sentences = [
                f"It would differ, but our value may be biased: it leaves out the {self.lost:.1%} of the "
                "replicates that have no estimate."
            ]
        elif self.verdict == "inconclusive":
            sentences = ["It would agree only because heavy tails make our Monte Carlo error huge."]
        else:
            size = "is within" if self.verdict == "agrees" else "exceeds"
            limit = THRESHOLD * math.hypot(self.error, self.rounding_error)
            causes = "rounding and chance" if self.n else "rounding and the paper's optimiser"
            sentences = [
                f"The difference of {self.difference:.3g} {size} the {limit:.3g} allowed for {causes}."
            ]
        if self.huge:
            sentences.append(
                f"A few huge estimates can explain the difference: without {self.huge:,} of ours, "
                f"the value is {self.without_huge:.4g}. Papers often drop them, and they vary with the seed."
            )
        return " ".join(sentences)


def compare(folder: Folder, analysis: Study | Application) -> None:
    """Write the comparisons of all its printed tables; there may be none."""
    if isinstance(analysis, Study):
        comparisons, notes = _compare_study(folder, analysis)
    else:
        comparisons, notes = _compare_application(folder, analysis)
    table = pa.Table.from_pylist([asdict(comparison) for comparison in comparisons])
    storage.write(folder.comparisons(analysis.name), table, notes=json.dumps(notes))


def read_comparisons(folder: Folder, analysis: Study | Application) -> list[Comparison]:
    return [Comparison(**row) for row in storage.read(folder.comparisons(analysis.name)).to_pylist()]


def read_notes(folder: Folder, analysis: Study | Application) -> Notes:
    return json.loads(storage.read(folder.comparisons(analysis.name)).schema.metadata[b"notes"])


def _compare_study(folder: Folder, study: Study) -> tuple[list[Comparison], Notes]:
    summary = Summary(folder, study)
    comparisons: list[Comparison] = []
    notes = {}
    for table in study.tables:
        if table.printed:
            matches, notes[table.name] = match_printed(
                table, table.printed, study.scenarios, study.estimators
            )
            for match in matches:
                comparisons += _compare_with_simulation(summary, table, table.printed, match)
    return comparisons, notes


def _compare_application(folder: Folder, application: Application) -> tuple[list[Comparison], Notes]:
    if not application.printed:
        return [], {}
    table = application.printed.read_fits()
    outcomes = read_outcomes(folder, application.name)
    comparisons: list[Comparison] = []
    for cell in table.cells:
        comparisons += _compare_with_fit(application, application.printed, outcomes, cell)
    unknown = [c.quantity for c in comparisons if c.obstacle == _not_computed(c.quantity)]
    unused = dict.fromkeys([*table.unused, *unknown])
    return comparisons, {application.name: unused_column_notes(unused) + table.notes}


def _as_printed(table: str, scenario: str, estimator: str, cell: PrintedCell, printed: Printed) -> Comparison:
    """The paper's side of a comparison."""
    number = cell.number
    repaired = False
    if cell.damaged and printed.repair:
        number = times(number, printed.repair)
        repaired = True
    decimals = -int(number.as_tuple().exponent)
    damaged = cell.damaged and not repaired
    return Comparison(table, scenario, estimator, cell.quantity, float(number), decimals, damaged, repaired)


def _compare_with_simulation(
    summary: Summary, table: StudyTable, printed: Printed, match: Match
) -> Iterator[Comparison]:
    """Compare a cell with the estimator that its row or column names, or else with each of the table's."""
    column = table.quantities.get(match.cell.quantity)
    named = match.estimator or (column.estimator if column else None)
    if named:
        estimators = [named]
    elif column:
        estimators = table.estimators
    else:
        estimators = [""]
    for estimator in estimators:
        comparison = _as_printed(table.name, match.scenario, estimator, match.cell, printed)
        ours, obstacle = _simulated_value(summary, match, estimator, column)
        if column:
            their_replicates = column.replicates or printed.replicates or summary.study.replicates
            ratio = their_replicates / summary.study.replicates
            # The paper's estimates are taken to vary as ours do.
            paper_mcse = ours.mcse / math.sqrt(ratio)
            error = math.hypot(ours.mcse, paper_mcse) * _skew_allowance(column, comparison.printed, ours)
            if column.measure in PROPORTIONS and ours.used:
                error = _pooled_error(ours.value, ours.used, comparison.printed, ours.used * ratio)
            comparison = replace(
                comparison,
                value=ours.value,
                mcse=ours.mcse,
                paper_mcse=paper_mcse,
                error=error,
                replicates=their_replicates,
                unsigned=column.unsigned,
                contested=not named,
            )
        comparison = replace(comparison, obstacle=printed.damage if comparison.damaged else obstacle)
        if column and not comparison.obstacle:
            (scenario,) = match.scenarios
            ceiling = _CEILING * _normal_error(summary, scenario, column, comparison)
            lost = summary.lost(scenario, estimator, column.measure, column.parameter)
            comparison = replace(comparison, n=scenario.n, ceiling=ceiling, lost=lost)
            if comparison.verdict != "agrees" and column.measure in (*OF_LOCATION, *OF_SPREAD):
                comparison = _explain_by_huge(summary, scenario, column, comparison)
        yield comparison


def _skew_allowance(column: TableColumn, printed: float, ours: Measured) -> float:
    """The factor on the error of a measure of spread, where the printed value is above ours."""
    is_variance = column.measure == "empcov" and len(set(column.parameter)) == 1
    if (column.measure in OF_SPREAD or is_variance) and printed > ours.value > 0:
        return min(printed / ours.value, _MOST_SKEW_ALLOWANCE)
    return 1.0


def _normal_error(summary: Summary, scenario: Scenario, column: TableColumn, cell: Comparison) -> float:
    """The error of the difference if the estimates were normal, with no huge ones to inflate it.

    It is infinite for medians, shares and exact values, whose errors no tail can inflate.
    """
    measure, parameters = column.measure, column.parameter
    root_count = math.sqrt(summary.value(scenario, cell.estimator, measure, parameters).used or 1)
    smaller = min(abs(cell.printed), abs(cell.ours))
    if measure in OF_LOCATION:
        ours = summary.without_huge(scenario, cell.estimator, measure, parameters[0]).mcse
    elif measure in ("empcov", "infocov") and len(set(parameters)) == 2:
        spreads = [summary.without_huge(scenario, cell.estimator, "empse", name).value for name in parameters]
        ours = math.hypot(math.prod(spreads), smaller) / root_count
    elif measure in ("mse", "empcov", "infocov"):
        ours = smaller * math.sqrt(2) / root_count
    elif measure in OF_SPREAD:
        ours = smaller / math.sqrt(2) / root_count
    elif measure == "relerror":
        ours = (100 + min(cell.printed, cell.ours)) / math.sqrt(2) / root_count
    else:
        return math.inf
    return _with_papers_error(ours, summary, cell)


def _explain_by_huge(
    summary: Summary, scenario: Scenario, column: TableColumn, cell: Comparison
) -> Comparison:
    """Note the huge estimates in a cell if fewer, none or more of them would give the printed value."""
    rest = summary.without_huge(scenario, cell.estimator, column.measure, column.parameter[0])
    huge = summary.value(scenario, cell.estimator, column.measure, column.parameter).used - rest.used
    without = replace(cell, value=rest.value, error=_with_papers_error(rest.mcse, summary, cell))
    fewer = without.difference * cell.difference < 0
    # A cell that only just fails may pass after any small change, which explains nothing.
    none = without.verdict == "agrees" and abs(without.difference) < abs(cell.difference) / 2
    # Where they make up most of our value and of its error, another seed can give a far larger value.
    shift = cell.ours - without.ours
    more = shift * cell.difference > 0 and abs(shift) > abs(rest.value) and cell.mcse > _CEILING * rest.mcse
    if huge and (fewer or none or more):
        return replace(cell, huge=huge, without_huge=without.ours)
    return cell


def _with_papers_error(ours: float, summary: Summary, cell: Comparison) -> float:
    return ours * math.sqrt(1 + summary.study.replicates / cell.replicates)


def _simulated_value(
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
    if not math.isfinite(found.value + found.mcse):
        return found, "too few usable fits for this measure"
    return found, ""


def _pooled_error(ours: float, our_count: float, printed: float, their_count: float) -> float:
    """The standard error sqrt(p (1 - p) (1/n₁ + 1/n₂)) of a difference of two shares.

    The share p is pooled, because ours alone would give an error of 0 for a rare event that we never saw.
    """
    share = (ours * our_count + printed * their_count) / (our_count + their_count)
    return math.sqrt(max(share * (1 - share), 0) * (1 / our_count + 1 / their_count))


def _compare_with_fit(
    application: Application, printed: Printed, outcomes: Outcomes, cell: PrintedCell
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
        quantity, value, obstacle = _fitted_value(outcomes, data, model, cell.quantity)
        tolerance = printed.tolerance * (_LOGLIK_TOLERANCE_SHARE if quantity in OF_FITS else 1)
        yield replace(
            comparison,
            quantity=quantity,
            value=value,
            error=0.0 if obstacle else tolerance * abs(value) / THRESHOLD,
            obstacle=printed.damage if comparison.damaged else obstacle,
        )


def _fitted_value(outcomes: Outcomes, data: str, model: str, heading: str) -> tuple[str, float, str]:
    """The quantity of a heading and our value for it, or why there is none."""
    known = [name for outcome in outcomes.values() for name in outcome.values]
    alike = names_for(heading, known)
    quantity = alike[0] if len(alike) == 1 else heading
    if not any(where == data for where, _ in outcomes):
        return quantity, math.nan, "the data were not supplied"
    outcome = outcomes.get((data, model))
    if outcome is None:
        return quantity, math.nan, f"the application does not fit {model}"
    if quantity not in known:
        return quantity, math.nan, _not_computed(quantity)
    if outcome.status == "no_maximum":
        return quantity, math.nan, "the likelihood has no maximum"
    if not outcome.has_values:
        return quantity, math.nan, f"there is no estimate to compare with, as the status is {outcome.status}"
    value = outcome.values.get(quantity, math.nan)
    return quantity, value, "" if math.isfinite(value) else f"{model} has no {quantity}"


def _not_computed(quantity: str) -> str:
    return f"the application does not compute {quantity}"
