"""The observed information of GEL fits: the true one, or a reconstruction with the paper's two misprints.

As printed, I₂₃ has β where xᵢ belongs, and the middle term of I₃₃ lacks its factor n.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from lifedist.papers.gel.em import G, R, X, evaluate
from lifedist.papers.rescaling import PADDING, rescale
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, total, workspace
from lifedist_engine.types import Array


@kernel
def _information(x: Array, work: Array, params: Array, as_printed: bool, out: Array) -> None:
    n = x.shape[1]
    for row in range(len(x)):
        alpha, beta, p = params[row, 0], params[row, 1], params[row, 2]
        mean = rescale(x[row], work, X)
        work[X, n:] = PADDING
        _, (a, b, c), (aa, ab, ap, bb, bp, pp) = evaluate(
            (work, n), (math.log(alpha), math.log(beta * mean), math.log(p))
        )
        # From derivatives in the logarithms to those in the parameters.
        out[0, row], out[1, row], out[2, row] = (a - aa) / alpha**2, -ab / (alpha * beta), -ap / (alpha * p)
        out[3, row], out[4, row], out[5, row] = (b - bb) / beta**2, -bp / (beta * p), (c - pp) / p**2
        if as_printed:
            terms = spread(0.0)
            for i in range(0, work.shape[1], WIDTH):
                g = load(work, G, i)
                d = g + p * (1.0 - g)
                terms += load(work, R, i) * g / (load(work, X, i) * d * d)
            out[4, row] = -alpha * total(terms) / mean
            out[5, row] += (n - 1) * (1 + math.log(p)) / (p * math.log(p)) ** 2


def information_columns(x: Array, params: Array, as_printed: bool) -> dict[str, Array]:
    """The upper triangle at each row's estimate, also where that lies on a bound."""
    out, x = np.empty((6, len(x))), x.view()
    x.flags.writeable = False  # one array type, so one compilation
    _information(x, workspace(5, x.shape[1]), params, as_printed, out)
    pairs = combinations_with_replacement(("alpha", "beta", "p"), 2)
    return {f"information_{a}_{b}": column for (a, b), column in zip(pairs, out, strict=True)}
