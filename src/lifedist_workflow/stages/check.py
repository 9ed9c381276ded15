"""The check of a scenario's first fits, as columns of their batch."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist.distributions.validity import is_distribution
from lifedist.estimators.batch import Fits
from lifedist.measures import CHECKED_REPLICATES, CHECKS
from lifedist_engine.family import is_a_users
from lifedist_engine.optimisers.records import Estimates
from lifedist_engine.parameter import in_space
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.optimum import check_optimum

_TYPES = dict.fromkeys(CHECKS, pa.bool_()) | {"exchanged": pa.string()}
# The quantiles of the true law at which a fitted one is examined, evenly spaced in the logit.
_LEVELS = 1 / (1 + np.exp(np.linspace(9, -9, 73)))


def check_columns(scenario: Scenario, replicates: range, fits: Fits) -> dict[str, pa.Array]:
    """A column is null for the replicates that are not checked, and where its check does not apply."""
    count = min(CHECKED_REPLICATES - replicates.start, len(replicates))
    first = fits.estimates.take(np.arange(count))
    results = {"invalid": _invalid(scenario.law, first)}
    if count > 0 and fits.estimation.method.optimises:
        checked = Fits(fits.estimation, fits.samples.take(slice(count)), first)
        results |= check_optimum(checked, scenario.truth)._asdict()
    columns = {}
    for name, kind in _TYPES.items():
        known = pa.array(results.get(name, []), kind)
        columns[f"check_{name}"] = pa.concat_arrays([known, pa.nulls(len(replicates) - len(known), kind)])
    return columns


def _invalid(truth: Law, found: Estimates) -> NDArray[np.bool_]:
    """The counted estimates at which the formula is no distribution."""
    # Our own laws are distributions throughout their space, which only a user's estimator leaves.
    invalid = found.used & (is_a_users(type(truth)) | ~in_space(truth.parameters, found.params))
    if invalid.any() and isinstance(truth, Univariate):
        x = truth.ppf(_LEVELS)
        invalid[invalid] = [not is_distribution(truth.unchecked(*row), x) for row in found.params[invalid]]
    return invalid
