"""The tail distances, and spacings under right censoring, against SciPy's optimiser."""

import numpy as np
import pytest
from scipy import optimize, stats

import lifedist
from lifedist import Parameter, Univariate
from lifedist.distributions import registry
from lifedist.estimators import lookup


def distance(method, law, x):
    n = len(x)
    cdf, sf, k = law.cdf(np.sort(x)), law.sf(np.sort(x)), (2 * np.arange(1, n + 1) - 1) / n
    right, left = 2 * np.log(sf).sum() + k @ (1 / sf[::-1]), 2 * np.log(cdf).sum() + k @ (1 / cdf)
    return {"lad": 2 * cdf.sum() - k @ np.log(cdf), "ad2r": right, "ad2l": left, "ad2": right + left}[method]


@np.errstate(all="ignore")
def minimum(loss, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 5000}
    return optimize.minimize(
        lambda point: np.nan_to_num(loss(point), nan=np.inf), start, method="Nelder-Mead", options=options
    ).x


class Untraceable(Univariate):
    name, parameters = "untraceable", (Parameter("shape"), Parameter("scale", unit_power=1))

    def _cdf(self, x):
        return stats.fisk.cdf(np.asarray(x), self.shape, scale=self.scale)

    def _pdf(self, x):
        return stats.fisk.pdf(np.asarray(x), self.shape, scale=self.scale)


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


LAWS = {
    "weibull": (weibull, [1.5, 200]),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), [3, 0.5]),
    "gamma3": (lambda shape, scale, threshold: stats.gamma(shape, threshold, scale), [3, 10, 50]),
    "untraceable": (lambda shape, scale: stats.fisk(shape, scale=scale), [3, 20]),
}


@pytest.mark.parametrize("method", ["lad", "ad2r", "ad2l", "ad2"])
@pytest.mark.parametrize("name", LAWS)
def test_a_tail_distance_of_data_with_ties(name, method):
    registry.register(Untraceable)
    law, truth = LAWS[name]
    x = np.ceil(law(*truth).rvs(50, random_state=3))
    assert len(set(x)) < len(x)
    fit = lifedist.fit(name, x, method)
    expected = minimum(lambda point: distance(method, law(*point), x), truth)
    assert fit.status == "converged" and list(fit.params.values()) == pytest.approx(expected, rel=1e-4)
    assert np.isnan(list(fit.se.values())).all()


@pytest.mark.parametrize("method", ["ad2r", "ad2l", "ad2"])
@pytest.mark.parametrize(("name", "truth", "n"), [("lognormal", (0, 5), 200), ("gamma", (0.1, 1), 10)])
def test_a_steep_distance_is_minimised_for_widely_spread_data(name, truth, n, method):
    law = registry.family(name).unchecked(*truth)
    x = law.rvs((20, n), 1)
    default, from_truth = (lifedist.fit_many(name, x, method, start=start) for start in (None, law.params))
    assert (default.status == "converged").all()
    np.testing.assert_allclose(default.loglik, from_truth.loglik, rtol=1e-5)


@pytest.mark.parametrize("method", ["ad2r", "ad2l", "ad2"])
def test_a_steep_distance_is_minimised_despite_outliers(method):
    x = np.array([8, *stats.gamma(200).rvs(200, random_state=1), 5000])
    fit = lifedist.fit("gamma", x, method, search=False)
    expected = minimum(lambda point: distance(method, stats.gamma(point[0], scale=point[1]), x), [1, 1000])
    assert fit.status == "converged" and list(fit.params.values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("method", ["lad", "ad2r", "ad2l", "ad2"])
def test_a_users_method_keeps_its_name(method, monkeypatch):
    monkeypatch.setattr(lookup, "_added", {})
    lifedist.estimator("exponential", method.upper())(lambda x: {"scale": np.median(x)})
    assert lifedist.fit("exponential", [1, 2, 9], method).params == {"scale": 2}


LIFETIMES = np.sort(weibull(1.5, 2).rvs(40, random_state=4))


@pytest.mark.parametrize(
    ("limits", "removed"),
    [
        (1.8, np.zeros(40)),
        (1.8, np.arange(40) % 3),
        (np.random.default_rng(5).exponential(4, 40), np.zeros(40)),
    ],
    ids=["type I", "progressive hybrid", "random"],
)
def test_spacings_under_right_censoring(limits, removed):
    x, event = np.minimum(LIFETIMES, limits), limits >= LIFETIMES

    def loss(point):
        law = weibull(*point)
        return -np.log(np.diff([0, *law.cdf(x[event]), 1])).sum() - (removed + ~event) @ law.logsf(x)

    fit = lifedist.fit("weibull", x, "mps", event=event, removed=removed)
    assert list(fit.params.values()) == pytest.approx(minimum(loss, [1.5, 2]), rel=1e-6)


def test_spacings_tend_to_those_of_type_ii_as_the_stop_nears_the_last_failure():
    x = LIFETIMES[:25]
    type_i = lifedist.fit("weibull", [*x, x[-1] + 1e-7], "mps", event=[1] * 25 + [0], count=[1] * 25 + [15])
    type_ii = lifedist.fit("weibull", x, "mps", removed=[0] * 24 + [15])
    assert type_i.params == pytest.approx(type_ii.params, rel=1e-6)
