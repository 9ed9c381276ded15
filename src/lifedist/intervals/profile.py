"""Profile-likelihood intervals of parameters and estimands, for a batch of fits at once.

The profile deviance of a value t of a target is D(t) = 2 (max l - max of l where the target is t). The
interval spans all t whose D(t) is within the χ² quantile (Meeker and Escobar, Statistical Methods
for Reliability Data, 1998, chapter 8).
That region can have several pieces. Each holds a maximum or the end of a ridge, so the profile is followed
outwards from every one of these, which are called the origins.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators import general
from lifedist.estimators.batch import Fits
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.estimands import Estimand
from lifedist.intervals.contract import Ends, Request, no_ends
from lifedist.intervals.crossing import IMPOSSIBLE, NEAR, Rows, Trial, Walk
from lifedist_engine.optimisers.objective import Objective, term
from lifedist_engine.optimisers.records import Cause, Estimates
from lifedist_engine.thresholds import moves_ends, supports
from lifedist_engine.types import Array, cached

# So far from the estimate, in its logarithm, a formula may begin to lose its digits.
_FAR = 8.0
# An estimand is held by a penalty this many times as curved as the likelihood.
_STIFFNESS = 50.0
# What varies by less than this share of its size, as a probability next to 1 may, gets no interval.
_UNRESOLVED = 1e-9
# Changes of a parameter, relative to its size and to its standard error.
_NUDGES = np.outer([-1, 1], 2.0 ** -np.arange(-1, 53)).ravel()
# An end is none if such a change takes the estimand this many standard errors beyond it.
_LEAST_GAIN = 1e-3


@np.errstate(all="ignore")
def profile(fits: Fits, request: Request) -> Ends:
    """For maximum likelihood fits. Where the profile never falls far enough, the domain's end is taken."""
    estimation, ends = fits.estimation, no_ends(fits)
    rows = np.flatnonzero(fits.estimates.used)
    if not len(rows):
        return ends
    profiles = _Profiles(fits, rows, request.level)
    for name in estimation.targets:
        for side in (0, 1):
            if name in estimation.estimands:
                estimate, error = fits.values[name][rows], fits.errors[name][rows]
                end = profiles.estimand_end(estimation.estimand(name), estimate, error, side)
            else:
                end = profiles.parameter_end(name, side)
            ends[name][side, rows] = end
    return ends


