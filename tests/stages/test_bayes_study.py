"""The method `bayes` in studies and applications, and the names that were free before it existed."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from scipy import stats

import lifedist
from lifedist.estimators import lookup
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.rivals import contests
from lifedist_workflow.config.study import Study

STUDY = {
    "name": "s",
    "distribution": "weibull",
    "parameters": {"shape": 1, "scale": [2, 5]},
    "n": 8,
    "replicates": 40,
}
TOLD = "scale^-5*exp(-3*true_scale/scale)"


def bayes(name, prior, **keys):
    return {"name": name, "method": "bayes", "options": {"prior": prior}} | keys


def study(*estimators):
    return Study.model_validate(STUDY | {"estimators": list(estimators)})


def test_each_scenario_has_its_own_prior_and_each_estimator_its_own_interval(tmp_path):
    estimators = [
        bayes("equal", TOLD, known="shape"),
        bayes("hpd", TOLD, known="shape", interval="hpd", level=0.8),
    ]
    run(tmp_path, studies=[STUDY | {"estimators": estimators, "estimands": {"r": "sf(1)"}, "level": 0.9}])
    samples, fits = (pd.read_parquet(tmp_path / "s" / name) for name in ("samples", "estimates"))
    fits = fits.merge(samples, on=["scenario", "replicate"])
    fits["b"] = fits.x.map(np.sum) + 3 * np.where(fits.scenario.str.contains("scale=2"), 2, 5)
    np.testing.assert_allclose(fits.scale, fits.b / 11, rtol=1e-3)
    np.testing.assert_allclose(fits.r, (fits.b / (fits.b + 1)) ** 12, rtol=1e-3)
    equal, hpd = (fits[fits.estimator == name] for name in ("equal", "hpd"))
    posterior = stats.invgamma(12)
    np.testing.assert_allclose(posterior.cdf(equal.low_scale / equal.b), 0.05, atol=1e-3)
    np.testing.assert_allclose(equal.high_r, np.exp(-1 / equal.high_scale), rtol=1e-4)
    low, high = hpd.low_scale / hpd.b, hpd.high_scale / hpd.b
    np.testing.assert_allclose(posterior.cdf(high) - posterior.cdf(low), 0.8, atol=1e-3)
    np.testing.assert_allclose(posterior.pdf(low), posterior.pdf(high), rtol=0.06)


def test_the_report_says_why_fits_did_not_converge(tmp_path):
    estimator = bayes("b", "scale^9", known="shape")
    run(tmp_path, skip=[], studies=[STUDY | {"estimators": estimator, "replicates": 3}])
    assert "replicate 0: the posterior is improper" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_prior_that_is_told_the_truth_competes_only_with_its_like():
    linex = {"options": {"prior": TOLD, "loss": {"linex": 1}}}
    vague, same = bayes("vague", "1/scale"), bayes("same", "1/scale", interval="hpd")
    found = study("mle", vague, same, bayes("told", TOLD), bayes("linex", TOLD, **linex))
    assert contests(found) == [["mle", "vague"], ["told", "linex"]]
    # The true value of a known parameter is no further knowledge.
    found = study({"known": "shape"}, bayes("b", "exp(-true_shape*scale)", known="shape"))
    assert contests(found) == [["mle", "b"]]


@pytest.mark.parametrize(
    ("entry", "method"),
    [
        ({"name": "bayes", "known": ["shape"]}, "mle"),
        ({"name": "bayes", "interval": "profile", "options": {"search": True}}, "mle"),
        ({"name": "lad", "bounds": {"shape": [0.5, 2]}}, "mle"),
        ({"name": "lad"}, "lad"),
        ({"name": "Bayes", "options": {"prior": 1}}, "bayes"),
    ],
    ids=str,
)
def test_a_name_that_was_a_label_stays_one(entry, method):
    (estimator,) = study(entry).estimators
    assert estimator.method == method
    assert ("has no `method`" in estimator.warning) == (method == "mle")


def test_a_plugins_method_keeps_its_name_and_its_options(monkeypatch):
    monkeypatch.setattr(lookup, "_added", {})

    @lifedist.estimator("weibull", "bayes")
    def own(x, prior=(1, 2), loss="mine"):
        return {"shape": prior[0], "scale": len(loss)}

    (estimator,) = study({"name": "bayes", "options": {"prior": [3, "true_shape"]}}).estimators
    assert estimator.options == {"prior": [3, "true_shape"], "loss": "mine"}
    assert lifedist.fit("weibull", [1, 2], "bayes", prior=[3]).params == {"shape": 3, "scale": 4}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"method": "bayes", "prior": 1}, "belongs under `options`"),
        ({"name": "b", "options": {"prior": 1}}, "needs the method bayes"),
        (bayes("b", 1, options={"prior": "max(0", "3 - shape)": None}), "in quotes"),
        ("bayes", "needs a `prior`"),
        ({"method": "mle", "interval": "hpd"}, "needs the method bayes"),
        (bayes("b", 1, interval="profile"), "needs the method mle"),
        (bayes("b", "true_scal"), "did you mean 'true_scale'"),
        (bayes("b", "2 - shape"), "negative or has no value"),
        (bayes("b", 1, options={"prior": 1, "interval": "hpd"}), "beside `options`"),
        (bayes("b", 1, options={"prior": 1, "level": 0.9}), "the study's `level`"),
    ],
    ids=str,
)
def test_mistakes_are_refused_before_the_run(entry, message):
    with pytest.raises(ValueError, match=message):
        study(entry)


def test_an_application_has_the_posterior_of_an_estimand(tmp_path):
    (tmp_path / "times.csv").write_text("time,failed\n1,1\n2,1\n4,0\n3,1\n5,1\n")
    model = {"distribution": "exponential", "method": "bayes", "options": {"prior": "1/scale"}}
    application = {"name": "a", "data": str(tmp_path / "times.csv"), "models": [model], "level": 0.9}
    run(tmp_path, applications=[application | {"estimands": {"B10": "ppf(0.1)"}}])
    values = pd.read_parquet(tmp_path / "a" / "fits.parquet").set_index("quantity").value
    life = stats.invgamma(4, scale=-15 * np.log(0.9))
    np.testing.assert_allclose(
        values[["B10", "low_B10", "high_B10"]], [life.mean(), *life.interval(0.9)], 2e-3
    )

    assert "the prior 1/scale and the squared loss" in (tmp_path / "tables" / "a_fits.md").read_text("utf-8")

    model["options"]["prior"] = "exp(-scale/true_scale)"
    with pytest.raises(ValueError, match="only a study has true values"):
        Application.model_validate(application)
