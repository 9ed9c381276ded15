"""`exp` and `log` on lanes, by the formulas of lowering.py, to a few units in the last place."""

from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.lowering import (
    EXPM1_OVER_X,
    LN2,
    LN2_HIGH,
    LN2_LOW,
    ROUNDER,
    TWICE_ATANH_OVER_X,
)
from lifedist_engine.compiler.simd import Lanes, at_least, frexp, low_bits_as_exponent, polynomial, total


@inline
def exp_and_rest(x: Lanes) -> tuple[Lanes, Lanes]:
    """exp(x) and 1 - exp(x), for x ≤ 0. Below -708.8, where exp(x) is subnormal, they are exactly 0 and 1."""
    x = at_least(x, -1023 * LN2)
    rounded = x * (1 / LN2) + ROUNDER
    k = rounded - ROUNDER
    reduced = x - k * LN2_HIGH - k * LN2_LOW
    expm1 = reduced * polynomial(reduced, EXPM1_OVER_X)
    power = low_bits_as_exponent(rounded)
    return power + power * expm1, (1.0 - power) - power * expm1


@inline
def log(x: Lanes) -> Lanes:
    """ln x, for positive normal x."""
    mantissa, exponent = frexp(x)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * LN2 + ratio * polynomial(ratio * ratio, TWICE_ATANH_OVER_X)


@inline
def log_rest(value: Lanes, rest: Lanes) -> Lanes:
    """ln(1 - value), given rest = 1 - value. The second term corrects for the rounding of `rest`."""
    return log(rest) + ((1.0 - rest) - value)


@inline
def times(product: tuple[Lanes, Lanes], factor: Lanes) -> tuple[Lanes, Lanes]:
    """A product, kept as (mantissa, exponent) so that it cannot overflow, times one more factor.

    A sum of many logarithms then needs only the one in `log_total`.
    """
    mantissa, exponent = frexp(product[0] * factor)
    return mantissa, product[1] + exponent


@inline
def log_total(product: tuple[Lanes, Lanes]) -> float:
    """The logarithm of such a product over all its lanes."""
    return total(log(product[0]) + product[1] * LN2)
