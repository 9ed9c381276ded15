"""The cells of a study's tables: the user's own, and the general one of all measures."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lifedist.measures import COUNTED, OF_FITS, OF_PAIRS, SHARES
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.tables import StudyTable, TableColumn
from lifedist_workflow.report.labels import (
    column_titles,
    estimator_titles,
    measure_title,
    shows_censoring,
    symbol,
)
from lifedist_workflow.report.tables import notes
from lifedist_workflow.report.tables.grid import Entry, Grid, Row
from lifedist_workflow.report.tables.order import in_printed_order
from lifedist_workflow.report.tables.pivot import COLUMN, LabelledCell, pivot
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

_DEFAULT_ACROSS = ("parameter", "measure")
_GENERAL_MEASURES = "mean median bias empse mse mae mre medae modelse cover width".split()


def own_grid(summary: Summary, table: StudyTable, comparisons: Sequence[Comparison]) -> Grid:
    """One of the user's tables."""
    cells = _TableCells(summary, table, comparisons)
    title = table.title or table.name
    # A table of `columns` has them one by one in its CSV file, and for readers too unless it has `across`.
    listed = pivot(table.name, title, list(cells.listed()), [COLUMN], table.digits) if table.columns else None
    if listed and table.across is None:
        grid = listed
        counts = notes.on_count_columns(summary, grid, cells.estimators)
    else:
        across = _DEFAULT_ACROSS if table.across is None else table.across
        grid = pivot(table.name, title, list(cells.labelled(across)), across, table.digits)
        grid.for_csv = listed
        counts = notes.on_replicates(summary, table, cells.estimators)
    grid.shows_errors = table.errors == "brackets"
    grid.notes = [*notes.on_table(summary, table, cells.estimators), *counts]
    # A warning adds a column to the CSV file, which a table of `columns` has only for compared estimators.
    warned = {c.estimator for c in cells.compared.values()} if table.columns else cells.estimators
    grid.warnings = fit_warnings(summary, warned)
    return grid


class _TableCells:
    """The cells of a user's table."""

    def __init__(self, summary: Summary, table: StudyTable, comparisons: Sequence[Comparison]) -> None:
        self.summary = summary
        self.table = table
        self.compared = {
            (c.scenario, c.estimator, c.quantity): c for c in comparisons if c.table == table.name
        }
        by_name = {scenario.name: scenario for scenario in summary.study.scenarios}
        printed = dict.fromkeys(by_name[name] for name, _, _ in self.compared if name in by_name)
        self.scenarios = in_printed_order(summary.study.scenarios, list(printed))
        named = [column.estimator for column in table.quantities.values() if column.estimator]
        self.all_named = len(named) == len(table.quantities)
        self.estimators = list(dict.fromkeys(named if self.all_named else table.estimators + named))
        # Each quantity is shown with its own measure, for which None stands, and then with that of `beside`.
        self.besides = [None, table.beside] if table.beside else [None]

    def labelled(self, across: Sequence[str]) -> Iterator[LabelledCell]:
        """The cells with their scenario, estimator, parameter and measure."""
        keys = scenario_keys(self.scenarios, at_any_n="n" in across or "censoring" in across)
        estimators = _estimator_labels(self.summary)
        parameters = self._parameter_labels()
        cases = [(scenario, estimator) for scenario in self.scenarios for estimator in self.estimators]
        if self.table.columns:
            cases.sort(key=lambda case: self.estimators.index(case[1]))
        for scenario, estimator in cases:
            for name, column in self.table.quantities.items():
                for beside in self.besides:
                    measure = beside or column.measure
                    labels = keys[scenario.name] | estimators[estimator] | parameters[name]
                    labels["measure"] = Entry(measure, title=measure_title(measure))
                    entry = self._entry(scenario, estimator, name, beside)
                    yield LabelledCell(labels, entry, _quantity(measure, column))

    def _parameter_labels(self) -> dict[str, Row]:
        """A column's heading stands for its parameter if it has a title, or repeats another column."""
        table = self.table
        headings = column_titles(self.summary.study, table)
        cells = {
            name: [
                (e, *_quantity(column.measure, column))
                for e in self.estimators
                if notes.shows(table, column, e)
            ]
            for name, column in table.quantities.items()
        }
        counts = Counter(cell for own in cells.values() for cell in own)
        labels: dict[str, Row] = {}
        for name, column in table.quantities.items():
            _, *parameters = _quantity(column.measure, column)
            if column.title or any(counts[cell] > 1 for cell in cells[name]):
                labels[name] = {"parameter": Entry(name, title=headings[name])}
            elif parameters:
                title = ", ".join(map(symbol, parameters))
                if column.measure in OF_PAIRS:
                    title = f"{'var' if len(set(parameters)) == 1 else 'cov'}({title})"
                labels[name] = {"parameter": Entry("_".join(parameters), title=title)}
            else:
                labels[name] = {}
        return labels

    def listed(self) -> Iterator[LabelledCell]:
        """The cells by the name of their column, followed in each row by the counts of its replicates."""
        summary, table = self.summary, self.table
        keys = scenario_keys(self.scenarios)
        estimators = _estimator_labels(summary)
        headings = column_titles(summary.study, table)
        shares = _shown_shares(summary)
        own_measures = "/".join(dict.fromkeys(column.measure for column in table.columns.values()))
        # If every column names its estimator the rows have none, for which an empty name stands.
        for estimator in [""] if self.all_named else self.estimators:
            for scenario in self.scenarios:
                for beside in self.besides:
                    row = keys[scenario.name] | estimators.get(estimator, {})
                    if table.beside:
                        shown = beside or own_measures
                        row["measure"] = Entry(shown, title=measure_title(shown))
                    for name, column in table.columns.items():
                        entry = self._entry(scenario, estimator or column.estimator or "", name, beside)
                        labels = row | {COLUMN: Entry(name, title=headings[name])}
                        yield LabelledCell(
                            labels, entry or Entry(), _quantity(beside or column.measure, column)
                        )
                    yield LabelledCell(
                        row | {COLUMN: Entry("used")}, self._used(scenario, estimator, beside), ("used",)
                    )
                    if estimator:
                        yield from _share_cells(summary, scenario, estimator, shares, row, COLUMN)

    def _entry(self, scenario: Scenario, estimator: str, name: str, beside: str | None) -> Entry | None:
        column = self.table.quantities[name]
        if not notes.shows(self.table, column, estimator):
            return None
        found = self.summary.get(scenario, estimator, beside or column.measure, column.parameter)
        comparison = None if beside else self.compared.get((scenario.name, estimator, name))
        if found:
            return Entry(found.value, found.mcse, comparison)
        return Entry(comparison=comparison) if comparison else None

    def _used(self, scenario: Scenario, estimator: str, beside: str | None) -> Entry:
        """The fewest replicates behind any entry of a row."""
        columns = self.table.columns.values()
        # The expected information is computed, and so rests on no replicates.
        if all((beside or column.measure) == "expcov" for column in columns):
            return Entry()
        counts = []
        for column in columns:
            measure, own = beside or column.measure, estimator or column.estimator or ""
            if measure not in COUNTED or not notes.shows(self.table, column, own):
                continue
            if found := self.summary.get(scenario, own, measure, column.parameter):
                counts.append(found.used)
        return Entry(min(counts, default=self.summary.study.replicates))


