"""The public interface has docstrings, and the examples in them are true."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from paths import ROOT

import lifedist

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


@pytest.mark.parametrize("name", lifedist.__all__)
def test_public_names_have_an_example_and_name_their_arguments(name):
    member = getattr(lifedist, name)
    text = inspect.getdoc(member)
    assert ">>> " in text
    if inspect.isfunction(member):
        explanation = text.partition(">>> ")[0]
        for argument in inspect.signature(member).parameters:
            assert re.search(rf"\b{argument}\b", explanation), argument


@pytest.mark.parametrize("name", METHODS)
def test_methods_of_laws_are_documented(name):
    assert inspect.getdoc(getattr(lifedist.Univariate, name))
