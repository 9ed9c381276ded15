"""Stirling polynomials, and the moments of the beta Weibull-geometric law as a series in them.

The polynomials ψₙ of section 3 of the paper are defined by (-ln(1-z)/z)^δ = 1 + δ Σ ψₙ(n+δ) z^(n+1).
"""

from fractions import Fraction
from typing import Any

import numpy as np
import scipy

from lifedist.papers.bwg.law import BWG


def stirling_polynomial(n: int, w: float) -> float:
    """ψₙ(w), computed in exact arithmetic and then rounded. For example, ψ₁(w) = (2 + 3w)/24."""
    if not (n >= 0 and float(n).is_integer()):
        raise ValueError(f"the degree n must be a whole number from 0, not {n!r}")
    return float(_coefficients(Fraction(w) - int(n), int(n) + 1)[-1])


def series_moment(law: BWG, r: float, terms: int = 5000) -> float:
    """E X^r for r > 0, of a `bwg` law or of its sub-models `bw`, `be` and `wg`.

    The error falls roughly as terms^-b, so `law.moment(r)` is more accurate.

    The series in section 5 of the paper needs the beta function at negative arguments, so this one is ours.
    With δ = r/α and Z = 1 - exp(-(βX)^α):

        E X^r = β^-r [E Z^δ + δ Σ ψₙ(n+δ) E Z^(δ+n+1)],
        E Z^s = (1-θ)^b ₂F₁(a+b, b; a+b+s; θ) B(a+s, b) / B(a, b).

    Examples
    --------
    >>> import lifedist
    >>> from lifedist.distributions.stirling import series_moment
    >>> law = lifedist.distribution("bwg", alpha=4, beta=1, a=1, b=2, theta=0.5)
    >>> round(series_moment(law, 1), 5), round(law.mean(), 5)
    (0.66265, 0.66265)
    """
    if not (r > 0 and terms > 0):
        raise ValueError(f"r and terms must be positive, not {r!r} and {terms!r}")
    a, b, theta = law.a, law.b, law.theta
    delta = float(r / law.alpha)
    s = delta + np.arange(terms + 1)
    # E Z^s. In this form, which is after Euler's transformation, ₂F₁ does not overflow at large s.
    log_factor = b * np.log1p(-theta) + scipy.special.betaln(a + s, b) - scipy.special.betaln(a, b)
    powers = np.exp(log_factor) * scipy.special.hyp2f1(a + b, b, a + b + s, theta)
    return float((powers[0] + delta * _coefficients(delta, terms) @ powers[1:]) / law.beta**r)


def _coefficients(delta: Any, count: int) -> Any:
    """ψₙ(n+δ) for n below `count`, by the recurrence for a power of a series; exact if δ is a Fraction."""
    kind = type(delta)
    k = np.array([kind(i) for i in range(1, count + 1)])
    psi = 1 / (k + 1)
    for n in range(1, count):
        psi[n] += np.sum(((delta + 1) * k[:n] / k[n] - 1) / (k[:n] + 1) * psi[n - 1 :: -1])
    return psi
