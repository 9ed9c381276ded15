"""Running the EM iteration of the GEL or the Rayleigh-geometric paper, and judging where it stopped."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.compiler.jit import inline
from lifedist_engine.optimisers.newton.derivatives import loglik_derivatives
from lifedist_engine.optimisers.records import Estimates, Samples, Solver, Status
from lifedist_engine.types import Array

# An iteration's last three parameters, its number of steps, and the value of its `Status`.
Stop = tuple[float, float, float, int, int]


@inline
def exp_and_complement(t: float) -> tuple[float, float]:
    """e^t and 1 - e^t for t ≤ 0. `expm1` is slow, so it is called only where the difference would cancel."""
    e = math.exp(t)
    return e, 1 - e if t < -0.01 else -math.expm1(t)


def iterate(
    em: Callable[..., Stop],
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float | Array],
    start: Mapping[str, float | Array],
    *stopping_rule: Any,
) -> Estimates:
    """Run `em(x, start, free, *stopping_rule)` on each sample."""
    values = {**start, **fixed}
    starts = np.column_stack([np.full(len(samples), values[name], float) for name in family.names()])
    free = tuple(name not in fixed for name in family.names())
    # Numba would compile `em` again for each layout of `x`.
    x = np.require(samples.x, float, ["C", "W"])
    stops = np.array([em(row, first, free, *stopping_rule) for row, first in zip(x, starts, strict=True)])
    stopped = Estimates.blank(len(samples), 3)
    stopped.params[:], stopped.iterations[:], stopped.status[:] = stops[:, :3], stops[:, 3], stops[:, 4]
    return stopped


def finish(
    stopped: Estimates,
    newton: Solver,
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
) -> Estimates:
    """Give each iteration the status of the maximum that it was nearing, which `newton` goes on to."""
    stopped.loglik[:], _, hessian = loglik_derivatives(family, samples.x, stopped.params)
    start = dict(zip(family.names(), stopped.params.T, strict=True))
    limit = newton(family, samples, fixed, start=start, search=False, max_iterations=500, bounds={})
    takes_status = stopped.used | (limit.status == Status.NO_MAXIMUM)
    stopped.status[takes_status] = limit.status[takes_status]
    # Steps also become small where EM has merely stalled.
    stalled = stopped.used & (limit.loglik - stopped.loglik > max(1e5 * tolerance, 1e-6))
    stopped.status[stalled] = Status.NOT_CONVERGED

    inside, on_edge = stopped.status == Status.CONVERGED, stopped.status == Status.BOUNDARY
    free = np.array([name not in fixed for name in family.names()])
    stopped.cov[inside] = _covariance(hessian[inside], stopped.params[inside], free)
    stopped.cov[on_edge], stopped.on_edge[on_edge] = limit.cov[on_edge], limit.on_edge[on_edge]
    for row in np.flatnonzero(~inside).tolist():
        reached = f"; the best log-likelihood reached is {stopped.loglik[row]:.4f}"
        if stalled[row]:
            message = "the stopping rule was met far below the maximum; use method 'em'" + reached
        elif on_edge[row] and stopped.params[row, 2] < 1:
            message = "the stopping rule was met on the way to the maximum at p = 1"
        elif takes_status[row]:
            message = limit.messages[row]
        elif stopped.status[row] == Status.FAILED:
            message = "the likelihood cannot be computed in double precision near its maximum"
        else:
            message = f"no maximum was reached in {stopped.iterations[row]} iterations" + reached
        stopped.messages[row] = message
    return stopped


@np.errstate(all="ignore")
def _covariance(hessian: Array, params: Array, free: Array) -> Array:
    """The inverse observed information of the `free` parameters, from the Hessian in their logarithms."""
    both_free = np.outer(free, free)
    information = np.where(both_free, -hessian, np.eye(len(free)))
    information[~np.isfinite(information).all(axis=(1, 2))] = 0
    values, vectors = np.linalg.eigh(information)
    values[values[:, 0] <= 0] = np.nan
    inverse = (vectors / values[:, None]) @ vectors.mT
    return np.where(both_free, inverse * params[:, :, None] * params[:, None, :], np.nan)
