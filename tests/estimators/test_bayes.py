"""Bayes estimates against grids, conjugate closed forms, and the calibration that Bayes' theorem implies."""

import math

import numpy as np
import pandas as pd
import posteriors
import pytest
from literature import typed_law
from paths import REFERENCE
from published import published
from scipy import integrate, optimize, special, stats

import lifedist
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist.estimators.bayes.exploration import explore
from lifedist.estimators.bayes.posterior import Posterior
from lifedist.estimators.bayes.prior import Prior
from lifedist_engine.optimisers.records import Samples
from lifedist_workflow.config.laws import LawDefinition

LOSSES = {
    "squared": "squared",
    "absolute": "absolute",
    "linex_0.5": {"linex": 0.5},
    "entropy_0.5": {"entropy": 0.5},
    "precautionary": "precautionary",
    "quadratic": "quadratic",
}
GRID = pd.read_csv(REFERENCE / "bayes.csv")
X = stats.weibull_min(2).rvs(30, random_state=1)
VAGUE = "1/(shape*scale)"


def bayes(law, x, prior, **options):
    return lifedist.fit(law, x, "bayes", prior=prior, **options)


def define(name, parameters, cdf, **more):
    LawDefinition.model_validate({"name": name, "parameters": parameters, "cdf": cdf, **more}).register()
    return name


def shortest(law, level):
    tail = optimize.minimize_scalar(lambda p: law.ppf(p + level) - law.ppf(p), bounds=(0, 1 - level)).x
    return law.ppf([tail, tail + level])


@pytest.mark.parametrize("interval", ["credible", "hpd"])
@pytest.mark.parametrize("column", LOSSES)
@pytest.mark.parametrize(
    "model", list(GRID.groupby(["distribution", "prior"])), ids=lambda model: str(model[0])
)
def test_estimates_are_those_of_a_fine_grid(model, column, interval):
    (law, prior), rows = model
    data = pd.read_csv(REFERENCE / "bayes_sample.csv")
    options = {"loss": LOSSES[column], "interval": interval, "estimands": {"r": "sf(1)"}}
    found = lifedist.fit_many(law, [data.time], "bayes", removed=data.removed, prior=prior, **options).iloc[0]
    assert found.status == "converged"
    for _, row in rows.iterrows():
        name = row.quantity.replace("sf(1)", "r")
        assert found[name] == pytest.approx(
            row[column], abs=(0.1 if column == "absolute" else 0.005) * row.sd
        )
        assert found[f"se_{name}"] == pytest.approx(row.sd, rel=0.01)
        for end in ("low", "high"):
            assert found[f"{end}_{name}"] == pytest.approx(row[f"{interval}_{end}"], abs=0.1 * row.sd)


@pytest.mark.parametrize("n", [3, 30])
def test_a_gamma_prior_of_a_rate_gives_the_closed_forms(n):
    law, event = define("by_rate", ["rate"], "1 - exp(-rate*x)"), np.arange(n) % 3 > 0
    a, b = 4 + event.sum(), 2 + X[:n].sum()
    posterior = stats.gamma(a, scale=1 / b)
    expected = [
        ("squared", a / b),
        ("absolute", posterior.median()),
        ({"linex": 2}, a / 2 * np.log1p(2 / b)),
        ({"linex": -0.5}, -2 * a * np.log1p(-0.5 / b)),
        ({"entropy": 1}, (a - 1) / b),
        ({"entropy": -1}, a / b),
        ("precautionary", np.sqrt(a * (a + 1)) / b),
        ("quadratic", (a - 2) / b),
    ]
    for loss, value in expected:
        found = bayes(law, X[:n], "rate^3*exp(-2*rate)", event=event, loss=loss, level=0.9)
        assert found.params["rate"] == pytest.approx(value, abs=0.005 * posterior.std()), loss
    assert found.se["rate"] == pytest.approx(posterior.std(), rel=0.005)
    assert found.intervals["rate"] == pytest.approx(posterior.interval(0.9), abs=0.01 * posterior.std())
    found = bayes(law, X[:n], "rate^3*exp(-2*rate)", event=event, interval="hpd")
    assert found.intervals["rate"] == pytest.approx(shortest(posterior, 0.95), abs=0.03 * posterior.std())


