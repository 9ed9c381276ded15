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
    """`found` are the maximum likelihood fits of the `samples`; each must be an estimate."""

    def __init__(
        self,
        family: type[Law],
        samples: Samples,
        found: Estimates,
        fixed: Mapping[str, float],
        bounds: Bounds,
        level: float,
    ) -> None:
        self.family, self.found, self.fixed, self.bounds = family, found, fixed, bounds
        self.objective, self.allowed = likelihood(samples), NormalDist().inv_cdf((1 + level) / 2)
        self.notes: list[str] = []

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
        with np.errstate(invalid="ignore"):
            errors = np.sqrt(np.diagonal(self.found.cov, axis1=1, axis2=2))
        error = errors[:, j]
        for other in (i for i, p in enumerate(self.family.parameters) if p.unit_power == 1):
            error = np.where(error > 0, error, errors[:, other])
        estimate = self.found.params[:, j]
        return self._end(held, estimate, np.where(error > 0, error, 1.0), limit, parameter.allows(limit))

    def estimand_end(self, estimand: Estimand, estimate: Array, error: Array, side: int) -> Array:
        """However soft the penalty, its maxima lie on the profile."""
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
            fits.loglik = general.log_likelihood(self.family, objective.samples, fits.params)
            return fits, taken

        return self._end(held, estimate, error, math.inf if side else -math.inf, False)

    @np.errstate(all="ignore")
    def _end(self, held: Held, estimate: Array, error: Array, limit: float, closed: bool) -> Array:
        """The first crossing on the way from each estimate to `limit`."""
        from scipy.optimize.elementwise import find_root

        length = np.abs(limit - estimate) if math.isfinite(limit) else np.maximum(np.abs(estimate), error)
        inside, taken, reached = self.found.params.copy(), np.full(len(estimate), limit), estimate.copy()

        def excess(efolds: Array, rows: Any) -> Array:
            rows = rows.astype(np.intp)
            if math.isfinite(limit):
                values = limit + (estimate[rows] - limit) * np.exp(-efolds)
            else:
                values = estimate[rows] + np.copysign(length[rows], limit) * np.expm1(efolds)
            start = dict(zip(self.family.names(), inside[rows].T, strict=True))
            fits, taken[rows] = held(rows, values, reached[rows], start)
            over = self._excess(fits, rows)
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
        near, far = np.zeros(len(estimate)), np.minimum(1.2 * self.allowed * error / length, 1.0)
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

    def _excess(self, fits: Estimates, rows: Rows) -> Array:
        """How far the root of the deviance, which is nearly linear in the value, is over what is allowed."""
        self.notes += [note for note in fits.notes if note not in self.notes]
        over = np.sqrt(np.maximum(2 * (self.found.loglik[rows] - fits.loglik), 0)) - self.allowed
        # The height of a fit that did not converge is only a lower bound.
        over[fits.status == Status.NOT_CONVERGED] = -1.0
        # Where the support can close in on the data the likelihood is infinite, and the profile ends.
        over[[row for row, message in fits.messages.items() if RISING_TO_POLE in message]] = _IMPOSSIBLE
        return np.where(np.isfinite(over), over, _IMPOSSIBLE)


@cached
def _pull(estimand: Estimand) -> Callable[..., Any]:
    def pull(law: Any, value: Any, reached: Any, scale: Any) -> Any:
        """A parabola about `value`, shifted to be 0 at `reached`, lest its height drown the likelihood."""
        moved = (estimand(law) - reached) / scale
        return _STIFFNESS * moved * (2 * (value - reached) / scale - moved)

    return pull
