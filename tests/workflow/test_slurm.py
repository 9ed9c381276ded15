"""The Slurm profile, and the workflow on a real single-node Slurm that listens on loopback only."""

import contextlib
import ipaddress
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
import yaml
from pandas.testing import assert_frame_equal
from paths import ROOT
from project import STUDY, Project

# Two files of samples, each of which 34 batches of fits read.
MANY_FITS = {"estimators": [{"name": f"e{i}", "method": "moments"} for i in range(34)]}
RELEASED_PROFILES = Path(__file__).parent / "released" / "8582d00" / "profiles"
QUICK_CHECKS = [
    *("--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "3"),
    *("--seconds-between-status-checks", "1"),
]
# Jobs do not inherit SLURM_CONF reliably, so the config has to be in its default place.
CONFIG = Path("/etc/slurm/slurm.conf")
SETTINGS = """\
ClusterName=lifedist
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}
SlurmdSpoolDir={state}/spool
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
MinJobAge=86400
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def obstacle(config=CONFIG):
    """Why this machine must not be touched, or cannot be used."""
    existing = [
        config,
        Path("/etc/slurm-llnl/slurm.conf"),
        Path("/usr/local/etc/slurm.conf"),
        Path("/run/slurm/conf"),
    ]
    if {"SLURM_CONF", "SLURM_CONF_SERVER"} & os.environ.keys() or any(map(os.path.lexists, existing)):
        return "this machine already has a Slurm config, and the test will not touch it"
    if os.geteuid() or not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        return "the test needs root, and the packages slurmctld, slurmd, slurm-client and munge"
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        return "Slurm listens on the address of the host's name, which must be a loopback address"
    return None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


@pytest.fixture
def slurm():
    if reason := obstacle():
        pytest.fail(reason)
    with contextlib.ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        state.chmod(0o755)
        with CONFIG.open("x") as file:
            stack.callback(CONFIG.unlink)
            file.write(
                SETTINGS.format(
                    host=socket.gethostname().partition(".")[0], state=state, ports=(free_port(), free_port())
                )
            )

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command))
            stack.callback(process.terminate)
            return psutil.Process(process.pid)

        (state / "key").touch(0o600)
        (state / "key").write_bytes(os.urandom(128))
        files = {"socket": "munge.socket", "key-file": "key", "pid-file": "munged.pid", "seed-file": "seed"}
        start("munged", "--foreground", *(f"--{flag}={state / name}" for flag, name in files.items()))
        wait_for((state / "munge.socket").exists)
        daemons = [start("slurmctld", "-D"), start("slurmd", "-D")]
        stack.callback(lambda: output_of("scancel", "--user=root"))
        wait_for(lambda: "idle" in output_of("sinfo"))
        listening = {
            c.laddr.ip for daemon in daemons for c in daemon.net_connections() if c.status == "LISTEN"
        }
        assert all(ipaddress.ip_address(address).is_loopback for address in listening) and listening
        yield


@pytest.mark.slurm
def test_the_summary_equals_the_local_one(slurm, tmp_path):
    gel = {
        "distribution": "gel",
        "parameters": {"alpha": [0.5, 2], "beta": 1, "p": 0.5},
        "estimators": ["em"],
    }
    own = {
        "distribution": "lomax",
        "parameters": {"shape": 3, "scale": 1},
        "replicates": 20,
        "estimators": ["mle"],
    }
    names = ["s", "Lomax à la carte", "typed"]
    studies = [STUDY | gel | {"n": 50, "batch_size": 40}, STUDY | own | {"name": names[1], "n": 100}]
    law = {"name": "formula", "parameters": ["a"], "cdf": "1 - exp(-a*x^2)"}
    typed = {"distribution": "formula", "parameters": {"a": 1}, "estimators": ["mle"], "keep_samples": False}
    studies.append(STUDY | typed | {"name": names[2]})
    settings = {"studies": studies, "laws": [law], "plugins": "config/tutorial/lomax.py"}
    cluster, local = (Project(tmp_path / name).configure(settings) for name in ("cluster", "local"))
    cluster.run("--profile", "profiles/slurm", *QUICK_CHECKS)
    local.run()
    for name in names:
        assert_frame_equal(cluster.summary(name), local.summary(name), check_exact=True)
    assert cluster.text("report.html") == local.text("report.html")
    jobs = output_of("squeue", "--states=all", "--noheader", "--format=%T %l").splitlines()
    assert {job.split()[0] for job in jobs} == {"COMPLETED"} and "UNLIMITED" not in str(jobs)
    assert 0 < len(jobs) < 12, "small jobs are grouped"

    refused = cluster.configure(name="$(touch hacked)").run("--profile", "profiles/slurm", succeeds=False)
    assert "cannot be passed to a cluster job" in refused and not list(tmp_path.rglob("hacked"))


@pytest.mark.slurm
@pytest.mark.parametrize(("released", "sizes"), [(False, [8, 20, 20, 20]), (True, [68])])
def test_the_batches_that_each_job_fits(slurm, project, released, sizes):
    if released:
        shutil.copytree(RELEASED_PROFILES, project.folder / "profiles", dirs_exist_ok=True)
    output = project.configure(**MANY_FITS).run(
        "--profile", "profiles/slurm", *QUICK_CHECKS, "--until", "estimate"
    )
    # A Slurm job has one worker, and a log begins with "Process" and its number.
    logs = (project.results / "logs" / "s" / "estimates").iterdir()
    assert sorted(Counter(log.read_text().split()[1] for log in logs).values()) == sizes
    assert ("`generate` and `estimate` in one group" in output) == released


def test_the_batches_that_each_job_would_fit(project):
    """A dry run forms the groups whatever the executor, so this needs no Slurm."""
    output = project.configure(**MANY_FITS).run(
        "--profile", "profiles/slurm", "--executor", "local", "--dry-run", "--quiet", "host"
    )
    jobs = [Counter(re.findall(r"^ +rule (\w+):", job, re.MULTILINE)) for job in output.split("Group job")]
    assert sorted(job["estimate"] for job in jobs if "estimate" in job) == [8, 20, 20, 20]
    assert [job for job in jobs if "generate" in job] == [{"generate": 2}]


def test_the_default_profile_overrides_nothing_of_the_slurm_profile():
    default, slurm = (
        yaml.safe_load((ROOT / "profiles" / name / "config.yaml").read_text())
        for name in ("default", "slurm")
    )
    assert "max-jobs-per-timespan" in slurm and not default.keys() & slurm.keys()


@pytest.mark.parametrize(("options", "limit"), [([], 10_000), (["--max-jobs-per-timespan", "7/1s"], 7)])
def test_a_local_run_has_only_the_rate_limit_that_is_asked_for(project, options, limit):
    output = project.configure().run("--verbose", *options, "--until", "generate")
    assert f"Submitting maximum {limit} job(s)" in output


def test_a_configured_machine_is_refused(tmp_path):
    (tmp_path / "slurm.conf").touch()
    assert "already has a Slurm config" in obstacle(tmp_path / "slurm.conf")
