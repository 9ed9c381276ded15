"""The methods `em` and `mle` of `gel`, and `mle` of `el` and `ge`.

They are ours, and not the paper's iteration, which is in `em_plain.py`. They solve the paper's likelihood
equations (13) to (15) by the Newton steps of `accelerated_em.py`, and need about four steps where plain EM
needs hundreds.
"""

import math
from collections.abc import Mapping
from typing import Any

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import FreeFlags, LogBounds, ScaledSample, interior, newton_maximiser
from lifedist.papers.em_driver import EMProblem, SampleUnits, rescale_bounds, store_fit
from lifedist.papers.gel.likelihood import load_sample, loglik, starting_point
from lifedist.papers.gel.printed_information import information_columns
from lifedist.papers.kernel_arrays import ResultArrays
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.types import Array

_maximise_loglik = newton_maximiser(loglik)


@kernel
def accelerated_em(
    x: Array,
    work: Array,
    start: Array,
    free: FreeFlags,
    bounds: LogBounds,
    max_iterations: int,
    out: ResultArrays,
) -> None:
    sample = ScaledSample(work, n=x.shape[1], dimension=1)
    for row in range(len(x)):
        mean = load_sample(x[row], work)
        units = SampleUnits(1.0, 1 / mean, -sample.n * math.log(mean))
        scaled_bounds = rescale_bounds(bounds, units)
        point = starting_point(sample, mean, start[row])
        fit = _maximise_loglik(sample, point, free, scaled_bounds, max_iterations)
        store_fit(out, row, fit, units, interior(fit.point, free, scaled_bounds))


def em_problem(family: type[Law], samples: Samples, fixed: Mapping[str, float]) -> EMProblem:
    alpha_is_free = "alpha" in family.names() and "alpha" not in fixed
    ridge = "p → 0 and alpha → ∞" if alpha_is_free else "p → 0"
    return EMProblem(family, ("alpha", "beta", "p"), samples.x, fixed, ridge)


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `mle`."""
    return em_problem(family, samples, fixed).solve_accelerated(accelerated_em, **options)


def solve_em(
    family: type[Law], samples: Samples, fixed: Mapping[str, float], information: str | None, **options: Any
) -> Estimates:
    """The method `em`, which gives up sooner as p → 0, and can keep each fit's observed information."""
    problem = em_problem(family, samples, fixed)
    found = problem.solve_accelerated(accelerated_em, early_cut_off=True, **options)
    if information:
        found.extras |= information_columns(samples.x, found.params, as_printed=information == "as_printed")
    return found
