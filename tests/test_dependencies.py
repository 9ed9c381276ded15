import re
import tomllib

import yaml
from packaging.requirements import Requirement
from paths import ROOT

PINS = [
    Requirement(line) for line in re.findall(r"^\w.*", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
]
VERSIONS = {pin.name: str(pin.specifier).removeprefix("==") for pin in PINS}


def test_conda_users_get_the_same_versions():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    pinned = dict(item.split("=") for item in listed if isinstance(item, str) and re.match(r"[\w-]+=", item))
    pinned["snakemake"] = pinned.pop("snakemake-minimal")
    assert pinned == VERSIONS


def test_the_pins_satisfy_the_package():
    for needed in map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        assert VERSIONS[needed.name] in needed.specifier
