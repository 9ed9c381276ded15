"""The paper's EM for `brg`: from 0.5, until the log-likelihood changes by less than the tolerance."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import Free
from lifedist.papers.brg.em import accelerated, evaluate, prepare, problem
from lifedist.papers.em_driver import record
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.optimisers.records import Estimates, Samples, Status
from lifedist_engine.types import Array

_PAPER_START = {"beta1": 0.5, "beta2": 0.5, "p": 0.5}
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOLDEN_STEPS = 30  # narrows p to 5e-7


@kernel
def _plain(
    x: Array, work: Array, start: Array, free: Free, tolerance: float, max_iterations: int, out: Any
) -> None:
    n = x.shape[1]
    for row in range(len(x)):
        point, units, offset = prepare(x, row, work, start)
        previous, iterations = -math.inf, 0
        while True:
            found = evaluate((work, x.shape[2], n), point)
            value, score, _ = found
            if not abs(value - previous) >= tolerance or iterations == max_iterations:
                break
            # The score holds the E step's sums: Σ mβx² = n - score, and Σ m = n + (n - score)(1-p)/p.
            point = (
                point[0] - math.log1p(-score[0] / n) if free[0] else point[0],
                point[1] - math.log1p(-score[1] / n) if free[1] else point[1],
                -math.log1p((1 - score[2] / n) * math.expm1(-point[2])) if free[2] else point[2],
            )
            previous, iterations = value, iterations + 1
        status = Status.CONVERGED.value if abs(value - previous) < tolerance else Status.NOT_CONVERGED.value
        record(out, row, units, offset, free, (point, found, status, iterations))


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """Update p in the same step as the rates."""
    options["start"] = options["start"] or _PAPER_START
    return problem(family, samples, fixed).iterate(_plain, accelerated, **options)


def solve_profile(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    tolerance: float,
    start: Mapping[str, float] | None,
    max_iterations: int,
) -> Estimates:
    """Hold p fixed in EM, and choose it by golden section. The iterations are those at the chosen p."""
    if "p" in fixed:
        return solve(family, samples, fixed, tolerance=tolerance, start=start, max_iterations=max_iterations)
    task = problem(family, samples, fixed)
    begin = task.start(start or _PAPER_START)

    def at(p: Array) -> Estimates:
        begin[:, 2] = p
        return task.run(_plain, begin, tolerance, max_iterations, free=(*task.free[:2], False))

    # `far` is the end of the bracket on the longer side of `best`, and `near` the other end.
    far, near, best = (np.full(len(samples), value) for value in (0.0, 1.0, _GOLDEN))
    height = at(best).loglik
    for _ in range(_GOLDEN_STEPS):
        trial = best + (1 - _GOLDEN) * (far - best)
        trial_height = at(trial).loglik
        higher = trial_height > height
        far, near = np.where(higher, far, near), np.where(higher, best, trial)
        best, height = np.where(higher, trial, best), np.where(higher, trial_height, height)
    stopped = at(np.where(at(np.ones_like(best)).loglik >= height, 1.0, best))
    # No step is taken here: this gives the covariance with p free.
    stopped.cov = task.run(_plain, stopped.params, math.inf, 1).cov
    return task.judge(accelerated, stopped, tolerance)
