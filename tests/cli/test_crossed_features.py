"""Fits in which two features meet, against values from closed forms, grids and SciPy."""

import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from scipy import optimize, stats

import lifedist
from lifedist.intervals.of_data import intervals_of
from lifedist_workflow.config.plugins import load_plugins

CASES = ROOT / "tests" / "cases" / "fits"
LAWS = ["--plugin", str(CASES / "laws.yaml")]
BAYES = ["--dist", "weibull", "--method", "bayes", "--prior", "1/(shape*scale)"]


@pytest.fixture
def record(fitted):
    return lambda name, *arguments: fitted(CASES / name, *arguments)[0]


@pytest.fixture
def text(run):
    return lambda name, *arguments: " ".join(run(CASES / name, *arguments)[1].split())


def test_linex_in_hours_is_not_the_median_less_a_constant(record):
    options = ["--dist", "exponential", "--method", "bayes", "--prior", "1/scale", "--loss", "linex=0.5"]
    found = record("linex.csv", *options)
    assert (found["status"], found["params"]) == ("not_converged", {"scale": None})
    assert found["intervals"]["scale"] == pytest.approx(stats.invgamma(15, scale=62850).interval(0.95), 0.005)


def test_a_scale_without_a_mean_withholds_nothing_else(record, text):
    options = [*BAYES, "--estimand", "B10=ppf(0.1)", "R=sf(200)"]
    found = record("five_of_40.csv", *options)
    assert (found["status"], found["params"]["scale"], found["loglik"]) == ("not_converged", None, None)
    assert found["params"]["shape"] == pytest.approx(2.476, abs=0.01)
    assert found["estimands"]["R"]["value"] == pytest.approx(0.9632, abs=3e-4)
    assert found["estimands"]["R"]["interval"] == pytest.approx([0.894, 0.996], abs=1e-3)
    assert found["estimands"]["B10"]["interval"] == pytest.approx([188, 619], rel=0.01)
    shown = text("five_of_40.csv", *options)
    assert "shape 2.47" in shown and "`absolute`" in shown and "log-likelihood" not in shown


@pytest.mark.parametrize(
    ("file", "law", "formula", "ends"),
    [
        ("lomax.csv", "lomax", "log(s/(alpha-1))", [4.3675, None]),
        ("lomax.csv", "lomax", "-log(mean())", [None, -4.3675]),
        ("gompertz.csv", "gomp", "median()", [2.577, None]),
        ("gompertz.csv", "gomp", "1/median()", [0, 1 / 2.577]),
    ],
)
def test_a_profile_that_never_reaches_the_cutoff_has_no_end(record, file, law, formula, ends):
    found = record(file, *LAWS, "--dist", law, "--estimand", f"m={formula}")
    assert found["estimands"]["m"]["interval"] == pytest.approx(ends, abs=1e-3)


def test_a_profile_passes_a_flat_spot_of_its_estimand():
    x = stats.lognorm(1, scale=np.exp(0.15)).ppf((np.arange(20) + 0.5) / 20)
    ends = intervals_of(lifedist.fit("lognormal", x, estimands={"t": "mu^3"}), x, "profile")
    assert ends["mu"][0] < 0
    assert np.cbrt(ends["t"]) == pytest.approx(ends["mu"], abs=1e-4)


def test_units_that_never_fail_make_the_mean_infinite(text):
    assert "mean() is inf" in text("gompertz.csv", *LAWS, "--dist", "gomp", "--estimand", "m=mean()")
    # Here only one unit in 150 survives for ever.
    law = lifedist.distribution("gomp", g=-0.1, rate=0.5)
    assert law.mean() == law.var() == law.mean_residual_life(1) == np.inf


