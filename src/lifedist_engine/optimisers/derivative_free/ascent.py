"""Newton's method on a log-likelihood without derivatives, which tells a peak from an endless ridge.

Differences are taken along the axes of the last Hessian, each at a step that suits its curvature, so a
direction that is nearly flat is measured as accurately as a steep one. Near a peak Newton's step shrinks to
nothing. On a ridge that rises to an asymptote it stays long while its gain vanishes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache

import numpy as np

from lifedist_engine.types import Array

# Takes points, a row each, and gives their heights.
Surface = Callable[[Array], Array]

# The difference step, in standard errors, and at most this much in the coordinates.
_STEP = 0.02
_FINEST_STEP = 1e-15
# Below this curvature, a standard error of 300 e-folds, a peak is not told from a plateau.
_LEAST_CURVATURE = 1e-5
_FLAT = 1e-2
_PATIENCE = 100
_RADII = np.array([1, 1, 0.5, 0.2, 0.05, 0.01])[:, None]
_STRETCH = np.array([2, 1, 1, 1, 1, 1])[:, None]


class End(Enum):
    PEAK = auto()
    CORNER = auto()
    RIDGE = auto()
    STUCK = auto()
    TIRED = auto()


@dataclass(frozen=True)
class Shape:
    """The surface near a point: minus the Hessian's eigenvalues, ascending, and its axes as columns."""

    curvature: Array
    axes: Array
    slope: Array
    # Whether the differences behaved as those of a quadratic, and not as noise.
    smooth: bool = False

    def steps(self) -> Array:
        return _STEP / np.sqrt(np.maximum(np.abs(self.curvature), 1))

    def covariance(self) -> Array:
        return (self.axes / self.curvature) @ self.axes.T

    def flat_part(self, direction: Array) -> Array:
        flat = self.axes[:, np.abs(self.curvature) <= max(np.abs(self.curvature).min(), _FLAT)]
        return flat @ (direction @ flat)


@dataclass(frozen=True)
class Climb:
    point: Array
    height: float
    shape: Shape
    end: End
    iterations: int
    # The last long stretch of the path, if there was one.
    stretch: Array | None = None


