"""The observed information of `gel` fits: the true one, or the one that section 3.6 of the paper prints.

With u = 1 - exp(-βx), G = u^α and D = p + (1-p)G, two elements are misprinted in our copy:

    I₂₃ = -Σ αβ exp(-βx) u^(α-1)/D²                        has β where x belongs;
    I₃₃ = n/(1-p)² - (1 + ln p)/(p ln p)² - Σ (1-G)²/D²    lacks the factor n in its middle term.

That the paper's table 2 was computed with them is our inference from its numbers.
"""

from itertools import combinations_with_replacement

import numpy as np

from lifedist_engine.types import Array

# Arrays of this size stay in the processor's cache, which makes the sums several times as fast.
_VALUES_AT_A_TIME = 8000


@np.errstate(all="ignore")
def information_columns(x: Array, params: Array, as_printed: bool) -> dict[str, Array]:
    """The upper triangle at each row's estimate, also where that lies on a bound."""
    size = max(_VALUES_AT_A_TIME // x.shape[1], 1)
    parts = [slice(first, first + size) for first in range(0, len(x), size)]
    i11, i12, i13, i22, i23, i33 = np.hstack([_sums(x[part], params[part], as_printed) for part in parts])

    n, (alpha, beta, p) = x.shape[1], params.T
    t = np.log(p)
    middle = (1 + t) / (p * t) ** 2
    # The two terms cancel near p = 1, where their Taylor series in ln p takes over.
    series = (5 / 12 + t / 12 + t**2 / 240 - t**3 / 720) / p**2
    i33 += n * np.where(t > -0.01, series, 1 / (1 - p) ** 2 - middle)
    if as_printed:
        i33 += (n - 1) * middle
    elements = (n / alpha**2 + i11, i12, i13, n / beta**2 + i22, i23, i33)
    pairs = combinations_with_replacement(("alpha", "beta", "p"), 2)
    return {f"information_{a}_{b}": column for (a, b), column in zip(pairs, elements, strict=True)}


def _sums(x: Array, params: Array, as_printed: bool) -> Array:
    """The sums over the sample in I₁₁, I₁₂, I₁₃, I₂₂, I₂₃ and I₃₃."""
    alpha, beta, p = params.T[:, :, None]
    odds = 1 / np.expm1(beta * x)  # (1 - u)/u
    log_u = -np.log1p(odds)
    r = x * odds  # ∂ln u/∂β
    g = np.exp(alpha * log_u)
    z = 1 / (p + (1 - p) * g)  # 1/D
    w = g * z * z
    v = p * (1 - p) * w
    factors = [
        (v * log_u, log_u),
        (alpha * v * log_u - p * z, r),
        (-w, log_u),
        ((alpha * p * z - 1) * (r + x) + alpha**2 * v * r, r),
        (-alpha * w, beta * odds if as_printed else r),
        ((g - 1) * z, (1 - g) * z),
    ]
    return np.array([np.einsum("ij,ij->i", *pair) for pair in factors])
