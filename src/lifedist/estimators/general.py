"""Any criterion for any law: by compiled code where the law can be recorded, and otherwise without."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators.criteria import CRITERIA, likelihood
from lifedist.estimators.nesting import nestings
from lifedist.estimators.starting_values import starting_values
from lifedist_engine.formulas.expressions import NotTraceableError
from lifedist_engine.optimisers.derivative_free import solver as derivative_free
from lifedist_engine.optimisers.derivative_free.observed import heights_at
from lifedist_engine.optimisers.newton.box import Box
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples, Status
from lifedist_engine.types import Array

# Only these criteria bend as the information does.
_WITH_STANDARD_ERRORS = ("mle", "mps")
_VALUES_AT_A_TIME, _SAMPLES_AT_A_TIME = 1_000_000, 20_000
# A search that keeps the end of every run needs far more memory.
_LISTED_AT_A_TIME = 500


def solve(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], criterion: str = "mle", **options: Any
) -> Estimates:
    found = Estimates.blank(len(samples), len(family.parameters))
    size = min(max(_VALUES_AT_A_TIME // samples.x.shape[1], 1), _SAMPLES_AT_A_TIME)
    for first in range(0, len(samples), size):
        part = samples.take(slice(first, first + size))
        fits = maximise(family, CRITERIA[criterion](part), fixed, **options)
        if criterion != "mle":
            fits.loglik[:] = log_likelihood(family, part, fits)
        found.put(np.arange(first, first + len(part)), fits)
    if criterion not in _WITH_STANDARD_ERRORS:
        found.cov[:] = np.nan
    return found


def maximise(
    family: type[Law],
    objective: Objective,
    fixed: Mapping[str, float | Array],
    search: bool = False,
    start: Mapping[str, float | Array] | None = None,
    max_iterations: int = 500,
    bounds: Bounds | None = None,
    centre: Array | None = None,
) -> Estimates:
    """`fixed` and `start` may have a value for each sample. `loglik` is the value of the objective.

    Far from its start, a fit watches for rounding errors. If the starts are themselves far out, `centre`
    gives each sample's usual parameters instead.
    """
    settings = (fixed, search, start or {}, max_iterations, bounds or {})
    without_derivatives = partial(_solve_without_derivatives, family, objective, settings)
    try:
        found, unsettled = _solve_by_newton(family, objective, *settings, centre)
    except NotTraceableError as error:
        found = without_derivatives(np.arange(len(objective.samples)))
        found.notes.append(
            f"{family.name} is fitted without derivatives, which is far slower, because {error}"
        )
        return found
    if len(unsettled) and family.dimension == 1:
        # A kink, a wall or a hopeless start defeats derivatives, but not a search that needs none.
        second = without_derivatives(unsettled)
        # A ridge needs no more height to be believed: the first climb may just have gone further up it.
        lower = (second.loglik < found.loglik[unsettled] - 1e-6) & (second.status != Status.NO_MAXIMUM)
        better = ((second.status != Status.FAILED) & ~lower) | np.isnan(found.loglik[unsettled])
        found.put(unsettled[better], second.take(np.flatnonzero(better)))
    return found


@np.errstate(all="ignore")
def _solve_by_newton(
    family: type[Law],
    objective: Objective,
    fixed: Mapping[str, float | Array],
    thorough: bool,
    start: Mapping[str, float | Array],
    max_iterations: int,
    bounds: Bounds,
    centre: Array | None,
) -> tuple[Estimates, NDArray[np.intp]]:
    # Imported here because they load Numba.
    from lifedist.estimators.pilot import effort_for
    from lifedist_engine.optimisers.newton import solver as newton
    from lifedist_engine.optimisers.newton.search import THOROUGH

    box, samples = Box(family, objective, fixed, bounds), objective.samples
    if start:
        values = np.column_stack([np.broadcast_to(start[name], len(samples)) for name in family.names()])
    else:
        values = starting_values(family, samples)
    if thorough:
        effort = THOROUGH
    elif start or len(fixed) == len(family.parameters):
        effort = None
    else:
        effort = effort_for(family, objective)
    return newton.solve(objective, box, values, effort, max_iterations, centre)


def _solve_without_derivatives(
    family: type[Law], objective: Objective, settings: tuple[Any, ...], rows: NDArray[np.intp]
) -> Estimates:
    return derivative_free.solve(family, objective, likelihood(objective.samples), nestings, rows, *settings)


def optima_above(
    family: type[Law], objective: Objective, fixed: Mapping[str, float], bounds: Bounds, floors: Array
) -> tuple[NDArray[np.intp], Estimates]:
    """The maxima and ridges above each sample's floor, with their rows; none without derivatives."""
    from lifedist_engine.optimisers.newton import solver as newton

    rows, parts = [np.zeros(0, np.intp)], []
    with suppress(NotTraceableError):
        for first in range(0, len(floors), _LISTED_AT_A_TIME):
            part = slice(first, first + _LISTED_AT_A_TIME)
            some = objective.take(part)
            box, start = Box(family, some, fixed, bounds), starting_values(family, some.samples)
            own, optima = newton.optima_above(some, box, start, floors[part])
            rows.append(first + own)
            parts.append(optima)
    found, first = Estimates.blank(sum(map(len, rows)), len(family.parameters)), 0
    for optima in parts:
        found.put(first + np.arange(len(optima.status)), optima)
        first += len(optima.status)
    return np.concatenate(rows), found


def log_likelihood(family: type[Law], samples: Samples, fits: Estimates) -> Array:
    """At each fit's parameters. It is NaN where those are, and so far along a ridge that it has no digits."""
    from lifedist_engine.optimisers.newton.surface import values_at

    objective = likelihood(samples)
    try:
        values = values_at(family, objective, fits.params, doubtful=~fits.used)
    except NotTraceableError:
        values = np.fmax(heights_at(family, objective, fits.params), -np.inf)
    return np.where(np.isnan(fits.params).any(axis=1), np.nan, values)
