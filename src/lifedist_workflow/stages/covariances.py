"""The measures of pairs of parameters."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from lifedist.measures import Measured, covariance, inverse_of_mean, median
from lifedist_engine.optimisers.records import Status
from lifedist_engine.types import Array
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.stored_fits import StoredFits


def measure_pairs(
    kind: str, scenario: Scenario, free: list[str], fits: StoredFits
) -> Iterator[tuple[tuple[str, str], Measured]]:
    bound = _inverse_information(scenario, free) if kind == "expcov" else None
    pooled = inverse_of_mean(_informations(scenario, free, fits)) if kind == "infocov" else []
    interior = fits.status[fits.used] == Status.CONVERGED
    for (i, first), (j, second) in combinations_with_replacement(enumerate(free), 2):
        if kind == "empcov":
            both = np.isfinite(fits[first] + fits[second])
            yield (first, second), covariance(fits[first][both], fits[second][both])
        elif kind == "infocov":
            yield (first, second), pooled[i][j]
        elif kind == "obscov":
            # The mean of an inverse information is dominated by a few nearly singular ones.
            values = _covariances(first, second, fits)
            yield (first, second), median(values[interior & np.isfinite(values)])
        else:
            yield (first, second), Measured() if bound is None else Measured(float(bound[i, j]), 0.0)


def _informations(scenario: Scenario, free: list[str], fits: StoredFits) -> Array:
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


def _covariances(first: str, second: str, fits: StoredFits) -> Array:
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
