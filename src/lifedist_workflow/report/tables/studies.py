"""A study's own tables and its general one."""

from collections.abc import Sequence

from lifedist.measures import CHECK_SHARES, OF_FITS, OF_PAIRS, SHARES
from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.report.labels import (
    MEASURE_TITLES,
    column_titles,
    estimator_titles,
    intervals_title,
    symbol,
)
from lifedist_workflow.report.tables.grid import Entry, Grid
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

_GENERAL = ("mean", "median", "bias", "empse", "mse", "mae", "mre", "medae", "modelse", "cover", "width")
_TITLES = MEASURE_TITLES | {share: share.replace("_", " ") for share in (*SHARES, *CHECK_SHARES)}
_ERRORS = "Monte Carlo standard errors are in brackets; used counts the replicates behind a row."


def own_grid(summary: Summary, table: StudyTable, comparisons: Sequence[Comparison]) -> Grid:
    """Rows are in the printed table's order, and then in the study's."""
    study, titles = summary.study, estimator_titles(summary.study)
    compared = {(c.scenario, c.estimator, c.quantity): c for c in comparisons if c.table == table.name}
    places = {name: place for place, name in enumerate(dict.fromkeys(key[0] for key in compared))}
    pinned = [column.estimator for column in table.columns.values() if column.estimator]
    estimators = [""] if len(pinned) == len(table.columns) else [*dict.fromkeys(table.estimators + pinned)]
    shares = _shares(summary)
    main = "/".join(dict.fromkeys(column.measure for column in table.columns.values()))
    rows = []
    for estimator in estimators:
        for scenario in sorted(study.scenarios, key=lambda s: places.get(s.name, len(places))):
            for beside in [None, table.beside] if table.beside else [None]:
                row = scenario_keys(scenario, summary.labelled)
                if estimator:
                    row["estimator"] = Entry(estimator, title=titles[estimator])
                if table.beside:
                    row["measure"] = Entry(beside or main, title=_TITLES.get(beside or main, ""))
                row |= _values(summary, table, scenario, estimator, beside, compared)
                rows.append(row | (_share_entries(summary, scenario, estimator, shares) if estimator else {}))
    measures = {table.beside, *(column.measure for column in table.columns.values())}
    notes = [table.note, _ERRORS]
    for name, text in OF_PAIRS.items():
        if name in measures:
            notes.append(
                f"{_TITLES[name].capitalize()}: the {text}." if table.beside else f"Shown is the {text}."
            )
    if table.reconstructs:
        notes.insert(
            0, "This is a reconstruction, inferred from the printed numbers; the paper does not state it."
        )
    grid = _grid(summary, table.name, table.title or table.name, rows, notes, estimators)
    grid.labels |= column_titles(study, table)
    grid.warnings = fit_warnings(summary, {c.estimator for c in compared.values()})
    return grid


def general_grid(summary: Summary) -> Grid:
    study, shares, rows = summary.study, _shares(summary), []
    titles = estimator_titles(study)
    measures = [name for name in _GENERAL if name != "medae" or summary.heavy_tailed]
    for scenario in study.scenarios:
        for estimator, targets in summary.targets.items():
            for parameter in targets:
                found = {name: summary.value(scenario, estimator, name, [parameter]) for name in measures}
                rows.append(
                    scenario_keys(scenario, summary.labelled)
                    | {"estimator": Entry(estimator, title=titles[estimator])}
                    | {"parameter": Entry(parameter, title=symbol(parameter))}
                    | {name: Entry(measured.value, measured.mcse) for name, measured in found.items()}
                    | {"used": Entry(found["mean"].used)}
                    | _share_entries(summary, scenario, estimator, shares)
                )
    notes = [
        _ERRORS,
        f"Model SE, and coverage and width of {intervals_title(study)}, are over the fits that have them.",
    ]
    if summary.heavy_tailed:
        notes.append("A few huge estimates dominate some of the means, so go by the medians.")
    title = f"{study.title or study.name}: all scenarios"
    return _grid(summary, f"{study.name}_summary", title, rows, notes, list(titles))


def _values(
    summary: Summary,
    table: StudyTable,
    scenario: Scenario,
    estimator: str,
    beside: str | None,
    compared: dict[tuple[str, str, str], Comparison],
) -> dict[str, Entry]:
    entries, counts = {}, []
    for name, column in table.columns.items():
        own = column.estimator or estimator
        if estimator not in ("", own) or (not column.estimator and own not in table.estimators):
            entries[name] = Entry()
            continue
        measure = beside or column.measure
        found = summary.get(scenario, own, measure, column.parameter)
        comparison = None if beside else compared.get((scenario.name, own, name))
        entries[name] = Entry(found.value, found.mcse, comparison) if found else Entry(comparison=comparison)
        counts += [found.used] if found and measure not in (*OF_FITS, "expcov") else []
    exact = all((beside or column.measure) == "expcov" for column in table.columns.values())
    return entries | {"used": Entry() if exact else Entry(min(counts, default=summary.study.replicates))}


def scenario_keys(scenario: Scenario, labelled: bool) -> dict[str, Entry]:
    keys = {name: Entry(value) for name, value in scenario.truth.items()} | {"n": Entry(scenario.n)}
    return keys | ({"censoring": Entry(scenario.censoring.title)} if labelled else {})


def _shares(summary: Summary) -> list[str]:
    """The statuses worth a column: those that occur, and those to be expected of a law with an edge."""
    study = summary.study
    expected = SHARES[1:3] if any(parameter.edges for parameter in study.family.parameters) else ()
    cells = [(scenario, estimator) for scenario in study.scenarios for estimator in summary.targets]
    return [
        name for name in SHARES[1:] if name in expected or any(summary.value(*c, name).value for c in cells)
    ]


def _share_entries(
    summary: Summary, scenario: Scenario, estimator: str, shares: Sequence[str]
) -> dict[str, Entry]:
    return {name: Entry(*summary.value(scenario, estimator, name)[:2]) for name in shares}


def _grid(
    summary: Summary,
    name: str,
    title: str,
    rows: list[dict[str, Entry]],
    notes: list[str],
    estimators: Sequence[str],
) -> Grid:
    family = summary.study.family
    edges = [f"have {symbol(p.name)} = {edge:g}" for p in family.parameters for edge in p.edges]
    if any(e.within or e.bounds for e in summary.study.estimators if e.name in estimators):
        edges.append("lie on a bound of their estimator")
    labels = _TITLES | {parameter: symbol(parameter) for parameter in family.names()}
    if "boundary_share" in rows[0] and edges:
        notes.append(
            f"Boundary fits {' or '.join(edges)}, and are used; fits without a maximum are left out."
        )
    if any(row["used"].value == 0 for row in rows):
        notes.append("A row with used = 0 has no usable fit.")
    return Grid(name, title, rows, [note for note in notes if note], labels)
