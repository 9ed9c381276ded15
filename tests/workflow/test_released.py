"""A project made by version 0.1.0, with its own Snakefile, profile, plugin and results."""

import shutil
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from lifedist.stages import storage

RELEASED = Path(__file__).parent / "released_project"
KEYS = ["scenario", "estimator", "parameter", "measure"]


def test_it_runs_to_the_same_summary_and_stays_current(project):
    shutil.copytree(RELEASED, project.folder, dirs_exist_ok=True)
    finished = project.batches()
    project.run("results/audit.csv")
    assert finished <= project.batches()
    for study in ("lomax", "censored"):
        old_file = RELEASED / "results" / study / "summary.parquet"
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
