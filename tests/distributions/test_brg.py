"""The bivariate law, against its construction as a geometric mixture of Rayleigh pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lifedist import distribution

POINTS = np.array([[1e-9, 1e-12], [1e-9, 2], [0.3, 0.5], [1, 0.2], [6, 7]])
COUNTS = np.arange(1, 400)[:, None]


@pytest.fixture(params=[0.25, 1])
def law(request):
    return distribution("brg", beta1=1, beta2=2, p=request.param)


def mixture(law, first, second):
    """A function of each coordinate, multiplied and averaged over the count."""
    x, y = (stats.rayleigh(scale=(2 * COUNTS * beta) ** -0.5) for beta in (law.beta1, law.beta2))
    terms = getattr(x, first)(POINTS[:, 0]) * getattr(y, second)(POINTS[:, 1])
    return np.sum(law.p * (1 - law.p) ** (COUNTS - 1) * terms, axis=0)


def test_functions(law):
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(law, name)(POINTS), mixture(law, name, name), rtol=1e-12)
    assert_allclose(law.hazard(POINTS), law.pdf(POINTS) / law.sf(POINTS), rtol=1e-12)
    assert law.cumhazard([30, 0]) == pytest.approx(900 - np.log(law.p), rel=1e-14)


def test_outside_the_support(law):
    points = [[-1, 1], [np.inf, np.inf], [-np.inf, 0], [np.nan, 1]]
    assert_array_equal(law.pdf(points), [0, 0, 0, np.nan])
    assert_array_equal(law.cdf(points), [0, 1, 0, np.nan])
    assert_allclose(law.sf(points), [law.marginal(1).sf(1), 0, 1, np.nan])
    with pytest.raises(ValueError, match="pairs"):
        law.pdf([1, 2, 3])
    with pytest.raises(ValueError, match="0 or 1"):
        law.marginal(2)


def test_conditionals(law):
    at_least, equal = mixture(law, "sf", "sf"), mixture(law, "sf", "pdf")
    for i, (x, y) in enumerate(POINTS):
        assert_allclose(law.given_survival(0, y).sf(x) * law.marginal(1).sf(y), at_least[i], rtol=1e-12)
        assert_allclose(law.given_survival(1, x).sf(y) * law.marginal(0).sf(x), at_least[i], rtol=1e-12)
        assert_allclose(law.given_value(0, y).sf(x) * law.marginal(1).pdf(y), equal[i], rtol=1e-12)


def test_draws(law):
    xy = law.rvs(20_000, random_state=1)
    x, y = xy.T
    for values, expected in ((x, law.marginal(0)), (y, law.marginal(1)), (xy.min(axis=1), law.minimum())):
        assert stats.kstest(values, expected.cdf).pvalue > 0.001
    assert stats.binomtest(int(np.sum(x < y)), len(x), law.stress_strength()).pvalue > 0.001


def test_moments_entropy_and_information_against_a_grid(law):
    axis = np.exp(np.arange(-14, 2.2, 0.1))
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weight = 0.01 * grid.prod(axis=1) * law.pdf(grid)
    assert_allclose(law.mean(), weight @ grid, rtol=1e-9)
    assert_allclose(law.cov(), np.cov(grid.T, aweights=weight, ddof=0), atol=1e-10)
    assert law.entropy() == pytest.approx(-weight @ law.logpdf(grid), abs=1e-9)
    values = np.array(list(law.params.values()))
    steps = 1e-6 * np.eye(3)
    score = np.array(
        [law.unchecked(*values + h).logpdf(grid) - law.unchecked(*values - h).logpdf(grid) for h in steps]
    )
    assert_allclose(law.expected_information(), score * weight @ score.T / 4e-12, atol=1e-7)


def test_observed_information_averages_to_the_expected(law):
    observed = law.observed_information(law.rvs(20_000, random_state=2)) / 20_000
    assert_allclose(observed, law.expected_information(), rtol=0.05, atol=0.02)
