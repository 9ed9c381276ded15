"""Maximum likelihood for the three-parameter gamma, in its usual form and in Hirose's.

With Rⱼ units withdrawn at xⱼ, section 3 of the paper has ℓ = Σ [ln f(xⱼ) + Rⱼ ln S(xⱼ)]. That is unbounded as
the threshold nears the smallest value, so the estimate is the highest interior local maximum, and there may
be none.

The paper solves the likelihood equations in Hirose's form for complete samples (section 2), and by Newton's
method for censored ones. Following the profile likelihood in the threshold is our method: it also tells when
there is no maximum.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.univariate import Univariate
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist.papers.gamma3.profile_likelihood import GammaOutcome, search_rows
from lifedist_engine.optimisers.records import Cause, Estimates, Samples, Status
from lifedist_engine.types import Array

_REASONS = {
    GammaOutcome.TOWARDS_SMALLEST_VALUE: "the likelihood keeps rising as the threshold nears the smallest "
    "value, where the shape falls to 1 or below",
    GammaOutcome.TOWARDS_NORMAL: "the likelihood keeps rising as shape → ∞ and threshold → -∞: the sample is "
    "not skewed to the right (λ̂ ≤ 0), which hirose_gamma allows",
    GammaOutcome.TOWARDS_POINT_MASS: "the likelihood keeps rising as shape → ∞ and scale → 0",
    GammaOutcome.NOT_CONVERGED: "the search along the threshold did not finish",
}
# These indices turn an upper triangle into its symmetric matrix.
_SYMMETRIC = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])


def solve(
    family: type[Univariate], samples: Samples, fixed: Mapping[str, float], **options: Any
) -> Estimates:
    """`mle` of `gamma3`. With nothing fixed it tries all thresholds, and ignores `search` and `start`."""
    if fixed:
        return general.solve(family, samples, fixed, **options)
    return _within_bounds(family, samples, _interior_maxima(samples, options["max_iterations"]), options)


def solve_hirose(
    family: type[Univariate], samples: Samples, fixed: Mapping[str, float], **options: Any
) -> Estimates:
    """`mle` of `hirose_gamma`: the general solver, which can pass through λ = 0, from the gamma's maximum."""
    if fixed or options["start"]:
        return general.solve(family, samples, fixed, **options)
    # A law with λ < 0 is the gamma law of -x. A censored sample cannot be mirrored.
    fits_by_sign = {1: _interior_maxima(samples, options["max_iterations"])}
    if samples.censored is None:
        fits_by_sign[-1] = _interior_maxima(Samples(-samples.x), options["max_iterations"])
    start = np.array([list(family.start(x).values()) for x in samples.x])
    highest = np.full(len(samples), -np.inf)
    for sign, fits in fits_by_sign.items():
        shape, scale, threshold = fits.params.T
        mu = sign * (threshold + shape * scale)
        sigma = scale * np.sqrt(shape)
        lam = sign / np.sqrt(shape)
        is_higher = (fits.status == Status.CONVERGED) & (fits.loglik > highest)
        start[is_higher] = np.column_stack([mu, sigma, lam])[is_higher]
        highest[is_higher] = fits.loglik[is_higher]
    unbounded: dict[str, Any] = options | {
        "start": dict(zip(family.names(), start.T, strict=True)),
        "bounds": {},
    }
    free = general.maximise(family, likelihood(samples), fixed, **unbounded)
    return _within_bounds(family, samples, free, options)


def _within_bounds(
    family: type[Univariate], samples: Samples, free: Estimates, options: Mapping[str, Any]
) -> Estimates:
    """The general solver's fits, but for the `free` estimates that keep the bounds and are no worse."""
    if not options["bounds"]:
        return free
    bounded = general.solve(family, samples, {}, **options)
    is_kept = free.used & ~(bounded.used & (bounded.loglik > free.loglik + 1e-6))
    for name, (low, high) in options["bounds"].items():
        values = free.params[:, family.names().index(name)]
        is_kept &= (low <= values) & (values <= high)
    rows = np.flatnonzero(is_kept)
    bounded.put(rows, free.take(rows))
    return bounded


def _interior_maxima(samples: Samples, max_iterations: int) -> Estimates:
    x = samples.x
    failed = np.ones(x.shape) if samples.failed is None else np.array(samples.failed, float, order="C")
    censored = np.zeros(x.shape) if samples.censored is None else np.array(samples.censored, float, order="C")
    first_failure = np.where(failed > 0, x, np.inf).min(axis=1)
    y = np.ascontiguousarray(x - first_failure[:, None])
    with np.errstate(all="ignore"):
        unit = np.maximum(y, 0).mean(axis=1)
        unit[unit == 0] = 1
        y /= unit[:, None]
        points, hessians, outcome, steps = search_rows(
            y, failed, censored, first_failure / unit, max_iterations
        )

    shape, scaled_mean, scaled_gap, scaled_loglik = points.T
    scale = unit * scaled_mean / shape
    gap = unit * scaled_gap
    found = outcome == GammaOutcome.FOUND
    estimates = Estimates.blank(len(samples), 3)
    estimates.params[:] = np.column_stack([shape, scale, first_failure - gap])
    estimates.loglik[:] = scaled_loglik - failed.sum(axis=1) * np.log(unit)
    estimates.cov[found] = _covariance(hessians[found][:, _SYMMETRIC], shape[found], scale[found], gap[found])
    estimates.status[:] = Status.NO_MAXIMUM
    estimates.status[outcome == GammaOutcome.NOT_CONVERGED] = Status.NOT_CONVERGED
    estimates.status[found] = Status.CONVERGED
    estimates.cause[outcome == GammaOutcome.TOWARDS_SMALLEST_VALUE] = Cause.POLE
    estimates.iterations[:] = steps
    for row in np.flatnonzero(~found).tolist():
        reached = f"the best log-likelihood reached is {estimates.loglik[row]:.4f}"
        estimates.messages[row] = f"{_REASONS[outcome[row]]}; {reached}"
    return estimates


def _covariance(hessian: Array, shape: Array, scale: Array, gap: Array) -> Array:
    """The covariance of the parameters, from the Hessian in ln shape, ln(shape·scale) and ln gap."""
    jacobian = np.column_stack([shape, scale, gap])[..., None] * [[1, 0, 0], [-1, 1, 0], [0, 0, -1]]
    return jacobian @ np.linalg.solve(-hessian, jacobian.mT)