def test_the_lognormal_law_under_jeffreys_prior_gives_students_t():
    found, y, n = bayes("lognormal", X, "1/sigma"), np.log(X), len(X)
    mu = stats.t(n - 1, y.mean(), stats.sem(y))
    sigma = np.sqrt(n * y.var() / 2) * special.gamma(n / 2 - 1) / special.gamma((n - 1) / 2)
    assert found.params == pytest.approx({"mu": y.mean(), "sigma": sigma}, abs=0.005 * found.se["sigma"])
    assert found.intervals["mu"] == pytest.approx(mu.interval(0.95), abs=0.1 * mu.std())
    assert found.cov[0] == pytest.approx([mu.var(), 0], abs=0.01 * mu.var())


@pytest.mark.parametrize("law", ["typed", "scipy.expon"])
def test_a_threshold_stays_below_the_data(law):
    if law == "typed":
        parameters = [{"name": "loc", "low": "-inf"}, "scale"]
        law = define("shifted", parameters, "1 - exp(-(x - loc)/scale)", support=["loc", "inf"])
    found, n = bayes(law, X, "1/scale"), len(X)
    scale = (X - X.min()).sum() / (n - 2)
    assert found.params["scale"] == pytest.approx(scale, abs=0.005 * found.se["scale"])
    assert found.params["loc"] == pytest.approx(X.min() - scale / n, abs=0.005 * found.se["loc"])


def test_an_upper_end_stays_above_the_data():
    found = bayes(define("flat", ["b"], "x/b", support=[0, "b"]), X[:8], "1/b", interval="hpd")
    posterior = stats.pareto(8, scale=X[:8].max())
    assert found.params["b"] == pytest.approx(posterior.mean(), abs=0.005 * posterior.std())
    assert found.intervals["b"] == pytest.approx(posterior.ppf([0, 0.95]), abs=0.02 * posterior.std())


def test_fixed_parameters_and_bounds_are_respected():
    found = bayes("weibull", X, VAGUE, fixed={"scale": 1.1}, bounds={"shape": (2, 3)})

    def density(k):
        return stats.weibull_min(k, scale=1.1).pdf(X).prod() / k

    mean = (
        integrate.quad(lambda k: k * density(k), 2, 3, epsabs=0)[0]
        / integrate.quad(density, 2, 3, epsabs=0)[0]
    )
    assert found.params == pytest.approx({"shape": mean, "scale": 1.1}, abs=0.005 * found.se["shape"])
    assert 2 < found.intervals["shape"][0] < found.intervals["shape"][1] < 3
    assert "scale" not in found.intervals


def test_one_prior_serves_laws_with_different_numbers_of_parameters():
    plain, shifted = bayes("gamma", X, VAGUE), bayes("gamma3", X + 1, VAGUE, fixed={"threshold": 1})
    assert shifted.params == pytest.approx(plain.params | {"threshold": 1}, rel=1e-4)


def test_intervals_counts_and_late_entry():
    low, upper, count, entry = np.array([[0, 1, 2, 3], [1, 2, np.inf, 3], [4, 3, 2, 1], [0, 0.5, 0, 1]])
    found = bayes("exponential", low, "exp(-scale)", upper=upper, count=count, entry=entry)

    def density(s):
        law = stats.expon(scale=s)
        chances = np.where(low == upper, law.pdf(low), law.sf(low) - law.sf(upper)) / law.sf(entry)
        return np.prod(chances**count) * np.exp(-s)

    mass, moment = (integrate.quad(lambda s, k=k: s**k * density(s), 0.05, 40, epsabs=0)[0] for k in (0, 1))
    assert found.params["scale"] == pytest.approx(moment / mass, abs=0.005 * found.se["scale"])


