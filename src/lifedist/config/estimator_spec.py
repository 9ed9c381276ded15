"""An estimator as it applies to one scenario."""

from dataclasses import dataclass, field
from typing import Any

from lifedist.config.scenario import Scenario
from lifedist.estimators.estimands import true_values


@dataclass(frozen=True)
class EstimatorSpec:
    """Known parameters are among the `fixed` ones, at their true values."""

    name: str
    method: str
    fixed: dict[str, float]
    options: dict[str, Any]
    interval: str = "wald"
    level: float = 0.95
    resamples: int = 0
    # Formulas, by name.
    estimands: dict[str, str] = field(default_factory=dict)

    def targets(self, scenario: Scenario) -> list[str]:
        """What it estimates."""
        return [*(name for name in scenario.truth if name not in self.fixed), *self.estimands]

    def truth(self, scenario: Scenario) -> dict[str, float]:
        return scenario.truth | true_values(scenario.family, scenario.values, self.estimands)


@dataclass(frozen=True)
class Cell:
    """One estimator on one scenario, and the files of its replicates in their order."""

    scenario: Scenario
    spec: EstimatorSpec
    replicates: int
    files: list[str]
