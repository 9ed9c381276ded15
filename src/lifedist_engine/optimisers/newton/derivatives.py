"""The log-likelihood of complete samples with its derivatives, at given parameters."""

import numpy as np

from lifedist_engine.compiler.codegen import whole_vectors
from lifedist_engine.compiler.kernels import KERNEL
from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.newton.compiled import compiled_term
from lifedist_engine.optimisers.newton.coordinates import by_column
from lifedist_engine.optimisers.objective import log_density
from lifedist_engine.types import Array

# A block of so many values stays in the processor's cache.
_VALUES_AT_A_TIME = 8000


def loglik_derivatives(
    family: type[LawLike], x: Array, params: Array, weight: Array | float = 1.0
) -> tuple[Array, Array, Array]:
    """Σ weight·ln f(x) for each row of `x` and `params`, with its gradient and Hessian in the coordinates."""
    (rows, size), n = params.shape, x.shape[1]
    inputs = [np.broadcast_to(weight, (rows, n)), *np.moveaxis(np.atleast_3d(x), 2, 0)]
    kernel = compiled_term(family, log_density, len(inputs) - 1)
    prepare, evaluate = KERNEL(kernel.prepare), KERNEL(kernel.evaluate)
    points = np.ascontiguousarray(by_column(family.parameters, "coordinate", params))
    sums = np.empty((rows, 1 + size + size * (size + 1) // 2))
    padded = whole_vectors(n)
    columns = np.zeros((kernel.columns, max(_VALUES_AT_A_TIME // padded, 1), padded))
    for first in range(0, rows, columns.shape[1]):
        block = slice(first, first + columns.shape[1])
        count = len(points[block])
        for i, values in enumerate(inputs):
            columns[i, :count, :n] = values[block]
            # The last vector is filled with copies of the first value, of zero weight.
            columns[i, :count, n:] = values[block, :1] if i else 0.0
        stride = columns[0].size
        prepare(None, columns.ctypes.data, stride, count * padded, None)
        for point, sample, out in zip(
            *map(_addresses, (points[block], columns[0], sums[block])), strict=False
        ):
            evaluate(point, sample, stride, padded, out)
    hessian = np.empty((rows, size, size))
    j, k = np.triu_indices(size)
    hessian[:, j, k] = hessian[:, k, j] = sums[:, 1 + size :]
    return sums[:, 0], sums[:, 1 : 1 + size], hessian


def _addresses(rows: Array) -> range:
    first = rows.ctypes.data
    return range(first, first + rows.nbytes, rows[0].nbytes)
