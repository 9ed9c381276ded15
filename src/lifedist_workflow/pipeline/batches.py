"""Dividing a study into files of samples and estimates.

A file's name holds a hash of all that its content depends on, so a file that is there is never stale, and
nothing needs to be remembered about how it was made.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lifedist.measures import CHECKED_REPLICATES
from lifedist_engine.sources import code_hash
from lifedist_workflow.cell import Cell, EstimatorSpec
from lifedist_workflow.config.study import Study
from lifedist_workflow.cost import seconds_per_check, seconds_per_replicate
from lifedist_workflow.pipeline.fingerprints import fingerprint, fit_code, law_code
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.folder import Folder

BATCH_NAME = re.compile(r"(.*)\.(\d{7,})-(\d{7,})\.([0-9a-f]{12})\.parquet")
KINDS = ("samples", "estimates")

# These bound a job's memory.
_VALUES_PER_BATCH = 5_000_000
_REPLICATES_PER_BATCH = 100_000
# A study is cut into enough jobs to keep many cores busy, so long as each is worth starting.
_JOBS_PER_STUDY = 32
_LEAST_SECONDS = 0.5
_MOST_SECONDS = 20.0
_BYTES_PER_FILE = 5000


class BatchName(NamedTuple):
    """The parts of a file's name. The stem names the scenario and the estimator, and the key is the hash."""

    stem: str
    replicates: range
    key: str

    def __str__(self) -> str:
        return f"{self.stem}.{self.replicates.start:07}-{self.replicates.stop:07}.{self.key}.parquet"


def parse_name(path: str) -> BatchName:
    match = BATCH_NAME.fullmatch(Path(path).name)
    if not match:
        raise ValueError(f"{path} is not a batch")
    stem, start, stop, key = match.groups()
    return BatchName(stem, range(int(start), int(stop)), key)


@dataclass(frozen=True)
class Batch:
    """A file of samples, or with `spec` one of estimates."""

    path: str
    study: str
    scenario: Scenario
    replicates: range
    code: str
    spec: EstimatorSpec | None = None
    # The file that holds these replicates' samples, if one does.
    samples: str | None = None

    @property
    def key(self) -> str:
        return parse_name(self.path).key

    @property
    def code_name(self) -> str:
        """What `code` is the hash of."""
        if self.spec is None:
            return sampling_code_name(self.scenario)
        return (
            f"{self.spec.method} for {self.scenario.distribution}, censoring {self.scenario.censoring.kind}"
        )

    @property
    def bytes(self) -> int:
        return _BYTES_PER_FILE + len(self.replicates) * _row_bytes(self.scenario, self.spec)

    def __str__(self) -> str:
        work = f"estimator {self.spec.name}" if self.spec else "samples"
        return (
            f"study {self.study}, scenario {self.scenario.name}, {work}, "
            f"replicates {self.replicates[0]} to {self.replicates[-1]}"
        )


def size_of(study: Study) -> tuple[int, int]:
    """About how many files and bytes a study takes, found without listing the files."""
    files = size = 0
    seconds = _seconds_per_job(study)
    for scenario in study.scenarios:
        if study.keep_samples:
            files += math.ceil(study.replicates / _samples_per_batch(study, scenario))
            size += study.replicates * _row_bytes(scenario, None)
        for spec in _specs(study, scenario):
            files += math.ceil(study.replicates / _fits_per_batch(study, scenario, spec, seconds))
            files += len(_checked_stops(study, scenario, spec, seconds))
            size += study.replicates * _row_bytes(scenario, spec)
    return files, size + files * _BYTES_PER_FILE


class Divider:
    """Divides studies into batches, so as to reuse as many finished replicates as it can."""

    def __init__(self, folder: Folder, seed: int, finished: Iterable[str]) -> None:
        self._folder = folder
        self._seed = seed
        self._finished_by_key: dict[str, list[range]] = defaultdict(list)
        for name in map(parse_name, filter(BATCH_NAME.fullmatch, finished)):
            self._finished_by_key[name.key].append(name.replicates)

    def divide(self, study: Study) -> tuple[list[Batch], list[Cell]]:
        """All the study's batches, and for each scenario and estimator the files of its estimates."""
        batches = []
        cells = []
        seconds = _seconds_per_job(study)
        for scenario in sorted(study.scenarios):
            samples = self._samples(study, scenario) if study.keep_samples else []
            batches += samples
            for spec in _specs(study, scenario):
                estimates = self._estimates(study, scenario, spec, seconds, samples)
                batches += estimates
                cells.append(Cell(scenario, spec, study.replicates, [batch.path for batch in estimates]))
        return batches, cells

    def samples_key(self, scenario: Scenario) -> str:
        return fingerprint(self._seed, scenario.identity, scenario.name, sampling_code(scenario))

    def _samples(self, study: Study, scenario: Scenario) -> list[Batch]:
        code = sampling_code(scenario)
        key = self.samples_key(scenario)
        stem = _plain(scenario.name, 150)
        batches = []
        for part in cut(study.replicates, self._finished_by_key[key], _samples_per_batch(study, scenario)):
            path = self._folder.path(study.name, "samples", str(BatchName(stem, part, key)))
            batches.append(Batch(path, study.name, scenario, part, code))
        return batches

    def _estimates(
        self, study: Study, scenario: Scenario, spec: EstimatorSpec, seconds: float, samples: list[Batch]
    ) -> list[Batch]:
        solver = fit_code(study.distribution, spec.method, scenario.censoring.kind)
        code = fingerprint(code_hash("lifedist_workflow.stages.estimate"), solver)
        key = fingerprint(self.samples_key(scenario), vars(spec), code)
        stem = f"{_plain(scenario.name, 150)}.{_plain(spec.name, 40)}"
        size = _fits_per_batch(study, scenario, spec, seconds)
        # A new batch reads one file of samples, so it ends where that does.
        stops = [batch.replicates.stop for batch in samples]
        stops += _checked_stops(study, scenario, spec, seconds)
        batches = []
        for part in cut(study.replicates, self._finished_by_key[key], size, stops):
            path = self._folder.path(study.name, "estimates", str(BatchName(stem, part, key)))
            batches.append(Batch(path, study.name, scenario, part, code, spec, _file_holding(part, samples)))
        return batches


