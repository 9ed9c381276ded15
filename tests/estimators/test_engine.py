"""The compiled engine: against finite differences, on all forms of data, and where it yields."""

import math

import numpy as np
import pandas as pd
import pytest
from literature import LAWS, typed_law
from paths import DATA, REFERENCE, outside
from published import published
from scipy import optimize, stats

import lifedist
from lifedist import Parameter, Univariate
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist.estimators.criteria import CRITERIA
from lifedist.estimators.samples import as_samples
from lifedist_engine.optimisers.records import Cause, Estimates, FitOptions, Status
from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.scenario import Scenario

TRUTHS = {
    "gel": (1.5, 1, 0.1),
    "el": (1, 0.2),
    "ge": (2, 1),
    "urg": (1, 0.3),
    "half_logistic": (1, 2),
    "bwg": (2, 1, 2, 0.3, 0.5),
    "bw": (3, 1, 0.6, 0.1),
    "be": (2, 6, 0.4),
    "wg": (2, 1, 0.8),
    "gamma3": (4, 1, 5),
    "hirose_gamma": (5, 2, 0.4),
    "gamma": (0.5, 2),
    "weibull": (1.5, 2),
    "exponential": (3,),
    "lognormal": (-1, 0.5),
    "loglogistic": (3, 2),
}
X = stats.weibull_min.rvs(1.5, scale=2, size=60, random_state=0)


def law_named(name):
    return registry.family(name).unchecked(*TRUTHS[name]) if name in TRUTHS else typed_law(name)


def both_ways(family, samples, criterion="mle", start=None):
    objective = CRITERIA[criterion](samples)
    options = FitOptions(fixed={}, start=start or {}, bounds={}, thorough=False, max_iterations=500)
    compiled, unsettled = general._solve_by_newton(family, objective, options)
    assert not len(unsettled)
    return compiled, general._solve_by_differences(family, objective, options, np.arange(len(samples)))


def assert_alike(compiled, plain):
    assert (compiled.status <= Status.BOUNDARY).all() and compiled.status.tolist() == plain.status.tolist()
    assert compiled.loglik == pytest.approx(plain.loglik, abs=1e-7)
    assert compiled.params == pytest.approx(plain.params, rel=1e-4)
    assert compiled.cov == pytest.approx(plain.cov, rel=0.02, abs=1e-5, nan_ok=True)


def test_every_univariate_law_is_here():
    assert {*TRUTHS, "brg"} == set(registry.family_names())


@pytest.mark.parametrize("name", [*TRUTHS, *LAWS])
@pytest.mark.parametrize("censored", [False, True])
def test_agrees_with_finite_differences(name, censored):
    law = law_named(name)
    # Evenly spread quantiles have a regular maximum, near the truth.
    x = law.ppf((np.arange(150) + 0.5) / 150)[None]
    removed = 1.0 * (np.arange(150) % 50 == 20) if censored else None
    # These two also have higher limits, which each search has its own way of looking for.
    start = law.params if name in ("bw", "bwg") else None
    assert_alike(*both_ways(type(law), as_samples(type(law), x, removed=removed), start=start))


@pytest.mark.parametrize("name", ["weibull", "lognormal", "power_lindley"])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_criterion_agrees_with_finite_differences(name, criterion):
    law = law_named(name)
    x = np.ceil(100 * law.rvs((1, 40), 1)) / 100
    assert_alike(*both_ways(type(law), as_samples(type(law), x), criterion))


WITHOUT_SCALE = ("power_lindley", "generalised_lindley", "two_pieces", "unit_kumaraswamy")


@pytest.mark.parametrize("name", [name for name in LAWS if name not in WITHOUT_SCALE])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_typed_law_fits_as_well_in_any_unit(name, unit):
    x = typed_law(name).rvs((30, 100), 1)
    plain, scaled = lifedist.fit_many(name, x), lifedist.fit_many(name, unit * x)
    assert scaled.status.tolist() == plain.status.tolist() and (plain.status == "converged").mean() > 0.5
    assert (scaled.loglik + 100 * np.log(unit)).tolist() == pytest.approx(plain.loglik.tolist(), abs=1e-4)


def typed(name, parameters, **formulas):
    LawDefinition.model_validate({"name": name, "parameters": parameters, **formulas}).register()


