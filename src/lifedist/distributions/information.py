"""Observed and expected information of any law, from the derivatives of its log density.

The derivatives are exact for a law that can be traced, and finite differences for any other.
"""

from functools import partial

import numpy as np
import scipy

from lifedist.distributions.law import Law
from lifedist_engine.formulas.derivatives import gradient_and_hessian
from lifedist_engine.formulas.expressions import Node, NotTraceableError
from lifedist_engine.formulas.tracing import evaluated, parameter_symbols, stable_formula
from lifedist_engine.thresholds import moves_ends
from lifedist_engine.types import Array, cached

# One pass of SciPy's central differences, in units of the steps that `_steps` chooses.
_DIFFERENCES = {"order": 6, "maxiter": 1, "initial_step": 0.5}


@np.errstate(all="ignore")
def observed(law: Law, x: Array) -> Array:
    """Minus the Hessian of the log-likelihood."""
    moving = _moving_the_support(law)
    if moving and np.isin(x, law.support()).any():
        raise ValueError(f"the log density of {law!r} has no derivative in {moving[0]} at these values")
    try:
        _, hessian = _derivatives(type(law))
        triangle = np.sum(evaluated(law, hessian, *_coordinates(x)), axis=1)
    except NotTraceableError:
        return -_hessian_by_differences(law, x)
    size = len(law.parameters)
    rows, columns = np.triu_indices(size)
    matrix = np.empty((size, size))
    matrix[rows, columns] = matrix[columns, rows] = -triangle
    return matrix


@np.errstate(all="ignore")
def expected(law: Law, x: Array, weight: Array) -> Array:
    """The mean outer product of the score, by a quadrature rule with these points and weights."""
    if moving := _moving_the_support(law):
        raise ValueError(f"{law.name} is not a regular model, as its support depends on {moving[0]}")
    try:
        gradient, _ = _derivatives(type(law))
        score = np.array(evaluated(law, gradient, *_coordinates(x)))
    except NotTraceableError:
        score = _score_by_differences(law, x)
    usable = np.all(np.isfinite(score), axis=0)
    if np.sum(weight[~usable]) > 1e-10:
        raise ValueError(f"too much of {law!r} lies beyond floating point for its information to be found")
    weighted = (score * np.sqrt(weight))[:, usable]
    return weighted @ weighted.T


@cached
def _derivatives(family: type[Law]) -> tuple[list[Node], list[Node]]:
    """The gradient of the log density in the parameters, and the upper triangle of its Hessian."""
    return gradient_and_hessian(stable_formula(family, "logpdf"), parameter_symbols(family))


def _coordinates(x: Array) -> Array:
    return x.reshape(len(x), -1).T


def _moving_the_support(law: Law) -> list[str]:
    """The parameters on which an end of the support depends."""
    (moves,) = moves_ends(type(law), np.array([list(law.params.values())]))
    return [name for name, ends in zip(law.names(), moves, strict=True) if ends.any()]


def _score_by_differences(law: Law, x: Array) -> Array:
    # The rule's outer points lie so far in the tails that they would make the steps needlessly short.
    steps = _steps(law, x, judged=slice(2 * len(x) // 5, 3 * len(x) // 5 + 1))
    logpdf = partial(_shifted_logpdf, law, x, steps)
    jacobian = scipy.differentiate.jacobian(logpdf, np.zeros(len(steps)), **_DIFFERENCES).df
    return (jacobian / steps).T


def _hessian_by_differences(law: Law, x: Array) -> Array:
    def loglik(shifts: Array) -> Array:
        return _shifted_logpdf(law, x, steps, shifts).sum(axis=0)

    steps = _steps(law, x, judged=slice(None))
    hessian = scipy.differentiate.hessian(loglik, np.zeros(len(steps)), **_DIFFERENCES).ddf
    return hessian / np.outer(steps, steps)


def _steps(law: Law, x: Array, judged: slice) -> Array:
    """For each parameter, a step so short that the density at `x[judged]` hardly moves.

    That also keeps it clear of the ends of the parameter's domain and of the support.
    """
    values = np.array(list(law.params.values()))
    logpdf = law.logpdf(x)
    steps = np.maximum(np.abs(values), 1.0) / 100
    for i, direction in enumerate(np.eye(len(values))):
        for _ in range(200):
            moved = [law.unchecked(*(values + side * steps[i] * direction)).logpdf(x) for side in (2, -2)]
            if np.abs(moved - logpdf)[:, judged].max() < 0.05:
                break
            steps[i] /= 2
    return steps


def _shifted_logpdf(law: Law, x: Array, steps: Array, shifts: Array) -> Array:
    """The log density with the parameters moved by `shifts` steps, whose first axis is the parameters'."""
    values = np.array(list(law.params.values()))
    rows = [law.unchecked(*(values + steps * shift)).logpdf(x) for shift in shifts.reshape(len(values), -1).T]
    return np.transpose(rows).reshape(len(x), *shifts.shape[1:])
