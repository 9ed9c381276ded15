"""The aggregate stage: from a study's estimates to its measures."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations_with_replacement, groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifedist.config.estimator_spec import Cell
from lifedist.config.scenario import Scenario
from lifedist.estimators.measures import RANKED
from lifedist.estimators.performance import (
    Measured,
    covariance,
    inverse_of_mean,
    measure,
    median,
    status_shares,
)
from lifedist.estimators.ranks import ranks
from lifedist.estimators.records import STATUS_NAMES, Status
from lifedist.numerics.arrays import Array
from lifedist.stages import storage

_QUANTILES = np.linspace(0, 1, 201)
_ZIP_INTERVALS = 100
# Up to this many fits a scenario is read at once; beyond it, a column at a time, to bound memory.
_READ_WHOLE = 500_000


class _Fits:
    def __init__(self, cell: Cell, whole: bool) -> None:
        self.files = cell.files
        self.tables = [storage.read(path) for path in cell.files] if whole else []
        names = pa.array(STATUS_NAMES)
        self.status = np.concatenate(
            [pc.index_in(c, names).to_numpy().astype(np.int8) for c in self._parts("status")]
        )
        self.used = self.status <= Status.BOUNDARY

    def _parts(self, name: str) -> Iterator[pa.ChunkedArray]:
        return (table[name] for table in self.tables or (storage.read(path, [name]) for path in self.files))

    def __getitem__(self, name: str) -> Array:
        """A column, for the fits that count."""
        return np.concatenate([part.to_numpy() for part in self._parts(name)])[self.used]

    def errors(self, name: str, truth: float) -> Array:
        """For every replicate; NaN where it has no estimate."""
        errors = np.full(len(self.used), np.nan)
        errors[self.used] = self[name] - truth
        return np.where(np.isfinite(errors), errors, np.nan)

    def informations(self) -> Array | None:
        """The upper triangles, if the method stored them."""
        parts = list(self._parts("information_matrix"))
        if any(part.null_count for part in parts):
            return None
        return np.concatenate([pc.list_flatten(part).to_numpy() for part in parts]).reshape(
            len(self.used), -1
        )[self.used]

    def notes(self) -> list[str]:
        schemas = (table.schema for table in self.tables or (storage.read(path, []) for path in self.files))
        return list(
            dict.fromkeys(note for schema in schemas for note in json.loads(schema.metadata[b"notes"]))
        )

    def first_failure(self) -> str:
        if not (failed := self.status == Status.FAILED).any():
            return ""
        replicate = row = int(np.argmax(failed))
        for part in self._parts("message"):
            if row < len(part):
                break
            row -= len(part)
        return f"replicate {replicate}: {part[row].as_py()}"


def aggregate(cells: Sequence[Cell], pair_measures: Sequence[str], seed: int, *outputs: str) -> None:
    """The `outputs` are the summary, the covariances, the details and the ranks."""
    summary, pairs, details, ranked = tables = [storage.Rows() for _ in outputs]
    labelled = any(cell.scenario.censored or cell.scenario.censoring.name for cell in cells)
    for scenario, group in groupby(cells, lambda cell: cell.scenario):
        keys = {"scenario": scenario.name, **scenario.truth, "n": scenario.n}
        keys |= {"censoring": scenario.censoring.label} if labelled else {}
        own_cells = list(group)
        whole = sum(cell.replicates for cell in own_cells) <= _READ_WHOLE
        all_fits = {cell.spec.name: _Fits(cell, whole) for cell in own_cells}
        measured: dict[str, dict[str, dict[str, Measured]]] = defaultdict(dict)
        for cell in own_cells:
            estimator, fits, truth = cell.spec.name, all_fits[cell.spec.name], cell.spec.truth(scenario)
            of_fits = status_shares(fits.status) | {"median_iterations": median(fits["iterations"])}
            remarks = {
                "failure": fits.first_failure(),
                "notes": pa.scalar(fits.notes(), pa.list_(pa.string())),
            }
            for name in cell.spec.targets(scenario):
                place = {**keys, "estimator": estimator, "parameter": name}
                estimates, interval = fits[name], (fits[f"low_{name}"], fits[f"high_{name}"])
                measured[name][estimator] = measure(estimates, truth[name], fits[f"se_{name}"], interval)
                for kind, found in (measured[name][estimator] | of_fits).items():
                    summary.append({**place, "measure": kind, **found._asdict()})
                edges = next((p.edges for p in scenario.family.parameters if p.name == name), ())
                details.append({**place, **remarks, **_shape(edges, estimates, truth[name], *interval)})
            del estimates, interval
            free = [name for name in scenario.truth if name not in cell.spec.fixed]
            for kind in pair_measures:
                for (first, second), found in _pairs(kind, scenario, free, fits):
                    place = {**keys, "estimator": estimator, "parameter": first, "other": second}
                    pairs.append({**place, "measure": kind, **found._asdict()})
        for row in _ranks(measured, all_fits, truth) if len(own_cells) > 1 else ():
            ranked.append(keys | row)
    for path, rows in zip(outputs, tables, strict=True):
        storage.write(path, rows.table(), seed=seed, distribution=cells[0].scenario.distribution)


def _ranks(
    measured: Mapping[str, Mapping[str, Mapping[str, Measured]]],
    fits: Mapping[str, _Fits],
    truth: Mapping[str, float],
) -> Iterator[dict[str, Any]]:
    for name, by_estimator in measured.items():
        for kind, loss in zip(RANKED, (np.square, np.abs), strict=True):
            values = {estimator: found[kind] for estimator, found in by_estimator.items()}
            losses = partial(_losses, fits, name, truth[name], loss)
            for estimator, row in ranks(values, losses).items():
                yield {"estimator": estimator, "parameter": name, "measure": kind, **row}


def _losses(fits: Mapping[str, _Fits], name: str, truth: float, loss: np.ufunc, estimator: str) -> Array:
    return loss(fits[estimator].errors(name, truth))


@np.errstate(all="ignore")
def _shape(edges: Sequence[float], estimates: Array, truth: float, low: Array, high: Array) -> dict[str, Any]:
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
    return {
        "on_edge": int(on_edge.sum()),
        "quantiles": inside[np.round(_QUANTILES * (len(inside) - 1)).astype(int)] if len(inside) else inside,
        "zip_estimates": estimates[shown],
        "zip_low": low[shown],
        "zip_high": high[shown],
    }


def _pairs(
    kind: str, scenario: Scenario, free: list[str], fits: _Fits
) -> Iterator[tuple[tuple[str, str], Measured]]:
    bound = _inverse_information(scenario, free) if kind == "expcov" else None
    pooled = inverse_of_mean(_informations(scenario, free, fits)) if kind == "infocov" else []
    interior = fits.status[fits.used] == Status.CONVERGED
    for (i, first), (j, second) in combinations_with_replacement(enumerate(free), 2):
        if kind == "empcov":
            yield (first, second), covariance(fits[first], fits[second])
        elif kind == "infocov":
            yield (first, second), pooled[i][j]
        elif kind == "obscov":
            # The mean of an inverse information is dominated by a few nearly singular ones.
            values = _covariances(first, second, fits)
            yield (first, second), median(values[interior & np.isfinite(values)])
        else:
            yield (first, second), Measured() if bound is None else Measured(float(bound[i, j]), 0.0)


def _informations(scenario: Scenario, free: list[str], fits: _Fits) -> Array:
    """Each fit's observed information: as its method stored it, or else from its covariance."""
    names, stored = list(scenario.truth), fits.informations()
    if stored is not None:
        matrices = np.empty((len(stored), len(names), len(names)))
        rows, columns = np.triu_indices(len(names))
        matrices[:, rows, columns] = matrices[:, columns, rows] = stored
        places = [names.index(name) for name in free]
        return matrices[:, places][:, :, places]
    matrices = np.empty((np.count_nonzero(fits.used), len(free), len(free)))
    for (i, first), (j, second) in combinations_with_replacement(enumerate(free), 2):
        matrices[:, i, j] = matrices[:, j, i] = _covariances(first, second, fits)
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    return np.linalg.inv(matrices[np.linalg.det(matrices) > 0])


def _covariances(first: str, second: str, fits: _Fits) -> Array:
    return fits[f"se_{first}"] ** 2 if first == second else fits[f"cov_{first}_{second}"]


def _inverse_information(scenario: Scenario, free: list[str]) -> Array | None:
    """None where the law has no Fisher information, or the sample is censored."""
    if scenario.censored:
        return None
    places = [scenario.family.names().index(name) for name in free]
    try:
        information = scenario.family(**scenario.truth).expected_information()
        return np.linalg.inv(information[np.ix_(places, places)]) / scenario.n
    except (NotImplementedError, ValueError):
        return None