def test_a_test_without_failures_updates_the_prior():
    found = bayes("exponential", [2, 2, 2], "scale^-7*exp(-10/scale)", event=[0, 0, 0])
    assert found.params["scale"] == pytest.approx(stats.invgamma(6, scale=16).mean(), rel=0.002)
    found = bayes("half_logistic", [2, 2, 2], "exp(-sigma - mu^2)", event=[0, 0, 0])
    assert (found.status, "threshold cannot be estimated" in found.message) == ("failed", True)


@pytest.mark.parametrize("name", ["gel", "brg", "half_logistic", "bwg", "gamma3"])
def test_the_papers_laws_are_near_a_long_run(name):
    family = registry.family(name)
    truth = [p.typical_near(2.0) for p in family.parameters]
    x = family.unchecked(*truth).rvs(25, random_state=2)
    found = bayes(name, x, posteriors.prior_formula(family, 4, 2))
    draws = posteriors.long_run(family, truth, x, 4, 2, particles=2000, sweeps=120)
    assert found.status == "converged"
    assert np.abs((list(found.params.values()) - draws.mean(axis=0)) / draws.std(axis=0)).max() < 0.1


@pytest.mark.parametrize(
    ("law", "censored", "replicates"),
    [("odds", False, 2000), ("odds", True, 2000), ("exponentiated_weibull", True, 500)],
)
@pytest.mark.parametrize("interval", ["credible", "hpd"])
def test_intervals_cover_parameters_that_are_drawn_from_the_prior(law, censored, replicates, interval):
    family, random = type(typed_law(law)), np.random.default_rng(3)
    truth = random.gamma(4, 0.5, (replicates, len(family.parameters)))
    laws = [family.unchecked(*row) for row in truth]
    x = np.array([each.rvs(20, random) for each in laws])
    limit = 3 if censored else np.inf
    prior = "*".join(f"{name}^3*exp(-2*{name})" for name in family.names())
    options = {"prior": prior, "interval": interval, "level": 0.9, "estimands": {"r": "sf(2)"}}
    fits = lifedist.fit_many(law, np.minimum(x, limit), "bayes", event=x < limit, **options)
    assert (fits.status == "converged").mean() > 0.99
    true_values = dict(zip(family.names(), truth.T, strict=True)) | {"r": [each.sf(2) for each in laws]}
    for name, true in true_values.items():
        covered = (fits[f"low_{name}"] < true) & (fits[f"high_{name}"] > true)
        assert covered.mean() == pytest.approx(0.9, abs=3.5 * np.sqrt(0.09 / replicates)), name


@pytest.mark.parametrize(("law", "prior"), [("weibull", VAGUE), ("gel", "exp(-alpha - beta)")])
def test_a_fit_depends_on_nothing_but_its_sample(law, prior):
    x = stats.weibull_min(0.8).rvs((70, 9), random_state=4)
    together = lifedist.fit_many(law, x, "bayes", prior=prior, interval="hpd")
    assert together.iterations.nunique() > 1
    parts = [
        lifedist.fit_many(law, part, "bayes", prior=prior, interval="hpd") for part in np.split(x, [1, 8])
    ]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), together, check_exact=True)
    alone = bayes(law, x[20], prior)
    assert alone.params == together.loc[20, list(alone.params)].to_dict()


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_unit_of_the_data_does_not_matter(unit):
    found, plain = bayes("weibull", X * unit, VAGUE), bayes("weibull", X, VAGUE)
    assert found.params == pytest.approx(plain.params | {"scale": plain.params["scale"] * unit}, rel=1e-5)


def test_a_strong_prior_far_from_the_data_does_not_overflow():
    found = bayes("exponential", X, "scale^-2001*exp(-100000/scale)")
    posterior = stats.invgamma(2000 + len(X), scale=100_000 + X.sum())
    assert found.params["scale"] == pytest.approx(posterior.mean(), abs=0.005 * posterior.std())


