"""Estimands and intervals of real data: in the library, on the command line and in an application."""

import pickle

import numpy as np
import pandas as pd
import pytest
from in_process import run as run_stages
from paths import DATA
from scipy import optimize, stats

import lifedist
from lifedist.diagnostics.goodness import ks_bootstrap
from lifedist.distributions.registry import family
from lifedist.estimators import lookup
from lifedist.estimators.estimands import estimand
from lifedist.intervals.of_data import intervals_of
from lifedist_workflow.cli import _parser

GLASS = DATA / "glass_fibres.csv"
X = np.loadtxt(GLASS, skiprows=1)
N, MEAN = len(X), X.mean()
BOTH = ("--estimand", "B10=ppf(0.1)", "R=sf(1)")
# A test of the fibres that is stopped at a load of 1.5.
STOPPED, FAILED = np.minimum(X, 1.5), X < 1.5


@pytest.fixture(autouse=True)
def own_methods(monkeypatch):
    monkeypatch.setattr(lookup, "_added", {})


@pytest.fixture
def stopped(tmp_path):
    pd.DataFrame({"time": STOPPED, "event": FAILED * 1}).to_csv(tmp_path / "stopped.csv", index=False)
    return tmp_path / "stopped.csv"


@pytest.fixture
def exact():
    """A user's method with the χ² interval of an exponential scale, and the unbiased estimate of sf(1)."""

    @lifedist.estimator("exponential")
    def exact(x, level):
        low, high = 2 * x.sum() / np.array(stats.chi2.interval(level, 2 * len(x)))[::-1]
        of_r = {"R": (1 - 1 / x.sum()) ** (len(x) - 1), "se_R": 0.125}
        of_r |= {"low_R": np.exp(-1 / low), "high_R": np.exp(-1 / high)}
        return {"scale": x.mean(), "low_scale": low, "high_scale": high, **of_r}


def weibull_profile(scale_of, value):
    """SciPy's highest log-likelihood of the stopped test among the laws whose estimand has this value."""

    def minus_loglik(shape):
        law = stats.weibull_min(shape, scale=scale_of(value, shape))
        return -law.logpdf(STOPPED[FAILED]).sum() - law.logsf(STOPPED[~FAILED]).sum()

    return -optimize.minimize_scalar(minus_loglik, bounds=(1, 20), options={"xatol": 1e-9}).fun


def test_the_default_interval_of_a_censored_fit_is_the_profile(fitted, run, stopped):
    arguments = (stopped, "--dist", "weibull", *BOTH, "--level", 0.9)
    (result,) = fitted(*arguments)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(STOPPED, ~FAILED), floc=0)
    law = stats.weibull_min(shape, scale=scale)
    for name, value, scale_of in (
        ("B10", law.ppf(0.1), lambda life, shape: life / (-np.log(0.9)) ** (1 / shape)),
        ("R", law.sf(1), lambda share, shape: (-np.log(share)) ** (-1 / shape)),
    ):
        found = result["estimands"][name]
        assert found["value"] == pytest.approx(value, rel=1e-4)
        assert found["interval"][0] < value < found["interval"][1]
        drops = [result["loglik"] - weibull_profile(scale_of, end) for end in found["interval"]]
        assert drops == pytest.approx([stats.chi2.ppf(0.9, 1) / 2] * 2, rel=1e-4)
    assert (result["level"], set(result["interval_kinds"].values())) == (0.9, {"profile"})
    assert list(result["intervals"]) == list(result["se"]) == ["shape", "scale"]
    text = run(*arguments)[1]
    assert "90% profile interval" in text and "B10 = ppf(0.1)" in text


