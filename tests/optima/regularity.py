"""Tells a regular optimum from a point on a ridge, a pole or a spike.

A small gradient does not: it fades along an endless ridge too. But the curvature fades with it there, so
Newton's step stays long, and it vanishes only at an optimum.
"""

from functools import cache

import numpy as np

from optima.arithmetic import DOUBLE

# Less curvature than this cannot be told from rounding.
FLAT = 1e-6


@cache
def _stencil(size):
    eye, (i, j) = np.eye(size), np.triu_indices(size, 1)
    half = np.vstack([eye, eye[i] + eye[j]])
    return np.vstack([np.zeros(size), half, -half, 2 * half, -2 * half]), i, j


def derivatives(problem, u, directions, steps, ops=DOUBLE):
    """The gradient and Hessian along the rows of `directions`, by differences of the fourth order."""
    size = len(steps)
    offsets, i, j = _stencil(size)
    losses = problem.losses(ops.array(u) + ops.array(offsets * steps) @ directions, ops)
    up, down, far_up, far_down = (losses[1:] - losses[0]).reshape(4, -1)
    gradient = (8 * (up - down) - (far_up - far_down))[:size] / 12
    bends = (16 * (up + down) - (far_up + far_down)) / 12
    hessian = np.diag(bends[:size])
    hessian[i, j] = hessian[j, i] = (bends[size:] - bends[i] - bends[j]) / 2
    return gradient.astype(float) / steps, hessian.astype(float) / np.outer(steps, steps)


def free_axes(problem, u):
    return (u > problem.lower) & (u < problem.upper)


def edges_hold(problem, u, ops=DOUBLE):
    """Whether the loss rises on leaving each edge that u is on, and by little, as it does not at a pole."""
    inward = np.diag(np.where(u <= problem.lower, 1e-8, -1e-8))[~free_axes(problem, u)]
    if not len(inward):
        return True
    losses = problem.losses(ops.array(np.vstack([u, u + inward])), ops)
    return all(0 < rise < 1e-3 for rise in losses[1:] - losses[0])


def polish(problem, u):
    """The regular optimum that Newton's method reaches from u, or None."""
    u = np.where(
        u - problem.lower < 1e-9, problem.lower, np.where(problem.upper - u < 1e-9, problem.upper, u)
    )
    free = None
    for _ in range(12):
        fresh = not np.array_equal(free, free_axes(problem, u))
        if fresh:
            free = free_axes(problem, u)
            directions, steps = np.eye(len(u))[free], np.full(free.sum(), 1e-6)
        if not free.any():
            return u if edges_hold(problem, u) else None
        gradient, hessian = derivatives(problem, u, directions, steps)
        if not np.isfinite(hessian).all():
            return None
        # Differences along the Hessian's own axes resolve a flat direction beside a steep one.
        curvatures, turn = np.linalg.eigh(hessian)
        directions, steps = turn.T @ directions, 0.01 / np.sqrt(abs(curvatures) + 25)
        if fresh:
            continue
        if curvatures[0] < FLAT:
            return None
        step = -(gradient @ turn / curvatures) @ directions
        if abs(step).max() < 1e-4 and abs(gradient @ turn / np.sqrt(curvatures)).max() < 1e-5:
            return u if edges_hold(problem, u) else None
        trials = (u + np.outer(0.5 ** np.arange(6), step / max(1, abs(step).max()))).clip(
            problem.lower, problem.upper
        )
        u = trials[problem.losses(trials).argmin()]
    return None
