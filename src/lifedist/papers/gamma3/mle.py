"""Maximum likelihood for the three-parameter gamma, in its usual form and in Hirose's.

The likelihood is unbounded as the threshold nears the smallest value, so the estimate is the highest
interior local maximum, and there may be none.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.univariate import Univariate
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist.papers.gamma3.kernel import (
    FOUND,
    GAP,
    HESSIAN,
    LOGLIK,
    MEAN,
    SHAPE,
    TOWARDS_NORMAL,
    TOWARDS_POINT,
    TOWARDS_SMALLEST,
    UNSETTLED,
    WIDTH,
    sweep_rows,
)
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_REASONS = {
    TOWARDS_SMALLEST: "the likelihood keeps rising as the threshold nears the smallest value, "
    "where the shape falls to 1 or below",
    TOWARDS_NORMAL: "the likelihood keeps rising as shape → ∞ and threshold → -∞: the sample is not skewed "
    "to the right (λ̂ ≤ 0), which hirose_gamma allows",
    TOWARDS_POINT: "the likelihood keeps rising as shape → ∞ and scale → 0",
    UNSETTLED: "the search along the threshold did not finish",
}
_SYMMETRIC = HESSIAN + np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def solve(
    family: type[Univariate], samples: Samples, fixed: Mapping[str, float], **options: Any
) -> Estimates:
    """With nothing fixed every threshold is considered, so `search` and `start` change nothing."""
    if fixed or options["bounds"]:
        return general.solve(family, samples, fixed, **options)
    return _interior_maxima(samples, options["max_iterations"])


def solve_hirose(
    family: type[Univariate], samples: Samples, fixed: Mapping[str, float], **options: Any
) -> Estimates:
    """The general method, which passes through λ = 0, started from the gamma's maximum or its mirror's."""
    if fixed or options["start"] or options["bounds"]:
        return general.solve(family, samples, fixed, **options)
    found = {1: _interior_maxima(samples, options["max_iterations"])}
    if samples.censored is None:
        found[-1] = _interior_maxima(Samples(-samples.x), options["max_iterations"])
    start, highest = (
        np.array([[*family.start(x).values()] for x in samples.x]),
        np.full(len(samples), -np.inf),
    )
    for side, fits in found.items():
        shape, scale, threshold = fits.params.T
        rows = (fits.status == Status.CONVERGED) & (fits.loglik > highest)
        converted = [side * (threshold + shape * scale), scale * np.sqrt(shape), side / np.sqrt(shape)]
        start[rows], highest[rows] = np.column_stack(converted)[rows], fits.loglik[rows]
    options["start"] = dict(zip(family.names(), start.T, strict=True))
    return general.maximise(family, likelihood(samples), fixed, **options)


def _interior_maxima(samples: Samples, max_iterations: int) -> Estimates:
    x, rows = samples.x, len(samples)
    failed = np.ones(x.shape) if samples.failed is None else np.array(samples.failed, float, order="C")
    censored = np.zeros(x.shape) if samples.censored is None else np.array(samples.censored, float, order="C")
    first = np.where(failed > 0, x, np.inf).min(axis=1)
    y = np.ascontiguousarray(x - first[:, None])
    points, results = np.full((rows, WIDTH), np.nan), np.zeros((rows, 2), np.int64)
    with np.errstate(all="ignore"):
        unit = np.maximum(y, 0).mean(axis=1)
        unit[unit == 0] = 1
        y /= unit[:, None]
        sweep_rows(y, failed, censored, first / unit, max_iterations, points, np.empty((3, WIDTH)), results)

    outcome, found = results[:, 0], results[:, 0] == FOUND
    shape, scale, gap = points[:, SHAPE], unit * points[:, MEAN] / points[:, SHAPE], unit * points[:, GAP]
    estimates = Estimates.blank(rows, 3)
    estimates.params[:] = np.column_stack([shape, scale, first - gap])
    estimates.loglik[:] = points[:, LOGLIK] - failed.sum(axis=1) * np.log(unit)
    estimates.cov[found] = _covariance(points[found][:, _SYMMETRIC], shape[found], scale[found], gap[found])
    estimates.status[:] = np.where(outcome == UNSETTLED, Status.NOT_CONVERGED, Status.NO_MAXIMUM)
    estimates.status[found] = Status.CONVERGED
    estimates.iterations[:] = results[:, 1]
    for row in np.flatnonzero(~found).tolist():
        reached = f"the best log-likelihood reached is {estimates.loglik[row]:.4f}"
        estimates.messages[row] = f"{_REASONS[outcome[row]]}; {reached}"
    return estimates


def _covariance(hessian: Array, shape: Array, scale: Array, gap: Array) -> Array:
    """From the Hessian in the logarithms of the shape, the mean above the threshold, and the gap."""
    jacobian = np.column_stack([shape, scale, gap])[..., None] * [[1, 0, 0], [-1, 1, 0], [0, 0, -1]]
    return jacobian @ np.linalg.solve(-hessian, jacobian.mT)
