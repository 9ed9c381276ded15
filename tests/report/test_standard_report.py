"""The report of a study with several estimators, an estimand and other intervals."""

import numpy as np
import pandas as pd
import pytest
from in_process import run
from scipy import stats

from lifedist_workflow.report.figures.estimate_plots import zip_figure
from lifedist_workflow.report.page import write_findings
from lifedist_workflow.report.ranking import ranking_sentences
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

STUDY = {
    "name": "s",
    "distribution": "exponential",
    "parameters": {"scale": [1, 2]},
    "n": 10,
    "replicates": 2000,
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    estimators = [{"name": "n", "interval": "log_wald"}, "mle", "cvm"]
    study = STUDY | {"estimators": estimators, "estimands": {"middle": "ppf(0.5)"}, "level": 0.8}
    return run(tmp_path_factory.mktemp("standard"), skip=(), studies=[study])


def test_the_ranks_mark_what_cannot_be_told_from_the_best(config):
    """The first two are one estimator, and the MLE of a mean beats a distance estimator."""
    table = pd.read_csv(config.results / "tables" / "s_ranks.csv").query("parameter != 'mean rank'")
    assert len(table) == 8 and set(table.parameter) == {"scale", "middle"} and set(table.n) == {10}
    assert set(table.rank_cvm) == {3} and all(set(tied.split(", ")) == {"n", "mle"} for tied in table.tied)
    assert "* | 3 |" in (config.results / "tables" / "s_ranks.md").read_text(encoding="utf-8")


def test_the_page_says_which_is_best_and_names_the_level(config):
    page = (config.results / "report.html").read_text(encoding="utf-8")
    assert "<h1>Which estimator is best?</h1>" in page and "in 4 of 4 comparisons" in page
    assert "Coverage of 80% intervals" in page and "with log-Wald intervals" in page
    assert page.index("Which estimator is best?</h3>") < page.index("Ranks by") < page.index("All measures")


def ranking(folder, **study):
    config = run(folder, studies=[{"name": "s", "n": 30, "replicates": 100} | study])
    return " ".join(ranking_sentences(Summary(Folder(config.results), config.studies[0])))


@pytest.mark.parametrize("known", [["scale"], []])
def test_a_contest_is_uneven_only_if_one_is_told_more(tmp_path, known):
    estimators = [{"name": "mle", "known": "scale"}, *({"name": n, "known": known} for n in ("mps", "cvm"))]
    text = ranking(
        tmp_path, distribution="weibull", parameters={"shape": 2, "scale": 1}, estimators=estimators
    )
    assert ("not even: mle is told more" in text) == ("The totals differ" in text) == (not known)


def test_stopping_early_is_not_passed_off_as_a_better_estimator(tmp_path):
    estimators = ["em", {"name": "em_plain", "options": {"tolerance": 0.01}}]
    truth = {"beta1": 1, "beta2": 1, "p": 0.5}
    text = ranking(tmp_path, distribution="brg", parameters=truth, estimators=estimators)
    assert "the same maximum of the likelihood; em_plain merely stops early" in text


def test_the_zip_plot_misses_as_often_as_the_intervals_do(config):
    _, missing, *_ = zip_figure(Summary(Folder(config.results), config.studies[0])).axes[0].lines
    ends = np.exp(stats.norm.ppf([0.1, 0.9]) / np.sqrt(10))
    coverage = np.diff(stats.gamma(10, scale=0.1).cdf(ends))[0]
    assert np.isnan(missing.get_xdata()).sum() / 200 == pytest.approx(1 - coverage, abs=0.03)


def test_the_slow_path_is_reported_with_its_cause(tmp_path):
    study = STUDY | {"distribution": "scipy.lomax", "parameters": {"c": 2, "loc": 0, "scale": 1}}
    config = run(
        tmp_path, skip=(), studies=[study | {"replicates": 2, "estimators": {"known": ["loc", "scale"]}}]
    )
    write_findings(config, tmp_path / "findings.txt")
    for name in ("report.html", "findings.txt"):
        assert "derivative" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_users_table_keeps_the_name_of_the_ranks(tmp_path):
    table = {"name": "s_ranks", "columns": {"mine": {"measure": "mean", "parameter": "scale"}}}
    run(tmp_path, studies=[STUDY | {"replicates": 5, "estimators": ["mle", "cvm"], "tables": table}])
    assert "mine" in pd.read_csv(tmp_path / "tables" / "s_ranks.csv")


def test_a_real_but_tiny_difference_does_not_look_like_a_failure(tmp_path):
    """The inverse information of an exponential scale is its square over n, and has no Monte Carlo error."""
    (tmp_path / "p.csv").write_text("scale,v\n1,0.100050\n2,0.400000")
    table = {"name": "t", "printed": "p.csv", "columns": {"v": {"measure": "expcov", "parameter": "scale"}}}
    run(tmp_path, skip=(), studies=[STUDY | {"replicates": 5, "tables": table}])
    assert list(pd.read_csv(tmp_path / "audit.csv").verdict) == ["differs", "agrees"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "≈&nbsp;0.100050" in page and 'grade reproduced"' in page and "printed differs" not in page
