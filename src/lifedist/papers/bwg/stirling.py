"""Stirling polynomials, and BWG moments from them.

ψ_n is defined by (-ln(1-z)/z)^δ = 1 + δ Σ ψ_n(n+δ) z^(n+1).
"""

from fractions import Fraction
from typing import Any

import numpy as np
import scipy

from lifedist.papers.bwg.law import BWG


def _coefficients(delta: Any, count: int) -> Any:
    """ψ_n(n+δ) for n below `count`, by the recurrence for a power of a series; exact if δ is a Fraction."""
    kind = type(delta)
    k = np.array([kind(i) for i in range(1, count + 1)])
    psi = 1 / (k + 1)
    for n in range(1, count):
        psi[n] += np.sum(((delta + 1) * k[:n] / k[n] - 1) / (k[:n] + 1) * psi[n - 1 :: -1])
    return psi


def stirling_polynomial(n: int, w: float) -> float:
    """ψ_n(w), in exact arithmetic."""
    if not (n >= 0 and float(n).is_integer()):
        raise ValueError(f"the degree n must be a whole number from 0, not {n!r}")
    return float(_coefficients(Fraction(w) - int(n), int(n) + 1)[-1])


def series_moment(law: BWG, r: float, terms: int = 5000) -> float:
    """E X^r from the first `terms` terms of the Stirling series. The error falls roughly as terms^-b."""
    if not (r > 0 and terms > 0):
        raise ValueError(f"r and terms must be positive, not {r!r} and {terms!r}")
    a, b, theta, delta = law.a, law.b, law.theta, float(r / law.alpha)
    s = delta + np.arange(terms + 1)
    # E (1 - e^-t)^s, after Euler's transformation of ₂F₁, which keeps it from overflowing at large s.
    log_factor = b * np.log1p(-theta) + scipy.special.betaln(a + s, b) - scipy.special.betaln(a, b)
    powers = np.exp(log_factor) * scipy.special.hyp2f1(a + b, b, a + b + s, theta)
    return float((powers[0] + delta * _coefficients(delta, terms) @ powers[1:]) / law.beta**r)