@pytest.mark.parametrize("kind", ["wald", "log_wald", "bootstrap"])
def test_each_kind_meets_its_closed_form(fitted, kind):
    arguments = ("--dist", "weibull", "--fixed", "shape=1", *BOTH, "--level", 0.8, "--interval", kind)
    (result,) = fitted(GLASS, *arguments)
    z, life = stats.norm.ppf([0.1, 0.9]) / N**0.5, -np.log(0.9) * MEAN
    factors = {"wald": 1 + z, "log_wald": np.exp(z), "bootstrap": stats.gamma.ppf([0.1, 0.9], N) / N}[kind]
    found = result["estimands"]["B10"]
    assert [found["value"], found["se"]] == pytest.approx([life, life / N**0.5], rel=1e-5)
    assert found["interval"] == pytest.approx(life * factors, rel=0.03 if kind == "bootstrap" else 1e-5)
    assert result["estimands"]["R"]["se"] == pytest.approx(np.exp(-1 / MEAN) / MEAN / N**0.5, rel=1e-5)


def test_the_default_stays_in_range_where_wald_does_not(fitted, run):
    arguments = (GLASS, "--dist", "weibull", "--estimand", "R=sf(0.1)")
    default, wald = (fitted(*arguments, *more)[0]["estimands"]["R"] for more in ([], ["--interval", "wald"]))
    assert default["interval"][1] < 1 < wald["interval"][1]
    assert run(*arguments)[1].split()[-1].startswith("0.99999")


@pytest.mark.parametrize("seed", [1, 4, 9])
def test_a_profile_that_never_falls_far_enough_ends_with_the_range(seed):
    # Late entry hides the early failures, so that shapes down to 0 fit these data, and with them sf = 0.
    x = stats.gamma.rvs(1.5, size=40, random_state=seed)
    fit = lifedist.fit("gamma", x, entry=0.3 * x, estimands={"R": "sf(0.5)"})
    ends = intervals_of(fit, x, "profile", entry=0.3 * x)
    assert ends["shape"][0] == 0 and 0 <= ends["R"][0] < 1e-5


@pytest.mark.parametrize(
    ("law", "text", "limits"),
    [
        ("weibull", "sf(1) - sf(2)", (-1, 1)),
        ("weibull", "mean/24 + 1", (1, np.inf)),
        ("gel", "1 - p", (0, 1)),
        ("gamma3", "ppf(0.1)", (-np.inf, np.inf)),
        ("weibull", "qnorm(cdf(1))", (-np.inf, np.inf)),
    ],
)
def test_the_limits_of_an_estimand(law, text, limits):
    assert estimand(family(law), text).limits() == limits


def test_a_method_without_standard_errors_gets_a_bootstrap(fitted):
    (result,) = fitted(GLASS, "--dist", "exponential", "--method", "cvm", *BOTH)
    life = result["estimands"]["B10"]
    assert life["se"] is None and result["interval_kinds"]["B10"] == "bootstrap"
    assert life["interval"] == pytest.approx(-np.log(0.9) * np.array(result["intervals"]["scale"]))


def test_a_level_alone_asks_for_intervals(fitted):
    (plain,), (result,) = (fitted(GLASS, "--dist", "exponential", *more) for more in ([], ["--level", 0.5]))
    assert (plain["intervals"], plain["estimands"]) == (None, {})
    drops = [result["loglik"] - stats.expon.logpdf(X, 0, end).sum() for end in result["intervals"]["scale"]]
    assert drops == pytest.approx([stats.chi2.ppf(0.5, 1) / 2] * 2, rel=1e-5)


def test_what_a_fit_lacks_is_null_with_a_warning(fitted):
    arguments = ("--estimand", "k=2*shape", "B=ppf(10)", "--interval", "wald")
    weibull, ge, gamma3 = fitted(GLASS, "--dist", "ge", "weibull", "gamma3", *arguments)
    nothing = {"value": None, "se": None, "interval": None}
    assert weibull["estimands"]["k"]["se"] == pytest.approx(2 * weibull["se"]["shape"])
    assert weibull["estimands"]["B"] == ge["estimands"]["k"] == nothing
    assert "ppf(10) is nan" in weibull["warnings"][0] and "ge has no k" in ge["warnings"][0]
    assert (gamma3["status"], gamma3["estimands"]) == ("no_maximum", {"k": nothing, "B": nothing})


