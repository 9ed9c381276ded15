"""The papers' theorems, in the form in which they hold."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from lifedist import distribution
from lifedist.papers.gel.law import GEL


def gel_score(x, values, name):
    step = 1e-6 * values[name]
    up, down = (GEL.unchecked(*(values | {name: values[name] + h}).values()).logpdf(x) for h in (step, -step))
    return np.sum(up - down) / (2 * step)


@pytest.mark.parametrize("seed", range(10))
def test_gel_root_brackets(seed):
    rng = np.random.default_rng(seed)
    values = {"alpha": rng.uniform(0.3, 1), "beta": rng.uniform(0.5, 3), "p": rng.uniform(0.05, 0.5)}
    x = GEL(**values).rvs(200, random_state=rng)
    u = -np.expm1(-values["beta"] * x)

    def score(name, value):
        return gel_score(x, values | {name: value}, name)

    least = -1 / np.mean(np.log(u))
    assert score("alpha", least) > 0 > score("alpha", least / values["p"])
    assert score("beta", 1e-6) > 0 > max(score("beta", k / x.mean()) for k in (1, 2, 10))
    assert np.mean(u ** values["alpha"]) < 0.5
    assert score("p", 1e-12) > 0 > score("p", 1)


def test_gel_root_for_beta_can_lie_below_the_inverse_mean_when_alpha_exceeds_one():
    values = {"alpha": 1.2, "beta": 1, "p": 0.1}
    x = GEL(**values).rvs(500, random_state=1)
    assert optimize.brentq(lambda beta: gel_score(x, values | {"beta": beta}, "beta"), 0.1, 10) < 1 / x.mean()


def test_gel_is_a_logarithmic_minimum_of_generalized_exponentials():
    x, count = np.array([0.01, 0.5, 4]), np.arange(1, 200)[:, None]
    expected = np.sum(stats.logser.pmf(count, 0.7) * (1 - (1 - np.exp(-2 * x)) ** 1.5) ** count, axis=0)
    assert_allclose(GEL(alpha=1.5, beta=2, p=0.3).sf(x), expected, rtol=1e-11)


def test_gel_median():
    expected = -np.log(1 - ((0.3**0.5 - 0.3) / 0.7) ** (1 / 1.5)) / 2
    assert GEL(alpha=1.5, beta=2, p=0.3).median() == pytest.approx(expected, rel=1e-13)


def test_gel_hazard_shapes():
    x = np.arange(0, 5, 0.01)
    assert x[np.argmax(GEL(alpha=1.5, beta=1, p=0.3).hazard(x))] == pytest.approx(0.57)
    falling = GEL(alpha=0.5, beta=1, p=0.3).hazard(x)
    assert falling[0] == np.inf
    assert np.all(np.diff(falling) < 0)


@pytest.mark.parametrize(("name", "rates"), [("urg", {"beta": 2}), ("brg", {"beta1": 2, "beta2": 1})])
def test_closure_under_geometric_minima(name, rates):
    x, count = np.array([[0.1, 0.3], [1, 0.7]]), np.arange(1, 200)
    sf = distribution(name, **rates, p=0.6).sf(x)
    expected = sf[..., None] ** count @ stats.geom.pmf(count, 0.4)
    assert_allclose(distribution(name, **rates, p=0.24).sf(x), expected, rtol=1e-12)


def test_half_logistic_transforms():
    law, q = distribution("half_logistic", mu=3, sigma=2), np.linspace(0.01, 0.99, 9)
    z = (law.ppf(q) - 3) / 2
    exponential = np.log((1 + np.exp(z)) / 2)
    assert_allclose(2 / (1 + np.exp(z)), 1 - q)
    assert_allclose(exponential, stats.expon.ppf(q))
    assert_allclose(exponential ** (1 / 3), stats.weibull_min.ppf(q, 3))
    assert_allclose(np.sqrt(2 * exponential), stats.rayleigh.ppf(q))
    sums = np.log((1 + np.exp((law.rvs((2000, 4), random_state=1) - 3) / 2)) / 2).sum(axis=1)
    assert stats.kstest(sums, stats.gamma(4).cdf).pvalue > 0.001


def test_half_logistic_moments():
    law = distribution("half_logistic", mu=0, sigma=1)
    assert law.mean() == pytest.approx(np.log(4), rel=1e-12)
    for r in (1.5, 2, 3, 8):
        assert law.moment(r) == pytest.approx(
            2 * special.gamma(r + 1) * (1 - 2 ** (1 - r)) * special.zeta(r), rel=1e-11
        )
    assert law.mgf(0.5) == pytest.approx(1 + np.pi / 2, rel=1e-12)
