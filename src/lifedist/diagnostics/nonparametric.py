"""Estimates of the survival function that assume no law."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifedist_engine.types import Array

_TOLERANCE = 1e-9
# Turnbull's iteration is slow, so on a large sample its rounds are limited by rows times rounds.
_MOST_WORK = 10**8
_FEWEST_ROUNDS = 50
_MOST_ROUNDS = 20_000


class SurvivalCurve(NamedTuple):
    """Survival falls to `survival[i]` somewhere in (start[i], time[i]], or at time[i] if the two are equal.

    With late entry it is that of the units that reach the age `origin`.
    """

    start: Array
    time: Array
    survival: Array
    origin: float


def survival_curve(x: Array, **data: Array) -> SurvivalCurve:
    """The estimate that suits the sample; `data` are the keywords of `fit`."""
    return turnbull(x, **data) if "upper" in data else kaplan_meier(x, **data)


def kaplan_meier(
    x: ArrayLike,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> SurvivalCurve:
    """The product-limit estimate of Kaplan and Meier (1958): S(t) = Π (1 - failures/at risk) up to t.

    A unit is at risk after its entry, up to and including its exit.
    """
    x = np.asarray(x, float)
    units = _per_row(x, count, 1)
    leaving = units + _per_row(x, removed, 0)
    times, place = np.unique(x, return_inverse=True)
    failures = np.bincount(place, units * _per_row(x, event, 1))
    at_risk = _tail_sums(np.bincount(place, leaving))
    if entry is not None:
        first_at_risk = np.searchsorted(times, _per_row(x, entry, 0), "right")
        at_risk = at_risk - _tail_sums(np.bincount(first_at_risk, leaving, len(times) + 1))[1:]
    failed = failures > 0
    survival = np.cumprod(1 - failures[failed] / np.maximum(at_risk, failures)[failed], dtype=float)
    return SurvivalCurve(times[failed], times[failed], survival, _origin(entry))


def turnbull(
    x: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None, entry: ArrayLike | None = None
) -> SurvivalCurve:
    """The estimate of Turnbull (1976) for failures in (x, upper], or at x where the two are equal."""
    x = np.asarray(x, float)
    upper = np.asarray(upper, float)
    entered = _per_row(x, entry, -np.inf)
    # Each row is the closed interval from `low` to `upper`.
    low = np.where(x < upper, np.nextafter(x, np.inf), x)
    starts, ends = _innermost(low, np.concatenate([upper, entered]))
    first = np.searchsorted(starts, low)
    stop = np.searchsorted(ends, upper, "right")
    first_seen = np.searchsorted(ends, entered, "right")
    spans, place = np.unique(np.column_stack([first, stop, first_seen]), axis=0, return_inverse=True)
    mass = _self_consistent(spans, np.bincount(place, _per_row(x, count, 1)), len(ends))
    shown = np.isfinite(ends) & (mass > 1000 * _TOLERANCE / len(mass))
    # An interval without a lower end can be drawn only at its upper one.
    starts = np.where(starts == np.finfo(float).min, ends, starts)
    starts = np.where(starts < ends, np.nextafter(starts, -np.inf), starts)
    survival = np.append(_tail_sums(mass)[1:], 0.0)
    return SurvivalCurve(starts[shown], ends[shown], survival[shown], _origin(entry))


def _innermost(lows: Array, highs: Array) -> tuple[Array, Array]:
    """The intervals from a lower end to an upper end with no end between; only they can hold mass."""
    lows = np.unique(lows)
    highs = np.unique(highs)
    following = highs[np.searchsorted(highs, lows)]
    is_last = np.append(following[1:] > following[:-1], True)
    return lows[is_last], following[is_last]


def _self_consistent(spans: np.ndarray, units: np.ndarray, size: int) -> Array:
    """The masses of the innermost intervals, by the EM algorithm.

    A row's units failed in one of the intervals from `first` to `stop` - 1. They would not have been seen
    had they failed in one before `first_seen`.
    """
    first, stop, first_seen = spans.T
    mass = np.full(size, 1 / size)
    for _ in range(np.clip(_MOST_WORK // len(units), _FEWEST_ROUNDS, _MOST_ROUNDS)):
        tail = np.append(_tail_sums(mass), 0.0)
        inside = units / np.maximum(tail[first] - tail[stop], 1e-300)
        seen = np.cumsum(np.bincount(first, inside, size + 1) - np.bincount(stop, inside, size + 1))[:-1]
        # Each unit that entered late stands for others that failed too early to be seen.
        unseen = _tail_sums(np.bincount(first_seen, units / tail[first_seen], size + 1))[1:]
        expected = mass * np.maximum(seen + unseen, 0)
        previous = mass
        mass = expected / expected.sum()
        if np.abs(mass - previous).sum() < _TOLERANCE:
            break
    return mass


def _per_row(x: Array, values: ArrayLike | None, default: float) -> Array:
    return np.broadcast_to(np.asarray(default if values is None else values, float), x.shape)


def _tail_sums(values: np.ndarray) -> Array:
    """The sum of each value and all that follow it."""
    return np.cumsum(values[::-1])[::-1]


def _origin(entry: ArrayLike | None) -> float:
    return -np.inf if entry is None else float(np.min(entry))
