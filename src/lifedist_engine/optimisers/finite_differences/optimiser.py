"""Maximising from one start, by Newton's method on finite differences.

With minus the Hessian as V Λ Vᵀ and the gradient g, Newton's step is V Λ⁻¹ Vᵀ g. Where Λ is not positive its
absolute value is used (Nocedal and Wright 2006, Numerical Optimization, section 3.4), and the best of several
step lengths is taken. Differences are taken along the last axes V, each with a step that suits its curvature,
so that a nearly flat direction is measured as accurately as a steep one.

Near a maximum Newton's step shrinks to nothing. On a ridge that rises to an asymptote it stays long while its
gain vanishes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from lifedist_engine.optimisers.objective import LEAST_CURVATURE
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array

# Takes points, a row each, and gives the value of the objective at each.
ObjectiveFunction = Callable[[Array], Array]

# The difference step is this many standard errors, and at most this long in the coordinates.
_STEP = 0.02
_FINEST_STEP = 1e-15
_FLAT_CURVATURE = 1e-2
_MANY_STEPS = 100
# Each trial step is a multiple of Newton's step, cut to a share of the radius.
_MULTIPLES = np.array([2, 1, 1, 1, 1, 1])[:, None]
_SHARES_OF_RADIUS = np.array([1, 1, 0.5, 0.2, 0.05, 0.01])[:, None]


@dataclass(frozen=True)
class QuadraticModel:
    """The objective near a point."""

    curvature: Array  # the eigenvalues of minus the Hessian, in ascending order
    axes: Array  # its eigenvectors, as columns
    slope: Array  # the gradient along the axes
    smooth: bool = False  # whether the differences behaved as those of a quadratic, and not as noise

    def difference_steps(self) -> Array:
        return _STEP / np.sqrt(np.maximum(np.abs(self.curvature), 1))

    def newton_step(self) -> Array:
        """The step to the model's maximum, along the axes."""
        return self.slope / np.maximum(self.curvature, 1e-300)

    def distance_to_maximum(self) -> float:
        """The length of Newton's step in standard errors; infinite unless the model is concave."""
        if self.curvature[0] > LEAST_CURVATURE:
            return np.abs(self.newton_step() * _STEP / self.difference_steps()).max()
        return np.inf

    def covariance(self) -> Array:
        return (self.axes / self.curvature) @ self.axes.T

    def flat_part(self, direction: Array) -> Array:
        """The projection of `direction` on the flat axes, or on the flattest one if none is flat."""
        size = np.abs(self.curvature)
        flat = self.axes[:, size <= max(size.min(), _FLAT_CURVATURE)]
        return flat @ (direction @ flat)


@dataclass(frozen=True)
class Optimum:
    """Where one run of the optimiser ended."""

    point: Array
    value: float
    model: QuadraticModel
    end: End
    iterations: int


def maximise(
    function: ObjectiveFunction,
    point: Array,
    limits: Array,
    max_iterations: int,
    model: QuadraticModel | None = None,
    tolerance: float = 1e-8,
) -> Optimum:
    """Go uphill from `point` until a maximum, or until less than `tolerance` is gained in a few steps.

    `limits` holds the lowest and highest coordinates; to reach one counts as following a ridge.
    """
    size = len(point)
    model = model or QuadraticModel(np.full(size, 400.0), np.eye(size), np.zeros(size))
    start = point
    values = [float(function(point[None])[0])]
    if not size:
        return Optimum(point, values[0], model, End.MAXIMUM, 0)
    if not np.isfinite(values[0]):
        return Optimum(point, values[0], model, End.STUCK, 0)

    end = End.MAX_ITERATIONS
    refinement = 1.0
    iteration = 0
    for iteration in range(1, max_iterations + 1):
        measured = _measure(function, point, values[-1], model.axes, model.difference_steps() * refinement)
        if measured is None:
            end = End.STUCK
            break
        model = measured
        distance = model.distance_to_maximum()

        if distance > 1e-5:
            radius = max(2.0, np.abs(point - start).max() / 4)
            trial, value = _best_step(function, point, values[-1], model, radius, limits)
            if value > values[-1]:
                point = trial
                values.append(value)
                if (point == limits).any():
                    end = End.RIDGE
                    break
                if _is_progressing(values, tolerance) or distance < 1e-3:
                    continue

        # The run has stopped gaining. That counts as a maximum only if the differences can be trusted.
        if distance < 1e-3 and model.smooth:
            last = point + model.axes @ model.newton_step()
            value = float(function(last[None])[0])
            # Rounding can leave a value just outside a support that ends exactly at it.
            if not np.isfinite(value):
                last, value = point, values[-1]
            return Optimum(last, value, model, End.MAXIMUM, iteration)
        flat = np.abs(model.curvature).min() < _FLAT_CURVATURE
        if refinement > 0.1 and (distance < 0.1 or not flat):
            refinement /= 5  # a sharp bend may have spoilt the differences
            continue
        end = End.RIDGE if flat else End.STUCK
        break
    return Optimum(point, values[-1], model, end, iteration)


