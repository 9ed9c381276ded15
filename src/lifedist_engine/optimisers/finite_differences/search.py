"""Where to start the optimiser, so that a sample's best maximum is found and not just the nearest.

After a run from the first start come runs from several places between two closed ends, and from far along
each shape's profile. If the best run stops at a kink, the simplex method of Nelder and Mead (1965, The
Computer Journal 7, 308-313) finishes it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.finite_differences.coordinates import Reparameterisation
from lifedist_engine.optimisers.finite_differences.optimiser import Optimum, maximise
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.objective import TIE
from lifedist_engine.optimisers.records import End, FitOptions
from lifedist_engine.types import Array

# Further starts lie this far along the profile of each shape, in its coordinate.
_SHIFTS = (6.0, -6.0)
_THOROUGH_SHIFTS = (6.0, -6.0, 2.5, -2.5)
# A shift of more standard errors than this cannot find anything.
_MOST_STANDARD_ERRORS = 60
# Further starts lie at these shares of the way between two closed ends.
_SHARES = (0.02, 0.3, 0.7, 0.98)
_POLISHING_ITERATIONS = 12
# A run that stalls this far from its start was on its way to a limit.
LONG_WAY = 8.0


class SampleSearch:
    """The runs of the optimiser for one sample. `maximum` is the best smooth maximum among them so far.

    `start` has a value for every parameter. Runs use the thinned sample, and only the last steps use all.
    """

    def __init__(
        self, family: type[LawLike], sample: SampleObjective, start: Array, options: FitOptions
    ) -> None:
        self.family = family
        self.sample = sample
        self.thin = sample.thinned()
        self.options = options
        self.space = Reparameterisation(family, sample, start, options)
        self.first_point = self.space.point(start)
        self.maximum: Optimum | None = None
        self.iterations = 0

    def evaluate(self, points: Array) -> Array:
        return self.sample.evaluate(self.family, self.space.values(points))

    def run(self) -> Optimum:
        """The best optimum. A start that the user gave is the only one, unless the search is thorough."""
        if self.options.start and not self.options.thorough:
            best = self._maximise(self.first_point)
        else:
            best = self._explore()
        if self.thin is not self.sample:
            best = self._finish_on_whole_sample(best)
        if self._may_be_kink(best):
            best = self._maximum_at_kink(best) or best
        return best

    def _evaluate_thin(self, points: Array) -> Array:
        return self.thin.evaluate(self.family, self.space.values(points))

    def _maximise(self, point: Array) -> Optimum:
        found = maximise(self._evaluate_thin, point, self.space.limits, self.options.max_iterations)
        self.iterations += found.iterations
        if found.end is End.MAXIMUM and (self.maximum is None or found.value > self.maximum.value):
            self.maximum = found
        return found

    def _explore(self) -> Optimum:
        """The best run from all starts."""
        best = self._maximise(self.first_point)
        best = self._start_between_closed_ends(best)
        if self.options.thorough or len(self.space.free) > 2:
            best = self._start_along_shapes(best)
        return best

    def _start_between_closed_ends(self, best: Optimum) -> Optimum:
        for column, index in enumerate(self.space.free):
            parameter = self.family.parameters[index]
            if len(parameter.edges) < 2:
                continue
            for share in _SHARES:
                value = parameter.low + share * (parameter.high - parameter.low)
                target = self.space.transforms[column].coordinate(value)
                point, _ = self._follow_profile(best.point, column, target - best.point[column])
                best = self._better(best, self._maximise(point))
        return best

    def _start_along_shapes(self, best: Optimum) -> Optimum:
        """A limit law or a second maximum may lie beyond a dip in the profile of a shape or a threshold."""
        thorough = self.options.thorough
        for shift in _THOROUGH_SHIFTS if thorough else _SHIFTS:
            for column, index in enumerate(self.space.free):
                has_unit = self.family.parameters[index].unit_power != 0
                if has_unit and index not in self.space.support_ends.parameters:
                    continue
                if self.maximum is not None and (thorough or best.end is End.MAXIMUM):
                    error = np.sqrt(self.maximum.model.covariance()[column, column])
                    if abs(shift) > _MOST_STANDARD_ERRORS * error and not self.space.transforms[column].edges:
                        continue
                    origin = self.maximum.point
                elif thorough:
                    origin = self.first_point
                else:
                    return best
                point, value = self._follow_profile(origin, column, shift)
                if value > best.value - 3:
                    best = self._better(best, self._maximise(point))
        return best

    def _follow_profile(self, point: Array, column: int, shift: float) -> tuple[Array, float]:
        """Roughly the best point, and its value, after one coordinate has moved by `shift` in two stages."""

        def holding(coordinate: float, others: Array) -> Array:
            return self._evaluate_thin(np.insert(others, column, coordinate, axis=1))

        others = np.delete(point, column)
        limits = np.delete(self.space.limits, column, axis=1)
        for coordinate in np.clip(
            point[column] + shift * np.array([1 / 3, 1]), *self.space.limits[:, column]
        ):
            found = maximise(partial(holding, coordinate), others, limits, 20, tolerance=0.1)
            others = found.point
        return np.insert(others, column, coordinate), found.value

    def _better(self, first: Optimum, second: Optimum) -> Optimum:
        """The run with the higher value, except that a maximum wins a tie and beats any pole."""
        if second.value == -np.inf:
            return first
        for one, other in ((first, second), (second, first)):
            if one.end is End.MAXIMUM and (one.value > other.value - TIE or self._is_at_pole(other)):
                return one
        return second if second.value > first.value else first

    def _is_at_pole(self, found: Optimum) -> bool:
        return self.space.pole(found.point) is not None

    def _finish_on_whole_sample(self, found: Optimum) -> Optimum:
        if found.end is not End.MAXIMUM or not self.space.free:
            return replace(found, value=self.evaluate(found.point[None])[0])
        exact = maximise(self.evaluate, found.point, self.space.limits, _POLISHING_ITERATIONS, found.model)
        self.iterations += exact.iterations
        return exact

    def _may_be_kink(self, found: Optimum) -> bool:
        stopped_short = found.end in (End.STUCK, End.RIDGE)
        nearby = np.abs(found.point - self.first_point).max(initial=0) < LONG_WAY
        return stopped_short and nearby and np.isfinite(found.value)

    def _maximum_at_kink(self, found: Optimum) -> Optimum | None:
        """The maximum near `found`, if there is one at a kink or on the boundary of the support."""
        from scipy.optimize import minimize

        def loss(point: Array) -> float:
            return -self.evaluate(point[None])[0]

        if self._is_at_pole(found) or not self._profiles_fall(found):
            return None
        point = found.point
        size = len(point)
        for width in (0.1, 1e-3, 1e-5):
            simplex = point + width * np.eye(size + 1, size, -1)
            options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-9}
            result = minimize(loss, point, method="Nelder-Mead", options=options)
            point = result.x
        kink = replace(found, point=point, value=-result.fun, end=End.KINK)
        # Beside a pole the objective drops at once, and beside a kink it does not.
        beside = self.evaluate(point + 1e-8 * np.concatenate([np.eye(size), -np.eye(size)]))
        drop = kink.value - beside[np.isfinite(beside)].min(initial=np.inf)
        if result.success and drop < 1e-5 * self.sample.failures and self._profiles_fall(kink):
            return kink
        return None

    def _profiles_fall(self, found: Optimum) -> bool:
        """Whether every coordinate's profile is lower on both sides. The flattest are tried first."""
        ceiling = self._evaluate_thin(found.point[None])[0] - 0.01
        for column in np.argsort(-np.abs(found.model.axes[:, 0])):
            for shifts in ((1.0, 3.0), (-1.0, -3.0)):
                values = (self._follow_profile(found.point, column, shift)[1] for shift in shifts)
                if not any(value < ceiling for value in values):
                    return False
        return True