def climb(
    surface: Surface,
    point: Array,
    limits: Array,
    max_iterations: int,
    shape: Shape | None = None,
    tolerance: float = 1e-8,
) -> Climb:
    """Ascend from `point` until a peak, or until less than `tolerance` is gained in a few steps.

    `limits` holds the lowest and highest coordinates; to reach one counts as following a ridge.
    """
    size, path = len(point), [point]
    shape = shape or Shape(np.full(size, 400.0), np.eye(size), np.zeros(size))
    heights = [float(surface(point[None])[0])]
    end, refinement, rescalings, iteration = End.TIRED, 1.0, 0, 0
    if not size or not np.isfinite(heights[0]):
        return Climb(point, heights[0], shape, End.STUCK if size else End.PEAK, 0)

    for iteration in range(1, max_iterations + 1):
        measured = _measure(surface, point, heights[-1], shape.axes, shape.steps() * refinement)
        if measured is None:
            end = End.STUCK
            break
        well_scaled = np.abs(np.log(np.sort(measured.steps()) / np.sort(shape.steps()))).max() < 2
        shape = measured
        newton = shape.slope / np.maximum(shape.curvature, 1e-300)
        concave = shape.curvature[0] > _LEAST_CURVATURE
        distance = np.abs(newton * _STEP / shape.steps()).max() if concave else np.inf

        if distance > 1e-5:
            radius = max(2.0, np.abs(point - path[0]).max() / 4)
            trial, height = _advance(surface, point, heights[-1], shape, radius, limits)
            if height > heights[-1]:
                point = trial
                path.append(point)
                heights.append(height)
                if (point == limits).any():
                    end = End.RIDGE
                    break
                # A curved ridge can be crawled along for ever, at gains that no test would notice.
                crawling = len(heights) > _PATIENCE and height - heights[-_PATIENCE // 4] < 1e-3
                if len(heights) < 5 or (height - heights[-5] > tolerance and not crawling) or distance < 1e-3:
                    continue
        if not well_scaled and rescalings < 8:
            rescalings += 1
            continue
        if distance < 1e-3 and shape.smooth:
            point = point + shape.axes @ newton
            return Climb(point, float(surface(point[None])[0]), shape, End.PEAK, iteration)
        flat = np.abs(shape.curvature).min() < _FLAT
        if refinement > 0.1 and (distance < 0.1 or not flat):
            refinement /= 5  # a sharp bend may have spoilt the differences
            continue
        end = End.RIDGE if flat else End.STUCK
        break
    stretch = next((point - past for past in reversed(path) if np.abs(point - past).max() > 3), None)
    return Climb(point, heights[-1], shape, end, iteration, stretch)


@cache
def _stencil(size: int) -> tuple[Array, tuple[np.ndarray, ...]]:
    """Offsets of ±1 and ±2 along each axis, then ±1 along each pair of axes; and those pairs."""
    unit, pairs = np.eye(size), np.triu_indices(size, 1)
    both = unit[pairs[0]] + unit[pairs[1]]
    return np.concatenate([unit, -unit, 2 * unit, -2 * unit, both, -both]), pairs


def _measure(surface: Surface, point: Array, height: float, axes: Array, steps: Array) -> Shape | None:
    """Central differences, of fourth order along the axes. None if no step avoids an infinite height."""
    size = len(point)
    offsets, pairs = _stencil(size)
    while True:
        if steps.min() < _FINEST_STEP:
            return None
        rise = surface(point + (offsets * steps) @ axes.T) - height
        wild = ~(np.abs(rise) < 1e6)
        if not wild.any():
            break
        along = wild[: 4 * size].reshape(4, size).any(axis=0)
        steps = np.where(along | ~along.any(), steps / 10, steps)

    ahead, behind, far_ahead, far_behind = rise[: 4 * size].reshape(4, size)
    bend, far_bend = ahead + behind, (far_ahead + far_behind) / 4
    hessian = np.diag((4 * bend - far_bend) / 3)
    hessian[pairs[::-1]] = (rise[4 * size :].reshape(2, -1).sum(axis=0) - bend[pairs[0]] - bend[pairs[1]]) / 2
    slope = (8 * (ahead - behind) - (far_ahead - far_behind)) / (12 * steps)
    curvature, turn = np.linalg.eigh(-hessian / np.outer(steps, steps))
    return Shape(curvature, axes @ turn, slope @ turn, bool((abs(far_bend - bend) < abs(bend) / 20).all()))


def _advance(
    surface: Surface, point: Array, height: float, shape: Shape, radius: float, limits: Array
) -> tuple[Array, float]:
    """The highest of some steps of different lengths."""
    size = np.maximum(np.abs(shape.curvature), 1e-300)
    length = np.abs(shape.slope) / size
    # A trough has to be left even where it is level, as it is on a closed edge.
    length = np.where(shape.curvature > 0, length, np.maximum(length, size**-0.5))
    radius = min(radius, 2 * length.max())
    for _ in range(3):
        moves = np.copysign(np.minimum(length * _STRETCH, radius * _RADII), shape.slope)
        trials = np.clip(point + moves @ shape.axes.T, *limits)
        heights = surface(trials)
        if heights.argmax() > 1 and len(point) > 1 and radius > 0.05:
            trials = np.concatenate([trials, np.clip(_to_crest(surface, trials[1:4], shape), *limits)])
            heights = np.concatenate([heights, surface(trials[len(heights) :])])
        if heights.max() > height:
            break
        radius /= 500
    return trials[heights.argmax()], float(heights.max())


def _to_crest(surface: Surface, trials: Array, shape: Shape) -> Array:
    """Bring back points that a straight step has carried off a curved ridge, along the steep axes."""
    steep = shape.curvature > max(np.abs(shape.curvature).min(), _FLAT)
    if not steep.any():
        return trials
    axes, steps = shape.axes[:, steep].T, shape.steps()[steep]
    offsets = np.stack([axes * steps[:, None], -axes * steps[:, None]])
    for _ in range(2):
        around = trials[:, None, None] + offsets
        heights = surface(around.reshape(-1, trials.shape[1])).reshape(around.shape[:-1])
        moves = (heights[:, 0] - heights[:, 1]) / (2 * steps * shape.curvature[steep])
        trials = trials + np.clip(np.nan_to_num(moves), -1, 1) @ axes
    return trials
