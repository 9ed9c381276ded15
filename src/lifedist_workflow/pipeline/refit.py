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

from lifedist_engine.files import write_text
from lifedist_workflow.pipeline.batches import Batch, key_of
from lifedist_workflow.stages.folder import STATE, Folder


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
        # By estimator, with the samples under "": the paths that are due, and those that are moved.
        groups: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        group_of = {}
        for batch in batches:
            group = batch.spec.name if batch.spec else ""
            groups[group][0].append(self._relative(batch.path))
            group_of[key_of(batch.path) if batch.spec else batch.path] = group
        for path in finished:
            if (found := group_of.get(key_of(path), group_of.get(path))) is not None:
                groups[found][1].append(self._relative(path))
        if moved := [name for _, old in groups.values() for name in old]:
            write_text(self._note, json.dumps(groups))
            for name in moved:
                _move(self._folder.root / name, self._replaced / name)

    def settle(self) -> list[str]:
        """Put an estimator's old batches back unless they would mix with new ones; delete the replaced.

        Returns the estimators whose refit did not finish. The caller holds the folder's lock.
        """
        groups = json.loads(self._note.read_bytes()) if self.is_open else {}
        root, unfinished = self._folder.root, []
        for estimator, (due, old) in groups.items():
            written = [name for name in due if (root / name).exists()]
            complete = len(written) == len(due)
            if not estimator or not (complete or self._any_differs(written)):
                for name in old:
                    if not (root / name).exists() and (self._replaced / name).exists():
                        _move(self._replaced / name, root / name)
            if estimator and not complete:
                unfinished.append(estimator)
        self._note.unlink(missing_ok=True)
        self._folder.delete(
            [path for path in self.replaced() if (root / Path(path).relative_to(self._replaced)).exists()]
        )
        return sorted(unfinished)

    def _any_differs(self, names: Iterable[str]) -> bool:
        pairs = ((self._replaced / name, self._folder.root / name) for name in names)
        return not all(old.exists() and filecmp.cmp(old, new, shallow=False) for old, new in pairs)

    def _relative(self, path: str) -> str:
        return str(Path(path).relative_to(self._folder.root))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(source, target)
