"""How samples enter the papers' compiled kernels, and how results leave them.

A kernel copies one sample at a time into a workspace, divided by its mean, so that the unit of the data
cannot matter. The rows of the workspace are padded to a whole number of SIMD vectors.
"""

from typing import Any, NamedTuple, Self

from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.optimisers.records import Estimates
from lifedist_engine.types import Array

# With this padding exp(-rate·x) is exactly 0, and so is every term that it adds to a likelihood.
PADDING = 1e150


class ResultArrays(NamedTuple):
    """The arrays of an `Estimates`, in a form that a kernel can fill in."""

    params: Array
    cov: Array
    loglik: Array
    status: Any
    iterations: Any

    @classmethod
    def of(cls, estimates: Estimates) -> Self:
        return cls(estimates.params, estimates.cov, estimates.loglik, estimates.status, estimates.iterations)


def read_only(x: Array) -> Array:
    """A read-only view. Numba would compile a kernel twice if it met both kinds of array."""
    view = x.view()
    view.flags.writeable = False
    return view


@inline
def rescale(values: Array, work: Array, row: int, origin: float = 0.0) -> float:
    """Put values - origin, divided by their mean, into a row padded with zeros. Return that mean."""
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
