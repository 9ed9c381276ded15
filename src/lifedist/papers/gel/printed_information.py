"""The observed information of `gel` fits: the true one, or the one that section 3.6 of the paper prints.

With u = 1 - exp(-βx), G = u^α and D = p + (1-p)G, two elements are misprinted in our copy:

    I₂₃ = -Σ αβ exp(-βx) u^(α-1)/D²                        has β where x belongs;
    I₃₃ = n/(1-p)² - (1 + ln p)/(p ln p)² - Σ (1-G)²/D²    lacks the factor n in its middle term.

That the paper's table 2 was computed with them is our inference from its numbers.
"""

from itertools import combinations_with_replacement

import numpy as np

from lifedist.papers.gel.law import GEL
from lifedist_engine.optimisers.newton.derivatives import loglik_derivatives
from lifedist_engine.types import Array


@np.errstate(all="ignore")
def information_columns(x: Array, params: Array, as_printed: bool) -> dict[str, Array]:
    """The upper triangle at each row's estimate, also where that lies on a bound."""
    _, gradient, hessian = loglik_derivatives(GEL, x, params)
    # The chain rule turns derivatives in the logarithms into those in the parameters.
    information = (gradient[:, None] * np.eye(3) - hessian) / params[:, None] / params[:, :, None]
    if as_printed:
        n, (_, beta, p) = x.shape[1], params.T
        # To put β in the place of x is to weight each term by β/x.
        _, _, weighted = loglik_derivatives(GEL, x, params, weight=beta[:, None] / x)
        information[:, 1, 2] = -weighted[:, 1, 2] / (beta * p)
        information[:, 2, 2] += (n - 1) * (1 + np.log(p)) / (p * np.log(p)) ** 2
    pairs = combinations_with_replacement(enumerate(GEL.names()), 2)
    return {f"information_{a}_{b}": information[:, i, j] for (i, a), (j, b) in pairs}
