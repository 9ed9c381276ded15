"""Our own exp and log, against mpmath over their whole range."""

import json
import os
import platform
import subprocess
import sys

import mpmath as mp
import numba
import numpy as np
import pytest

import lifedist
from lifedist_engine.compiler import elementary
from lifedist_engine.compiler.simd import WIDTH, load, spread, store, workspace

ULP = 2.0**-52


@numba.njit
def tabulate(work):
    for i in range(0, work.shape[1], WIDTH):
        x = load(work, 0, i)
        value, rest = elementary.exp_and_rest(0.0 - x)
        store(work, 1, i, value)
        store(work, 2, i, rest)
        store(work, 3, i, elementary.log_rest(value, rest))
        store(work, 4, i, elementary.log(x))


def computed(x):
    work = workspace(5, len(x))
    work[0, : len(x)] = x
    tabulate(work)
    return work[1:, : len(x)]


def worst_error(found, exact, x):
    with mp.workdps(50):
        return max(abs(mp.mpf(f) / exact(mp.mpf(v)) - 1) for f, v in zip(found, x, strict=True))


def test_exp_and_its_complement():
    # Range reduction is at its worst half-way between multiples of ln 2.
    joints = (np.arange(1020) + 0.5) * np.log(2)
    x = np.r_[np.geomspace(1e-307, 708, 1500), np.linspace(0.01, 40, 1500), joints, np.nextafter(joints, 0)]
    value, rest, log_rest, _ = computed(x)
    assert worst_error(value, lambda v: mp.exp(-v), x) < 3 * ULP
    assert worst_error(rest, lambda v: -mp.expm1(-v), x) < 5 * ULP
    assert (
        worst_error(log_rest, lambda v: mp.log(-mp.expm1(-v)) if v < 1 else mp.log1p(-mp.exp(-v)), x)
        < 5 * ULP
    )


def test_log():
    near_one = np.geomspace(1e-15, 0.5, 300)
    x = np.r_[
        np.geomspace(2.3e-308, 1.7e308, 2000),
        1 + near_one,
        1 - near_one,
        2**0.5 + near_one,
        2**0.5 - near_one,
    ]
    assert worst_error(computed(x)[3], mp.log, x) < 3 * ULP


def test_ends_of_the_range():
    value, rest, _, log = computed(np.array([0, 709, 1e300, np.inf, np.nan, 1]))
    np.testing.assert_array_equal(value[:5], [1, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(rest[:5], [0, 1, 1, 1, np.nan])
    assert log[5] == 0


def test_a_long_product_neither_overflows_nor_underflows():
    @numba.njit
    def log_product(work):
        product = (spread(1.0), spread(0.0))
        for i in range(0, work.shape[1], WIDTH):
            product = elementary.times(product, load(work, 0, i))
        return elementary.log_total(product)

    x = np.exp(np.random.default_rng(0).uniform(-700, 100, (1, 100 * WIDTH)))
    assert log_product(x) == pytest.approx(np.log(x).sum(), rel=1e-14)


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
    assert len(list(tmp_path.rglob("*.nbc"))) == len(cases), "each kernel is cached once"
