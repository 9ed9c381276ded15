"""Rewriting a formula as people type it into one that neither cancels nor overflows.

Logarithms are pushed inwards, through products, powers and sums of exponentials, until they meet an
exponential or one of the functions ln(1 - e^a) and ln(1 + e^a), which are accurate for every argument.
For example, ln (1 - e^(-bx))^a becomes a·log1mexp(-bx).

Two functions call each other: `_value(y)` gives a stable form of y, and `_log(y)` one of ln y.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from itertools import permutations

from lifedist_engine.formulas.expressions import (
    ONE,
    ZERO,
    Node,
    Source,
    apply,
    as_node,
    rebuild,
    rewrite,
    where,
)
from lifedist_engine.formulas.incomplete_series import log_beta_tails, log_gamma_tails
from lifedist_engine.formulas.ranges import is_whole, may_vanish, sign
from lifedist_engine.formulas.special import log_add
from lifedist_engine.numerics.logspace import NEGLIGIBLE

_SUMS = ("add", "subtract", "expm1")
_PROBABILITIES = ("ndtr", "gammainc", "betainc", "expit")
# Below this, e^a is about to underflow.
_UNDERFLOWING = -600.0

# A sum, as the coefficient of each term; the constant is the coefficient of ONE.
Terms = dict[Node, float]
# A product, as its factors, each with the power 1 or -1.
Factors = list[tuple[Node, int]]


def stabilise(roots: Sequence[Node]) -> list[Node]:
    """The same formulas, rewritten to keep their digits."""
    return rewrite([_value(root) for root in roots], _guard_underflow)


def _terms(y: Node) -> Terms:
    terms: Terms = {}

    def collect(part: Node, scale: float) -> None:
        match part.op:
            case "add" | "subtract":
                collect(part.args[0], scale)
                collect(part.args[1], scale if part.op == "add" else -scale)
            case "negative":
                collect(part.args[0], -scale)
            case "multiply" if part.args[0].op == "constant":
                constant, other = part.args
                collect(other, scale * constant.detail)
            case "multiply" if part.args[1].op == "constant":
                other, constant = part.args
                collect(other, scale * constant.detail)
            case "expm1":
                collect(apply("exp", part.args[0]) - 1, scale)
            case "constant" if part is not ONE:
                collect(ONE, scale * part.detail)
            case _:
                terms[part] = terms.get(part, 0.0) + scale
                if terms[part] == 0:
                    del terms[part]

    collect(y, 1.0)
    return terms


def _sum(terms: Terms) -> Node:
    total = ZERO
    for term, size in terms.items():
        if size > 0:
            total += size * term
        else:
            total -= -size * term
    return total


def _factors(y: Node, power: int = 1) -> Factors:
    match y.op:
        case "multiply":
            return _factors(y.args[0], power) + _factors(y.args[1], power)
        case "divide":
            return _factors(y.args[0], power) + _factors(y.args[1], -power)
        case "negative":
            return [(as_node(-1), 1), *_factors(y.args[0], power)]
    return [(y, power)]


def _product(factors: Factors) -> Node:
    numerator = math.prod((factor for factor, power in factors if power == 1), start=ONE)
    denominator = math.prod((factor for factor, power in factors if power == -1), start=ONE)
    return numerator / denominator


def _is_exponential(y: Node, powers: bool = True) -> bool:
    """Whether y holds an exponential, and so is better computed from its logarithm.

    With `powers`, x^a and exponentials of the parameters alone count too.
    """
    if y.op == "power":
        base, exponent = y.args
        return (powers and not is_whole(exponent)) or _is_exponential(base, powers)
    if y.op in ("multiply", "divide", "negative", "add", "subtract", "sqrt"):
        return any(_is_exponential(arg, powers) for arg in y.args)
    return y.op in ("exp", "expm1", *_PROBABILITIES) and (powers or _varies_with_x(y))


def _varies_with_x(y: Node) -> bool:
    return bool(y.sources & Source.DATA)


def _has_logarithm(y: Node) -> bool:
    """Whether y keeps one sign and is never exactly 0, so that ln |y| has derivatives."""
    return sign(y) != 0 and not any(may_vanish(factor) for factor, _ in _factors(y))


def _cancelled(y: Node) -> Node | None:
    """The sum in a shorter form, if terms cancel in it: 1 - (1 - a) is a, and 1 - a/(1 + a) is 1/(1 + a)."""
    terms = _terms(y)
    if len(terms) < 2:
        return _sum(terms)
    quotients = [term for term in terms if term.op == "divide"]
    if len(terms) == 2 and ONE in terms and quotients:
        above, below = quotients[0].args
        numerator = _terms(terms[ONE] * below + terms[quotients[0]] * above)
        if len(numerator) < len(_terms(above).keys() | _terms(below).keys()):
            return _sum(numerator) / below
    return None


def _divided_through(factors: Factors) -> Factors:
    """(a + b(x))/a is 1 + b(x)/a, whose logarithm keeps its digits near x = 0, as Lindley's law needs."""
    for i, j in permutations(range(len(factors)), 2):
        above, power_above = factors[i]
        below, power_below = factors[j]
        if (power_above, power_below) != (1, -1) or _varies_with_x(below) or sign(below) <= 0:
            continue
        rest = _terms(above - below)
        if rest and all(map(_varies_with_x, rest)) and sign(_sum(rest)) > 0:
            others = [factor for k, factor in enumerate(factors) if k not in (i, j)]
            return [(1 + _sum(rest) / below, 1), *others]
    return factors


