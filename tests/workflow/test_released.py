"""Projects made by earlier releases, each with its own Snakefile, profile, plugin and results."""

import shutil
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from lifedist_workflow.stages import storage

FIRST, SECOND, THIRD = (
    Path(__file__).parent / "released" / name for name in ("21725e6", "deb4430", "8582d00")
)
KEYS = ["scenario", "estimator", "parameter", "measure"]


def test_the_first_runs_to_the_same_summary_and_stays_current(project):
    shutil.copytree(FIRST, project.folder, dirs_exist_ok=True)
    finished = project.batches()
    project.run("results/audit.csv")
    assert finished <= project.batches()
    for study in ("lomax", "censored"):
        old_file = FIRST / "results" / study / "summary.parquet"
        # It has no checksums, and still opens.
        old = storage.read(str(old_file)).to_pandas().query("measure != 'median_iterations'").set_index(KEYS)
        new = project.summary(study).set_index(KEYS).loc[old.index, old.columns]
        # Optimisers may stop elsewhere within their tolerance; a closed form may not move.
        assert_frame_equal(new, old, rtol=2e-3, atol=1e-5)
        assert_frame_equal(*(s.query("estimator == 'moments'") for s in (new, old)), rtol=1e-12)
        assert storage.provenance(str(project.results / study / "summary.parquet")).code
        assert len(pd.read_parquet(project.results / study / "samples")) == 8

    before = project.summary("lomax")
    project.run("results/lomax/summary.parquet", "--config", "seed=5")
    assert storage.provenance(str(project.results / "lomax" / "summary.parquet")).seed == "5"
    assert not project.summary("lomax").equals(before)


def summaries_that_a_rerun_repeats(project, release, studies):
    shutil.copytree(release, project.folder, dirs_exist_ok=True)
    finished = project.batches()
    project.run("results/audit.csv")
    assert finished < project.batches()
    for study in studies:
        old = pd.read_parquet(release / "results" / study / "summary.parquet")
        old = old.query("measure != 'median_iterations'").set_index(KEYS)
        new = project.summary(study).set_index(KEYS).loc[old.index, old.columns]
        assert_frame_equal(new, old, rtol=1e-4, atol=1e-6)
        yield old


def test_the_second_runs_to_the_same_estimands_intervals_and_fits(project):
    for old in summaries_that_a_rerun_repeats(project, SECOND, ("intervals", "timed")):
        assert old.query("measure == 'width'").groupby("estimator").value.count().all()
    old, new = (pd.read_parquet(root / "results/times/fits.parquet") for root in (SECOND, project.folder))
    assert_frame_equal(new.drop(columns="se"), old.drop(columns="se"), rtol=1e-6)
    # The information is that of the optimiser's last step but one, which depends on the start.
    assert_frame_equal(new, old, rtol=1e-4)


def test_the_third_runs_to_the_same_bayes_estimates_distances_and_verdicts(project):
    for old in summaries_that_a_rerun_repeats(project, THIRD, ("hybrid", "paper")):
        assert old.query("measure in ['mse', 'dabs']").value.notna().all()
    old, new = (pd.read_parquet(root / "results/hybrid/samples") for root in (THIRD, project.folder))
    assert_frame_equal(new, old, rtol=1e-12)
    old, new = (pd.read_csv(root / "results/audit.csv") for root in (THIRD, project.folder))
    assert set(old.verdict) == {"agrees", "differs"}
    columns = ["table", "scenario", "quantity", "estimator", "printed", "value", "verdict"]
    assert_frame_equal(new[columns], old[columns], rtol=1e-4)
