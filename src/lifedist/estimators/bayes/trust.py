"""Whether a round of importance sampling can be trusted, whether another would help, and if not, why."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.bayes.summaries import NEGLIGIBLE, PosteriorSummary, Variation
from lifedist_engine.types import Array

Mask = NDArray[np.bool_]

# The error that ends the rounds, and the largest that is accepted after the last, in units of the spread.
_AIM, _TOLERANCE = 0.01, 0.03
# An estimate that the far tail moves by more spreads than this rests on where the posterior is cut off.
_MOST_FROM_TAIL = 0.05
# With fewer points than this, the far tail is too poorly known to give up for its sake.
_LEAST_POINTS = 8192
_INFINITE = "infinite, or is decided by the far tail of the posterior"


@dataclass(frozen=True)
class Assessment:
    """Of one parameter or estimand under some posteriors, each with `count` points.

    A posterior `has_spike` if most of its weight lies at points far above its modes.
    """

    name: str
    summary: PosteriorSummary
    loss: str
    count: int
    is_last_round: bool
    has_spike: Mask
    has_second_mode: Mask

    @cached_property
    def has_interval(self) -> Mask:
        return self._is_trusted(self.summary.of_interval, self.summary.undefined) & ~self.has_spike

    @cached_property
    def has_estimate(self) -> Mask:
        return self.has_interval & self._is_trusted(self.summary.of_estimate, self.summary.unsuited)

    @cached_property
    def variation(self) -> Variation:
        """That of all that more points can improve."""
        own = self.summary
        both = own.of_interval.worst(own.of_estimate)
        is_lost = self._is_hopeless(own.of_estimate, own.unsuited)
        return Variation(*(np.where(is_lost, a.T, b.T).T for a, b in zip(own.of_interval, both, strict=True)))

    @cached_property
    def is_given_up(self) -> Mask:
        """Where more points cannot give even an interval."""
        return self._is_hopeless(self.summary.of_interval, self.summary.undefined) | self.has_spike

    @cached_property
    def ended(self) -> Mask:
        return self._is_exact(self.variation) | self.is_given_up | self.is_last_round

    def message(self, i: int) -> str:
        """Why something is missing for the posterior in this place, if anything is."""
        name, own = self.name, self.summary
        if not self.has_interval[i]:
            return self._why_no_interval(i)
        if self.has_estimate[i]:
            return f"the standard deviation of {name} is {_INFINITE}" if np.isnan(own.sd[i]) else ""
        if own.unsuited[i] > NEGLIGIBLE:
            cause = f"the {self.loss} loss needs a positive quantity, but {name} is not positive"
            cause += _with_probability(own.unsuited[i])
        elif own.of_estimate.tail[i] > _MOST_FROM_TAIL:
            cause = f"the expectation that the {self.loss} loss needs for {name} is {_INFINITE}"
        else:
            cause = self._on_error(own.of_estimate, i)
        return cause if self.loss == "absolute" else f"{cause}; the loss `absolute` gives its median"

    def _is_exact(self, variation: Variation) -> Mask:
        return variation.largest_error <= (_TOLERANCE if self.is_last_round else _AIM)

    def _is_trusted(self, variation: Variation, without_value: Array) -> Mask:
        return self._is_exact(variation) & (variation.tail <= _MOST_FROM_TAIL) & ~(without_value > NEGLIGIBLE)

    def _is_hopeless(self, variation: Variation, without_value: Array) -> Mask:
        tail_decides = variation.tail > np.minimum(_MOST_FROM_TAIL + 3 * variation.largest_error, 1)
        return (tail_decides | (without_value > NEGLIGIBLE)) & (self.count >= _LEAST_POINTS)

    def _why_no_interval(self, i: int) -> str:
        own = self.summary
        if self.has_spike[i]:
            return "the posterior has a spike, or a second mode that the search missed, and may be improper"
        if own.undefined[i] > NEGLIGIBLE:
            return f"{self.name} has no value{_with_probability(own.undefined[i])}"
        if np.isnan(own.low[i]):
            return "the posterior is too narrow or too irregular to be integrated"
        if own.of_interval.tail[i] > _MOST_FROM_TAIL:
            return f"the posterior has a ridge, whose far end decides the quantiles of {self.name}"
        return self._on_error(own.of_interval, i)

    def _on_error(self, variation: Variation, i: int) -> str:
        cause = "a second mode" if self.has_second_mode[i] else "a ridge, a long tail or a sharp edge"
        error = f"{variation.largest_error[i]:.2g} standard deviations in {self.name}"
        return f"the posterior has {cause}, and {self.count:,} points leave an error of {error}"


def _with_probability(probability: float) -> str:
    return f" with posterior probability {probability:.2g}"
