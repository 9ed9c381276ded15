from functools import partial

import numpy as np
import pandas as pd
import pytest
from paths import DATA
from published import published
from scipy import optimize, stats

import lifedist
from lifedist.diagnostics.likelihood_ratio import likelihood_ratio
from lifedist.distributions import registry
from lifedist.estimators.nesting import nestings
from lifedist.intervals.of_data import intervals_of
from lifedist_engine.thresholds import thresholds

GLASS = pd.read_csv(DATA / "glass_fibres.csv")["strength"].to_numpy()
FOOTBALL = pd.read_csv(DATA / "football.csv").to_numpy(float)
X = stats.weibull_min.rvs(1.5, scale=2, size=40, random_state=0)
profile_intervals = partial(intervals_of, kind="profile")


def test_profile_interval_of_a_censored_exponential_mean():
    event, removed = np.arange(40) % 3 > 0, np.arange(40) % 2
    fit = lifedist.fit("weibull", X, fixed={"shape": 1}, event=event, removed=removed)
    mean = X @ (1 + removed) / event.sum()

    def excess(scale):
        return 2 * event.sum() * (np.log(scale / mean) + mean / scale - 1) - stats.chi2.ppf(0.9, 1)

    intervals = profile_intervals(fit, X, level=0.9, event=event, removed=removed)
    expected = optimize.brentq(excess, 0.1, mean), optimize.brentq(excess, mean, 99)
    assert intervals == {"scale": pytest.approx(expected, rel=1e-6)}


def test_profile_intervals_of_a_bivariate_law():
    fit = lifedist.fit("brg", FOOTBALL)
    for name, (low, high) in profile_intervals(fit, FOOTBALL).items():
        assert low < fit.params[name] < high
        for end in (low, high):
            drop = fit.loglik - lifedist.fit("brg", FOOTBALL, fixed={name: end}).loglik
            assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


def test_profile_intervals_stop_at_the_limits():
    x = FOOTBALL[:, 0]
    low, high = profile_intervals(lifedist.fit("urg", x), x)["p"]
    assert 0 < low < high == 1
    low, high = profile_intervals(lifedist.fit("half_logistic", X), X)["mu"]
    assert low < high == pytest.approx(X.min(), rel=1e-6)
    nearly_normal = stats.gamma.ppf((np.arange(30) + 0.5) / 30, 30)
    intervals = profile_intervals(lifedist.fit("gamma3", nearly_normal), nearly_normal)
    assert (intervals["shape"][1], intervals["scale"][0], intervals["threshold"][0]) == (np.inf, 0, -np.inf)


def test_profile_intervals_need_a_maximum():
    with pytest.raises(ValueError, match="no_maximum"):
        profile_intervals(lifedist.fit("gamma3", GLASS), GLASS)
    with pytest.raises(ValueError, match="amle"):
        profile_intervals(lifedist.fit("half_logistic", X, method="amle"), X)
    with pytest.raises(ValueError, match="level"):
        profile_intervals(lifedist.fit("weibull", X), X, level=95)


def test_likelihood_ratio():
    null, full = lifedist.fit("weibull", X, fixed={"shape": 1}), lifedist.fit("weibull", X)
    statistic = 2 * (full.loglik - stats.expon.logpdf(X, scale=X.mean()).sum())
    assert likelihood_ratio(null, full) == pytest.approx((statistic, 1, stats.chi2.sf(statistic, 1), ""))


def test_likelihood_ratio_says_when_its_conditions_fail():
    fits = {name: lifedist.fit(name, GLASS, search=False) for name in ("ge", "gel", "be", "bwg", "weibull")}
    assert "p = 1 is an edge" in likelihood_ratio(fits["ge"], fits["gel"]).warning
    assert "the be fit has no maximum" in likelihood_ratio(fits["ge"], fits["be"]).warning
    test = likelihood_ratio(fits["weibull"], fits["bwg"])
    assert test.df == 3 and "theta = 0 is an edge" in test.warning
    for null, full in (("weibull", "be"), ("bwg", "be"), ("ge", "ge")):
        with pytest.raises(ValueError, match="not nested"):
            likelihood_ratio(fits[null], fits[full])
    with pytest.raises(ValueError, match="different samples"):
        likelihood_ratio(lifedist.fit("ge", X), fits["gel"])


