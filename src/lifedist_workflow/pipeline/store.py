"""Where the finished batches lie.

A study's folders hold the batches of the current config alone, so that each reads as one table. The others
wait in `.lifedist/unused` until a config needs them again, or `lifedist clean` deletes them.
"""

import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from lifedist_engine.files import replacing
from lifedist_workflow.pipeline.batches import BATCH_NAME, KINDS
from lifedist_workflow.stages.folder import STATE, Folder


class Store:
    def __init__(self, folder: Folder, studies: Iterable[str]) -> None:
        self._folder = folder
        self._aside = folder.root / STATE / "unused"
        # By the name of the file. Two studies may each have a copy.
        self.copies: dict[str, list[str]] = defaultdict(list)
        for parent in [self._aside, *(folder.root / study for study in sorted(studies))]:
            for kind in KINDS:
                for path in (parent / kind).glob("*.parquet"):
                    if BATCH_NAME.fullmatch(path.name):
                        self.copies[path.name].append(str(path))

    def find(self, path: str) -> str | None:
        """Where the batch that belongs at `path` lies now, if it is finished."""
        copies = self.copies.get(Path(path).name, [])
        return path if path in copies else next(iter(copies), None)

    def others(self, wanted: Collection[str]) -> list[str]:
        """The batches that lie anywhere but at a wanted path."""
        return [path for copies in self.copies.values() for path in copies if path not in wanted]

    def unused(self, wanted: Collection[str]) -> list[str]:
        needed = {self.find(path) for path in wanted}
        return self.others({path for path in needed if path})

    def bring_back(self, wanted: Collection[str]) -> None:
        """Put each wanted batch that is finished in its place."""
        moves = [path for path in wanted if self.find(path) not in (path, None)]
        self.set_aside(wanted, beside=moves)
        for path in moves:
            source = self.copies[Path(path).name][0]
            self._put(source, Path(path), keep_source=source in wanted)

    def set_aside(self, wanted: Collection[str], beside: Iterable[str]) -> None:
        """Clear the folders of the files `beside` of all batches that are not wanted."""
        folders = {Path(path).parent for path in beside}
        for path in map(Path, self.others(wanted)):
            if path.parent in folders:
                self._put(str(path), self._aside / path.parent.name / path.name, keep_source=False)

    def delete(self, paths: Collection[str]) -> None:
        self._folder.delete(paths)
        for path in paths:
            if path in (copies := self.copies.get(Path(path).name, [])):
                copies.remove(path)

    def _put(self, source: str, target: Path, keep_source: bool) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        copies = self.copies[target.name]
        if keep_source:
            with replacing(target) as partial:
                shutil.copy2(source, partial)
        else:
            shutil.move(source, target)
            copies.remove(source)
        if str(target) not in copies:
            copies.append(str(target))


def total_bytes(paths: Iterable[str]) -> int:
    return sum(Path(path).stat().st_size for path in paths)


def in_units(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.1f} kB"
