"""A Numba type for a vector of floats, the lanes, that are worked on at once.

Numba's `exp` and `log` are scalar calls, which stop LLVM from vectorising a loop. With an explicit vector
type a kernel is vector code by construction, its sums have one order on every CPU, and LLVM splits the
vector into whatever registers the CPU has. `+ - * /` work between lanes and plain numbers.

Each intrinsic returns its signature and a function that emits its LLVM instructions.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, type_callable

from lifedist_engine.compiler.codegen import MANTISSA_BITS, WIDTH, bits_of, whole_vectors
from lifedist_engine.compiler.numba_internals import as_float, as_tuple, item_pointer, represent_as
from lifedist_engine.types import Array

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)  # a*b + c may round once; nothing is reordered

Lanes = Any
# Callers leave out an intrinsic's first argument, which type checkers cannot know.
intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
represent_as(_LanesType, _FLOATS)


def workspace(rows: int, size: int) -> Array:
    """Zeros for `rows` rows of `size` values, padded to whole vectors and aligned to 64-byte cache lines."""
    padded = whole_vectors(size)
    memory = np.zeros(rows * padded + 8)
    bytes_to_skip = -memory.ctypes.data % 64
    first = bytes_to_skip // memory.itemsize
    return memory[first : first + rows * padded].reshape(rows, padded)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The value itself if it is a vector, and otherwise the number in every lane."""
    if kind == _LANES:
        return value
    number = as_float(context, builder, value, kind)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left = _vector(context, builder, args[0], signature.args[0])
        right = _vector(context, builder, args[1], signature.args[1])
        return getattr(builder, instruction)(left, right, flags=_FUSE)

    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *operands)(lowering)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, row, column = args[:3]
    pointer = item_pointer(context, builder, array, signature.args[0], (row, column))
    return builder.bitcast(pointer, _FLOATS.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH] of a C-ordered array, without a check of the bounds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_FLOATS)

    return _LANES(array, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write the lanes to where `load` reads them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, types.intp, _LANES), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _vector(context, builder, args[0], number)

    return _LANES(number), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the lanes, by adding one half of them to the other until one is left."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        half = WIDTH // 2
        while half:
            order = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ half for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, order))
            half //= 2
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_LANES), emit


@intrinsic
def at_least(typing: Any, value: Any, floor: Any) -> Any:
    """max(value, floor), keeping NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        low = _vector(context, builder, args[1], floor)
        return builder.select(builder.fcmp_ordered("<", args[0], low), low, args[0])

    return _LANES(_LANES, floor), emit


@intrinsic
def polynomial(typing: Any, value: Any, coefficients: Any) -> Any:
    """The polynomial with this tuple of coefficients, highest power first, by Horner's rule."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = [builder.extract_value(args[1], i) for i in range(len(coefficients))]
        result, *rest = [_vector(context, builder, number, types.float64) for number in numbers]
        for coefficient in rest:
            result = builder.fadd(builder.fmul(result, args[0], flags=_FUSE), coefficient, flags=_FUSE)
        return result

    return _LANES(_LANES, coefficients), emit


@intrinsic
def low_bits_as_exponent(typing: Any, value: Any) -> Any:
    """The float whose exponent field is the lowest bits of `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], _INTEGERS)
        return builder.bitcast(builder.shl(bits, _INTEGERS(MANTISSA_BITS)), _FLOATS)

    return _LANES(_LANES), emit


@intrinsic
def frexp(typing: Any, value: Any) -> Any:
    """(m, k) with value = m·2^k and m in [√½, √2), for positive normal numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lowest = bits_of(0.5**0.5)
        moved = builder.add(builder.bitcast(args[0], _INTEGERS), _INTEGERS(bits_of(1.0) - lowest))
        mantissa = builder.add(builder.and_(moved, _INTEGERS(2**MANTISSA_BITS - 1)), _INTEGERS(lowest))
        # Only AVX-512 converts 64-bit integers, so the exponent is placed in the low bits of 2^52 instead.
        placed = builder.or_(builder.lshr(moved, _INTEGERS(MANTISSA_BITS)), _INTEGERS(bits_of(2.0**52)))
        exponent = builder.fsub(builder.bitcast(placed, _FLOATS), _FLOATS([2.0**52 + 1023] * WIDTH))
        parts = (builder.bitcast(mantissa, _FLOATS), exponent)
        return as_tuple(context, builder, parts, signature.return_type)

    return types.UniTuple(_LANES, 2)(_LANES), emit