def test_a_bootstrap_keeps_its_infinite_estimates():
    load_plugins([CASES / "laws.yaml"])
    x = pd.read_csv(CASES / "lomax.csv").hours
    estimands = {"m": "1/max(alpha - 1.5, 0)"}
    ends = intervals_of(lifedist.fit("lomax", x, estimands=estimands), x, "bootstrap")
    assert ends["alpha"][0] < 1.5
    assert ends["m"] == pytest.approx((1 / (ends["alpha"][1] - 1.5), np.inf), rel=0.05)


@pytest.mark.parametrize(
    ("formula", "is_signed"),
    [("mu", True), ("log(median())", True), ("ppf(0.9) - 1", True), ("ppf(0.75) - ppf(0.25)", False)],
)
def test_log_wald_is_for_what_cannot_be_negative(formula, is_signed):
    x = stats.lognorm(1, scale=1.2).ppf((np.arange(20) + 0.5) / 20)
    fit = lifedist.fit("lognormal", x, estimands={"m": formula})
    value, reach = fit.estimands["m"], stats.norm.interval(0.95, scale=fit.se["m"])
    expected = value + np.array(reach) if is_signed else value * np.exp(np.divide(reach, value))
    assert intervals_of(fit, x, "log_wald")["m"] == pytest.approx(expected)


@pytest.mark.parametrize("bounds", [{"threshold": (0, None)}, {"shape": (None, 500)}], ids=str)
def test_a_bound_that_does_not_bind_keeps_the_threshold(bounds):
    x = pd.read_csv(CASES / "threshold.csv").iloc[:, 0]
    found = lifedist.fit("gamma3", x, bounds=bounds)
    assert (found.status, found.params["threshold"]) == ("converged", pytest.approx(2.4939, abs=1e-4))
    assert lifedist.fit("gamma3", x, bounds={"threshold": (0, 2.4)}).params["threshold"] == 2.4


def test_an_entry_of_zero_counts_among_negative_values():
    x, entry = np.array([[-1.2, -0.3, 0.4, 0.9, 1.1, 0.2, 2.0], [-2, -2, 0, 0, 0, 0, -np.inf]])

    def minus_loglik(point):
        return np.sum(stats.norm.logsf(entry, *point) - stats.norm.logpdf(x, *point))

    best = optimize.minimize(minus_loglik, [0, 1], method="Nelder-Mead", tol=1e-9).x
    assert list(lifedist.fit("scipy.norm", x, entry=entry).params.values()) == pytest.approx(best, abs=1e-4)


def test_numpy_numbers_are_options():
    x, options = [1, 2, 4, 7], {"max_iterations": np.int64(50), "search": np.False_}
    assert lifedist.fit("weibull", x, **options).options == {"max_iterations": 50, "search": False}
    found = lifedist.fit("exponential", x, "bayes", prior=np.int32(1), level=np.float32(0.5))
    assert found.intervals["scale"] == pytest.approx(stats.invgamma(3, scale=14).interval(0.5), rel=0.01)


def test_two_limits_of_detection_get_the_warning(record, text):
    assert "limits of detection" in text("two_limits.csv", "--dist", "lognormal")
    found = record("two_limits.csv", "--dist", "lognormal", "--left", "Censored=TRUE")
    assert found["params"] == pytest.approx({"mu": 0.1049, "sigma": 0.7974}, abs=1e-4)


@pytest.mark.parametrize(
    ("censored", "warns"),
    [
        ([0.5, 0.5, 2, 2, 9, 9], True),
        ([3, 3, 4, 4], True),
        ([12, 12, 12], False),
        ([9, 9, 11, 11], False),
        ([0.5, 2.5, 4.5, 9.5], False),
    ],
)
def test_only_a_few_low_and_repeated_values_look_like_limits(text, tmp_path, censored, warns):
    table = pd.DataFrame({"time": [*range(1, 13), *censored], "censored": [0] * 12 + [1] * len(censored)})
    table.to_csv(tmp_path / "times.csv", index=False)
    assert ("limits of detection" in text(tmp_path / "times.csv", "--dist", "weibull")) == warns
