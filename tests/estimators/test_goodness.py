import numpy as np
import pytest
from scipy import stats

import lifedist
from lifedist.diagnostics.goodness import distances, ks_bootstrap, ks_p_value
from lifedist.diagnostics.rounding import find_rounding

LAW, TWIN = lifedist.distribution("weibull", shape=2, scale=2), stats.weibull_min(2, scale=2)
X = TWIN.rvs(200, random_state=1)


def test_distances_agree_with_scipy():
    count = np.arange(len(X)) % 3 + 1
    x, known = np.repeat(X, count), {"c": 2, "loc": 0, "scale": 2}
    expected = [
        stats.goodness_of_fit(
            stats.weibull_min, x, known_params=known, statistic=name, n_mc_samples=1
        ).statistic
        for name in ("ks", "ad", "cvm")
    ]
    assert distances(LAW, x) == pytest.approx(expected)
    assert distances(LAW, X, count) == pytest.approx(expected)


def test_ks_test():
    assert ks_p_value(distances(LAW, X).ks, len(X)) == pytest.approx(stats.kstest(X, TWIN.cdf).pvalue)
    with pytest.raises(ValueError, match="univariate"):
        distances(lifedist.distribution("brg", beta1=1, beta2=1, p=0.5), X)


def test_ks_bootstrap_agrees_with_scipy():
    x, calls = stats.gamma.rvs(1.2, size=30, random_state=3), []
    fit = lifedist.fit("ge", x, fixed={"alpha": 1})
    ours = ks_bootstrap(fit, x, 1010, 1, lambda *call: calls.append(call))
    expected = stats.goodness_of_fit(stats.expon, x, known_params={"loc": 0}, statistic="ks", rng=1).pvalue
    assert abs(ours.p_value - expected) < 4 * ours.mcse < stats.kstest(x, fit.law.cdf).pvalue - ours.p_value
    assert ours.used == 1010 and calls[-1] == (1010, 1010)
    assert ks_bootstrap(fit, x, 50, 2) == ks_bootstrap(fit, x, 50, 2)


def test_ks_bootstrap_leaves_out_fits_without_a_maximum():
    x = stats.gamma.ppf((np.arange(20) + 0.5) / 20, 3)
    assert 20 < ks_bootstrap(lifedist.fit("gamma3", x), x, 100, 1).used < 95


@pytest.mark.parametrize(
    ("rounded", "described"),
    [
        (lambda x: x.round(1), "steps of 0.1"),
        (lambda x: x.round(3), "steps of 0.001"),
        (lambda x: (x * 4).round() / 4, "steps of 0.25"),
        (lambda x: ((x * 12).round() / 12).round(4), "steps of 0.08333"),
        (lambda x: np.floor(x) + 0.5, "steps of 1"),
        (lambda x: np.array([float(f"{value:.2g}") for value in x]), "2 significant digits"),
    ],
)
def test_rounding_is_found_and_repeated(rounded, described):
    rounding = find_rounding(rounded(X))
    assert str(rounding) == f"to {described}"
    assert rounding.apply(X) == pytest.approx(rounded(X), abs=2e-4)
    low, high = rounding.intervals(rounded(X))
    assert np.all((low - 1e-4 < X) & (high + 1e-4 > X))


def test_no_rounding_is_found_without_ties_or_without_a_grid():
    assert find_rounding(np.arange(1.0, 9)) is None and find_rounding(np.r_[X, X[:5]]) is None


def rejections(law, rounded, samples):
    """At the 5% level, of the hypothesis that 300 rounded values are from a Weibull law."""
    data = rounded(law.rvs((samples, 300), random_state=1))
    return sum(ks_bootstrap(lifedist.fit("weibull", x), x, 39, i).p_value <= 0.05 for i, x in enumerate(data))


@pytest.mark.parametrize(
    ("shape", "rounded"), [(2.5, lambda x: np.maximum(x.round(), 1)), (1, np.ceil)], ids=["nearest", "up"]
)
def test_the_bootstrap_keeps_its_size_on_rounded_data(shape, rounded):
    assert (
        0 < rejections(stats.weibull_min(shape, scale=10), rounded, 100) <= stats.binom.isf(0.001, 100, 0.05)
    )


def test_the_bootstrap_still_rejects_a_wrong_law_on_rounded_data():
    assert rejections(stats.lognorm(0.5, scale=10), np.round, 10) >= 8
