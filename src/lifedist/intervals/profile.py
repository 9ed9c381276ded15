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
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.estimands import Estimand
from lifedist_engine.optimisers.derivative_free.support_ends import supports
from lifedist_engine.optimisers.objective import Objective, term
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples
from lifedist_engine.optimisers.wording import OUT_OF_DIGITS, RISING_TO_POLE
from lifedist_engine.types import Array, cached

# In e-folds: where doubles end, and where a formula may begin to lose its digits.
_FARTHEST, _FAR = 600.0, 8.0
_MOST_STEPS, _PRECISION = 150, 1e-7
# An estimand is held by a penalty this many times as curved as the likelihood.
_STIFFNESS = 50.0
_IMPOSSIBLE = 1e3

Rows = NDArray[np.intp]
# Fits some rows with the target at given values; gives the fits, and the values that the target took.
# It is also told the farthest values that are known to be inside the intervals, and the fits there.
Held = Callable[[Rows, Array, Array, Array], tuple[Estimates, Array]]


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
        self.regular = NormalDist().inv_cdf((1 + level) / 2)
        self.irregular = math.sqrt(-2 * math.log1p(-level))
        objective, own = likelihood(samples), np.arange(len(samples))
        floors = found.loglik - self.regular**2 / 2
        rows, others = general.optima_above(family, objective, fixed, bounds, floors)
        tolerance = 0.01 * np.nan_to_num(_errors(found))[rows] + 1e-6 * np.abs(others.params)
        new = np.flatnonzero((np.abs(others.params - found.params[rows]) > tolerance).any(axis=1))

        self.size, self.sample = len(samples), np.concatenate([own, rows[new]])
        self.origins = found.take(self.sample)
        self.origins.put(self.size + np.arange(len(new)), others.take(new))
        self.objective = objective.take(self.sample) if len(new) else objective
        self.estimates, self.maximum = found.params[self.sample], found.loglik[self.sample]
        self.on_data = _thresholds_on_data(family, found, fixed, objective.extremes)[self.sample]

    def parameter_end(self, name: str, side: int) -> Array:
        """Where the profile never falls far enough, this is the end of the parameter's domain or bounds."""
        j = self.family.names().index(name)
        parameter = self.family.parameters[j]
        limit = float(self.bounds.get(name, (parameter.low, parameter.high))[side])

        def held(rows: Rows, values: Array, _: Array, start: Array) -> tuple[Estimates, Array]:
            return self._fit(self.objective.take(rows), rows, {name: values}, start), values

        # A parameter on an edge has no standard error; a scale's is of the right size for a threshold.
        errors = _errors(self.origins)
        error = errors[:, j]
        for other in (i for i, p in enumerate(self.family.parameters) if p.unit_power == 1):
            error = np.where(error > 0, error, errors[:, other])
        origin = self.origins.params[:, j]
        allowed = np.where(self.on_data[:, j], self.irregular, self.regular)
        error = np.where(error > 0, error, 1.0)
        return self._end(held, origin, error, allowed, side, limit, parameter.allows(limit))

    def estimand_end(self, estimand: Estimand, estimate: Array, error: Array, side: int) -> Array:
        """However soft the penalty, its maxima lie on the profile."""
        origin = np.concatenate([estimate, estimand.values(self.origins.params[self.size :])])
        error = error[self.sample]
        # Without a standard error it depends on nothing but a threshold.
        allowed = np.where(self.on_data.any(axis=1) & ~(error > 0), self.irregular, self.regular)
        error = np.where(error > 0, error, np.abs(origin) / 10 + (origin == 0))
        # A probability next to 1 varies by less than its rounding, which must not be what is pulled on.
        error = np.maximum(error, 1e-5 * np.abs(origin))

        def held(rows: Rows, values: Array, reached: Array, start: Array) -> tuple[Estimates, Array]:
            objective = self.objective.take(rows)
            # The pull softens as the estimand moves away, and keeps growing where it stays behind a bound.
            scale = np.maximum(error[rows], np.abs(reached - origin[rows]) / 2)
            columns = (column[:, None] for column in (values, reached, scale))
            pulled = replace(objective, terms=[*objective.terms, term(_pull(estimand), 1, *columns)])
            fits = self._fit(pulled, rows, {}, start)
            fits.loglik = general.log_likelihood(self.family, objective.samples, fits)
            return fits, estimand.values(fits.params)

        return self._end(held, origin, error, allowed, side, (2 * side - 1) * math.inf, False)

    def _fit(self, objective: Objective, rows: Rows, held: Mapping[str, Array], start: Array) -> Estimates:
        starts, centre = dict(zip(self.family.names(), start.T, strict=True)), self.estimates[rows]
        fits = general.maximise(
            self.family, objective, {**self.fixed, **held}, start=starts, bounds=self.bounds, centre=centre
        )
        self.notes += [note for note in fits.notes if note not in self.notes]
        return fits

    @np.errstate(all="ignore")
    def _end(
        self, held: Held, origin: Array, error: Array, allowed: Array, side: int, limit: float, closed: bool
    ) -> Array:
        """The outermost crossing of the cut-off, on the ways from the origins to `limit`.

        Each way is walked in e-folds, by secant steps from the farthest point that is known to be inside. A
        point outside only shortens the next step, since its fit may just have started too far away.
        """
        length = np.abs(limit - origin) if math.isfinite(limit) else np.maximum(np.abs(origin), error)
        inside, reached, ends = self.origins.params.copy(), origin.copy(), np.full(len(origin), limit)
        inside_excess = self._excess(self.origins, np.arange(len(origin)), allowed)
        walked, change = np.zeros(len(origin)), np.full(len(origin), np.inf)
        step = np.minimum(-1.2 * inside_excess * error / length, 1.0)

        # An origin on the other side of the estimate has nothing to add.
        outwards = (origin - origin[self.sample]) * (2 * side - 1) >= 0
        ends[~outwards] = np.nan
        rows = np.flatnonzero(outwards & (origin != limit) & np.isfinite(origin))
        if closed and len(rows):
            fits = held(rows, ends[rows], reached[rows], inside[rows])[0]
            rows = rows[self._excess(fits, rows, allowed[rows]) > 0]
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            efolds, steps = walked[rows] + step[rows], step[rows]
            if math.isfinite(limit):
                values = limit + (origin[rows] - limit) * np.exp(-efolds)
            else:
                values = origin[rows] + np.copysign(length[rows], limit) * np.expm1(efolds)
            fits, taken = held(rows, values, reached[rows], inside[rows])
            excess = self._excess(fits, rows, allowed[rows])
            is_inside, rise = excess < 0, excess - inside_excess[rows]

            crossed = (np.abs(excess) < _PRECISION) | (steps < _PRECISION * efolds + 1e-15)
            # A profile that falls only because doubles can follow it no further has not crossed.
            lost = crossed & self._at_limit_of_precision(fits, rows, inside[rows], np.abs(excess) > 0.01)
            last_inside = np.where(np.abs(excess) < _PRECISION, taken, reached[rows])
            ends[rows[crossed & ~lost]] = last_inside[crossed & ~lost]

            # A bounded estimand stays behind, however far it is pulled.
            pulled = np.abs(values - origin[rows])
            behind = np.abs(taken - origin[rows]) < pulled / 10
            immobile = behind & (pulled > 100 * error[rows]) & np.isclose(taken, reached[rows], 1e-10, 0)
            # The profile is settling on a limit law or a bound that is inside the interval.
            settling = (
                (efolds > 6) & (steps > 1) & (np.abs(rise) <= np.minimum(change[rows] / 2, -excess / 100))
            )
            # A probability can be hundreds of e-folds from 1, and flat on the way.
            settling &= behind | ~(np.abs(taken) < 1) | math.isfinite(limit)
            ended = is_inside & ~crossed & (settling | immobile | (efolds > _FARTHEST))
            ends[rows[ended & behind]] = taken[ended & behind]

            to_crossing = np.where(rise > 0, -np.minimum(excess, 0) / rise * steps, np.inf)
            longer = np.minimum(to_crossing, np.minimum(2 * steps, 1.5 + 0.3 * efolds))
            shorter = steps * np.where(
                excess < _IMPOSSIBLE, np.clip(-inside_excess[rows] / rise, 1e-3, 1), 0.2
            )
            step[rows] = np.where(is_inside, longer, shorter)
            moved = rows[is_inside]
            walked[moved], reached[moved], inside[moved] = (
                efolds[is_inside],
                taken[is_inside],
                fits.params[is_inside],
            )
            inside_excess[moved], change[moved] = excess[is_inside], np.abs(rise[is_inside])
            rows = rows[~crossed & ~ended]

        outermost = ends[: self.size].copy()
        (np.fmax if side else np.fmin).at(outermost, self.sample, ends)
        return np.where(np.isfinite(origin[: self.size]), outermost, np.nan)

    def _excess(self, fits: Estimates, rows: Rows, allowed: Array) -> Array:
        """How far the root of the deviance, which is nearly linear in the value, is over what is allowed."""
        excess = np.sqrt(np.maximum(2 * (self.maximum[rows] - fits.loglik), 0)) - allowed
        # Where the support can close in on the data the likelihood is infinite, and the profile ends.
        excess[[row for row, message in fits.messages.items() if RISING_TO_POLE in message]] = _IMPOSSIBLE
        return np.where(np.isfinite(excess), excess, _IMPOSSIBLE)

    def _at_limit_of_precision(self, fits: Estimates, rows: Rows, inside: Array, jumps: NDArray) -> NDArray:
        """Whether the fit has run out of digits, or the profile jumps far from the estimate."""
        positive = np.array([p.low == 0 and not p.edges for p in self.family.parameters])
        far = (np.abs(np.log(inside / self.estimates[rows])) > _FAR) @ positive
        lost = jumps & far
        lost[[row for row, message in fits.messages.items() if OUT_OF_DIGITS in message]] = True
        return lost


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
