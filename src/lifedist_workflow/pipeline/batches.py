"""Dividing a study into files of samples and estimates.

A file's name holds a hash of all that its content depends on, so a file that is there is never stale, and
nothing needs to be remembered about how it was made.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from lifedist.estimators.lookup import find_method
from lifedist.measures import CHECKED_REPLICATES
from lifedist_engine.sources import code_hash
from lifedist_workflow.config.study import Study
from lifedist_workflow.pipeline.fingerprints import fingerprint, fit_code, law_code
from lifedist_workflow.scenario import Cell, EstimatorSpec, Scenario
from lifedist_workflow.stages.cost import seconds_per_check, seconds_per_fit
from lifedist_workflow.stages.folder import Folder

BATCH_NAME = re.compile(r"(.*)\.(\d{7,})-(\d{7,})\.([0-9a-f]{12})\.parquet")
KINDS = ("samples", "estimates")

# These bound a job's memory.
_VALUES_PER_BATCH = 5_000_000
_REPLICATES_PER_BATCH = 100_000
# A study is cut into enough jobs to keep many cores busy, so long as each is worth starting.
_JOBS_PER_STUDY = 32
_LEAST_SECONDS, _MOST_SECONDS = 0.5, 20.0
_BYTES_PER_FILE = 5000
_FITS_PER_PROFILE = 40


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
    def bytes(self) -> int:
        return _BYTES_PER_FILE + len(self.replicates) * _row_bytes(self.scenario, self.spec is not None)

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
        specs: list[EstimatorSpec | None] = [*_specs(study, scenario)]
        if study.keep_samples:
            specs.append(None)
        for spec in specs:
            files += math.ceil(study.replicates / _batch_size(study, scenario, spec, seconds))
            files += len(_checked_stops(study, scenario, spec, seconds)) if spec else 0
            size += study.replicates * _row_bytes(scenario, spec is not None)
    return files, size + files * _BYTES_PER_FILE


class Divider:
    """Divides studies into batches, so as to use the most of those that are finished."""

    def __init__(self, folder: Folder, seed: int, finished: Iterable[str]) -> None:
        self._folder, self._seed = folder, seed
        self._finished: dict[str, list[range]] = defaultdict(list)
        for match in filter(None, map(BATCH_NAME.fullmatch, finished)):
            self._finished[match[4]].append(range(int(match[2]), int(match[3])))

    def divide(self, study: Study) -> tuple[list[Batch], list[Cell]]:
        batches, cells, seconds = [], [], _seconds_per_job(study)
        for scenario in sorted(study.scenarios):
            samples = self._samples(study, scenario) if study.keep_samples else []
            batches += samples
            for spec in _specs(study, scenario):
                estimates = list(self._estimates(study, scenario, spec, seconds, samples))
                batches += estimates
                cells.append(Cell(scenario, spec, study.replicates, [batch.path for batch in estimates]))
        return batches, cells

    def samples_key(self, scenario: Scenario) -> str:
        return fingerprint(self._seed, scenario.identity, scenario.name, _sampling_code(scenario))

    def _samples(self, study: Study, scenario: Scenario) -> list[Batch]:
        key, code = self.samples_key(scenario), _sampling_code(scenario)
        stem = self._folder.path(study.name, "samples", _plain(scenario.name, 150))
        parts = cut(study.replicates, self._finished[key], _batch_size(study, scenario))
        return [Batch(_path(stem, part, key), study.name, scenario, part, code) for part in parts]

    def _estimates(
        self, study: Study, scenario: Scenario, spec: EstimatorSpec, seconds: float, samples: list[Batch]
    ) -> Iterator[Batch]:
        solver = fit_code(study.distribution, spec.method, scenario.censoring.kind)
        code = fingerprint(code_hash("lifedist_workflow.stages.estimate"), solver)
        key = fingerprint(self.samples_key(scenario), vars(spec), code)
        name = f"{_plain(scenario.name, 150)}.{_plain(spec.name, 40)}"
        stem = self._folder.path(study.name, "estimates", name)
        stops = [batch.replicates.stop for batch in samples]
        size = _batch_size(study, scenario, spec, seconds)
        all_stops = [*stops, *_checked_stops(study, scenario, spec, seconds)]
        for part in cut(study.replicates, self._finished[key], size, all_stops):
            source = samples[bisect_right(stops, part.start)] if samples else None
            held = source.path if source and part.stop <= source.replicates.stop else None
            yield Batch(_path(stem, part, key), study.name, scenario, part, code, spec, held)


def key_of(path: str) -> str:
    return Path(path).name.split(".")[-2]


def cut(count: int, finished: Iterable[range], size: int, stops: Sequence[int] = ()) -> list[range]:
    """Ranges that make up range(count): finished ones, and between them new ones of at most `size`.

    No new range goes past one of the `stops`.
    """
    kept = {part.start: part.stop for part in _best_cover(p for p in finished if p.stop <= count)}
    edges = sorted({*kept, *stops, count})
    parts, start = [], 0
    while start < count:
        stop = kept.get(start) or min(start + size, edges[bisect_right(edges, start)])
        parts.append(range(start, stop))
        start = stop
    return parts


def _best_cover(ranges: Iterable[range]) -> list[range]:
    """The disjoint ranges that hold the most numbers, by weighted interval scheduling."""
    ordered = sorted(ranges, key=lambda part: (part.stop, part.start))
    stops = [part.stop for part in ordered]
    before = [bisect_right(stops, part.start) for part in ordered]
    most = [0]  # that the first i ranges can cover
    for i, part in enumerate(ordered):
        most.append(max(most[i], most[before[i]] + len(part)))
    chosen, i = [], len(ordered)
    while i:
        if most[i] == most[i - 1]:
            i -= 1
        else:
            chosen.append(ordered[i - 1])
            i = before[i - 1]
    return chosen


def _path(stem: str, part: range, key: str) -> str:
    return f"{stem}.{part.start:07}-{part.stop:07}.{key}.parquet"


def _plain(name: str, most_bytes: int) -> str:
    """Fit for a file's name and for a shell. The key keeps apart what this makes alike."""
    return re.sub(r"[^\w=.+-]", "_", name).encode()[:most_bytes].decode(errors="ignore").lstrip("._")


