"""After any fault, the same command finishes with the results of an undisturbed run."""

import os
import resource
import signal
import time

import pandas as pd
import psutil
import pytest
from in_process import run
from pandas.testing import assert_frame_equal
from project import STUDY

# Its third job waits for as long as a file `hold` exists, so a run that ends has really been stopped.
PLUGIN = """\
import os, time, lifedist

@lifedist.estimator("half_logistic")
def held(x):
    while x.max() > 50 and os.path.exists("hold"):
        open("holding", "w").close()
        time.sleep(0.05)
    if os.path.exists("crash"):
        os._exit(3)
    return {"mu": x.min(), "sigma": x.mean()}
"""
HELD = {"parameters": {"mu": 0, "sigma": [1, 1000]}, "replicates": 20, "estimators": ["moments", "held"]}


def undisturbed(folder, plugins=(), **study):
    run(folder, plugins=[str(path) for path in plugins], studies=[STUDY | study])
    return pd.read_parquet(folder / "s" / "summary.parquet")


def start_held(project):
    (project.folder / "held.py").write_text(PLUGIN)
    (project.folder / "hold").touch()
    process = project.configure({"plugins": "held.py"}, **HELD).start(
        "--until", "aggregate", start_new_session=True
    )
    deadline = time.monotonic() + 120
    while not (project.folder / "holding").exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    return process


@pytest.mark.parametrize(
    ("send", "number"),
    [
        (os.killpg, signal.SIGINT),
        (os.kill, signal.SIGINT),
        (os.killpg, signal.SIGKILL),
        (os.kill, signal.SIGKILL),
    ],
    ids=["ctrl-c", "interrupt-snakemake-alone", "kill-all", "kill-snakemake-alone"],
)
def test_interruption(project, tmp_path, send, number):
    process = start_held(project)
    workers = psutil.Process(process.pid).children(recursive=True)
    send(process.pid, number)
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert workers and all(
        w.status() == psutil.STATUS_ZOMBIE for w in psutil.wait_procs(workers, timeout=3)[1]
    )
    (project.folder / "hold").unlink()
    (leftover := project.results / "s" / "samples" / ".0123456789ab.partial").touch()
    project.summarise()
    assert not leftover.exists()
    assert_frame_equal(
        project.summary(),
        undisturbed(tmp_path / "fresh", [project.folder / "held.py"], **HELD),
        check_exact=True,
    )


def test_a_second_run_on_the_same_results_is_refused(project):
    process = start_held(project)
    assert "another run is writing" in project.run(succeeds=False)
    (project.folder / "hold").unlink()
    assert process.communicate(timeout=120) and process.returncode == 0


def test_a_crash_in_a_users_code_fails_its_job(project):
    (project.folder / "held.py").write_text(PLUGIN)
    (project.folder / "crash").touch()
    assert "ended with code 3" in project.configure({"plugins": "held.py"}, **HELD).run(
        "--until", "aggregate", succeeds=False
    )


def test_a_write_that_fails_half_way(project, tmp_path):
    """A limit on file size stands in for a full disk, which only root could make."""
    study = {"n": [5, 2000]}
    output = project.configure(**study).run(
        "--until",
        "aggregate",
        succeeds=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    assert "cannot write results/s/samples/" in output
    assert all(path.suffix == ".parquet" and len(pd.read_parquet(path)) == 100 for path in project.files())
    project.summarise()
    assert_frame_equal(project.summary(), undisturbed(tmp_path / "fresh", **study), check_exact=True)


@pytest.mark.parametrize("stage", ["samples", "estimates"])
def test_a_truncated_file_is_named_with_its_remedy(project, stage):
    project.configure().summarise()
    expected, damaged = project.summary(), next((project.results / "s" / stage).iterdir())
    damaged.write_bytes(damaged.read_bytes()[:300])
    assert f"{damaged.name} is damaged or cut short. Delete it" in project.run(
        "--until", "aggregate", succeeds=False
    )
    damaged.unlink()
    project.summarise()
    assert_frame_equal(project.summary(), expected, check_exact=True)


def test_a_bad_config_stops_before_any_job(project):
    output = project.configure(n=[5, 0]).run(succeeds=False)
    assert (
        "config/config.yaml, line 11: studies[0].n[1]: the value should be greater than or equal to 1"
        in output
    )
    assert "Traceback" not in output and 'File "' not in output and not project.results.exists()
