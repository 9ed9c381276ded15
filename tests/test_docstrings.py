"""The public interface has docstrings, and the examples in them are true."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from paths import ROOT

import lifedist
from lifedist.distributions.formula_law import formula_law

WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "src").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
METHODS = [
    name
    for name, member in inspect.getmembers(lifedist.Univariate)
    if not name.startswith("_") and (callable(member) or isinstance(member, property))
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples(name, monkeypatch):
    monkeypatch.setattr("lifedist.estimators.lookup._added", {})
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags)
    assert attempted and not failed


def assert_documented(member):
    """It has the numpydoc sections that its signature calls for, names each argument, and has an example."""
    text = inspect.getdoc(member) or ""
    sections = dict(re.findall(r"^(\w+)\n-{3,}\n(.*?)(?=^\w+\n-{3,}\n|\Z)", text, re.MULTILINE | re.DOTALL))
    assert ">>> " in sections.get("Examples", ""), member
    if inspect.isclass(member):
        assert sections.keys() & {"Parameters", "Attributes"}, member
        return
    assert "Returns" in sections, member
    if callable(member):
        for argument in inspect.signature(member).parameters.keys() - {"self"}:
            assert re.search(rf"^(\S.*)?\b{argument}\b", sections.get("Parameters", ""), re.MULTILINE), (
                argument
            )


@pytest.mark.parametrize("name", lifedist.__all__)
def test_public_names_are_documented(name):
    assert_documented(getattr(lifedist, name))


@pytest.mark.parametrize("name", METHODS)
def test_methods_of_laws_are_documented(name):
    assert_documented(getattr(lifedist.Univariate, name))
    typed = formula_law("typed", [lifedist.Parameter("a")], {"sf": "exp(-a*x)", "low": "0", "high": "inf"})
    for law in (
        lifedist.distribution("weibull", shape=2, scale=1),
        typed(a=1),
        lifedist.distribution("norm"),
    ):
        member = getattr(type(law), name)
        assert_documented(member if isinstance(member, property) else getattr(law, name))
