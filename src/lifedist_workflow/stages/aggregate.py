"""The aggregate stage: from a study's estimates to its measures."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.measures import (
    CHECKS,
    DISTANCES,
    OF_PAIRS,
    OF_REPLICATES,
    RANKED,
    Measured,
    mean,
    measure,
    median,
    share,
    status_shares,
)
from lifedist_engine.types import Array
from lifedist_workflow.cell import Cell
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.covariances import measure_pairs
from lifedist_workflow.stages.distances import distances
from lifedist_workflow.stages.extremes import without_huge
from lifedist_workflow.stages.left_out import left_out
from lifedist_workflow.stages.ranks import ranks
from lifedist_workflow.stages.stored_fits import StoredFits

_QUANTILES = np.linspace(0, 1, 201)
_ZIP_INTERVALS = 100
# Up to this many fits a scenario is read at once; beyond it, a column at a time, to bound memory.
_READ_WHOLE = 500_000
# Distances can take longer than the fits. A study that fits more values than this has them only if it asks.
_SMALL_STUDY = 2_000_000


def aggregate(
    cells: Sequence[Cell], shown: Sequence[str], contests: Sequence[Sequence[str]], *outputs: str
) -> None:
    """Write the `outputs`, which are the summary, covariances, details and ranks.

    `shown` are the costly measures that the study's tables need, and `contests` are the groups of rivals.
    """
    seed = storage.provenance(cells[0].files[0]).seed
    is_small = sum(cell.replicates * cell.scenario.observed for cell in cells) <= _SMALL_STUDY
    with_distances = is_small or any(name in DISTANCES for name in shown)
    pair_measures = [name for name in shown if name in OF_PAIRS]
    summary, pairs, details, ranked = tables = [storage.Rows() for _ in outputs]
    labelled = any(cell.scenario.censored or cell.scenario.censoring.name for cell in cells)
    for scenario, group in groupby(cells, lambda cell: cell.scenario):
        keys = {"scenario": scenario.name, **scenario.truth, "n": scenario.n}
        if labelled:
            keys["censoring"] = scenario.censoring.label
        own_cells = list(group)
        whole = sum(cell.replicates for cell in own_cells) <= _READ_WHOLE
        all_fits = {cell.spec.name: StoredFits(cell, whole) for cell in own_cells}
        means: dict[str, dict[str, Measured]] = {}
        # Estimators share the work on the samples, unless their fits are too many to hold at once.
        for together in [all_fits] if whole else [{name: fits} for name, fits in all_fits.items()]:
            means |= _replicate_means(scenario, int(seed), together, with_distances)
        # By parameter, then by estimator, then by measure.
        measured: dict[str, dict[str, dict[str, Measured]]] = defaultdict(dict)
        biased: dict[str, set[str]] = defaultdict(set)
        for cell in own_cells:
            estimator, fits = cell.spec.name, all_fits[cell.spec.name]
            for name, measures, remarks in _measure_targets(cell, fits, means[estimator]):
                place = {**keys, "estimator": estimator, "parameter": name}
                measured[name][estimator] = measures
                if remarks["lost"]:
                    biased[name].add(estimator)
                details.append(place | remarks)
                for kind, found in measures.items():
                    summary.append({**place, "measure": kind, **found._asdict()})
            for row in _pair_rows(cell, fits, pair_measures):
                pairs.append({**keys, "estimator": estimator, **row})
        if len(own_cells) > 1:
            for row in _ranks(measured, all_fits, own_cells[0].spec.truth(scenario), contests, biased):
                ranked.append(keys | row)
    for path, rows in zip(outputs, tables, strict=True):
        storage.write(path, rows.table(), seed=seed, distribution=cells[0].scenario.distribution)


def _replicate_means(
    scenario: Scenario, seed: int, fits: Mapping[str, StoredFits], with_distances: bool
) -> dict[str, dict[str, Measured]]:
    """By estimator, each measure that is a mean over the replicates that have a value of it."""
    found = distances(scenario, seed, fits) if with_distances else {}
    means = {}
    for estimator, stored in fits.items():
        values = {"failures": stored.column("observed failures"), **found.get(estimator, {})}
        means[estimator] = dict.fromkeys(OF_REPLICATES, Measured())
        means[estimator] |= {name: mean(own[np.isfinite(own)]) for name, own in values.items()}
    return means


def _measure_targets(
    cell: Cell, fits: StoredFits, means: dict[str, Measured]
) -> Iterator[tuple[str, dict[str, Measured], dict[str, Any]]]:
    """Each parameter and estimand with its measures, and with its row of the details."""
    family, truth = cell.scenario.family, cell.spec.truth(cell.scenario)
    edges = {parameter.name: parameter.edges for parameter in family.parameters}
    of_fits = status_shares(fits.status) | {
        "median_iterations": median(fits.column("iterations")[fits.has_estimate])
    }
    of_fits |= {f"{check}_share": share(fits.checked(check)) for check in CHECKS}
    remarks = {
        "notes": pa.scalar(fits.notes(), pa.list_(pa.string())),
        **_examples(fits, family.names()),
    }
    for name in cell.spec.targets(cell.scenario):
        estimates, interval = fits[name], (fits[f"low_{name}"], fits[f"high_{name}"])
        se = fits[f"se_{name}"]
        measures = measure(estimates, truth[name], se, interval)
        details = _for_figures(edges.get(name, ()), estimates, truth[name], *interval)
        details["without_huge"] = without_huge(measures, estimates, truth[name], se, interval)
        yield name, measures | of_fits | means, remarks | details | left_out(cell.scenario, fits, name)


def _pair_rows(cell: Cell, fits: StoredFits, kinds: Sequence[str]) -> Iterator[dict[str, Any]]:
    free = [name for name in cell.scenario.truth if name not in cell.spec.fixed]
    for kind in kinds:
        for (first, second), found in measure_pairs(kind, cell.scenario, free, fits):
            yield {"parameter": first, "other": second, "measure": kind, **found._asdict()}


def _examples(fits: StoredFits, parameters: Sequence[str]) -> dict[str, Any]:
    """For the warnings: two parameters that trade values, and an estimate that is no distribution."""
    invalid = np.flatnonzero(fits.checked("invalid"))
    point = [fits.column(name)[invalid[0]] for name in parameters] if len(invalid) else []
    return {
        "exchanged": next(filter(None, fits.checked("exchanged").tolist()), ""),
        "invalid_at": pa.scalar(point, pa.list_(pa.float64())),
    }


def _ranks(
    measured: Mapping[str, Mapping[str, Mapping[str, Measured]]],
    fits: Mapping[str, StoredFits],
    truth: Mapping[str, float],
    contests: Sequence[Sequence[str]],
    biased: Mapping[str, set[str]],
) -> Iterator[dict[str, Any]]:
    for name, by_estimator in measured.items():
        for kind, loss in zip(RANKED, (np.square, np.abs), strict=True):
            values = {estimator: found[kind] for estimator, found in by_estimator.items()}
            losses = partial(_losses, fits, name, truth[name], loss)
            for estimator, row in ranks(values, losses, contests, biased[name]).items():
                yield {"estimator": estimator, "parameter": name, "measure": kind, **row}


def _losses(fits: Mapping[str, StoredFits], name: str, truth: float, loss: np.ufunc, estimator: str) -> Array:
    return loss(fits[estimator].errors(name, truth))


@np.errstate(all="ignore")
def _for_figures(
    edges: Sequence[float], estimates: Array, truth: float, low: Array, high: Array
) -> dict[str, Any]:
    """What the figures need of the single estimates, in a size that does not grow with the replicates."""
    on_edge = np.isin(estimates, edges)
    inside = np.sort(estimates[~on_edge & np.isfinite(estimates)])
    with_interval = np.flatnonzero((low < high) & np.isfinite(estimates))
    # How far the true value lies towards the interval's end on its side; beyond 1 the interval misses it.
    reach = np.where(truth < estimates, estimates - low, high - estimates)[with_interval]
    distance = np.where(reach > 0, np.abs(estimates[with_interval] - truth) / reach, np.inf)
    ranked = with_interval[np.argsort(distance, kind="stable")]
    places = (np.arange(_ZIP_INTERVALS) + 0.5) / _ZIP_INTERVALS * len(ranked)
    shown = ranked[places.astype(int)] if len(ranked) else ranked
    quantiles = inside[np.round(_QUANTILES * (len(inside) - 1)).astype(int)] if len(inside) else inside
    return {
        "on_edge": int(on_edge.sum()),
        "quantiles": quantiles,
        "zip_estimates": estimates[shown],
        "zip_low": low[shown],
        "zip_high": high[shown],
    }
