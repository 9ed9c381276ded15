"""Replicates without an estimate, comparisons that are too noisy, and names that mislead."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from scipy import stats

from lifedist.measures import mean
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.warnings import fit_warnings, left_out
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.ranks import ranks
from lifedist_workflow.stages.results import Summary

STUDY = {"name": "s", "distribution": "weibull", "parameters": {"shape": 1.5, "scale": 1}, "n": 20}


def summary_of(folder, laws=(), **keys):
    config = run(folder, laws=list(laws), studies=[STUDY | {"replicates": 200} | keys])
    return Summary(Folder(folder), config.studies[0])


def bayes(name, prior, loss="squared"):
    return {"name": name, "method": "bayes", "options": {"prior": prior, "loss": loss}}


def test_each_quantity_counts_its_own_replicates(tmp_path):
    prior = "shape^2*exp(-2*shape)*scale^2*exp(-3*scale)"
    estimators = ["mle", bayes("SEL", prior), bayes("LX", prior, {"linex": -0.5})]
    keys = {"estimands": {"haz": "hazard(1.5)"}, "censoring": {"scheme": "last", "share": 0.4}}
    summary = summary_of(tmp_path, estimators=estimators, **keys)
    fits = pd.read_parquet(tmp_path / "s" / "estimates").query("estimator == 'LX'")
    (scenario,), lost = summary.study.scenarios, fits.haz.isna().mean()
    assert lost > 0.1 and set(fits.status) == {"converged"}
    assert summary.lost(scenario, "LX", "mse", ["haz"]) == pytest.approx(lost)
    assert (
        summary.lost(scenario, "LX", "cover", ["haz"]) == summary.lost(scenario, "LX", "mse", ["shape"]) == 0
    )
    rankings = summary.ranks("mse")
    assert set(rankings[scenario.name, "haz"]) == {"mle", "SEL"} and "LX" in rankings[scenario.name, "shape"]
    ((warning,), (count,)) = fit_warnings(summary), left_out(summary)
    assert f"LX gave no estimate of haz in {lost:.1%}" in warning and "`absolute`" in warning
    assert f"LX: {fits.haz.isna().sum()} of 200 fits gave no estimate of haz" in count


def test_coverage_uses_every_posterior_that_was_integrated(tmp_path):
    """With one failure the scale has no mean, and its interval is the exact one."""
    keys = {"distribution": "exponential", "parameters": {"scale": 2}, "n": 1, "estimands": {"r": "sf(1)"}}
    summary = summary_of(tmp_path, estimators=bayes("b", "1/scale"), **keys)
    x = np.concatenate(pd.read_parquet(tmp_path / "s" / "samples").x)
    (scenario,), (low, high) = summary.study.scenarios, stats.invgamma(1, scale=x).interval(0.95)

    def value(measure, name):
        return summary.value(scenario, "b", measure, [name])

    assert (value("converged_share", "scale").value, value("mean", "scale").used) == (0, 0)
    assert value("cover", "scale")[::2] == pytest.approx((np.mean((low < 2) & (high > 2)), 200), abs=0.006)
    assert value("width", "scale").value == pytest.approx(np.mean(high - low), rel=0.02)
    assert value("mean", "r").value == pytest.approx(np.mean(x / (x + 1)), rel=0.005)


@pytest.mark.parametrize(("closed", "sf"), [(True, "exp(-a*x - b*x^2)"), (False, "(1 + b*x)^(-a/b)")])
def test_the_warning_gives_the_commonest_cause_and_what_helps(tmp_path, closed, sf):
    law = {"name": "own", "parameters": ["a", "b"], "sf": sf}
    keys = {"distribution": "own", "parameters": {"a": 1, "b": 0.05}}
    (warning,) = fit_warnings(summary_of(tmp_path, [law], **keys))
    assert "the likelihood keeps rising as b → 0" in warning
    assert ("`closed: low`" in warning, "`bounds`" in warning) == (closed, not closed)
    if closed:
        law |= {"name": "closed", "parameters": ["a", {"name": "b", "closed": "low"}]}
        assert not fit_warnings(summary_of(tmp_path / "closed", [law], **keys | {"distribution": "closed"}))


@pytest.mark.parametrize(
    ("huge", "marks"), [(0, (True, False)), (1e17, (False, True)), (1e200, (False, True))]
)
def test_one_huge_error_does_not_make_an_estimator_as_good_as_the_best(huge, marks):
    best, other = np.random.default_rng(1).chisquare(1, (2, 1000))
    losses = {"best": best, "other": np.append(huge, other[1:] * 1.02 * best.mean() / other.mean())}
    with np.errstate(over="ignore"):
        values = {name: mean(own) for name, own in losses.items()}
    found = ranks(values, losses.get, [list(losses)], ())
    assert (found["other"]["tied"], found["other"]["noisy"]) == marks
    assert found["best"]["tied"]


@pytest.mark.parametrize(
    ("entry", "real"),
    [
        ({"name": "wls", "options": {"search": True}}, "mle"),
        ({"name": "LSE", "options": {"search": True}}, "mle"),
        ({"name": "mps_known", "known": "scale"}, "mle"),
        ({"name": "a", "title": "Least squares", "known": "scale"}, "mle"),
        ({"name": "LINEX 2", "level": 0.9}, "mle"),
        ({"name": "MLE", "method": "cvm"}, "cvm"),
        ({"name": "wls", "title": "Weighted", "options": {"search": True}}, ""),
        ({"name": "ML with scale known", "known": "scale"}, ""),
        ({"name": "percentile bootstrap", "interval": "bootstrap"}, ""),
        ({"method": "rad", "title": "right-tail Anderson-Darling"}, ""),
    ],
    ids=str,
)
def test_a_name_that_suggests_another_method_is_warned_of(entry, real):
    (estimator,) = Study.model_validate(STUDY | {"replicates": 9, "estimators": entry}).estimators
    assert estimator.labelled("x") == (f"x (fitted by {real})" if real else "x")
    assert bool(estimator.warning) == (bool(real) and "method" not in entry)


def test_every_table_names_the_method_that_ran(tmp_path):
    study = STUDY | {"replicates": 9, "estimators": ["mps", {"name": "LSE", "options": {"search": True}}]}
    study["tables"] = {"name": "t", "measures": "mse"}
    model = {"name": "wls", "distribution": "weibull"}
    application = {"name": "a", "data": "lifedist:glass_fibres.csv", "models": model}
    run(tmp_path, skip=[], studies=[study], applications=[application])
    for path in (tmp_path / "tables").iterdir():
        assert "is fitted by mle" in " ".join(path.read_text("utf-8").split()), path
        assert path.suffix == ".csv" or "(fitted by mle)" in path.read_text("utf-8"), path
    assert "has no `method`" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"estimators": bayes("b", "(2 - true_shape)/scale")}, "true_shape = 3"),
        ({"estimators": bayes("b", "(2 - shape)/scale") | {"known": "shape"}}, "at shape = 3"),
        ({"estimators": bayes("b", "1/scale"), "level": 0.9999999}, "at most 0.99999"),
        ({"estimators": bayes("b", "1/scale") | {"level": 0.9999999}}, "at most 0.99999"),
    ],
)
def test_the_prior_and_the_level_of_every_scenario_are_checked(keys, message):
    with pytest.raises(ValueError, match=message):
        Study.model_validate(
            STUDY | {"parameters": {"shape": [1, 3, 1.5], "scale": 1}, "replicates": 9} | keys
        )


def test_an_application_gives_all_that_its_posterior_has(tmp_path):
    (tmp_path / "times.csv").write_text("time,failed\n1,1\n2,0\n")
    model = {"distribution": "exponential"} | bayes("b", "1/scale")
    application = {"name": "a", "data": str(tmp_path / "times.csv"), "models": model}
    run(tmp_path, applications=[application | {"estimands": {"r": "sf(1)"}}])
    table = pd.read_csv(tmp_path / "tables" / "a_intervals.csv").set_index("quantity")
    assert list(table.estimate) == pytest.approx([np.nan, 3 / 4], rel=0.005, nan_ok=True)
    assert table.low["scale"] == pytest.approx(stats.invgamma(1, scale=3).ppf(0.025), rel=0.02)
    with pytest.raises(ValueError, match=r"at most 0\.99999"):
        Application.model_validate(application | {"level": 0.9999999})


def test_too_few_resamples_for_the_level_are_noted(tmp_path):
    estimator = {"method": "mle", "interval": "bootstrap", "resamples": 50, "level": 0.99}
    (note,) = summary_of(tmp_path, estimators=estimator, replicates=2).notes()
    assert "`resamples: 199`" in note
