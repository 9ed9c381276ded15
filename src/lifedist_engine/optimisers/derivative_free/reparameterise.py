"""Unconstrained coordinates for a law's free parameters.

An open end of a domain lies at infinity. A closed end is a fold at zero: the parameter is an even function
of its coordinate, so a maximum on that edge is an ordinary peak.
"""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.derivative_free.observed import Observed, heights
from lifedist_engine.optimisers.derivative_free.support_ends import SupportEnds, supports
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

# How many e-folds an open end may be approached: a finite number, zero in a bounded domain, and otherwise.
_TO_NUMBER, _TO_ZERO, _TO_OVERFLOW = 27.0, 40.0, 690.0
_ON_FOLD = 1e-5


@dataclass(frozen=True)
class Axis:
    value: Callable[[Array], Array]
    coordinate: Callable[[float], float]
    limits: tuple[float, float]
    folds: tuple[float, ...] = ()


def _axis(parameter: Parameter, origin: float, unit: float) -> Axis:
    low, high, edges = parameter.low, parameter.high, parameter.edges
    if len(edges) == 2:
        return Axis(
            lambda z: low + (high - low) * np.sin(z) ** 2,
            lambda v: np.arcsin(np.sqrt((v - low) / (high - low))),
            (-math.pi / 2 - 1, math.pi),
            (0.0, math.pi / 2, -math.pi / 2),
        )
    if math.isfinite(high - low):
        if edges:
            edge, end = (low, high) if low in edges else (high, low)
            reach = _TO_NUMBER if end else _TO_ZERO
            return Axis(
                lambda z: np.where(z == 0, edge, end + (edge - end) / np.cosh(z)),
                lambda v: np.arccosh(np.divide(edge - end, v - end)),
                (-reach, reach),
                (0.0,),
            )
        return Axis(
            lambda z: low + (high - low) / (1 + np.exp(-z)),
            lambda v: np.log(np.divide(v - low, high - v)),
            (-_TO_NUMBER if low else -_TO_ZERO, _TO_NUMBER),
        )
    if math.isinf(low) and math.isinf(high):
        return Axis(
            lambda z: origin + unit * np.sinh(z), lambda v: np.arcsinh((v - origin) / unit), (-60, 60)
        )
    end, side = (low, 1) if math.isfinite(low) else (high, -1)
    if edges:
        return Axis(
            lambda z: end + side * 2 * unit * np.sinh(z / 2) ** 2,
            lambda v: 2 * np.arcsinh(np.sqrt(abs(v - end) / (2 * unit))),
            (-_TO_OVERFLOW, _TO_OVERFLOW),
            (0.0,),
        )
    length = abs(origin - end)
    nearest = math.log(abs(end)) - _TO_NUMBER if end else -_TO_OVERFLOW
    return Axis(
        lambda z: end + side * length * np.exp(z),
        lambda v: np.log(abs(v - end) / length),
        (max(nearest - math.log(length), -_TO_OVERFLOW), _TO_OVERFLOW - max(math.log(length), 0)),
    )


class Reparameterisation:
    """Coordinates around `home`, a value for every parameter. An end of the support has its gap."""

    def __init__(
        self,
        family: type[LawLike],
        observed: Observed,
        fixed: Mapping[str, float],
        home: Array,
        bounded: Container[int],
    ) -> None:
        self.family, self.observed, self.home = family, observed, home
        self.free = [i for i, p in enumerate(family.parameters) if p.name not in fixed]
        self.support_ends = SupportEnds(family, observed, home, [i for i in self.free if i not in bounded])
        gap = Parameter("gap", closed="low")
        self.axes = [
            _axis(gap, 0, observed.spread)
            if i in self.support_ends.parameters
            else _axis(family.parameters[i], home[i], self._unit(i))
            for i in self.free
        ]
        self.limits = np.array([axis.limits for axis in self.axes]).reshape(-1, 2).T

    def values(self, points: Array) -> Array:
        """All the parameters at each row of `points`."""
        values = np.repeat(self.home[None], len(points), axis=0)
        for column, (index, axis) in enumerate(zip(self.free, self.axes, strict=True)):
            values[:, index] = axis.value(points[:, column])
        if self.support_ends.ends:
            self.support_ends.replace_gaps(values)
        return values

    def point(self, values: Array) -> Array:
        values = values.copy()
        if self.support_ends.ends:
            values[self.support_ends.parameters] = self.support_ends.gaps(values)
        point = [axis.coordinate(values[index]) for index, axis in zip(self.free, self.axes, strict=True)]
        return np.clip(point, *self.limits)

    def jacobian(self, point: Array) -> Array:
        """Of all the parameters, a row each, in the coordinates."""
        steps = 1e-4 * np.eye(len(point))
        return (self.values(point + steps) - self.values(point - steps)).T / 2e-4

    def onto_folds(self, point: Array) -> tuple[Array, list[int]]:
        """`point` with the coordinates that have all but reached a fold put on it, and their parameters."""
        point, folded = point.copy(), []
        for column, axis in enumerate(self.axes):
            for fold in axis.folds:
                if abs(point[column] - fold) < _ON_FOLD:
                    point[column] = fold
                    folded.append(self.free[column])
        return point, folded

    def pole(self, point: Array) -> int | None:
        """The end of the support, 0 or 1, that has come up to the data with an infinite density.

        An end that is no coordinate gets there only where the density turns from finite to infinite.
        """
        law, spread = self.family.unchecked(*self.values(point[None])[0]), self.observed.spread
        for end, (place, at_home) in enumerate(
            zip(law.support(), supports(self.family, self.home[None])[0], strict=True)
        ):
            if place != at_home and abs(place - self.observed.extremes[end]) < 1e-5 * spread:
                nearer, near = law.logpdf(place + (-spread if end else spread) * np.array([1e-8, 1e-6]))
                if nearer > near + 1e-4 or end not in self.support_ends.ends:
                    return end
        return None

    def _unit(self, index: int) -> float:
        """A change in an additive parameter that matters; measured if its power of the unit is not given."""
        parameter = self.family.parameters[index]
        if parameter.unit_power or math.isfinite(parameter.low) or math.isfinite(parameter.high):
            return self.observed.spread**parameter.unit_power
        units = [1.0, self.observed.spread, 1 / self.observed.spread]
        points = np.repeat(self.home[None], 4, axis=0)
        points[1:, index] += np.array(units) / 100
        found = heights(self.family, self.observed, points)
        change = np.abs(found[1:] - found[0]) / self.observed.failures
        misfit = np.nan_to_num(np.abs(np.log10(change) + 3), nan=np.inf)
        return 1.0 if misfit[0] < 3 else units[misfit.argmin()]
