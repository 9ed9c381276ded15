"""Where to climb from, so that the highest point of a likelihood is found and not just the nearest."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from lifedist.distributions.law import Array
from lifedist.distributions.univariate import Univariate
from lifedist.estimators.ascent import Climb, End, Shape, climb
from lifedist.estimators.chart import Chart
from lifedist.estimators.likelihood import Observed, loglik
from lifedist.estimators.nesting import nestings
from lifedist.estimators.starting import starting_values

# Heights closer than this are the same maximum.
_TIE = 1e-7
# How far a shape is pushed from the best point, in e-folds, without and with a thorough search.
_PUSHES = {False: (6.0,), True: (6.0, -6.0, 2.5, -2.5)}
# A push of more standard errors than this cannot find anything.
_HOPELESS = 60
_POLISHING_ITERATIONS = 12


class Search:
    """The climbs for one sample: from the start, from each sub-model's fit, and from far along each shape."""

    def __init__(
        self,
        family: type[Univariate],
        observed: Observed,
        fixed: Mapping[str, float],
        thorough: bool,
        max_iterations: int,
        start: Mapping[str, float] | None = None,
    ) -> None:
        self.family, self.observed, self.fixed = family, observed, fixed
        self.thorough, self.max_iterations, self.iterations = thorough, max_iterations, 0
        self.thin = observed.thinned()
        self.chart = Chart(family, observed, fixed, starting_values(family, self.thin, fixed, start))

    def surface(self, points: Array) -> Array:
        return loglik(self.family, self.observed, self.chart.values(points))

    def best(self) -> Climb:
        best = self._explore({})
        if self.thin is self.observed or not self.chart.free:
            return replace(best, height=self.surface(best.point[None])[0]) if not self.chart.free else best
        if best.end is not End.PEAK:
            return replace(best, height=self.surface(best.point[None])[0])
        polished = climb(self.surface, best.point, self.chart.limits, _POLISHING_ITERATIONS, best.shape)
        self.iterations += polished.iterations
        return polished

    def singular_end(self, found: Climb) -> int | None:
        """The end of the support at which a climb has met an infinite density."""
        return (
            None
            if found.end is End.PEAK
            else self.chart.touches_data(self.chart.values(found.point[None])[0])
        )

    def _thin_surface(self, points: Array) -> Array:
        return loglik(self.family, self.thin, self.chart.values(points))

    def _climb(self, point: Array, shape: Shape | None = None) -> Climb:
        found = climb(self._thin_surface, point, self.chart.limits, self.max_iterations, shape)
        self.iterations += found.iterations
        return found

    def _explore(self, known: dict[str, Array]) -> Climb:
        """`known` holds the fits of the sub-models met so far, which several laws may share."""
        best = self._climb(self.chart.point(self.chart.home))
        if not self.chart.free:
            return best
        for nesting in nestings(self.family):
            fixed = nesting.inwards(self.fixed)
            if fixed is None or not issubclass(inner := nesting.inner, Univariate):
                continue
            if (key := f"{inner.name}{sorted(fixed.items())}") not in known:
                search = Search(inner, self.thin, fixed, self.thorough, self.max_iterations)
                known[key] = search.chart.values(search._explore(known).point[None])[0]
            values = nesting.outwards(dict(zip(inner.names(), known[key], strict=True)))
            point = self.chart.point(np.array([values[name] for name in self.family.names()]))
            if self.thorough or self._thin_surface(point[None])[0] > best.height - 1:
                best = self._better(best, self._climb(point))
        if self.thorough or len(self.chart.free) > 2:
            best = self._push_shapes(best)
        return best

    def _push_shapes(self, best: Climb) -> Climb:
        """A limit law or a second peak may lie beyond a dip: cross it by holding one parameter far away."""
        for push in _PUSHES[self.thorough]:
            for column, index in enumerate(self.chart.free):
                if self.family.parameters[index].unit_power and index not in self.chart.anchors:
                    continue
                if best.end is End.PEAK:
                    variance = best.shape.covariance()[column, column]
                    if abs(push) > _HOPELESS * np.sqrt(variance) and not self.chart.axes[column].folds:
                        continue
                    origin = best.point
                elif self.thorough:
                    origin = self.chart.point(self.chart.home)
                else:
                    return best
                point = self._crest(origin, column, push)
                if self._thin_surface(point[None])[0] > best.height - (3 if self.thorough else 0.1):
                    best = self._better(best, self._climb(point))
        return best

    def _crest(self, point: Array, column: int, push: float) -> Array:
        """Roughly the highest point with one coordinate moved by `push`, which is done in two stages."""

        def held(value: float, others: Array) -> Array:
            return self._thin_surface(np.insert(others, column, value, axis=1))

        others, limits = np.delete(point, column), np.delete(self.chart.limits, column, axis=1)
        for value in np.clip(point[column] + np.array([push / 3, push]), *self.chart.limits[:, column]):
            others = climb(partial(held, value), others, limits, 12, tolerance=0.1).point
        return np.insert(others, column, value)

    def _better(self, first: Climb, second: Climb) -> Climb:
        """The higher, except that any local maximum beats the infinity at an end of the support."""
        if second.height == -np.inf:
            return first
        for peak, other in ((first, second), (second, first)):
            if peak.end is End.PEAK and (
                peak.height > other.height - _TIE or self.singular_end(other) is not None
            ):
                return peak
        if abs(first.height - second.height) < 1e-4 and End.RIDGE in (first.end, second.end):
            higher = max(first, second, key=lambda found: found.height)
            return higher if higher.end is End.PEAK else replace(higher, end=End.RIDGE)
        return second if second.height > first.height else first
