"""Where to climb from, so that the highest point of a likelihood is found and not just the nearest."""

from collections.abc import Callable, Container, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedist_engine.family import LawLike, Nesting
from lifedist_engine.optimisers.derivative_free.ascent import Climb, End, Shape, climb
from lifedist_engine.optimisers.derivative_free.observed import Observed, heights
from lifedist_engine.optimisers.derivative_free.reparameterise import Reparameterisation
from lifedist_engine.optimisers.derivative_free.starting import starting_values
from lifedist_engine.types import Array

# Heights closer than this are the same maximum.
_TIE = 1e-7
# How far a shape is pushed from the best point, in e-folds, without and with a thorough search.
_PUSHES = {False: (6.0, -6.0), True: (6.0, -6.0, 2.5, -2.5)}
# A push of more standard errors than this cannot find anything.
_HOPELESS = 60
_POLISHING_ITERATIONS = 12
_SHARES = (0.02, 0.3, 0.7, 0.98)
_FLAT_TOP = 1e-3
# A climb that stalls this far from its start was on its way to a limit.
LONG_WAY = 8.0


class Search:
    """The climbs for one sample: from the start, from each sub-model's fit, and from far along each shape."""

    def __init__(
        self,
        family: type[LawLike],
        observed: Observed,
        fixed: Mapping[str, float],
        thorough: bool,
        max_iterations: int,
        home: Array,
        nestings: Callable[[Any], list[Nesting]],
        bounded: Container[int] = (),
    ) -> None:
        self.family, self.observed, self.fixed = family, observed, fixed
        self.thorough, self.max_iterations, self.iterations = thorough, max_iterations, 0
        self.peak: Climb | None = None
        self.thin, self.bounded, self.nestings = observed.thinned(), bounded, nestings
        self.space = Reparameterisation(family, observed, fixed, home, bounded)

    def surface(self, points: Array) -> Array:
        return heights(self.family, self.observed, self.space.values(points))

    def best(self, explore: bool) -> Climb:
        best = self._explore({}) if explore else self._climb(self.space.point(self.space.home))
        if best.end is End.PEAK and self.space.free and self.thin is not self.observed:
            best = climb(self.surface, best.point, self.space.limits, _POLISHING_ITERATIONS, best.shape)
            self.iterations += best.iterations
        elif self.thin is not self.observed:
            best = replace(best, height=self.surface(best.point[None])[0])
        nearby = np.abs(best.point - self.space.point(self.space.home)).max(initial=0) < LONG_WAY
        # On a flat top between two kinks, differences can show a trace of curvature.
        flat = best.end is End.PEAK and best.shape.curvature.min(initial=np.inf) < _FLAT_TOP
        if (flat or best.end in (End.STUCK, End.RIDGE)) and nearby and np.isfinite(best.height):
            best = self._corner(best) or best
        return best

    def _corner(self, found: Climb) -> Climb | None:
        """The maximum near `found`, if it is one without derivatives: at a kink, or against a wall."""
        from scipy.optimize import minimize

        if self.space.pole(found.point) is not None or not self._enclosed(found):
            return None
        point, size = found.point, len(found.point)
        for width in (0.1, 1e-3, 1e-5):
            simplex = point + width * np.eye(size + 1, size, -1)
            options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-9}
            result = minimize(
                lambda z: -self.surface(z[None])[0], point, method="Nelder-Mead", options=options
            )
            point = result.x
        corner = replace(found, point=point, height=-result.fun, end=End.CORNER)
        # Beside a pole the height drops at once.
        beside = self.surface(point + 1e-8 * np.concatenate([np.eye(size), -np.eye(size)]))
        bounded = (
            corner.height - beside[np.isfinite(beside)].min(initial=np.inf) < 1e-5 * self.observed.failures
        )
        return corner if result.success and bounded and self._enclosed(corner) else None

    def _enclosed(self, found: Climb) -> bool:
        """Whether every parameter's profile is lower on both sides."""
        ceiling = self._thin_surface(found.point[None])[0] - 0.01
        return all(
            any(self._crest(found.point, column, side * push)[1][-1] < ceiling for push in (1.0, 3.0))
            for column in np.argsort(-np.abs(found.shape.axes[:, 0]))
            for side in (1, -1)
        )

    def _thin_surface(self, points: Array) -> Array:
        return heights(self.family, self.thin, self.space.values(points))

    def _climb(self, point: Array, shape: Shape | None = None) -> Climb:
        found = climb(self._thin_surface, point, self.space.limits, self.max_iterations, shape)
        self.iterations += found.iterations
        if found.end is End.PEAK and (self.peak is None or found.height > self.peak.height):
            self.peak = found
        return found

    def _explore(self, known: dict[str, Array]) -> Climb:
        """`known` holds the fits of the sub-models met so far, which several laws may share."""
        best = self._climb(self.space.point(self.space.home))
        if not self.space.free:
            return best
        for nesting in [] if self.bounded else self.nestings(self.family):
            inner, fixed = nesting.inner, nesting.inwards(self.fixed)
            if fixed is None or inner.dimension > 1:
                continue
            if inner.positive and self.observed.times.min() <= 0:
                continue
            if (key := f"{inner.name}{sorted(fixed.items())}") not in known:
                home = starting_values(inner, self.thin, fixed, None)
                search = Search(
                    inner, self.thin, fixed, self.thorough, self.max_iterations, home, self.nestings
                )
                known[key] = search.space.values(search._explore(known).point[None])[0]
            values = nesting.outwards(dict(zip(inner.names(), known[key], strict=True)))
            point = self.space.point(np.array([values[name] for name in self.family.names()]))
            if self.thorough or self._thin_surface(point[None])[0] > best.height - 1:
                best = self._better(best, self._climb(point))
        best = self._cross_bounded(best)
        if self.thorough or len(self.space.free) > 2:
            best = self._push_shapes(best)
        return best

    def _cross_bounded(self, best: Climb) -> Climb:
        """Start from several places along each parameter whose domain has two closed ends."""
        for column, (index, axis) in enumerate(zip(self.space.free, self.space.axes, strict=True)):
            parameter = self.family.parameters[index]
            for share in _SHARES if len(parameter.edges) == 2 else ():
                target = axis.coordinate(parameter.low + share * (parameter.high - parameter.low))
                point = self._crest(best.point, column, target - best.point[column])[0]
                best = self._better(best, self._climb(point))
        return best

    def _push_shapes(self, best: Climb) -> Climb:
        """A limit law or a second peak may lie beyond a dip: cross it by holding one parameter far away."""
        for push in _PUSHES[self.thorough]:
            for column, index in enumerate(self.space.free):
                if (
                    self.family.parameters[index].unit_power
                    and index not in self.space.support_ends.parameters
                ):
                    continue
                if self.peak is not None and (self.thorough or best.end is End.PEAK):
                    variance = self.peak.shape.covariance()[column, column]
                    if abs(push) > _HOPELESS * np.sqrt(variance) and not self.space.axes[column].folds:
                        continue
                    origin = self.peak.point
                elif self.thorough:
                    origin = self.space.point(self.space.home)
                else:
                    return best
                point, crest = self._crest(origin, column, push)
                if crest[-1] > best.height - 3:
                    best = self._better(best, self._climb(point))
        return best

    def _crest(self, point: Array, column: int, push: float) -> tuple[Array, list[float]]:
        """Roughly the highest point with one coordinate moved by `push`, and the heights on the way."""

        def held(value: float, others: Array) -> Array:
            return self._thin_surface(np.insert(others, column, value, axis=1))

        others, limits = np.delete(point, column), np.delete(self.space.limits, column, axis=1)
        stages = np.array([0.15, 0.4, 0.7, 1] if self.thorough and abs(push) > 3 else [1 / 3, 1])
        passed = []
        for value in np.clip(point[column] + push * stages, *self.space.limits[:, column]):
            found = climb(partial(held, value), others, limits, 20, tolerance=0.1)
            others = found.point
            passed.append(found.height)
        return np.insert(others, column, value), passed

    def _better(self, first: Climb, second: Climb) -> Climb:
        """The higher, except that any local maximum beats the infinity at an end of the support."""
        if second.height == -np.inf:
            return first
        for peak, other in ((first, second), (second, first)):
            if peak.end is End.PEAK and (
                peak.height > other.height - _TIE or self.space.pole(other.point) is not None
            ):
                return peak
        if abs(first.height - second.height) < 1e-4 and End.RIDGE in (first.end, second.end):
            higher = max(first, second, key=lambda found: found.height)
            return higher if higher.end is End.PEAK else replace(higher, end=End.RIDGE)
        return second if second.height > first.height else first
