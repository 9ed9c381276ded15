"""What a run keeps, what it refuses to write over, and `lifedist clean`."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from project import STUDY

from lifedist import cli


@pytest.fixture
def clean(project, monkeypatch, capsys):
    monkeypatch.chdir(project.folder)

    def clean(*arguments):
        capsys.readouterr()
        assert cli.main(["clean", *arguments]) == 0
        return capsys.readouterr().out

    return clean


def test_a_trial_is_kept_until_it_is_cleaned(project, clean):
    project.configure().summarise()
    first = project.batches()
    (mine := project.results / "s" / "estimates" / "_mine.parquet").write_text("the user's own")
    output = project.run("--until", "aggregate", "--config", "seed=2")
    both = project.batches()
    size = sum(path.stat().st_size for path in (project.results / ".lifedist" / "unused").glob("*/*"))
    assert f"hold {size / 1e3:.1f} kB" in output and "`lifedist clean --config seed=2`" in output
    assert f"Would free {size / 1e3:.1f} kB" in clean("--dry-run", "--config", "seed=2")

    planned = project.run("--until", "aggregate", "--dry-run")
    assert "\naggregate " in planned and "\nestimate " not in planned and "\ngenerate " not in planned
    assert project.batches() == both > first
    assert "Freed" in clean() and "Nothing to delete" in clean()
    assert project.batches() == first and mine.exists()
    assert project.summarise() == {"summary": 1}


def test_renaming_or_copying_a_study_refits_nothing(project):
    project.configure().summarise()
    expected = project.summary()
    assert project.configure({"studies": [STUDY | {"name": name} for name in "ab"]}).summarise() == {
        "summary": 2
    }
    for name in "ab":
        assert_frame_equal(project.summary(name), expected, check_exact=True)
        assert len(pd.read_parquet(project.results / name / "estimates")) == 200


def test_without_keeping_samples(project):
    project.configure().summarise()
    both = {"estimators": ["moments", "amle"]}
    assert project.configure({"keep_samples": False}, **both).summarise() == {"estimates": 2, "summary": 1}
    assert len(project.batches()) == 4 and not (project.results / "s" / "samples").exists()
    without = project.summary()
    project.configure({"keep_samples": False}, **both, keep_samples=True)
    assert project.work("--until", "generate", "estimate") == {"samples": 2}
    project.summarise("--forcerun", "estimate")
    assert_frame_equal(project.summary(), without, check_exact=True)


def test_a_printed_table_is_not_written_over(project):
    (printed := project.results / "tables" / "t.csv").parent.mkdir(parents=True)
    printed.write_text(text := "sigma,n,m\n1,5,0.9\n")
    columns = {"m": {"measure": "mean", "parameter": "sigma"}}
    table = {"name": "t", "printed": {"file": "results/tables/t.csv", "replicates": 100}, "columns": columns}
    assert "results/tables/t.csv is an input" in project.configure(tables=[table]).run(succeeds=False)
    assert printed.read_text() == text and not project.batches()


def test_a_users_file_is_not_written_over(project):
    project.configure({"results": "."}).run("--until", "generate")
    (mine := project.folder / "audit.csv").write_text("the user's own")
    assert "would write over audit.csv" in project.run("audit", succeeds=False)
    assert mine.read_text() == "the user's own" and not (project.folder / "s" / "estimates").exists()

    mine.unlink()
    project.run("audit")
    mine.write_text("edited since")
    assert "would write over audit.csv" in project.run("audit", "--config", "seed=2", succeeds=False)
    assert mine.read_text() == "edited since"
