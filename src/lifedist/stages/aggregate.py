"""The aggregate stage: from a study's estimates to its measures."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifedist.config.estimator_spec import Cell
from lifedist.config.scenario import Scenario
from lifedist.distributions.parameter import Parameter
from lifedist.estimators.performance import (
    Measured,
    covariance,
    inverse_of_mean,
    measure,
    median,
    status_shares,
)
from lifedist.estimators.records import STATUS_NAMES, Status
from lifedist.numerics.arrays import Array
from lifedist.stages import storage

_QUANTILES = np.linspace(0, 1, 201)
_ZIP_INTERVALS = 100
# Up to this many replicates a cell is read at once; beyond it, a column at a time, to bound memory.
_READ_WHOLE = 500_000


class _Fits:
    def __init__(self, cell: Cell) -> None:
        self.files = cell.files
        self.tables = [storage.read(path) for path in cell.files] if cell.replicates <= _READ_WHOLE else []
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

    def __contains__(self, name: str) -> bool:
        return name in (self.tables[0] if self.tables else storage.read(self.files[0])).column_names

    def first_failure(self) -> str:
        if not (failed := self.status == Status.FAILED).any():
            return ""
        replicate = row = int(np.argmax(failed))
        for part in self._parts("message"):
            if row < len(part):
                break
            row -= len(part)
        return f"replicate {replicate}: {part[row].as_py()}"


def aggregate(
    cells: Sequence[Cell], pair_measures: Sequence[str], seed: int, summary: str, pairs: str, details: str
) -> None:
    rows = {path: storage.Rows() for path in (summary, pairs, details)}
    censored = any(cell.scenario.censored for cell in cells)
    for cell in cells:
        scenario, fits = cell.scenario, _Fits(cell)
        keys = {"scenario": scenario.name, **scenario.truth, "n": scenario.n}
        keys |= {"censoring": scenario.withdrawals.label} if censored else {}
        keys["estimator"] = cell.spec.name
        of_fits = status_shares(fits.status) | {"median_iterations": median(fits["iterations"])}
        failure = fits.first_failure()
        free = [p for p in scenario.family.parameters if p.name not in cell.spec.fixed]
        for parameter in free:
            name, truth = parameter.name, scenario.truth[parameter.name]
            estimates, se = fits[name], fits[f"se_{name}"]
            for kind, found in (measure(estimates, truth, se) | of_fits).items():
                rows[summary].append({**keys, "parameter": name, "measure": kind, **found._asdict()})
            rows[details].append(
                {**keys, "parameter": name, "failure": failure, **_shape(parameter, estimates, truth, se)}
            )
        del estimates, se
        for kind in pair_measures:
            for (first, second), found in _pairs(kind, scenario, [p.name for p in free], fits):
                rows[pairs].append(
                    {**keys, "parameter": first, "other": second, "measure": kind, **found._asdict()}
                )
    for path, content in rows.items():
        storage.write(path, content.table(), seed=seed, distribution=cells[0].scenario.distribution)


def _shape(parameter: Parameter, estimates: Array, truth: float, se: Array) -> dict[str, Any]:
    """What the figures need of the single estimates, in a size that does not grow with the replicates."""
    inside = np.sort(estimates[~np.isin(estimates, parameter.edges)])
    with_interval = np.flatnonzero(se > 0)
    ranked = with_interval[
        np.argsort(np.abs(estimates[with_interval] - truth) / se[with_interval], kind="stable")
    ]
    shown = (
        ranked[((np.arange(_ZIP_INTERVALS) + 0.5) / _ZIP_INTERVALS * len(ranked)).astype(int)]
        if len(ranked)
        else ranked
    )
    return {
        "on_edge": len(estimates) - len(inside),
        "quantiles": inside[np.round(_QUANTILES * (len(inside) - 1)).astype(int)] if len(inside) else inside,
        "zip_estimates": estimates[shown],
        "zip_se": se[shown],
    }


def _pairs(
    kind: str, scenario: Scenario, free: list[str], fits: _Fits
) -> Iterator[tuple[tuple[str, str], Measured]]:
    bound = _inverse_information(scenario, free) if kind == "expcov" else None
    pooled = inverse_of_mean(_informations(free, fits)) if kind == "infocov" else []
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


def _informations(free: list[str], fits: _Fits) -> Array:
    """Each fit's observed information: as its method stored it, or else from its covariance."""
    stored = f"information_{free[0]}_{free[0]}" in fits
    matrices = np.empty((np.count_nonzero(fits.used), len(free), len(free)))
    for (i, first), (j, second) in combinations_with_replacement(enumerate(free), 2):
        if stored:
            matrices[:, i, j] = matrices[:, j, i] = fits[f"information_{first}_{second}"]
        else:
            matrices[:, i, j] = matrices[:, j, i] = _covariances(first, second, fits)
    if stored:
        return matrices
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
