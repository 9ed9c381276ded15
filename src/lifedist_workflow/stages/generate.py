"""The generate stage: a batch of a scenario's samples."""

import numpy as np
import pyarrow as pa

from lifedist.censoring import BY_TIME, Drawn
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage


def generate(scenario: Scenario, seed: int, replicates: range, output: str) -> None:
    """Every scenario of a law has the same columns, so that a study's files are read as one table."""
    x, event = scenario.draw(seed, replicates.start, replicates.stop)
    columns = {
        "scenario": pa.repeat(scenario.name, len(x)),
        "replicate": np.arange(replicates.start, replicates.stop),
    }
    for name, rows in zip(sample_columns(scenario), np.moveaxis(np.atleast_3d(x), 2, 0), strict=True):
        columns[name] = storage.list_column(rows)
    for name, counts in (("removed", scenario.censoring.removed(scenario.n)), ("event", event)):
        kind = np.int32 if name == "removed" else np.int8
        if counts is None:
            columns[name] = pa.nulls(len(x), storage.list_type(kind))
        else:
            columns[name] = storage.list_column(np.broadcast_to(counts.astype(kind), x.shape))
    storage.write(
        output, pa.table(columns), seed=seed, scenario=scenario.name, distribution=scenario.distribution
    )


def read_samples(path: str, scenario: Scenario, replicates: range) -> Drawn:
    first = replicates.start - storage.read(path, ["replicate"])["replicate"][0].as_py()
    rows = slice(first, first + len(replicates))
    coordinates = [storage.read_lists(path, name)[rows] for name in sample_columns(scenario)]
    x = coordinates[0] if len(coordinates) == 1 else np.stack(coordinates, axis=-1)
    return Drawn(x, storage.read_lists(path, "event")[rows] if scenario.censoring.scheme in BY_TIME else None)


def sample_columns(scenario: Scenario) -> list[str]:
    dimension = scenario.family.dimension
    return ["x"] if dimension == 1 else [f"x{i + 1}" for i in range(dimension)]
