"""How far each replicate's fitted distribution function lies from the true one.

With dᵢ = |F(xᵢ; truth) - F(xᵢ; estimate)| at a sample's observed failures xᵢ, `dabs` is the mean of the dᵢ
and `dmax` is the largest. A censored time is no xᵢ, since it is set by the design and not drawn from F.

The samples are drawn again and the estimates are read, so that asking for a distance refits nothing.
"""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from lifedist.distributions.law import Law
from lifedist.measures import DISTANCES
from lifedist_engine.formulas.expressions import NotTraceableError
from lifedist_engine.formulas.tracing import formula
from lifedist_engine.parameter import in_space
from lifedist_engine.types import Array, cached
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.stored_fits import StoredFits

# Values at a time, so that the temporaries stay small.
_BLOCK = 1 << 16


@np.errstate(all="ignore")
def distances(scenario: Scenario, seed: int, fits: Mapping[str, StoredFits]) -> dict[str, dict[str, Array]]:
    """By estimator and distance, a value for each replicate; NaN where it has no fitted law."""
    family = scenario.family
    estimates = {name: _fitted_parameters(family, stored) for name, stored in fits.items()}
    replicates = len(next(iter(estimates.values())))
    found = {name: np.empty((len(DISTANCES), replicates)) for name in fits}
    step = max(_BLOCK // scenario.observed, 1)
    for start in range(0, replicates, step):
        rows = slice(start, min(start + step, replicates))
        samples = scenario.draw(seed, rows.start, rows.stop).samples()
        failed = samples.units if samples.failed is None else samples.failed
        true_cdf = _cdf(scenario.law, samples.x)
        for name, params in estimates.items():
            gaps = _fitted_cdf(family, params[rows], samples.x)
            gaps -= true_cdf
            found[name][:, rows] = _mean_and_largest(np.abs(gaps, out=gaps), failed)
    return {name: dict(zip(DISTANCES, values, strict=True)) for name, values in found.items()}


def _mean_and_largest(gaps: Array, failed: Array) -> tuple[Array, Array]:
    gaps[failed == 0] = 0
    dabs = np.einsum("ij,ij->i", gaps, failed) / failed.sum(axis=1)
    return dabs, np.where(np.isnan(dabs), np.nan, gaps.max(axis=1))


def _fitted_parameters(family: type[Law], fits: StoredFits) -> Array:
    """A row for each replicate; NaN where the fit gave no estimate."""
    params = np.column_stack([fits.column(name) for name in family.names()])
    params[~fits.used] = np.nan
    return params


def _fitted_cdf(family: type[Law], params: Array, x: Array) -> Array:
    """F at each row of x under that row's parameters; NaN where they lie outside the space."""
    cdf = np.full(x.shape[:2], np.nan)
    rows = np.flatnonzero(in_space(family.parameters, params))
    if len(rows) > 1 and _takes_arrays(family):
        # If a user's code fails, the rows are tried one by one.
        with suppress(Exception):
            cdf[rows] = family.unchecked(*params[rows].T[..., None]).cdf(x[rows])
            return cdf
    for row in rows:
        cdf[row] = _cdf(family.unchecked(*params[row]), x[row][None])[0]
    return cdf


def _cdf(law: Law, x: Array) -> Array:
    """F at a batch of samples. It is NaN if a user's law has no F, or fails at these parameters."""
    points = x.reshape(-1, *x.shape[2:])
    cdf = np.full(len(points), np.nan)
    with suppress(Exception):
        for first in range(0, len(points), _BLOCK):
            cdf[first : first + _BLOCK] = law.cdf(points[first : first + _BLOCK])
    return cdf.reshape(x.shape[:2])


@cached
def _takes_arrays(family: type[Law]) -> bool:
    """Whether the parameters may be arrays, as they may in any formula that can be traced."""
    if not family.broadcasts:
        try:
            formula(family, "logcdf")
            formula(family, "logsf")
        except NotTraceableError:
            return False
    return True