@pytest.mark.parametrize("name", ["gel", "bwg", "bw", "be", "wg", "gamma3"])
def test_sub_models_are_mapped_onto_the_same_law(name):
    outer = registry.family(name)
    for nesting in nestings(outer):
        values = dict(zip(nesting.inner.names(), (1.7, 0.6, 0.4, 2.3), strict=False))
        lifted = nesting.outwards(values)
        assert outer(**lifted).logpdf(X) == pytest.approx(nesting.inner(**values).logpdf(X))
        assert nesting.inwards(lifted) == pytest.approx(values)


def test_a_profile_does_not_run_on_into_the_unbounded_likelihood():
    x = lifedist.distribution("gamma3", shape=2.5, scale=1, threshold=5).rvs(25, 3)
    fit = lifedist.fit("gamma3", x)
    assert fit.status == "converged"
    assert 0.999 < profile_intervals(fit, x)["shape"][0] < fit.params["shape"]


def transmuted_deviance(x, weight, maximum):
    def cost(logs):
        base = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -(base.logpdf(x) + np.log(1 + weight - 2 * weight * base.cdf(x))).sum()

    return 2 * (maximum + optimize.minimize(cost, [0.3, 0.5], method="Nelder-Mead", tol=1e-7).fun)


def test_a_profile_interval_spans_a_second_branch():
    x = published("tr_weibull").rvs((25, 100), 1)[1]
    fit = lifedist.fit("tr_weibull", x)
    low, high = profile_intervals(fit, x)["l"]
    cut_off = stats.chi2.ppf(0.95, 1)
    assert low == fit.params["l"] == -1 and high > 0.9
    assert max(transmuted_deviance(x, weight, fit.loglik) for weight in (-0.7, -0.5, -0.3)) > cut_off
    assert transmuted_deviance(x, high, fit.loglik) == pytest.approx(cut_off, abs=1e-4)


def test_a_profile_that_never_reaches_the_cut_off_has_no_end():
    """As a → 0 and s → ∞ together, the alpha-power Rayleigh law tends to a Rayleigh law."""
    endless = 0
    for x in published("ap_rayleigh").rvs((12, 100), 1):
        fit = lifedist.fit("ap_rayleigh", x)
        limit = stats.rayleigh.logpdf(x, *stats.rayleigh.fit(x, floc=0)).sum()
        if fit.status == "converged" and 2 * (fit.loglik - limit) < stats.chi2.ppf(0.95, 1):
            intervals, endless = profile_intervals(fit, x), endless + 1
            assert (intervals["a"][0], intervals["s"][1]) == (0, np.inf)
            assert 0 < intervals["s"][0] < fit.params["s"] and fit.params["a"] < intervals["a"][1] < 1e3
    assert endless > 5


def test_the_profile_of_a_threshold_on_the_data_has_its_exact_level():
    """With a known, the largest of n values over b has the distribution function u^(a n)."""
    x = published("power_fn").rvs(25, 1)
    fit = lifedist.fit("power_fn", x, fixed={"a": 2})
    assert profile_intervals(fit, x, level=0.9)["b"] == pytest.approx((x.max(), x.max() / 0.1 ** (1 / 50)))


@pytest.mark.parametrize(
    ("law", "method", "on_edge", "other"),
    [
        ("half_logistic", "mle", "mu", "sigma"),
        ("half_logistic", "amle", "mu", "sigma"),
        ("scipy.expon", "mle", "loc", "scale"),
        ("wg", "mle", "theta", "beta"),
        ("gel", "em", "p", "beta"),
        ("gel", "em_plain", "p", "beta"),
    ],
)
def test_the_delta_method_takes_a_parameter_on_an_edge_as_known(law, method, on_edge, other):
    x = stats.weibull_min.ppf(np.linspace(0.02, 0.9, 40), 3)
    fit = lifedist.fit(law, x, method, estimands={"t": f"{on_edge} + 2*{other}"})
    assert np.isnan(fit.se[on_edge])
    assert fit.se["t"] == pytest.approx(2 * fit.se[other])


@pytest.mark.parametrize(
    ("name", "expected"),
    [("gamma3", {0: 2}), ("weibull", {}), ("scipy.beta", {0: 2}), ("scipy.genextreme", {})],
)
def test_the_parameters_that_are_an_end_of_the_support(name, expected):
    assert thresholds(registry.family(name)) == expected