@cache
def _value(y: Node) -> Node:
    match y.op:
        case "log":
            return _log(y.args[0])
        case "log1p":
            return _log(1 + y.args[0])
        case "power" if is_whole(y.args[1]):
            return _value_of_whole_power(y)
        case "power" | "ndtr" | "gammainc" | "betainc":
            return apply("exp", _log(y))
        case "add" | "subtract":
            stable = _value_of_sum(y)
            if stable is not None:
                return stable
    return rebuild(y, [_value(arg) for arg in y.args])


def _value_of_whole_power(y: Node) -> Node:
    base, exponent = y.args[0], int(y.args[1].detail)
    if abs(exponent) <= 8:
        factor = (_value(base), 1 if exponent > 0 else -1)
        return _product([factor] * abs(exponent))
    if sign(base) <= 0:
        # The base may have no logarithm, but its square has one.
        return _value(base ** (exponent % 2) * (base**2) ** (exponent // 2))
    return apply("exp", _log(y))


def _value_of_sum(y: Node) -> Node | None:
    """A form of the sum that does not cancel, if there is one."""
    shorter = _cancelled(y)
    if shorter is not None and shorter is not y:
        return _value(shorter)
    terms = _terms(y)
    if len(terms) == 2 and ONE in terms:
        # c - c·r is -c·expm1(ln r), which keeps its digits where r is close to 1.
        constant = terms.pop(ONE)
        rest = _sum({term: -size / constant for term, size in terms.items()})
        if sign(rest) > 0 and _has_logarithm(rest) and _is_exponential(rest):
            return -constant * apply("expm1", _log(rest))
    return None


@cache
def _log(y: Node) -> Node:
    match y.op:
        case "exp":
            return _value(y.args[0])
        case "sqrt":
            return 0.5 * _log(y.args[0])
        case "power" if sign(y.args[0]) > 0 or not is_whole(y.args[1]):
            return _value(y.args[1]) * _log(y.args[0])
        case "where":
            return where(_value(y.args[0]), _log(y.args[1]), _log(y.args[2]))
        case "multiply" | "divide" | "negative":
            return _log_of_product(y)
        case op if op in _SUMS:
            return _log_of_sum(y)
        case op if op in _PROBABILITIES:
            return _log_tails(y)[0]
    return apply("log", _value(y))


def _log_tails(y: Node) -> tuple[Node, Node]:
    """The logarithms of a probability and of its complement."""
    *shapes, z = y.args
    shapes = [_value(shape) for shape in shapes]
    if y.op == "gammainc":
        return log_gamma_tails(shapes[0], _log(z))
    if y.op == "betainc":
        return log_beta_tails(shapes[0], shapes[1], _log(z) - _log(1 - z))
    if y.op == "ndtr":
        return apply("log_ndtr", _value(z)), apply("log_ndtr", -_value(z))
    return -apply("softplus", -_value(z)), -apply("softplus", _value(z))


def _log_of_product(y: Node) -> Node:
    """Factors of unknown sign stay together, so that a product that is negative still has no logarithm."""
    total = ZERO
    overall_sign = 1
    unknown: Factors = []
    for factor, power in _divided_through(_factors(y)):
        if sign(factor) == 0:
            unknown.append((factor, power))
            continue
        overall_sign *= sign(factor)
        if sign(factor) > 0:
            log_size = _log(factor)
        elif factor.op in _SUMS:
            log_size = _log_of_sum(-factor)
        else:
            log_size = apply("log", -_value(factor))
        total = total + log_size if power > 0 else total - log_size
    if len(unknown) == 1:
        factor, power = unknown[0]
        if factor.op in _SUMS:
            return total + power * _log_of_sum(factor if overall_sign > 0 else -factor)
    return total + apply("log", overall_sign * _value(_product(unknown)))


def _log_of_sum(y: Node) -> Node:
    shorter = _cancelled(y)
    if shorter is not None:
        return _log(shorter)
    terms = _terms(y)
    others = {term: size for term, size in terms.items() if term is not ONE}
    if len(others) == 1 and sum(terms.values()) == 0:
        (term,) = others
        if term.op in _PROBABILITIES:  # the sum is c·(1 - p)
            _, log_complement = _log_tails(term)
            return apply("log", terms[ONE]) + log_complement
    factored = _factored(terms)
    if factored is not None:
        return _log(factored)
    from_logs = _log_from_logs_of_terms(terms)
    if from_logs is not None:
        return from_logs
    if ONE not in terms:
        return _log_of_scaled_sum(terms)
    if terms[ONE] > 0:
        return math.log(terms[ONE]) + apply("log1p", _value(_sum(others)) / terms[ONE])
    return apply("log", _value(y))


def _log_from_logs_of_terms(terms: Terms) -> Node | None:
    """ln(P - N) = ln P + ln(1 - e^(ln N - ln P)), for the sums P of the positive and N of the negative terms.

    This needs the sign of every term, and is of use only if one of them is exponential.
    """
    exponential = any(_is_exponential(term, powers=ONE in terms) for term in terms)
    if not exponential or not all(map(_has_logarithm, terms)):
        return None
    positive, negative = [], []
    for term, size in terms.items():
        log_size = math.log(abs(size)) + _log(sign(term) * term)
        if size * sign(term) > 0:
            positive.append(log_size)
        else:
            negative.append(log_size)
    if not positive:
        return None
    log_positive = reduce(log_add, positive)
    if not negative:
        return log_positive
    return log_positive + apply("log1mexp", reduce(log_add, negative) - log_positive)


def _log_of_scaled_sum(terms: Terms) -> Node:
    """ln Σ r e^a = m + ln Σ r e^(a - m) with m = max a, which cannot overflow. Each r may have any sign."""
    exponents, rests = [], []
    for term, size in terms.items():
        factors = _factors(term)
        exponents.append(_value(sum((power * f.args[0] for f, power in factors if f.op == "exp"), ZERO)))
        rests.append(size * _value(_product([(f, power) for f, power in factors if f.op != "exp"])))
    if not all(map(_varies_with_x, exponents)):
        return apply("log", _value(_sum(terms)))
    largest = reduce(lambda a, b: where(a < b, b, a), exponents)
    scaled = [r * apply("exp", a - largest) for r, a in zip(rests, exponents, strict=True)]
    return largest + apply("log", sum(scaled, ZERO))


def _factored(terms: Terms) -> Node | None:
    """The sum as a product, if all its terms hold the same exponential of x."""
    for factor, power in _factors(next(iter(terms))):
        if power != 1 or factor.op != "exp" or not _varies_with_x(factor):
            continue
        candidates = [_without(term, factor) for term in terms]
        rests = [rest for rest in candidates if rest is not None]
        if len(rests) == len(terms):
            return factor * sum((size * rest for size, rest in zip(terms.values(), rests, strict=True)), ZERO)
    return None


def _without(product: Node, factor: Node) -> Node | None:
    """The product with this factor taken out of its numerator once; None if it is not there."""
    factors = _factors(product)
    for i, (other, power) in enumerate(factors):
        if other is factor and power == 1:
            return _product(factors[:i] + factors[i + 1 :])
    return None


def _guard_underflow(old: Node, args: list[Node]) -> Node:
    """ln(1 - e^-a) is ln a for a tiny a, and ln a is still known when a factor of a has underflowed."""
    new = rebuild(old, args)
    if old.op != "log1mexp":
        return new
    factors = _factors(-old.args[0])
    for i, (factor, power) in enumerate(factors):
        # Each of these is ±e^w for a very negative argument w.
        if power == 1 and _varies_with_x(factor) and factor.op in ("exp", "log1mexp", "softplus"):
            factor_sign = -1 if factor.op == "log1mexp" else 1
            log_rest = _log(factor_sign * _product(factors[:i] + factors[i + 1 :]))
            w, log_rest = rewrite([factor.args[0], log_rest], _guard_underflow)
            return where((w < _UNDERFLOWING) & (w + log_rest < NEGLIGIBLE), w + log_rest, new)
    return new