def test_a_reliability_below_a_threshold_is_not_called_certain(fitted, tmp_path):
    np.savetxt(tmp_path / "x.csv", 20 + stats.gamma.ppf((np.arange(25) + 0.5) / 25, 4))
    arguments = (tmp_path / "x.csv", "--dist", "gamma3", "--estimand", "R=sf(18)")
    (result,) = fitted(*arguments, "--profile")
    assert result["intervals"]["threshold"][0] < 18 < result["params"]["threshold"]
    assert result["estimands"]["R"] == {"value": 1, "se": None, "interval": None}
    assert "no interval for R" in result["warnings"][-1]
    (result,) = fitted(*arguments)
    assert result["estimands"]["R"]["interval"][0] < 1 and result["interval_kinds"]["R"] == "bootstrap"


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--level 95", 2, "such as 0.9 for 90%"),
        ("--level nan", 2, "between 0 and 1"),
        ("--estimand ppf(0.1)", 2, "expected NAME=FORMULA"),
        ("--estimand B=ppf(0.1) B=ppf(0.2)", 1, "two estimands are named 'B'"),
        ("--estimand B=ppf(0.1) b=ppf(0.2)", 1, "estimand B: 'B' is already"),
        ("--estimand R(1)=sf(1)", 1, "letters, digits and _"),
        ("--estimand loglik=sf(1)", 1, "a column of the results"),
        ("--estimand Alpha=sf(1)", 1, "a parameter of ge"),
        ("--estimand k=2*shap", 1, "none of the laws; in weibull: unknown name 'shap' (did you mean 'shape'"),
        ("--estimand R=sf(1", 1, "estimand R: this ( is never closed"),
        ("--interval hpd", 1, "needs a posterior, which mle does not give"),
        ("--interval bootstrap --level 0.99999", 1, "too many samples"),
        ("--prior 1", 1, "mle takes no prior"),
        ("--method cvm --loss absolute", 1, "cvm takes no loss"),
        ("--method bayes --prior 1 --loss linex=half", 1, "unknown loss"),
        ("--method bayes --prior 1/shape --prior 1/scale", 1, "give --prior once"),
    ],
)
def test_errors_name_their_cause(run, flags, status, cause):
    code, out, err = run(GLASS, "--dist", "weibull", "ge", *flags.split())
    assert (code, out) == (status, "") and cause in err


@pytest.mark.parametrize(
    ("flags", "name", "value"),
    [("--l a", "left", "a"), ("--le=a", "left", "a"), ("--lef a", "left", "a"), ("--pr", "profile", True)],
)
def test_released_abbreviations_keep_their_meaning(flags, name, value):
    assert getattr(_parser().parse_args(["fit", "file", *flags.split()]), name) == value


def test_a_methods_own_values_are_kept_and_named(fitted, run, exact):
    arguments = (GLASS, "--method", "exact", *BOTH, "--level", 0.9)
    (result,) = fitted(*arguments)
    scales = 2 * X.sum() / stats.chi2.ppf([0.95, 0.05], 2 * N)
    assert result["intervals"]["scale"] == pytest.approx(scales)
    unbiased = (1 - 1 / X.sum()) ** (N - 1)
    expected = {"value": pytest.approx(unbiased), "se": 0.125, "interval": pytest.approx(np.exp(-1 / scales))}
    assert result["estimands"]["R"] == expected
    assert result["interval_kinds"] == {"scale": "own", "R": "own", "B10": "bootstrap"}
    assert "90% interval from exact  90% bootstrap interval" in run(*arguments)[1]
    (result,) = fitted(*arguments, "--interval", "wald")
    assert result["estimands"]["R"]["interval"] == pytest.approx(stats.norm.interval(0.9, unbiased, 0.125))


def test_intervals_at_an_unknown_level_are_not_passed_off_as_those_asked_for(fitted):
    lifedist.estimator("exponential", "fixed")(lambda x: {"scale": x.mean(), "low_scale": 1, "high_scale": 2})
    (plain,), (result,) = (fitted(GLASS, "--method", "fixed", *more) for more in ([], ["--level", 0.9]))
    assert plain["intervals"] == {"scale": [1, 2]}
    assert (
        result["interval_kinds"] == {"scale": "bootstrap"} and "not told the level" in result["warnings"][0]
    )


