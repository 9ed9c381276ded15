"""Tying each cell of a printed table to a scenario and an estimator, and refusing what is ambiguous.

A study does this when it is validated, so that a faulty file stops the run before any job. The audit does it
again to compare the cells.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from lifedist.censoring import number_text
from lifedist.measures import OF_FITS, OF_REPLICATES, PROPORTIONS
from lifedist_engine.names import listing
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.fields import SHIPPED_FOLDER, InnerError
from lifedist_workflow.config.printed_names import StudyReader
from lifedist_workflow.config.tables import Printed, StudyTable, TableColumn
from lifedist_workflow.printed.labels import Labels
from lifedist_workflow.printed.table import PrintedCell
from lifedist_workflow.scenario import Scenario


@dataclass(frozen=True)
class Match:
    """A printed cell, and the scenarios that fit its row."""

    cell: PrintedCell
    scenarios: list[Scenario]
    # What the cell holds, unless the table does not show it.
    column: TableColumn | None

    @property
    def estimator(self) -> str:
        """The one that its labels name, if any."""
        return str(self.cell.keys.get("estimator", ""))

    @property
    def scenario(self) -> str:
        """The name of its one scenario, or else a name made of the keys of its row."""
        if len(self.scenarios) == 1:
            return self.scenarios[0].name
        keys = {key: value for key, value in self.cell.keys.items() if key != "estimator"}
        return "_".join(v if isinstance(v, str) else f"{key}={number_text(v)}" for key, v in keys.items())


def match_printed(
    table: StudyTable, printed: Printed, scenarios: Sequence[Scenario], estimators: Sequence[Estimator]
) -> tuple[list[Match], list[str]]:
    """A match for every printed cell, and notes on what the file holds besides."""
    notes: list[str] = []
    try:
        reader = StudyReader(table, printed, scenarios, estimators)
        found = reader.read()
        notes = unused_column_notes(found.unused) + found.notes
        columns = table.columns or reader.found
        if not any(cell.quantity in columns for cell in found.cells) and found.unused:
            labels = list(dict.fromkeys(cell.quantity for cell in found.cells)) or found.unused
            raise ValueError(_nothing_to_compare(table, printed, labels))
        cells, in_percent = _in_own_units(_once_each(found.cells, columns), columns, printed)
        index = _ScenarioIndex(scenarios)
        matches = [Match(cell, index.scenarios_of(cell.keys), columns.get(cell.quantity)) for cell in cells]
        # The tables that we ship are known to be sound, and a user may run their studies on another grid.
        if printed.file.parent != SHIPPED_FOLDER:
            _check(printed.file, [match for match in matches if match.column], scenarios, estimators)
    except InnerError:  # a fault of the config, and not of the file
        raise
    except ValueError as error:
        advice = "Say what a label stands for under `headings`. " * bool(notes)
        header = f"{advice}This header would work for this study: {_working_header(table, scenarios)}"
        raise ValueError(" ".join([f"{error}.".replace("?.", "?"), *notes, header])) from None
    if in_percent:
        notes.append(f"Read as per cent: {listing(in_percent, 20)}.")
    return matches, notes


def _working_header(table: StudyTable, scenarios: Sequence[Scenario]) -> str:
    """One line of CSV, with the keys that tell the scenarios and the estimators apart."""
    keys = [key for key in (*scenarios[0].truth, "censoring") if len({s.keys[key] for s in scenarios}) > 1]
    if len(table.estimators) > 1 and not any(column.estimator for column in table.columns.values()):
        keys.append("estimator")
    quantities = table.columns or ["parameter", *(table.measures or ["bias", "mse"])]
    return ",".join(f'"{name}"' if "," in name else name for name in ("n", *keys, *quantities))


def unused_column_notes(headings: Iterable[str]) -> list[str]:
    return [f"Not used: the printed column {heading!r}." for heading in headings]


def _nothing_to_compare(table: StudyTable, printed: Printed, headings: Sequence[str]) -> str:
    wanted = f"none of the columns {', '.join(table.quantities)}" if table.quantities else "no known quantity"
    return (
        f"{printed.file} has {wanted}; it has {', '.join(headings):.300}. Each number needs a measure and a "
        "parameter, so give what the file leaves unsaid as `measures` or `parameters`"
    )


class _ScenarioIndex:
    """Finds the scenarios that fit a row, whichever keys the row gives."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self._scenarios = scenarios
        self._by_names: dict[tuple[str, ...], dict[Hashable, list[Scenario]]] = {}

    def scenarios_of(self, keys: Labels) -> list[Scenario]:
        """If both complete and censored scenarios fit the keys, only the complete ones are returned."""
        names = tuple(key for key in keys if key != "estimator")
        if names not in self._by_names:
            self._by_names[names] = defaultdict(list)
            for scenario in self._scenarios:
                spellings = (scenario.keys, scenario.keys | {"censoring": scenario.censoring.series})
                for values in {tuple(map(spelling.get, names)) for spelling in spellings}:
                    self._by_names[names][values].append(scenario)
        fitting = self._by_names[names][tuple(map(keys.get, names))]
        return [scenario for scenario in fitting if not scenario.censored] or fitting


