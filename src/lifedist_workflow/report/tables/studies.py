"""A study's tables: the user's own, and the general one of all measures."""

from collections.abc import Iterator, Sequence

from lifedist.measures import CHECK_SHARES, OF_FITS, OF_PAIRS, SHARES
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.report.labels import (
    MEASURE_TITLES,
    column_titles,
    estimator_titles,
    intervals_title,
    shows_censoring,
    symbol,
)
from lifedist_workflow.report.tables.grid import Entry, Grid
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

_GENERAL_MEASURES = (
    "mean",
    "median",
    "bias",
    "empse",
    "mse",
    "mae",
    "mre",
    "medae",
    "modelse",
    "cover",
    "width",
)
_TITLES = MEASURE_TITLES | {share: share.replace("_", " ") for share in (*SHARES, *CHECK_SHARES)}
_ERRORS_NOTE = "Monte Carlo standard errors are in brackets; used counts the replicates behind a row."
_RECONSTRUCTION_NOTE = (
    "This is a reconstruction, inferred from the printed numbers; the paper does not state it."
)
Row = dict[str, Entry]


def own_grid(summary: Summary, table: StudyTable, comparisons: Sequence[Comparison]) -> Grid:
    """One of the user's tables. Its scenarios are in the printed table's order, and then in the study's."""
    study = summary.study
    compared = {(c.scenario, c.estimator, c.quantity): c for c in comparisons if c.table == table.name}
    printed_order = dict.fromkeys(c.scenario for c in compared.values())
    places = {name: place for place, name in enumerate(printed_order)}
    scenarios = sorted(study.scenarios, key=lambda scenario: places.get(scenario.name, len(places)))
    estimators = _estimators_of_rows(table)
    main_measure = "/".join(dict.fromkeys(column.measure for column in table.quantities.values()))
    keys = scenario_keys(study.scenarios)
    titles = estimator_titles(study)
    shares = _shown_shares(summary)
    rows = []
    for estimator in estimators:
        for scenario in scenarios:
            for beside in [None, table.beside] if table.beside else [None]:
                row = dict(keys[scenario.name])
                if estimator:
                    row["estimator"] = Entry(estimator, title=titles[estimator])
                if table.beside:
                    measure = beside or main_measure
                    row["measure"] = Entry(measure, title=_TITLES.get(measure, ""))
                row |= _column_entries(summary, table, scenario, estimator, beside, compared)
                if estimator:
                    row |= _share_entries(summary, scenario, estimator, shares)
                rows.append(row)
    notes = [*_own_notes(table), *_status_notes(summary, rows, estimators)]
    grid = Grid(table.name, table.title or table.name, rows, notes)
    grid.labels = _TITLES | symbols(summary) | column_titles(study, table)
    grid.warnings = fit_warnings(summary, {c.estimator for c in compared.values()})
    return grid


def _estimators_of_rows(table: StudyTable) -> list[str]:
    """If every column names its estimator the rows have none, for which an empty name stands."""
    named = [column.estimator for column in table.quantities.values() if column.estimator]
    if len(named) == len(table.quantities):
        return [""]
    return list(dict.fromkeys(table.estimators + named))


def _column_entries(
    summary: Summary,
    table: StudyTable,
    scenario: Scenario,
    estimator: str,
    beside: str | None,
    compared: dict[tuple[str, str, str], Comparison],
) -> Row:
    """A row's entries in the user's columns, and in `used` the fewest replicates behind any of them."""
    entries = {}
    counts = []
    for name, column in table.quantities.items():
        own = column.estimator or estimator
        if estimator not in ("", own) or (not column.estimator and own not in table.estimators):
            entries[name] = Entry()
            continue
        measure = beside or column.measure
        found = summary.get(scenario, own, measure, column.parameter)
        comparison = None if beside else compared.get((scenario.name, own, name))
        entries[name] = Entry(found.value, found.mcse, comparison) if found else Entry(comparison=comparison)
        if found and measure not in (*OF_FITS, "expcov"):
            counts.append(found.used)
    # The expected information is computed, and so rests on no replicates.
    exact = all((beside or column.measure) == "expcov" for column in table.quantities.values())
    entries["used"] = Entry() if exact else Entry(min(counts, default=summary.study.replicates))
    return entries


