"""The general solver, which fits any law by any criterion.

It uses Newton's method: compiled where the law's formulas can be traced, and on finite differences where
they cannot, or where the objective is not smooth. `docs/reference/search.md` describes how it searches.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators.criteria import CRITERIA, likelihood, wide_spacings
from lifedist.estimators.starting_values import starting_values
from lifedist_engine.formulas.expressions import NotTraceableError
from lifedist_engine.optimisers.finite_differences import solver as finite_differences
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective, evaluate_rows
from lifedist_engine.optimisers.newton.box import Box
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.optimisers.records import Bounds, Estimates, FitOptions, Samples, Status
from lifedist_engine.parameter import in_space
from lifedist_engine.types import Array

# Only for these criteria does the Hessian estimate the Fisher information.
_WITH_STANDARD_ERRORS = ("mle", "mps")
_VALUES_AT_A_TIME, _SAMPLES_AT_A_TIME = 1_000_000, 20_000
# A search that keeps the result of every run needs far more memory.
_LISTED_AT_A_TIME = 500


def solve(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], criterion: str = "mle", **options: Any
) -> Estimates:
    """Fit every sample by the named criterion, with the options of `maximise`.

    Whatever the criterion is, `loglik` is the log-likelihood at the estimate.
    """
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
    """Maximise the objective for each of its samples. `loglik` is the value of the objective.

    `search` asks for a thorough search. `FitOptions` describes the other arguments.
    """
    options = FitOptions(fixed, start or {}, bounds or {}, search, max_iterations, centre)
    try:
        found, unsettled = _solve_by_newton(family, objective, options)
    except NotTraceableError as error:
        found = _solve_by_differences(family, objective, options, np.arange(len(objective.samples)))
        found.by_differences = True
        found.notes.append(
            f"{family.name} gets its derivatives by finite differences, which is far slower, because {error}"
        )
        return found
    if len(unsettled) and family.dimension == 1:
        # A kink, the boundary of the support or a very bad start can defeat derivatives.
        second = _solve_by_differences(family, objective, options, unsettled)
        better = _is_better(second, found.loglik[unsettled])
        found.put(unsettled[better], second.take(np.flatnonzero(better)))
    return found


def _is_better(second: Estimates, first_values: Array) -> NDArray[np.bool_]:
    """Where a second attempt should replace a first one that did not settle."""
    # A ridge is accepted even at a lower value, because the first attempt may just have gone further up it.
    lower = (second.loglik < first_values - 1e-6) & (second.status != Status.NO_MAXIMUM)
    return ((second.status != Status.FAILED) & ~lower) | np.isnan(first_values)


@np.errstate(all="ignore")
def _solve_by_newton(
    family: type[Law], objective: Objective, options: FitOptions
) -> tuple[Estimates, NDArray[np.intp]]:
    # Imported here because they load Numba.
    from lifedist.estimators.pilot import effort_for
    from lifedist_engine.optimisers.newton import solver as newton
    from lifedist_engine.optimisers.newton.search import THOROUGH

    box = Box(family, objective, options.fixed, options.bounds)
    if options.start:
        rows = len(objective.samples)
        start = np.column_stack([np.broadcast_to(options.start[name], rows) for name in family.names()])
    else:
        start = starting_values(family, objective.samples)
        if CRITERIA[objective.method].steep:
            wide = maximise(family, wide_spacings(objective.samples), options.fixed, bounds=options.bounds)
            start[wide.used] = wide.params[wide.used]
    if options.thorough:
        effort = THOROUGH
    elif options.start or len(options.fixed) == len(family.parameters):
        effort = None
    else:
        effort = effort_for(family, objective)
    return newton.solve(objective, box, start, effort, options)


def _solve_by_differences(
    family: type[Law], objective: Objective, options: FitOptions, rows: NDArray[np.intp]
) -> Estimates:
    return finite_differences.solve(family, objective, likelihood(objective.samples), rows, options)


def optima_above(
    family: type[Law],
    objective: Objective,
    fixed: Mapping[str, float],
    bounds: Bounds,
    floors: Array,
    search: bool = True,
) -> tuple[NDArray[np.intp], Estimates]:
    """The maxima and ridges above each sample's floor, and the row of the sample that each belongs to.

    There are none for a law that cannot be traced. Without `search`, few starts are scattered if the pilot
    study finds that the law has one maximum.
    """
    from lifedist.estimators.pilot import effort_for
    from lifedist_engine.optimisers.newton import solver as newton
    from lifedist_engine.optimisers.newton.search import LIGHT, THOROUGH

    rows = [np.zeros(0, np.intp)]
    parts = []
    with suppress(NotTraceableError):
        is_simple = not search and effort_for(family, objective) is LIGHT
        effort = THOROUGH._replace(starts=1) if is_simple else THOROUGH
        for first in range(0, len(floors), _LISTED_AT_A_TIME):
            part = slice(first, first + _LISTED_AT_A_TIME)
            some = objective.take(part)
            box = Box(family, some, fixed, bounds)
            start = starting_values(family, some.samples)
            own, optima = newton.optima_above(some, box, start, floors[part], effort)
            rows.append(first + own)
            parts.append(optima)
    found = Estimates.blank(sum(map(len, rows)), len(family.parameters))
    first = 0
    for optima in parts:
        found.put(first + np.arange(len(optima.status)), optima)
        first += len(optima.status)
    return np.concatenate(rows), found


def log_likelihood(family: type[Law], samples: Samples, fits: Estimates) -> Array:
    """The log-likelihood of each sample at its fit's parameters.

    It is NaN where the parameters are, and where they lie so far along a ridge that rounding has spoilt it.
    """
    from lifedist_engine.optimisers.newton.compiled import values_at

    objective = likelihood(samples)
    try:
        values = values_at(family, objective, fits.params, doubtful=~fits.used)
    except NotTraceableError:
        values = np.fmax(evaluate_rows(family, objective, fits.params), -np.inf)
    return np.where(np.isnan(fits.params).any(axis=1), np.nan, values)


@np.errstate(all="ignore")
def evaluate(family: type[Law], objective: Objective, params: Array) -> Array:
    """Each sample's objective at many points; -inf wherever it is not finite.

    `params` has the shape (samples, points, parameters).
    """
    from lifedist_engine.optimisers.newton.compiled import values_at_many

    try:
        values = values_at_many(family, objective, params)
    except NotTraceableError:
        values = np.full(params.shape[:2], -np.inf)
        for row, points in enumerate(params):
            valid = in_space(family.parameters, points)
            values[row, valid] = SampleObjective.of(objective, row).evaluate(family, points[valid])
    return np.where(np.isfinite(values), values, -np.inf)
