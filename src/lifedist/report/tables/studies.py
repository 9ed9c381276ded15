"""A study's own tables and its general one."""

from collections.abc import Sequence

from lifedist.config.scenario import Scenario
from lifedist.config.tables import Table
from lifedist.estimators.measures import OF_FITS, OF_PAIRS, SHARES
from lifedist.report.labels import censoring_label, heading, symbol
from lifedist.report.tables.grid import Entry, Grid
from lifedist.stages.audit import Comparison, read_comparisons
from lifedist.stages.results import Summary

_GENERAL = ("mean", "median", "bias", "empse", "mse", "modelse", "cover")
_ERRORS = "Monte Carlo standard errors are in brackets; used counts the replicates behind a row."


def own_grid(summary: Summary, table: Table) -> Grid:
    """Rows are in the printed table's order, and then in the study's."""
    study = summary.study
    comparisons = [c for c in read_comparisons(summary.folder, study) if c.table == table.name]
    compared = {(c.scenario, c.estimator, c.cell.quantity): c for c in comparisons}
    places = {name: place for place, name in enumerate(dict.fromkeys(c.scenario for c in comparisons))}
    pinned = [column.estimator for column in table.columns.values() if column.estimator]
    estimators = [""] if len(pinned) == len(table.columns) else [*dict.fromkeys(table.estimators + pinned)]
    shares = _shares(summary)
    main = "/".join(dict.fromkeys(column.measure for column in table.columns.values()))
    rows = []
    for estimator in estimators:
        for scenario in sorted(study.scenarios, key=lambda s: places.get(s.name, len(places))):
            for beside in [None, table.beside] if table.beside else [None]:
                row = _keys(scenario, study.censored)
                row |= {"estimator": Entry(estimator)} if estimator else {}
                row |= {"measure": Entry(beside or main)} if table.beside else {}
                row |= _values(summary, table, scenario, estimator, beside, compared)
                rows.append(row | (_share_entries(summary, scenario, estimator, shares) if estimator else {}))
    measures = {table.beside, *(column.measure for column in table.columns.values())}
    notes = [
        table.note,
        _ERRORS,
        *(f"{name}: the {text}." for name, text in OF_PAIRS.items() if name in measures),
    ]
    return _grid(summary, table.name, table.title or table.name, rows, notes)


def general_grid(summary: Summary) -> Grid:
    study, shares, rows = summary.study, _shares(summary), []
    for scenario in study.scenarios:
        for estimator, free in summary.free.items():
            for parameter in free:
                found = {name: summary.value(scenario, estimator, name, [parameter]) for name in _GENERAL}
                rows.append(
                    _keys(scenario, study.censored)
                    | {"estimator": Entry(estimator), "parameter": Entry(parameter)}
                    | {name: Entry(measured.value, measured.mcse) for name, measured in found.items()}
                    | {"used": Entry(found["mean"].used)}
                    | _share_entries(summary, scenario, estimator, shares)
                )
    notes = [
        _ERRORS,
        "modelse and cover (of 95% Wald intervals) are over the fits that have a standard error.",
    ]
    return _grid(summary, study.table_names()[-1], f"{study.title or study.name}: all scenarios", rows, notes)


def _values(
    summary: Summary,
    table: Table,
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


def _keys(scenario: Scenario, censored: bool) -> dict[str, Entry]:
    keys = {name: Entry(value) for name, value in scenario.truth.items()} | {"n": Entry(scenario.n)}
    return keys | ({"censoring": Entry(censoring_label(scenario))} if censored else {})


def _shares(summary: Summary) -> list[str]:
    """The statuses worth a column: those that occur, and those to be expected of a law with an edge."""
    study = summary.study
    expected = SHARES[1:3] if any(parameter.edges for parameter in study.family.parameters) else ()
    cells = [(scenario, estimator) for scenario in study.scenarios for estimator in summary.free]
    return [
        name for name in SHARES[1:] if name in expected or any(summary.value(*c, name).value for c in cells)
    ]


def _share_entries(
    summary: Summary, scenario: Scenario, estimator: str, shares: Sequence[str]
) -> dict[str, Entry]:
    return {name: Entry(*summary.value(scenario, estimator, name)[:2]) for name in shares}


def _grid(summary: Summary, name: str, title: str, rows: list[dict[str, Entry]], notes: list[str]) -> Grid:
    family = summary.study.family
    edges = [f"{symbol(p.name)} = {edge:g}" for p in family.parameters for edge in p.edges]
    labels = {column: heading(column, family.names()) for column in rows[0]}
    labels |= {share: share.replace("_", " ") for share in SHARES}
    if "boundary_share" in rows[0] and edges:
        notes.append(
            f"Boundary fits have {' or '.join(edges)} and are used; fits without a maximum are left out."
        )
    if any(row["used"].value == 0 for row in rows):
        notes.append("A row with used = 0 has no usable fit.")
    return Grid(name, title, rows, [note for note in notes if note], labels)
