"""Bounds on a traced formula's value from the ranges of its symbols, by interval arithmetic."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from lifedist_engine.formulas.expressions import OPERATIONS, ZERO, Node

_ANY = (-math.inf, math.inf)
# Monotonic functions, with their domains.
_MONOTONIC = {
    **dict.fromkeys(("negative", "exp", "expm1", "softplus", "expit", "arctan"), _ANY),
    **dict.fromkeys(("log", "sqrt"), (0.0, math.inf)),
    "log1p": (-1.0, math.inf),
    "log1mexp": (-math.inf, 0.0),
}
# Other functions, with their ranges.
_BOUNDED = {
    **dict.fromkeys(("ndtr", "gammainc", "betainc"), (0.0, 1.0)),
    **dict.fromkeys(("sin", "cos"), (-1.0, 1.0)),
    "log_ndtr": (-math.inf, 0.0),
}


def _product(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    corners = [a * b if a and b else 0.0 for a in first for b in second]  # 0·∞ counts as 0
    return min(corners), max(corners)


@np.errstate(all="ignore")
def _image(op: str, interval: tuple[float, float]) -> tuple[float, float]:
    ends = OPERATIONS[op](np.clip(interval, *_MONOTONIC[op]))
    return float(min(ends)), float(max(ends))


@cache
def value_range(y: Node) -> tuple[float, float]:
    if y.op == "constant":
        return y.detail, y.detail
    if y.op == "symbol":
        return y.detail.low, y.detail.high
    if y.op in _MONOTONIC:
        return _image(y.op, value_range(y.args[0]))
    if y.op not in ("add", "subtract", "multiply", "divide", "power", "where"):
        return _BOUNDED.get(y.op, _ANY)
    a, b = value_range(y.args[-2]), value_range(y.args[-1])
    match y.op:
        case "add":
            return a[0] + b[0], a[1] + b[1]
        case "subtract":
            return a[0] - b[1], a[1] - b[0]
        case "multiply" if y.args[0] is y.args[1]:
            low, high = _product(a, b)
            return max(low, 0.0), high
        case "multiply":
            return _product(a, b)
        case "divide" if b[0] >= 0 or b[1] <= 0:
            pole = math.inf if b[0] >= 0 else -math.inf
            return _product(a, [1 / end if end else pole for end in b])
        case "power" if a[0] >= 0 or not is_whole(y.args[1]):
            return _image("exp", _product(b, _image("log", a)))
        case "power" if b[0] % 2 == 0:
            return 0.0, math.inf
        case "where":
            return min(a[0], b[0]), max(a[1], b[1])
    return _ANY


def sign(y: Node) -> int:
    """1 or -1, or 0 if it is not known."""
    low, high = value_range(y)
    if low >= 0:
        return 1
    return -1 if high <= 0 else 0


def is_whole(y: Node) -> bool:
    return y.op == "constant" and float(y.detail).is_integer()


@cache
def may_vanish(y: Node) -> bool:
    """Whether a closed end of a range, or a branch, can make it exactly 0, where ln y has no derivative."""
    if y.op == "symbol":
        return y.detail.closed
    low, high = value_range(y)
    return y.op != "exp" and low <= 0 <= high and _touches_edge(y)


@cache
def _touches_edge(y: Node) -> bool:
    if y.op == "where" and any(branch is ZERO for branch in y.args[1:]):
        return True
    return y.detail.closed if y.op == "symbol" else any(map(_touches_edge, y.args))
