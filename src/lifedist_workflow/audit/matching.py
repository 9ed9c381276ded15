"""Tying each cell of a printed table to a scenario and an estimator, and refusing what is ambiguous."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TYPE_CHECKING

from lifedist.censoring import number_text
from lifedist.measures import OF_FITS, PROPORTIONS
from lifedist_engine.names import choose, listing
from lifedist_workflow.config.fields import SHIPPED_FOLDER, at
from lifedist_workflow.datafiles.printed import PrintedCell, read_printed_table
from lifedist_workflow.datafiles.printed_layout import Keys, folded
from lifedist_workflow.scenario import Scenario

if TYPE_CHECKING:
    from lifedist_workflow.config.study import Study
    from lifedist_workflow.config.tables import Printed, StudyTable, TableColumn

_TEXT_KEYS = ("censoring", "estimator")


@dataclass(frozen=True)
class Match:
    """A cell in the units of its measure. `estimator` is that of its row, if the row names one."""

    cell: PrintedCell
    scenarios: list[Scenario]
    estimator: str

    @property
    def scenario(self) -> str:
        if len(self.scenarios) == 1:
            return self.scenarios[0].name
        keys = {key: value for key, value in self.cell.keys.items() if key != "estimator"}
        return "_".join(v if isinstance(v, str) else f"{key}={number_text(v)}" for key, v in keys.items())


def match_printed(study: "Study", table: "StudyTable", printed: "Printed") -> tuple[list[Match], list[str]]:
    """Every printed cell, and notes on what the file holds besides."""
    numeric_keys = [key for key in study.scenarios[0].keys if key not in _TEXT_KEYS]
    with at("headings"):
        names = [*numeric_keys, *_TEXT_KEYS, *table.columns]
        headings = {column.title: name for name, column in table.columns.items() if column.title}
        headings |= {text: choose("key or column", name, names) for text, name in printed.headings.items()}
    labels = {
        name: "censoring" for s in study.scenarios for name in (str(s.keys["censoring"]), s.censoring.title)
    }
    labels |= {name: "estimator" for e in study.estimators for name in (e.name, e.title) if name}
    found = read_printed_table(printed.file, numeric_keys, _TEXT_KEYS, list(table.columns), headings, labels)
    cells, in_percent = _in_own_units(found.cells, table.columns, printed)
    estimators = {folded(e.title): e.name for e in study.estimators if e.title}
    estimators |= {folded(e.name): e.name for e in study.estimators}
    estimators |= {e.name: e.name for e in study.estimators}
    index, matches = _Index(study.scenarios), []
    for cell in cells:
        named = str(cell.keys.get("estimator", ""))
        estimator = estimators.get(named) or estimators.get(folded(named), named)
        matches.append(Match(cell, index.scenarios_of(cell.keys), estimator))
    notes = [f"Not used: the printed column {name!r}." for name in found.unused]
    # The tables that we ship are known to be sound, and must not stand in the way of another grid.
    if printed.file.parent != SHIPPED_FOLDER:
        try:
            _check([match for match in matches if match.cell.quantity in table.columns], study)
        except ValueError as error:
            advice = "If a column is a key, say which under `headings`." if found.unused else ""
            raise ValueError(" ".join([f"{printed.file}: {error}.", *notes, advice]).strip()) from None
    if in_percent:
        notes.append(f"Read as per cent: {listing(in_percent, 20)}.")
    return matches, notes + found.notes


class _Index:
    """The scenarios by whichever keys a row gives."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self._scenarios = scenarios
        self._by_names: dict[tuple[str, ...], dict[tuple[float | str, ...], list[Scenario]]] = {}

    def scenarios_of(self, keys: Keys) -> list[Scenario]:
        """A row that says nothing of censoring prefers complete samples."""
        names = tuple(key for key in keys if key != "estimator")
        if names not in self._by_names:
            self._by_names[names] = defaultdict(list)
            for scenario in self._scenarios:
                # Our own tables show a scheme's title, and not its label.
                spellings = (scenario.keys, scenario.keys | {"censoring": scenario.censoring.title})
                for values in {_values(keys, names) for keys in spellings}:
                    self._by_names[names][values].append(scenario)
        fitting = self._by_names[names][_values(keys, names)]
        return [scenario for scenario in fitting if not scenario.censored] or fitting


def _values(keys: Keys, names: Sequence[str]) -> tuple[float | str, ...]:
    return tuple(folded(str(keys[name])) if name in _TEXT_KEYS else keys[name] for name in names)


def _check(matches: Sequence[Match], study: "Study") -> None:
    if not matches:
        raise ValueError("the columns to compare are empty")
    lines: dict[tuple[str, str, str], int] = {}
    for match in matches:
        cell, fitting = match.cell, match.scenarios
        if len(fitting) > 1:
            first, second = fitting[0].keys, fitting[1].keys
            apart = [key for key in first if first[key] != second[key]]
            raise ValueError(
                f"line {cell.line} fits {len(fitting)} scenarios, such as {fitting[0].name} and "
                f"{fitting[1].name}; add a column {' or '.join(apart)}"
            )
        place = match.scenario, match.estimator, cell.quantity
        if fitting and lines.setdefault(place, cell.line) != cell.line:
            raise ValueError(
                f"lines {lines[place]} and {cell.line} both give {cell.quantity} for {match.scenario}; "
                "a column must tell them apart"
            )
    if not lines:
        written = ", ".join(f"{key}={value}" for key, value in study.scenarios[0].keys.items())
        raise ValueError(
            f"no row matches a scenario: line {matches[0].cell.line} is for {matches[0].scenario}, "
            f"and the study's first scenario has {written}"
        )
    names = [estimator.name for estimator in study.estimators]
    if not any(match.estimator in ("", *names) for match in matches):
        raise ValueError(
            f"no row names one of the study's estimators ({', '.join(names)}): "
            f"line {matches[0].cell.line} is for {matches[0].estimator!r}"
        )


def _in_own_units(
    cells: Sequence[PrintedCell], columns: Mapping[str, "TableColumn"], printed: "Printed"
) -> tuple[list[PrintedCell], list[str]]:
    """The cells without the paper's factors, and the columns that were taken to be in per cent."""
    factors, in_percent = {}, []
    for name, column in columns.items():
        own = [cell for cell in cells if cell.quantity == name and not cell.damaged]
        if column.times:
            factors[name] = column.times
        elif _is_in_percent(own, column.measure, printed):
            factors[name] = 100
            in_percent.append(name)
    scaled = [replace(cell, number=times(cell.number, 1 / factors.get(cell.quantity, 1))) for cell in cells]
    return scaled, in_percent


def _is_in_percent(cells: Sequence[PrintedCell], measure: str, printed: "Printed") -> bool:
    # This one is a percentage itself.
    if measure == "relerror":
        return False
    found = any(cell.percent or (measure in PROPORTIONS and cell.number > 1) for cell in cells)
    # A status may well be rarer than 1%, but no interval covers so little.
    if found and measure in PROPORTIONS and measure not in OF_FITS:
        for cell in cells:
            if 0 < cell.number <= 1 and not cell.percent:
                raise ValueError(
                    f"{printed.file}, line {cell.line}: {cell.quantity} is {cell.number} here and in per "
                    "cent elsewhere; write the whole column in one way, or give its factor as `times`"
                )
    return found


def times(number: Decimal, factor: float) -> Decimal:
    """The product, with its last digit moved along: 0.00040 times 10 is 0.0040."""
    return number * Decimal(f"{factor:.15g}").normalize()
