"""Special functions as formulas in nodes, so that the chain rule gives their derivatives too.

DLMF is the NIST Digital Library of Mathematical Functions.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from lifedist_engine.formulas.expressions import (
    ONE,
    ZERO,
    Node,
    Source,
    apply,
    as_node,
    node,
    substitute,
    symbol,
    where,
)

LOG_ROOT_2PI = math.log(2 * math.pi) / 2
# A term whose logarithm is this much below another's underflows beside it.
_LOST = 700.0
# Stirling's series is exact to the last digit from this argument on.
_LARGE = 10
# Its coefficients B_2j / (2j (2j - 1)), from j = 7 down to 1.
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)

ARGUMENT = symbol("argument", Source.PARAMETER)
# The formula in ARGUMENT of each composite, by its key.
COMPOSITES: dict[bytes, Node] = {}


def composite(function: Callable[[Node], Node]) -> Callable[[Any], Node]:
    """Make a long function of one argument a single node, whose detail is (key, order of the derivative).

    It is then differentiated once, and not again for every parameter that its argument depends on.
    It is never rewritten, so it has to be accurate as it is written.
    """

    @cache
    def key() -> bytes:
        formula = function(ARGUMENT)
        COMPOSITES[formula.key] = formula
        return formula.key

    def call(argument: Any) -> Node:
        argument = as_node(argument)
        if argument.sources:
            return node("composite", [argument], (key(), 0))
        return substitute([COMPOSITES[key()]], {ARGUMENT: argument})[0]

    return call


def polynomial(coefficients: Any, x: Node) -> Node:
    """Horner's rule in x², highest power first. A CPU can sum the even and odd powers in parallel."""
    square = x * x
    even = odd = ZERO
    for i, coefficient in enumerate(coefficients):
        power = len(coefficients) - 1 - i
        if power % 2:
            odd = odd * square + coefficient
        else:
            even = even * square + coefficient
    return even + x * odd


def _log(a: Any) -> Node:
    return apply("log", a)


def log_add(first: Any, second: Any) -> Node:
    """ln(e^first + e^second), as the larger of the two plus ln(1 + e^(smaller - larger))."""
    first, second = as_node(first), as_node(second)
    if first.op == "constant" or second.op == "constant":
        constant, other = (first, second) if first.op == "constant" else (second, first)
        if abs(constant.detail) < _LOST:
            return constant + apply("softplus", other - constant)
    larger = where(first < second, second, first)
    smaller = where(first < second, first, second)
    # A term that has underflowed may have infinite derivatives, which must not count.
    return where(smaller <= larger - _LOST, larger, larger + apply("softplus", smaller - larger))


def stirling_remainder(k: Node) -> Node:
    """ln Γ(k) less Stirling's formula, (k - ½) ln k - k + ½ ln 2π."""
    return _remainder_by_logarithm(_log(k))


@composite
def _remainder_by_logarithm(log_k: Node) -> Node:
    """Stirling's series (DLMF 5.11.1). A small k is first raised by Γ(k + 1) = k Γ(k).

    The argument is ln k, in which the derivatives stay finite however small k is.
    """
    k = apply("exp", log_k)
    small = k < _LARGE
    raised = where(small, k + _LARGE, k)
    remainder = polynomial(_STIRLING, (1 / raised) * (1 / raised)) / raised
    product = math.prod((k + i for i in range(2, _LARGE)), start=k + 1)
    back_to_k = (raised - 0.5) * _log(raised) - _LARGE - _log(product) - (k + 0.5) * log_k
    return remainder + where(small, back_to_k, 0)


def log_gamma(k: Node) -> Node:
    return (k - 0.5) * _log(k) - k + LOG_ROOT_2PI + stirling_remainder(k)


def log_beta(a: Node, b: Node) -> Node:
    """ln Γ(a) + ln Γ(b) - ln Γ(a + b), with Stirling's formulas combined so that they do not cancel."""
    if a is ONE or b is ONE:
        return -_log(a * b)
    remainders = stirling_remainder(a) + stirling_remainder(b) - stirling_remainder(a + b)
    shares = (a - 0.5) * apply("log1p", b / a) + (b - 0.5) * apply("log1p", a / b)
    return LOG_ROOT_2PI - shares - 0.5 * _log(a + b) + remainders


def log_beta_kernel(a: Node, b: Node, logit: Node) -> Node:
    """ln(w^a (1 - w)^b / B(a, b)), the log density of the logit of a beta variable w."""
    return -a * apply("softplus", -logit) - b * apply("softplus", logit) - log_beta(a, b)


@cache
def _erfcx_coefficients() -> Any:
    """(1 + 2z) exp(z²) erfc(z) is nearly constant, and so a short polynomial in t = (z - 4)/(z + 4).

    The form is that of Shepherd and Laframboise (1981), Mathematics of Computation 36.
    """
    from scipy.special import erfcx

    def scaled(t: Any) -> Any:
        z = 4 * (1 + t) / (1 - t)
        return (1 + 2 * z) * erfcx(z)

    chebyshev = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled, 23))[::-1]


def log_normal_cdf(a: Node) -> Node:
    """ln Φ(a), from Φ(-|a|) = ½ erfc(|a|/√2)."""
    z = abs(a) * math.sqrt(0.5)
    tail = _log(polynomial(_erfcx_coefficients(), 1 - 8 / (z + 4)) / (2 + 4 * z)) - 0.5 * a * a
    return where(a < 0, tail, apply("log1mexp", tail))
