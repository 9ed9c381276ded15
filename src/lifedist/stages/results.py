"""Looking values up in what the aggregate stage and the applications wrote."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from lifedist.config.scenario import Scenario
from lifedist.config.study import Study
from lifedist.estimators.measures import OF_PAIRS
from lifedist.estimators.performance import Measured
from lifedist.stages import storage
from lifedist.stages.folder import Folder

_KEYS = ("scenario", "estimator", "parameter")
# The root mean square of normal errors is 1.5 times their median size.
_HEAVY_TAIL = 20


class Summary:
    """A study's measures. Only what is asked for leaves Arrow, so that the largest studies fit in memory."""

    def __init__(self, folder: Folder, study: Study) -> None:
        self.folder, self.study = folder, study
        self._summary, self._pairs, self._details, self._ranks = folder.summaries(study.name)
        self.free = {estimator.name: estimator.free(study.family) for estimator in study.estimators}
        self.targets, self.level = self.free, 0.95
        # Those that any estimator estimates.
        self.parameters = [p for p in study.family.names() if any(p in free for free in self.free.values())]
        self._read = cache(storage.read)
        self._measured = cache(self._unpack)

    def _unpack(self, measure: str) -> dict[tuple[str, ...], Measured]:
        path, keys = (self._pairs, (*_KEYS, "other")) if measure in OF_PAIRS else (self._summary, _KEYS)
        table = self._read(path)
        rows = table.filter(pc.equal(table["measure"], measure))
        values = map(Measured, *(rows[name].to_pylist() for name in Measured._fields))
        return dict(zip(_keys_of(rows, keys), values, strict=True))

    def get(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured | None:
        """None if the estimator does not estimate one of the parameters."""
        free = self.free[estimator]
        if not set(parameters) <= set(free):
            return None
        names = sorted(parameters, key=free.index) or free[:1]
        pair = [names[-1]] if measure in OF_PAIRS else []
        return self._measured(measure)[scenario.name, estimator, names[0], *pair]

    def value(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured:
        return self.get(scenario, estimator, measure, parameters) or Measured()

    def truth(self, scenario: Scenario) -> dict[str, float]:
        return scenario.truth

    def has(self, estimator: str, measure: str) -> bool:
        """Whether the estimator has a value of the measure anywhere."""
        return any(key[1] == estimator and found.used for key, found in self._measured(measure).items())

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether a few huge errors dominate some mean squared error."""
        typical = self._measured("medae")
        return any(
            found.value > _HEAVY_TAIL * typical[key].value > 0
            for key, found in self._measured("rmse").items()
        )

    @cached_property
    def _detail_rows(self) -> dict[tuple[str, ...], int]:
        return {key: row for row, key in enumerate(_keys_of(self._read(self._details), _KEYS))}

    def details(self, scenario: Scenario, estimator: str, parameter: str) -> dict[str, Any]:
        row = self._detail_rows[scenario.name, estimator, parameter]
        return self._read(self._details).slice(row, 1).to_pylist()[0]


def _keys_of(table: pa.Table, keys: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return zip(*(map(sys.intern, table[key].to_pylist()) for key in keys), strict=True)


@dataclass
class Outcome:
    """One model, or one test, on one data set of an application."""

    status: str
    message: str
    reading: str = ""
    warnings: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    se: dict[str, float] = field(default_factory=dict)


def read_outcomes(folder: Folder, application: str) -> dict[tuple[str, str], Outcome]:
    """By data set and model."""
    outcomes: dict[tuple[str, str], Outcome] = {}
    for row in storage.read(folder.fits(application)).to_pylist():
        new = Outcome(row["status"], row["message"], row.get("reading", ""), row.get("warnings") or [])
        outcome = outcomes.setdefault((row["data"], row["model"]), new)
        outcome.values[row["quantity"]], outcome.se[row["quantity"]] = row["value"], row["se"]
    return outcomes
