"""The notes under a study's tables."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lifedist.measures import COUNTED, LEFT_OUT, OF_FITS, OF_PAIRS, OF_REPLICATES, Measured
from lifedist_engine.names import listing
from lifedist_workflow.config.tables import StudyTable, TableColumn
from lifedist_workflow.report.labels import (
    estimator_titles,
    intervals_title,
    measure_title,
    percent,
    symbol,
    with_error,
)
from lifedist_workflow.report.tables.grid import Grid
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

_BRACKETS = "Monte Carlo standard errors are in brackets."
_OF_INTERVALS = {"cover", "becover", "width"}


class _ShownValue(NamedTuple):
    scenario: Scenario
    estimator: str
    measure: str
    parameters: Sequence[str]
    found: Measured


def shows(table: StudyTable, column: TableColumn, estimator: str) -> bool:
    """Whether a column of the table is for this estimator."""
    return estimator == column.estimator if column.estimator else estimator in table.estimators


def on_table(summary: Summary, table: StudyTable, estimators: Sequence[str]) -> Iterator[str]:
    """What one of the user's tables shows, and how exactly."""
    if table.reconstructs:
        yield "This is a reconstruction, inferred from the printed numbers; the paper does not state it."
    if table.note:
        yield table.note
    for name, text in (OF_PAIRS | OF_REPLICATES).items():
        if name in table.shown_measures:
            yield f"{measure_title(name).capitalize()}: the {text}."
    if table.shown_measures & _OF_INTERVALS:
        yield _on_intervals(summary, estimators)
    if table.errors == "brackets":
        yield _BRACKETS
    else:
        yield from _largest_errors(summary, table, estimators)


def _on_intervals(summary: Summary, estimators: Sequence[str]) -> str:
    titles = estimator_titles(summary.study)
    by_kind: dict[str, list[str]] = defaultdict(list)
    for name in estimators:
        by_kind[intervals_title(summary.study, [name])].append(titles[name])
    if len(by_kind) == 1:
        return f"The intervals are {next(iter(by_kind))}."
    parts = [f"{kind} for {listing(names, len(names))}" for kind, names in by_kind.items()]
    return f"The intervals are {'; '.join(parts)}."


def on_summary(summary: Summary) -> Iterator[str]:
    yield _BRACKETS
    intervals = intervals_title(summary.study)
    yield f"Model SE, and coverage and width of {intervals}, are over the fits that have them."
    if summary.heavy_tailed:
        yield "A few huge estimates dominate some of the means, so go by the medians."


def on_count_columns(summary: Summary, grid: Grid, estimators: Sequence[str]) -> Iterator[str]:
    """For a table that has columns for the replicates used and for the shares of the fits."""
    yield "The column “used” counts the replicates behind a row."
    edges = _edges(summary, estimators)
    if "boundary_share" in grid.columns and edges:
        yield f"Boundary fits {edges}, and are used; fits without a maximum are left out."
    if any(row["used"].value == 0 for row in grid.rows):
        yield "A row with used = 0 has no usable fit."


def on_replicates(summary: Summary, table: StudyTable, estimators: Sequence[str]) -> Iterator[str]:
    """For a table without those columns: the replicates, and how many of them its cells leave out."""
    replicates = summary.study.replicates
    titles = estimator_titles(summary.study)
    yield f"Each scenario has {replicates:,} replicates."
    if shares := _largest_shares(summary, estimators, LEFT_OUT):
        yield f"Fits that gave no estimate are left out. Their share of a scenario is up to {shares}."
    edges = _edges(summary, estimators)
    if edges and (shares := _largest_shares(summary, estimators, ["boundary_share"])):
        yield f"Fits that {edges} are used. Their share is up to {shares}."
    fewest: dict[str, dict[str, int]] = defaultdict(dict)
    for scenario, estimator, measure, _, found in _shown_values(summary, table, estimators):
        usable = round(replicates * (1 - _share(summary, scenario, estimator, LEFT_OUT)))
        if measure in COUNTED and found.used < usable:
            counts = fewest[measure]
            counts[estimator] = min(found.used, counts.get(estimator, replicates))
    for measure, counts in fewest.items():
        texts = [f"{count:,} for {titles[name]}" for name, count in counts.items()]
        yield (
            f"Not every fit counts in “{measure_title(measure)}”: "
            f"the fewest in a cell are {listing(texts, len(texts))}."
        )


def _shown_values(summary: Summary, table: StudyTable, estimators: Sequence[str]) -> Iterator[_ShownValue]:
    for column in table.quantities.values():
        for measure in filter(None, [column.measure, table.beside]):
            for estimator in (name for name in estimators if shows(table, column, name)):
                for scenario in summary.study.scenarios:
                    if found := summary.get(scenario, estimator, measure, column.parameter):
                        yield _ShownValue(scenario, estimator, measure, column.parameter, found)


def _largest_errors(summary: Summary, table: StudyTable, estimators: Sequence[str]) -> Iterator[str]:
    largest: dict[str, dict[str, float]] = defaultdict(dict)
    for _, _, measure, parameters, found in _shown_values(summary, table, estimators):
        if 0 < found.mcse < math.inf:
            names = "" if measure in OF_FITS else ", ".join(map(symbol, parameters))
            largest[measure][names] = max(found.mcse, largest[measure].get(names, 0))
    parts = []
    for measure, errors in largest.items():
        texts = []
        for names, error in errors.items():
            _, text = with_error(error, error)
            texts.append(f"{text} ({names})" if names else text)
        parts.append(f"{measure_title(measure)} {', '.join(texts)}")
    if parts:
        yield f"The largest Monte Carlo standard errors are: {'; '.join(parts)}."


def _share(summary: Summary, scenario: Scenario, estimator: str, measures: Sequence[str]) -> float:
    return sum(summary.value(scenario, estimator, measure).value for measure in measures)


def _largest_shares(summary: Summary, estimators: Sequence[str], measures: Sequence[str]) -> str:
    """Such as "4.2% for MLE and 0.1% for MPS", or nothing if there are no such fits."""
    titles = estimator_titles(summary.study)
    texts = []
    for name in estimators:
        if largest := max(_share(summary, scenario, name, measures) for scenario in summary.study.scenarios):
            texts.append(f"{percent(largest)} for {titles[name]}")
    return listing(texts, len(estimators))


def _edges(summary: Summary, estimators: Sequence[str]) -> str:
    """What makes a fit a boundary fit, such as "have p = 1"."""
    study = summary.study
    edges = [f"have {symbol(p.name)} = {edge:g}" for p in study.family.parameters for edge in p.edges]
    if any(e.within or e.bounds for e in study.estimators if e.name in estimators):
        edges.append("lie on a bound of their estimator")
    return " or ".join(edges)