def _is_progressing(values: list[float], tolerance: float) -> bool:
    if len(values) < 5:
        return True
    # A run can follow a curved ridge for ever, at gains that stay above the tolerance.
    creeping = len(values) > _MANY_STEPS and values[-1] - values[-_MANY_STEPS // 4] < 1e-3
    return values[-1] - values[-5] > tolerance and not creeping


@cache
def _stencil(size: int) -> tuple[Array, tuple[np.ndarray, ...]]:
    """Offsets of ±1 and ±2 along each axis, then ±1 along each pair of axes; and those pairs."""
    unit = np.eye(size)
    pairs = np.triu_indices(size, 1)
    both = unit[pairs[0]] + unit[pairs[1]]
    return np.concatenate([unit, -unit, 2 * unit, -2 * unit, both, -both]), pairs


def _measure(
    function: ObjectiveFunction, point: Array, value: float, axes: Array, steps: Array
) -> QuadraticModel | None:
    """The model from central differences, or None if no step is short enough to keep the objective finite.

    Along an axis they are of fourth order. With dₖ = f(x + kh) - f(x),
    f' = (8(d₁ - d₋₁) - (d₂ - d₋₂)) / 12h and f'' = (16(d₁ + d₋₁) - (d₂ + d₋₂)) / 12h².
    """
    size = len(point)
    offsets, (first, second) = _stencil(size)
    while True:
        if steps.min() < _FINEST_STEP:
            return None
        rise = function(point + (offsets * steps) @ axes.T) - value
        unusable = ~(np.abs(rise) < 1e6)
        if not unusable.any():
            break
        # Shorten the steps along the axes that are at fault, or along all if only pairs of axes are.
        at_fault = unusable[: 4 * size].reshape(4, size).any(axis=0)
        steps = np.where(at_fault, steps / 10, steps) if at_fault.any() else steps / 10

    ahead, behind, far_ahead, far_behind = rise[: 4 * size].reshape(4, size)
    bend = ahead + behind
    far_bend = (far_ahead + far_behind) / 4
    pair_bend = rise[4 * size :].reshape(2, -1).sum(axis=0)
    hessian = np.diag((4 * bend - far_bend) / 3)
    hessian[second, first] = (pair_bend - bend[first] - bend[second]) / 2
    slope = (8 * (ahead - behind) - (far_ahead - far_behind)) / (12 * steps)
    curvature, rotation = np.linalg.eigh(-hessian / np.outer(steps, steps))
    smooth = bool((abs(far_bend - bend) < abs(bend) / 20).all())
    return QuadraticModel(curvature, axes @ rotation, slope @ rotation, smooth)


def _best_step(
    function: ObjectiveFunction,
    point: Array,
    value: float,
    model: QuadraticModel,
    radius: float,
    limits: Array,
) -> tuple[Array, float]:
    """The best point, and its value, among steps of different lengths."""
    curvature = np.maximum(np.abs(model.curvature), 1e-300)
    length = np.abs(model.slope) / curvature
    # Where the objective is convex, move on even if the slope is zero, as it is on a closed edge.
    length = np.where(model.curvature > 0, length, np.maximum(length, curvature**-0.5))
    radius = min(radius, 2 * length.max())
    for _ in range(3):
        moves = np.copysign(np.minimum(length * _MULTIPLES, radius * _SHARES_OF_RADIUS), model.slope)
        trials = np.clip(point + moves @ model.axes.T, *limits)
        values = function(trials)
        if values.max() > value:
            break
        radius /= 500
    return trials[values.argmax()], float(values.max())