def _file_holding(replicates: range, samples: list[Batch]) -> str | None:
    """None if no samples are kept, or if these replicates span two files."""
    if not samples:
        return None
    batch = samples[bisect_right(samples, replicates.start, key=lambda batch: batch.replicates.stop)]
    return batch.path if replicates.stop <= batch.replicates.stop else None


def cut(count: int, finished: Iterable[range], size: int, stops: Sequence[int] = ()) -> list[range]:
    """Ranges that make up range(count): finished ones, and between them new ones of at most `size`.

    No new range goes past one of the `stops`.
    """
    kept = {part.start: part.stop for part in _best_cover(p for p in finished if p.stop <= count)}
    edges = sorted({*kept, *stops, count})
    parts = []
    start = 0
    while start < count:
        stop = kept.get(start) or min(start + size, edges[bisect_right(edges, start)])
        parts.append(range(start, stop))
        start = stop
    return parts


def _best_cover(ranges: Iterable[range]) -> list[range]:
    """The disjoint ranges that hold the most numbers, by weighted interval scheduling."""
    ordered = sorted(ranges, key=lambda part: (part.stop, part.start))
    stops = [part.stop for part in ordered]
    # The ranges that end before ordered[i] starts are the first before[i].
    before = [bisect_right(stops, part.start) for part in ordered]
    # The first i ranges can cover most[i] numbers.
    most = [0]
    for i, part in enumerate(ordered):
        most.append(max(most[i], most[before[i]] + len(part)))
    chosen = []
    i = len(ordered)
    while i:
        if most[i] == most[i - 1]:
            i -= 1
        else:
            chosen.append(ordered[i - 1])
            i = before[i - 1]
    return chosen


def _plain(name: str, most_bytes: int) -> str:
    """The name, made safe for files and shells. Names that become equal still differ in their keys."""
    return re.sub(r"[^\w=.+-]", "_", name).encode()[:most_bytes].decode(errors="ignore").lstrip("._")


def sampling_code(scenario: Scenario) -> str:
    return fingerprint(code_hash("lifedist_workflow.stages.generate"), law_code(scenario.distribution))


def sampling_code_name(scenario: Scenario) -> str:
    return f"samples of {scenario.distribution}"


def _specs(study: Study, scenario: Scenario) -> list[EstimatorSpec]:
    return [study.spec(estimator, scenario) for estimator in sorted(study.estimators, key=lambda e: e.name)]


def _checked_stops(study: Study, scenario: Scenario, spec: EstimatorSpec, seconds: float) -> range:
    """Where batches end among the first replicates, whose fits are checked and so cost more."""
    checked = min(study.replicates, CHECKED_REPLICATES)
    cost = seconds_per_check(scenario, spec)
    size = math.ceil(seconds / cost) if cost else checked
    return range(size, checked, size)


def _seconds_per_job(study: Study) -> float:
    checked = min(study.replicates, CHECKED_REPLICATES)
    # The rounding of `sum` depends on the version of Python, and could move the end of a batch.
    total = math.fsum(
        study.replicates * seconds_per_replicate(scenario, spec) + checked * seconds_per_check(scenario, spec)
        for scenario in study.scenarios
        for spec in _specs(study, scenario)
    )
    return min(max(total / _JOBS_PER_STUDY, _LEAST_SECONDS), _MOST_SECONDS)


def _samples_per_batch(study: Study, scenario: Scenario) -> int:
    within_memory = _VALUES_PER_BATCH // (scenario.observed * study.family.dimension)
    return max(min(within_memory, _REPLICATES_PER_BATCH, study.batch_size or study.replicates), 1)


def _fits_per_batch(study: Study, scenario: Scenario, spec: EstimatorSpec, seconds: float) -> int:
    within_time = round(seconds / seconds_per_replicate(scenario, spec))
    return max(min(within_time, _samples_per_batch(study, scenario)), 1)


def _row_bytes(scenario: Scenario, spec: EstimatorSpec | None) -> int:
    """About what one replicate takes: its sample, or with `spec` its fit."""
    if spec is None:
        return 8 * (scenario.observed * scenario.family.dimension + 2)
    # A parameter has about three columns besides its covariances, and the fit itself has four.
    count = len(scenario.values)
    return 8 * (3 * count + count * (count + 1) // 2 + 4)