def _own_notes(table: StudyTable) -> Iterator[str]:
    if table.reconstructs:
        yield _RECONSTRUCTION_NOTE
    if table.note:
        yield table.note
    yield _ERRORS_NOTE
    for name, text in OF_PAIRS.items():
        if name in table.shown_measures:
            yield f"{_TITLES[name].capitalize()}: the {text}." if table.beside else f"Shown is the {text}."


def general_grid(summary: Summary) -> Grid:
    """The usual measures, with a row for each scenario, estimator and parameter."""
    study = summary.study
    measures = [name for name in _GENERAL_MEASURES if name != "medae" or summary.heavy_tailed]
    keys = scenario_keys(study.scenarios)
    titles = estimator_titles(study)
    shares = _shown_shares(summary)
    rows = []
    for scenario in study.scenarios:
        for estimator, targets in summary.targets.items():
            for parameter in targets:
                found = {name: summary.value(scenario, estimator, name, [parameter]) for name in measures}
                rows.append(
                    keys[scenario.name]
                    | {"estimator": Entry(estimator, title=titles[estimator])}
                    | {"parameter": Entry(parameter, title=symbol(parameter))}
                    | {name: Entry(measured.value, measured.mcse) for name, measured in found.items()}
                    | {"used": Entry(found["mean"].used)}
                    | _share_entries(summary, scenario, estimator, shares)
                )
    notes = [
        _ERRORS_NOTE,
        f"Model SE, and coverage and width of {intervals_title(study)}, are over the fits that have them.",
    ]
    if summary.heavy_tailed:
        notes.append("A few huge estimates dominate some of the means, so go by the medians.")
    notes += _status_notes(summary, rows, list(titles))
    title = f"{study.title or study.name}: all scenarios"
    return Grid(f"{study.name}_summary", title, rows, notes, _TITLES | symbols(summary))


def scenario_keys(scenarios: Sequence[Scenario]) -> dict[str, Row]:
    """The entries that say which scenario a row is for, by the scenario's name."""
    with_censoring = shows_censoring(scenarios)
    keys = {}
    for scenario in scenarios:
        row = {name: Entry(value) for name, value in scenario.truth.items()}
        row["n"] = Entry(scenario.n)
        if with_censoring:
            row["censoring"] = Entry(scenario.censoring.title)
        keys[scenario.name] = row
    return keys


def symbols(summary: Summary) -> dict[str, str]:
    return {parameter: symbol(parameter) for parameter in summary.study.family.names()}


def _shown_shares(summary: Summary) -> list[str]:
    """The statuses that get a column: those that occur, and those to expect of a closed parameter domain."""
    study = summary.study
    has_edge = any(parameter.edges for parameter in study.family.parameters)
    expected = ("boundary_share", "no_maximum_share") if has_edge else ()
    cases = [(scenario, estimator) for scenario in study.scenarios for estimator in summary.targets]
    shown = [name for name in SHARES if name in expected or any(summary.value(*c, name).value for c in cases)]
    return [name for name in shown if name != "converged_share"]


def _share_entries(summary: Summary, scenario: Scenario, estimator: str, shares: Sequence[str]) -> Row:
    found = {name: summary.value(scenario, estimator, name) for name in shares}
    return {name: Entry(share.value, share.mcse) for name, share in found.items()}


def _status_notes(summary: Summary, rows: Sequence[Row], estimators: Sequence[str]) -> Iterator[str]:
    study = summary.study
    edges = [f"have {symbol(p.name)} = {edge:g}" for p in study.family.parameters for edge in p.edges]
    if any(e.within or e.bounds for e in study.estimators if e.name in estimators):
        edges.append("lie on a bound of their estimator")
    if "boundary_share" in rows[0] and edges:
        yield f"Boundary fits {' or '.join(edges)}, and are used; fits without a maximum are left out."
    if any(row["used"].value == 0 for row in rows):
        yield "A row with used = 0 has no usable fit."
