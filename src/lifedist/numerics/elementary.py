"""`exp` and `log` on lanes, right to a few units in the last place."""

import math

from lifedist.numerics.compiled import inline
from lifedist.numerics.simd import Lanes, at_least, frexp, low_bits_as_exponent, polynomial, total

_LN2 = math.log(2)
# ln 2 in two parts, the first so short that its product with an exponent is exact.
_LN2_HIGH = math.floor(_LN2 * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds to an integer, and leaves that integer's biased exponent in the lowest bits.
_ROUNDER = 1.5 * 2**52 + 1023
_EXPM1_OVER_X = tuple(1 / math.factorial(k) for k in range(12, 0, -1))
_TWICE_ATANH_OVER_X = tuple(2 / k for k in range(19, 0, -2))


@inline
def exp_and_rest(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) and 1 - exp(x), for x ≤ 0. Below -708.8, where exp(x) is subnormal, they are exactly 0 and 1."""
    x = at_least(x, -1023 * _LN2)
    rounded = x * (1 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    reduced = x - k * _LN2_HIGH - k * _LN2_LOW
    expm1 = reduced * polynomial(reduced, _EXPM1_OVER_X)
    power = low_bits_as_exponent(rounded)
    return power + power * expm1, (1.0 - power) - power * expm1


@inline
def log(x: Lanes) -> Lanes:
    """ln x, for positive normal x."""
    mantissa, exponent = frexp(x)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + ratio * polynomial(ratio * ratio, _TWICE_ATANH_OVER_X)


@inline
def log_rest(value: Lanes, rest: Lanes) -> Lanes:
    """ln(1 - value), given rest = 1 - value; what rounding took from `rest` is put back."""
    return log(rest) + ((1.0 - rest) - value)


@inline
def times(product: tuple[Lanes, Lanes], factor: Lanes) -> tuple[Lanes, Lanes]:
    """A product kept as (mantissa, exponent), times a factor: a sum of logarithms for the price of one."""
    mantissa, exponent = frexp(product[0] * factor)
    return mantissa, product[1] + exponent


@inline
def log_total(product: tuple[Lanes, Lanes]) -> float:
    """The logarithm of such a product over all its lanes."""
    return total(log(product[0]) + product[1] * _LN2)
