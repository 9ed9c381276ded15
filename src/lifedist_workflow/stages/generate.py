"""The generate stage: a batch of a scenario's samples."""

from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.censoring import Drawn
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage


def generate(scenario: Scenario, seed: int, replicates: range, output: str) -> None:
    """Every scenario of a law has the same columns, so that a study's files are read as one table."""
    drawn = scenario.draw(seed, replicates.start, replicates.stop)
    columns = {
        "scenario": pa.repeat(scenario.name, len(replicates)),
        "replicate": np.arange(replicates.start, replicates.stop),
    }
    coordinates = np.moveaxis(np.atleast_3d(drawn.x), 2, 0)
    for name, rows in zip(sample_columns(scenario), coordinates, strict=True):
        columns[name] = storage.list_column(rows)
    for name, counts, dtype in (("removed", drawn.removed, np.int32), ("event", drawn.event, np.int8)):
        if counts is None:
            columns[name] = pa.nulls(len(replicates), storage.list_type(dtype))
        else:
            columns[name] = storage.list_column(np.broadcast_to(counts.astype(dtype), drawn.x.shape))
    storage.write(
        output, pa.table(columns), seed=seed, scenario=scenario.name, distribution=scenario.distribution
    )


def read_samples(path: str, scenario: Scenario, replicates: range) -> Drawn:
    """Some of the replicates that a file holds."""
    first = replicates.start - storage.read(path, ["replicate"])["replicate"][0].as_py()
    rows = slice(first, first + len(replicates))

    def read(name: str) -> Any:
        lists = storage.read_lists(path, name)
        return None if lists is None else lists[rows]

    coordinates = [read(name) for name in sample_columns(scenario)]
    x = coordinates[0] if len(coordinates) == 1 else np.stack(coordinates, axis=-1)
    if not scenario.censored:
        return Drawn(x)
    removed = read("removed")
    if removed is not None and (removed == removed[0]).all():
        removed = removed[0]  # one shared row takes far less memory in the solvers
    return Drawn(x, read("event"), removed)


def sample_columns(scenario: Scenario) -> list[str]:
    dimension = scenario.family.dimension
    return ["x"] if dimension == 1 else [f"x{i + 1}" for i in range(dimension)]
