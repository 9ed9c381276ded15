"""The default search: the best regular optimum, and a status that claims no more than was found."""

import mpmath
import numpy as np
import pandas as pd
import pytest
import yaml
from published import FOLDER, published, sample_of
from scipy import stats

import lifedist
from lifedist import Parameter, Univariate
from lifedist.distributions import registry
from lifedist.estimators.criteria import likelihood
from lifedist.estimators.starting_values import starting_values
from lifedist_engine.optimisers.newton.box import Box
from lifedist_engine.optimisers.newton.compiled import CompiledObjective
from lifedist_engine.optimisers.newton.scatter import scattered
from lifedist_engine.optimisers.records import Samples

NEEDS = yaml.safe_load((FOLDER / "needs.yaml").read_text())


@pytest.mark.parametrize(
    "case", list(pd.read_csv(FOLDER / "expected.csv").itertuples()), ids=lambda case: case.law
)
def test_samples_with_a_misleading_optimum(case):
    law, x = published(case.law), sample_of(case.law)
    expected = {name: float(value) for name, value in (pair.split("=") for pair in case.estimate.split())}
    one, many = lifedist.fit(case.law, x, case.method), lifedist.fit_many(case.law, x[None], case.method)
    for params in (one.params, many.iloc[0][list(expected)].to_dict()):
        # A mixture's labels may be exchanged, so the laws are compared and not their parameters.
        assert type(law)(**params).cdf(x) == pytest.approx(type(law)(**expected).cdf(x), abs=1e-3)
    assert one.status == many.status[0] == "converged"
    assert np.isnan(case.loglik) or [one.loglik, many.loglik[0]] == pytest.approx([case.loglik] * 2, abs=1e-3)


@pytest.mark.parametrize("n", [100, 5000])
@pytest.mark.parametrize("weight", [-0.9, -0.5, 0.9])
def test_a_transmuted_fit_is_no_lower_than_one_from_the_truth(weight, n):
    law = published("tr_weibull", l=weight)
    x = law.rvs((40, n), 2)
    default, from_truth = lifedist.fit_many(law.name, x), lifedist.fit_many(law.name, x, start=law.params)
    assert (default.loglik > from_truth.loglik - 1e-6).all()


def test_a_given_start_leads_to_its_own_maximum():
    law, x = published("tr_weibull"), sample_of("tr_weibull")
    start = {"l": 0.9, "k": 3.5, "s": 13}
    local = lifedist.fit(law.name, x, start=start, search=False)
    assert local.status in ("converged", "boundary") and local.params["l"] > 0.5
    assert local.loglik < lifedist.fit(law.name, x).loglik - 1e-3


def test_a_transmuted_law_by_finite_differences():
    class Plain(Univariate):
        name, parameters = "plain", (Parameter("l", -1, 1, "both"), Parameter("r", unit_power=-1))

        def _cdf(self, x):
            base = -np.expm1(-self.r * np.asarray(x))
            return (1 + self.l) * base - self.l * base**2

        def _pdf(self, x):
            survival = np.exp(-self.r * np.asarray(x))
            return self.r * survival * (1 - self.l + 2 * self.l * survival)

    registry.register(Plain)
    x = published("tr_exp", l=0.8).rvs((12, 100), 1)
    assert lifedist.fit_many("plain", x).loglik.tolist() == pytest.approx(
        lifedist.fit_many("tr_exp", x).loglik
    )


@pytest.mark.parametrize("method", ["mle", "mps", "ls", "wls", "cvm", "ad", "rad", "percentile"])
def test_data_that_span_many_orders_of_magnitude_between_fixed_ends(method):
    law = published("unit_nh")
    assert (lifedist.fit_many(law.name, law.rvs((30, 100), 1), method).status == "converged").mean() > 0.9


def test_a_ridge_is_no_maximum_and_keeps_its_digits():
    law = published("power_lognormal")
    x = law.rvs((40, 20), 1)
    fits = lifedist.fit_many(law.name, x)
    assert 0.2 < (fits.status == "no_maximum").mean() < 0.7
    for sample, fit in zip(x, fits.itertuples(), strict=True):
        with mpmath.workdps(350):
            z = [(mpmath.log(value) - fit.m) / fit.s for value in sample]
            terms = [
                (mpmath.mpf(fit.c) - 1) * mpmath.log(mpmath.ncdf(v)) + mpmath.log(mpmath.npdf(v)) for v in z
            ]
            exact = float(sum(terms)) + np.log(fit.c / fit.s / sample).sum()
        assert fit.loglik == pytest.approx(exact, abs=1e-5)
        for factor in (0.1, 10) if fit.status == "converged" else ():
            assert lifedist.fit(law.name, sample, fixed={"c": factor * fit.c}).loglik < fit.loglik


@pytest.mark.parametrize("name", ["mo_frechet", "dagum", "genlogis", "beta_rayleigh", "quasi_lindley"])
def test_no_fit_takes_rounding_errors_for_a_gain(name):
    law = published(name)
    x = law.rvs((100, 20), 20)
    fits = lifedist.fit_many(name, x)
    assert set(fits.status) <= {"converged", "no_maximum"}
    bounded = ~fits.message.str.contains("spike")
    # Twice this gain is far beyond any quantile of χ² with three degrees of freedom.
    assert (fits.loglik - law.logpdf(x).sum(axis=1))[bounded].between(0, 15).all()


