"""Looking values up in what the aggregate stage and the applications wrote."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from lifedist.measures import OF_PAIRS, Measured
from lifedist_workflow.config.study import Study
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.folder import Folder

_KEYS = ("scenario", "estimator", "parameter")
# The root mean square of normal errors is 1.5 times their median size.
_HEAVY_TAIL = 20


class Rank(NamedTuple):
    place: int
    # Whether it cannot be told from the best.
    tied: bool
    value: float


class Summary:
    """A study's measures. Only what is asked for leaves Arrow, so that the largest studies fit in memory."""

    def __init__(self, folder: Folder, study: Study) -> None:
        self.folder, self.study = folder, study
        self._summary, self._pairs, self._details, self._ranks = folder.summaries(study.name)
        self.targets = {estimator.name: study.targets(estimator) for estimator in study.estimators}
        # Those that any estimator estimates.
        names = [*study.family.names(), *study.estimands]
        self.parameters = [name for name in names if any(name in own for own in self.targets.values())]
        # Whether a scenario needs its censoring named.
        self.labelled = any(scenario.censored or scenario.censoring.name for scenario in study.scenarios)
        self.ranks = cache(self._contests)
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
        names = self.targets[estimator]
        if not set(parameters) <= set(names):
            return None
        names = sorted(parameters, key=names.index) or names[:1]
        pair = [names[-1]] if measure in OF_PAIRS else []
        return self._measured(measure)[scenario.name, estimator, names[0], *pair]

    def value(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured:
        return self.get(scenario, estimator, measure, parameters) or Measured()

    def _contests(self, measure: str) -> dict[tuple[str, str], dict[str, Rank]]:
        """By scenario and parameter, the ranks of the estimators, where two or more have a value."""
        table = self._read(self._ranks)
        rows = table.filter(pc.and_(pc.equal(table["measure"], measure), pc.is_valid(table["rank"])))
        ranks = map(Rank, *(rows[name].to_pylist() for name in ("rank", "tied", "value")))
        contests: dict[tuple[str, str], dict[str, Rank]] = defaultdict(dict)
        for (scenario, estimator, parameter), rank in zip(_keys_of(rows, _KEYS), ranks, strict=True):
            contests[scenario, parameter][estimator] = rank
        return {key: contest for key, contest in contests.items() if len(contest) > 1}

    def notes(self) -> dict[str, list[str]]:
        """What the fits had to say of themselves, each with the estimators that said it."""
        table, found = storage.read(self._details, ["estimator", "notes"]), defaultdict(list)
        for estimator in self.targets:
            own = table.filter(pc.equal(table["estimator"], estimator))["notes"]
            for note in pc.unique(pc.list_flatten(own)).to_pylist():
                found[note].append(estimator)
        return found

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
