"""Forcing one job hides no other work, and a dry run says why each job would run."""

import json
import re
import shutil

import pandas as pd
import pytest
from project import Project

from lifedist_workflow.stages import storage

SUMMARY = "results/s/summary.parquet"
ONE_SCENARIO = {"parameters": {"mu": 0, "sigma": 1}, "batch_size": 100}
PLUGIN = """\
import lifedist

@lifedist.estimator("half_logistic")
def crude(x):
    return {"mu": 0, "sigma": 1.5}
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("finished"))
    project.configure(**ONE_SCENARIO, replicates=200).run("results/tables/s_summary.csv")
    return project


@pytest.fixture
def halved(project, finished):
    """It has the results of 200 replicates, and its config now asks for 100."""
    shutil.copytree(finished.results, project.results)
    return project.configure(**ONE_SCENARIO, replicates=100)


def reasons(project, *arguments):
    """The text of each reason that a dry run lists, by rule."""
    listed = project.run("--dry-run", *arguments).partition("Reasons:")[2]
    found = {}
    for reason, rules in re.findall(r"^    (\w.*):\n        (.*)", listed, re.MULTILINE):
        for rule in rules.split(", "):
            found[rule] = found.get(rule, "") + reason + "\n"
    return found


def changes(project, *arguments):
    """Which of settings, code and inputs a dry run says have changed, by rule."""
    found = reasons(project, *arguments)
    assert not any("forced" in text for text in found.values())
    return {
        rule: set(re.findall(r"^(\w+) ha\w+ changed", text, re.MULTILINE)) for rule, text in found.items()
    }


@pytest.mark.parametrize(
    ("arguments", "remade"),
    [
        (f"-R generate -- {SUMMARY}", {"samples"}),
        ("-R generate --until aggregate", {"samples"}),
        ("-R generate -- results/tables/s_summary.csv", {"samples", "tables"}),
        (f"-R generate estimate -- {SUMMARY}", {"samples", "estimates"}),
        (f"-R estimate -- {SUMMARY}", {"estimates"}),
        (f"--forceall {SUMMARY}", {"samples", "estimates"}),
        (f"-f {SUMMARY}", set()),
    ],
)
def test_the_summary_follows_the_config_whatever_is_forced(halved, arguments, remade):
    assert halved.work(*arguments.split()).keys() == {"summary", *remade}
    assert halved.summary().used.max() == 100


def test_forced_samples_hide_no_other_work(halved):
    def run(*arguments):
        return halved.work("-R", "generate", *arguments, "--", SUMMARY)

    halved.configure(**ONE_SCENARIO, replicates=200)
    (halved.folder / SUMMARY).unlink()
    assert run() == {"samples": 2, "summary": 1}
    halved.configure(**ONE_SCENARIO, estimators=["moments", "amle"])
    assert run() == {"samples": 1, "estimates": 1, "summary": 1}
    run("--config", "seed=2")
    assert run() == {"samples": 1, "summary": 1}
    assert storage.provenance(str(halved.folder / SUMMARY)).seed == "1"
    assert len(pd.read_parquet(halved.results / "s" / "estimates")) == 200


def test_a_dry_run_says_what_changed(project):
    (plugin := project.folder / "crude.py").write_text(PLUGIN)
    (data := project.folder / "times.csv").write_text("time\n1\n2\n4\n8\n")
    settings = {
        "plugins": "crude.py",
        "applications": [{"name": "a", "data": "times.csv", "models": "half_logistic"}],
    }
    study = ONE_SCENARIO | {"estimators": ["crude"], "replicates": 200}
    targets = SUMMARY, "results/a/fits.parquet"
    assert not any(changes(project.configure(settings, **study), *targets).values())
    project.run(*targets)

    assert changes(project, *targets, "--config", "seed=2") == {
        "generate": {"settings"},
        "estimate": {"settings"},
        "aggregate": {"settings", "inputs"},
    }
    project.configure(settings, **study | {"estimators": ["crude", "amle"]})
    assert changes(project, *targets) == {"estimate": set(), "aggregate": {"settings", "inputs"}}
    project.configure(settings, **study)
    plugin.write_text(PLUGIN.replace("1.5", "2.5"))
    data.write_text("time\n1\n2\n4\n9\n")
    assert changes(project, *targets) == {
        "estimate": {"code"},
        "aggregate": {"code", "inputs"},
        "fit_application": {"inputs"},
    }


def test_only_what_the_user_forced_is_called_forced(halved):
    found = reasons(halved, "-R", "generate", "--", SUMMARY)
    assert found["generate"] == "forced\n" and "forced" not in found["aggregate"]
    output = halved.run(SUMMARY, "--dry-run", "--quiet", "host")
    assert "reason: Settings have changed since last execution; Inputs have changed" in output
    assert "Forced execution" not in output and "--cleanup-metadata" not in output


def test_a_record_with_one_key_is_still_read(halved):
    record = halved.results / ".lifedist" / "records" / "s" / "summary.parquet.json"
    record.write_text(json.dumps(json.loads(record.read_text())[:2]))
    assert "earlier release" in reasons(halved, SUMMARY)["aggregate"]
    halved.configure(**ONE_SCENARIO, replicates=200)
    assert "Nothing to be done" in halved.run(SUMMARY)
