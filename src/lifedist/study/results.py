"""Looking values up in what the aggregate stage and the applications wrote."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lifedist.study import storage
from lifedist.study.config.study import Study
from lifedist.study.folder import Folder
from lifedist.study.measures import OF_PAIRS
from lifedist.study.performance import Measured
from lifedist.study.scenario import Scenario


class Summary:
    """A study's measures."""

    def __init__(self, folder: Folder, study: Study) -> None:
        self.study = study
        self._summary, self._pairs, self._details = folder.summaries(study.name)
        self.free = {estimator.name: estimator.free(study.family) for estimator in study.estimators}

    @cached_property
    def _measured(self) -> dict[tuple[str, ...], Measured]:
        found: dict[tuple[str, ...], Measured] = {}
        for path, *more in [(self._summary,), *[(self._pairs, "other")] * bool(self.study.pair_measures())]:
            keys = ["scenario", "estimator", "measure", "parameter", *more]
            columns = storage.read(path, [*keys, *Measured._fields]).to_pydict()
            values = map(Measured, *(columns[name] for name in Measured._fields))
            found |= dict(zip(zip(*(columns[key] for key in keys), strict=True), values, strict=True))
        return found

    def get(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured | None:
        """None if the estimator does not estimate one of the parameters."""
        free = self.free[estimator]
        if not set(parameters) <= set(free):
            return None
        names = sorted(parameters, key=free.index) or free[:1]
        return self._measured[
            scenario.name, estimator, measure, *((names[0], names[-1]) if measure in OF_PAIRS else names)
        ]

    def value(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured:
        return self.get(scenario, estimator, measure, parameters) or Measured()

    @cached_property
    def details(self) -> dict[tuple[str, str, str], dict[str, Any]]:
        """By scenario name, estimator and parameter."""
        return {
            (r["scenario"], r["estimator"], r["parameter"]): r
            for r in storage.read(self._details).to_pylist()
        }


@dataclass
class Outcome:
    """One model, or one test, on one data set of an application."""

    status: str
    message: str
    values: dict[str, float] = field(default_factory=dict)
    se: dict[str, float] = field(default_factory=dict)


def read_outcomes(folder: Folder, application: str) -> dict[tuple[str, str], Outcome]:
    """By data set and model."""
    outcomes: dict[tuple[str, str], Outcome] = {}
    for row in storage.read(folder.fits(application)).to_pylist():
        outcome = outcomes.setdefault((row["data"], row["model"]), Outcome(row["status"], row["message"]))
        outcome.values[row["quantity"]], outcome.se[row["quantity"]] = row["value"], row["se"]
    return outcomes
