"""What the compiled EM methods share: their results, the search for other maxima, and plain EM's status."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.papers.accelerated_em import Box, Evaluation, Free, Point, restricted
from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.simd import workspace
from lifedist_engine.optimisers.records import Bounds, Estimates, Status
from lifedist_engine.types import Array

# Without a search, `em` gives up on a likelihood that still rises here; otherwise only where doubles end.
EM_CUT_OFF, _LOWEST_LOG_P = -40.0, -690.0
_SEARCHED_LOG_P = (0.0, -1.5, -3.0, -4.5, -6.5, -9.0, -13.0, -19.0, -28.0, EM_CUT_OFF)
_NO_MAXIMUM = Status.NO_MAXIMUM.value


@inline
def record(
    out: Any, row: int, units: Point, offset: float, varies: Free, end: tuple[Point, Evaluation, int, int]
) -> None:
    """Store a fit to rescaled data: `units` and `offset` restore the parameters and the log-likelihood."""
    params, cov, loglik, statuses, counts = out
    point, (value, gradient, hessian), status, iterations = end
    values = (math.exp(point[0]) * units[0], math.exp(point[1]) * units[1], math.exp(point[2]))
    loglik[row], statuses[row], counts[row] = value + offset, status, iterations
    aa, ab, ap, bb, bp, pp = restricted(gradient, hessian, varies)[1]
    cofactors = (
        (bb * pp - bp * bp, ap * bp - ab * pp, ab * bp - ap * bb),
        (ap * bp - ab * pp, aa * pp - ap * ap, ab * ap - aa * bp),
        (ab * bp - ap * bb, ab * ap - aa * bp, aa * bb - ab * ab),
    )
    determinant = -(aa * cofactors[0][0] + ab * cofactors[0][1] + ap * cofactors[0][2])
    is_peak = status < _NO_MAXIMUM and aa < 0 and cofactors[2][2] > 0 and determinant > 0
    inverse = 1 / determinant if is_peak else math.nan
    for i in range(3):
        params[row, i] = values[i]
        for j in range(3):
            cov[row, i, j] = (
                cofactors[i][j] * inverse * values[i] * values[j] if varies[i] and varies[j] else math.nan
            )


@dataclass(frozen=True)
class Problem:
    """A batch of samples and a law, in a kernel's three parameter slots.

    A law with two parameters leaves one slot held at 1. Kernels are called as
    kernel(x, work, start, free, *settings, out), where NaN in `start` asks for a value from the data.
    """

    family: type[Law]
    slots: tuple[str, str, str]
    x: Array
    fixed: Mapping[str, float]
    ridge: str
    bounds: Bounds = field(default_factory=dict)
    lowest_log_p: float = EM_CUT_OFF

    @property
    def free(self) -> Free:
        a, b, p = (name in self.family.names() and name not in self.fixed for name in self.slots)
        return a, b, p

    @property
    def box(self) -> Box:
        ends = np.array([self.bounds.get(name, (0.0, math.inf)) for name in self.slots])
        with np.errstate(divide="ignore"):
            (low_a, high_a), (low_b, high_b), (low_p, high_p) = np.log(ends).tolist()
        cut_off = low_p == -math.inf
        if cut_off and self.free[2]:
            low_p = min(self.lowest_log_p, high_p + EM_CUT_OFF)
        return (low_a, low_b, low_p), (high_a, high_b, min(high_p, 0.0)), cut_off

    def start(self, given: Mapping[str, float] | None) -> Array:
        values = dict.fromkeys(self.family.names(), math.nan)
        if "p" in self.bounds:
            values["p"] = sum(self.bounds["p"]) / 2
        values |= {**(given or {}), **self.fixed}
        return np.tile([values.get(name, 1.0) for name in self.slots], (len(self.x), 1))

    def run(
        self, kernel: Callable[..., None], start: Array, *settings: Any, free: Free | None = None
    ) -> Estimates:
        found = Estimates.blank(len(self.x), 3)
        x = self.x.view()
        x.flags.writeable = False  # one array type, so one compilation
        out = (found.params, found.cov, found.loglik, found.status, found.iterations)
        kernel(x, workspace(5, x.shape[1]), start, free or self.free, *settings, out)
        return found

    def maximise(
        self,
        kernel: Callable[..., None],
        search: bool,
        start: Mapping[str, float] | None,
        max_iterations: int,
        bounds: Bounds,
        cut_off: bool,
    ) -> Estimates:
        lowest = EM_CUT_OFF if cut_off and not search else _LOWEST_LOG_P
        problem = replace(self, bounds=bounds, lowest_log_p=lowest)
        return problem._finish(problem._highest(kernel, search, start, max_iterations))

    def _highest(
        self,
        kernel: Callable[..., None],
        search: bool,
        start: Mapping[str, float] | None,
        max_iterations: int,
    ) -> Estimates:
        settings = (self.box, max_iterations)
        best = self.run(kernel, self.start(start), *settings)
        if search and self.free[2]:
            along = self.start(None)
            for log_p in _SEARCHED_LOG_P:
                along[:, 2] = math.exp(log_p)
                along = self.run(kernel, along, *settings, free=(*self.free[:2], False)).params
                other = self.run(kernel, along, *settings)
                higher = ~(other.loglik <= best.loglik + 1e-7) & (other.status <= Status.NO_MAXIMUM)
                rows = np.flatnonzero(higher)
                best.put(rows, other.take(rows))
        return best

    def iterate(
        self,
        plain: Callable[..., None],
        accelerated: Callable[..., None],
        tolerance: float,
        start: Mapping[str, float] | None,
        max_iterations: int,
    ) -> Estimates:
        return self.judge(
            accelerated, self.run(plain, self.start(start), tolerance, max_iterations), tolerance
        )

    def judge(self, kernel: Callable[..., None], stopped: Estimates, tolerance: float) -> Estimates:
        """Give plain EM the status of the maximum that it was nearing when its stopping rule was met."""
        goal = self.run(kernel, stopped.params, self.box, 500)
        met = stopped.used | (goal.status == Status.NO_MAXIMUM)
        stopped.status[met] = goal.status[met]
        stopped.cov[~stopped.used] = np.nan
        on_edge = stopped.status == Status.BOUNDARY
        stopped.cov[on_edge] = goal.cov[on_edge]
        for row in np.flatnonzero(on_edge & (stopped.params[:, 2] < 1)).tolist():
            stopped.messages[row] = "the stopping rule was met on the way to the maximum at p = 1"
        # Steps also become small where EM has merely stalled, far below the maximum.
        stalled = stopped.used & (goal.loglik - stopped.loglik > max(1e5 * tolerance, 1e-6))
        stopped.status[stalled], stopped.cov[stalled] = Status.NOT_CONVERGED, np.nan
        for row in np.flatnonzero(stalled).tolist():
            stopped.messages[row] = "the stopping rule was met far below the maximum; use method 'em'"
        return self._finish(stopped)

    def _finish(self, found: Estimates) -> Estimates:
        """From slots to the law's own parameters, with a message for every fit that is no estimate."""
        for slot, name in enumerate(self.slots):
            if name in self.fixed:
                found.params[:, slot] = self.fixed[name]
            for end in self.bounds.get(name, ()):
                found.params[np.isclose(found.params[:, slot], end, rtol=1e-13, atol=0), slot] = end
        for row in np.flatnonzero(~found.used).tolist():
            at_cut_off = math.isclose(found.params[row, 2], math.exp(self.lowest_log_p), rel_tol=1e-6)
            where = f", as far as the search goes (ln p = {self.lowest_log_p:g})" if at_cut_off else ""
            reasons = {
                Status.NO_MAXIMUM: f"the likelihood keeps rising as {self.ridge}{where}; "
                f"the best log-likelihood reached is {found.loglik[row]:.6f}",
                Status.NOT_CONVERGED: f"no maximum was reached in {found.iterations[row]} iterations",
                Status.FAILED: "the likelihood cannot be computed in double precision near its maximum",
            }
            found.messages.setdefault(row, reasons[found.status[row]])
        kept = [self.slots.index(name) for name in self.family.names()]
        if len(kept) < 3:
            found.params, found.cov = found.params[:, kept], found.cov[:, kept][:, :, kept]
        return found
