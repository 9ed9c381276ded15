"""Recognising how a sample was rounded, so that simulated samples can be rounded alike."""

from dataclasses import dataclass

import numpy as np

from lifedist_engine.types import Array

# How far from the grid a value may lie, in steps: twelfths of a year are themselves printed rounded.
_SLACK = 0.02
_MOST_DIGITS = 6


@dataclass(frozen=True)
class Rounding:
    """Rounding to the grid offset + k·step, and to at most `digits` significant digits if that is given."""

    step: float
    offset: float = 0.0
    digits: int | None = None
    # Whether no value is reported as 0, so that the first point of the grid stands for all below it.
    positive: bool = False
    # Whether values are rounded up, as when a failure is reported by the month in which it happened.
    upwards: bool = False

    def __str__(self) -> str:
        grid = f"{self.digits} significant digits" if self.digits else f"steps of {self.step:.4g}"
        return f"up to {grid}" if self.upwards else f"to {grid}"

    def apply(self, x: Array) -> Array:
        """The values `x`, rounded in this way."""
        steps = self._steps(x)
        to_whole = np.ceil if self.upwards else np.round
        rounded = self.offset + steps * to_whole((x - self.offset) / steps)
        return np.maximum(rounded, self.offset or self.step) if self.positive else rounded

    def intervals(self, rounded: Array) -> tuple[Array, Array]:
        """The lower and the upper ends of the intervals in which the true values lie."""
        steps = self._steps(rounded)
        high = rounded if self.upwards else rounded + steps / 2
        is_first = self.positive & (rounded < self.step * (1 + _SLACK))
        return np.where(is_first, 0.0, high - steps), high

    def _steps(self, x: Array) -> Array:
        return np.maximum(self.step, _last_digit(x, self.digits) if self.digits else np.zeros_like(x))


def find_rounding(x: Array) -> Rounding | None:
    """The coarsest grid that holds a sample with ties. Without ties, rounding is too fine to matter."""
    values = np.unique(x)
    if not 1 < len(values) < len(x):
        return None
    step = _common_step(values)
    if not step:
        return None
    offset = float(values[0] % step)
    if not _SLACK < offset / step < 1 - _SLACK:
        offset = 0.0
    positive = bool(values[0] > 0)
    for digits in range(1, _MOST_DIGITS):
        units = _last_digit(values, digits)
        # A few round numbers among the large values could be chance.
        if np.sum(units > 1.5 * step) >= 3 and _are_whole(values / units, 1e-6):
            return Rounding(step, offset, digits, positive)
    return Rounding(step, offset, None, positive)


def _common_step(values: Array) -> float | None:
    """The step of a grid that holds all these sorted values, if there is one."""
    distances = values - values[0]
    gap = np.diff(values).min()
    # The smallest gap is a few steps at most, or else the values end at some decimal place.
    fractions = gap / np.arange(1, 11)
    decimal_places = _last_digit(gap, np.arange(1, _MOST_DIGITS))
    for trial in (*fractions, *decimal_places):
        multiples = np.cumsum(np.round(np.diff(values, prepend=values[0]) / trial))
        step = distances[-1] / multiples[-1]
        if _are_whole(distances / step, _SLACK):
            return float(step)
    return None


def _last_digit(x: Array, digits: int | np.ndarray) -> Array:
    """The place value of the last of so many significant digits: 0.1 for three digits of 12.34."""
    return 10.0 ** (np.floor(np.log10(np.maximum(np.abs(x), 1e-300))) + 1 - digits)


def _are_whole(values: Array, slack: float) -> bool:
    return bool(np.abs(values - np.round(values)).max() <= slack)
