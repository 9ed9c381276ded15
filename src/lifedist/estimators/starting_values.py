"""Starting values for every sample of a batch at once, each from its own sample alone.

A law need not say how its parameters follow the data's unit. That is worked out once, as a grid of starts:
point k of the grid holds the parameters under which a typical member of the family is eᵏ times as large. A
sample's start is interpolated between the two points that bracket its own size.

With the typical member's quantiles qᵢ at the probabilities pᵢ, point k solves logit F(eᵏ qᵢ) = logit pᵢ by
least squares.

The size and the spread of ln x nearly determine two parameters. So a law with two has a grid for each level
of spread, whose typical member has the quantiles of its neighbour's, raised to a power. That saves a third of
Newton's steps. With more parameters it saves none.
"""

import math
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
from lifedist_engine.parameter import Parameter
from lifedist_engine.sources import is_ours
from lifedist_engine.types import Array, cached

# The logits of the probabilities at which quantiles are matched.
_LOGITS = np.linspace(-2.4, 2.4, 9)
_LARGEST_K = 40
_EXACT = 1e-7
# Damping keeps the parameters that hardly matter where they are.
_DAMPING = 0.01
# The size of a sample is judged from at most this many of its values.
_MOST_VALUES = 40
# The levels of spread lie so far apart in its logarithm, and there are so many on each side.
_SPREAD_STEP, _LEVELS = 0.4, 5
# A family has no member of a level if its best one misses a logit by more than this.
_MISFIT = 0.15


@np.errstate(all="ignore")
def starting_values(family: type[Law], samples: Samples) -> Array:
    """A row of parameter values for each sample."""
    x = samples.x
    if not _starts_from_grid(family):
        return np.array([_own_start(family, sample) for sample in x])
    x = x[:, :: math.ceil(x.shape[1] / _MOST_VALUES)]
    middle = _grid_of_starts(family, 0)
    size, spread = middle.measure(x)
    levels = np.clip(np.nan_to_num((spread - middle.spread) / _SPREAD_STEP).round(), -_LEVELS, _LEVELS)
    values = np.empty((len(x), len(family.parameters)))
    for level in np.unique(levels):
        rows = np.flatnonzero(np.broadcast_to(levels == level, len(x)))
        values[rows] = _grid_of_starts(family, int(level)).values(size[rows])
    if middle.location is not None:
        values[:, middle.location] += x.mean(axis=1) - np.exp(middle.place(size)) * middle.quantiles.mean()
    return values


def _starts_from_grid(family: type[Law]) -> bool:
    """Whether the grid replaces the law's `start`, which takes one sample at a time.

    A start that a user wrote is always kept. So is ours for a law of pairs, and for a law with a threshold,
    whose start needs the sample's skewness.
    """
    defined_in = family.start.__module__
    has_default_start = defined_in == Univariate.__module__
    has_built_in_start = is_ours(defined_in)
    return has_default_start or (has_built_in_start and family.positive and family.dimension == 1)


def _own_start(family: type[Law], x: Array) -> list[float]:
    try:
        values = family.start(x)
        return [float(values[name]) for name in family.names()]
    except Exception:  # a user's code can raise anything; the fit then says what
        return [np.nan] * len(family.parameters)


@cached
def _grid_of_starts(family: type[Law], level: int) -> "_GridOfStarts":
    if level == 0:
        return _GridOfStarts(family, typical_values(family))
    side = 1 if level > 0 else -1
    return _grid_of_starts(family, level - side).stretched(math.exp(side * _SPREAD_STEP))


class _GridOfStarts:
    """Gives each sample the parameters that suit its size, around a `typical` member of the family."""

    def __init__(self, family: Any, typical: Array) -> None:
        self.family = family
        self.typical = typical
        self.location = find_location(family)
        if self.location is not None and family.parameters[self.location].low == -np.inf:
            typical[self.location] = 0.0
        # Between fixed ends the data have no unit to follow, however small they are.
        self.bounded = all(
            end.op == "constant" and np.isfinite(end.detail) for end in TracedLaw(family).support()
        )
        law = family.unchecked(*typical)
        self.quantiles = bisect(law._cdf, 1 / (1 + np.exp(-_LOGITS)), *law.support())
        self.size, self.spread = self.measure(self.quantiles)
        self.points = self._choose_points(typical)

    def measure(self, x: Array) -> tuple[Array, Any]:
        """The logarithms of the size and, where it counts, of the spread.

        The size is the geometric mean, or the mean absolute deviation if the law can shift.
        """
        if not self.family.positive or self.location is not None:
            return _log_deviation(x, x.mean(axis=-1)), 0.0
        logs = np.log(x)
        size = logs.mean(axis=-1)
        return size, _log_deviation(logs, size) if len(self.typical) == 2 and not self.bounded else 0.0

    def place(self, size: Array) -> Array:
        return np.nan_to_num(size - self.size, posinf=0, neginf=0) * (not self.bounded)

    def stretched(self, power: float) -> "_GridOfStarts":
        """The grid whose spread is `power` times as large, or this one if the family has no such member."""
        quantiles = np.exp(self.size + power * (np.log(self.quantiles) - self.size))
        points = _GridPoints(self.family, self.points.parameters, self.typical, quantiles)
        point = points.refine(points.at(0), 0, gradually=False)
        if points.misfit(point, 0) > _MISFIT:
            return self
        return _GridOfStarts(self.family, by_column(points.parameters, "value", point))

    def values(self, size: Array) -> Array:
        place = self.place(size)
        below = np.clip(np.floor(place), -_LARGEST_K, _LARGEST_K).astype(int)
        first = below.min()
        points = np.array([self.points.at(k) for k in range(first, below.max() + 2)])
        lower, upper = points[below - first], points[below - first + 1]
        between = lower + (place - below)[:, None] * (upper - lower)
        return by_column(self.points.parameters, "value", between)

    def _choose_points(self, typical: Array) -> "_GridPoints":
        """The grid's points, in the coordinates that suit the parameters.

        A parameter that may be negative can still be a rate, which moves by factors and not by steps. Such
        parameters are taken as positive if the law then follows the data's unit exactly.
        """
        opened = [replace(p, closed=None) for p in self.family.parameters]
        signed = [j for j, p in enumerate(opened) if axis(p).linear and j != self.location]
        if signed:
            as_rates = [replace(p, low=0.0) if j in signed else p for j, p in enumerate(opened)]
            points = _GridPoints(self.family, as_rates, typical, self.quantiles)
            if all(points.is_exact(points.at(k), k) for k in (-1, 1)):
                return points
        return _GridPoints(self.family, opened, typical, self.quantiles)


