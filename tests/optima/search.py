"""The reference: SciPy's L-BFGS-B from the truth and from scattered starts."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import fmin_l_bfgs_b

from optima.regularity import polish

STARTS = 16
# How far a search follows a ridge from its start.
REACH = 25


class Point(NamedTuple):
    loss: float
    theta: list[float]


class Reference(NamedTuple):
    """A sample's regular optima, and the ends of searches on bounded ridges above them; the best first."""

    optima: list[Point]
    ridges: list[Point]


def starts(problem, random):
    """Each start has one coordinate far from the truth, and the best of some random values for the rest."""
    truth = problem.coordinates(problem.case.truth)
    size, tries = len(truth), 6 * len(truth) ** 2 - 5
    rows = truth + random.normal(size=(STARTS, tries, size)) * random.uniform(0.2, 2, (STARTS, tries, 1))
    for i in range(size):
        count = len(rows[i::size])
        shares = (np.arange(count) + random.random(count)) / count
        low, high = max(problem.lower[i], truth[i] - 5), min(problem.upper[i], truth[i] + 5)
        rows[i::size, :, i] = (low + (high - low) * shares)[:, None]
    rows = rows.clip(problem.lower, problem.upper)
    for group in rows:
        # Far out the loss can be infinite throughout.
        for _ in range(6):
            losses = problem.losses(group)
            if losses.min() < np.inf:
                break
            group = (group + truth) / 2
        yield group[losses.argmin()]


def descend(problem, start, trodden=None):
    """The path of a search, which ends early if it joins the `trodden` points; and whether it did."""
    size, path, joined, ceiling = len(start), [start], False, None
    offsets = 1e-6 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def loss_and_gradient(u):
        nonlocal ceiling
        rows = np.minimum(np.maximum(u + offsets, problem.lower), problem.upper)
        losses = problem.losses(rows)
        if ceiling is None:
            ceiling = min(losses[0], 1e300) + 10
        # The line search backs off well from a plateau, and gives up at an infinite or huge value.
        if not (losses[0] < ceiling and losses.max() < np.inf):
            return ceiling, np.zeros(size)
        widths = (rows[1 : size + 1] - rows[size + 1 :]).diagonal()
        return losses[0], (losses[1 : size + 1] - losses[size + 1 :]) / widths

    def record(u):
        nonlocal joined
        path.append(u)
        joined = trodden is not None and abs(trodden - u).max(axis=1).min() < 0.03
        if joined:
            raise StopIteration

    # With every bound finite the first step would be as long as the gradient.
    lower, upper = np.maximum(problem.lower, start - REACH), problem.upper
    bounds = list(zip(lower, upper, strict=True))
    fmin_l_bfgs_b(loss_and_gradient, start, bounds=bounds, callback=record, factr=1e3, pgtol=1e-6, maxfun=250)
    return np.array(path), joined


@np.errstate(all="ignore")
def search(problem, random):
    trodden, ends = None, []
    for start in [problem.coordinates(problem.case.truth), *starts(problem, random)]:
        path, joined = descend(problem, start, trodden)
        if not joined:
            ends.append(path[-1])
        trodden = path if trodden is None else np.vstack([trodden, path])
    optima, ridges = [], []
    for end in ends:
        optimum = polish(problem, end)
        u = end if optimum is None else optimum
        point = Point(float(problem.losses(u[None])[0]), problem.parameters(u).tolist())
        if optimum is not None:
            optima += [point] * all(abs(point.loss - other.loss) > 1e-7 for other in optima)
        elif not problem.has_needle(point.theta):
            ridges.append(point)
    best = min((point.loss for point in optima), default=np.inf)
    return Reference(sorted(optima), sorted(point for point in ridges if point.loss < best)[:3])
