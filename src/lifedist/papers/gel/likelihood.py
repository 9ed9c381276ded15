"""The compiled log-likelihood of `gel`, its derivatives, and starting values for its maximum.

With u = 1 - exp(-βx), G = u^α and D = p + (1-p)G, equation (12) of the paper is

    ℓ = n ln(αβ) + n ln((1-p)/(-ln p)) - βΣx + (α-1) Σ ln u - Σ ln D.

The kernels' parameters (a, b, p) are (α, β, p), and derivatives are in their logarithms. The sample is
divided by its mean, so Σx = n.
"""

import math

from lifedist.papers.accelerated_em import LocalQuadratic, ScaledSample, Triple, UpperHessian
from lifedist.papers.kernel_arrays import PADDING, rescale
from lifedist_engine.compiler.elementary import exp_and_rest, log_rest, log_total, times
from lifedist_engine.compiler.jit import inline
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, total
from lifedist_engine.types import Array

# The rows of the workspace: x over its mean, ln u, r = ∂ln u/∂ln β, G, and the weights of plain EM.
X, LOG_U, R, G, WEIGHT = range(5)


@inline
def fill_rows(work: Array, alpha: float, beta: float) -> None:
    """Fill the rows that depend on α and β. Short loops let the CPU overlap successive vectors."""
    for i in range(0, work.shape[1], WIDTH):
        # Until the next loop, these two rows hold exp(-βx) and u.
        e, u = exp_and_rest(load(work, X, i) * -beta)
        store(work, R, i, e)
        store(work, LOG_U, i, u)
    for i in range(0, work.shape[1], WIDTH):
        e, u = load(work, R, i), load(work, LOG_U, i)
        store(work, R, i, beta * e * load(work, X, i) / u)
        store(work, LOG_U, i, log_rest(e, u))
    for i in range(0, work.shape[1], WIDTH):
        g, _ = exp_and_rest(alpha * load(work, LOG_U, i))
        store(work, G, i, g)


@inline
def log_constant(log_p: float, p: float) -> tuple[float, float, float]:
    """ln((1-p)/(-ln p)) and its first two derivatives in ln p, by Taylor series near p = 1."""
    if log_p > -0.05:
        square = log_p * log_p
        return (
            log_p / 2 + square * (1 / 24 - square * (1 / 2880 - square / 181440)),
            1 / 2 + log_p * (1 / 12 - square * (1 / 720 - square / 30240)),
            1 / 12 - square * (1 / 240 - square / 6048),
        )
    return math.log((p - 1) / log_p), p / (p - 1) - 1 / log_p, 1 / log_p**2 - p / (1 - p) ** 2


@inline
def loglik(sample: ScaledSample, point: Triple) -> LocalQuadratic:
    """ℓ with its gradient and Hessian.

    Each sum is named after the factors of its terms: l or lu = ln u, r, z = p/D, y = pG/D², v = p(1-G)/D and
    k = (αz - 1) r. The gradient is (n + αΣlz, n(1-β) + Σk, nc' - Σv), where c is the `log_constant`.
    """
    work, n, _ = sample
    alpha, beta, p = math.exp(point.a), math.exp(point.b), math.exp(point.p)
    fill_rows(work, alpha, beta)
    lu = lz = rz = k = k_second = v = v_second = ly = ry = lly = lry = rry = spread(0.0)
    product_of_d = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        log_u, r, g = load(work, LOG_U, i), load(work, R, i), load(work, G, i)
        d_minus_g = p - p * g
        d = g + d_minus_g
        product_of_d = times(product_of_d, d)
        inverse = 1.0 / d
        z = p * inverse
        g_over_d = g * inverse
        k_i = (alpha * z - 1.0) * r
        v_i = d_minus_g * inverse
        ly_i = z * g_over_d * log_u
        ry_i = z * g_over_d * r
        lu += log_u
        lz += log_u * z
        rz += r * z
        k += k_i
        k_second += k_i * (1.0 - r - beta * load(work, X, i))
        v += v_i
        v_second += v_i * g_over_d
        ly += ly_i
        ry += ry_i
        lly += ly_i * log_u
        lry += ly_i * r
        rry += ry_i * r
    c, c_first, c_second = log_constant(point.p, p)
    factor = (1 - p) * alpha * alpha
    return LocalQuadratic(
        n * (point.a + point.b + c - beta) + (alpha - 1) * total(lu) - log_total(product_of_d),
        Triple(n + alpha * total(lz), n * (1 - beta) + total(k), n * c_first - total(v)),
        UpperHessian(
            aa=alpha * total(lz) - factor * total(lly),
            ab=alpha * total(rz) - factor * total(lry),
            ap=alpha * total(ly),
            bb=total(k_second) - n * beta - factor * total(rry),
            bp=alpha * total(ry),
            pp=n * c_second - total(v_second),
        ),
    )


@inline
def load_sample(x: Array, work: Array) -> float:
    """Put a sample over its mean into the workspace, and return the mean."""
    mean = rescale(x, work, X)
    work[X, len(x) :] = PADDING
    return mean


@inline
def starting_point(sample: ScaledSample, mean: float, given: Array) -> Triple:
    """The `given` α, β and p for the rescaled sample. Empirical rules of ours replace those that are NaN."""
    alpha, beta, p = given[0], given[1] * mean, given[2]
    log_p = math.log(0.5 if math.isnan(p) else p)
    clipped_log_p = max(log_p, -4.0)
    if math.isnan(alpha):
        # α is close to the shape of a gamma law, but grows exponentially for narrow samples.
        shape = _gamma_shape(sample)
        log_alpha = max(math.log(shape), 1.28 * math.sqrt(shape) - 1.3 - 1 / shape)
        alpha = math.exp(log_alpha - 0.2 * clipped_log_p)
    if math.isnan(beta):
        beta = math.log1p(1.75 * alpha * math.exp(0.37 * clipped_log_p))
    return Triple(math.log(alpha), math.log(beta), log_p)


@inline
def _gamma_shape(sample: ScaledSample) -> float:
    """Thom's estimate, from the logarithm of the arithmetic over the geometric mean."""
    work, n, _ = sample
    work[X, n:] = 1.0
    product = (spread(1.0), spread(0.0))
    for i in range(0, work.shape[1], WIDTH):
        product = times(product, load(work, X, i))
    work[X, n:] = PADDING
    log_ratio = max(-log_total(product) / n, 1e-5)
    return (1 + math.sqrt(1 + 4 * log_ratio / 3)) / (4 * log_ratio)
