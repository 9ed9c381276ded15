"""The observed information of `gel` fits: the true one, or the one that section 3.6 of the paper prints.

With u = 1 - exp(-βx), G = u^α and D = p + (1-p)G, two elements are misprinted in our copy:

    I₂₃ = -Σ αβ exp(-βx) u^(α-1)/D²                        has β where x belongs;
    I₃₃ = n/(1-p)² - (1 + ln p)/(p ln p)² - Σ (1-G)²/D²    lacks the factor n in its middle term.

That the paper's table 2 was computed with them is our inference from its numbers.
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from lifedist.papers.accelerated_em import ScaledSample, Triple
from lifedist.papers.em_driver import WORKSPACE_ROWS
from lifedist.papers.gel.likelihood import G, R, X, load_sample, loglik
from lifedist.papers.kernel_arrays import read_only
from lifedist_engine.compiler.jit import kernel
from lifedist_engine.compiler.simd import WIDTH, load, spread, total, workspace
from lifedist_engine.types import Array

# The rows of the result. The paper numbers α, β and p from 1.
_I11, _I12, _I13, _I22, _I23, _I33 = range(6)


@kernel
def _information(x: Array, work: Array, params: Array, as_printed: bool, out: Array) -> None:
    n = x.shape[1]
    for row in range(len(x)):
        alpha, beta, p = params[row, 0], params[row, 1], params[row, 2]
        mean = load_sample(x[row], work)
        point = Triple(math.log(alpha), math.log(beta * mean), math.log(p))
        _, gradient, hessian = loglik(ScaledSample(work, n, dimension=1), point)
        # The chain rule turns derivatives in the logarithms into those in the parameters.
        out[_I11, row] = (gradient.a - hessian.aa) / alpha**2
        out[_I12, row] = -hessian.ab / (alpha * beta)
        out[_I13, row] = -hessian.ap / (alpha * p)
        out[_I22, row] = (gradient.b - hessian.bb) / beta**2
        out[_I23, row] = -hessian.bp / (beta * p)
        out[_I33, row] = (gradient.p - hessian.pp) / p**2
        if as_printed:
            terms = spread(0.0)
            for i in range(0, work.shape[1], WIDTH):
                g = load(work, G, i)
                d = g + p * (1.0 - g)
                terms += load(work, R, i) * g / (load(work, X, i) * d * d)
            out[_I23, row] = -alpha * total(terms) / mean
            out[_I33, row] += (n - 1) * (1 + math.log(p)) / (p * math.log(p)) ** 2


def information_columns(x: Array, params: Array, as_printed: bool) -> dict[str, Array]:
    """The upper triangle at each row's estimate, also where that lies on a bound."""
    out = np.empty((6, len(x)))
    _information(read_only(x), workspace(WORKSPACE_ROWS, x.shape[1]), params, as_printed, out)
    pairs = combinations_with_replacement(("alpha", "beta", "p"), 2)
    return {f"information_{a}_{b}": column for (a, b), column in zip(pairs, out, strict=True)}
