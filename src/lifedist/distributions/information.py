"""Observed and expected information of any law, from the derivatives of its log density."""

import numpy as np
import scipy

from lifedist.distributions.law import Law
from lifedist_engine.formulas.derivatives import gradient_and_hessian
from lifedist_engine.formulas.expressions import Node, NotTraceableError
from lifedist_engine.formulas.tracing import evaluated, parameter_symbols, stable_formula
from lifedist_engine.types import Array, cached


@np.errstate(all="ignore")
def observed(law: Law, x: Array) -> Array:
    """Minus the Hessian of the log-likelihood."""
    for name in _moving_the_support(law):
        if np.isin(x, law.support()).any():
            raise ValueError(f"the log density of {law!r} has no derivative in {name} at these values")
    size = len(law.parameters)
    try:
        upper = np.sum(evaluated(law, _derivatives(type(law))[1], *x.reshape(len(x), -1).T), axis=1)
    except NotTraceableError:
        return -_differenced(law, x, scores=False)
    matrix = np.empty((size, size))
    matrix[np.triu_indices(size)] = matrix.T[np.triu_indices(size)] = -upper
    return matrix


@np.errstate(all="ignore")
def expected(law: Law, x: Array, weight: Array) -> Array:
    """The mean outer product of the score, by a rule with these points and weights."""
    for name in _moving_the_support(law):
        raise ValueError(f"{law.name} is not a regular model, as its support depends on {name}")
    try:
        score = np.array(evaluated(law, _derivatives(type(law))[0], *x.reshape(len(x), -1).T))
    except NotTraceableError:
        score = _differenced(law, x, scores=True)
    usable = np.all(np.isfinite(score), axis=0)
    if np.sum(weight[~usable]) > 1e-10:
        raise ValueError(f"too much of {law!r} lies beyond floating point for its information to be found")
    weighted = (score * np.sqrt(weight))[:, usable]
    return weighted @ weighted.T


@cached
def _derivatives(family: type[Law]) -> tuple[list[Node], list[Node]]:
    return gradient_and_hessian(stable_formula(family, "logpdf"), parameter_symbols(family))


def _moving_the_support(law: Law) -> list[str]:
    def moved(name: str) -> Law:
        return law.unchecked(*(law.params | {name: law.params[name] * 0.999 + 1e-9}).values())

    return [name for name in law.names() if moved(name).support() != law.support()]


def _differenced(law: Law, x: Array, scores: bool) -> Array:
    """The scores or the summed Hessian of a law that cannot be recorded, by SciPy's finite differences."""
    values, here = np.array(list(law.params.values())), law.logpdf(x)
    central = slice(2 * len(x) // 5, 3 * len(x) // 5 + 1) if scores else ...
    steps = np.maximum(np.abs(values), 1.0) / 100
    for i, direction in enumerate(np.eye(len(values))):
        # Short enough that the density hardly moves, which keeps clear of the ends of domain and support.
        for _ in range(200):
            moved = [law.unchecked(*values + side * steps[i] * direction).logpdf(x) for side in (2, -2)]
            if np.abs(moved - here)[:, central].max() < 0.05:
                break
            steps[i] /= 2

    def logpdf(shifts: Array) -> Array:
        rows = [
            law.unchecked(*values + steps * shift).logpdf(x) for shift in shifts.reshape(len(values), -1).T
        ]
        return np.transpose(rows).reshape(len(x), *shifts.shape[1:])

    origin, rule = np.zeros(len(values)), {"order": 6, "maxiter": 1, "initial_step": 0.5}
    if scores:
        return (scipy.differentiate.jacobian(logpdf, origin, **rule).df / steps).T
    return scipy.differentiate.hessian(lambda s: logpdf(s).sum(axis=0), origin, **rule).ddf / np.outer(
        steps, steps
    )
