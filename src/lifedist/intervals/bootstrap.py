"""The parametric percentile bootstrap (Efron and Tibshirani, An Introduction to the Bootstrap, 1993)."""

from functools import partial

import numpy as np

from lifedist.censoring import LifeTest
from lifedist.estimators.batch import Estimation, Fits
from lifedist.intervals.contract import Ends, Request, no_ends
from lifedist_engine.parameter import in_space
from lifedist_engine.types import Array


def bootstrap(fits: Fits, request: Request) -> Ends:
    """Percentiles of the estimates from samples of the fitted law, under the same life test.

    Among B estimates the ends have the ranks (B + 1)(1 ± level)/2. A fit has no interval if fewer than half
    of its resamples give an estimate.
    """
    if request.test is None:
        raise ValueError(
            "a bootstrap has to repeat the life test, which is known only for a complete or a progressively "
            "censored sample; use a profile interval"
        )
    estimation, found, ends = fits.estimation, fits.estimates, no_ends(fits)
    tails = np.array([1 - request.level, 1 + request.level]) / 2
    if (needed := round(1 / tails[0]) - 1) > request.resamples:
        found.notes.append(
            f"its bootstrap intervals are too short, since their level needs `resamples: {needed}` or more"
        )
    has_law = found.used & in_space(estimation.family.parameters, found.params)
    for row in np.flatnonzero(has_law).tolist():
        replicate = request.first_replicate + row
        resampled = _refit(estimation, found.params[row], request.test, replicate, request.resamples)
        for name, estimates in zip(estimation.targets, resampled, strict=True):
            # An infinite estimate keeps its rank, and can make an end infinite.
            ordered = np.sort(estimates[~np.isnan(estimates)])
            if 2 * len(ordered) >= request.resamples:
                ends[name][:, row] = np.interp(
                    (len(ordered) + 1) * tails - 1, np.arange(len(ordered)), ordered
                )
    return ends


def _refit(estimation: Estimation, params: Array, test: LifeTest, replicate: int, count: int) -> Array:
    """A row for each target, with its estimates from those of the resamples that give one."""

    def seed_of_row(first: int, row: int) -> np.random.SeedSequence:
        return test.estimator_seed(replicate, first + row)

    law = estimation.family.unchecked(*params.tolist())
    batches, first = [], 1
    for drawn in test.resample(law, replicate, count):
        fits = estimation.fit(drawn.samples(), partial(seed_of_row, first))
        batches.append([fits.values[name][fits.estimates.used] for name in estimation.targets])
        first += len(drawn.x)
    return np.hstack(batches)