def test_a_spike_of_a_mixture_competes_with_no_maximum():
    law = published("mix_weibull")
    fits = lifedist.fit_many(law.name, law.rvs((30, 100), 100))
    assert (fits.status == "converged").all() and fits[["k", "c"]].max(axis=None) < 1e6


@pytest.mark.parametrize("name", ["gpd_neg", "gpd_any"])
def test_a_pole_at_an_end_that_is_no_parameter(name):
    published(name)
    fit = lifedist.fit(name, stats.beta.ppf((np.arange(30) + 0.5) / 30, 1, 0.5))
    assert fit.status == "no_maximum" and "upper end nears the largest value" in fit.message


def test_a_start_outside_a_moving_support_is_replaced():
    law = published("gev_pos")
    x = law.rvs((50, 20), 20)
    fits = lifedist.fit_many(law.name, x)
    assert (fits.loglik > law.logpdf(x).sum(axis=1)).all() and "failed" not in set(fits.status)


@pytest.mark.parametrize("name", ["laplace", "scipy.laplace"])
@pytest.mark.parametrize("n", [4, 20])
def test_a_flat_top_is_a_maximum_without_standard_errors(name, n):
    x = np.sort(published("laplace").rvs((16, n), n)[-8:], axis=1)
    fits = lifedist.fit_many(name, x)
    assert (fits.status == "converged").all() and fits.filter(like="se_").isna().all(axis=None)
    assert fits.iloc[:, 0].between(x[:, n // 2 - 1] - 1e-6, x[:, n // 2] + 1e-6).all()
    scale = np.abs(x - np.median(x, axis=1, keepdims=True)).mean(axis=1)
    assert fits.loglik.tolist() == pytest.approx(-n * (np.log(2 * scale) + 1))


def test_a_search_that_fails_does_not_deny_a_maximum():
    law = published("changepoint")
    assert set(lifedist.fit_many(law.name, law.rvs((6, 100), 1)).status) <= {"converged", "not_converged"}


def test_a_thorough_fit_is_no_worse_than_its_sub_model():
    x = lifedist.distribution("bwg", alpha=4, beta=1, a=1, b=2, theta=0.5).rvs((40, 100), 1)
    full, nested = (lifedist.fit_many(name, x, search=True) for name in ("bwg", "bw"))
    assert (full.loglik > nested.loglik - 1e-4).all()


@pytest.mark.parametrize("needed", NEEDS)
def test_a_sample_that_needs_one_part_of_the_search(needed):
    case = NEEDS[needed]
    x = np.array(case["sample"].split(), float)
    stored = published(case["law"], **case.get("estimate") or case["below_ridge"])
    fit = lifedist.fit_many(case["law"], x[None], case.get("method", "mle")).iloc[0]
    if "below_ridge" in case:
        assert fit.status == "no_maximum" and fit.loglik > stored.logpdf(x).sum() + 0.05
    else:
        # A mixture's labels may be exchanged, so the laws are compared and not their parameters.
        fitted = published(case["law"], **fit[list(stored.params)])
        assert fit.status in ("converged", "boundary")
        assert fitted.cdf(x) == pytest.approx(stored.cdf(x), abs=1e-4)


@pytest.mark.parametrize("name", ["cauchy", "weibull3"])
def test_scattered_starts_move_with_the_data(name):
    law = published(name)
    family, x = type(law), law.rvs((1, 30), 1)

    def starts(shift):
        objective = likelihood(Samples(x + shift))
        box = Box(family, objective, {}, {})
        first = box.point_inside(starting_values(family, objective.samples), objective)
        return scattered(box, objective, first, np.arange(8))[0]

    assert np.sort(starts(1000) - starts(0))[:, -1] == pytest.approx(1000)


def test_a_well_determined_maximum_is_not_scanned(monkeypatch):
    x = lifedist.distribution("weibull", shape=2, scale=1).rvs((20, 100), 1)
    lifedist.fit_many("weibull", x)  # the pilot study does scan
    monkeypatch.setattr(CompiledObjective, "scan", lambda *_: pytest.fail("a profile was scanned"))
    lifedist.fit_many("weibull", x)


@pytest.mark.parametrize("shape", [0.3, 1.5, 8])
@pytest.mark.parametrize("name", ["weibull", "gamma", "loglogistic"])
def test_two_parameters_start_from_the_spread_of_the_sample(name, shape):
    x = lifedist.distribution(name, shape=shape, scale=300).rvs((50, 100), 1)
    assert lifedist.fit_many(name, x).iterations.mean() < 4.5


def test_the_log_likelihood_is_that_of_the_parameters_as_they_are_stored():
    """On this ridge 1 - θ has few digits left, while its coordinate has all."""
    x = published("dagum", a=2, b=1, p=1).rvs((40, 30), 1)
    fits = lifedist.fit_many("bwg", x).query("theta > 1 - 1e-9 and a < 100 and b < 100")
    laws = (lifedist.distribution("bwg", **row) for row in fits.iloc[:, :5].to_dict("records"))
    exact = [law.logpdf(sample).sum() for law, sample in zip(laws, x[fits.index], strict=True)]
    assert len(exact) > 5 and fits.loglik.tolist() == pytest.approx(exact, abs=1e-6)