def test_a_bayes_fit_has_its_closed_form_and_names_its_prior(run, fitted):
    method = (GLASS, "--method", "bayes", "--prior", "scale^-40*exp(-9/scale)", "--dist", "exponential")
    text = run(*method, "--loss", "linex=0.5", "--level", 0.8, "--interval", "HPD")[1]
    assert "80% HPD credible interval" in text and "posterior sd" in text
    assert "the prior scale^-40*exp(-9/scale) and the linex loss (c = 0.5)" in text

    x = np.loadtxt(GLASS, skiprows=1)
    shape, scale = 39 + len(x), 9 + x.sum()
    (result,) = fitted(*method, "--loss", "entropy=1", "--estimand", "B10=ppf(0.1)")
    assert (result["loss"], result["params"]["scale"]) == ({"entropy": 1}, pytest.approx(scale / shape, 1e-4))
    life = stats.invgamma(shape, scale=-np.log(0.9) * scale)
    assert result["estimands"]["B10"]["interval"] == pytest.approx(life.interval(0.95), 1e-3)

    # The bootstrap refits with the same prior, which draws every estimate towards itself.
    (result,) = fitted(*method, "--interval", "bootstrap")
    totals = stats.gamma(len(x), scale=scale / (shape - 1)).interval(0.95)
    assert result["intervals"]["scale"] == pytest.approx((9 + np.array(totals)) / (shape - 1), 0.04)
    assert "lognormal: unknown name 'scale'" in run(*method, "lognormal")[2]


def test_bootstraps_and_profiles_keep_the_bounds():
    fit = lifedist.fit("exponential", X, bounds={"scale": (None, 1.4)})
    assert [intervals_of(fit, X, kind)["scale"][1] for kind in ("bootstrap", "profile")] == [1.4, 1.4]
    # A scale that cannot follow the samples leaves them farther from their fits.
    x = stats.expon.rvs(size=40, random_state=3)
    narrow = lifedist.fit("exponential", x, bounds={"scale": (0.999 * x.mean(), 1.001 * x.mean())})
    p_value = ks_bootstrap(narrow, x, 1000, 1).p_value
    assert p_value == pytest.approx(stats.kstest(x, "expon", (0, x.mean())).pvalue, abs=0.05)


def test_the_library_gives_estimands():
    estimands = {"median": "median", "rate": "1/scale"}
    fit = pickle.loads(pickle.dumps(lifedist.fit("exponential", X, estimands=estimands)))
    assert fit.estimands == pytest.approx({"median": np.log(2) * MEAN, "rate": 1 / MEAN})
    assert list(fit.params) == ["scale"] and fit.aic == pytest.approx(2 - 2 * fit.loglik)
    fits = lifedist.fit_many("exponential", [X, 2 * X], estimands=estimands)
    assert list(fits.se_rate) == pytest.approx(np.array([1, 0.5]) / MEAN / N**0.5, rel=1e-5)
    for bad, cause in (
        ({"Scale": "mean"}, "already"),
        ({"a": "b"}, "estimand a: unknown"),
        (["mean"], "by name"),
    ):
        with pytest.raises(ValueError, match=cause):
            lifedist.fit("exponential", X, estimands=bad)


def test_a_users_option_keeps_its_name_and_may_be_any_object(run):
    lifedist.estimator("exponential", "mine")(lambda x, estimands=None: {"scale": estimands(x)})
    fit = pickle.loads(pickle.dumps(lifedist.fit("exponential", X, "mine", estimands=lambda x: x.max())))
    assert (fit.params, fit.estimands) == ({"scale": X.max()}, {})
    assert "mine has an argument `estimands`" in run(GLASS, "--method", "mine", *BOTH)[2]