def test_a_long_ridge_under_a_vague_prior_is_integrated():
    """ln(1 + x/s) is gamma with the rate k, so k can be integrated out, and a grid serves for a and s."""
    law = define("log_gamma", ["a", "k", "s"], "gammainc(a, k*log1p(x/s))")
    x, n, tiny = np.expm1(stats.gamma(2, scale=1 / 3).rvs(40, random_state=7)), 40, 0.001
    a, s = np.exp(np.linspace(-3, 11, 3000))[:, None], np.exp(np.linspace(-90, 12, 1500))
    y = np.log1p(x[:, None] / s)
    shape, rate = n * a + tiny, y.sum(axis=0) + tiny
    log_weight = (a - 1) * np.log(y).sum(axis=0) - n * special.gammaln(a) - np.log(x[:, None] + s).sum(axis=0)
    log_weight += special.gammaln(shape) - shape * np.log(rate) + tiny * (np.log(a * s) - a - s)
    weight = special.softmax(log_weight)
    found = bayes(law, x, "(a*k*s)^-0.999 * exp(-(a + k + s)/1000)")
    assert found.status == "converged" and found.iterations > 10_000
    for name, values in {"a": a, "k": shape / rate, "s": s}.items():
        assert found.params[name] == pytest.approx((weight * values).sum(), abs=0.02 * found.se[name])


def test_a_wide_posterior_of_four_parameters_needs_components_at_its_heaviest_points():
    law, x, _, prior = next(
        case for case in posteriors.cases(posteriors.LAWS, ["kw_lomax"], [100], 1) if "0.001" in case[2]
    )
    assert bayes(law.name, x, posteriors.prior_formula(type(law), *prior)).status == "converged"


def test_two_modes_are_both_integrated_and_remarked_on():
    law = define("two_rates", ["a", "b"], "1 - exp(-a*x)/2 - exp(-b*x)/2")
    x = stats.expon.rvs(size=100, random_state=5) * np.tile([0.1, 3], 50)
    found = bayes(law, x, "exp(-(a + b)/10)", estimands={"larger": "max(a, b)"})
    assert (found.status, "second mode" in found.message) == ("converged", True)
    # The labels can be exchanged, so both rates have the same posterior.
    assert found.params["a"] == pytest.approx(found.params["b"], abs=0.02 * found.se["a"])


@pytest.mark.parametrize(
    ("law", "x", "options", "cause"),
    [
        ("exponential", X[:1], {"prior": 1}, "improper.*scale → ∞"),
        ("gamma3", X, {"prior": VAGUE}, "improper.*ridge"),
        ("gel", X, {"prior": "1/(alpha*beta*p*(1 - p))"}, "improper.*p → "),
        ("exponential", X[:1], {"prior": "1/scale"}, "squared loss needs for scale is infinite"),
        ("weibull", X[:4], {"prior": VAGUE}, "squared loss needs for scale is infinite"),
        (
            "exponential",
            X[:5],
            {"prior": "1/scale", "loss": {"linex": -3}},
            "linex loss needs for scale is inf",
        ),
        ("lognormal", X, {"prior": "1/sigma", "loss": {"entropy": 1}}, "but mu is not positive"),
    ],
)
def test_an_integral_that_cannot_be_trusted_names_its_cause(law, x, options, cause):
    fits = lifedist.fit_many(law, [x], "bayes", **options)
    assert fits.status[0] == "not_converged"
    assert fits.message.str.contains(cause)[0], fits.message[0]
    is_proper = "improper" not in cause
    assert set(fits.filter(regex="^(low|high)_").notna().to_numpy().ravel()) == {is_proper}
    assert ("`absolute`" in fits.message[0]) == is_proper
    assert np.isnan(fits.loglik[0])


