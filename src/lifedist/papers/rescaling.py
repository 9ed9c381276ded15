"""Kernels fit a sample over its mean, so that the data's unit cannot matter."""

from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.types import Array

# Pads a row to whole lanes: exp(-rate·PADDING) is exactly 0, and with it every term of a likelihood's sums.
PADDING = 1e150


@inline
def rescale(values: Array, work: Array, row: int, origin: float = 0.0) -> float:
    """Put (values - origin)/mean into a row of the workspace, padded with zeros, and return that mean."""
    for i in range(len(values)):
        work[row, i] = values[i] - origin
    for i in range(len(values), work.shape[1]):
        work[row, i] = 0.0
    sums = spread(0.0)
    for i in range(0, work.shape[1], WIDTH):
        sums += load(work, row, i)
    mean = total(sums) / len(values)
    for i in range(0, work.shape[1], WIDTH):
        store(work, row, i, load(work, row, i) * (1 / mean))
    return mean
