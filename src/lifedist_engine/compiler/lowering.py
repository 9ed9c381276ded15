"""Elementary functions as arithmetic, which a compiler can keep in vector registers.

Each argument is reduced to a short range, where a Taylor series is enough (Cody and Waite, Software Manual
for the Elementary Functions, 1980). The results are right to a few units in the last place, but subnormal
numbers are taken as 0.
"""

import math
from collections.abc import Sequence

from lifedist_engine.formulas.derivatives import composite_formula
from lifedist_engine.formulas.expressions import ONE, Node, apply, node, rebuild, rewrite, substitute, where
from lifedist_engine.formulas.special import ARGUMENT, log_normal_cdf, polynomial

LN2 = math.log(2)
# ln 2 in two parts, the first so short that its product with an exponent is exact.
LN2_HIGH = math.floor(LN2 * 2**32) / 2**32
LN2_LOW = 1.9082149292705877e-10
# Adding this rounds to an integer, and leaves that integer's biased exponent in the lowest bits.
ROUNDER = 1.5 * 2**52 + 1023
# Taylor coefficients, highest power first: of (e^r - 1)/r in r, and of 2 artanh(s)/s in s².
EXPM1_OVER_X = tuple(1 / math.factorial(k) for k in range(12, 0, -1))
TWICE_ATANH_OVER_X = tuple(2 / k for k in range(19, 0, -2))


def lower(roots: Sequence[Node]) -> list[Node]:
    """The same formulas, in only the operations for which codegen.py has instructions."""
    return rewrite(roots, _lowered)


def _lowered(old: Node, args: list[Node]) -> Node:
    if not args:
        return old
    a = args[0]
    match old.op:
        # Derivatives divide by the same few values many times, and so can share the reciprocals.
        case "divide" if a is not ONE:
            return a * (1 / args[1])
        case "where" if old is abs(old.args[2]):
            return _abs(args[2])
        case "exp":
            return _exp_and_expm1(a)[0]
        case "expm1":
            e, expm1 = _exp_and_expm1(a)
            return where(a > 700, e, expm1)
        case "log":
            return _log(a)
        case "log1p":
            return _log(1 + a) + where(_abs(a) < 1, _lost_in_log1p(a), 0)
        case "log1mexp":
            e, expm1 = _exp_and_expm1(a)
            return _log(-expm1, is_finite=True) + ((1 + expm1) - e)
        case "softplus":
            e = _exp_of_minus_abs(a)
            return where(a > 0, a, 0) + (_costly(_finite_log(1 + e)) + _lost_in_log1p(e))
        case "expit":
            e = _exp_of_minus_abs(a)
            return where(a > 0, 1, e) * (1 / (1 + e))
        case "composite":
            return _lowered_at(composite_formula(*old.detail), a)
        case "log_ndtr":
            return _lowered_at(log_normal_cdf(ARGUMENT), a)
    return rebuild(old, args)


def _lowered_at(formula: Node, argument: Node) -> Node:
    """A formula in ARGUMENT, at an argument that has been lowered already."""
    return substitute(lower([formula]), {ARGUMENT: argument})[0]


def _costly(y: Node) -> Node:
    """The same value, marked as the end of a long chain of instructions. A pass over the data ends there."""
    return node("costly", [y]) if y.sources else y


def _abs(y: Node) -> Node:
    """One instruction, where the `abs` of a node is three."""
    return node("abs", [y]) if y.sources else abs(y)


def _lost_in_log1p(a: Node) -> Node:
    """What ln(1 + a) loses, to first order, when 1 + a is rounded."""
    return (a - ((1 + a) - 1)) * (1 / (1 + a))


def _exp_of_minus_abs(a: Node) -> Node:
    """e^-|a|, as the same node for a and -a."""
    if a.op == "negative":
        a = a.args[0]
    return _exp_and_expm1(-_abs(a))[0]


def _exp_and_expm1(a: Node) -> tuple[Node, Node]:
    """e^a = 2^k e^r, where a = k ln 2 + r with a whole k and |r| ≤ ½ ln 2."""
    a = where(a < -1023 * LN2, -1023 * LN2, a)
    a = where(a > 1024 * LN2, 1024 * LN2, a)
    rounded = a * (1 / LN2) + ROUNDER
    k = rounded - ROUNDER
    reduced = a - k * LN2_HIGH - k * LN2_LOW
    expm1 = reduced * polynomial(EXPM1_OVER_X, reduced)
    power = node("low_bits_as_exponent", [rounded])
    return _costly(power * (1 + expm1)), _costly(power * expm1 + (power - 1))


def _finite_log(a: Node) -> Node:
    """ln(m·2^k) = k ln 2 + 2 artanh((m - 1)/(m + 1)), for m in [√½, √2)."""
    mantissa = node("mantissa", [a])
    ratio = _costly((mantissa - 1) / (mantissa + 1))
    return node("exponent", [a]) * LN2 + ratio * polynomial(TWICE_ATANH_OVER_X, ratio * ratio)


def _log(a: Node, is_finite: bool = False) -> Node:
    of_positive = _finite_log(a) if is_finite else where(a < math.inf, _finite_log(a), a)
    return _costly(where(a > 0, of_positive, where(apply("equal", a, 0), -math.inf, math.nan)))
