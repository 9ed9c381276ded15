"""The published laws of cases/laws/laws.yaml, each at its study's point."""

import pandas as pd
import yaml
from paths import ROOT

import lifedist
from lifedist_workflow.config.laws import LawDefinition

FOLDER = ROOT / "tests" / "cases" / "laws"
_CONFIG = yaml.safe_load((FOLDER / "laws.yaml").read_text())


def published(name, **values):
    LawDefinition.model_validate(next(law for law in _CONFIG["laws"] if law["name"] == name)).register()
    point = next(study["parameters"] for study in _CONFIG["studies"] if study["name"] == name)
    return lifedist.distribution(name, **point | values)


def sample_of(name):
    return pd.read_csv(FOLDER / f"{name}.csv").iloc[:, -1].to_numpy()
