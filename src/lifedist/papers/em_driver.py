"""Runs the compiled EM methods of GEL and BRG on a batch, and turns their results into `Estimates`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import EMResult, FreeFlags, LogBounds, Triple, restrict
from lifedist.papers.kernel_arrays import ResultArrays, read_only
from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.simd import workspace
from lifedist_engine.optimisers.records import Bounds, Estimates, Status
from lifedist_engine.types import Array

# Called as kernel(x, work, start, free, *settings, out). NaN in `start` asks for a value from the data.
EMKernel = Callable[..., None]

WORKSPACE_ROWS = 5
# GEL's `em` without a search gives up if the likelihood still rises at this ln p.
_EARLY_CUT_OFF = -40.0
# The other methods go on until p is about to underflow.
_LOWEST_LOG_P = -690.0
# A search starts again from each of these values of ln p.
_SEARCHED_LOG_P = (0.0, -1.5, -3.0, -4.5, -6.5, -9.0, -13.0, -19.0, -28.0, _EARLY_CUT_OFF)


class SampleUnits(NamedTuple):
    """What undoes the rescaling of a sample: factors for a and b, and a term for the log-likelihood."""

    a: float
    b: float
    loglik: float


@inline
def rescale_bounds(bounds: LogBounds, units: SampleUnits) -> LogBounds:
    """The bounds for the parameters of the rescaled sample."""
    low, high, is_cut_off = bounds
    a, b = math.log(units.a), math.log(units.b)
    return LogBounds(Triple(low.a - a, low.b - b, low.p), Triple(high.a - a, high.b - b, high.p), is_cut_off)


@inline
def store_fit(out: ResultArrays, row: int, fit: EMResult, units: SampleUnits, free: FreeFlags) -> None:
    """Store a fit in the data's own unit, with the inverse observed information of the `free` parameters."""
    values = (math.exp(fit.point.a) * units.a, math.exp(fit.point.b) * units.b, math.exp(fit.point.p))
    out.loglik[row] = fit.objective.value + units.loglik
    out.status[row] = fit.status
    out.iterations[row] = fit.iterations

    _, hessian = restrict(fit.objective, free)
    aa, ab, ap, bb, bp, pp = hessian
    cofactors = (
        (bb * pp - bp * bp, ap * bp - ab * pp, ab * bp - ap * bb),
        (ap * bp - ab * pp, aa * pp - ap * ap, ab * ap - aa * bp),
        (ab * bp - ap * bb, ab * ap - aa * bp, aa * bb - ab * ab),
    )
    determinant = -(aa * cofactors[0][0] + ab * cofactors[0][1] + ap * cofactors[0][2])
    is_negative_definite = aa < 0 and cofactors[2][2] > 0 and determinant > 0
    is_maximum = fit.status < Status.NO_MAXIMUM.value and is_negative_definite
    inverse = 1 / determinant if is_maximum else math.nan
    for i in range(3):
        out.params[row, i] = values[i]
        for j in range(3):
            covariance = cofactors[i][j] * inverse * values[i] * values[j]
            out.cov[row, i, j] = covariance if free[i] and free[j] else math.nan