def _log_deviation(x: Array, mean: Array) -> Array:
    return np.log(np.abs(x - mean[..., None]).mean(axis=-1))


class _GridPoints:
    """The points of a grid in the coordinates of `parameters`, each found when it is first needed."""

    def __init__(self, family: Any, parameters: list[Parameter], typical: Array, quantiles: Array) -> None:
        self.family = family
        self.parameters = parameters
        self.quantiles = quantiles
        self._known = {0: by_column(parameters, "coordinate", typical)}

    def at(self, k: int) -> Array:
        """The coordinates that come nearest to making the typical law's quantiles eᵏ times as large."""
        if k not in self._known:
            side = 1 if k > 0 else -1
            previous = self.at(k - side)
            if abs(k) == 1:
                guesses = self._exact_guesses(previous, k)
            else:
                guesses = [2 * previous - self.at(k - 2 * side)]
            usable = (guess for guess in guesses if self._residuals(guess, k) is not None)
            self._known[k] = self.refine(next(usable, previous), k, gradually=not guesses)
        return self._known[k]

    def misfit(self, point: Array, k: int) -> float:
        residuals = self._residuals(point, k)
        return math.inf if residuals is None else np.abs(residuals).max()

    def is_exact(self, point: Array, k: int) -> bool:
        return self.misfit(point, k) < _EXACT

    def _exact_guesses(self, point: Array, k: int) -> list[Array]:
        """Simple moves from point 0 that scale the law exactly, for k = ±1."""
        # Usually one parameter is the scale, and others that could stand in for it should stay as they are.
        declared = np.array([p.unit_power for p in self.parameters])
        for move in (declared, *np.eye(len(point)), *-np.eye(len(point))):
            if self.is_exact(point + k * move, k):
                return [point + k * move]
        # Otherwise several may each carry a power of the unit. Central differences in the log factor and in
        # the coordinates give the move that leaves the residuals unchanged.
        steps = 1e-4 * np.eye(len(point) + 1)
        beside: Any = [self._residuals(point + step[1:], step[0]) for step in (*steps, *-steps)]
        if any(residuals is None for residuals in beside):
            return []
        slopes = np.subtract(beside[: len(steps)], beside[len(steps) :])
        move = np.linalg.lstsq(slopes[1:].T, -slopes[0], rcond=1e-9)[0]
        guesses = (point + k * move.round(), point + k * move)
        return [guess for guess in guesses if self.is_exact(guess, k)]

    def _residuals(self, point: Array, log_factor: float) -> Array | None:
        """By how much the law at `point` misses the logits at the scaled quantiles; None if it has none."""
        law = self.family.unchecked(*by_column(self.parameters, "value", point))
        try:
            x = np.exp(log_factor) * self.quantiles
            residuals = law.logcdf(x) - law.logsf(x) - _LOGITS
        except (ArithmeticError, ValueError):
            return None
        return residuals if (np.abs(residuals) < 1e100).all() else None

    def refine(self, point: Array, k: int, gradually: bool) -> Array:
        """Take damped Gauss-Newton steps. Without a guess they go `gradually`, since a support may move."""
        size = len(point)
        limits = np.array([axis(p).limits for p in self.parameters]).T
        for log_factor in k * np.array([0.04, 0.12, 0.3, 0.6, 1, 1, 1, 1] if gradually else [1, 1, 1]):
            residuals = self._residuals(point, log_factor)
            if residuals is None or np.abs(residuals).max() < _EXACT:
                break
            moved: Any = [self._residuals(point - step, log_factor) for step in 1e-6 * np.eye(size)]
            if any(each is None for each in moved):
                break
            slopes = (residuals - np.array(moved)) / 1e-6
            damped = np.vstack([slopes.T, _DAMPING * np.eye(size)])
            step = np.linalg.lstsq(damped, np.pad(residuals, (0, size)))[0]
            step /= max(np.abs(step).max(), 1)
            trial = np.clip(point - step, *limits)
            at_trial = self._residuals(trial, log_factor)
            if at_trial is not None and at_trial @ at_trial < residuals @ residuals:
                point = trial
        return point
