"""The estimate stage: one estimator on a batch of samples."""

from itertools import combinations

import numpy as np
import pyarrow as pa

from lifedist.config.estimator_spec import EstimatorSpec
from lifedist.config.scenario import Scenario
from lifedist.estimators.checks import as_samples, faults
from lifedist.estimators.methods import find_method
from lifedist.estimators.records import STATUS_NAMES, Estimates
from lifedist.estimators.solving import estimate_columns, message_codes, solve_valid
from lifedist.numerics.arrays import Array
from lifedist.stages import storage
from lifedist.stages.generate import read_samples

_LARGE_N = 1_000_000


def estimate(
    scenario: Scenario, spec: EstimatorSpec, seed: int, replicates: range, samples: str | None, output: str
) -> None:
    """Without a file of `samples` they are drawn here."""
    if samples is None:
        x = scenario.draw(seed, replicates.start, replicates.stop)
    else:
        x = read_samples(samples, scenario, replicates)
    if scenario.n > _LARGE_N:
        storage.release_memory()
    found = fit_samples(scenario, spec, x)
    pairs = combinations(enumerate(scenario.family.names()), 2)
    messages, codes = message_codes(found)
    columns = {
        "scenario": pa.repeat(scenario.name, len(replicates)),
        "estimator": pa.repeat(spec.name, len(replicates)),
        "replicate": np.arange(replicates.start, replicates.stop),
        **estimate_columns(scenario.family, found),
        **{f"cov_{a}_{b}": found.cov[:, i, j] for (i, a), (j, b) in pairs},
        **found.extras,
        "status": pa.array(STATUS_NAMES).take(found.status),
        "iterations": found.iterations,
        "message": pa.array(messages).take(codes),
    }
    storage.write(output, pa.table(columns), seed=seed, scenario=scenario.name, method=spec.method)
    counts = np.bincount(found.status, minlength=len(STATUS_NAMES))
    print(", ".join(f"{count} {status}" for status, count in zip(STATUS_NAMES, counts, strict=True)))


def fit_samples(scenario: Scenario, spec: EstimatorSpec, x: Array) -> Estimates:
    family = scenario.family
    samples = as_samples(
        family, x, None, scenario.withdrawals.removed(scenario.n) if scenario.censored else None
    )
    solver = find_method(family, spec.method)
    found = faults(family, samples, len(family.parameters) - len(spec.fixed))
    return solve_valid(solver, family, samples, spec.fixed, spec.options, found)
