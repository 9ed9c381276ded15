"""What a kind of interval is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedist.censoring import LifeTest
from lifedist.estimators.batch import Fits
from lifedist_engine.types import Array


@dataclass(frozen=True)
class Request:
    """The intervals that are wanted for a batch of fits, at the confidence `level`.

    A bootstrap repeats the life `test` that gave the samples `resamples` times for each fit. It counts the
    samples from `first_replicate`.
    """

    level: float
    test: LifeTest | None = None
    first_replicate: int = 0
    resamples: int = 500


# For each of `fits.estimation.targets`, an array of shape (2, fits) with the lower and the upper ends.
# Both are NaN for a fit without an interval. No fit's ends may depend on the other fits of its batch.
Ends = dict[str, Array]
Interval = Callable[[Fits, Request], Ends]


def no_ends(fits: Fits) -> Ends:
    """All NaN, for an interval to fill in."""
    return {name: np.full((2, len(fits.samples)), np.nan) for name in fits.estimation.targets}