class _Profiles:
    """The profiles of some `rows` of a batch. Side 0 is the lower end of an interval, and 1 the upper.

    Its arrays have a row for each origin. The estimates come first, and `sample` gives each one's sample.
    """

    def __init__(self, fits: Fits, rows: Rows, level: float) -> None:
        self.family, self.fixed = fits.estimation.family, fits.estimation.fixed
        self.bounds = fits.estimation.options.get("bounds", {})
        self.notes = fits.estimates.notes
        # The cut-offs for √D. D follows χ²₁, but χ²₂ for a threshold that sits on the data.
        self.regular = NormalDist().inv_cdf((1 + level) / 2)
        self.irregular = math.sqrt(-2 * math.log1p(-level))

        objective, found = likelihood(fits.samples.take(rows)), fits.estimates.take(rows)
        other_samples, others = self._other_optima(objective, found)
        self.size = len(rows)
        self.sample = np.concatenate([np.arange(self.size), other_samples])
        self.origins = found.take(self.sample)
        self.origins.put(np.arange(self.size, len(self.sample)), others)
        self.objective = objective.take(self.sample) if len(other_samples) else objective
        self.estimates, self.maximum = found.params[self.sample], found.loglik[self.sample]
        self.data_range = np.ptp(objective.samples.x.reshape(self.size, -1), axis=1)[self.sample]
        self.on_data = _thresholds_on_data(self.family, found, self.fixed, objective.extremes)[self.sample]

    def parameter_end(self, name: str, side: int) -> Array:
        j = self.family.names().index(name)
        parameter = self.family.parameters[j]
        limit = float(self.bounds.get(name, (parameter.low, parameter.high))[side])
        cutoff = np.where(self.on_data[:, j], self.irregular, self.regular)

        def held(rows: Rows, values: Array, _: Array, start: Array) -> Trial:
            fits = self._fit(self.objective.take(rows), rows, {name: values}, start)
            return self._trial(fits, values, rows, cutoff, start)

        # A parameter on an edge has no standard error. The walk soon finds the right length for its steps.
        error = _errors(self.origins)[:, j]
        error = np.where(error > 0, error, 1.0)
        start, rows = self._start(self.origins.params[:, j], cutoff, side)
        ends = self._ends(Walk(held, start, error, limit), rows, parameter.allows(limit))
        return self._outermost(start.value, ends, side)

    def estimand_end(self, estimand: Estimand, estimate: Array, error: Array, side: int) -> Array:
        """A penalty holds the estimand near each value. However soft it is, its maxima lie on the profile."""
        origin = np.concatenate([estimate, estimand.values(self.origins.params[self.size :])])
        error = error[self.sample]
        room = np.fmin(error, np.abs(estimand.limits()[1] - origin))
        origin[(room > 0) & (room < _UNRESOLVED * np.abs(origin))] = np.nan
        # Without a standard error it depends on nothing but a threshold.
        cutoff = np.where(self.on_data.any(axis=1) & ~(error > 0), self.irregular, self.regular)
        error = np.where(error > 0, error, np.where(origin == 0, 1.0, np.abs(origin) / 10))

        def held(rows: Rows, values: Array, reached: Array, start: Array) -> Trial:
            objective = self.objective.take(rows)
            # The penalty softens as the estimand moves away from its origin.
            scale = np.maximum(error[rows], np.abs(reached - origin[rows]) / 2)
            penalty = term(_penalty(estimand), 1, values[:, None], reached[:, None], scale[:, None])
            fits = self._fit(replace(objective, terms=[*objective.terms, penalty]), rows, {}, start)
            fits.loglik = general.log_likelihood(self.family, objective.samples, fits)
            return self._trial(fits, estimand.values(fits.params), rows, cutoff, start)

        limit = math.inf if side else -math.inf
        start, rows = self._start(origin, cutoff, side)
        ends = np.full(len(origin), np.nan)
        # A walk that stalls inside the region is taken up again beyond that place, as at a flat spot of
        # the estimand. If it stalls again, the estimand runs to infinity, where no fit can follow.
        for _ in range(2):
            walk = Walk(held, start, error, limit)
            ends[rows] = self._ends(walk, rows, closed=False)[rows]
            is_outermost = np.isfinite(ends) & (ends == self._outermost(origin, ends, side)[self.sample])
            stalled = rows[(is_outermost & ~walk.near_cutoff & ~walk.at_pole)[rows]]
            start = self._farthest_nearby(estimand, walk.inside, stalled, cutoff, side)
            rows = stalled[np.sign(limit) * (start.value - ends)[stalled] > _LEAST_GAIN * error[stalled]]
            ends[rows] = limit
            rows = rows[np.isfinite(start.value[rows])]
        end = self._outermost(origin, ends, side)
        return np.where(np.isinf(end), estimand.limits()[side], end)

    def _farthest_nearby(
        self, estimand: Estimand, found: Trial, rows: Rows, cutoff: Array, side: int
    ) -> Trial:
        """These rows of `found` move to where one parameter's change, within the cut-off, gains the most."""
        if not len(rows):
            return found
        params, size = found.params[rows], len(self.family.parameters)
        directions = np.diag([name not in self.fixed for name in self.family.names()])
        units = np.stack([params, np.nan_to_num(_errors(self.origins)[rows])], axis=1)
        moves = np.einsum("k,rui,ij->rkuij", _NUDGES, units, directions).reshape(len(rows), -1, size)
        ranges = [self.bounds.get(p.name, (p.low, p.high)) for p in self.family.parameters]
        points = np.clip(params[:, None] + moves, *np.transpose(ranges))
        loglik = general.evaluate(self.family, self.objective.take(rows), points)
        excess = np.sqrt(np.maximum(2 * (self.maximum[rows, None] - loglik), 0)) - cutoff[rows, None]
        values = np.full(excess.shape, np.nan)
        values[excess < 0] = estimand.values(points[excess < 0])
        best = np.arange(len(rows)), np.fmax(values if side else -values, -np.inf).argmax(axis=1)
        found.value[rows], found.params[rows], found.excess[rows] = values[best], points[best], excess[best]
        return found

    def _other_optima(self, objective: Objective, found: Estimates) -> tuple[Rows, Estimates]:
        """The maxima and ridges within the cut-off that are not the estimates, with their samples."""
        floors = found.loglik - self.regular**2 / 2
        rows, optima = general.optima_above(self.family, objective, self.fixed, self.bounds, floors)
        tolerance = 0.01 * np.nan_to_num(_errors(found))[rows] + 1e-6 * np.abs(optima.params)
        new = np.flatnonzero((np.abs(optima.params - found.params[rows]) > tolerance).any(axis=1))
        return rows[new], optima.take(new)

    def _start(self, origin: Array, cutoff: Array, side: int) -> tuple[Trial, Rows]:
        """The origins as trials, and their rows but for those on the other side of the estimate."""
        at_origin = self._trial(self.origins, origin, np.arange(len(origin)), cutoff, self.origins.params)
        outwards = origin >= origin[self.sample] if side else origin <= origin[self.sample]
        return at_origin, np.flatnonzero(outwards)

    def _ends(self, walk: Walk, rows: Rows, closed: bool) -> Array:
        """A walk from another origin says nothing if it gives up short of the end from the estimate."""
        ends, reached = walk.crossings(rows, closed), walk.inside.value
        is_short = (ends[self.sample] - reached) * np.sign(walk.limit - walk.origin) > 0
        return np.where(walk.gave_up & is_short, ends[self.sample], ends)

    def _outermost(self, origin: Array, ends: Array, side: int) -> Array:
        """For each sample, the outermost of the ends that were reached from its origins."""
        outermost = ends[: self.size].copy()
        outer = np.fmax if side else np.fmin
        outer.at(outermost, self.sample, ends)
        return np.where(np.isfinite(origin[: self.size]), outermost, np.nan)

    def _fit(self, objective: Objective, rows: Rows, held: Mapping[str, Array], start: Array) -> Estimates:
        fits = general.maximise(
            self.family,
            objective,
            {**self.fixed, **held},
            start=dict(zip(self.family.names(), start.T, strict=True)),
            bounds=self.bounds,
            centre=self.estimates[rows],
        )
        self.notes += [note for note in fits.notes if note not in self.notes]
        return fits

    def _trial(self, fits: Estimates, value: Array, rows: Rows, cutoff: Array, start: Array) -> Trial:
        excess = np.sqrt(np.maximum(2 * (self.maximum[rows] - fits.loglik), 0)) - cutoff[rows]
        at_pole = (fits.cause & Cause.POLE) != 0
        excess = np.where(np.isfinite(excess) & ~at_pole, excess, IMPOSSIBLE)
        # Far from the estimate, a profile that jumps has met the limit of double precision.
        positive = np.array([p.low == 0 and not p.edges for p in self.family.parameters])
        far = (np.abs(np.log(start / self.estimates[rows])) > _FAR) @ positive
        # So has one whose location dwarfs the data.
        signed = np.array([p.low == -np.inf for p in self.family.parameters])
        size = np.fmax(np.abs(self.estimates[rows]), self.data_range[rows, None])
        far |= (np.abs(start) > np.exp(2 * _FAR) * size) @ signed
        out_of_digits = (far & (np.abs(excess) > NEAR)) | ((fits.cause & Cause.OUT_OF_DIGITS) != 0)
        return Trial(value, fits.params, excess, out_of_digits, at_pole)