def _quantity(measure: str, column: TableColumn) -> tuple[str, ...]:
    return (measure,) if measure in OF_FITS else (measure, *column.parameter)


def general_grid(summary: Summary) -> Grid:
    """The usual measures, with a row for each scenario, estimator and parameter."""
    study = summary.study
    title = f"{study.title or study.name}: all scenarios"
    grid = pivot(f"{study.name}_summary", title, list(_general_cells(summary)), ["measure"])
    grid.notes = [*notes.on_summary(summary), *notes.on_count_columns(summary, grid, list(summary.targets))]
    return grid


def _general_cells(summary: Summary) -> Iterator[LabelledCell]:
    measures = [name for name in _GENERAL_MEASURES if name != "medae" or summary.heavy_tailed]
    measure_labels = {name: {"measure": Entry(name, title=measure_title(name))} for name in measures}
    keys = scenario_keys(summary.study.scenarios)
    estimators = _estimator_labels(summary)
    shares = _shown_shares(summary)
    for scenario in summary.study.scenarios:
        for estimator, targets in summary.targets.items():
            for parameter in targets:
                row = keys[scenario.name] | estimators[estimator]
                row["parameter"] = Entry(parameter, title=symbol(parameter))
                for measure, label in measure_labels.items():
                    found = summary.value(scenario, estimator, measure, [parameter])
                    yield LabelledCell(row | label, Entry(found.value, found.mcse), (measure, parameter))
                used = summary.value(scenario, estimator, "mean", [parameter]).used
                yield LabelledCell(row | {"measure": Entry("used")}, Entry(used), ("used",))
                yield from _share_cells(summary, scenario, estimator, shares, row, "measure")


def scenario_keys(scenarios: Sequence[Scenario], at_any_n: bool = False) -> dict[str, Row]:
    """The entries that say which scenario a row is for, by the scenario's name.

    With `at_any_n` a censoring scheme has one name at all sample sizes, if no two schemes then share one.
    """
    with_censoring = shows_censoring(scenarios)
    at_any_n = at_any_n and len({(s.values, s.n, s.censoring.series) for s in scenarios}) == len(scenarios)
    keys = {}
    for scenario in scenarios:
        row = {name: Entry(value) for name, value in scenario.truth.items()}
        row["n"] = Entry(scenario.n)
        if with_censoring:
            row["censoring"] = Entry(scenario.censoring.series if at_any_n else scenario.censoring.title)
        keys[scenario.name] = row
    return keys


def _estimator_labels(summary: Summary) -> dict[str, Row]:
    titles = estimator_titles(summary.study)
    return {name: {"estimator": Entry(name, title=title)} for name, title in titles.items()}


def _shown_shares(summary: Summary) -> list[str]:
    """The statuses that get a column: those that occur, and those to expect of a closed parameter domain."""
    study = summary.study
    has_edge = any(parameter.edges for parameter in study.family.parameters)
    expected = ("boundary_share", "no_maximum_share") if has_edge else ()
    cases = [(scenario, estimator) for scenario in study.scenarios for estimator in summary.targets]
    shown = [name for name in SHARES if name in expected or any(summary.value(*c, name).value for c in cases)]
    return [name for name in shown if name != "converged_share"]


def _share_cells(
    summary: Summary, scenario: Scenario, estimator: str, shares: Sequence[str], row: Row, label: str
) -> Iterator[LabelledCell]:
    for name in shares:
        share = summary.value(scenario, estimator, name)
        labels = row | {label: Entry(name, title=measure_title(name))}
        yield LabelledCell(labels, Entry(share.value, share.mcse), (name,))