@pytest.mark.parametrize(
    ("law", "x", "formula", "loss", "cause"),
    [
        ("loglogistic", X[:8], "1/max(shape - 1, 0)", "squared", "needs for t is infinite"),
        ("weibull", X, "log(shape - 2)", "squared", "t has no value"),
        ("weibull", X, "sf(4)", {"entropy": 1}, "needs for t is infinite"),
        ("weibull", X, "sf(3)", "quadratic", "needs for t is infinite"),
    ],
)
def test_an_estimand_that_cannot_be_trusted_costs_nothing_else(law, x, formula, loss, cause):
    found = bayes(law, x, VAGUE, loss=loss, estimands={"t": formula, "r": "sf(0.5)"})
    assert (found.status, cause in found.message) == ("converged", True), found.message
    assert np.isnan(found.estimands["t"])
    assert (found.intervals["t"][0] < found.intervals["t"][1]) == ("no value" not in cause)
    assert 0 < found.estimands["r"] < 1
    assert found.params == bayes(law, x, VAGUE, loss=loss).params


def test_an_infinite_value_is_not_left_out_of_a_mean():
    # It is infinite with probability 2e-5, and has a finite mean without those points.
    limit = stats.invgamma(len(X), scale=X.sum()).ppf(2e-5)
    found = bayes("exponential", X, "1/scale", estimands={"t": f"scale + 1/max(scale - {limit}, 0)^1e-9"})
    assert np.isnan(found.estimands["t"])
    assert found.intervals["t"] == pytest.approx(np.add(found.intervals["scale"], 1), rel=1e-3)


def test_the_shortest_interval_of_a_quantity_that_is_often_infinite():
    posterior = stats.invgamma(len(X), scale=X.sum())
    estimands = {"t": f"scale/max({posterior.ppf(0.99)} - scale, 0)^1e-9"}
    found = bayes("exponential", X, "1/scale", interval="hpd", level=0.9, estimands=estimands)
    assert found.intervals["t"] == pytest.approx(shortest(posterior, 0.9), abs=0.1 * posterior.std())


def test_a_pole_at_the_threshold_is_integrated():
    x = np.array([5.01, 5.05, 5.1, 5.2, 5.3, 5.5, 5.8, 6.2, 6.9, 8])
    found = bayes("gamma3", x, "1/scale", fixed={"shape": 0.3}, bounds={"threshold": (0, None)})

    def density(gap):
        """Of the gap below the first value, without its factor gap^-0.7. The scale is integrated out."""
        y = x - x[0] + gap
        return np.prod(y[1:] ** -0.7) * y.sum() ** -3

    mass, moment = (integrate.quad(density, 0, x[0], weight="alg", wvar=(k - 0.7, 0))[0] for k in (0, 1))
    assert found.status == "converged"
    assert found.params["threshold"] == pytest.approx(x[0] - moment / mass, abs=0.01 * found.se["threshold"])


def test_a_python_law_that_overflows_within_the_posterior_is_not_trusted():
    @lifedist.register
    class Overflowing(lifedist.Univariate):
        name = "overflowing_gamma"
        parameters = (lifedist.Parameter("k"), lifedist.Parameter("s", unit_power=1))

        def _pdf(self, x):
            return x ** (self.k - 1) * np.exp(-x / self.s) / math.gamma(self.k) / self.s**self.k

        def _cdf(self, x):
            return stats.gamma.cdf(x, self.k, scale=self.s)

    found = bayes(Overflowing.name, [520, 560, 585, 600, 610, 640, 655, 700, 480, 730], "1/(k*s)")
    assert (found.status, "gives no density beyond k" in found.message) == ("not_converged", True)
    found = bayes(Overflowing.name, X, "1/(k*s)")
    assert found.params["k"] == pytest.approx(bayes("gamma", X, VAGUE).params["shape"], rel=1e-3)
    assert "no second mode was looked for" in found.message


@pytest.mark.parametrize("loss", ["linex=-0.5", "LINEX(−0.5)", "{linex: -.5}", {"linex:-0.5": None}], ids=str)
def test_a_loss_is_read_as_people_type_it(loss):
    assert bayes("exponential", X, "exp(-scale)", loss=loss, interval="HPD").options["loss"] == {
        "linex": -0.5
    }


