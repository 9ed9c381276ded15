"""Moments, entropies, residual life and order statistics."""

import numpy as np
import pytest
from example_laws import Exponential, Lomax, reference
from numpy.testing import assert_allclose
from scipy import special, stats

from lifedist import distribution
from lifedist.distributions.stirling import series_moment, stirling_polynomial

METHODS = {
    "kurtosis (not excess)": "kurtosis",
    "shannon entropy": "entropy",
    "renyi entropy": "renyi_entropy",
    "mean residual life": "mean_residual_life",
    "reversed mean residual life": "reversed_residual_life",
}


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def test_reference_values():
    for law, row in reference("properties.csv"):
        if row["property"] == "mean of 2nd smallest of 5":
            value = law.order_statistic(2, 5).mean()
        else:
            arguments = [float(row["argument"])] if row["argument"] else []
            value = getattr(law, METHODS.get(row["property"], row["property"]))(*arguments)
        assert value == close(float(row["value"])), row


@pytest.mark.parametrize("shape", [0.01, 0.3, 5, 1e6])
@pytest.mark.parametrize(("scale", "threshold"), [(1e-6, 0), (1e6, -3), (1, 1e12)])
def test_gamma_closed_forms_at_any_scale(shape, scale, threshold):
    law = distribution("gamma3", shape=shape, scale=scale, threshold=threshold)
    assert law.mean() == close(threshold + shape * scale)
    assert law.std() == close(scale * shape**0.5)
    assert law.skewness() == pytest.approx(2 / shape**0.5, rel=1e-8)
    assert law.kurtosis() == close(3 + 6 / shape)
    assert law.entropy() == pytest.approx(stats.gamma.entropy(shape, scale=scale), rel=1e-8)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_shape_measures_where_the_moments_overflow(scale):
    law = distribution("gamma", shape=4, scale=scale)
    assert (law.std(), law.skewness(), law.kurtosis()) == close((2 * scale, 1, 4.5))


def test_fractional_and_negative_moments():
    law = distribution("weibull", shape=2, scale=3)
    for r in (-1.99, -1, 0, 0.5, 40):
        assert law.moment(r) == close(3.0**r * special.gamma(1 + r / 2))
    assert law.moment(-2) == np.inf


def test_moment_generating_function():
    t = np.array([-1e4, -1, 0, 0.3, 0.49999])
    law = distribution("gamma3", shape=0.6, scale=2, threshold=0.01)
    assert_allclose(law.mgf(t), np.exp(0.01 * t) * (1 - 2 * t) ** -0.6, rtol=1e-9)
    assert distribution("hirose_gamma", mu=1, sigma=2, lam=0).mgf(-10) == close(np.exp(190))
    assert Exponential(rate=1).mgf(0.9) == close(10)


def test_divergent_integrals_are_never_finite():
    gel = distribution("gel", alpha=2, beta=1, p=0.5)
    assert gel.mgf(1.000001) == distribution("weibull", shape=0.99, scale=1).mgf(0.01) == np.inf
    assert Exponential(rate=1).mgf(1.001) == distribution("lognorm", s=0.1).mgf(1e-3) == np.inf
    assert Lomax(power=1, scale=1).mean() == Lomax(power=2, scale=1).var() == np.inf
    assert Lomax(power=0.5, scale=1).mean_residual_life(3) == distribution("t", df=2).var() == np.inf
    assert Lomax(power=0.4, scale=1).order_statistic(2, 3).mean() == np.inf
    assert distribution("gamma", shape=0.5, scale=1).renyi_entropy(2) == -np.inf
    assert np.isnan(distribution("cauchy").mean())
    assert not np.isfinite(gel.mgf(1))
    assert not np.isfinite(distribution("gamma", shape=0.1, scale=3).mgf(1 / 3))


