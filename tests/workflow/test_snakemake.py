"""Runs through Snakemake's Python API, and under a Snakemake that has changed."""

import ast
import subprocess
import sys
from importlib.metadata import version

import pytest
from paths import ROOT

from lifedist_engine.sources import imports

# Four runs in one process, of which the second fails and the last follows an edit to the plugin.
RUNS = """\
import pathlib, psutil, sys
from snakemake.api import SnakemakeApi
from snakemake.exceptions import WorkflowError
from snakemake.settings import types

def run(seed):
    with SnakemakeApi(types.OutputSettings()) as api:
        workflow = api.workflow(
            snakefile=pathlib.Path("Snakefile"),
            resource_settings=types.ResourceSettings(cores=1),
            config_settings=types.ConfigSettings(config={"seed": seed}),
        )
        dag = workflow.dag(types.DAGSettings(targets={"results/s/summary.parquet"}))
        settings = types.ExecutionSettings(no_hooks=sys.argv[1] == "no hooks", use_threads=True)
        try:
            dag.execute_workflow(execution_settings=settings)
            outcome = "succeeded"
        except WorkflowError:
            outcome = "failed"
    batches = len(list(pathlib.Path("results").rglob("*.crude.*.parquet")))
    print(outcome, batches, len(psutil.Process().children()))

run(1)
pathlib.Path("crash").touch()
run(2)
pathlib.Path("crash").unlink()
run(2)
plugin = pathlib.Path("crude.py")
plugin.write_text(plugin.read_text().replace("1.5", "2.75"))
run(2)
"""
PLUGIN = """\
import os, lifedist

@lifedist.estimator("half_logistic")
def crude(x):
    if os.path.exists("crash"):
        os._exit(3)
    return {"mu": 0, "sigma": 1.5}
"""


@pytest.mark.parametrize("hooks", ["hooks", "no hooks"])
def test_every_run_releases_the_lock_and_stops_its_workers(project, hooks):
    (project.folder / "crude.py").write_text(PLUGIN)
    project.configure({"plugins": "crude.py"}, parameters={"mu": 0, "sigma": 1}, estimators=["crude"])
    done = subprocess.run(
        [sys.executable, "-c", RUNS, hooks], cwd=project.folder, capture_output=True, text=True, check=False
    )
    expected = ["succeeded 1 0", "failed 1 0", "succeeded 2 0", "succeeded 3 0"]
    assert done.stdout.splitlines() == expected, done.stderr[-3000:]
    assert set(project.summary().query("measure == 'mean' and parameter == 'sigma'").value) == {2.75}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ("del type(workflow)._build_dag", "_build_dag"),
        ("import snakemake.dag; del snakemake.dag.DAG.incomplete_files", "incomplete_files"),
        ("import snakemake.jobs; del snakemake.jobs.Reason", "Reason"),
    ],
)
def test_a_changed_snakemake_is_named_with_the_remedy(project, change, name):
    snakefile = project.configure().folder / "Snakefile"
    snakefile.write_text(f"{change}\n{snakefile.read_text()}")
    output = project.run(succeeds=False)
    assert name in output and f"Snakemake {version('snakemake')} is installed" in output
    assert "pip install 'snakemake==9.27.*'" in output
    assert "Traceback" not in output and not project.batches()


def test_one_file_imports_snakemake():
    importers = [
        path.name
        for path in (ROOT / "src").rglob("*.py")
        if any(name.startswith("snakemake") for name in imports(ast.parse(path.read_bytes())))
    ]
    assert importers == ["snakemake_internals.py"]
