"""A Numba type for several floats that are worked on at once.

Numba's `exp` and `log` are scalar calls, which stop LLVM from vectorising a loop. With an explicit vector
type a kernel is vector code by construction, its sums have one order on every CPU, and LLVM splits the
vector into whatever registers the CPU has. `+ - * /` work between lanes and plain numbers.
"""

import operator
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lifedist_engine.types import Array

WIDTH = 8
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSE = ("contract",)  # a*b + c may round once; nothing is reordered
_MANTISSA_BITS = 52

Lanes = Any
# Callers leave out an intrinsic's first argument, which type checkers cannot know.
intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def workspace(rows: int, size: int) -> Array:
    """Zeros for `rows` rows of `size` values, padded to whole lanes and aligned to cache lines."""
    padded = -(-size // WIDTH) * WIDTH
    memory = np.zeros(rows * padded + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + rows * padded].reshape(rows, padded)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_vector(context, builder, *pair) for pair in zip(args, signature.args, strict=True))
        return getattr(builder, instruction)(left, right, flags=_FUSE)

    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *operands)(lowering)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    pointer = cgutils.get_item_pointer(context, builder, signature.args[0], array, args[1:3])
    return builder.bitcast(pointer, _FLOATS.as_pointer())


def _bits(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH] of a C-ordered array, without a check of the bounds."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_FLOATS)

    return _LANES(array, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, types.intp, _LANES), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, builder, signature, args: _vector(
        context, builder, args[0], number
    )


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, half = args[0], WIDTH // 2
        while half:
            order = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ half for lane in range(WIDTH)])
            vector, half = builder.fadd(vector, builder.shuffle_vector(vector, vector, order)), half // 2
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
    """The polynomial with this tuple of coefficients, highest power first."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, *rest = (
            _vector(context, builder, c, types.float64) for c in cgutils.unpack_tuple(builder, args[1])
        )
        for coefficient in rest:
            result = builder.fadd(builder.fmul(result, args[0], flags=_FUSE), coefficient, flags=_FUSE)
        return result

    return _LANES(_LANES, coefficients), emit


@intrinsic
def low_bits_as_exponent(typing: Any, value: Any) -> Any:
    """The float whose exponent field is the lowest bits of `value`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(
            builder.shl(builder.bitcast(args[0], _INTEGERS), _INTEGERS(_MANTISSA_BITS)), _FLOATS
        )

    return _LANES(_LANES), emit


@intrinsic
def frexp(typing: Any, value: Any) -> Any:
    """(m, k) with value = m·2^k and m in [√½, √2), for positive normal numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lowest = _bits(0.5**0.5)
        moved = builder.add(builder.bitcast(args[0], _INTEGERS), _INTEGERS(_bits(1.0) - lowest))
        mantissa = builder.add(builder.and_(moved, _INTEGERS(2**_MANTISSA_BITS - 1)), _INTEGERS(lowest))
        # Only AVX-512 converts 64-bit integers, so the exponent is placed in the low bits of 2^52 instead.
        placed = builder.or_(builder.lshr(moved, _INTEGERS(_MANTISSA_BITS)), _INTEGERS(_bits(2.0**52)))
        exponent = builder.fsub(builder.bitcast(placed, _FLOATS), _FLOATS([2.0**52 + 1023] * WIDTH))
        return context.make_tuple(
            builder, signature.return_type, (builder.bitcast(mantissa, _FLOATS), exponent)
        )

    return types.UniTuple(_LANES, 2)(_LANES), emit
