"""Inverting a rising function to the last bit, at any scale, without a starting value."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifedist_engine.types import Array


def _reordered(bits: Any) -> Any:
    """Turn the bits of floats into integers that sort as the floats do. The map is its own inverse."""
    return bits ^ ((bits >> 63) & np.iinfo(np.int64).max)


def bisect(rising: Callable[[Array], Array], target: Array, low: Any, high: Any) -> Array:
    """The least x in (low, high] with rising(x) ≥ target.

    Each step halves the number of floats in the bracket, so that every element takes the same 64 steps.
    """
    left, right = (_reordered(np.full(target.shape, end, dtype=float).view(np.int64)) for end in (low, high))
    for _ in range(64):
        middle = (left | right) - ((left ^ right) >> 1)  # the mean, rounded up, without overflow
        x = _reordered(middle).view(float)
        value = rising(x)
        # A formula that gives NaN has overflowed: x is then far too large or far too small.
        reached = np.where(np.isnan(value), x > 1, value >= target)
        left = np.where(reached, left, middle)
        right = np.where(reached, middle, right)
    return _reordered(right).view(float)
