"""Compiled formulas and their derivatives, against mpmath."""

import os
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from literature import typed_law
from scipy import special

from lifedist.distributions import registry
from lifedist.estimators.criteria import log_distribution, log_survival
from lifedist_engine.compiler import kernels
from lifedist_engine.compiler.codegen import WIDTH
from lifedist_engine.compiler.kernels import KERNEL, compile_elementwise
from lifedist_engine.formulas.expressions import Source, symbol
from lifedist_engine.numerics.logspace import exprel, log1mexp, softplus
from lifedist_engine.optimisers.newton.compiled import compiled_term
from lifedist_engine.optimisers.newton.coordinates import axis
from lifedist_engine.optimisers.objective import log_density

SIZES = np.concatenate([np.geomspace(1e-300, 700, 400), np.linspace(0.01, 40, 400)])
BOTH = np.concatenate([SIZES, -SIZES, [0, np.inf, -np.inf, np.nan]])


@pytest.mark.parametrize(
    ("function", "x"),
    [
        *((function, BOTH) for function in (np.exp, np.expm1, np.log, np.log1p, softplus, log1mexp)),
        *((function, BOTH[:-3]) for function in (special.expit, exprel, np.arctan, np.sin)),
        (special.log_ndtr, np.linspace(-300, 8, 999)),
        (special.ndtri, np.geomspace(1e-200, 0.4, 99)),
        (special.gammaln, np.concatenate([np.geomspace(1e-200, 0.3, 99), np.geomspace(4, 1e200, 99)])),
    ],
)
@np.errstate(all="ignore")
def test_functions_keep_their_digits(function, x):
    argument = symbol("x", Source.DATA)
    found = compile_elementwise(function(argument), [argument])(x)
    np.testing.assert_allclose(found, function(x), rtol=3e-14)


def gel(x, alpha, beta, p):
    log_u = mp.log1p(-mp.exp(-beta * x))
    return mp.log1p((1 / p - 1) * mp.exp(alpha * log_u)) / -mp.log(p)


def bwg(x, alpha, beta, a, b, theta):
    t = (beta * x) ** alpha
    return mp.betainc(a, b, 0, -mp.expm1(-t) / (1 - theta * mp.exp(-t)), regularized=True)


DISTRIBUTION_FUNCTIONS = {
    "gel": gel,
    "bwg": bwg,
    "weibull": lambda x, shape, scale: -mp.expm1(-((x / scale) ** shape)),
    "gamma": lambda x, shape, scale: mp.gammainc(shape, 0, x / scale, regularized=True),
    "lognormal": lambda x, mu, sigma: mp.ncdf(mp.log(x), mu, sigma),
    "inverted_exponential": lambda x, alpha, rate: 1 - (1 - mp.exp(-rate / x)) ** alpha,
    "kumaraswamy_exponential": lambda x, a, b, r: 1 - (1 - (1 - mp.exp(-r * x)) ** a) ** b,
}


