"""Dividing a study into files of samples and estimates.

A file's name holds a hash of all that its content depends on, so a file that is there is never stale, and
nothing needs to be remembered about how it was made.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from lifedist.config.estimator_spec import EstimatorSpec
from lifedist.config.plugins import definition_hash
from lifedist.config.scenario import Scenario, digest
from lifedist.config.study import Study
from lifedist.distributions.law import Law
from lifedist.estimators.methods import find_method
from lifedist.sources import code_hash
from lifedist.stages.folder import Folder

_VALUES_PER_BATCH = 5_000_000
_REPLICATES_PER_BATCH = 100_000
# Methods that run at Python's speed get shorter jobs, and enough of them to keep many cores busy.
_SLOW_REPLICATES_PER_BATCH = 1000
_SLOW_JOBS = 16
_BYTES_PER_FILE = 5000
_BATCH_NAME = re.compile(r"(.*)\.(\d+)-(\d+)\.(\w+)\.parquet")


@dataclass(frozen=True)
class Batch:
    """A file of samples, or with `spec` one of estimates from the file `samples`."""

    path: str
    scenario: Scenario
    replicates: range
    spec: EstimatorSpec | None = None
    samples: str = ""

    @property
    def bytes(self) -> int:
        return _BYTES_PER_FILE + len(self.replicates) * _row_bytes(self.scenario, self.spec is not None)


def code_of(thing: Any) -> str:
    """A hash of the code behind a law or a solver, be it ours or a user's."""
    if isinstance(thing, str):
        return code_hash(thing.partition(":")[0])
    if not isinstance(thing, type):
        return definition_hash(thing.function)
    bases: list[Any] = [base for base in thing.__mro__ if issubclass(base, Law)]
    return digest(
        [
            code_hash(b.__module__) if b.__module__.startswith("lifedist.") else definition_hash(b)
            for b in bases
        ]
    )


def size_of(study: Study) -> tuple[int, int]:
    """About how many files and bytes a study takes, found without listing the files."""
    files = size = 0
    for scenario in study.scenarios:
        most = _most_replicates(study, scenario)
        slow = sum(_is_slow(study, scenario, estimator.method) for estimator in study.estimators)
        files += (1 + len(study.estimators) - slow) * math.ceil(study.replicates / most)
        files += slow * math.ceil(study.replicates / min(most, _SLOW_REPLICATES_PER_BATCH))
        size += study.replicates * (
            _row_bytes(scenario, False) + len(study.estimators) * _row_bytes(scenario, True)
        )
    return files, size + files * _BYTES_PER_FILE


class Divider:
    """Divides studies into batches, keeping the divisions that earlier runs made."""

    def __init__(self, folder: Folder, seed: int, earlier: Iterable[str]) -> None:
        self.folder, self.seed = folder, seed
        self.earlier: dict[tuple[str, str], list[range]] = defaultdict(list)
        for match in filter(None, map(_BATCH_NAME.fullmatch, earlier)):
            self.earlier[match[1], match[4]].append(range(int(match[2]), int(match[3])))

    def batches(self, study: Study) -> Iterator[Batch]:
        samples_folder, estimates_folder = (
            self.folder.path(study.name, part) for part in ("samples", "estimates")
        )
        sampling = (self.seed, code_of(study.family), code_hash("lifedist.stages.generate"))
        slow_size = min(
            max(study.replicates * len(study.scenarios) // _SLOW_JOBS, 10), _SLOW_REPLICATES_PER_BATCH
        )
        for scenario in sorted(study.scenarios):
            name = scenario.name[:150]  # the key keeps the file apart where this is cut short
            size, key = _most_replicates(study, scenario), digest(sampling, scenario.identity)
            samples = list(self._divide(f"{samples_folder}/{name}", key, range(study.replicates), size, size))
            yield from (Batch(path, scenario, part) for path, part in samples)
            for estimator in sorted(study.estimators, key=lambda estimator: estimator.name):
                spec = estimator.spec(scenario)
                solver = find_method(study.family, spec.method).source(scenario.censored)
                own_key = digest(key, vars(spec), code_of(solver), code_hash("lifedist.stages.estimate"))
                stem = f"{estimates_folder}/{name}.{_plain(spec.name)}"
                usual = min(slow_size, size) if _is_slow(study, scenario, spec.method) else size
                for source, whole in samples:
                    for path, part in self._divide(stem, own_key, whole, usual, size):
                        yield Batch(path, scenario, part, spec, source)

    def _divide(
        self, stem: str, key: str, whole: range, usual: int, most: int
    ) -> Iterator[tuple[str, range]]:
        key = key[:12]
        fitting = [
            r for r in self.earlier[stem, key] if r.start in whole and r.stop <= whole.stop and len(r) <= most
        ]
        ends = {part.start: part.stop for part in sorted(fitting, key=len)}
        start = whole.start
        while start < whole.stop:
            stop = ends.get(start) or min(
                start + usual, whole.stop, *(later for later in ends if later > start)
            )
            yield f"{stem}.{start:07}-{stop:07}.{key}.parquet", range(start, stop)
            start = stop


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name)[:40]


def _most_replicates(study: Study, scenario: Scenario) -> int:
    fitting = max(_VALUES_PER_BATCH // (scenario.observed * study.family.dimension), 1)
    return min(fitting, _REPLICATES_PER_BATCH, study.batch_size or fitting)


def _is_slow(study: Study, scenario: Scenario, method: str) -> bool:
    return not find_method(study.family, method).is_compiled(scenario.censored)


def _row_bytes(scenario: Scenario, of_estimates: bool) -> int:
    count = len(scenario.values)
    return 8 * (
        count * (count + 3) // 2 + 4 if of_estimates else scenario.observed * scenario.family.dimension + 2
    )
