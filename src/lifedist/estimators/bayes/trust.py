"""Whether a round of importance sampling can be trusted, whether another would help, and if not, why."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators.bayes.losses import LOSSES
from lifedist.estimators.bayes.summaries import NEGLIGIBLE, PosteriorSummary, Variation
from lifedist_engine.names import listing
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
    """Of some posteriors, each with `count` points, from the `summaries` of their parameters or an estimand.

    A posterior `has_spike` if most of its weight lies at points far above its modes.
    """

    summaries: Mapping[str, PosteriorSummary]
    loss: str
    count: int
    is_last_round: bool
    has_spike: Mask
    has_second_mode: Mask

    @cached_property
    def variation(self) -> Variation:
        return reduce(Variation.worst, (each.variation for each in self.summaries.values()))

    @cached_property
    def error(self) -> Array:
        """A probe that would change a result shows mass that the points have missed, and so counts too."""
        return np.maximum(self.variation.error, self.variation.probes.max(axis=1))

    @cached_property
    def trusted(self) -> Mask:
        return (
            self._is_exact & (self.variation.tail <= _MOST_FROM_TAIL) & ~self._is_undefined & ~self.has_spike
        )

    @cached_property
    def ended(self) -> Mask:
        """Where more points are not needed, or cannot help."""
        tail_decides = self.variation.tail > np.minimum(_MOST_FROM_TAIL + 3 * self.error, 1)
        is_hopeless = (tail_decides | self._is_undefined) & (self.count >= _LEAST_POINTS)
        return self._is_exact | is_hopeless | self.has_spike | self.is_last_round

    def messages(self, chosen: Mask) -> dict[int, str]:
        """For those of the chosen posteriors that need one, by their places."""
        lacks_sd = np.isnan([each.sd for each in self.summaries.values()]).any(axis=0)
        places = np.flatnonzero(chosen & (~self.trusted | lacks_sd)).tolist()
        return {i: self._on_deviations(i) if self.trusted[i] else self._cause(i) for i in places}

    @property
    def _is_exact(self) -> Mask:
        return self.error <= (_TOLERANCE if self.is_last_round else _AIM)

    @property
    def _is_undefined(self) -> Mask:
        return np.max([each.undefined for each in self.summaries.values()], axis=0) > NEGLIGIBLE

    def _on_deviations(self, i: int) -> str:
        names = listing([name for name, each in self.summaries.items() if np.isnan(each.sd[i])])
        return f"the standard deviation of {names} is {_INFINITE}"

    def _cause(self, i: int) -> str:
        loss = LOSSES[self.loss]
        if self.has_spike[i]:
            return "the posterior has a spike, or a second mode that the search missed, and may be improper"
        if all(np.isnan(each.low[i]) for each in self.summaries.values()):
            return "the posterior is too narrow or too irregular to be integrated"
        for name, each in self.summaries.items():
            if each.undefined[i] > NEGLIGIBLE:
                chance = f"with posterior probability {each.undefined[i]:.2g}"
                if loss.needs_positive:
                    return (
                        f"the {self.loss} loss needs a positive quantity, but {name} is not positive {chance}"
                    )
                return f"{name} has no value {chance}"
        for name, each in self.summaries.items():
            if each.variation.tail[i] > _MOST_FROM_TAIL:
                if loss.estimate is None:
                    return f"the posterior has a ridge, whose far end decides the quantiles of {name}"
                return f"the expectation that the {self.loss} loss needs for {name} is {_INFINITE}"
        cause = "a second mode" if self.has_second_mode[i] else "a ridge or a sharp edge"
        error = f"{self.error[i]:.2g} standard deviations in {listing(list(self.summaries))}"
        return f"the posterior has {cause}, and {self.count:,} points leave an error of {error}"
