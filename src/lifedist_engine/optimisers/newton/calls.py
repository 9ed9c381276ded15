"""How the compiled optimiser reaches a criterion's data and kernels: by their addresses.

A table has a row for each term, so the optimiser is compiled once for every law and criterion.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from lifedist_engine.compiler.codegen import WIDTH, whole_vectors
from lifedist_engine.compiler.jit import kernel, subroutine
from lifedist_engine.types import Array

# A row holds a term's three kernels, the offset and stride of its columns in the workspace, and its numbers
# of values and inputs. Then each input, the weights first, has three entries: its address, and its strides in
# bytes by sample and by value.
PREPARE, EVALUATE, ROUNDING, OFFSET, STRIDE, VALUES, INPUTS, FIRST_INPUT = range(8)
# Callers leave out an intrinsic's first argument, which type checkers cannot know.
intrinsic: Any = extending.intrinsic


def workspace(rows: int, size: int) -> Array:
    """Zeros for `rows` rows of `size` values, padded to whole vectors and aligned to 64-byte cache lines."""
    padded = whole_vectors(size)
    memory = np.zeros(rows * padded + 8)
    bytes_to_skip = -memory.ctypes.data % 64
    first = bytes_to_skip // memory.itemsize
    return memory[first : first + rows * padded].reshape(rows, padded)


@intrinsic
def _read(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], ir.DoubleType().as_pointer()), typ=ir.DoubleType())

    return types.float64(types.int64), emit


@intrinsic
def _call(typing: Any, kernel: Any, parameters: Any, columns: Any, stride: Any, count: Any, sums: Any) -> Any:
    """Pointers are passed as the integers that they are."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 5)
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.void(*[types.int64] * 6), emit


@subroutine
def pack(table: Any, row: int, work: Array, lengths: Any) -> float:
    """Put one sample's values of non-zero weight into the workspace, and give the number of its terms."""
    total = 0.0
    for t in range(len(table)):
        offset, stride, values = table[t, OFFSET], table[t, STRIDE], table[t, VALUES]
        weights = table[t, FIRST_INPUT] + row * table[t, FIRST_INPUT + 1]
        weight_step = table[t, FIRST_INPUT + 2]
        used = padded = 0
        for column in range(table[t, INPUTS]):
            at = FIRST_INPUT + 3 * column
            source = table[t, at] + row * table[t, at + 1]
            step = table[t, at + 2]
            start = offset + column * stride
            used = 0
            for i in range(values):
                # A value of zero weight is overwritten by the next, which saves a branch.
                work[start + used] = _read(source + i * step)
                used += _read(weights + i * weight_step) != 0
            # Fill the last vector with copies of the first value, of zero weight.
            padded = -(-used // WIDTH) * WIDTH
            for i in range(used, padded):
                work[start + i] = work[start] if column else 0.0
        lengths[t] = padded
        total += used
        if padded:
            _call(table[t, PREPARE], 0, work.ctypes.data + 8 * offset, stride, padded, 0)
    return total


@subroutine
def add_terms(
    table: Any, kind: int, work: Array, lengths: Any, point: Array, part: Array, sums: Array
) -> None:
    """Add up what the terms' kernels of this `kind` give for the sample in the workspace."""
    for i in range(len(sums)):
        sums[i] = 0.0
    for t in range(len(table)):
        if lengths[t]:
            columns = work.ctypes.data + 8 * table[t, OFFSET]
            _call(table[t, kind], point.ctypes.data, columns, table[t, STRIDE], lengths[t], part.ctypes.data)
            for i in range(len(sums)):
                sums[i] += part[i]


@kernel
def sum_at_points(table: Any, work: Array, points: Array, values: Array) -> None:
    """Fill in `values[row, i]` with that sample's sum at `points[row, :, i]`, by `compile_sum_at_points`.

    The rows of `work` are the kernels' columns. The points go through it a block at a time.
    """
    datum = np.empty(table.shape[1])
    rows, size, count = points.shape
    stride = work.shape[1]
    for row in range(rows):
        for first in range(0, count, stride):
            used = min(stride, count - first)
            padded = -(-used // WIDTH) * WIDTH
            for i in range(padded):
                work[0, i] = 0.0
                for j in range(size):
                    work[1 + j, i] = points[row, j, first + min(i, used - 1)]
            for t in range(len(table)):
                _call(table[t, PREPARE], 0, work.ctypes.data, stride, padded, 0)
                for value in range(table[t, VALUES]):
                    for column in range(table[t, INPUTS]):
                        at = FIRST_INPUT + 3 * column
                        datum[column] = _read(
                            table[t, at] + row * table[t, at + 1] + value * table[t, at + 2]
                        )
                    if datum[0] != 0:
                        _call(table[t, EVALUATE], datum.ctypes.data, work.ctypes.data, stride, padded, 0)
            for i in range(used):
                values[row, first + i] = work[0, i]
