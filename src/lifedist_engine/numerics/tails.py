"""Tail probabilities by fixed quadrature rules, for where the usual formulas have no digits left."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from lifedist_engine.types import Array

# Incomplete gamma and beta functions below this are too close to underflow to be trusted.
UNDERFLOW = 1e-250


@cache
def gauss_legendre(points: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def tail_length(drop: Callable[[Array], Array], slope: Array, curvature: Array) -> Array:
    """The integral of exp(-drop(u)) over u > 0, where drop(u) ≈ slope·u + curvature·u²/2.

    This is a tail's probability over the density at its start. `drop` gets a row of u for each node.
    """
    # The integral ends where the quadratic approximation of `drop` reaches this depth.
    depth = 45.0
    end = 2 * depth / (slope + np.hypot(slope, np.sqrt(2 * depth * curvature)))
    nodes, weights = gauss_legendre(28)
    return end * sum(weights[:, None] * np.exp(-drop(nodes[:, None] * end)))


def log_upper_tail(logpdf: Callable[[Array], Array], x: Array, high: Any) -> Array:
    """ln of the integral of a density from x, in its upper tail, to `high`.

    This is the trapezoidal rule after the substitution u = exp(½π sinh t), the double-exponential rule of
    Takahasi and Mori (1974). The scale of u is the distance over which the density falls by a factor of e.
    """
    at_x = logpdf(x)
    width = high - x
    step = 1e-7 * np.minimum(np.abs(x), width)
    scale = np.fmin(step / np.abs(logpdf(x + step) - at_x), width)
    t = np.arange(-60, 81)[:, None] / 16
    u = scale * np.exp(np.sinh(t) * np.pi / 2)
    # u·shrink maps (0, ∞) onto (0, width).
    shrink = 1 / (1 + u / width)
    terms = np.exp(logpdf(x + u * shrink) - at_x) * shrink**2 * u * np.cosh(t)
    return at_x + np.log(sum(np.where(np.isfinite(terms), terms, 0)) * np.pi / 32)