@dataclass(frozen=True)
class EMProblem:
    """A law and a batch of samples `x`, ready for an EM kernel.

    `slots` names the law's parameters that stand for a kernel's a, b and p. A slot that the law lacks is held
    at 1. `ridge` says where the parameters go when the likelihood has no maximum.
    """

    family: type[Law]
    slots: tuple[str, str, str]
    x: Array
    fixed: Mapping[str, float]
    ridge: str
    bounds: Bounds = field(default_factory=dict)
    lowest_log_p: float = _EARLY_CUT_OFF

    @cached_property
    def free(self) -> FreeFlags:
        return FreeFlags(*(name in self.family.names() and name not in self.fixed for name in self.slots))

    @cached_property
    def log_bounds(self) -> LogBounds:
        ends = np.array([self.bounds.get(name, (0.0, math.inf)) for name in self.slots])
        with np.errstate(divide="ignore"):
            (low_a, high_a), (low_b, high_b), (low_p, high_p) = np.log(ends).tolist()
        is_cut_off = low_p == -math.inf
        if is_cut_off and self.free.p:
            low_p = min(self.lowest_log_p, high_p + _EARLY_CUT_OFF)
        return LogBounds(Triple(low_a, low_b, low_p), Triple(high_a, high_b, min(high_p, 0.0)), is_cut_off)

    def start(self, given: Mapping[str, float] | None) -> Array:
        """A row of starting values for each sample, with NaN where the kernel is to choose."""
        values = dict.fromkeys(self.family.names(), math.nan)
        if "p" in self.bounds:
            values["p"] = sum(self.bounds["p"]) / 2
        values.update(given or {})
        values.update(self.fixed)
        return np.tile([values.get(name, 1.0) for name in self.slots], (len(self.x), 1))

    def run(self, kernel: EMKernel, start: Array, *settings: Any, hold_p: bool = False) -> Estimates:
        """One call of a kernel. The result has a column for each slot, and no messages."""
        free = FreeFlags(self.free.a, self.free.b, False) if hold_p else self.free
        found = Estimates.blank(len(self.x), 3)
        work = workspace(WORKSPACE_ROWS, self.x.shape[1])
        kernel(read_only(self.x), work, start, free, *settings, ResultArrays.of(found))
        return found

    def solve_accelerated(
        self,
        kernel: EMKernel,
        search: bool,
        start: Mapping[str, float] | None,
        max_iterations: int,
        bounds: Bounds,
        early_cut_off: bool = False,
    ) -> Estimates:
        """The maximum reached from the start or, with `search`, the highest from a grid of starts in p."""
        lowest_log_p = _EARLY_CUT_OFF if early_cut_off and not search else _LOWEST_LOG_P
        problem = replace(self, bounds=bounds, lowest_log_p=lowest_log_p)
        best = problem.run(kernel, problem.start(start), problem.log_bounds, max_iterations)
        if search and problem.free.p:
            problem._improve_by_search(best, kernel, max_iterations)
        return problem._finish(best)

    def solve_plain(
        self,
        plain: EMKernel,
        accelerated: EMKernel,
        tolerance: float,
        start: Mapping[str, float] | None,
        max_iterations: int,
    ) -> Estimates:
        """The point at which a paper's EM meets its stopping rule."""
        stopped = self.run(plain, self.start(start), tolerance, max_iterations)
        return self.finish_plain(stopped, accelerated, tolerance)

    def finish_plain(self, stopped: Estimates, accelerated: EMKernel, tolerance: float) -> Estimates:
        """Give plain EM the status of the maximum that it was nearing when its stopping rule was met."""
        limit = self.run(accelerated, stopped.params, self.log_bounds, 500)
        takes_status = stopped.used | (limit.status == Status.NO_MAXIMUM)
        stopped.status[takes_status] = limit.status[takes_status]
        stopped.cov[~stopped.used] = np.nan

        on_boundary = stopped.status == Status.BOUNDARY
        stopped.cov[on_boundary] = limit.cov[on_boundary]
        p = stopped.params[:, 2]
        for row in np.flatnonzero(on_boundary & (p < 1)).tolist():
            stopped.messages[row] = "the stopping rule was met on the way to the maximum at p = 1"

        # Steps also become small where EM has merely stalled, far below the maximum.
        stalled = stopped.used & (limit.loglik - stopped.loglik > max(1e5 * tolerance, 1e-6))
        stopped.status[stalled] = Status.NOT_CONVERGED
        stopped.cov[stalled] = np.nan
        for row in np.flatnonzero(stalled).tolist():
            stopped.messages[row] = "the stopping rule was met far below the maximum; use method 'em'"
        return self._finish(stopped)

    def _improve_by_search(self, best: Estimates, kernel: EMKernel, max_iterations: int) -> None:
        """Follow the profile likelihood in p, maximise from each of its points, and keep what is higher."""
        profile = self.start(None)
        for log_p in _SEARCHED_LOG_P:
            profile[:, 2] = math.exp(log_p)
            profile = self.run(kernel, profile, self.log_bounds, max_iterations, hold_p=True).params
            other = self.run(kernel, profile, self.log_bounds, max_iterations)
            # Negated, so that any fit is higher than NaN.
            is_higher = ~(other.loglik <= best.loglik + 1e-7)
            rows = np.flatnonzero(is_higher & (other.status <= Status.NO_MAXIMUM))
            best.put(rows, other.take(rows))

    def _finish(self, found: Estimates) -> Estimates:
        """Turn slots into the law's own parameters, and add a message to every fit that is no estimate."""
        # Fixed values and bounds have been rounded on their way through logarithms.
        for slot, name in enumerate(self.slots):
            if name in self.fixed:
                found.params[:, slot] = self.fixed[name]
            for end in self.bounds.get(name, ()):
                found.params[np.isclose(found.params[:, slot], end, rtol=1e-13, atol=0), slot] = end
        for row in np.flatnonzero(~found.used).tolist():
            found.messages.setdefault(row, self._why_no_estimate(found, row))
        kept = [self.slots.index(name) for name in self.family.names()]
        if len(kept) < 3:
            found.params = found.params[:, kept]
            found.cov = found.cov[:, kept][:, :, kept]
        return found

    def _why_no_estimate(self, found: Estimates, row: int) -> str:
        if found.status[row] == Status.FAILED:
            return "the likelihood cannot be computed in double precision near its maximum"
        if found.status[row] == Status.NOT_CONVERGED:
            return f"no maximum was reached in {found.iterations[row]} iterations"
        reason = f"the likelihood keeps rising as {self.ridge}"
        if math.isclose(found.params[row, 2], math.exp(self.lowest_log_p), rel_tol=1e-6):
            reason += f", as far as the search goes (ln p = {self.lowest_log_p:g})"
        return f"{reason}; the best log-likelihood reached is {found.loglik[row]:.6f}"
