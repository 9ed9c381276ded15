"""The package as users install it, outside the checkout."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from paths import ROOT

from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline.plan import Plan

pytestmark = pytest.mark.install
CONDA = shutil.which("micromamba") or shutil.which("conda")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_the_main_job(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "venv", environment := tmp_path / "environment")
    call(environment / "bin" / "pip", "install", package)
    (installed,) = environment.glob("lib/*/site-packages/lifedist")
    call("chmod", "-R", "a-w", installed)
    # Root may write there all the same, so what is there is compared too.
    before = {path: path.stat().st_mtime_ns for path in installed.rglob("*")}
    try:
        options = {"env": {"PATH": f"{environment / 'bin'}:{os.defpath}", "HOME": str(tmp_path)}}
        call("lifedist", "init", project := tmp_path / "my project", **options)
        call("snakemake", "--cores", "2", cwd=project, **options)
        assert before == {path: path.stat().st_mtime_ns for path in installed.rglob("*")}
    finally:
        call("chmod", "-R", "u+w", installed)
    audit = pd.read_csv(project / "results" / "audit.csv")
    assert set(audit.query("table == 'half_logistic_table1'").verdict) == {"agrees"}
    assert (
        os.access(project / "config" / "config.yaml", os.W_OK)
        and (project / "results" / "report.html").exists()
    )
    assert list((tmp_path / ".cache" / "lifedist").rglob("*.nbc")), "kernels are cached for the user"


@pytest.mark.skipif(not CONDA, reason="needs micromamba or conda")
def test_the_conda_environment_runs_the_main_job(tmp_path, monkeypatch):
    environment = tmp_path / "environment"
    call(CONDA, "env", "create", "--yes", "--prefix", environment, "--file", ROOT / "environment.yml")
    options = {"env": {"PATH": f"{environment / 'bin'}:{os.defpath}", "HOME": str(tmp_path)}}
    call("lifedist", "init", project := tmp_path / "my project", **options)
    monkeypatch.chdir(project)
    planned_here = Plan(load_config([])).by_path
    call("snakemake", "--cores", "2", **options)
    audit = pd.read_csv("results/audit.csv")
    assert set(audit.query("table == 'half_logistic_table1'").verdict) == {"agrees"}
    assert (project / "results" / "report.html").exists()
    # Conda chooses its own versions of Python and NumPy, and the batches must have the same names there.
    assert planned_here and all((project / path).exists() for path in planned_here)