@pytest.mark.parametrize(
    ("name", "values", "x", "digits"),
    [
        ("gel", (0.03, 1, 0.2), 1e-90, 160),
        ("gel", (1e25, 1e-6, 1e-30), 5.5e7, 80),
        ("gel", (2, 1e6, 1 - 1e-9), 6e-5, 90),
        ("weibull", (0.02, 1e-100), 1e-200, 60),
        ("weibull", (400, 1e100), 1.01e100, 80),
        ("gamma", (0.01, 1), 1e-50, 60),
        ("gamma", (5000, 1e-6), 5.1e-3, 50),
        ("gamma", (3, 1), 80, 80),
        ("lognormal", (-30, 0.1), np.exp(-29), 70),
        ("bwg", (7, 0.9, 0.45, 0.05, 0.999), 2.0, 150),
        ("bwg", (0.5, 1e-6, 2, 3000, 0.3), 0.2, 50),
        ("inverted_exponential", (1e-3, 1e6), 1e3, 500),
        ("inverted_exponential", (40, 1e-6), 1e-5, 100),
        ("kumaraswamy_exponential", (3, 0.004, 1), 900, 450),
    ],
)
def test_derivatives_at_extreme_parameters(name, values, x, digits):
    family = registry.family(name) if name in registry.family_names() else type(typed_law(name))
    axes, size = [axis(parameter) for parameter in family.parameters], len(values)
    point = np.array([own.coordinate(value) for own, value in zip(axes, values, strict=True)], float)
    kinds = [(lambda z: z) if own.linear else mp.exp for own in axes]
    kinds = [
        (lambda z: -mp.expm1(-z)) if p.name == "theta" else k
        for p, k in zip(family.parameters, kinds, strict=True)
    ]

    def cdf(x, z):
        return DISTRIBUTION_FUNCTIONS[name](x, *(kind(each) for kind, each in zip(kinds, z, strict=True)))

    with mp.workdps(digits + 30):
        x, h, nudge = mp.mpf(x), mp.mpf("1e-13"), mp.mpf("1e-25")
        exact = {
            log_density: lambda z: mp.log(
                (cdf(x * (1 + nudge), z) - cdf(x * (1 - nudge), z)) / (2 * x * nudge)
            ),
            log_distribution: lambda z: mp.log(cdf(x, z)),
            log_survival: lambda z: mp.log(1 - cdf(x, z)),
        }
        for formula, function in exact.items():

            def at(shift, function=function):
                return function([mp.mpf(z) + h * int(step) for z, step in zip(point, shift, strict=True)])

            unit = np.eye(size, dtype=int)
            expected = [at(0 * unit[0]), *((at(e) - at(-e)) / (2 * h) for e in unit)]
            for a, b in ((unit[i], unit[j]) for i in range(size) for j in range(i, size)):
                expected.append((at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * h * h))
            expected = np.array(expected, float)
            found = one_value(family, formula, point, float(x))
            assert found == pytest.approx(expected, rel=1e-8, abs=1e-10 * max(np.abs(expected).max(), 1))


def one_value(family, formula, point, x):
    kernel, size = compiled_term(family, formula, 1), len(point)
    columns, sums = np.zeros((kernel.columns, WIDTH)), np.empty(1 + size + size * (size + 1) // 2)
    columns[0, 0], columns[1] = 1, x
    for address in (kernel.prepare, kernel.evaluate):
        KERNEL(address)(point.ctypes.data, columns.ctypes.data, WIDTH, WIDTH, sums.ctypes.data)
    return sums


SCRIPT = """
import numpy as np
from lifedist_engine.optimisers.objective import log_density
from lifedist.estimators.criteria import log_survival
from lifedist.distributions import registry
from test_kernels import one_value
for formula in (log_density, log_survival):
    print(*one_value(registry.family("bwg"), formula, np.linspace(0.1, 0.5, 5), 1.3))
"""


def test_without_avx_and_with_a_damaged_cache(tmp_path):
    def run(**settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
        output = subprocess.check_output(
            [sys.executable, "-c", SCRIPT], env=environment | settings, text=True
        )
        return np.array(output.split(), float)

    native = run()
    cached = list(tmp_path.glob("lifedist/formulas-*/*"))
    for path in cached:
        path.write_bytes(path.read_bytes()[:-100])
    assert len(cached) == 2 and run().tolist() == native.tolist()
    assert run(NUMBA_CPU_NAME="generic") == pytest.approx(native, rel=1e-11)
    assert len(list(tmp_path.glob("lifedist/formulas-*/*"))) == 4


def test_systems_that_share_a_cache_and_a_cpu_do_not_share_code(tmp_path, monkeypatch):
    """The code is only compiled, since another system's cannot be run here."""
    architecture = kernels.llvm.get_process_triple().partition("-")[0]
    monkeypatch.setattr(kernels, "_folder", lambda: tmp_path)
    monkeypatch.setattr(kernels, "_target", kernels._target.__wrapped__)

    def code_for(system):
        monkeypatch.setattr(kernels.llvm, "get_process_triple", lambda: f"{architecture}-{system}")
        return kernels._machine_code(symbol("x", Source.DATA), lambda: "define void @f0() { ret void }")

    elf, mach_o = b"\x7fELF", b"\xcf\xfa\xed\xfe"
    assert code_for("unknown-linux-gnu").startswith(elf)
    assert code_for("apple-darwin").startswith(mach_o)
    assert code_for("unknown-linux-gnu").startswith(elf)
    assert len(list(tmp_path.iterdir())) == 2