@pytest.mark.parametrize("method", ["mle", "cvm"])
@pytest.mark.parametrize("formula", ["a*x + b*x^2/2", "a*x^0.7*exp(b*x)"])
def test_rates_that_may_be_zero_fit_as_well_in_any_unit(formula, method):
    typed("rates", [{"name": name, "closed": "low"} for name in "ab"], sf=f"exp(-({formula}))")
    x = lifedist.distribution("rates", a=0.5, b=0.3).rvs((30, 40), 1)
    plain = lifedist.fit_many("rates", x, method=method)
    for unit in (1e-6, 100, 1e6):
        scaled = lifedist.fit_many("rates", unit * x, method=method)
        assert scaled.status.tolist() == plain.status.tolist() and set(plain.status) <= {
            "converged",
            "boundary",
        }
        np.testing.assert_allclose(scaled.loglik + 40 * np.log(unit), plain.loglik, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_percentiles_of_a_location_and_scale_are_a_regression(unit):
    typed(
        "typed_cauchy",
        [{"name": "m", "low": "-inf"}, "s"],
        cdf="1/2 + atan((x - m)/s)/pi",
        support=["-inf", "inf"],
    )
    x = np.array([-300, -3, -1, 0, 1, 2, 4, 9])
    s, m = np.polyfit(stats.cauchy.ppf(np.arange(1, 9) / 9), x, 1)
    found = lifedist.fit("typed_cauchy", unit * x, method="percentile")
    assert found.params == pytest.approx({"m": unit * m, "s": unit * s}, rel=1e-6)


def test_a_maximum_far_along_a_coordinate_without_a_unit():
    def loss(point):
        law = stats.lognorm(point[1], scale=np.exp(point[0]))
        return -law.logpdf([1, 2]).sum() - 1000 * law.logsf(3)

    best = optimize.minimize(loss, [8, 2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11})
    found = lifedist.fit("lognormal", [1, 2, 3], event=[1, 1, 0], count=[1, 1, 1000])
    assert found.status == "converged" and list(found.params.values()) == pytest.approx(best.x, rel=1e-5)


def test_a_maximum_on_an_edge_does_not_hide_a_higher_one_inside():
    x = Scenario("bwg", (0.8, 2.0, 2.5, 0.7, 0.85), 100).draw(1, 122, 123).x
    inside = lifedist.distribution("bwg", alpha=1.4536, beta=1.9225, a=1.4867, b=0.284, theta=0.9647)
    on_edge, found = lifedist.fit_many("bw", x), lifedist.fit_many("bwg", x)
    assert on_edge.loglik[0] + 1 < inside.logpdf(x).sum() <= found.loglik[0]


def test_the_inverse_gaussian_as_printed_is_fitted_when_it_is_narrow():
    law = typed_law("inverse_gaussian")
    x = law.rvs(40, 1)
    exact = {"m": x.mean(), "l": 1 / np.mean(1 / x - 1 / x.mean())}
    assert lifedist.fit("inverse_gaussian", x).params == pytest.approx(exact, rel=1e-6)
    assert law.mean() == pytest.approx(1)


@pytest.mark.parametrize(
    ("last", "method", "status", "message"),
    [
        (1.3, "cvm", "failed", "the end of the support, 1, is below the largest value, 1.3"),
        (1.0, "mle", "no_maximum", "the likelihood is infinite"),
    ],
)
def test_a_value_on_or_beyond_a_constant_end_of_the_support(last, method, status, message):
    typed_law("unit_kumaraswamy")
    found = lifedist.fit("unit_kumaraswamy", [0.2, 0.5, 0.7, last], method=method)
    assert found.status == status and message in found.message


@pytest.mark.parametrize("name", ["wg", "exponentiated_weibull"])
def test_neither_a_draw_nor_a_fit_depends_on_its_neighbours(name):
    law, u = law_named(name), np.random.default_rng(1).random((40, 37, 1))
    x = law.from_uniforms(u)
    np.testing.assert_array_equal(x[33:], law.from_uniforms(u[33:]))
    x[:20] *= 1e3
    together, apart = lifedist.fit_many(name, x), pd.concat(lifedist.fit_many(name, row[None]) for row in x)
    pd.testing.assert_frame_equal(together, apart.reset_index(drop=True), check_exact=True)


@pytest.mark.parametrize(
    ("key", "expected"),
    list(pd.read_csv(REFERENCE / "methods.csv").groupby(["data", "distribution", "method"])),
)
def test_reference_estimates(key, expected):
    (folder, file), name, method = key[0].split("/"), *key[1:]
    x = pd.read_csv(outside(file) if folder == "outside" else DATA / file).iloc[:, -1]
    fit = lifedist.fit(name, x, method)
    assert fit.status == "converged"
    assert fit.params == pytest.approx(dict(zip(expected.parameter, expected.value, strict=True)), rel=1e-5)
    assert fit.loglik == pytest.approx(fit.law.logpdf(x).sum())
    assert np.isfinite(fit.cov).all() == (method in ("mle", "mps"))
    assert fit.maximises_likelihood == (method == "mle")


def scipy_weibull(loglik):
    def cost(logs):
        return -loglik(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1])))

    found = optimize.minimize(cost, [0, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12})
    return np.exp(found.x), -found.fun