def test_heavy_tails_that_barely_converge():
    assert Lomax(power=1.01, scale=1).mean() == close(100)
    assert distribution("t", df=2.05).var() == close(41)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("beta", {"a": 0.5, "b": 0.5}),
        ("triang", {"c": 0.3}),
        ("laplace", {}),
        ("uniform", {}),
        ("dgamma", {"a": 0.7}),
    ],
)
def test_kinks_and_singular_ends(name, shapes):
    law, peer = distribution(name, **shapes, loc=5, scale=3), getattr(stats, name)(**shapes, loc=5, scale=3)
    assert_allclose(
        [law.mean(), law.var(), law.entropy()], [peer.mean(), peer.var(), peer.entropy()], rtol=1e-8
    )


def test_an_end_that_the_support_does_not_declare():
    assert distribution("pearson3", skew=-2).var() == close(1)


def test_a_density_formula_that_revives_on_overflow():
    assert distribution("jf_skew_t", a=8, b=4).var() == close(stats.jf_skew_t.var(8, 4))


@pytest.mark.parametrize("order", [0.01, 0.5, 1 - 1e-9, 1.0005, 3, 500])
def test_renyi_entropy(order):
    expected = np.log(order) / (order - 1) - np.log(4)
    assert distribution("ge", alpha=1, beta=4).renyi_entropy(order) == close(expected)


def test_residual_life():
    law = distribution("gamma3", shape=1, scale=2, threshold=10)
    assert_allclose(law.mean_residual_life([4, 10, 11, 5000]), [8, 2, 2, 2], rtol=1e-9)
    assert law.mean_residual_life(13, order=2.5) == close(2**2.5 * special.gamma(3.5))
    assert law.reversed_residual_life(13) == close(3 / -np.expm1(-1.5) - 2)
    assert law.reversed_residual_life(1010, order=2) == close(998**2 + 4)
    assert np.isnan(law.reversed_residual_life([3, 10, np.nan])).all()
    assert np.isnan(law.mean_residual_life([np.inf, np.nan])).all()


@pytest.mark.parametrize(("k", "n"), [(1, 1), (3, 7), (1, 10**6), (1000, 1000)])
def test_exponential_order_statistics(k, n):
    law, gaps = distribution("ge", alpha=1, beta=1).order_statistic(k, n), 1 / np.arange(n, n - k, -1)
    assert (law.mean(), law.var()) == close((gaps.sum(), gaps @ gaps))
    assert law.cdf(gaps.sum()) == close(stats.binom.sf(k - 1, n, -np.expm1(-gaps.sum())))


def test_bad_arguments_are_named():
    law = distribution("hirose_gamma", mu=0, sigma=1, lam=0)
    for call, message in [
        (lambda: law.moment(0.5), "whole number"),
        (lambda: law.renyi_entropy(0), "order must be in"),
        (lambda: law.mean_residual_life(1, order=-1), "order must be in"),
        (lambda: law.order_statistic(6, 5), "1 ≤ k ≤ n"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("w", [-2.5, 0.3, 4, 11])
def test_stirling_polynomials(w):
    expected = [
        1 / 2,
        (2 + 3 * w) / 24,
        (w + w**2) / 48,
        (-8 - 10 * w + 15 * w**2 + 15 * w**3) / 5760,
        (-6 * w - 7 * w**2 + 2 * w**3 + 3 * w**4) / 11520,
        (96 + 140 * w - 224 * w**2 - 315 * w**3 + 63 * w**5) / 2903040,
    ]
    assert_allclose([stirling_polynomial(n, w) for n in range(6)], expected, rtol=1e-12)


@pytest.mark.parametrize("r", [1, 2])
def test_stirling_series_converges_to_the_quadrature(r):
    law = distribution("bwg", alpha=4, beta=1, a=1, b=2, theta=0.5)
    errors = [1 - series_moment(law, r, terms) / law.moment(r) for terms in (50, 500, 5000)]
    assert errors[0] > 50 * errors[1] > 2500 * errors[2] > 0
    assert errors[2] < 1e-8
    quick = distribution("bwg", alpha=0.8, beta=2, a=2.5, b=7, theta=0.85)
    assert series_moment(quick, r, 1000) == close(quick.moment(r))
