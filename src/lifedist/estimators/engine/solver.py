"""From a criterion for a batch of samples to estimates with their statuses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.distributions.recorded import RecordedLaw
from lifedist.estimators.criteria import Objective
from lifedist.estimators.engine.box import Box, Side
from lifedist.estimators.engine.coordinates import by_column
from lifedist.estimators.engine.explanations import explain
from lifedist.estimators.engine.optimiser import End
from lifedist.estimators.engine.search import Search
from lifedist.estimators.engine.starts import starting_values
from lifedist.estimators.engine.surface import Climbs, Surface
from lifedist.estimators.records import Bounds, Estimates, Status
from lifedist.estimators.thinning import SMALL, thinned
from lifedist.numerics.arrays import Array

_POLISHING_ITERATIONS = 30
_FAR_ASTRAY = 25.0


@np.errstate(all="ignore")
def solve(
    family: type[Law],
    objective: Objective,
    fixed: Mapping[str, float | Array],
    thorough: bool,
    start: Mapping[str, float | Array],
    max_iterations: int,
    bounds: Bounds,
) -> tuple[Estimates, NDArray[np.intp]]:
    """The estimates, and the rows in which derivatives were of no help."""
    samples, box = objective.samples, Box(family, objective, fixed, bounds)
    if start:
        values = np.column_stack([np.broadcast_to(start[name], len(samples)) for name in family.names()])
    else:
        values = starting_values(family, samples)
    search = Search(
        Surface(family, objective), box, box.point_inside(values, objective), thorough, max_iterations
    )
    if start and not thorough:
        best = peak = search.climb(search.rows, search.start, box.coordinates)
    elif (
        samples.x.shape[1] > 2 * SMALL
        and (thorough or family.submodels)
        and len(fixed) < len(box.family.names())
    ):
        best, peak = _explore_thinned(search, objective)
    else:
        best, peak = search.explore({})

    sides, rows = box.sides(best.point), search.rows
    status = np.where((sides == Side.EDGE).any(axis=1), Status.BOUNDARY, Status.CONVERGED).astype(np.int8)
    status[best.end != End.PEAK] = Status.NO_MAXIMUM
    poles = _confirmed(box, search.poles(best, rows), best.point, samples.x)
    status[(best.end >= End.TIRED) & (poles < 0)] = Status.NOT_CONVERGED
    status[best.end == End.UNDEFINED] = Status.FAILED

    slope = np.where(sides == Side.INSIDE, by_column(family.parameters, "slope", best.point), np.nan)
    slope[status > Status.BOUNDARY] = np.nan
    cov = best.cov * slope[:, :, None] * slope[:, None, :]
    found = Estimates(box.values_at(best.point), cov, best.height, status, search.iterations)
    explain(found, family, objective.name, box, best, peak, sides, poles)
    failed = status == Status.FAILED
    found.params[failed], found.loglik[failed] = np.nan, np.nan
    hopeless = _outside_fixed_support(found, family, objective, box) | (sides == Side.HELD).all(axis=1)
    # Far from the start, steps that stay short have met the end of the derivatives' digits.
    astray = (best.end == End.TIRED) & (np.abs(best.point - search.start).max(axis=1) > _FAR_ASTRAY)
    return found, np.flatnonzero(
        ((best.end >= End.STUCK) | astray) & (status > Status.NO_MAXIMUM) & ~hopeless
    )


def _explore_thinned(search: Search, objective: Objective) -> tuple[Climbs, Climbs]:
    """Look around with a few values that stand for each sample, and use all for the last steps."""
    box = search.box
    best = search.surface.climb(search.rows, search.start, box.coordinates, 0)
    peak = best.take(search.rows)
    for row in search.rows[:, None]:
        one = objective.take(slice(row[0], row[0] + 1))
        surface = Surface(box.family, replace(one, terms=[thinned(term) for term in one.terms]))
        thin = Search(surface, box.take(row), search.start[row], search.thorough, search.max_iterations)
        own_best, own_peak = thin.explore({})
        steps = _POLISHING_ITERATIONS if own_best.end[0] == End.PEAK else 0
        exact = search.surface.climb(row, own_best.point, box.coordinates[:, row], steps)
        best.put(row, exact if steps else replace(own_best, height=exact.height))
        peak.put(row, own_peak)
        search.iterations[row] = thin.iterations + exact.iterations
    return best, peak


def _confirmed(box: Box, poles: NDArray, point: Array, x: Array) -> NDArray:
    """The poles at which the density grows without bound, or is about to: a climb stalls at a shape of 1.

    Elsewhere a formula is merely 0·∞ at the end of its support.
    """
    values = box.values_at(point)
    for row in np.flatnonzero(poles >= 0).tolist():
        end, free = poles[row], box.kinds[0, row] != Side.HELD
        gaps = (-1 if end else 1) * x[row].std() * np.array([1e-8, 1e-6])
        nudges = 0.01 * np.diag(values[row])[free]
        laws = (box.family.unchecked(*values[row] + nudge) for nudge in (0, *-nudges, *nudges))
        if not any(np.diff(law.logpdf(law.support()[end] + gaps))[0] < -1e-4 for law in laws):
            poles[row] = -1
    return poles


def _outside_fixed_support(found: Estimates, family: type[Law], objective: Objective, box: Box) -> NDArray:
    """Say so where no values of the parameters let the support hold the data; no criterion fits those."""
    outside = np.zeros(len(found.status), bool)
    for end, formula in enumerate(RecordedLaw(family).support()):
        if (j := box.ends.get(end)) is not None:
            farthest = box.values[end, :, j]
        elif formula.op == "constant" and formula.detail not in (np.inf, 0 if family.positive else -np.inf):
            farthest = np.full(len(outside), formula.detail)
        else:
            continue
        extreme = objective.extremes[end]
        for row in np.flatnonzero(farthest < extreme if end else farthest > extreme).tolist():
            what = "the end of the support"
            if j is not None:
                held = box.kinds[end, row, j] == Side.HELD
                what = f"{'the fixed' if held else 'the bound of'} {family.names()[j]}"
            where = "below the largest" if end else "above the smallest"
            found.messages[row] = f"{what}, {farthest[row]:g}, is {where} value, {extreme[row]:g}"
            found.status[row], found.params[row], found.loglik[row] = Status.FAILED, np.nan, np.nan
            outside[row] = True
    return outside
