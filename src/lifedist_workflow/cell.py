"""An estimator as it applies in a scenario. It is apart from `scenario`, so that no sample depends on it."""

from dataclasses import dataclass, field
from typing import Any

from lifedist.estimators.batch import Estimation
from lifedist.estimators.estimands import true_values
from lifedist.estimators.lookup import find_method
from lifedist_workflow.scenario import Scenario


@dataclass(frozen=True)
class EstimatorSpec:
    """An estimator's settings in one scenario. Known parameters are `fixed` at their true values."""

    name: str
    method: str
    fixed: dict[str, float]
    options: dict[str, Any]
    interval: str | None = None
    level: float = 0.95
    resamples: int = 0
    # Formulas, by name.
    estimands: dict[str, str] = field(default_factory=dict)

    def estimation(self, scenario: Scenario) -> Estimation:
        method = find_method(scenario.family, self.method)
        return Estimation(scenario.family, method, self.fixed, self.options, self.estimands)

    def targets(self, scenario: Scenario) -> list[str]:
        return self.estimation(scenario).targets

    def truth(self, scenario: Scenario) -> dict[str, float]:
        return scenario.truth | true_values(scenario.family, scenario.values, self.estimands)


@dataclass(frozen=True)
class Cell:
    """One estimator on one scenario, and the files of its replicates in their order."""

    scenario: Scenario
    spec: EstimatorSpec
    replicates: int
    files: list[str]
