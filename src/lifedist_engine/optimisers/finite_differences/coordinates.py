"""Unconstrained coordinates for a law's free parameters.

An open end of a domain lies at infinity, as it does for the compiled optimiser. Differences cannot be taken
across a closed end, so there the parameter is an even function of its coordinate, such as sin² z at 0.
A maximum on that edge is then an ordinary smooth maximum in the coordinate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.finite_differences.support_ends import SupportEnds
from lifedist_engine.optimisers.newton.coordinates import axis
from lifedist_engine.optimisers.records import FitOptions
from lifedist_engine.parameter import Parameter
from lifedist_engine.thresholds import supports
from lifedist_engine.types import Array

# How far a logarithmic coordinate may go towards an open end: towards a number other than zero, towards zero
# in a bounded domain, and otherwise.
_TO_NUMBER, _TO_ZERO, _TO_OVERFLOW = 27.0, 40.0, 690.0
_ON_EDGE = 1e-5


@dataclass(frozen=True)
class Transform:
    """A map from a coordinate within `limits` to a parameter's `value`, and its inverse.

    `edges` are the coordinates at which the parameter is on a closed end of its domain.
    """

    value: Callable[[Array], Array]
    coordinate: Callable[[float], float]
    limits: tuple[float, float]
    edges: tuple[float, ...] = ()


def _transform(parameter: Parameter, origin: float, unit: float) -> Transform:
    low, high, edges = parameter.low, parameter.high, parameter.edges
    if len(edges) == 2:
        return Transform(
            lambda z: low + (high - low) * np.sin(z) ** 2,
            lambda v: np.arcsin(np.sqrt((v - low) / (high - low))),
            (-math.pi / 2 - 1, math.pi),
            (0.0, math.pi / 2, -math.pi / 2),
        )
    if math.isinf(low) and math.isinf(high):
        return Transform(
            lambda z: origin + unit * np.sinh(z), lambda v: np.arcsinh((v - origin) / unit), (-60, 60)
        )
    if not edges:
        shared = axis(parameter)
        return Transform(shared.value, shared.coordinate, shared.limits)
    edge, end = (low, high) if low in edges else (high, low)
    if math.isinf(end):
        return Transform(
            lambda z: edge + math.copysign(2 * unit, end) * np.sinh(z / 2) ** 2,
            lambda v: 2 * np.arcsinh(np.sqrt(abs(v - edge) / (2 * unit))),
            (-_TO_OVERFLOW, _TO_OVERFLOW),
            (0.0,),
        )
    reach = _TO_NUMBER if end else _TO_ZERO
    return Transform(
        lambda z: np.where(z == 0, edge, end + (edge - end) / np.cosh(z)),
        lambda v: np.arccosh(np.divide(edge - end, v - end)),
        (-reach, reach),
        (0.0,),
    )


class Reparameterisation:
    """Coordinates around `start`, which has a value for every parameter.

    `free` lists the parameters that have a coordinate. For a parameter that sets an end of the support, the
    coordinate stands for the gap between that end and the data.
    """

    def __init__(
        self, family: type[LawLike], sample: SampleObjective, start: Array, options: FitOptions
    ) -> None:
        self.family = family
        self.sample = sample
        self.start = start
        names = family.names()
        self.free = [i for i, name in enumerate(names) if name not in options.fixed]
        unbounded = [i for i in self.free if names[i] not in options.bounds]
        self.support_ends = SupportEnds(family, sample, start, unbounded)
        self.transforms = []
        for i in self.free:
            if i in self.support_ends.parameters:
                self.transforms.append(_transform(Parameter("gap", closed="low"), 0, sample.spread))
            else:
                self.transforms.append(_transform(family.parameters[i], start[i], self._unit(i)))
        self.limits = np.array([transform.limits for transform in self.transforms]).reshape(-1, 2).T

    def values(self, points: Array) -> Array:
        """All the parameters at each row of `points`."""
        values = np.repeat(self.start[None], len(points), axis=0)
        for column, index in enumerate(self.free):
            values[:, index] = self.transforms[column].value(points[:, column])
        if self.support_ends.ends:
            self.support_ends.replace_gaps(values)
        return values

    def values_at(self, point: Array) -> Array:
        return self.values(point[None])[0]

    def point(self, values: Array) -> Array:
        values = values.copy()
        if self.support_ends.ends:
            values[self.support_ends.parameters] = self.support_ends.gaps(values)
        point = [self.transforms[column].coordinate(values[index]) for column, index in enumerate(self.free)]
        return np.clip(point, *self.limits)

    def jacobian(self, point: Array) -> Array:
        """The derivatives of all the parameters, a row each, in the coordinates."""
        steps = 1e-4 * np.eye(len(point))
        return (self.values(point + steps) - self.values(point - steps)).T / 2e-4

    def onto_edges(self, point: Array) -> tuple[Array, list[int]]:
        """Put the coordinates that have all but reached an edge on it, and list their parameters."""
        point = point.copy()
        on_edge = []
        for column, transform in enumerate(self.transforms):
            for edge in transform.edges:
                if abs(point[column] - edge) < _ON_EDGE:
                    point[column] = edge
                    on_edge.append(self.free[column])
        return point, on_edge

    def pole(self, point: Array) -> int | None:
        """The end of the support, 0 or 1, that has come up to the data with an infinite density.

        An end that is no coordinate gets there only where the density turns from finite to infinite.
        """
        law = self.family.unchecked(*self.values_at(point))
        spread = self.sample.spread
        at_start = supports(self.family, self.start[None])[0]
        for end, place in enumerate(law.support()):
            if place != at_start[end] and abs(place - self.sample.extremes[end]) < 1e-5 * spread:
                inwards = -spread if end else spread
                nearer, near = law.logpdf(place + inwards * np.array([1e-8, 1e-6]))
                if nearer > near + 1e-4 or end not in self.support_ends.ends:
                    return end
        return None

    def _unit(self, index: int) -> float:
        """A change in the parameter that is large enough to matter."""
        parameter = self.family.parameters[index]
        spread = self.sample.spread
        if parameter.unit_power or math.isfinite(parameter.low) or math.isfinite(parameter.high):
            return spread**parameter.unit_power
        # A parameter on the whole line may be a shape, a location or a rate. Take the least that matters.
        units = np.sort([1.0, spread, 1 / spread])
        params = np.repeat(self.start[None], 4, axis=0)
        params[1:, index] += units
        values = self.sample.evaluate(self.family, params)
        matters = np.abs(values[1:] - values[0]) > 1e-3 * self.sample.failures
        return units[matters.argmax()] if matters.any() else 1.0
