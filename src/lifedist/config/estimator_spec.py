"""An estimator as it applies to one scenario."""

from dataclasses import dataclass
from typing import Any

from lifedist.config.scenario import Scenario


@dataclass(frozen=True)
class EstimatorSpec:
    """Known parameters are among the `fixed` ones, at their true values."""

    name: str
    method: str
    fixed: dict[str, float]
    options: dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """One estimator on one scenario, and the files of its replicates in their order."""

    scenario: Scenario
    spec: EstimatorSpec
    replicates: int
    files: list[str]
