"""Inverting a traced distribution function: in closed form, or by a compiled search."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lifedist_engine.formulas.expressions import Node, Source, apply, symbol, walk
from lifedist_engine.formulas.ranges import is_whole, sign
from lifedist_engine.types import Array

# The inputs of a compiled quantile: the logit of the probability, and where to start a search.
LOGIT = symbol("logit", Source.DATA)
NEAR = symbol("near", Source.DATA)
# The table of starting values covers the logits within ±12, in steps of 1/32.
_TABLE_LIMIT = 12
_TABLE_DENSITY = 32
_INVERSES = {"negative": "negative", "exp": "log", "log": "exp", "expm1": "log1p", "log1p": "expm1"}


def solved_for_data(formula: Node, value: Node) -> Node | None:
    """The x at which the formula has this value, by undoing each operation; None unless x occurs once."""
    while formula.op != "symbol":
        varying = [i for i, arg in enumerate(formula.args) if arg.sources & Source.DATA]
        if len(varying) != 1:
            return None
        x_is_first = varying[0] == 0
        inner = formula.args[varying[0]]
        other = formula.args[-1] if x_is_first else formula.args[0]
        match formula.op:
            case op if op in _INVERSES:
                value = apply(_INVERSES[op], value)
            case "add":
                value = value - other
            case "subtract":
                value = value + other if x_is_first else other - value
            case "multiply":
                value = value / other
            case "divide":
                value = value * other if x_is_first else other / value
            case "sqrt":
                value = value * value
            case "power" if not x_is_first:
                value = apply("log", value) / apply("log", other)
            case "power" if sign(inner) > 0 or not is_whole(other):
                value = value ** (1 / other)
            case _:
                return None
        formula = inner
    return value


def compile_quantile(quantile: Node, parameters: Sequence[Node]) -> Callable[..., Array]:
    """A formula in LOGIT, NEAR and the parameters, as a function of the logits and the parameters' values."""
    # Imported here because it loads LLVM.
    from lifedist_engine.compiler.kernels import compile_elementwise

    kernel = compile_elementwise(quantile, [LOGIT, NEAR, *parameters])
    uses_start = NEAR in set(walk([quantile]))

    @lru_cache(maxsize=4)
    def table(*values: float) -> list[Array]:
        """For each step, the cubic through its ends and their neighbours, from its highest power down."""
        last = _TABLE_DENSITY * _TABLE_LIMIT
        x = kernel(np.arange(-last - 1, last + 2) / _TABLE_DENSITY, np.nan, *values)
        first = np.diff(x)[1:-1]
        second = np.diff(x, 2)[:-1]
        third = np.diff(x, 3)
        return [third / 6, second / 2, first - second / 2 - third / 6, x[1:-2]]

    def solve(logits: Array, *values: Any) -> Array:
        if not uses_start or any(map(np.ndim, values)):
            return kernel(logits, np.nan, *values)
        # For a single law, a start from the table leaves only one Newton step to take.
        highest, *others = table(*map(float, values))
        position = np.fmin(np.fmax(_TABLE_DENSITY * (logits + _TABLE_LIMIT), 0), len(highest) - 1)
        step = position.astype(np.intp)
        fraction = position - step
        near = highest[step]
        for coefficients in others:
            near = near * fraction + coefficients[step]
        return kernel(logits, near, *values)

    return solve
