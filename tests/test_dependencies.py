import re
import tomllib
from importlib.metadata import requires

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version
from paths import ROOT

import lifedist
from lifedist_engine.compiler.numba_internals import TESTED_VERSION

PINS = [
    Requirement(line) for line in re.findall(r"^\w.*", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
]
VERSIONS = {pin.name: str(pin.specifier).removeprefix("==") for pin in PINS}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RANGES = {needed.name: needed.specifier for needed in map(Requirement, PROJECT["dependencies"])}


def test_conda_gets_the_ranges_of_the_package():
    *listed, _ = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    ranges = {needed.name.removesuffix("-base"): needed.specifier for needed in map(Requirement, listed)}
    assert ranges.pop("python") == PROJECT["requires-python"]
    del ranges["pip"]
    assert ranges.items() <= RANGES.items()


def test_the_package_knows_its_version():
    assert PROJECT["version"] == lifedist.__version__


def test_the_pins_satisfy_the_package():
    for name, allowed in RANGES.items():
        assert VERSIONS[name] in allowed


@pytest.mark.parametrize("name", ["numba", "llvmlite", "snakemake"])
def test_the_range_ends_at_the_minor_version_tested(name):
    tested = Version(VERSIONS[name])
    assert f"{tested.major}.{tested.minor}.99" in RANGES[name]
    assert f"{tested.major}.{tested.minor + 1}.0" not in RANGES[name]


def test_numba_accepts_the_pinned_llvmlite():
    (needed,) = (each for each in map(Requirement, requires("numba")) if each.name == "llvmlite")
    assert VERSIONS["llvmlite"] in needed.specifier


def test_users_are_told_to_install_the_pinned_numba():
    assert VERSIONS["numba"] == TESTED_VERSION
