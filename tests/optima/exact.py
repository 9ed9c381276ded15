"""mpmath's word on a value or an optimum, since a search in floats exploits their rounding."""

import numpy as np
from mpmath import mp

from optima.arithmetic import EXACT
from optima.regularity import FLAT, derivatives, edges_hold, free_axes


def digits(theta):
    """Enough to add the largest and the smallest parameter to 1."""
    return 25 + int(max(abs(np.log10(abs(value))) if 0 < abs(value) < np.inf else 0 for value in theta))


def loss(problem, theta, criterion=None):
    """The loss, with the digits doubled until they no longer matter."""
    last = np.nan
    for factor in (1, 2, 4, 8):
        with mp.workdps(factor * digits(theta)):
            value = float(problem.loss(EXACT.array(np.array(theta)[:, None, None]), EXACT, criterion)[0])
        if abs(value - last) <= 1e-10 * max(1, abs(value)) < np.inf:
            break
        last = value
    return value


def is_unbounded(problem, theta):
    """A pole or a spike, or a ridge that has not begun to level off."""
    u, steps = problem.coordinates(theta), np.eye(len(theta))
    rows = np.vstack([u, u + steps, u - steps]).clip(problem.lower, problem.upper)
    # Floats point out the steps that are worth mpmath's time.
    losses = problem.losses(rows)
    rows = rows[[0, *np.flatnonzero(losses < losses[0] - 0.5)]]
    with mp.workdps(25 + digits(theta)):
        if len(rows) > 1 and (losses := problem.losses(EXACT.array(rows), EXACT)).min() < losses[0] - 0.5:
            return True
        return problem.has_needle(np.array(theta), EXACT)


def is_regular(problem, theta):
    u = problem.coordinates(theta)
    for edge in (problem.lower, problem.upper):
        u = np.where(abs(u - edge) < 1e-12, edge, u)
    free = free_axes(problem, u)
    with mp.workdps(25 + digits(theta)):
        if not edges_hold(problem, u, EXACT):
            return False
        if not free.any():
            return True
        gradient, hessian = derivatives(
            problem, u, np.eye(len(u))[free], np.full(free.sum(), 2.0**-30), EXACT
        )
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] < FLAT / 2:
        return False
    step = np.linalg.solve(hessian, gradient)
    return bool(abs(step).max() < 1e-2 and step @ gradient < 1e-6)
