"""Profile-likelihood intervals of parameters and estimands, for a batch of fits at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood, term
from lifedist.estimators.derivative_free.support_ends import supports
from lifedist.estimators.estimands import Estimand
from lifedist.estimators.records import Bounds, Estimates, Samples, Status
from lifedist.estimators.verdicts import RISING_TO_POLE
from lifedist.numerics.arrays import Array
from lifedist.numerics.caching import cached

# A profile is followed for at most this many e-folds, beyond which the laws' own rounding takes over.
_FARTHEST = 25.0
# An estimand is held by a penalty this many times as curved as the likelihood.
_STIFFNESS = 50.0
_IMPOSSIBLE = 1e3

Rows = NDArray[np.intp]
# Fits some rows with the target at given values; gives the fits, and the values that the target took.
# It is also told the farthest values that are known to be inside the intervals.
Held = Callable[[Rows, Array, Array, Mapping[str, Array]], tuple[Estimates, Array]]


class Profile:
    """An interval spans all values whose profile deviance is within the cut-off, even if they have gaps.

    Each piece of that region holds a maximum or the end of a ridge, so the profile is followed outwards from
    every one of those `origins`. `found` are the maximum likelihood fits of the `samples`; each must be an
    estimate.
    """

    def __init__(
        self,
        family: type[Law],
        samples: Samples,
        found: Estimates,
        fixed: Mapping[str, float],
        bounds: Bounds,
        level: float,
    ) -> None:
        self.family, self.fixed, self.bounds = family, fixed, bounds
        self.notes: list[str] = []
        # The roots of the deviance's quantiles: it is χ²₁, but χ²₂ for a threshold that sits on the data.
        self.regular, self.irregular = (
            NormalDist().inv_cdf((1 + level) / 2),
            math.sqrt(-2 * math.log1p(-level)),
        )
        objective, own = likelihood(samples), np.arange(len(samples))
        floors = found.loglik - self.regular**2 / 2
        rows, others, courses = general.optima_above(family, objective, fixed, bounds, floors)
        tolerance = 0.01 * np.nan_to_num(_errors(found))[rows] + 1e-6 * np.abs(others.params)
        new = np.flatnonzero((np.abs(others.params - found.params[rows]) > tolerance).any(axis=1))

        self.size, self.sample = len(samples), np.concatenate([own, rows[new]])
        self.origins = found.take(self.sample)
        self.origins.put(self.size + np.arange(len(new)), others.take(new))
        self.courses = np.concatenate([np.zeros(found.params.shape), courses[new]])
        self.objective = objective.take(self.sample) if len(new) else objective
        self.maximum = found.loglik[self.sample]
        self.on_data = _thresholds_on_data(family, found, fixed, objective.extremes)[self.sample]

    def parameter_end(self, name: str, side: int) -> Array:
        """Where the profile never falls far enough, this is the end of the parameter's domain or bounds."""
        j = self.family.names().index(name)
        parameter = self.family.parameters[j]
        limit = float(self.bounds.get(name, (parameter.low, parameter.high))[side])

        def held(rows: Rows, values: Array, _: Array, start: Mapping[str, Array]) -> tuple[Estimates, Array]:
            objective = self.objective.take(rows)
            fixed: dict[str, float | Array] = {**self.fixed, name: values}
            return general.maximise(self.family, objective, fixed, start=start, bounds=self.bounds), values

        # A parameter on an edge has no standard error; a scale's is of the right size for a threshold.
        errors = _errors(self.origins)
        error = errors[:, j]
        for other in (i for i, p in enumerate(self.family.parameters) if p.unit_power == 1):
            error = np.where(error > 0, error, errors[:, other])
        origin = np.where(self.courses[:, j] == 2 * side - 1, limit, self.origins.params[:, j])
        allowed = np.where(self.on_data[:, j], self.irregular, self.regular)
        ends = self._end(
            held, origin, np.where(error > 0, error, 1.0), allowed, limit, parameter.allows(limit)
        )
        return self._outermost(np.where(origin == limit, limit, ends), side)

    def estimand_end(self, estimand: Estimand, estimate: Array, error: Array, side: int) -> Array:
        """However soft the penalty, its maxima lie on the profile."""
        estimate = np.concatenate([estimate, estimand.values(self.origins.params[self.size :])])
        error = error[self.sample]
        # Without a standard error it depends on nothing but a threshold.
        allowed = np.where(self.on_data.any(axis=1) & ~(error > 0), self.irregular, self.regular)
        error = np.where(error > 0, error, np.abs(estimate) / 10 + (estimate == 0))
        # A probability next to 1 varies by less than its rounding, which must not be what is pulled on.
        error = np.maximum(error, 1e-5 * np.abs(estimate))

        def held(
            rows: Rows, values: Array, reached: Array, start: Mapping[str, Array]
        ) -> tuple[Estimates, Array]:
            objective = self.objective.take(rows)
            # The pull softens as the estimand moves away, and keeps growing where it stays behind a bound.
            scale = np.maximum(error[rows], np.abs(reached - estimate[rows]) / 2)
            columns = (column[:, None] for column in (values, reached, scale))
            pulled = replace(objective, terms=[*objective.terms, term(_pull(estimand), 1, *columns)])
            fits = general.maximise(self.family, pulled, self.fixed, start=start, bounds=self.bounds)
            taken = estimand.values(fits.params)
            fits.loglik = general.log_likelihood(self.family, objective.samples, fits)
            return fits, taken

        return self._outermost(
            self._end(held, estimate, error, allowed, (2 * side - 1) * math.inf, False), side
        )

    def _outermost(self, ends: Array, side: int) -> Array:
        outermost = ends[: self.size].copy()
        (np.fmax if side else np.fmin).at(outermost, self.sample, ends)
        return np.where(np.isnan(ends[: self.size]), np.nan, outermost)

    @np.errstate(all="ignore")
    def _end(
        self, held: Held, estimate: Array, error: Array, allowed: Array, limit: float, closed: bool
    ) -> Array:
        """The first crossing on the way from each estimate to `limit`."""
        from scipy.optimize.elementwise import find_root

        length = np.abs(limit - estimate) if math.isfinite(limit) else np.maximum(np.abs(estimate), error)
        inside, taken, reached = self.origins.params.copy(), np.full(len(estimate), limit), estimate.copy()

        def excess(efolds: Array, rows: Any) -> Array:
            rows = rows.astype(np.intp)
            if math.isfinite(limit):
                values = limit + (estimate[rows] - limit) * np.exp(-efolds)
            else:
                values = estimate[rows] + np.copysign(length[rows], limit) * np.expm1(efolds)
            start = dict(zip(self.family.names(), inside[rows].T, strict=True))
            fits, taken[rows] = held(rows, values, reached[rows], start)
            over = self._excess(fits, rows, allowed[rows])
            # The next fit starts from the farthest one that is still inside the interval.
            followed = (over < 0) & fits.used
            inside[rows[followed]] = fits.params[followed]
            return over

        def follows(rows: Rows | slice) -> NDArray[np.bool_]:
            """A bounded estimand stays behind, however far it is pulled."""
            return ~(np.abs(taken - estimate)[rows] < length[rows] * np.expm1(far[rows]) / 10)

        ends = np.full(len(estimate), limit)
        rows = np.flatnonzero((estimate != limit) & np.isfinite(estimate))
        if closed and len(rows):
            rows = rows[excess(np.full(len(rows), np.inf), rows) > 0]
        near, far = np.zeros(len(estimate)), np.minimum(1.2 * allowed * error / length, 1.0)
        met, crossed = np.full((3, len(estimate)), -np.inf), np.zeros(len(estimate), bool)
        while len(rows):
            met[:, rows] = *met[1:, rows], excess(far[rows], rows)
            crossed[rows] = met[2, rows] > 0
            earlier, change = np.abs(np.diff(met[:, rows], axis=0))
            # The profile is settling on a limit law or a bound that is inside the interval.
            settling = (far[rows] > 6) & (change <= np.minimum(earlier / 2, -met[2, rows] / 10))
            # A probability can be hundreds of e-folds from 1, and flat on the way.
            small = (follows(rows) & (np.abs(taken[rows]) < 1)) if math.isinf(limit) else False
            hard = length[rows] * np.expm1(far[rows]) > 100 * error[rows]
            settling |= hard & np.isclose(taken[rows], reached[rows], rtol=1e-10, atol=0)
            rows = rows[~crossed[rows] & (small | (~settling & (far[rows] < _FARTHEST)))]
            reached[rows] = np.where(np.isfinite(taken[rows]), taken[rows], reached[rows])
            near[rows], far[rows] = far[rows], np.minimum(2 * far[rows], far[rows] + 2)
        if len(rows := np.flatnonzero(crossed)):
            precision = {"xrtol": 1e-8, "fatol": 1e-7}
            root = find_root(excess, (near[rows], far[rows]), args=(rows,), tolerances=precision).x
            excess(np.where(np.isnan(root), far[rows], root), rows)
            ends[rows] = taken[rows]
        if not math.isfinite(limit):
            stayed = ~crossed & ~follows(slice(None))
            ends[stayed] = taken[stayed]
        return np.where(np.isfinite(estimate), ends, np.nan)

    def _excess(self, fits: Estimates, rows: Rows, allowed: Array) -> Array:
        """How far the root of the deviance, which is nearly linear in the value, is over what is allowed."""
        self.notes += [note for note in fits.notes if note not in self.notes]
        over = np.sqrt(np.maximum(2 * (self.maximum[rows] - fits.loglik), 0)) - allowed
        # The height of a fit that did not converge is only a lower bound.
        over[fits.status == Status.NOT_CONVERGED] = -1.0
        # Where the support can close in on the data the likelihood is infinite, and the profile ends.
        over[[row for row, message in fits.messages.items() if RISING_TO_POLE in message]] = _IMPOSSIBLE
        return np.where(np.isfinite(over), over, _IMPOSSIBLE)


