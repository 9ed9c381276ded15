"""An estimator as it applies to one scenario."""

from dataclasses import dataclass
from typing import Any

from lifedist.study.scenario import Scenario


@dataclass(frozen=True)
class Recipe:
    """Known parameters are among the `fixed` ones, at their true values."""

    name: str
    method: str
    fixed: dict[str, float]
    options: dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """One estimator on one scenario, and the files of its replicates in their order."""

    scenario: Scenario
    recipe: Recipe
    replicates: int
    files: list[str]
