"""The estimate stage: one estimator on a batch of samples."""

import json
from itertools import combinations

import numpy as np
import pyarrow as pa

from lifedist.estimators.solving import message_codes
from lifedist_engine.optimisers.records import STATUS_NAMES, Estimates
from lifedist_workflow.scenario import EstimatorSpec, Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.check import check_columns
from lifedist_workflow.stages.fits import fit_replicates
from lifedist_workflow.stages.generate import read_samples

_LARGE_N = 1_000_000


def estimate(
    scenario: Scenario, spec: EstimatorSpec, seed: int, replicates: range, samples: str | None, output: str
) -> None:
    """Without a file of `samples` they are drawn here. All the files of a study have the same columns."""
    if samples is None:
        drawn = scenario.draw(seed, replicates.start, replicates.stop)
    else:
        drawn = read_samples(samples, scenario, replicates)
    if scenario.n > _LARGE_N:
        storage.release_memory()
    found, fitted = fit_replicates(scenario, spec, seed, replicates, drawn)
    pairs = combinations(enumerate(scenario.family.names()), 2)
    messages, codes = message_codes(found)
    columns = {
        "scenario": pa.repeat(scenario.name, len(replicates)),
        "estimator": pa.repeat(spec.name, len(replicates)),
        "replicate": np.arange(replicates.start, replicates.stop),
        **fitted,
        **{f"cov_{a}_{b}": found.cov[:, i, j] for (i, a), (j, b) in pairs},
        "status": pa.array(STATUS_NAMES).take(found.status),
        "iterations": found.iterations,
        "message": pa.array(messages).take(codes),
        "information_matrix": _information(found),
        **check_columns(scenario, spec, replicates, drawn, found),
    }
    notes = json.dumps(found.notes)
    storage.write(
        output, pa.table(columns), seed=seed, scenario=scenario.name, method=spec.method, notes=notes
    )
    counts = np.bincount(found.status, minlength=len(STATUS_NAMES))
    print(", ".join(f"{count} {status}" for status, count in zip(STATUS_NAMES, counts, strict=True)))
    for note in found.notes:
        print(f"Note: {note}")


def _information(found: Estimates) -> pa.Array:
    """The upper triangle by rows, from a method that was asked for it."""
    entries = [column for name, column in found.extras.items() if name.startswith("information_")]
    if entries:
        return storage.list_column(np.column_stack(entries))
    return pa.nulls(len(found.status), storage.list_type(np.float64))