def test_an_application_shows_and_checks_them(tmp_path, fitted, stopped):
    (command,) = fitted(stopped, "--dist", "weibull", *BOTH, "--level", 0.9)
    life = command["estimands"]["B10"]
    low, high = life["interval"]
    printed = tmp_path / "printed.csv"
    printed.write_text(f"model,B10,low_B10,upper\nweibull,{life['value']:.3f},{low:.3f},{high + 0.1:.3f}\n")
    application = {
        "name": "a",
        "data": str(stopped),
        "models": ["weibull", {"distribution": "exponential", "interval": "log_wald"}],
        "estimands": {"B10": "ppf(0.1)", "k": "shape"},
        "level": 0.9,
        "quantities": {"length": "high_B10 - low_B10"},
        "printed": {"file": str(printed), "headings": {"upper": "high_B10"}},
    }
    run_stages(tmp_path, skip=(), applications=[application])
    stored = pd.read_parquet(tmp_path / "a" / "fits.parquet").set_index(["model", "quantity"])
    assert list(stored.loc["weibull", "low_B10"][["value", "level", "interval"]]) == [low, 0.9, "profile"]
    fits = pd.read_csv(tmp_path / "tables" / "a_fits.csv").iloc[0]
    assert [fits.B10, fits.B10_se, fits.length] == pytest.approx([life["value"], life["se"], high - low])
    table = pd.read_csv(tmp_path / "tables" / "a_intervals.csv")
    assert list(table.quantity) == ["shape", "scale", "B10", "k", "scale", "B10"]
    factors = np.exp(stats.norm.ppf([0.05, 0.95]) / FAILED.sum() ** 0.5)
    expected = -np.log(0.9) * STOPPED.sum() / FAILED.sum() * factors
    assert list(table.iloc[-1][["low", "high"]]) == pytest.approx(expected, rel=1e-5)
    audit = pd.read_csv(tmp_path / "audit.csv").set_index("quantity").verdict
    assert dict(audit) == {"B10": "agrees", "low_B10": "agrees", "high_B10": "differs"}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "90% profile-likelihood interval" in page and "exponential has no k" in page


def test_an_application_tells_a_method_its_level_and_kind(tmp_path):
    model = {"distribution": "exponential", "method": "bayes", "options": {"prior": "1/scale"}}
    plain = {"name": "plain", "data": str(GLASS), "models": [model]}
    run_stages(tmp_path, applications=[plain, plain | {"name": "a", "level": 0.8, "interval": "hpd"}])
    equal, hpd = (
        pd.read_csv(tmp_path / "tables" / f"{name}_intervals.csv").iloc[0] for name in ("plain", "a")
    )
    assert [equal.interval, hpd.interval] == [
        "95% equal-tailed credible interval",
        "80% HPD credible interval",
    ]
    posterior = stats.invgamma(63, scale=63 * MEAN)
    assert [equal.low, equal.high] == pytest.approx(posterior.interval(0.95), 1e-3)
    assert posterior.cdf(hpd.high) - posterior.cdf(hpd.low) == pytest.approx(0.8, 1e-3)
    assert posterior.pdf(hpd.low) == pytest.approx(posterior.pdf(hpd.high), 0.06)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"level": 95}, "level"),
        ({"estimands": {"AIC": "mean"}}, "column of the results"),
        ({"estimands": {"ks_p": "mean"}}, "columns of the results"),
        ({"estimands": {"m": "mean"}, "quantities": {"m": "scale"}}, "already the name"),
        ({"estimands": {"m": "2*shape"}}, "unknown name 'shape'"),
        ({"level": 0.9, "quantities": {"low_scale": "scale"}}, "an end of an interval"),
        ({"interval": "credible"}, "needs a posterior"),
        ({"interval": "profile", "models": {"distribution": "ge", "method": "cvm"}}, "needs the method mle"),
        (
            {
                "level": 0.9,
                "models": {"distribution": "exponential", "method": "exact", "options": {"level": 0.8}},
            },
            "give one of the two",
        ),
    ],
)
def test_an_application_refuses(tmp_path, exact, keys, cause):
    with pytest.raises(ValueError, match=cause):
        run_stages(tmp_path, applications=[{"name": "a", "data": str(GLASS), "models": "exponential"} | keys])
