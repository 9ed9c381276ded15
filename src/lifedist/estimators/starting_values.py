"""Starting values for every sample of a batch at once, each from its own sample alone.

A law need not say how its parameters follow the data's unit. That is worked out once, as a ladder: the
parameters under which a typical member of the family is e, e², … times as large or as small.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.distributions.univariate import Univariate
from lifedist_engine.formulas.tracing import TracedLaw
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.optimisers.newton.coordinates import axis, by_column
from lifedist_engine.optimisers.newton.scatter import find_location, typical_values
from lifedist_engine.optimisers.records import Samples
from lifedist_engine.sources import is_ours
from lifedist_engine.types import Array, cached

_LOGITS = np.linspace(-2.4, 2.4, 9)
_HIGHEST_RUNG = 40
# Keeps parameters that hardly matter where they are.
_DAMPING = 0.01
_MOST_VALUES = 40


@np.errstate(all="ignore")
def starting_values(family: type[Law], samples: Samples) -> Array:
    x = samples.x
    owner = family.start.__module__
    # A user's own start is kept, and a threshold's needs the sample's skewness.
    if owner == Univariate.__module__ or (is_ours(owner) and family.positive and x.ndim == 2):
        return _ladder(family).values(x[:, :: -(-x.shape[1] // _MOST_VALUES)])
    return np.array([_own_start(family, sample) for sample in x])


def _own_start(family: type[Law], x: Array) -> list[float]:
    try:
        values = family.start(x)
        return [float(values[name]) for name in family.names()]
    except Exception:  # a user's code can raise anything; the fit then says what
        return [np.nan] * len(family.parameters)


@cached
def _ladder(family: type[Law]) -> "_Ladder":
    return _Ladder(family)


class _Ladder:
    def __init__(self, family: Any) -> None:
        self.family = family
        typical, self.location = typical_values(family), find_location(family)
        if self.location is not None and family.parameters[self.location].low == -np.inf:
            typical[self.location] = 0.0
        law = family.unchecked(*typical)
        # Between fixed ends the data have no unit to follow, however small they are.
        self.bounded = all(
            end.op == "constant" and np.isfinite(end.detail) for end in TracedLaw(family).support()
        )
        self.quantiles = bisect(law._cdf, 1 / (1 + np.exp(-_LOGITS)), *law.support())
        # A parameter that may be 0 or negative can still be a rate, which moves by factors and not by steps.
        opened = [replace(p, closed=None) for p in family.parameters]
        signed = [j for j, p in enumerate(opened) if axis(p).linear and j != self.location]
        as_rates = [replace(p, low=0.0) if j in signed else p for j, p in enumerate(opened)]
        for self.parameters in (as_rates, opened):
            self.rungs = {0: by_column(self.parameters, "coordinate", typical)}
            if not signed or all(self._is_exact(self._misses(self._rung(k), k)) for k in (-1, 1)):
                break

    def values(self, x: Array) -> Array:
        place = np.nan_to_num(self._log_size(x) - self._log_size(self.quantiles), posinf=0, neginf=0)
        if self.bounded:
            place[:] = 0
        below = np.clip(np.floor(place), -_HIGHEST_RUNG, _HIGHEST_RUNG).astype(int)
        rungs = np.array([self._rung(k) for k in range(below.min(), below.max() + 2)])
        lower, upper = rungs[below - below.min()], rungs[below - below.min() + 1]
        values = by_column(self.parameters, "value", lower + (place - below)[:, None] * (upper - lower))
        if self.location is not None:
            values[:, self.location] += x.mean(axis=1) - np.exp(place) * self.quantiles.mean()
        return values

    def _log_size(self, x: Array) -> Array:
        if self.family.positive and self.location is None:
            return np.log(x).mean(axis=-1)
        return np.log(np.abs(x - x.mean(axis=-1, keepdims=True)).mean(axis=-1))

    def _rung(self, k: int) -> Array:
        """The coordinates that come nearest to making the typical law's quantiles e^k times as large."""
        if k not in self.rungs:
            side = 1 if k > 0 else -1
            point = self._rung(k - side)
            guesses = [2 * point - self._rung(k - 2 * side)] if abs(k) > 1 else self._first_guess(point, k)
            usable = (guess for guess in guesses if self._misses(guess, k) is not None)
            self.rungs[k] = self._matched(next(usable, point), k, gradually=not guesses)
        return self.rungs[k]

    def _first_guess(self, point: Array, k: int) -> list[Array]:
        """Usually one parameter is the scale, and others that could stand in for it should not."""
        moves = [np.array([p.unit_power for p in self.parameters]), *np.eye(len(point)), *-np.eye(len(point))]
        for move in moves:
            if self._is_exact(self._misses(point + k * move, k)):
                return [point + k * move]
        # Otherwise several may each carry a power of the unit.
        steps = 1e-4 * np.eye(len(point) + 1)
        ends: Any = [self._misses(point + step[1:], step[0]) for step in (*steps, *-steps)]
        if any(end is None for end in ends):
            return []
        slopes = np.subtract(ends[: len(steps)], ends[len(steps) :])
        move = np.linalg.lstsq(slopes[1:].T, -slopes[0], rcond=1e-9)[0]
        guesses = (point + k * each for each in (move.round(), move))
        return [guess for guess in guesses if self._is_exact(self._misses(guess, k))]

    def _misses(self, point: Array, log_factor: float) -> Array | None:
        law = self.family.unchecked(*by_column(self.parameters, "value", point))
        try:
            x = np.exp(log_factor) * self.quantiles
            misses = law.logcdf(x) - law.logsf(x) - _LOGITS
        except (ArithmeticError, ValueError):
            return None
        return misses if (np.abs(misses) < 1e100).all() else None

    @staticmethod
    def _is_exact(misses: Array | None) -> bool:
        return misses is not None and np.abs(misses).max() < 1e-7

    def _matched(self, point: Array, k: int, gradually: bool) -> Array:
        """Gauss-Newton steps on the logits. Without a guess they go `gradually`, as a support may move."""
        limits, size = np.array([axis(p).limits for p in self.parameters]).T, len(point)
        for log_factor in k * np.array([0.04, 0.12, 0.3, 0.6, 1, 1, 1, 1] if gradually else [1, 1, 1]):
            misses = self._misses(point, log_factor)
            if misses is None or self._is_exact(misses):
                break
            moved: Any = [self._misses(point - step, log_factor) for step in 1e-6 * np.eye(size)]
            if any(each is None for each in moved):
                break
            slopes = (misses - np.array(moved)) / 1e-6
            damped = np.vstack([slopes.T, _DAMPING * np.eye(size)])
            step = np.linalg.lstsq(damped, np.pad(misses, (0, size)))[0]
            step /= max(np.abs(step).max(), 1)
            trial = np.clip(point - step, *limits)
            better = self._misses(trial, log_factor)
            point = trial if better is not None and better @ better < misses @ misses else point
        return point
