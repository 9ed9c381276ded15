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
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import EMResult, FreeFlags, ScaledSample, Triple
from lifedist.papers.brg.em import accelerated_em, em_problem, load_sample, loglik, starting_point
from lifedist.papers.em_driver import store_fit
from lifedist.papers.kernel_arrays import ResultArrays
from lifedist_engine.compiler.jit import inline, kernel
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_PAPER_START = {"beta1": 0.5, "beta2": 0.5, "p": 0.5}
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 30  # This narrows p to 5e-7.


@inline
def _m_step(point: Triple, score: Triple, n: int, free: FreeFlags) -> Triple:
    """The M step in logarithms.

    The score holds the sums of the E step: Σmβ₁x² = n - score.a, and Σm = n + (n - score.p)(1-p)/p.
    """
    return Triple(
        point.a - math.log1p(-score.a / n) if free.a else point.a,
        point.b - math.log1p(-score.b / n) if free.b else point.b,
        -math.log1p((1 - score.p / n) * math.expm1(-point.p)) if free.p else point.p,
    )


@kernel
def _plain_em(
    x: Array,
    work: Array,
    start: Array,
    free: FreeFlags,
    tolerance: float,
    max_iterations: int,
    out: ResultArrays,
) -> None:
    sample = ScaledSample(work, n=x.shape[1], dimension=x.shape[2])
    for row in range(len(x)):
        units = load_sample(x[row], work)
        point = starting_point(units, start[row])
        previous = -math.inf
        iterations = 0
        while True:
            found = loglik(sample, point)
            change = abs(found.value - previous)
            if change < tolerance or math.isnan(change) or iterations == max_iterations:
                break
            point = _m_step(point, found.gradient, sample.n, free)
            previous = found.value
            iterations += 1
        status = Status.CONVERGED.value if change < tolerance else Status.NOT_CONVERGED.value
        store_fit(out, row, EMResult(point, found, status, iterations), units, free)


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `em_plain`."""
    options["start"] = options["start"] or _PAPER_START
    return em_problem(family, samples, fixed).solve_plain(_plain_em, accelerated_em, **options)


def solve_profile(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
    start: Mapping[str, float] | None,
    max_iterations: int,
) -> Estimates:
    """The method `em_profile`. It reports the iterations of the run at the chosen p."""
    if "p" in fixed:
        return solve(family, samples, fixed, tolerance=tolerance, start=start, max_iterations=max_iterations)
    problem = em_problem(family, samples, fixed)
    starts = problem.start(start or _PAPER_START)

    def fit_at(p: Array) -> Estimates:
        starts[:, 2] = p
        return problem.run(_plain_em, starts, tolerance, max_iterations, hold_p=True)

    stopped = fit_at(_golden_section(lambda p: fit_at(p).loglik, len(samples)))
    # With an infinite tolerance the kernel stops at once, and gives the covariance with p free.
    stopped.cov = problem.run(_plain_em, stopped.params, math.inf, 1).cov
    return problem.finish_plain(stopped, accelerated_em, tolerance)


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