def _errors(fits: Estimates) -> Array:
    return np.sqrt(np.diagonal(fits.cov, axis1=1, axis2=2))


def _thresholds_on_data(
    family: Any, found: Estimates, fixed: Mapping[str, float], extremes: tuple[Array, Array]
) -> NDArray[np.bool_]:
    """For each fit, the parameters that hold an end of the support against the smallest or largest value."""
    free = np.array([name not in fixed for name in family.names()])
    on_data = free & np.isnan(_errors(found))
    rows = np.flatnonzero(on_data.any(axis=1))
    if not len(rows) or family.dimension > 1:
        return np.zeros_like(on_data)
    params, data = found.params[rows], np.column_stack(extremes)[rows]
    touching = np.abs(supports(family, params) - data) < 1e-6 * np.ptp(data, axis=1, keepdims=True)
    on_data[rows] &= (touching[:, None] & moves_ends(family, params)).any(axis=2)
    return on_data


@cached
def _penalty(estimand: Estimand) -> Callable[..., Any]:
    def penalty(law: Any, value: Any, reached: Any, scale: Any) -> Any:
        """A parabola about `value`, shifted to be 0 at `reached`, so that the likelihood keeps its digits."""
        moved = (estimand(law) - reached) / scale
        return _STIFFNESS * moved * (2 * (value - reached) / scale - moved)

    return penalty
