"""Rules that a user adds to a released Snakefile."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from paths import ROOT

from lifedist_workflow.stages import storage

RELEASED = Path(__file__).parent / "released" / "deb4430" / "Snakefile"
RULES = """
rule list_folder:
    input: "results/s/{kind}"
    output: "{kind,samples|estimates}.txt"
    shell: "ls -A {input} > {output}"

rule copy_summary:
    input: "results/s/summary.parquet"
    output: "summary.parquet"
    shell: "cp {input} {output}"

rule other_spelling:
    input: os.path.abspath("results/s/estimates") + "/"
    output: "spelling.txt"
    shell: "ls -A {input:q} > {output}"

checkpoint count_samples:
    input: "results/s/samples"
    output: "count.txt"
    shell: "ls {input} | wc -l > {output}"

rule after_checkpoint:
    input: "results/s/summary.parquet", lambda w: checkpoints.count_samples.get().output
    output: touch("after.txt")

rule show_config:
    output: "config.json"
    run:
        import json
        Path(output[0]).write_text(json.dumps(config))
"""
OUTPUTS = {"samples.txt", "estimates.txt", "summary.parquet"}
STUDY = {"parameters": {"mu": 0, "sigma": 1}, "batch_size": 100, "estimators": ["moments", "amle"]}


@pytest.fixture
def own(project):
    shutil.copyfile(RELEASED, project.folder / "Snakefile")
    with (project.folder / "Snakefile").open("a") as file:
        file.write(RULES)
    return project


def remade(project, *arguments):
    """Ask for the outputs, check that they describe the results, and return those that were written."""

    def times():
        paths = [project.folder / name for name in OUTPUTS]
        return {(path.name, path.stat().st_mtime_ns) for path in paths if path.exists()}

    before = times()
    project.run(*OUTPUTS, *arguments)
    for kind in ("samples", "estimates"):
        listed = (project.folder / f"{kind}.txt").read_text().split()
        assert set(listed) == {path.name for path in (project.results / "s" / kind).glob("*.parquet")}
    assert pd.read_parquet(project.folder / "summary.parquet").equals(project.summary())
    return {name for name, _ in times() - before}


def test_a_rule_reruns_when_its_batches_change_and_only_then(own):
    assert remade(own.configure(**STUDY)) == OUTPUTS
    first = (own.folder / "estimates.txt").read_text()
    assert remade(own.configure(**STUDY, title="Another title")) == set()
    assert remade(own, "--config", "seed=2") == OUTPUTS
    assert not set(first.split()) & set((own.folder / "estimates.txt").read_text().split())
    assert re.search(r"\nlist_folder +2\n", own.run(*OUTPUTS, "--dry-run"))
    assert remade(own) == OUTPUTS
    assert (own.folder / "estimates.txt").read_text() == first
    assert remade(own.configure(**STUDY, replicates=200)) == OUTPUTS
    assert len((own.folder / "estimates.txt").read_text().split()) == 4
    assert remade(own.configure(**STUDY)) == OUTPUTS
    assert (own.folder / "estimates.txt").read_text() == first
    assert remade(own.configure(**STUDY | {"estimators": ["moments"]})) == OUTPUTS - {"samples.txt"}
    assert "amle" not in (own.folder / "estimates.txt").read_text()
    assert remade(own) == set()


def test_a_rule_catches_up_with_runs_that_left_it_out(own):
    remade(own.configure(**STUDY))
    own.summarise("--config", "seed=2")
    assert remade(own, "--config", "seed=2", "-R", "generate") == OUTPUTS
    assert storage.provenance(str(own.folder / "summary.parquet")).seed == "2"
    next((own.results / "s" / "samples").iterdir()).unlink()
    assert remade(own, "--config", "seed=2") == {"samples.txt"}


def test_forced_samples_refit_nothing_beside_a_checkpoint(own):
    own.configure(**STUDY).run("after.txt")
    assert own.work("after.txt", "-R", "generate") == {"samples": 1}


def test_a_folder_may_be_spelt_otherwise_but_must_have_batches(own):
    own.configure(**STUDY, keep_samples=False).run("spelling.txt")
    assert len((own.folder / "spelling.txt").read_text().split()) == 2
    output = own.run("samples.txt", succeeds=False)
    assert "results/s/samples" in output and "keep_samples" in output and "Traceback" not in output


def test_config_holds_what_lifedist_reads(own):
    def config(*arguments):
        own.run("config.json", "-f", *arguments)
        return json.loads((own.folder / "config.json").read_text())

    own.configure({"Seed": "1e3", "keep_samples": False}, title="1")
    found = config()
    assert (found["seed"], found["keep_samples"], found["results"]) == (1000, False, "results")
    assert found["studies"][0]["parameters"] == {"mu": 0, "sigma": [1, 2]}
    assert found["studies"][0]["title"] == "1"
    (own.folder / "more.yaml").write_text("seed: 7\nbatch_size: 10\nresults: 007\n")
    more = config("--configfile", "more.yaml", "--config", "seed=8")
    assert more == found | {"seed": 8, "batch_size": 10, "results": "007"}


def test_the_documented_rule(project):
    text = (ROOT / "docs" / "reference" / "results.md").read_text(encoding="utf-8")
    rule = re.search(r"```python\n(rule .*?)```", text, re.DOTALL)[1]
    with (project.folder / "Snakefile").open("a") as file:
        file.write(f"\n\n{rule}")
    project.configure(name="gel").run("statuses")
    assert pd.read_csv(project.folder / "statuses.csv")["count"].sum() == 200
