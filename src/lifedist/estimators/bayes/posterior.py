"""The posterior density of a batch of samples, in coordinates that run over all real numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.bayes.prior import Prior
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.objective import Objective, term
from lifedist_engine.optimisers.records import Bounds, Samples
from lifedist_engine.optimisers.wording import Name
from lifedist_engine.parameter import in_space
from lifedist_engine.thresholds import supports, thresholds
from lifedist_engine.types import Array, cached


@dataclass(frozen=True)
class Range:
    """Where a free parameter may lie. A threshold is also `below_data`, and an upper end `above_data`.

    Its coordinate is the logit between two ends, the logarithm of the distance to one end, or the parameter
    itself. The methods take the `extremes` of the data, as `Objective` has them.
    """

    name: str
    low: float
    high: float
    below_data: bool = False
    above_data: bool = False

    @property
    def has_low(self) -> bool:
        return self.above_data or self.low > -np.inf

    @property
    def has_high(self) -> bool:
        return self.below_data or self.high < np.inf

    def ends(self, first: Any, last: Any) -> tuple[Any, Any]:
        low = np.maximum(self.low, last) if self.above_data else self.low
        high = np.minimum(self.high, first) if self.below_data else self.high
        return low, high

    def value(self, z: Array, *extremes: Any) -> Array:
        low, high = self.ends(*extremes)
        if self.has_low and self.has_high:
            return low + (high - low) / (1 + np.exp(-z))
        if self.has_low:
            return low + np.exp(z)
        return high - np.exp(-z) if self.has_high else z

    def coordinate(self, value: Array, *extremes: Any) -> Array:
        if not (self.has_low or self.has_high):
            return value
        above_low, below_high = self._log_distances(value, *extremes)
        return above_low - below_high

    def log_slope(self, value: Any, *extremes: Any) -> Any:
        """The logarithm of the value's derivative in the coordinate."""
        low, high = self.ends(*extremes)
        log_width = np.log(high - low) if self.has_low and self.has_high else 0.0
        return sum(self._log_distances(value, *extremes)) - log_width

    def _log_distances(self, value: Any, *extremes: Any) -> tuple[Any, Any]:
        low, high = self.ends(*extremes)
        return np.log(value - low) if self.has_low else 0.0, np.log(high - value) if self.has_high else 0.0


@dataclass(frozen=True)
class Posterior:
    """Likelihood × prior × Jacobian, whose logarithm is the `objective`.

    Points have the shape (samples, points, free parameters), and parameters have the fixed ones too.
    """

    family: type[Law]
    objective: Objective
    fixed: Mapping[str, float]
    bounds: Bounds
    ranges: tuple[Range, ...]

    @classmethod
    def of(
        cls, family: type[Law], samples: Samples, fixed: Mapping[str, float], prior: Prior, bounds: Bounds
    ) -> Self:
        at_ends = thresholds(family)
        ranges = tuple(
            Range(p.name, *bounds.get(p.name, (p.low, p.high)), at_ends.get(0) == j, at_ends.get(1) == j)
            for j, p in enumerate(family.parameters)
            if p.name not in fixed
        )
        of_data = likelihood(samples)
        # The extremes are the term's data. A law of pairs has no threshold, so either member's will do.
        extremes = (end.reshape(len(samples), -1)[:, :1] for end in of_data.extremes)
        of_prior = term(_prior_term(prior, ranges), 1, *extremes)
        name = Name("posterior density", is_minimised=False, is_likelihood=False)
        objective = replace(of_data, terms=[*of_data.terms, of_prior], name=name)
        return cls(family, objective, fixed, bounds, ranges)

    def __len__(self) -> int:
        return len(self.objective.samples)

    @property
    def free(self) -> NDArray[np.intp]:
        """The places of the free parameters."""
        return np.array([self.family.names().index(each.name) for each in self.ranges])

    @property
    def extremes(self) -> tuple[Array, ...]:
        return self.objective.terms[-1].columns

    def take(self, rows: NDArray[np.intp]) -> Self:
        return replace(self, objective=self.objective.take(rows))

    def params(self, points: Array) -> Array:
        values: dict[str, Any] = dict(self.fixed)
        for j, each in enumerate(self.ranges):
            values[each.name] = each.value(points[..., j], *self.extremes)
        columns = np.broadcast_arrays(*(values[name] for name in self.family.names()))
        # Each parameter's values stay together in memory, which makes the sums over the points fast.
        return np.moveaxis(np.array(columns, float), 0, -1)

    def points(self, params: Array) -> Array:
        return self._by_range(Range.coordinate, params)

    def slopes(self, params: Array) -> Array:
        """The derivative of each free parameter in its coordinate."""
        return np.exp(self._by_range(Range.log_slope, params))

    def log_density(self, params: Array) -> Array:
        """The log density of the coordinates, up to a constant for each sample."""
        return general.evaluate(self.family, self.objective, params)

    def lacks_likelihood(self, params: Array) -> NDArray[np.bool_]:
        """For one point of each sample, whether its likelihood has no value although the support holds it."""
        low, high = supports(self.family, params[:, 0]).T
        first, last = self.extremes
        of_data = replace(self.objective, terms=self.objective.terms[:-1])
        is_undefined = np.isinf(general.evaluate(self.family, of_data, params))[:, 0]
        return (
            is_undefined
            & (low < first[:, 0])
            & (last[:, 0] < high)
            & in_space(self.family.parameters, params[:, 0])
        )

    def _by_range(self, function: Callable[..., Any], params: Array) -> Array:
        found = np.empty((*params.shape[:2], len(self.ranges)))
        for j, (each, place) in enumerate(zip(self.ranges, self.free, strict=True)):
            found[..., j] = function(each, params[..., place], *self.extremes)
        return found


@cached
def _prior_term(prior: Prior, ranges: tuple[Range, ...]) -> Callable[..., Any]:
    def log_prior(law: Any, first: Any, last: Any) -> Any:
        jacobian = sum(each.log_slope(law.params[each.name], first, last) for each in ranges)
        return prior.log_density(law.params) + jacobian

    return log_prior
