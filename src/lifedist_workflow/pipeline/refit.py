"""Making finished batches again, as under `--forcerun`, without losing them or mixing old fits with new.

Snakemake deletes a job's output before the job runs, so the batches are first moved to `.lifedist/replaced`.
A note says which they are, and `settle` decides about them when the run ends, or after a kill in the next.
"""

import filecmp
import json
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from lifedist_engine.files import write_text
from lifedist_workflow.pipeline.batches import Batch, parse_name
from lifedist_workflow.stages.folder import STATE, Folder

# The note has a group for each estimator, and this one.
_SAMPLES = ""


class _RefitGroup(NamedTuple):
    """The batches that the run is to write, and those that it moved away, from the results folder on."""

    due: list[str]
    moved: list[str]


class Refit:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._note = folder.root / STATE / "refit.json"
        self._replaced = folder.root / STATE / "replaced"

    @property
    def is_open(self) -> bool:
        return self._note.exists()

    def replaced(self) -> list[str]:
        """While a refit is open, the batches that it began with; afterwards, those that it has outdated."""
        return [str(path) for path in self._replaced.rglob("*.parquet")]

    def begin(self, batches: Iterable[Batch], finished: Iterable[str]) -> None:
        """Move away the `batches`, and every other finished batch of the same fits."""
        groups: dict[str, _RefitGroup] = defaultdict(lambda: _RefitGroup([], []))
        estimator_by_key = {}
        samples = set()
        for batch in batches:
            if batch.spec:
                groups[batch.spec.name].due.append(self._relative(batch.path))
                estimator_by_key[batch.key] = batch.spec.name
            else:
                groups[_SAMPLES].due.append(self._relative(batch.path))
                samples.add(batch.path)
        if not groups:
            return
        for path in finished:
            key = parse_name(path).key
            if key in estimator_by_key:
                groups[estimator_by_key[key]].moved.append(self._relative(path))
            elif path in samples:
                groups[_SAMPLES].moved.append(self._relative(path))
        moved = [name for group in groups.values() for name in group.moved]
        if moved:
            write_text(self._note, json.dumps(groups))
        for name in moved:
            _move(self._folder.root / name, self._replaced / name)

    def settle(self) -> list[str]:
        """Put old batches back unless they would mix with new ones, and delete those that were replaced.

        Returns the estimators whose refit did not finish. The caller holds the folder's lock.
        """
        unfinished = []
        for name, group in self._read_note().items():
            written = [path for path in group.due if (self._folder.root / path).exists()]
            if name == _SAMPLES:
                self._put_back(group.moved)
            elif written != group.due:
                unfinished.append(name)
                if all(map(self._is_unchanged, written)):
                    self._put_back(group.moved)
        self._note.unlink(missing_ok=True)
        self._folder.delete([path for path in self.replaced() if self._has_replacement(path)])
        return sorted(unfinished)

    def _read_note(self) -> dict[str, _RefitGroup]:
        groups = json.loads(self._note.read_bytes()) if self.is_open else {}
        return {name: _RefitGroup(*lists) for name, lists in groups.items()}

    def _put_back(self, names: Iterable[str]) -> None:
        for name in names:
            if (self._replaced / name).exists() and not (self._folder.root / name).exists():
                _move(self._replaced / name, self._folder.root / name)

    def _is_unchanged(self, name: str) -> bool:
        old = self._replaced / name
        return old.exists() and filecmp.cmp(old, self._folder.root / name, shallow=False)

    def _has_replacement(self, path: str) -> bool:
        return (self._folder.root / Path(path).relative_to(self._replaced)).exists()

    def _relative(self, path: str) -> str:
        return str(Path(path).relative_to(self._folder.root))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)