def _check(
    path: Path, matches: Sequence[Match], scenarios: Sequence[Scenario], estimators: Sequence[Estimator]
) -> None:
    """Refuse a table with an ambiguous or repeated row, or with no row that the study has."""
    if not matches:
        raise ValueError(f"{path}: the columns to compare are empty")
    lines: dict[tuple[str, str, str], int] = {}
    for match in matches:
        cell = match.cell
        fitting = match.scenarios
        if len(fitting) > 1:
            first, second = fitting[0].keys, fitting[1].keys
            differing = [key for key in first | second if first.get(key) != second.get(key)]
            raise ValueError(
                f"{path}: line {cell.line} fits {len(fitting)} scenarios, such as {fitting[0].name} and "
                f"{fitting[1].name}; add a column {' or '.join(differing)}"
            )
        place = match.scenario, match.estimator, cell.quantity
        if lines.get(place) == cell.line:
            raise ValueError(
                f"{path}: two columns of line {cell.line} give {cell.quantity} for {match.scenario}"
            )
        if fitting and lines.setdefault(place, cell.line) != cell.line:
            raise ValueError(
                f"{path}: lines {lines[place]} and {cell.line} both give {cell.quantity} "
                f"for {match.scenario}; a column must tell them apart"
            )
    if not lines:
        written = ", ".join(f"{key}={value}" for key, value in scenarios[0].keys.items())
        raise ValueError(
            f"{path}: no row matches a scenario: line {matches[0].cell.line} is for {matches[0].scenario}, "
            f"and the study's first scenario has {written}"
        )
    names = [estimator.name for estimator in estimators]
    if not any(match.estimator in ("", *names) for match in matches):
        raise ValueError(
            f"{path}: no row names one of the study's estimators ({', '.join(names)}): "
            f"line {matches[0].cell.line} is for {matches[0].estimator!r}"
        )


def _once_each(cells: Sequence[PrintedCell], columns: Mapping[str, TableColumn]) -> list[PrintedCell]:
    """A paper may repeat a number such as Dmax for each parameter. It is compared once."""
    repeatable = {name for name, column in columns.items() if column.measure in OF_REPLICATES}
    first: dict[Hashable, PrintedCell] = {}
    for i, cell in enumerate(cells):
        content = (cell.quantity, frozenset(cell.keys.items()), cell.number)
        first.setdefault(content if cell.quantity in repeatable else i, cell)
    return list(first.values())


def _in_own_units(
    cells: Sequence[PrintedCell], columns: Mapping[str, TableColumn], printed: Printed
) -> tuple[list[PrintedCell], list[str]]:
    """The cells without the paper's factors, and the columns that were taken to be in per cent."""
    factors = {}
    in_percent = []
    for name, column in columns.items():
        own = [cell for cell in cells if cell.quantity == name and not cell.damaged]
        if column.times:
            factors[name] = column.times
        elif _is_in_percent(own, column.measure, printed):
            factors[name] = 100
            in_percent.append(name)
    scaled = [replace(cell, number=times(cell.number, 1 / factors.get(cell.quantity, 1))) for cell in cells]
    return scaled, in_percent


def _is_in_percent(cells: Sequence[PrintedCell], measure: str, printed: Printed) -> bool:
    # This measure is defined as a percentage.
    if measure == "relerror":
        return False
    found = any(cell.percent or (measure in PROPORTIONS and cell.number > 1) for cell in cells)
    # Among percentages, 0.95 may be the share of a rare status, but it cannot be a coverage.
    if found and measure in PROPORTIONS and measure not in OF_FITS:
        for cell in cells:
            if 0 < cell.number <= 1 and not cell.percent:
                raise ValueError(
                    f"{printed.file}, line {cell.line}: {cell.quantity} is {cell.number} here and in per "
                    "cent elsewhere; write the whole column in one way, or give its factor as `times`"
                )
    return found


def times(number: Decimal, factor: float) -> Decimal:
    """The product, with as many significant digits as were printed: 0.00040 times 10 is 0.0040."""
    return number * Decimal(f"{factor:.15g}").normalize()
