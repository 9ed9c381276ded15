"""After any fault, the same command finishes with the results of an undisturbed run."""

import os
import re
import resource
import signal
import sys
import time

import pandas as pd
import psutil
import pytest
from in_process import run
from pandas.testing import assert_frame_equal
from project import STUDY

from lifedist_workflow.stages import storage

# Its third job waits for as long as a file `hold` exists, so a run that ends has really been stopped.
PLUGIN = """\
import os, time, lifedist

@lifedist.estimator("half_logistic")
def held(x):
    while x.max() > 50 and os.path.exists("hold"):
        open("holding", "w").close()
        time.sleep(0.05)
        if open("hold").read():
            sum(range(10**15))  # without ever giving up the GIL
    if os.path.exists("crash"):
        os._exit(3)
    return {"mu": x.min(), "sigma": x.mean()}
"""
HELD = {"parameters": {"mu": 0, "sigma": [1, 1000]}, "replicates": 20, "estimators": ["moments", "held"]}
STOPPED = "Stopped. Finished work is kept, so run the same command to carry on.\n"


def undisturbed(folder, plugins=(), **study):
    run(folder, plugins=[str(path) for path in plugins], studies=[STUDY | study])
    return pd.read_parquet(folder / "s" / "summary.parquet")


def start_held(project, hold="", *options):
    (project.folder / "held.py").write_text(PLUGIN)
    (project.folder / "hold").write_text(hold)
    process = project.configure({"plugins": "held.py"}, **HELD).start(
        *options, "--until", "aggregate", start_new_session=True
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
        (os.kill, signal.SIGTERM),
        (os.killpg, signal.SIGKILL),
        (os.kill, signal.SIGKILL),
    ],
    ids=["ctrl-c", "interrupt-snakemake-alone", "terminate", "kill-all", "kill-snakemake-alone"],
)
def test_interruption(project, tmp_path, send, number):
    process = start_held(project, "for ever")
    time.sleep(0.2)
    workers = psutil.Process(process.pid).children(recursive=True)
    send(process.pid, number)
    output = process.communicate(timeout=60)[0]
    assert process.returncode != 0
    if number != signal.SIGKILL:
        assert output.endswith(STOPPED) and "Error" not in output and "Traceback" not in output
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


def test_ctrl_c_without_hooks(project):
    process = start_held(project, "for ever", "--no-hooks")
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[0].endswith(STOPPED)


def test_ctrl_c_while_the_config_is_read(project):
    (project.folder / "slow.py").write_text("raise KeyboardInterrupt\n")
    output = project.configure({"plugins": "slow.py"}).run(succeeds=False)
    assert output.endswith(STOPPED) and "Traceback" not in output


def test_a_long_job_is_named_and_a_second_run_is_refused(project):
    process = start_held(project)
    assert "another run is writing" in project.run(succeeds=False)
    notice = next(line for line in process.stdout if line.startswith("Still running"))
    assert "study s, scenario mu=0_sigma=1000_n=5, estimator held, replicates 0 to 19" in notice
    (project.folder / "hold").unlink()
    assert process.communicate(timeout=120) and process.returncode == 0


def test_a_crash_in_a_users_code_fails_its_job(project):
    (project.folder / "held.py").write_text(PLUGIN)
    (project.folder / "crash").touch()
    output = project.configure({"plugins": "held.py"}, **HELD).run("--until", "aggregate", succeeds=False)
    failure = re.search(
        r"study s, scenario \S+, estimator held, .*ended with code 3.*\nIts log is (.*)", output
    )
    assert "estimator held" in (project.folder / failure[1]).read_text()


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
    project.configure(estimators=["moments", "amle"])
    assert f"{damaged.name} is damaged or cut short. Delete it" in project.run(
        "--until", "aggregate", succeeds=False
    )
    damaged.unlink()
    project.configure().summarise()
    assert_frame_equal(project.summary(), expected, check_exact=True)


def test_a_file_system_without_locks(project, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import errno, fcntl\ndef flock(*_): raise OSError(errno.ENOLCK, 'No locks')\nfcntl.flock = flock"
    )
    project.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])
    assert project.configure().summarise()["summary"] == 1


def test_windows_is_told_what_to_use(project, tmp_path):
    """Only its lack of `fcntl` is imitated."""
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['fcntl'] = None")
    project.environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *sys.path])
    output = project.configure().run(succeeds=False)
    assert "run it in WSL" in output.splitlines()[-1] and "Traceback" not in output


@pytest.mark.parametrize("variable", ["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"])
def test_a_cache_that_cannot_be_written_is_named_once(project, variable):
    """A file stands where the folder should be, which stops root too."""
    project.environment |= {"NUMBA_CACHE_DIR": "", variable: str(project.folder / "Snakefile")}
    output = project.configure().run("--until", "aggregate")
    assert output.count("cannot be written") == 1 and f"Set {variable} to a folder" in output
    assert len(project.summary())


def test_use_as_a_module_is_refused_and_include_works(project):
    (project.folder / "own.smk").write_text(
        'module m:\n    snakefile: "Snakefile"\n    config: {"seed": 5}\nuse rule * from m\n'
    )
    assert "cannot be used as a Snakemake `module`" in project.configure().run(
        "-s", "own.smk", succeeds=False
    )
    (project.folder / "own.smk").write_text(
        'include: "Snakefile"\nrule mine:\n    input: "results/s/summary.parquet"\n'
        '    output: "mine.parquet"\n    shell: "cp {input} {output}"\n'
    )
    for seed in (1, 2):
        project.run("-s", "own.smk", "mine", "--config", f"seed={seed}")
        assert storage.provenance(str(project.folder / "mine.parquet")).seed == str(seed)


def test_a_bad_config_stops_before_any_job(project):
    output = project.configure(n=[5, 0]).run(succeeds=False)
    assert (
        "config/config.yaml, line 11: studies[0].n[1]: the value should be greater than or equal to 1"
        in output
    )
    assert "Traceback" not in output and 'File "' not in output and not project.results.exists()
