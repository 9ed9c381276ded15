"""Users' laws and estimators, and `lifedist replay`."""

import json
import subprocess

import pandas as pd
import pytest
from paths import ROOT
from project import BIN
from scipy import stats

PLUGIN = """\
import os, lifedist
from helper import FACTOR

@lifedist.estimator("half_logistic")
def fussy(x):
    if x[0] > 2:
        raise ArithmeticError("too <large>")
    return {"mu": os.getpid(), "sigma": float("nan") if x[0] < 0.2 else FACTOR}

@lifedist.estimator("half_logistic")
def hopeless(x):
    return 1 / 0
"""


def lifedist(project, *arguments):
    return subprocess.run(
        [BIN / "lifedist", *arguments], cwd=project.folder, capture_output=True, text=True, check=False
    )


def test_the_tutorials_paper(project):
    assert "17 of 18 agree" in project.run("--configfile", "config/tutorial/paper.yaml")
    audit = pd.read_csv(project.folder / "results-paper" / "audit.csv")
    assert audit.query("verdict != 'agrees'").printed.tolist() == [0.7114]
    study = (ROOT / "config" / "tutorial" / "paper.yaml").read_text().partition("\n")[2]
    assert all(
        study in (ROOT / page).read_text(encoding="utf-8") for page in ("README.md", "docs/tutorial.md")
    )
    (project.folder / "times.csv").write_text("time\n1\n2\n2.5\n4\n9\n")
    fitted = lifedist(project, "fit", "times.csv", "--plugin", "config/tutorial/paper.yaml", "--json")
    assert "inverted_exponential" in [fit["distribution"] for fit in json.loads(fitted.stdout)]


def test_the_tutorials_bayes_study(project):
    study = (ROOT / "config" / "tutorial" / "bayes.yaml").read_text()
    assert study in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    (project.folder / "few.yaml").write_text(study.replace("replicates: 2000", "replicates: 100"))
    project.run("--configfile", "few.yaml")
    results = project.folder / "results-bayes"
    assert "linex (prior uses truth)" in (results / "tables" / "table1.md").read_text(encoding="utf-8")
    assert "which is told the true α and β" in (results / "report.html").read_text(encoding="utf-8")
    ranks = pd.read_parquet(results / "hybrid" / "ranks.parquet")
    assert set(ranks.dropna(subset="rank").estimator) == {"mle", "vague"}


def test_the_tutorials_plugin(project):
    project.run("--configfile", "config/tutorial/config.yaml")
    results = project.folder / "results-tutorial"
    assert (results / "figures" / "lomax_bias.pdf").exists() and (
        results / "tables" / "lomax_summary.tex"
    ).exists()
    assert "varies less than any Lomax law" in (results / "report.html").read_text(encoding="utf-8")
    plugin = (ROOT / "config" / "tutorial" / "lomax.py").read_text().partition("\n\n")[2]
    assert plugin in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")

    scenario = "shape=2.5_scale=1_n=400"
    replay = ["replay", "lomax", scenario, "150", "--configfile", "config/tutorial/config.yaml"]
    refit = json.loads(lifedist(project, *replay, "--json", "--save", "one.csv").stdout)[0]
    fits = pd.read_parquet(results / "lomax" / "estimates").set_index(["scenario", "estimator", "replicate"])
    stored = fits.loc[scenario, "mle", 150]
    assert refit["params"] == {"shape": stored["shape"], "scale": stored.scale}
    shape, _, scale = stats.lomax.fit(pd.read_csv(project.folder / "one.csv").x, floc=0)
    assert (stored["shape"], stored.scale) == pytest.approx((shape, scale), rel=1e-3)
    assert 0 < stored.se_shape < stored["shape"]


def test_failures_are_rows_and_edits_rerun_one_estimator(project):
    (project.folder / "my code").mkdir()
    (plugin := project.folder / "my code" / "mine.py").write_text(PLUGIN)
    (helper := project.folder / "my code" / "helper.py").write_text("FACTOR = 1\n")
    project.configure(
        {"plugins": ["my code/mine.py"], "batch_size": 25}, estimators=["moments", "fussy", "hopeless"]
    ).run()
    fits = pd.read_parquet(project.results / "s" / "estimates").query("estimator == 'fussy'")
    assert set(fits.message) == {
        "",
        "ArithmeticError: too <large>",
        "ValueError: the estimator returned nan for sigma",
    }
    assert ((fits.status == "failed") == (fits.message != "")).all()
    assert fits.mu.nunique() <= 2, "its eight jobs share a process for each core"
    assert (project.summary().query("estimator == 'hopeless' and measure == 'mean'").used == 0).all()
    assert "hopeless: no usable fit" in project.text("report.html")

    parts = len(list((project.results / "s" / "estimates").glob("*.fussy.*")))
    plugin.write_text(PLUGIN.replace("1 / 0", "2 / 0"))
    assert project.summarise() == {"estimates": parts, "summary": 1}
    helper.write_text("FACTOR = 22\n")
    assert project.summarise() == {"estimates": parts, "summary": 1}
    assert (
        pd.read_parquet(project.results / "s" / "estimates").query("estimator == 'fussy'").sigma.max() == 22
    )


def test_replay_jumps_to_a_censored_replicate_and_fit_reads_it(project):
    law = {"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}, "estimators": ["mle"]}
    project.configure(**law, n=2000, replicates=10**7, censoring={"scheme": "even", "share": 0.25})
    replay = lifedist(
        project, "replay", "s", "shape=2_scale=1_n=2000_even500", "9999999", "--json", "--save", "x.csv"
    )
    again = lifedist(project, "fit", "x.csv", "--dist", "weibull", "--json")
    assert json.loads(again.stdout)[0]["params"] == pytest.approx(
        json.loads(replay.stdout)[0]["params"], rel=1e-6
    )
    wrong = lifedist(project, "replay", "s", "shape=2", "0")
    assert wrong.returncode == 1 and "allowed: shape=2_scale=1_n=2000_even500" in wrong.stderr


def test_init_overwrites_nothing(project):
    project.configure()
    assert "already exists" in lifedist(project, "init", ".").stderr
    assert "sigma" in (project.folder / "config" / "config.yaml").read_text()


def test_estimators_whose_code_cannot_be_followed_rerun_on_any_edit(project):
    text = """\
import functools, lifedist

@lifedist.estimator("half_logistic")
def crude(x, k=1):
    return {"mu": 0, "sigma": k * 1.25}

@lifedist.estimator("half_logistic")
def by_name(x):
    return lifedist.fit("half_logistic", x, "crude").params

lifedist.estimator("half_logistic", "doubled")(functools.partial(crude, k=2))
"""
    project.configure({"plugins": "mine.py"}, estimators=["by_name", "doubled"])
    for factor in (1.25, 2.5):
        (project.folder / "mine.py").write_text(text.replace("1.25", str(factor)))
        project.summarise()
        assert set(project.summary().query("measure == 'mean' and parameter == 'sigma'").value) == {
            factor,
            2 * factor,
        }
