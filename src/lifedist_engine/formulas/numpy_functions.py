"""The functions of NumPy and scipy.special that can be traced, in terms of the graph's few operations.

Importing this file enters them in `expressions.DERIVED_FUNCTIONS`, where a node looks them up.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from lifedist_engine.formulas.expressions import DERIVED_FUNCTIONS, FALSE, TRUE, Node, apply, as_node, where
from lifedist_engine.formulas.recurrences import inverse
from lifedist_engine.formulas.special import composite, log_add, log_beta, log_gamma, polynomial


def _log(a: Any) -> Node:
    return apply("log", a)


def _exp(a: Any) -> Node:
    return apply("exp", a)


def _tanh(a: Node) -> Node:
    return -apply("expm1", -2 * a) / (1 + _exp(-2 * a))


def _minimum_and_maximum(a: Any, b: Any) -> tuple[Node, Node]:
    """At a tie x goes to the maximum alone, so that two pieces of a law do not both count there."""
    a, b = as_node(a), as_node(b)
    if a.sources < b.sources:
        a, b = b, a  # now `a` is the one that depends on x, if only one does
    return where(a >= b, b, a), where(a < b, b, a)


def _clip(a: Node, low: Any, high: Any) -> Node:
    raised = a if low is None else where(a < low, low, a)
    return raised if high is None else where(raised > high, high, raised)


def _normal_quantile(log_q: Node) -> Node:
    """The z with ln Φ(z) = log_q, searched for on the logit scale."""
    logit = log_q - apply("log1mexp", log_q)
    guess = logit / np.sqrt(2.5 + abs(logit) / 2)
    return inverse(lambda z: apply("log_ndtr", z) - apply("log_ndtr", -z), logit, guess)


def _exponential_remainder(order: int, a: Node) -> Node:
    """e^a less the first `order` terms of its series, over a^order."""
    head = apply("expm1", a) if order == 1 else (apply("expm1", a) - a) / a
    near_zero = polynomial([1 / math.factorial(power + order) for power in range(14, -1, -1)], a)
    return where(abs(a) < 0.3, near_zero, head / a)


exprel = composite(partial(_exponential_remainder, 1))
exprel2 = composite(partial(_exponential_remainder, 2))


@composite
def log1prel(a: Node) -> Node:
    """ln(1 + a)/a."""
    near_zero = polynomial([(-1) ** power / (power + 1) for power in range(13, -1, -1)], a)
    return where(abs(a) < 0.04, near_zero, apply("log1p", a) / a)


DERIVED_FUNCTIONS |= {
    "absolute": abs,
    "fabs": abs,
    "positive": lambda a: a,
    "float_power": pow,
    "square": lambda a: a * a,
    "cbrt": lambda a: a ** (1 / 3),
    "reciprocal": lambda a: 1 / a,
    "exp2": lambda a: 2**a,
    "log2": lambda a: _log(a) / math.log(2),
    "log10": lambda a: _log(a) / math.log(10),
    "logaddexp": log_add,
    "sinh": lambda a: apply("expm1", 2 * a) * _exp(-a) / 2,
    "cosh": lambda a: (_exp(a) + _exp(-a)) / 2,
    "tanh": _tanh,
    "tan": lambda a: apply("sin", a) / apply("cos", a),
    "arcsin": lambda a: apply("arctan", a / np.sqrt(1 - a * a)),
    "arccos": lambda a: 2 * apply("arctan", np.sqrt((1 - a) / (1 + a))),
    "arcsinh": lambda a: where(a < 0, -1, 1) * np.log1p(abs(a) + a * a / (1 + np.sqrt(1 + a * a))),
    "arctanh": lambda a: (np.log1p(a) - np.log1p(-a)) / 2,
    "sign": lambda a: where(a < 0, -1, where(a > 0, 1, 0)),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
    "not_equal": lambda a, b: ~apply("equal", a, b),
    "maximum": lambda a, b: _minimum_and_maximum(a, b)[1],
    "minimum": lambda a, b: _minimum_and_maximum(a, b)[0],
    "clip": _clip,
    "polyval": polynomial,
    "zeros_like": lambda a, dtype=None: as_node(0),
    "ones_like": lambda a, dtype=None: as_node(1),
    "full_like": lambda a, value, dtype=None: as_node(value),
    # A fit never ends where a formula has overflowed.
    "isinf": lambda a: FALSE,
    "isfinite": lambda a: TRUE,
    "exprel": exprel,
    "logit": lambda a: _log(a) - np.log1p(-a),
    "log_expit": lambda a: -apply("softplus", -a),
    "xlogy": lambda a, b: a * _log(b),
    "xlog1py": lambda a, b: a * apply("log1p", b),
    "gammaln": log_gamma,
    "loggamma": log_gamma,
    "gamma": lambda a: _exp(log_gamma(a)),
    "betaln": lambda a, b: log_beta(as_node(a), as_node(b)),
    "beta": lambda a, b: _exp(log_beta(as_node(a), as_node(b))),
    "gammaincc": lambda k, z: 1 - apply("gammainc", k, z),
    "betaincc": lambda a, b, w: 1 - apply("betainc", a, b, w),
    "erf": lambda a: 2 * apply("ndtr", a * math.sqrt(2)) - 1,
    "erfc": lambda a: 2 * apply("ndtr", -a * math.sqrt(2)),
    "ndtri": lambda q: _normal_quantile(_log(q)),
    "ndtri_exp": _normal_quantile,
}