def test_a_median_needs_no_expectation():
    found = bayes("exponential", X[:1], "1/scale", loss="absolute")
    assert found.params["scale"] == pytest.approx(stats.invgamma(1, scale=X[0]).median(), rel=0.005)
    assert np.isnan(found.se["scale"])
    assert "standard deviation of scale is infinite" in found.message


def test_an_expectation_that_only_a_negligible_tail_makes_infinite_is_given():
    x = stats.weibull_min(1.5).rvs((200, 15), random_state=6)
    assert set(lifedist.fit_many("weibull", x, "bayes", prior=VAGUE).status) == {"converged"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "bayes needs a `prior`"),
        ({"prior": {"mu": "1"}}, "one formula for the joint density of mu, sigma"),
        ({"prior": "1/sgima"}, "did you mean 'sigma'"),
        ({"prior": "1/(mu*sigma)"}, "negative or has no value at mu = -"),
        ({"prior": "exp(-sigma/true_sigma)"}, "only a study has true values"),
        ({"prior": 1, "loss": "linex"}, "needs its constant c"),
        ({"prior": 1, "loss": {"entropy": 0}}, "a number other than 0"),
        ({"prior": 1, "loss": {"squared": 1}}, "has no constant"),
        ({"prior": 1, "loss": {"linex": [1, 2]}}, "needs its constant c"),
        ({"prior": 1, "loss": {"linex": 1, "entropy": 1}}, "one name"),
        ({"prior": 1, "loss": "square"}, "did you mean 'squared'"),
        ({"prior": 1, "interval": "wald"}, "credible or hpd"),
        ({"prior": 1, "level": 1 - 1e-9}, "at most 0.99999"),
        ({"prior": 1, "estimands": {"integration_error": "mu"}}, "another name"),
        ({"prior": 1, "level": 95}, "between 0 and 1"),
        ({"prior": 1, "fixed": {"mu": 0, "sigma": 1}}, "a parameter that is not fixed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        lifedist.fit("lognormal", X, "bayes", **options)


def test_a_prior_that_is_zero_everywhere_fails():
    found = bayes("weibull", X, 0)
    assert (found.status, "zero or undefined" in found.message) == ("failed", True)


def test_a_profile_that_overshoots_goes_back_for_the_probes_it_missed():
    family = registry.family("exponential")
    wall = Prior(family, "exp(-(scale/1.2)^200)", {})
    with np.errstate(all="ignore"):
        probes = explore(Posterior.of(family, Samples(X[None]), {}, wall, {})).probes
    assert np.exp(probes.centres.max()) == pytest.approx(1.2, abs=0.02)


def test_a_second_mode_without_mass_is_not_remarked_on():
    law = published("dagum")
    found = bayes(law.name, law.rvs(20, 1), posteriors.prior_formula(type(law), 0.001, 0.001))
    assert (found.status, found.message) == ("converged", "")


def test_a_spike_that_the_search_missed_is_not_trusted():
    prior = "1 + 10^4*exp(-(scale - 1.4)^2/0.0002)"
    found = bayes("scipy.expon", X, prior, fixed={"loc": 0})
    assert (found.status, "spike" in found.message) == ("not_converged", True)


def test_a_reliability_that_is_almost_surely_zero_has_an_estimate():
    x = stats.weibull_min(2).rvs((6, 30), random_state=1)[2]
    assert 0 <= bayes("weibull", x, VAGUE, estimands={"r": "sf(5)"}).estimands["r"] < 1e-4


def test_a_profile_stops_soon_at_a_cliff(monkeypatch):
    calls, maximise = [], general.maximise
    monkeypatch.setattr(
        general, "maximise", lambda *given, **more: calls.append(1) or maximise(*given, **more)
    )
    found = bayes("exponential", X, "max(1.2 - scale, 0)^0.01")
    assert found.status == "converged" and len(calls) < 30
