"""What a run keeps, what it refuses to write over, and `lifedist clean`."""

import re
import signal
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from project import STUDY

from lifedist_workflow import cli
from lifedist_workflow.pipeline import console
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.settings import ConfigSources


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
    assert f"hold {size / 1e3:.1f} kB" in output and "`lifedist clean` deletes all but" in output
    assert f"Would free {size / 1e3:.1f} kB" in clean("--dry-run", "--config", "seed=2")

    planned = project.run("--until", "aggregate", "--dry-run")
    assert "\naggregate " in planned and "\nestimate " not in planned and "\ngenerate " not in planned
    assert project.batches() == both > first
    assert "Freed" in clean() and "Nothing to delete" in clean()
    assert project.batches() == first and mine.exists()
    assert project.summarise() == {"summary": 1}


@pytest.mark.parametrize(
    ("text", "overrides", "command"),
    [
        ("results: own", {}, "lifedist clean --configfile mine.yaml"),
        ("results: own", {"seed": 5}, "lifedist clean --configfile mine.yaml"),
        ("seed: 5", {}, None),
        ("results: ./results", {}, None),
        ("results: own", {"results": "other"}, None),
    ],
)
def test_clean_is_advised_only_for_the_config_that_owns_the_folder(
    project, monkeypatch, text, overrides, command
):
    monkeypatch.chdir(project.configure().folder)
    (project.folder / "mine.yaml").write_text(text)
    sources = ConfigSources([Path("mine.yaml")], overrides, Path())
    plan, said = Plan(sources.load()), []
    monkeypatch.setattr(plan, "unused_batches", lambda: ["mine.yaml"])
    monkeypatch.setattr(console.logger, "info", said.append)
    console.tell_unused(plan, sources)
    assert re.findall("`(lifedist clean.*?)`", said[0]) == ([command] if command else [])


# It reads a file by itself: a factor, and the number of fits after which it hangs.
SCALED = """\
import itertools, time, lifedist

calls = itertools.count()

@lifedist.estimator("half_logistic")
def scaled(x):
    k, most = map(int, open("k.txt").read().split())
    if next(calls) >= most:
        open("holding", "w").close()
        time.sleep(600)
    return {"mu": x.min(), "sigma": k}
"""
SUMMARY = "results/s/summary.parquet"


def scaled(project, k, replicates=100, most=10**6):
    (project.folder / "scaled.py").write_text(SCALED)
    (project.folder / "k.txt").write_text(f"{k} {most}")
    return project.configure(
        {"plugins": "scaled.py"}, estimators=["scaled"], batch_size=50, replicates=replicates
    )


def factors(project):
    return pd.read_parquet(project.results / "s" / "estimates").sigma.value_counts().to_dict()


def stop_forced_run(project, number):
    (holding := project.folder / "holding").unlink(missing_ok=True)
    process, deadline = project.start(SUMMARY, "-F", "--cores", "1"), time.monotonic() + 120
    while not holding.exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    process.send_signal(number)
    return process.communicate(timeout=60)[0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_forced_run_that_is_stopped_loses_and_mixes_nothing(project, number):
    scaled(project, 1).run(SUMMARY)
    first = project.batches()
    output = stop_forced_run(scaled(project, 1, most=75), number)
    assert number == signal.SIGKILL or factors(project) == {1: 200}
    assert "refit of scaled did not finish" in output + scaled(project, 10).run(SUMMARY)
    assert project.batches() == first and factors(project) == {1: 200}

    stop_forced_run(scaled(project, 10, most=75), number)
    assert {name for name, _ in project.batches()} == {name for name, _ in first}
    assert scaled(project, 10).work(SUMMARY)["estimates"] == 3
    assert factors(project) == {10: 200} and len(project.batches()) == len(first)


def test_a_refit_outdates_the_unused_batches_of_the_same_fit(project):
    scaled(project, 1).summarise()
    scaled(project, 10, replicates=50).summarise("--forcerun", "estimate")
    assert scaled(project, 10).summarise() == {"estimates": 2, "summary": 1}
    assert factors(project) == {10: 200}


def test_a_missing_batch_is_made_for_a_summary(project):
    project.configure().run(SUMMARY)
    next((project.results / "s" / "estimates").iterdir()).unlink()
    assert project.work(SUMMARY) == {"estimates": 1, "summary": 1}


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