def test_every_form_of_data_in_one_likelihood():
    kind, count = np.arange(60) % 4, 1 + np.arange(60) % 3
    low = np.where(kind == 3, 0, X)
    upper = np.choose(kind, [X, np.full(60, np.inf), 1.5 * X, X])
    entry = np.where(np.arange(60) % 5 == 0, X / 3, 0)

    def loglik(law):
        chance = np.where(kind == 0, law.pdf(X), law.cdf(upper) - law.cdf(np.maximum(low, entry)))
        return count @ np.log(chance / law.sf(entry))

    values, maximum = scipy_weibull(loglik)
    for name, fixed in (("weibull", {}), ("scipy.weibull_min", {"loc": 0})):
        fit = lifedist.fit(
            name, [*low, 0], fixed=fixed, count=[*count, 7], upper=[*upper, np.nan], entry=[*entry, 0]
        )
        assert [v for k, v in fit.params.items() if k != "loc"] == pytest.approx(values, rel=1e-6)
        assert (fit.loglik, fit.n) == pytest.approx((maximum, count.sum()))


@pytest.mark.parametrize(
    ("name", "method"),
    [("weibull", "mps"), ("weibull", "ad"), ("gel", "em"), ("gel", None), ("gamma3", "mle")],
)
def test_counts_are_repeated_values(name, method):
    count = 1 + np.arange(60) % 3
    counted, repeated = (
        lifedist.fit(name, X, method, count=count),
        lifedist.fit(name, X.repeat(count), method),
    )
    assert counted.params == pytest.approx(repeated.params, rel=1e-6) and counted.n == repeated.n


def test_spacings_of_a_progressive_sample():
    x, removed = np.sort(X)[:30], np.arange(30) % 3
    values, _ = scipy_weibull(
        lambda law: np.log(np.diff(law.cdf([0, *x, np.inf]))).sum() + removed @ law.logsf(x)
    )
    assert list(lifedist.fit("weibull", x, "mps", removed=removed).params.values()) == pytest.approx(values)
    by_event = lifedist.fit("weibull", [*x, *x.repeat(removed)], "mps", event=[1] * 30 + [0] * 30)
    assert list(by_event.params.values()) == pytest.approx(values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "ls", "removed": [1, 0, 0]}, "'ls' cannot handle censored samples"),
        ({"method": "mps", "upper": [1, 2.5, 3]}, "'mps' cannot handle left or interval censoring"),
        ({"upper": [1, 1, 5]}, "row 2: upper must not be below the value"),
        ({"entry": [0, 0, 4]}, "row 3: entry must be a time at or before the value"),
        ({"count": [1, 0.5, 1]}, "row 2: count must be a whole number"),
        ({"bounds": {"shape": (3, 2)}}, "leave no room for shape"),
        ({"bounds": {"shape": 3}}, r"must be \(lowest, highest\)"),
        ({"bounds": {"shape": (1, 2)}, "fixed": {"shape": 1}}, "is fixed, and so cannot be bounded"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        lifedist.fit("weibull", [1, 2, 3], **arguments)


@pytest.mark.parametrize(
    ("name", "method", "bounds", "on"),
    [
        ("weibull", "mle", {"shape": (2, 3)}, 2),
        ("weibull", "cvm", {"scale": (None, 1)}, 1),
        ("gel", "em", {"p": (0.2, 0.4)}, 0.4),
        ("gel", "em", {"beta": (2, np.inf)}, 2),
        ("gamma3", "mle", {"threshold": (-9, -2)}, -2),
        ("half_logistic", "mle", {"sigma": (3, 4)}, 3),
        ("scipy.norm", "mle", {"loc": (5, 6)}, 5),
    ],
)
def test_a_fit_on_a_bound_is_the_fit_with_that_value_fixed(name, method, bounds, on):
    (key,) = bounds
    fit, held = lifedist.fit(name, X, method, bounds=bounds), lifedist.fit(name, X, method, {key: on})
    assert fit.status == "boundary" and fit.params[key] == on
    assert fit.params == pytest.approx(held.params, rel=1e-6)
    assert fit.se == pytest.approx(held.se, rel=2e-3, nan_ok=True)
    wide = lifedist.fit(name, X, method, bounds={key: (None, 1e3)})
    assert wide.params == pytest.approx(lifedist.fit(name, X, method).params, rel=1e-6)


@pytest.mark.parametrize(("name", "held"), [("gamma3", "threshold"), ("half_logistic", "mu")])
@pytest.mark.parametrize("removed", [None, [1] * 60])
def test_a_fixed_threshold_above_the_data_says_so(name, held, removed):
    fit = lifedist.fit(name, X, fixed={held: 1}, removed=removed)
    assert (fit.status, fit.message) == (
        "failed",
        f"the fixed {held}, 1, is above the smallest value, {X.min():g}",
    )


def test_a_typed_threshold_has_its_interior_maximum_or_none():
    parameters = ["k", "s", {"name": "m", "low": "-inf"}]
    definition = {
        "name": "shifted",
        "parameters": parameters,
        "cdf": "gammainc(k, (x - m)/s)",
        "support": ["m", "inf"],
    }
    LawDefinition.model_validate(definition).register()
    x = lifedist.distribution("gamma3", shape=2, scale=1e3, threshold=1e4).rvs((60, 40), 1)
    typed, swept = lifedist.fit_many("shifted", x), lifedist.fit_many("gamma3", x)
    assert typed.status.tolist() == swept.status.tolist() and set(typed.status) == {"converged", "no_maximum"}
    found = typed.status == "converged"
    assert typed.m[found].tolist() == pytest.approx(swept.threshold[found].tolist(), rel=1e-7)
    assert typed.message[~found].str.contains("nears the smallest value").all()


def test_a_sum_of_squares_that_keeps_falling_has_no_estimate():
    fit = lifedist.fit("wg", stats.fisk.ppf((np.arange(50) + 0.5) / 50, 2) ** np.linspace(1, 1.3, 50), "ls")
    assert fit.status == "no_maximum" and "sum of squares keeps falling as theta → 1" in fit.message


@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        (lambda law, x: law.rate if law.rate > 0 else 0, "a Python `if`"),
        (lambda law, x: math.sqrt(law.rate**2), "a function of `math`"),
        (lambda law, x: law.rate + 0 * x.max(), "no attribute 'max'"),
        (lambda law, x: law.rate if isinstance(x, np.ndarray) else 2 * law.rate, "does not give the numbers"),
    ],
)
def test_what_cannot_be_traced_falls_back_and_says_why(rate, reason):
    class Awkward(Univariate):
        name, parameters = "awkward", (Parameter("rate"),)

        def _pdf(self, x):
            return rate(self, x) * np.exp(-rate(self, x) * x)

        def _cdf(self, x):
            return 1 - np.exp(-rate(self, x) * x)

    found = general.solve(Awkward, as_samples(Awkward, X[None]), {})
    assert found.params[0, 0] == pytest.approx(1 / X.mean())
    assert reason in found.notes[0] and "finite differences" in found.notes[0]


