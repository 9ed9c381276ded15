"""The incomplete gamma and beta functions as series in nodes, which have derivatives in the shapes.

Each sums the tail on whose side of the mean the argument lies, and gives the other as its complement.
DLMF is the NIST Digital Library of Mathematical Functions.
"""

from functools import cache
from typing import Any

from lifedist_engine.formulas.expressions import ONE, Node, apply, where
from lifedist_engine.formulas.recurrences import Recurrence, series
from lifedist_engine.formulas.special import LOG_ROOT_2PI, log_beta_kernel, stirling_remainder


def _fraction_step(numerator: Node, denominator: Node, carried: Node) -> tuple[Node, Node]:
    """A step of a continued fraction as a step of a series, by Steed's algorithm (DLMF §3.10(iii))."""
    following = 1 / (denominator + numerator * carried)
    return -numerator * carried * following, following


@cache
def _gamma_series() -> Recurrence:
    """P(k, z) if `lower` is positive, and otherwise Q(k, z), divided by z^k e^-z / Γ(k).

    For P this is Σ z^n / (k (k + 1) … (k + n)) (DLMF §8.7). For Q it is Legendre's continued fraction
    1/(z + 1 - k + 1(k - 1)/(z + 3 - k + 2(k - 2)/(z + 5 - k + …))) (DLMF §8.9).
    """

    def first(k: Node, z: Node, lower: Node) -> tuple[Node, Node]:
        term = 1 / where(lower > 0, k, z + 1 - k)
        return term, term

    def step(n: Node, carried: Node, k: Node, z: Node, lower: Node) -> tuple[Node, Node]:
        ratio, carried = _fraction_step(n * (k - n), z + 2 * n + 1 - k, carried)
        return where(lower > 0, z / (k + n), ratio), where(lower > 0, 0, carried)

    return series(3, first, step)


def log_gamma_tails(k: Node, log_z: Node) -> tuple[Node, Node]:
    """ln P(k, z) and ln Q(k, z)."""
    z = apply("exp", log_z)
    log_k = apply("log", k)
    log_ratio = log_z - log_k
    lower = z < k + 2
    # ln(z^k e^-z / Γ(k)), in a form that does not cancel for a large k.
    front = k * (log_ratio - apply("expm1", log_ratio)) + 0.5 * log_k - LOG_ROOT_2PI - stirling_remainder(k)
    direct = front + apply("log", _gamma_series()(k, z, where(lower, 1, 0)))
    other = apply("log1mexp", direct)
    return where(lower, direct, other), where(lower, other, direct)


@cache
def _beta_series() -> Recurrence:
    """I_w(a, b) divided by w^a (1 - w)^b / B(a, b), for w below the mean.

    The continued fraction is that of DiDonato and Morris (1992), ACM TOMS Algorithm 708.
    """

    def denominator(n: Any, a: Node, b: Node, logit: Node) -> Node:
        w, rest = apply("expit", logit), apply("expit", -logit)
        return n + (a + n) * (a * rest - b * w + 1 + n * (1 + rest)) / (a + 2 * n + 1)

    def first(a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
        term = 1 / denominator(0, a, b, logit)
        return term, term

    def step(n: Node, carried: Node, a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
        share = apply("expit", logit) / (a + (2 * n - 1))
        part = n * (b - n) * share
        numerator = (a + (n - 1)) * (a + b + (n - 1)) * share * part
        return _fraction_step(numerator, denominator(n, a, b, logit) + part, carried)

    return series(3, first, step)


def log_beta_tails(a: Node, b: Node, logit: Node) -> tuple[Node, Node]:
    """ln I_w(a, b) and ln(1 - I_w(a, b)), from the logit of w."""
    if a is ONE and b is ONE:
        return -apply("softplus", -logit), -apply("softplus", logit)
    lower = logit < apply("log", a + 1) - apply("log", b + 1)
    # The upper tail follows from 1 - I_w(a, b) = I_(1-w)(b, a).
    fraction = _beta_series()(where(lower, a, b), where(lower, b, a), where(lower, logit, -logit))
    direct = log_beta_kernel(a, b, logit) + apply("log", fraction)
    other = apply("log1mexp", direct)
    return where(lower, direct, other), where(lower, other, direct)
