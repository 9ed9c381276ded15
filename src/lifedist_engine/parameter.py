"""A parameter's domain, as data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from lifedist_engine.types import Array

_TRIAL_POINTS = 500


@dataclass(frozen=True)
class Parameter:
    """A parameter of a law: its name and its domain, which by default is the positive numbers.

    Parameters
    ----------
    name : str
        A Python identifier. A law has the parameter's value as an attribute of this name.
    low, high : float, default 0 and inf
        The ends of the domain.
    closed : {"low", "high", "both"}, optional
        The ends that belong to the domain. An estimate may lie on such an end.
    unit_power : float, default 0
        The power of the data's unit that the parameter carries: 1 for a scale or a location, -1 for a rate,
        and 0 for a shape. It guides starting values.
    default : float, optional
        The value that is used when none is given.

    Examples
    --------
    >>> from lifedist import Parameter
    >>> Parameter("rate", unit_power=-1).domain
    '(0, inf)'
    >>> p = Parameter("p", high=1, closed="high")
    >>> p.domain, p.allows(0), p.allows(1)
    ('(0, 1]', False, True)
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    closed: Literal["low", "high", "both"] | None = None
    unit_power: float = 0.0
    default: float | None = None

    @property
    def edges(self) -> tuple[float, ...]:
        """The ends that belong to the domain."""
        ends = {"low": (self.low,), "high": (self.high,), "both": (self.low, self.high), None: ()}
        return ends[self.closed]

    @property
    def domain(self) -> str:
        """The domain as an interval, such as "(0, 1]"."""
        left = "[" if self.low in self.edges else "("
        right = "]" if self.high in self.edges else ")"
        return f"{left}{self.low:g}, {self.high:g}{right}"

    def typical(self, unit: float = 1.0) -> float:
        """A value well inside the domain, for data of about the size of `unit`."""
        if math.isfinite(self.low) and math.isfinite(self.high):
            return (self.low + self.high) / 2
        if math.isfinite(self.low):
            return self.low + unit**self.unit_power
        if math.isfinite(self.high):
            return self.high - unit**self.unit_power
        return 0.0

    def typical_near(self, size: float) -> float:
        """Map a positive number into the domain: as odds, as the distance from an end, or by its log."""
        if math.isfinite(self.high - self.low):
            return self.low + (self.high - self.low) * size / (1 + size)
        if math.isfinite(self.low):
            return self.low + size
        if math.isfinite(self.high):
            return self.high - size
        return math.log(size)

    def allows(self, value: Any) -> Any:
        """Whether a number, or each of an array's, lies in the domain."""
        above = value >= self.low if self.low in self.edges else value > self.low
        below = value <= self.high if self.high in self.edges else value < self.high
        return above & below

    def check(self, value: object) -> float:
        """`value` as a float, or a ValueError that states the domain."""
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise ValueError(f"{self.name} must be a number in {self.domain}, not {value!r}") from None
        if not self.allows(number):
            raise ValueError(f"{self.name} must be in {self.domain}, not {number:g}")
        return number


def trial_points(
    parameters: Sequence[Parameter],
    fixed: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]],
    reach: float,
) -> Array:
    """Rows of parameters, always the same, that are scattered over sizes from exp(-reach) to exp(reach)."""
    sizes = np.exp(np.random.default_rng(0).uniform(-reach, reach, (len(parameters), _TRIAL_POINTS)))
    columns = []
    for parameter, own in zip(parameters, sizes, strict=True):
        domain = Parameter(parameter.name, *bounds.get(parameter.name, (parameter.low, parameter.high)))
        columns.append([fixed.get(parameter.name, domain.typical_near(size)) for size in own])
    return np.transpose(columns)


def in_space(parameters: Sequence[Parameter], rows: Any) -> Any:
    """Whether each row of an array has every parameter in its domain."""
    inside = True
    for parameter, column in zip(parameters, rows.T, strict=True):
        inside = inside & parameter.allows(column)
    return inside