def test_a_kink_is_left_to_the_search_that_needs_no_derivatives():
    class Laplace(Univariate):
        name, parameters, positive = "laplace", (Parameter("mu", low=-np.inf), Parameter("b")), False

        def _cdf(self, x):
            z = (x - self.mu) / self.b
            return np.where(z < 0, np.exp(z) / 2, 1 - np.exp(-z) / 2)

    x = X[:41]
    found = general.solve(Laplace, as_samples(Laplace, x[None]), {})
    assert found.params[0] == pytest.approx([np.median(x), np.abs(x - np.median(x)).mean()], rel=1e-6)


def test_both_optimisers_give_a_pole_at_the_threshold_as_the_cause():
    """A Weibull density is infinite at its threshold if the shape is below 1."""
    x = stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, [[0.6], [3]]) + 1
    family = type(published("weibull3"))
    for found in both_ways(family, as_samples(family, x)):
        assert found.status.tolist() == [Status.NO_MAXIMUM, Status.CONVERGED]
        assert (found.cause & Cause.POLE).tolist() == [Cause.POLE, Cause.NONE]


def test_a_spike_and_the_limit_of_precision_are_given_as_causes():
    words = {Cause.UNBOUNDED: "spike", Cause.OUT_OF_DIGITS: "as far as double precision reaches"}
    met = set()
    for law in (law_named("bwg"), law_named("be"), law_named("gel")):
        found = general.solve(type(law), as_samples(type(law), law.rvs((30, 15), 15)), {})
        for row, flags in enumerate(found.cause):
            causes = {cause for cause in words if flags & cause}
            assert causes == {cause for cause in words if words[cause] in found.messages.get(row, "")}
            met |= causes
    assert met == set(words)


def test_causes_travel_with_their_rows():
    found = Estimates.blank(3, 1)
    assert found.cause.tolist() == [Cause.NONE] * 3
    found.cause[2] = Cause.POLE | Cause.OUT_OF_DIGITS
    found.put(np.array([0, 2]), found.take(np.array([2, 1])))
    assert found.cause.tolist() == [Cause.POLE | Cause.OUT_OF_DIGITS, Cause.NONE, Cause.NONE]


def test_a_users_method_keeps_a_name_and_an_option_that_are_now_built_in():
    law = typed_law("odds")
    lifedist.estimator(law.name, "LS")(lambda x, count=1: {"b": count, "s": 1, "spare": 2})
    with pytest.warns(UserWarning, match="returned spare, which is not used"):
        assert lifedist.fit(law.name, X, "ls", count=5).params == {"b": 5, "s": 1}
