"""A study's check of its own fits, and the warnings that follow from it."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from in_process import run
from pandas.testing import assert_frame_equal

from lifedist.estimators import general
from lifedist.estimators.batch import Estimation, Fits
from lifedist.estimators.method import mle
from lifedist_engine.optimisers.records import Cause, Status
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.report.overview import write_findings
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.optimum import check_optimum
from lifedist_workflow.stages.results import Summary

LAWS = [
    {
        "name": "mixture",
        "parameters": [{"name": "p", "high": 1}, "a", "b"],
        "cdf": "p*(1-exp(-a*x)) + (1-p)*(1-exp(-b*x))",
    },
    {
        "name": "quasi_lindley",
        "parameters": [{"name": "a", "low": -1}, "t"],
        "cdf": "1 - (1+a+t*x)/(a+1)*exp(-t*x)",
    },
    {
        "name": "transmuted",
        "parameters": [{"name": "l", "low": -1, "high": 1, "closed": "both"}, "k", "s"],
        "cdf": "(1+l)*(1-exp(-(x/s)^k)) - l*(1-exp(-(x/s)^k))^2",
    },
]
WEIBULL = {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}, "n": 20}
HASTY = {"start": {"shape": 9, "scale": 5}, "max_iterations": 1}


def simulate(folder, settings=None, **study):
    """The shares by estimator, and the warnings."""
    config = run(folder, laws=LAWS, studies=[{"name": "s", "replicates": 100} | study], **settings or {})
    rows = pd.read_parquet(folder / "s" / "summary.parquet").drop_duplicates(["estimator", "measure"])
    warnings = fit_warnings(Summary(Folder(folder), config.studies[0]))
    return rows.set_index(["measure", "estimator"]), warnings


@pytest.mark.parametrize(
    ("method", "censoring"),
    [
        ("mle", {"scheme": "time", "share": 0.3}),
        ("mps", {"scheme": "last", "share": 0.3}),
        ("cvm", "complete"),
    ],
)
def test_a_hasty_estimator_misses_and_a_sound_one_does_not(tmp_path, method, censoring):
    estimators = [
        {"name": "sound", "method": method},
        {"name": "wrongly_fixed", "method": method, "fixed": {"shape": 1}},
        {"name": "bounded", "method": method, "bounds": {"shape": [3, 4]}},
        {"name": "near", "method": method, "within": {"shape": 0.05}},
        {"name": "hasty", "method": method, "options": HASTY},
    ]
    found, warnings = simulate(tmp_path, **WEIBULL, censoring=censoring, estimators=estimators)
    missed = found.value["missed_share"]
    assert missed["hasty"] > 0.9 and not missed.drop("hasty").any()
    assert len(warnings) == 2 and all(text.startswith("In the study s, hasty ") for text in warnings)


def test_a_distance_that_leaves_values_below_its_threshold_has_not_missed(tmp_path):
    law = {"distribution": "half_logistic", "parameters": {"mu": 1, "sigma": 2}, "n": 10}
    found, warnings = simulate(tmp_path, **law, estimators=["cvm", "ad2r"], replicates=200)
    assert not found.value["missed_share"].any() and not warnings


def test_the_share_is_that_of_the_fits_on_a_lower_peak(tmp_path):
    start = {"start": {"l": 0.9, "k": 1.9, "s": 3.5}}
    found, _ = simulate(
        tmp_path,
        distribution="transmuted",
        parameters={"l": -0.5, "k": 1.5, "s": 2},
        n=200,
        estimators=[
            {"name": "high", "method": "mle", "options": start},
            {"name": "truth", "method": "mle", "options": {"start": "truth"}},
            {"name": "search", "method": "mle", "options": {"search": True}},
        ],
    )
    fits = pd.read_parquet(tmp_path / "s" / "estimates")
    loglik, missed = (
        fits.pivot(index="replicate", columns="estimator", values=name) for name in ("loglik", "check_missed")
    )
    lower = loglik.rsub(loglik.max(axis=1), axis=0) > 1e-6
    assert lower.high.mean() > 0.2 and (missed.high == lower.high).all()
    value, mcse, used = found.loc[("missed_share", "high"), ["value", "mcse", "used"]]
    assert (value, used) == (lower.high.mean(), 100)
    assert mcse == pytest.approx(np.sqrt(value * (1 - value) / 100))
    assert not found.value["switched_share"].any()


def test_the_first_200_are_checked_however_they_are_batched(tmp_path):
    study = {"distribution": "quasi_lindley", "parameters": {"a": 1, "t": 1}, "n": 20, "replicates": 260}
    study["estimators"] = {"method": "mle", "options": {"start": {"a": 1, "t": 1}, "max_iterations": 5}}
    found, _ = simulate(tmp_path / "whole", **study)
    simulate(tmp_path / "cut", **study, batch_size=70, keep_samples=False)
    for name in ("summary.parquet", "details.parquet", "estimates"):
        assert_frame_equal(*(pd.read_parquet(tmp_path / folder / "s" / name) for folder in ("whole", "cut")))
    assert 0 < found.value["missed_share", "mle"] < 1 and found.used["missed_share", "mle"] == 200
    fits = pd.read_parquet(tmp_path / "cut" / "s" / "estimates")
    assert (fits.check_missed.notna() == (fits.replicate < 200)).all()


def test_the_papers_methods_are_checked_and_closed_forms_are_not(tmp_path):
    rough = {"name": "rough", "method": "em_plain", "options": {"tolerance": 0.1}}
    pairs = {"distribution": "brg", "parameters": {"beta1": 1, "beta2": 2, "p": 0.5}, "n": 50}
    found, _ = simulate(tmp_path / "a", **pairs, estimators=["mle", "em", "em_plain", "em_profile", rough])
    missed = found.value["missed_share"]
    assert missed["rough"] > 0.5 and (missed.drop("rough") == 0).all()
    half = {"distribution": "half_logistic", "parameters": {"mu": 0, "sigma": 1}, "n": 10}
    found, warnings = simulate(tmp_path / "b", **half, estimators=["mle", "moments", "amle"])
    assert found.used["missed_share"].to_dict() == {"mle": 100, "moments": 0, "amle": 0} and not warnings


def check(scenario, samples, found):
    estimation = Estimation(scenario.family, mle(), {}, {})
    return check_optimum(Fits(estimation, samples, found), scenario.truth)


@pytest.mark.parametrize(
    ("status", "cause", "missed"),
    [
        (Status.NO_MAXIMUM, Cause.OUT_OF_DIGITS, False),
        (Status.NO_MAXIMUM, Cause.POLE, True),
        (Status.NO_MAXIMUM, Cause.UNBOUNDED, True),
        (Status.CONVERGED, Cause.UNBOUNDED, False),
    ],
)
def test_a_higher_ridge_beats_a_regular_optimum_and_a_pole_does_not(status, cause, missed):
    scenario = Scenario("weibull", (2.0, 1.0), 20)
    samples = scenario.draw(1, 0, 1).samples()
    found = general.solve(scenario.family, samples, {})
    found = replace(found, loglik=found.loglik + 5, status=np.array([status]), cause=np.array([cause]))
    assert check(scenario, samples, found).missed[0] == missed


def test_an_estimate_is_judged_by_its_parameters():
    scenario = Scenario("weibull", (2.0, 1.0), 20)
    samples = scenario.draw(1, 0, 2).samples()
    found = general.solve(scenario.family, samples, {})
    found.params[1] *= 2
    checked = check(scenario, samples, found)
    assert list(checked.missed) == [False, True] and not checked.switched.any()


def test_a_flat_top_is_one_optimum(monkeypatch):
    scenario = Scenario("scipy.laplace", (1.0, 2.0), 6)
    samples = scenario.draw(1, 0, 5).samples()

    def at_order_statistic(rank):
        loc = np.sort(samples.x)[:, rank]
        held = {"loc": loc, "scale": np.abs(samples.x - loc[:, None]).mean(axis=1)}
        return general.maximise(scenario.family, general.likelihood(samples), held)

    lower, upper = at_order_statistic(2), at_order_statistic(3)
    assert lower.used.all() and lower.loglik == pytest.approx(upper.loglik, abs=1e-10)
    monkeypatch.setattr(general, "solve", lambda *_, **__: upper)
    checked = check(scenario, samples, lower)
    assert not checked.switched.any() and not checked.missed.any()


def test_switched_labels_are_found_and_the_advice_works(tmp_path):
    found, warnings = simulate(
        tmp_path,
        distribution="mixture",
        parameters={"p": 0.4, "a": 5, "b": 0.5},
        n=200,
        estimators={"method": "mle", "options": {"start": {"p": 0.5, "a": 0.3, "b": 3}}},
        estimands={"fast": "max(a, b)", "slow": "min(a, b)", "middle": "ppf(0.5)"},
    )
    assert found.value["switched_share", "mle"] > 0.9
    assert len(warnings) == 1 and "such as max(a, b) or min(a, b)." in warnings[0]
    summary = pd.read_parquet(tmp_path / "s" / "summary.parquet")
    cover = summary.query("measure == 'cover'").set_index("parameter").value
    assert cover["a"] < 0.1 and (cover[["fast", "slow", "middle"]] > 0.85).all()


def test_estimates_with_a_negative_density_are_found(tmp_path):
    study = {"distribution": "quasi_lindley", "parameters": {"a": 1, "t": 1}, "n": 20, "replicates": 200}
    found, warnings = simulate(tmp_path, **study)
    fits = pd.read_parquet(tmp_path / "s" / "estimates").query("status == 'converged'")
    # The distribution function dips to about -a²/2, which must show in the fourth decimal.
    assert fits.check_invalid[fits.a < -0.02].all() and not fits.check_invalid[fits.a > 0].any()
    assert found.value["invalid_share", "mle"] == fits.check_invalid.sum() / 200 > 0.03
    assert "is no distribution in" in warnings[-1] and "such as a = -0." in warnings[-1]


def test_a_users_estimate_outside_the_space_is_found(tmp_path):
    (plugin := tmp_path / "own.py").write_text(
        "import lifedist\n@lifedist.estimator('weibull')\n"
        "def signed(x): return {'shape': 2 if x[0] < 1 else -2, 'scale': 1}\n"
    )
    found, warnings = simulate(tmp_path, {"plugins": [str(plugin)]}, **WEIBULL, estimators="signed")
    negative = (pd.read_parquet(tmp_path / "s" / "estimates")["shape"] < 0).mean()
    assert found.value["invalid_share", "signed"] == negative > 0 and len(warnings) == 1
    assert found.used["missed_share", "signed"] == 0


def test_no_verdict_stands_without_its_warning(tmp_path):
    (tmp_path / "printed.csv").write_text("n,mean\n20,7.00\n40,7.00\n")
    title = "<b>{few}</b> & 5%"
    stopped = {"start": {"shape": 3, "scale": 1.2}, "max_iterations": 3}
    columns = {"mean": {"measure": "mean", "parameter": "shape"}, "lost": {"measure": "missed_share"}}
    tables = [
        {"name": name, "estimators": name, "printed": "printed.csv", "columns": columns}
        for name in ("sound", "hasty")
    ]
    estimators = [
        {"name": "sound", "method": "mle"},
        {"name": "hasty", "title": title, "method": "mle", "options": stopped},
    ]
    study = WEIBULL | {"n": [20, 40], "estimators": estimators, "tables": tables}
    found, warnings = simulate(tmp_path, {"skip": ()}, **study)
    assert warnings and all(f"In the study s, {title} " in text and " at n = " in text for text in warnings)

    audit = pd.read_csv(tmp_path / "audit.csv").set_index("table")
    assert set(audit.verdict["sound"]) == {"differs"} and audit.warning["sound"].isna().all()
    assert set(audit.verdict["hasty"]) == {"inconclusive"}, "most of its fits gave no estimate"
    assert set(audit.warning["hasty"]) == {" ".join(warnings)}
    table = pd.read_csv(tmp_path / "tables" / "hasty.csv")
    assert table.lost[0] == found.value["missed_share", "hasty"]
    assert set(table.warning) == {" ".join(warnings)}
    for suffix, escaped in (("md", "&lt;b&gt;{few}"), ("tex", r"$<$b$>$\{few\}")):
        assert f"Warning: In the study s, {escaped}" in (tmp_path / "tables" / f"hasty.{suffix}").read_text()
        assert "Warning" not in (tmp_path / "tables" / f"sound.{suffix}").read_text()

    page = (tmp_path / "report.html").read_text()
    before, after = page.split('href="#findings-hasty"')
    beside = after.split("</tr>")[0]
    assert "Warning" not in before and all(html.escape(text) in beside for text in warnings)
    assert title not in page and "the fault of our fits" in beside

    write_findings(load_config([tmp_path / "config.yaml"]), str(tmp_path / "findings.txt"))
    sound, hasty = " ".join((tmp_path / "findings.txt").read_text().split()).split(" hasty ")
    assert "Warning" not in sound and all(hasty.count(text) == 1 for text in warnings)


def test_slow_checks_are_spread_over_jobs(tmp_path):
    study = {"name": "s", "distribution": "scipy.laplace", "parameters": {"loc": 0, "scale": 1}, "n": 20}
    config = {"results": str(tmp_path), "studies": [study | {"replicates": 2000, "keep_samples": False}]}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    parts = [batch.replicates for batch in Plan(load_config([tmp_path / "config.yaml"])).batches]
    assert 5 * len(parts[0]) < len(parts[-2])
