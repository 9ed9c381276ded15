"""The paper's EM algorithm for `brg` (section 3).

The missing datum is the number N of pairs. With g = (1-p) exp(-β₁x² - β₂y²), an iteration is:

E step
    m = E(N | x, y) = (g² + 4g + 1)/(1 - g²), the mean of equation (14).
M step
    β₁ = n/Σmx² and β₂ = n/Σmy², which maximise equation (16).

The paper holds p fixed in these steps, and then maximises the profile likelihood in p. That is `em_profile`;
the golden-section search is our choice. The variant `em_plain` is ours: its M step also sets p = n/Σm.

As in section 3.1, both start with all parameters at 0.5, and stop when the log-likelihood changes by less
than the tolerance.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.brg import em
from lifedist.papers.plain_em import Stop, exp_and_complement, finish, iterate
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.optimisers.newton.derivatives import loglik_derivatives
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_PAPER_START = {"beta1": 0.5, "beta2": 0.5, "p": 0.5}
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 30  # This narrows p to 5e-7.


@kernel
def _em(
    xy: Array, start: Array, free: tuple[bool, bool, bool], tolerance: float, max_iterations: int
) -> Stop:
    beta1, beta2, p = start[0], start[1], start[2]
    n = len(xy)
    previous = -math.inf
    iterations = 0
    while True:
        # The terms of the log-likelihood that hold no parameter are left out.
        loglik = n * (math.log(beta1) + math.log(beta2) + math.log(p))
        sum_m = sum_mx2 = sum_my2 = 0.0
        for i in range(n):
            x2, y2 = xy[i, 0] ** 2, xy[i, 1] ** 2
            t = beta1 * x2 + beta2 * y2
            e, one_minus_e = exp_and_complement(-t)
            g, one_minus_g = (1 - p) * e, one_minus_e + p * e
            loglik += math.log((1 + g) / one_minus_g**3) - t
            m = (g * g + 4 * g + 1) / ((1 + g) * one_minus_g)
            sum_m += m
            sum_mx2 += m * x2
            sum_my2 += m * y2
        if abs(loglik - previous) < tolerance:
            return beta1, beta2, p, iterations, Status.CONVERGED.value
        if not math.isfinite(loglik) or iterations == max_iterations:
            return beta1, beta2, p, iterations, Status.NOT_CONVERGED.value
        beta1 = n / sum_mx2 if free[0] else beta1
        beta2 = n / sum_my2 if free[1] else beta2
        p = min(n / sum_m, 1.0) if free[2] else p
        previous = loglik
        iterations += 1


def solve(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
    start: Mapping[str, float] | None,
    max_iterations: int,
) -> Estimates:
    """The method `em_plain`."""
    stopped = iterate(_em, family, samples, fixed, start or _PAPER_START, tolerance, max_iterations)
    return finish(stopped, em.solve, family, samples, fixed, tolerance)


def solve_profile(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
    start: Mapping[str, float] | None,
    max_iterations: int,
) -> Estimates:
    """The method `em_profile`. It reports the iterations of the run at the chosen p."""

    def fit_at(p: float | Array) -> Estimates:
        return iterate(
            _em, family, samples, {**fixed, "p": p}, start or _PAPER_START, tolerance, max_iterations
        )

    def profile(p: Array) -> Array:
        return loglik_derivatives(family, samples.x, fit_at(p).params)[0]

    stopped = fit_at(fixed["p"] if "p" in fixed else _golden_section(profile, len(samples)))
    return finish(stopped, em.solve, family, samples, fixed, tolerance)


def _golden_section(profile: Callable[[Array], Array], rows: int) -> Array:
    """For each row, the p in (0, 1] that maximises `profile`."""
    # `far` is the end of the bracket on the longer side of `best`, and `near` is the other end.
    far, near = np.zeros(rows), np.ones(rows)
    best = np.full(rows, _GOLDEN)
    best_value = profile(best)
    for _ in range(_GOLDEN_STEPS):
        trial = best + (1 - _GOLDEN) * (far - best)
        trial_value = profile(trial)
        is_higher = trial_value > best_value
        far = np.where(is_higher, far, near)
        near = np.where(is_higher, best, trial)
        best = np.where(is_higher, trial, best)
        best_value = np.where(is_higher, trial_value, best_value)
    return np.where(profile(np.ones(rows)) >= best_value, 1.0, best)
