"""Finding laws by name, SciPy's laws, and registering one's own."""

import subprocess
import sys

import numpy as np
import pytest
from example_laws import BUILT_IN, Lomax

from lifedist import Parameter, Univariate, distribution, register
from lifedist.distributions import registry
from lifedist.distributions.registry import family, family_names


@pytest.fixture(autouse=True)
def no_registered_laws(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def test_every_built_in_family_is_in_the_shared_suite():
    assert {family(name.upper()).name for name in family_names()} == {"brg", *(law.name for law in BUILT_IN)}


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("weibul", {}, "did you mean 'weibull'"),
        ("scipy.lognrom", {}, "did you mean 'lognorm'"),
        ("poisson", {}, "unknown distribution"),
        ("gel", {"alpha": 1, "beta": 1}, "needs a value for p"),
        ("gel", {"alpha": 1, "beta": 1, "p": 0}, r"p must be in \(0, 1\]"),
        ("wg", {"alpha": 1, "beta": 1, "theta": 1}, r"theta must be in \[0, 1\)"),
        ("lognorm", {"s": -1}, r"s must be in \(0, inf\)"),
        ("truncnorm", {"a": 2, "b": 1}, "does not allow"),
    ],
)
def test_mistakes_are_explained(name, values, message):
    with pytest.raises(ValueError, match=message):
        distribution(name, **values)


def test_scipy_laws():
    assert family("LogNorm") is family("scipy.lognorm")
    assert (family("gamma").name, family("scipy.gamma").name) == ("gamma", "scipy.gamma")
    assert repr(distribution("lognorm", s=2)) == "scipy.lognorm(s=2.0, loc=0.0, scale=1.0)"
    assert distribution("scipy.gamma", a=2).logsf(1000) == pytest.approx(np.log(1001) - 1000, rel=1e-12)


@pytest.mark.parametrize(
    "name", ["norm", "beta", "pareto", "weibull_max", "genextreme", "truncnorm", "norminvgauss", "triang"]
)
def test_scipy_starting_values_cover_the_sample(name):
    x = np.random.default_rng(1).gamma(2, size=50) * 1e4
    assert np.all(np.isfinite(distribution(name, **family(name).start(x)).logpdf(x)))


def test_registering_again_replaces():
    assert register(Lomax) is family("USER_LOMAX")
    assert register(type("Newer", (Lomax,), {})) is family("user_lomax")
    assert family_names().count("user_lomax") == 1


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"name": "GEL"}, "built-in"),
        ({"name": "../law"}, "needs a `name`"),
        ({"parameters": ("shape",)}, "tuple of lifedist.Parameter"),
        ({"parameters": (Parameter("mean"),)}, "would hide"),
        ({"parameters": (Parameter("a"), Parameter("A"))}, "two parameters"),
        ({"parameters": (Parameter("a", 1, 0),)}, "empty"),
        ({"_cdf": Univariate._cdf}, "needs a method _cdf"),
    ],
)
def test_faulty_classes_are_refused(members, message):
    with pytest.raises(ValueError, match=message):
        register(type("Faulty", (Lomax,), members))


def test_validation_does_not_load_scipy():
    script = """
import sys
from lifedist.distributions.registry import family, family_names
for law in map(family, family_names()):
    law(**{p.name: p.typical() for p in law.parameters})
family("gel")(alpha=1, beta=1, p=1).expected_information()
assert not {"scipy.special", "scipy.stats", "scipy.integrate"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
