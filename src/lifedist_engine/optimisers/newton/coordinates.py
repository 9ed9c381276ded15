"""The coordinates in which the optimiser moves. An open end of a domain lies at infinity in them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

# How far a logarithmic coordinate can go in double precision: towards 0 or ∞, and towards any other number.
_TO_OVERFLOW, _TO_NUMBER = 690.0, 30.0


@dataclass(frozen=True)
class Axis:
    """An increasing map from a coordinate to a parameter's `value`, with its inverse and its derivative.

    The coordinate stays within `limits`. A `linear` one is the parameter itself, and has no natural unit.
    """

    value: Callable[[Any], Any]
    coordinate: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    limits: tuple[float, float]
    linear: bool = False


def _reach(end: float, length: float = 1.0) -> float:
    return _TO_NUMBER + math.log(length / abs(end)) if end else _TO_OVERFLOW


@cache
def axis(parameter: Parameter) -> Axis:
    """A logit between two open ends, the logarithm of the distance to one, and otherwise the identity."""
    low, high, edges = parameter.low, parameter.high, parameter.edges
    width = high - low
    open_low, open_high = (math.isfinite(end) and end not in edges for end in (low, high))
    length = width if math.isfinite(width) else 1.0
    if open_low and open_high:
        return Axis(
            lambda z: low + width / (1 + np.exp(-z)),
            lambda v: np.log(v - low) - np.log(high - v),
            lambda z: width / (2 + 2 * np.cosh(z)),
            (-_reach(low, width), _reach(high, width)),
        )
    if open_low:
        return Axis(
            lambda z: low + length * np.exp(z),
            lambda v: np.log((v - low) / length),
            lambda z: length * np.exp(z),
            (-_reach(low, length), 0.0 if edges else _TO_OVERFLOW),
        )
    if open_high and edges:
        return Axis(
            lambda z: low - width * np.expm1(-z),
            lambda v: -np.log1p((low - v) / width),
            lambda z: length * np.exp(-z),
            (0.0, _reach(high, length)),
        )
    if open_high:
        return Axis(
            lambda z: high - np.exp(-z),
            lambda v: -np.log(high - v),
            lambda z: length * np.exp(-z),
            (-_TO_OVERFLOW, _reach(high, length)),
        )
    return Axis(lambda z: z, lambda v: v, np.ones_like, (max(low, -1e150), min(high, 1e150)), linear=True)


@np.errstate(all="ignore")
def by_column(parameters: Sequence[Parameter], name: str, array: Array) -> Array:
    """The `value`, `coordinate` or `slope` of each column."""
    return np.stack([getattr(axis(p), name)(array[..., j]) for j, p in enumerate(parameters)], axis=-1)
