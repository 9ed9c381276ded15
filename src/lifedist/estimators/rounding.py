"""Recognising how a sample was rounded, so that simulated samples can be rounded alike."""

from dataclasses import dataclass

import numpy as np

from lifedist.numerics.arrays import Array

# How far from the grid a value may lie, in steps: twelfths of a year are themselves printed rounded.
_SLACK = 0.02
_MOST_DIGITS = 6


@dataclass(frozen=True)
class Rounding:
    """To the grid offset + k·step, and to at most `digits` significant digits if that is given."""

    step: float
    offset: float = 0.0
    digits: int | None = None

    def __str__(self) -> str:
        if self.digits:
            return f"{self.digits} significant digits"
        return f"steps of {self.step:.4g}"

    def apply(self, x: Array, positive: bool) -> Array:
        """The nearest values of the grid. A `positive` sample records its smallest times as the first one."""
        steps = self.steps(x)
        rounded = self.offset + steps * np.round((x - self.offset) / steps)
        return np.maximum(rounded, self.offset or self.step) if positive else rounded

    def steps(self, x: Array) -> Array:
        return np.maximum(self.step, _last_digit(x, self.digits) if self.digits else np.zeros_like(x))


def find_rounding(x: Array) -> Rounding | None:
    """The coarsest grid that holds a sample with ties. Without ties, rounding is too fine to matter."""
    values = np.unique(x)
    if not 1 < len(values) < len(x) or not (step := _common_step(values)):
        return None
    offset = values[0] % step
    offset = offset if _SLACK < offset / step < 1 - _SLACK else 0.0
    for digits in range(1, _MOST_DIGITS):
        units = _last_digit(values, digits)
        # A few round numbers among the large values could be chance.
        if np.sum(units > 1.5 * step) >= 3 and _are_whole(values / units, 1e-6):
            return Rounding(step, offset, digits)
    return Rounding(step, offset)


def _common_step(values: Array) -> float | None:
    distances, gap = values - values[0], np.diff(values).min()
    # The smallest gap is a few steps at most, or else the values end at some decimal place.
    for trial in (*(gap / parts for parts in range(1, 11)), *_last_digit(gap, np.arange(1, _MOST_DIGITS))):
        multiples = np.cumsum(np.round(np.diff(values, prepend=values[0]) / trial))
        step = distances[-1] / multiples[-1]
        if _are_whole(distances / step, _SLACK):
            return float(step)
    return None


def _last_digit(x: Array, digits: int | np.ndarray) -> Array:
    """The value of the last of so many significant digits."""
    return 10.0 ** (np.floor(np.log10(np.maximum(np.abs(x), 1e-300))) + 1 - digits)


def _are_whole(values: Array, slack: float) -> bool:
    return bool(np.abs(values - np.round(values)).max() <= slack)
