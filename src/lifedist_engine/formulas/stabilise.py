"""Rewriting a formula as people type it into one that neither cancels nor overflows.

Logarithms are pushed inwards, through products, powers and sums of exponentials, until they meet an
exponential or one of the functions ln(1 - e^a) and ln(1 + e^a), which are accurate for every argument.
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
from lifedist_engine.formulas.ranges import is_whole, may_vanish, sign
from lifedist_engine.formulas.special import log_add, log_beta_tails, log_gamma_tails
from lifedist_engine.numerics.logspace import NEGLIGIBLE

_PROBABILITIES = ("ndtr", "gammainc", "betainc", "expit")
# Below this, e^a is about to underflow.
_UNDERFLOWING = -600.0

# A sum, as the coefficient of each term; the constant is the coefficient of ONE.
Terms = dict[Node, float]


def stabilise(roots: Sequence[Node]) -> list[Node]:
    return rewrite([_value(root) for root in roots], _guard_underflow)


def _terms(y: Node, scale: float = 1.0, into: Terms | None = None) -> Terms:
    terms = {} if into is None else into
    constants = [arg for arg in y.args if arg.op == "constant"]
    if y.op in ("add", "subtract"):
        _terms(y.args[0], scale, terms)
        _terms(y.args[1], scale if y.op == "add" else -scale, terms)
    elif y.op == "negative":
        _terms(y.args[0], -scale, terms)
    elif y.op == "multiply" and constants:
        _terms(y.args[y.args[0] is constants[0]], scale * constants[0].detail, terms)
    elif y.op == "expm1":
        _terms(apply("exp", y.args[0]) - 1, scale, terms)
    else:
        term, size = (ONE, scale * y.detail) if y.op == "constant" else (y, scale)
        terms[term] = terms.get(term, 0.0) + size
        if not terms[term]:
            del terms[term]
    return terms


def _sum(terms: Terms) -> Node:
    total = ZERO
    for term, size in terms.items():
        total = total + size * term if size > 0 else total - -size * term
    return total


def _factors(y: Node, power: int = 1) -> list[tuple[Node, int]]:
    """A product, as its factors and their powers of 1 or -1."""
    if y.op in ("multiply", "divide"):
        return _factors(y.args[0], power) + _factors(y.args[1], power if y.op == "multiply" else -power)
    return [(as_node(-1), 1), *_factors(y.args[0], power)] if y.op == "negative" else [(y, power)]


def _product(factors: Sequence[tuple[Node, int]]) -> Node:
    above, below = (math.prod((f for f, power in factors if power == side), start=ONE) for side in (1, -1))
    return above / below


def _is_exponential(y: Node, powers: bool = True) -> bool:
    """Whether it is better known by its logarithm; `powers` counts x^a as such."""
    if y.op == "power":
        return (powers and not is_whole(y.args[1])) or _is_exponential(y.args[0], powers)
    if y.op in ("multiply", "divide", "negative", "add", "subtract", "sqrt"):
        return any(_is_exponential(arg, powers) for arg in y.args)
    return (powers or bool(y.sources & Source.DATA)) and y.op in ("exp", "expm1", *_PROBABILITIES)


def _has_logarithm(y: Node) -> bool:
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


def _divided_through(factors: list[tuple[Node, int]]) -> list[tuple[Node, int]]:
    """(a + b(x))/a is 1 + b(x)/a, whose logarithm keeps its digits near x = 0, as Lindley's law needs."""
    for i, j in permutations(range(len(factors)), 2):
        (above, up), (below, down) = factors[i], factors[j]
        rest = _terms(above - below)
        constant = (up, down) == (1, -1) and not below.sources & Source.DATA and sign(below) > 0
        if constant and rest and all(t.sources & Source.DATA for t in rest) and sign(_sum(rest)) > 0:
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
        case "power" if is_whole(y.args[1]) and abs(y.args[1].detail) <= 8:
            exponent = int(y.args[1].detail)
            return _product([(_value(y.args[0]), 1 if exponent > 0 else -1)] * abs(exponent))
        case "power" if is_whole(y.args[1]) and sign(y.args[0]) <= 0:
            return _value(y.args[0] ** (y.args[1].detail % 2) * (y.args[0] ** 2) ** (y.args[1].detail // 2))
        case "power" | "ndtr" | "gammainc" | "betainc":
            return apply("exp", _log(y))
        case "add" | "subtract":
            if (shorter := _cancelled(y)) is not None and shorter is not y:
                return _value(shorter)
            terms = _terms(y)
            if len(terms) == 2 and ONE in terms:
                constant = terms.pop(ONE)
                rest = _sum({term: -size / constant for term, size in terms.items()})
                if sign(rest) > 0 and _has_logarithm(rest) and _is_exponential(rest):
                    return -constant * apply("expm1", _log(rest))
    return rebuild(y, [_value(arg) for arg in y.args])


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
        case "add" | "subtract" | "expm1":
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
    total, overall, unknown = ZERO, 1, []
    for factor, power in _divided_through(_factors(y)):
        if not sign(factor):
            unknown.append((factor, power))
            continue
        overall *= sign(factor)
        if sign(factor) > 0:
            size = _log(factor)
        elif factor.op in ("add", "subtract", "expm1"):
            size = _log_of_sum(-factor)
        else:
            size = apply("log", -_value(factor))
        total = total + size if power > 0 else total - size
    if len(unknown) == 1 and unknown[0][0].op in ("add", "subtract", "expm1"):
        return total + unknown[0][1] * _log_of_sum(unknown[0][0] if overall > 0 else -unknown[0][0])
    return total + apply("log", overall * _value(_product(unknown)))


def _log_of_sum(y: Node) -> Node:
    if (shorter := _cancelled(y)) is not None:
        return _log(shorter)
    terms = _terms(y)
    others = {term: size for term, size in terms.items() if term is not ONE}
    if len(others) == 1 and next(iter(others)).op in _PROBABILITIES and sum(terms.values()) == 0:
        return apply("log", terms[ONE]) + _log_tails(next(iter(others)))[1]
    if (factored := _factored(terms)) is not None:
        return _log(factored)
    if any(_is_exponential(term, powers=ONE in terms) for term in terms) and all(map(_has_logarithm, terms)):
        logs: dict[bool, list[Node]] = {True: [], False: []}
        for term, size in terms.items():
            logs[size * sign(term) > 0].append(math.log(abs(size)) + _log(sign(term) * term))
        if logs[True]:
            added = reduce(log_add, logs[True])
            if not logs[False]:
                return added
            return added + apply("log1mexp", reduce(log_add, logs[False]) - added)
    if terms.get(ONE, 0) > 0:
        return math.log(terms[ONE]) + apply("log1p", _value(_sum(others)) / terms[ONE])
    return _log_of_scaled_sum(terms) if ONE not in terms else apply("log", _value(y))


def _log_of_scaled_sum(terms: Terms) -> Node:
    """For terms of unknown sign. Taking out the largest exponential prevents overflow and underflow."""
    exponents, rests = [], []
    for term, size in terms.items():
        factors = _factors(term)
        exponents.append(_value(sum((power * f.args[0] for f, power in factors if f.op == "exp"), ZERO)))
        rests.append(size * _value(_product([(f, power) for f, power in factors if f.op != "exp"])))
    if not all(exponent.sources & Source.DATA for exponent in exponents):
        return apply("log", _value(_sum(terms)))
    top = reduce(lambda a, b: where(a < b, b, a), exponents)
    return top + apply(
        "log", sum((r * apply("exp", e - top) for r, e in zip(rests, exponents, strict=True)), ZERO)
    )


def _factored(terms: Terms) -> Node | None:
    """The sum as a product, if all its terms hold the same exponential of x."""
    products = [_factors(term) for term in terms]
    for factor, power in products[0]:
        if power == 1 and factor.op == "exp" and factor.sources & Source.DATA:
            places = [[i for i, (f, p) in enumerate(own) if f is factor and p == 1] for own in products]
            if all(places):
                rests = [
                    _product(own[: at[0]] + own[at[0] + 1 :])
                    for own, at in zip(products, places, strict=True)
                ]
                return factor * sum(
                    (size * rest for size, rest in zip(terms.values(), rests, strict=True)), ZERO
                )
    return None


def _guard_underflow(old: Node, args: list[Node]) -> Node:
    """ln(1 - e^-a) is ln a for tiny a, which is still known when a factor of a has underflowed."""
    new = rebuild(old, args)
    if old.op != "log1mexp":
        return new
    factors = _factors(-old.args[0])
    for i, (factor, power) in enumerate(factors):
        # Each of these is ±e^w for a very negative w.
        if power == 1 and factor.sources & Source.DATA and factor.op in ("exp", "log1mexp", "softplus"):
            side = -1 if factor.op == "log1mexp" else 1
            rest = _log(side * _product(factors[:i] + factors[i + 1 :]))
            w, log_rest = rewrite([factor.args[0], rest], _guard_underflow)
            return where((w < _UNDERFLOWING) & (w + log_rest < NEGLIGIBLE), w + log_rest, new)
    return new
