"""Whether fits are the optimum of their criterion, where the true values are known."""

from collections.abc import Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.batch import Estimation, Fits
from lifedist.estimators.criteria import CRITERIA
from lifedist.estimators.lookup import find_method
from lifedist.estimators.method import GENERAL_SOLVER, Method
from lifedist_engine.optimisers.records import Cause, Estimates, SampleKind, Samples, Status
from lifedist_engine.optimisers.thinning import SMALL
from lifedist_engine.types import Array

# What a log-likelihood loses at a tenth of a standard error from its maximum.
TOLERANCE = 0.005
# Two values of a criterion, or two parameters relative to their size, are equal up to rounding.
_SAME_VALUE, _SAME_PARAMETER = 1e-7, 1e-3


class Checked(NamedTuple):
    """A row for each fit. Where it is `switched`, `exchanged` names two parameters that trade values."""

    missed: NDArray[np.bool_]
    switched: NDArray[np.bool_]
    exchanged: list[str]


@np.errstate(invalid="ignore")
def check_optimum(fits: Fits, truth: Mapping[str, float]) -> Checked:
    """Compare fits with those of a thorough search and of a start at the true values.

    A fit is `missed` if either reaches a regular optimum that is better by more than `TOLERANCE`, or better
    at all and separate from the fit. It is `switched` if the start at the true values reaches a separate
    optimum of the same value.
    """
    estimation, samples, found = fits.estimation, fits.samples, fits.estimates
    family, criterion = estimation.family, estimation.method.optimises
    bounds = estimation.options.get("bounds", {})
    value_at = partial(_value_at, family, samples, criterion)

    def value_of(fits: Estimates, rows: NDArray[np.bool_]) -> Array:
        return np.where(rows, fits.loglik, -np.inf) if criterion == "mle" else value_at(fits.params, rows)

    # An estimate is judged by its parameters, whatever value its solver claims for them.
    reported = np.maximum(value_at(found.params, found.used), value_of(found, _competing(found)))

    def compare(other: Estimates) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Where the other fit is better, and where it is as good at a separate optimum."""
        gain = value_of(other, other.used) - reported
        elsewhere = found.used & (gain > -_SAME_VALUE) & ~_same(found.params, other.params).all(axis=1)
        # Separate optima have worse values between them; a flat top and a weakly determined optimum do not.
        separate = elsewhere & (value_at((found.params + other.params) / 2, elsewhere) < reported - TOLERANCE)
        better = gain > np.where(separate, _SAME_VALUE, TOLERANCE)
        return better, separate & ~better

    def refit(method: Method, options: Mapping[str, Any]) -> Estimates:
        return Estimation(family, method, estimation.fixed, options).fit(samples).estimates

    # The general solver shares no code with a paper's own, and always heeds its start.
    usual_method = find_method(family, criterion)
    general_method = Method(criterion, GENERAL_SOLVER, SampleKind.ANY, criterion=criterion)
    from_truth = refit(general_method, {"start": {**truth, **estimation.fixed}, "bounds": bounds})
    missed, switched = compare(from_truth)
    thorough = {**usual_method.options, "search": True, "bounds": bounds}
    # An estimator with these options has made this search itself.
    if any(estimation.options.get(name) != value for name, value in thorough.items()):
        # A paper's own solver searches faster, unless the sample is so large that the general one thins it.
        method = usual_method if samples.x.shape[1] <= SMALL else general_method
        missed |= compare(refit(method, thorough))[0]
    exchanged = [""] * len(samples)
    for row in np.flatnonzero(switched):
        exchanged[row] = _exchanged(family, found.params[row], from_truth.params[row])
    return Checked(missed, switched, exchanged)


def _competing(found: Estimates) -> NDArray[np.bool_]:
    """The fits without an estimate whose best point counts: not failures, nor those near a pole or spike."""
    has_best_point = ~found.used & np.isfinite(found.params).all(axis=1) & ~np.isnan(found.loglik)
    is_unbounded = (found.status == Status.NO_MAXIMUM) & ((found.cause & (Cause.POLE | Cause.UNBOUNDED)) != 0)
    return has_best_point & ~is_unbounded


def _value_at(
    family: type[Law], samples: Samples, criterion: str, params: Array, rows: NDArray[np.bool_]
) -> Array:
    """The criterion of each sample at its own parameters; -inf outside `rows`, and where it has no value."""
    values = np.full(len(samples), -np.inf)
    if rows.any():
        objective = CRITERIA[criterion](samples.take(rows))
        values[rows] = general.evaluate(family, objective, params[rows, None])[:, 0]
    return values


def _same(first: Array, second: Array) -> NDArray[np.bool_]:
    return np.isclose(first, second, rtol=_SAME_PARAMETER, atol=0)


def _exchanged(family: type[Law], first: Array, second: Array) -> str:
    """Such as "a, b"; empty if no two parameters trade their values."""
    for pair in map(list, combinations(range(len(first)), 2)):
        if _same(first[pair], second[pair[::-1]]).all() and not _same(first[pair], second[pair]).any():
            return ", ".join(family.names()[j] for j in pair)
    return ""
