import numpy as np
import pandas as pd
import pytest
from paths import DATA
from scipy import stats

import lifedist

LAW = lifedist.distribution("half_logistic", mu=3, sigma=2)


@pytest.mark.parametrize(
    ("method", "fixed", "sigma"),
    [("amle", {"mu": 0}, 1.0139), ("amle", {}, 0.97307), ("mle", {"mu": 0}, 0.895722), ("mle", {}, 0.851912)],
)
def test_the_worked_example(method, fixed, sigma):
    x = pd.read_csv(DATA / "half_logistic_example.csv").time
    assert lifedist.fit("half_logistic", x, method, fixed).params["sigma"] == pytest.approx(
        sigma, rel=5e-5 if method == "amle" else 1e-6
    )


@pytest.mark.parametrize("n", [2, 8, 10, 333])
def test_the_mle_is_scipys(n):
    for x in LAW.rvs((5, n), 1):
        fit = lifedist.fit("half_logistic", x)
        assert list(fit.params.values()) == pytest.approx(stats.halflogistic.fit(x), rel=1e-6)
        assert fit.loglik == pytest.approx(stats.halflogistic.logpdf(x, *fit.params.values()).sum(), abs=1e-9)


@pytest.mark.parametrize("method", ["moments", "amle", "mle"])
@pytest.mark.parametrize("fixed", [{}, {"mu": 3}, {"sigma": 2}])
def test_standard_errors_match_the_spread(method, fixed):
    fits = lifedist.fit_many("half_logistic", LAW.rvs((3000, 400), 1), method, fixed)
    for name, truth in LAW.params.items():
        limit = 1.1401 if (method, name) == ("amle", "sigma") and name not in fixed else 1
        assert fits[name].mean() == pytest.approx(limit * truth, rel=0.01)
        regular = name not in fixed and (name == "sigma" or method == "moments")
        assert fits[f"se_{name}"].mean() == pytest.approx(
            fits[name].std() if regular else np.nan, rel=0.05, nan_ok=True
        )


@pytest.mark.parametrize("method", ["moments", "amle", "mle"])
def test_a_sample_that_contradicts_the_fixed_mu_fails(method):
    fits = lifedist.fit_many("half_logistic", [[1, 2, 3], [-1, 2, 3], [0, 0, 0]], method, {"mu": 0})
    assert list(fits.status) == ["converged", "failed", "failed"]
    assert fits.message[1] == "the fixed mu, 0, is above the smallest value, -1"
    assert fits.message[2] == "no value lies above mu"
