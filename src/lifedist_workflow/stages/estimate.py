"""The estimate stage: one estimator on a batch of samples."""

import json
from itertools import combinations

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifedist.censoring import Drawn
from lifedist.estimators.batch import Fits
from lifedist.intervals import INTERVALS
from lifedist.intervals.contract import Request
from lifedist_engine.optimisers.records import STATUS_NAMES, Estimates, Samples
from lifedist_engine.types import Array
from lifedist_workflow.cell import EstimatorSpec
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.check import check_columns
from lifedist_workflow.stages.generate import read_samples

_LARGE_N = 1_000_000


def estimate(
    scenario: Scenario, spec: EstimatorSpec, seed: int, replicates: range, samples: str | None, output: str
) -> None:
    """Write a row for each replicate's fit. Without a file of `samples`, they are drawn here.

    All the files of a study have the same columns.
    """
    if samples is None:
        drawn = scenario.draw(seed, replicates.start, replicates.stop)
    else:
        drawn = read_samples(samples, scenario, replicates)
    if scenario.n > _LARGE_N:
        storage.release_memory()
    fits, fitted = fit_replicates(scenario, spec, seed, replicates, drawn)
    found = fits.estimates
    pairs = combinations(enumerate(scenario.family.names()), 2)
    messages, codes = fits.message_codes()
    columns = {
        "scenario": pa.repeat(scenario.name, len(replicates)),
        "estimator": pa.repeat(spec.name, len(replicates)),
        "replicate": np.arange(replicates.start, replicates.stop),
        **fitted,
        **{f"cov_{a}_{b}": found.cov[:, i, j] for (i, a), (j, b) in pairs},
        "status": pa.array(STATUS_NAMES).take(found.status),
        "iterations": found.iterations,
        # With a space, the name cannot be that of a user's parameter or estimand.
        "observed failures": _failures(fits.samples),
        "message": pa.array(messages).take(codes),
        "information_matrix": _information(found),
        **check_columns(scenario, replicates, fits),
    }
    notes = json.dumps(found.notes)
    storage.write(
        output, pa.table(columns), seed=seed, scenario=scenario.name, method=spec.method, notes=notes
    )
    counts = np.bincount(found.status, minlength=len(STATUS_NAMES))
    print(", ".join(f"{count} {status}" for status, count in zip(STATUS_NAMES, counts, strict=True)))
    for note in found.notes:
        print(f"Note: {note}")


def fit_replicates(
    scenario: Scenario, spec: EstimatorSpec, seed: int, replicates: range, drawn: Drawn
) -> tuple[Fits, dict[str, Array]]:
    """The fits, and their columns with the `low_` and `high_` end of every parameter and estimand."""
    test = scenario.life_test(seed)
    fits = spec.estimation(scenario).fit(drawn.samples(), lambda row: test.estimator_seed(replicates[row]))
    ends = INTERVALS[spec.interval](fits, Request(spec.level, test, replicates.start, spec.resamples))
    fits.estimates.notes += [*fits.notes_on_unused_keys(spec.name), *_notes_on_returned_ends(spec, fits)]
    columns, no_interval = fits.columns(), np.full((2, len(replicates)), np.nan)
    for name in fits.values:
        columns[f"low_{name}"], columns[f"high_{name}"] = ends.get(name, no_interval)
    return fits, columns


def _notes_on_returned_ends(spec: EstimatorSpec, fits: Fits) -> list[str]:
    if fits.estimation.method.is_built_in or not fits.returned_ends():
        return []
    if spec.interval:
        return [
            f"the intervals that {spec.name} returns are not used, since it has `interval: {spec.interval}`"
        ]
    if "level" in spec.options and not np.array_equal(spec.options["level"], spec.level):
        return [
            f"the argument `level` of {spec.name} has a default, so it is an option and not the study's "
            f"level of {spec.level:g}; remove the default to be given that"
        ]
    return []


def _failures(samples: Samples) -> NDArray[np.int32]:
    if samples.failed is None:
        return np.full(len(samples), samples.x.shape[1], np.int32)
    return samples.failed.sum(axis=1).astype(np.int32)


def _information(found: Estimates) -> pa.Array:
    """The upper triangle by rows, from a method that was asked for it."""
    entries = [column for name, column in found.extras.items() if name.startswith("information_")]
    if entries:
        return storage.list_column(np.column_stack(entries))
    return pa.nulls(len(found.status), storage.list_type(np.float64))
