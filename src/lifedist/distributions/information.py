"""Observed and expected information of any law, by finite differences in its parameters."""

from itertools import combinations_with_replacement

import numpy as np

from lifedist.distributions.functions import DistributionFunctions
from lifedist.distributions.law import Law
from lifedist.numerics.arrays import Array

# A first derivative to fourth order: offsets in steps, and their weights.
CENTRAL = np.array([[-2, -1, 1, 2], [1 / 12, -8 / 12, 8 / 12, -1 / 12]])
ONE_SIDED = np.array([[0, 1, 2, 3, 4], [-25 / 12, 4, -3, 4 / 3, -1 / 4]])


def _stencil(law: Law, i: int, x: Array) -> list[tuple[Array, float]]:
    """Shifts of the parameter vector and their weights, for the derivative in parameter `i` at `x`."""
    parameter, values = law.parameters[i], np.array(list(law.params.values()))
    value, direction = values[i], np.eye(len(values))[i]
    gaps = [abs(value - end) for end in (parameter.low, parameter.high) if end not in parameter.edges]
    room = min(gaps, default=parameter.high - parameter.low)
    step = 1e-3 * (room if np.isfinite(room) else max(abs(value), np.std(x) ** parameter.unit_power))

    def shifts(step: float) -> list[tuple[Array, float]]:
        side = 1 if value - 8 * step < parameter.low else -1 if value + 8 * step > parameter.high else 0
        rule, step = (ONE_SIDED, side * step) if side else (CENTRAL, step)
        return [(offset * step * direction, weight / step) for offset, weight in rule.T]

    # Shorten the step until the log density hardly moves, which also keeps it clear of a moving threshold.
    here = law.logpdf(x)
    for _ in range(28):
        moved = law.unchecked(*values + shifts(step)[-1][0]).logpdf(x)
        if np.max(np.abs(moved - here)) < 0.02:
            return shifts(step)
        step /= 2
    raise ValueError(f"the log density of {law!r} has no derivative in {parameter.name} at these values")


@np.errstate(all="ignore")
def observed(law: Law, x: Array) -> Array:
    """Minus the Hessian of the log-likelihood."""
    values, here = np.array(list(law.params.values())), law.logpdf(x)
    stencils = [_stencil(law, i, x) for i in range(len(values))]
    matrix = np.empty((len(values), len(values)))
    for i, j in combinations_with_replacement(range(len(values)), 2):
        matrix[i, j] = matrix[j, i] = -sum(
            weight * other_weight * np.sum(law.unchecked(*values + shift + other).logpdf(x) - here)
            for shift, weight in stencils[i]
            for other, other_weight in stencils[j]
        )
    return matrix


@np.errstate(all="ignore")
def expected(law: DistributionFunctions) -> Array:
    """The mean outer product of the score, by the trapezoid rule in logit F."""
    values, step = np.array(list(law.params.values())), 0.1
    logit = np.arange(-360, 361) * step
    x = law.from_cumhazard(np.logaddexp(0, logit))
    stencils = [_stencil(law, i, x[np.abs(logit) < 4]) for i in range(len(values))]
    for name, stencil in zip(law.names(), stencils, strict=True):
        if law.unchecked(*values + stencil[-1][0]).support() != law.support():
            raise ValueError(f"{law.name} is not a regular model, as its support depends on {name}")
    score = np.array([sum(w * law.unchecked(*values + shift).logpdf(x) for shift, w in s) for s in stencils])
    weight, usable = step / (2 + 2 * np.cosh(logit)), np.all(np.isfinite(score), axis=0)
    if np.sum(weight[~usable]) > 1e-10:
        raise ValueError(f"too much of {law!r} lies beyond floating point for its information to be found")
    weighted = (score * np.sqrt(weight))[:, usable]
    return weighted @ weighted.T
