"""Further starts, scattered around the first."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.newton.box import Box
from lifedist_engine.optimisers.newton.coordinates import axis
from lifedist_engine.optimisers.objective import Objective
from lifedist_engine.types import Array, cached

# Scattered starts lie at most this far from the first, in the logarithm of a parameter.
_REACH = 2.5


def scattered(box: Box, objective: Objective, start: Array, numbers: NDArray) -> Array:
    """Points around each sample's start, with the shape (samples, numbers, coordinates).

    They are the points with these `numbers` of a low-discrepancy (Kronecker) sequence. In p coordinates, its
    k-th point is the fractional part of 1/2 + k·(g⁻¹, …, g⁻ᵖ), where g^(p + 1) = g + 1.
    """
    family = box.family
    x = objective.samples.x
    size = start.shape[1]
    ratio = np.roots([1, *[0] * (size - 1), -1, -1]).real.max()
    shifts = 2 * ((0.5 + np.outer(numbers + 1, ratio ** -np.arange(1.0, size + 1))) % 1) - 1
    values = box.values_at(start)
    points = np.empty((len(start), len(numbers), size))
    location = find_location(family) if family.dimension == 1 else None
    for j, (parameter, shift) in enumerate(zip(family.parameters, shifts.T, strict=True)):
        value = values[:, j, None]
        low, high = box.values[:, :, j, None]
        opened = axis(replace(parameter, closed=None))
        if j in box.ends.values():
            is_lower = box.ends.get(0) == j
            extreme = objective.extremes[0 if is_lower else 1][:, None]
            outside = extreme + (value - extreme) * np.exp(_REACH * shift)
            # Some criteria let the support leave out a few values.
            inside = np.quantile(x, np.abs(shift) / 3 if is_lower else 1 - np.abs(shift) / 3, axis=1).T
            moved = np.where(objective.covers | (shift > 0), outside, inside)
        elif j == location:
            moved = np.quantile(x, (shift + 1) / 2, axis=1).T
        elif opened.linear:
            moved = value + 2 * shift * np.maximum(np.abs(value), 0.5)
        else:
            moved = opened.value(opened.coordinate(value) + _REACH * shift)
        points[:, :, j] = axis(parameter).coordinate(np.clip(moved, low, high))
    return points


def typical_values(family: type[LawLike]) -> Array:
    """Parameters near 1. At exactly 1, many formulas are 0/0 and many parameters have the same effect."""
    return np.array([p.typical_near(1.1 + 0.07 * i) for i, p in enumerate(family.parameters)])


@cached
@np.errstate(all="ignore")
def find_location(family: type[LawLike]) -> int | None:
    """The place of the parameter that only shifts the law, if there is one."""
    typical = typical_values(family)
    law = family.unchecked(*typical)
    low, high = law.support()
    x = np.array([0.4, 1.3]) + (low if np.isfinite(low) else min(high - 2, 0))
    for j, shift in enumerate(np.eye(len(typical)) / 8):
        moved = family.unchecked(*typical + shift)
        if np.allclose(moved.logcdf(x + 1 / 8), law.logcdf(x), rtol=1e-9) and np.ptp(law.logcdf(x)) > 0:
            return j
    return None
