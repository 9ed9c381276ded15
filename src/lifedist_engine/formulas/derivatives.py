"""Exact derivatives of traced formulas, as further graphs.

This is the forward mode of automatic differentiation (Griewank and Walther, Evaluating Derivatives, 2008):
from the symbols upwards, each node's derivative follows from those of its arguments by `chain_rule`.
The rules divide last and never square a divisor, so that what is finite does not overflow on the way.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from lifedist_engine.formulas.expressions import (
    ONE,
    ZERO,
    Node,
    NotTraceableError,
    Source,
    apply,
    node,
    walk,
    where,
)
from lifedist_engine.formulas.special import ARGUMENT, COMPOSITES, LOG_ROOT_2PI, log_beta, log_gamma


def derivatives(roots: Sequence[Node], seeds: Mapping[Node, Node]) -> list[Node]:
    """The roots' derivatives, given those of the symbols that vary."""
    found = dict(seeds)
    for each in walk(roots):
        if each not in found:
            slopes = [found[arg] for arg in each.args]
            found[each] = ZERO if all(slope is ZERO for slope in slopes) else chain_rule(each, slopes)
    return [found[root] for root in roots]


def gradient_and_hessian(root: Node, variables: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """The gradient, and the upper triangle of the Hessian by rows."""
    gradient = [derivatives([root], {variable: ONE})[0] for variable in variables]
    rows = (derivatives(gradient[i:], {variable: ONE}) for i, variable in enumerate(variables))
    return gradient, [entry for row in rows for entry in row]


def chain_rule(y: Node, slopes: Sequence[Node]) -> Node:
    """The derivative of `y`, from those of its arguments."""
    a, b = y.args[0], y.args[-1]
    da, db = slopes[0], slopes[-1]
    match y.op:
        case "add" | "subtract" | "negative":
            return apply(y.op, *slopes)
        case "multiply":
            return da * b + a * db
        case "divide":
            return (da - y * db) / b
        case "power":
            return b * a ** (b - 1) * da + y * apply("log", a) * db
        case "sqrt":
            return 0.5 * da / y
        case "exp" | "expm1":
            return apply("exp", a) * da
        case "log":
            return da / a
        case "log1p":
            return da / (1 + a)
        case "log1mexp":
            return apply("exp", a) * da / apply("expm1", a)
        case "softplus":
            return apply("expit", a) * da
        case "expit":
            return y * apply("expit", -a) * da
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "arctan":
            return da / (1 + a * a)
        case "ndtr":
            return apply("exp", -0.5 * a * a - LOG_ROOT_2PI) * da
        case "log_ndtr":
            return _normal_reversed_hazard(a, y) * da
        case "gammainc" | "betainc":
            return _incomplete_density(y, slopes) * db
        case "composite":
            key, order = y.detail
            return node(y.op, y.args, (key, order + 1)) * da
        case "where":
            return where(a, slopes[1], db)
        case "recurrence" if y.detail.recurrence.differentiable:
            parts = (node(y.op, y.args, y.detail.derivative(i)) * slope for i, slope in enumerate(slopes))
            return sum(parts, ZERO)
    return ZERO  # comparisons, and the search in `recurrences.inverse`


@cache
def composite_formula(key: bytes, order: int) -> Node:
    """The formula in ARGUMENT of a composite's derivative of this order."""
    if order == 0:
        return COMPOSITES[key]
    return derivatives([composite_formula(key, order - 1)], {ARGUMENT: ONE})[0]


def _normal_reversed_hazard(a: Node, log_cdf: Node) -> Node:
    """φ(a)/Φ(a). Far in the lower tail their logarithms cancel, so its asymptotic series is used."""
    u = (1 / a) * (1 / a)
    series = -a - (1 + u * (-2 + u * (10 + u * (-74 + u * 706)))) / a
    return where(a < -40, series, apply("exp", -0.5 * a * a - LOG_ROOT_2PI - log_cdf))


def _incomplete_density(y: Node, slopes: Sequence[Node]) -> Node:
    """The derivative of gammainc or betainc in its last argument.

    Derivatives in the shapes are taken later, of the series that `stabilise` puts in the function's place.
    """
    if any(slope is not ZERO for slope in slopes[:-1]):
        raise NotTraceableError(f"a shape of {y.op} depends on x")
    a, z = y.args[0], y.args[-1]
    if y.op == "gammainc":
        return z ** (a - 1) * np.exp(-z - log_gamma(a))
    b = y.args[1]
    return z ** (a - 1) * (1 - z) ** (b - 1) * np.exp(-log_beta(a, b))


def slope_in_data(root: Node, x: Node) -> Node:
    """d root/dx as a product, with the shared factors of sums taken out, so that its logarithm is a sum."""
    # The derivative of each node that varies with x, as a list of factors.
    factors: dict[Node, list[Node]] = {x: []}
    for each in walk([root]):
        varying = [i for i, arg in enumerate(each.args) if arg.sources & Source.DATA and arg in factors]
        if not varying or each.op in ("less", "less_equal", "equal"):
            continue
        shared = _common_prefix([factors[each.args[i]] for i in varying])
        slopes = [ZERO] * len(each.args)
        for i in varying:
            slopes[i] = math.prod(factors[each.args[i]][len(shared) :], start=ONE)
        factors[each] = [*shared, chain_rule(each, slopes)]
    return math.prod(factors.get(root, [ZERO]), start=ONE)


def _common_prefix(lists: Sequence[list[Node]]) -> list[Node]:
    prefix = []
    for first, *others in zip(*lists, strict=False):
        if any(other is not first for other in others):
            break
        prefix.append(first)
    return prefix
