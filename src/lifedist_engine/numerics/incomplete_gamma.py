"""The gamma law's log-survival function with its derivatives in the shape, for compiled kernels."""

import math

from lifedist_engine.compiler.jit import inline


@inline
def gamma_remainders(k: float) -> tuple[float, float, float]:
    """k ln k - k - ln Γ(k), ln k - ψ(k) and ψ'(k) - 1/k, without cancellation at large k.

    Each is an asymptotic series (NIST DLMF §5.11, §5.15) at z ≥ 16, brought back to k by Γ(z + 1) = z Γ(z).
    """
    z = k
    product = 1.0
    inverses = squares = 0.0
    while z < 16:
        product *= z
        inverses += 1 / z
        squares += 1 / (z * z)
        z += 1
    r = 1 / (z * z)
    stirling = math.log(z / (2 * math.pi)) / 2
    stirling -= (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / z
    digamma = 0.5 / z + r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    trigamma = r / 2 + r / z * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))
    if z > k:
        stirling += k * math.log(k) - z * math.log(z) + (z - k) + math.log(product)
        digamma += math.log(k / z) + inverses
        trigamma += 1 / z - 1 / k + squares
    return stirling, digamma, trigamma


@inline
def log_survival(
    k: float, ratio: float, stirling: float, digamma: float, trigamma: float
) -> tuple[float, float, float, float, float]:
    """G = ln Q(k, z) at z = k·ratio, its first two derivatives in k, H = -z ∂G/∂z, and ∂H/∂k.

    The last three arguments are the `gamma_remainders` of k. A name that ends in 1 or 2 is that derivative
    in k. The series is that of NIST DLMF §8.7, and the continued fraction that of §8.9.
    """
    z = k * ratio
    log_ratio = math.log(ratio)
    # ln(z^k e^-z / Γ(k)) and its derivatives in k
    front = stirling + k * (log_ratio - (ratio - 1))
    front1 = log_ratio + digamma
    front2 = -trigamma - 1 / k
    if z < k + 3 * math.sqrt(k) + 3:
        # P = e^front Σ z^n / (k (k+1) … (k+n))
        term = 1 / z
        order = k
        harmonic = squares = 0.0
        total = total1 = total2 = 0.0
        while term > 1e-17 * total or order == k:
            inverse = 1 / order
            term *= z * inverse
            harmonic += inverse
            squares += inverse * inverse
            total += term
            total1 += term * (front1 - harmonic)
            total2 += term * ((front1 - harmonic) ** 2 + squares + front2)
            order += 1
        scale = math.exp(front)
        h = scale / (1 - scale * total)
        g = math.log1p(-scale * total)
        g1 = -h * total1
        return g, g1, -h * total2 - g1 * g1, h, h * (front1 - g1)
    # Q = e^front / H, with H as Legendre's continued fraction, summed from its far end
    h, h1, h2 = z + 101 - k, -1.0, 0.0
    for n in range(50, 0, -1):
        inverse = 1 / h
        part = n * (n - k) * inverse
        part1 = -(n + part * h1) * inverse
        h2 = (2 * part1 * h1 + part * h2) * inverse
        h1 = -1 - part1
        h = z + 2 * n - 1 - k - part
    return front - math.log(h), front1 - h1 / h, front2 - h2 / h + (h1 / h) ** 2, h, h1
