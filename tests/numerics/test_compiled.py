"""Kernels on machines that are not as expected."""

import errno
import fcntl
import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import lifedist
from lifedist_engine.compiler.jit import kernel


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_without_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    assert kernel(double)(2) == 4


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_compiled_anew(tmp_path, suffix):
    kernel(double)(2)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:100])
    assert kernel(double)(2) == 4
    again = kernel(double)
    assert again(2) == 4 and again.stats.cache_hits


def test_without_a_compiler_a_fit_says_why_it_cannot(tmp_path):
    (tmp_path / "x.csv").write_text("time\n1\n2\n4\n8\n9\n")
    done = subprocess.run(
        [sys.executable, "-m", "lifedist", "fit", tmp_path / "x.csv", "--dist", "gel"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (
        done.returncode == 1 and "NUMBA_DISABLE_JIT is set" in done.stderr and "Traceback" not in done.stderr
    )


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_kernels_agree_on_a_cpu_without_avx_or_fma(tmp_path):
    cases = {
        "gel": {"alpha": 1.5, "beta": 1, "p": 0.3},
        "brg": {"beta1": 1, "beta2": 2, "p": 0.5},
        "half_logistic": {"mu": 0, "sigma": 1},
    }
    script = f"""
import json, lifedist
samples = {{name: lifedist.distribution(name, **truth).rvs((50, 203), 1) for name, truth in {cases}.items()}}
fits = [lifedist.fit_many(name, samples[name])[[*truth, "loglik"]] for name, truth in {cases}.items()]
print(json.dumps([table.values.tolist() for table in fits]))
"""
    old_cpu = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | old_cpu, capture_output=True, check=True
    )
    for (name, truth), theirs in zip(cases.items(), json.loads(output.stdout), strict=True):
        ours = lifedist.fit_many(name, lifedist.distribution(name, **truth).rvs((50, 203), 1))
        np.testing.assert_allclose(theirs, ours[[*truth, "loglik"]], rtol=1e-7)
    assert list(tmp_path.rglob("*.nbc")), "the kernels were compiled for that CPU"
