"""Kernels on machines that are not as expected."""

import errno
import fcntl
import os
import subprocess
import sys

import pytest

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
