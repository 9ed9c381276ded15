"""Special functions as recorded formulas, from which their derivatives follow like any others."""

import math
from functools import cache
from typing import Any

import numpy as np

from lifedist_engine.formulas.composites import composite
from lifedist_engine.formulas.expressions import ONE, Node, apply, as_node, where
from lifedist_engine.formulas.recurrences import Recurrence, series

LOG_ROOT_2PI = math.log(2 * math.pi) / 2
# A term that is this many e-folds smaller than another underflows beside it.
_LOST = 700.0
# Stirling's series is exact to the last digit from here on.
_LARGE = 10
_STIRLING = (1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def polynomial(coefficients: Any, x: Node) -> Node:
    """Highest power first. Even and odd powers are summed apart, which a CPU can do at the same time."""
    square, halves = x * x, [as_node(0), as_node(0)]
    for power, coefficient in reversed(list(enumerate(coefficients[::-1]))):
        halves[power % 2] = halves[power % 2] * square + coefficient
    return halves[0] + x * halves[1]


def _log(a: Any) -> Node:
    return apply("log", a)


def log_add(first: Any, second: Any) -> Node:
    """ln(e^first + e^second), with the larger term outside so that the other cannot drown it."""
    first, second = as_node(first), as_node(second)
    if first.op == "constant" or second.op == "constant":
        constant, other = (first, second) if first.op == "constant" else (second, first)
        if abs(constant.detail) < _LOST:
            return constant + apply("softplus", other - constant)
    larger, smaller = where(first < second, second, first), where(first < second, first, second)
    # A term that has underflowed may have infinite derivatives, which must not count.
    return where(smaller <= larger - _LOST, larger, larger + apply("softplus", smaller - larger))


def _stirling_formula(k: Node) -> Node:
    return (k - 0.5) * _log(k) - k + LOG_ROOT_2PI


def stirling_remainder(k: Node) -> Node:
    """ln Γ(k) less Stirling's formula."""
    return _remainder_by_logarithm(_log(k))


@composite
def _remainder_by_logarithm(log_k: Node) -> Node:
    """Its derivatives in ln k stay finite however small k is."""
    k = apply("exp", log_k)
    small = k < _LARGE
    raised = where(small, k + _LARGE, k)
    remainder = polynomial(_STIRLING, (1 / raised) * (1 / raised)) / raised
    product = math.prod((k + i for i in range(2, _LARGE)), start=k + 1)
    descent = (raised - 0.5) * _log(raised) - _LARGE - _log(product) - (k + 0.5) * log_k
    return remainder + where(small, descent, 0)


def log_gamma(k: Node) -> Node:
    return _stirling_formula(k) + stirling_remainder(k)


def log_beta(a: Node, b: Node) -> Node:
    """In a form that does not cancel when a or b is large."""
    if a is ONE or b is ONE:
        return -_log(a * b)
    remainders = stirling_remainder(a) + stirling_remainder(b) - stirling_remainder(a + b)
    shares = (a - 0.5) * apply("log1p", b / a) + (b - 0.5) * apply("log1p", a / b)
    return LOG_ROOT_2PI - shares - 0.5 * _log(a + b) + remainders


def log_beta_kernel(a: Node, b: Node, logit: Node) -> Node:
    """The log density of the logit of a beta variable."""
    return -a * apply("softplus", -logit) - b * apply("softplus", logit) - log_beta(a, b)


def _fraction_step(numerator: Node, denominator: Node, carried: Node) -> tuple[Node, Node]:
    """A continued fraction as a series, by Steed's method."""
    following = 1 / (denominator + numerator * carried)
    return -numerator * carried * following, following


@cache
def _gamma_series() -> Recurrence:
    """A tail over z^k e^-z / Γ(k): the lower by its power series, or the upper by Legendre's fraction."""

    def first(k: Node, z: Node, lower: Node) -> tuple[Node, Node]:
        term = 1 / where(lower > 0, k, z + 1 - k)
        return term, term

    def step(n: Node, carried: Node, k: Node, z: Node, lower: Node) -> tuple[Node, Node]:
        ratio, carried = _fraction_step(n * (k - n), z + 2 * n + 1 - k, carried)
        return where(lower > 0, z / (k + n), ratio), where(lower > 0, 0, carried)

    return series(3, first, step)


def log_gamma_tails(k: Node, log_z: Node) -> tuple[Node, Node]:
    """ln P(k, z) and ln Q(k, z)."""
    z, log_ratio = apply("exp", log_z), log_z - _log(k)
    lower = z < k + 2
    front = k * (log_ratio - apply("expm1", log_ratio)) + 0.5 * _log(k) - LOG_ROOT_2PI - stirling_remainder(k)
    direct = front + _log(_gamma_series()(k, z, where(lower, 1, 0)))
    other = apply("log1mexp", direct)
    return where(lower, direct, other), where(lower, other, direct)


@cache
def _beta_series() -> Recurrence:
    """I_w(a, b) over w^a (1-w)^b / B(a, b), by the fraction of DiDonato and Morris, for w below the mean."""

    def denominator(n: Any, a: Node, b: Node, logit: Node) -> Node:
        w, rest = apply("expit", logit), apply("expit", -logit)
        return n + (a + n) * (a * rest - b * w + 1 + n * (1 + rest)) / (a + 2 * n + 1)

    def first(a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
        term = 1 / denominator(0, a, b, logit)
        return term, term

    def step(n: Node, carried: Node, a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
        share = apply("expit", logit) / (a + (2 * n - 1))
        part = n * (b - n) * share
        numerator = (a + (n - 1)) * (a + b + (n - 1)) * share * part
        return _fraction_step(numerator, denominator(n, a, b, logit) + part, carried)

    return series(3, first, step)


def log_beta_tails(a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
    """ln I_w(a, b) and ln(1 - I_w(a, b)), from the logit of w."""
    if a is ONE and b is ONE:
        return -apply("softplus", -logit), -apply("softplus", logit)
    lower = logit < _log(a + 1) - _log(b + 1)
    fraction = _beta_series()(where(lower, a, b), where(lower, b, a), where(lower, logit, -logit))
    direct = log_beta_kernel(a, b, logit) + _log(fraction)
    other = apply("log1mexp", direct)
    return where(lower, direct, other), where(lower, other, direct)


@cache
def _erfcx_coefficients() -> Any:
    """(1 + 2z) exp(z²) erfc(z) is nearly constant, and a short polynomial in (z - 4)/(z + 4)."""
    from scipy.special import erfcx

    def scaled(t: Any) -> Any:
        z = 4 * (1 + t) / (1 - t)
        return (1 + 2 * z) * erfcx(z)

    return np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(scaled, 23))[::-1]


def log_normal_cdf(a: Node) -> Node:
    z = abs(a) * math.sqrt(0.5)
    tail = _log(polynomial(_erfcx_coefficients(), 1 - 8 / (z + 4)) / (2 + 4 * z)) - 0.5 * a * a
    return where(a < 0, tail, apply("log1mexp", tail))