@np.errstate(invalid="ignore")
def _errors(fits: Estimates) -> Array:
    return np.sqrt(np.diagonal(fits.cov, axis1=1, axis2=2))


def _thresholds_on_data(
    family: Any, found: Estimates, fixed: Mapping[str, float], extremes: tuple[Array, Array]
) -> NDArray[np.bool_]:
    """For each fit, the parameters that hold an end of the support against the smallest or largest value."""
    free = np.array([name not in fixed for name in family.names()])
    on_data = free & np.isnan(_errors(found))
    for j in np.flatnonzero(on_data.any(axis=0)).tolist():
        rows = np.flatnonzero(on_data[:, j])
        params, data = found.params[rows], np.column_stack(extremes)[rows]
        ends, moved = supports(family, params), supports(family, params + 1e-3 * np.eye(len(free))[j])
        touching = np.abs(ends - data) < 1e-6 * np.ptp(data, axis=1, keepdims=True)
        on_data[rows, j] = (touching & (moved != ends)).any(axis=1)
    return on_data


@cached
def _pull(estimand: Estimand) -> Callable[..., Any]:
    def pull(law: Any, value: Any, reached: Any, scale: Any) -> Any:
        """A parabola about `value`, shifted to be 0 at `reached`, lest its height drown the likelihood."""
        moved = (estimand(law) - reached) / scale
        return _STIFFNESS * moved * (2 * (value - reached) / scale - moved)

    return pull
