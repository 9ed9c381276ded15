"""Looking values up in what the aggregate stage and the applications wrote."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from lifedist.measures import COUNTED, OF_PAIRS, Measured
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.config.study import Study
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages import storage
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.left_out import MOST_TOO_LARGE

_KEYS = ("scenario", "estimator", "parameter")
# Errors are heavy-tailed above this ratio of their root mean square to their median size.
# Normal errors have a ratio of 1.5.
_HEAVY_TAIL_RATIO = 20


class Rank(NamedTuple):
    """An estimator's place among its rivals, and its value of the measure that they are ranked by."""

    place: int
    # Whether it cannot be told from the best.
    tied: bool
    value: float
    # Whether the comparison with the best is too noisy to make.
    noisy: bool = False

    @property
    def text(self) -> str:
        return f"{self.place}{'*' if self.tied else '?' if self.noisy else ''}"


class Summary:
    """A study's measures. Only what is asked for leaves Arrow, so that the largest studies fit in memory."""

    def __init__(self, folder: Folder, study: Study) -> None:
        self.folder = folder
        self.study = study
        self._summary_file, self._pairs_file, self._details_file, self._ranks_file = folder.summaries(
            study.name
        )
        # The parameters and estimands that each estimator estimates, and those that any of them does.
        self.targets = {estimator.name: study.targets(estimator) for estimator in study.estimators}
        names = [*study.family.names(), *study.estimands]
        self.parameters = [name for name in names if any(name in own for own in self.targets.values())]
        # These caches belong to the instance, so that they are freed with it.
        self.ranks = cache(self._read_ranks)
        self._measured = cache(self._read_measure)
        self._read = cache(storage.read)

    def _read_measure(self, measure: str) -> dict[tuple[str, ...], Measured]:
        of_pairs = measure in OF_PAIRS
        table = self._read(self._pairs_file if of_pairs else self._summary_file)
        keys = (*_KEYS, "other") if of_pairs else _KEYS
        rows = table.filter(pc.equal(table["measure"], measure))
        values = map(Measured, *(rows[name].to_pylist() for name in Measured._fields))
        return dict(zip(_keys_of(rows, keys), values, strict=True))

    def get(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured | None:
        """A measure of these parameters, or None if the estimator does not estimate one of them."""
        targets = self.targets[estimator]
        if not set(parameters) <= set(targets):
            return None
        # A measure of the whole fit is stored with every parameter, so the first will do.
        names = sorted(parameters, key=targets.index) or targets[:1]
        if measure in OF_PAIRS:
            return self._measured(measure)[scenario.name, estimator, names[0], names[-1]]
        return self._measured(measure)[scenario.name, estimator, names[0]]

    def value(
        self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str] = ()
    ) -> Measured:
        """Like `get`, but with NaN in place of None."""
        return self.get(scenario, estimator, measure, parameters) or Measured()

    def lost(self, scenario: Scenario, estimator: str, measure: str, parameters: Sequence[str]) -> float:
        """The share of the replicates that a measure leaves out for their size; 0 if it hardly biases it."""
        if measure not in COUNTED:
            return 0.0
        names = parameters or [name for name in self.targets[estimator] if name not in self.study.estimands]
        lost = max(self.detail(scenario, estimator, name, "lost") for name in names)
        # An interval can exist where the estimate does not.
        unused = 1 - self.value(scenario, estimator, measure, parameters).used / self.study.replicates
        return min(lost, unused) if round(unused, 12) > MOST_TOO_LARGE else 0.0

    def _read_ranks(self, measure: str) -> dict[tuple[str, str], dict[str, Rank]]:
        """By scenario and parameter, the ranks of the estimators, each among its own rivals."""
        table = self._read(self._ranks_file)
        rows = table.filter(pc.and_(pc.equal(table["measure"], measure), pc.is_valid(table["rank"])))
        ranks = map(Rank, *(rows[name].to_pylist() for name in ("rank", "tied", "value", "noisy")))
        rankings: dict[tuple[str, str], dict[str, Rank]] = defaultdict(dict)
        for (scenario, estimator, parameter), rank in zip(_keys_of(rows, _KEYS), ranks, strict=True):
            rankings[scenario, parameter][estimator] = rank
        return dict(rankings)

    def notes(self) -> dict[str, list[str]]:
        """The notes that came with the fits, each with the estimators that gave it."""
        table = storage.read(self._details_file, ["estimator", "notes"])
        found = defaultdict(list)
        for estimator in self.targets:
            own = table.filter(pc.equal(table["estimator"], estimator))["notes"]
            for note in pc.unique(pc.list_flatten(own)).to_pylist():
                found[note].append(estimator)
        return found

    def has(self, estimator: str, measure: str) -> bool:
        """Whether the estimator has a value of the measure anywhere."""
        return any(
            name == estimator and found.used for (_, name, *_), found in self._measured(measure).items()
        )

    @cached_property
    def heavy_tailed(self) -> bool:
        """Whether a few huge errors dominate some mean squared error."""
        typical = self._measured("medae")
        return any(
            found.value > _HEAVY_TAIL_RATIO * typical[key].value > 0
            for key, found in self._measured("rmse").items()
        )

    @cached_property
    def _detail_rows(self) -> dict[tuple[str, ...], int]:
        return {key: row for row, key in enumerate(_keys_of(self._read(self._details_file), _KEYS))}

    def details(self, scenario: Scenario, estimator: str, parameter: str) -> dict[str, Any]:
        """The row of details.parquet, with the quantiles and intervals that the figures draw."""
        row = self._detail_rows[scenario.name, estimator, parameter]
        return self._read(self._details_file).slice(row, 1).to_pylist()[0]

    def detail(self, scenario: Scenario, estimator: str, parameter: str, column: str) -> Any:
        """One entry of that row."""
        row = self._detail_rows[scenario.name, estimator, parameter]
        return self._read(self._details_file)[column][row].as_py()

    def without_huge(self, scenario: Scenario, estimator: str, measure: str, parameter: str) -> Measured:
        """A measure of location or spread without the huge estimates, of which there may be none."""
        return Measured(**self.detail(scenario, estimator, parameter, "without_huge")[measure])


def _keys_of(table: pa.Table, keys: Sequence[str]) -> Iterator[tuple[str, ...]]:
    # The same few names fill many rows, and interning stores each once.
    return zip(*(map(sys.intern, table[key].to_pylist()) for key in keys), strict=True)


@dataclass
class Outcome:
    """One model, or one test, on one data set of an application."""

    status: str
    message: str
    # How the data were read, in words.
    reading: str = ""
    warnings: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    se: dict[str, float] = field(default_factory=dict)
    # For each quantity that is an end of an interval, that interval's level and kind.
    intervals: dict[str, tuple[float, str]] = field(default_factory=dict)

    @property
    def has_values(self) -> bool:
        """Whether its numbers are results. A posterior can give some although a parameter has no estimate."""
        return self.status in USED_STATUSES or bool(self.intervals)


# An application's outcomes, by the names of the data set and of the model or test.
Outcomes = dict[tuple[str, str], Outcome]


def read_outcomes(folder: Folder, application: str) -> Outcomes:
    outcomes: Outcomes = {}
    for row in storage.read(folder.fits(application)).to_pylist():
        new = Outcome(row["status"], row["message"], row.get("reading", ""), row.get("warnings") or [])
        outcome = outcomes.setdefault((row["data"], row["model"]), new)
        outcome.values[row["quantity"]] = row["value"]
        outcome.se[row["quantity"]] = row["se"]
        if row.get("interval"):
            outcome.intervals[row["quantity"]] = row["level"], row["interval"]
    return outcomes
