"""A parameter's domain, as data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Parameter:
    """A named parameter; positive unless `low` and `high` say otherwise.

    `closed` names an end that belongs to the domain. `unit_power` is the power of the data's unit that the
    parameter carries: 1 for a scale or a location, -1 for a rate, 0 for a shape. `default` is used when no
    value is given.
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
        return {"low": (self.low,), "high": (self.high,), "both": (self.low, self.high), None: ()}[
            self.closed
        ]

    @property
    def domain(self) -> str:
        left, right = "[" if self.low in self.edges else "(", "]" if self.high in self.edges else ")"
        return f"{left}{self.low:g}, {self.high:g}{right}"

    def typical(self, unit: float = 1.0) -> float:
        """A value well inside the domain, for data of about the size of `unit`."""
        if math.isfinite(self.low):
            return (
                (self.low + self.high) / 2 if math.isfinite(self.high) else self.low + unit**self.unit_power
            )
        return self.high - unit**self.unit_power if math.isfinite(self.high) else 0.0

    def typical_near(self, size: float) -> float:
        """A value inside the domain that lies `size` from a finite end, or at those odds between two."""
        if math.isfinite(self.high - self.low):
            return self.low + (self.high - self.low) * size / (1 + size)
        if math.isfinite(self.low):
            return self.low + size
        return self.high - size if math.isfinite(self.high) else math.log(size)

    def allows(self, value: Any) -> Any:
        """Whether a number, or each of an array's, lies in the domain."""
        above = value >= self.low if self.low in self.edges else value > self.low
        return above & (value <= self.high if self.high in self.edges else value < self.high)

    def check(self, value: object) -> float:
        """`value` as a float, or a ValueError that states the domain."""
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise ValueError(f"{self.name} must be a number in {self.domain}, not {value!r}") from None
        if not self.allows(number):
            raise ValueError(f"{self.name} must be in {self.domain}, not {number:g}")
        return number


def in_space(parameters: Sequence[Parameter], rows: Any) -> Any:
    """Whether each row of an array has every parameter in its domain."""
    inside = True
    for parameter, column in zip(parameters, rows.T, strict=True):
        inside = inside & parameter.allows(column)
    return inside