def _sampling_code(scenario: Scenario) -> str:
    return fingerprint(code_hash("lifedist_workflow.stages.generate"), law_code(scenario.distribution))


def _specs(study: Study, scenario: Scenario) -> list[EstimatorSpec]:
    return [study.spec(estimator, scenario) for estimator in sorted(study.estimators, key=lambda e: e.name)]


def _seconds_per_fit(scenario: Scenario, spec: EstimatorSpec) -> float:
    method = find_method(scenario.family, spec.method)
    fits = (
        1
        + spec.resamples
        + (_FITS_PER_PROFILE * len(spec.targets(scenario)) if spec.interval == "profile" else 0)
    )
    return fits * seconds_per_fit(scenario.family, method, scenario.observed, scenario.censoring.kind)


def _seconds_per_check(scenario: Scenario, spec: EstimatorSpec) -> float:
    method = find_method(scenario.family, spec.method)
    return seconds_per_check(scenario.family, method, scenario.observed, scenario.censoring.kind)


def _checked_stops(study: Study, scenario: Scenario, spec: EstimatorSpec, seconds: float) -> range:
    """The replicates that are checked cost more, so their batches end early, where the check fills a job."""
    checked = min(study.replicates, CHECKED_REPLICATES)
    cost = _seconds_per_check(scenario, spec)
    size = math.ceil(seconds / cost) if cost else checked
    return range(size, checked, size)


def _seconds_per_job(study: Study) -> float:
    checked = min(study.replicates, CHECKED_REPLICATES)
    total = sum(
        study.replicates * _seconds_per_fit(scenario, spec) + checked * _seconds_per_check(scenario, spec)
        for scenario in study.scenarios
        for spec in _specs(study, scenario)
    )
    return min(max(total / _JOBS_PER_STUDY, _LEAST_SECONDS), _MOST_SECONDS)


def _batch_size(
    study: Study, scenario: Scenario, spec: EstimatorSpec | None = None, seconds: float = 0
) -> int:
    limits = [
        _VALUES_PER_BATCH // (scenario.observed * study.family.dimension),
        _REPLICATES_PER_BATCH,
        study.batch_size or study.replicates,
    ]
    if spec:
        limits.append(round(seconds / _seconds_per_fit(scenario, spec)))
    return max(min(limits), 1)


def _row_bytes(scenario: Scenario, of_estimates: bool) -> int:
    count = len(scenario.values)
    return 8 * (
        count * (count + 7) // 2 + 4 if of_estimates else scenario.observed * scenario.family.dimension + 2
    )
