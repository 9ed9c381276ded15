"""The report of a study with several estimators, an estimand and other intervals."""

import re

import numpy as np
import pandas as pd
import pytest
from in_process import run
from paths import ROOT
from scipy import stats

from lifedist_workflow.config.loading import load_config
from lifedist_workflow.config.rivals import contests
from lifedist_workflow.report.figures.estimate_plots import zip_figure
from lifedist_workflow.report.overview import write_findings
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
    """The first two are one estimate, which enters once. The MLE of a mean beats a distance estimator."""
    table = pd.read_csv(config.results / "tables" / "s_ranks.csv").query("parameter != 'mean rank'")
    assert len(table) == 8 and set(table.parameter) == {"scale", "middle"} and set(table.n) == {10}
    assert set(table.rank_cvm) == {2} and set(table.tied) == {"n"} and table.rank_mle.isna().all()
    assert "1* |" in (config.results / "tables" / "s_ranks.md").read_text(encoding="utf-8")


def test_the_page_says_which_is_best_and_names_the_level(config):
    page = (config.results / "report.html").read_text(encoding="utf-8")
    mse = pd.read_parquet(config.results / "s" / "summary.parquet").query("measure == 'mse'")
    mse = mse.pivot(index=["scenario", "parameter"], columns="estimator", values="value")
    cells = re.findall('<td class="number">(.*)</td>', page)
    assert cells == ["1.00", "4 of 4", "1.00", "2.00", "0 of 4", f"{(mse.cvm / mse.n).median():.2f}"]
    assert "Coverage of 80% intervals" in page and "with log-Wald intervals" in page
    assert page.index("Which estimator is best?</h3>") < page.index("Ranks by") < page.index("All measures")


@pytest.mark.parametrize(
    ("estimators", "expected"),
    [
        (["mle", "mps", {"name": "k", "known": "p"}], [["mle", "mps"]]),
        ([{"name": "mle", "known": "p"}, {"method": "mps", "known": "p"}, "cvm"], [["mle", "mps"]]),
        (["em_plain", "em", "mle", "mps"], [["em", "mps"]]),
        (["em", "em_plain", {"name": "near", "method": "mps", "within": {"p": 0.1}}], []),
        (["mle", {"name": "told", "method": "mps", "options": {"start": "truth"}}], []),
        (["mle", {"name": "held", "method": "mps", "fixed": {"p": 0.5}}], []),
    ],
)
def test_rivals_are_told_the_same_and_give_different_estimates(estimators, expected):
    law = {"distribution": "gel", "parameters": {"alpha": 1, "beta": 1, "p": 0.5}, "estimators": estimators}
    (study,) = load_config(overrides={"studies": [STUDY | law], "applications": []}, home=ROOT).studies
    assert contests(study) == expected


def test_without_rivals_there_is_no_contest_but_the_files_remain(tmp_path):
    estimators = ["em", {"name": "em_plain", "options": {"tolerance": 0.01}}]
    law = {"distribution": "brg", "parameters": {"beta1": 1, "beta2": 1, "p": 0.5}, "replicates": 50}
    config = run(tmp_path, skip=(), studies=[STUDY | law | {"estimators": estimators}])
    write_findings(config, tmp_path / "findings.txt")
    assert "rank" not in (tmp_path / "findings.txt").read_text(encoding="utf-8")
    assert "is best" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "tables" / "s_ranks.csv")
    assert list(table.parameter) == ["no contest"] and {"n", "rank_em", "rank_em_plain", "tied"} < set(table)
    stored = pd.read_parquet(tmp_path / "s" / "ranks.parquet")
    assert stored["rank"].isna().all() and stored.value.notna().all()
    assert (tmp_path / "figures" / "s_ranks.png").exists()


def test_the_title_belongs_to_the_studies_that_it_was_written_for(tmp_path):
    assert load_config(overrides={"seed": 2}, home=ROOT).title.startswith("Five papers")
    own = {"studies": [STUDY | {"title": "Mine", "replicates": 5}], "applications": []}
    assert load_config(overrides=own, home=ROOT).title == "Mine"
    run(tmp_path, skip=(), title="<i> & co", **own)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count(">&lt;i&gt; &amp; co</") == 2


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
