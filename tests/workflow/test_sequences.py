"""After any short sequence of edits, trials and partial runs, results are fresh and no work is lost."""

import random
import shutil

import pandas as pd
import pytest
from in_process import run
from pandas.testing import assert_frame_equal
from project import STUDY

EDITS = {
    "name": ["s", "t"],
    "n": [[5], [6], [5, 6]],
    "replicates": [30, 70, 100],
    "estimators": [["moments"], ["amle"], ["moments", "amle"]],
    "batch_size": [None, 40],
}
TARGETS = ["{name}/summary.parquet", "tables/{name}_summary.csv"]
PARTIAL_RUNS = [["--touch"], ["--until", "generate"], ["--until", "estimate"], ["--dry-run"]]


def fits(results, study):
    table = pd.read_parquet(results / study["name"] / "estimates")
    return table.sort_values(["scenario", "estimator", "replicate"], ignore_index=True)


@pytest.mark.parametrize("sequence", [1, 4, 6])
def test_any_sequence(project, tmp_path, sequence):
    choose = random.Random(sequence)
    study, finished = STUDY | {"parameters": {"mu": 0, "sigma": 1}}, set()

    def snakemake(*arguments, seed):
        project.configure(**study).run(*arguments, "--config", f"seed={seed}")
        assert finished <= project.batches(), "a finished batch is gone"
        finished.update(project.batches())

    first = study
    for step in range(4):
        seed = choose.choice([1, 1, 2]) if step else 1
        if step:
            study = study | {key: choose.choice(EDITS[key]) for key in choose.sample(sorted(EDITS), 2)}
            snakemake(*choose.choice(PARTIAL_RUNS), seed=choose.choice([seed, 3]))
        if choose.random() < 0.3:
            shutil.rmtree(project.folder / ".snakemake", ignore_errors=True)
        target = choose.choice(TARGETS).format_map(study)
        snakemake(f"results/{target}", seed=seed)
        run(fresh := tmp_path / f"fresh {step}", seed=seed, studies=[study])
        if target.endswith(".csv"):
            assert project.text(target) == (fresh / target).read_text(encoding="utf-8")
        else:
            assert_frame_equal(
                project.summary(study["name"]), pd.read_parquet(fresh / target), check_exact=True
            )
        assert_frame_equal(fits(project.results, study), fits(fresh, study), check_exact=True)

    assert project.configure(**first).summarise().keys() <= {"summary"}, "going back refits nothing"
    assert_frame_equal(fits(project.results, first), fits(tmp_path / "fresh 0", first), check_exact=True)
