"""Where the finished batches lie.

A study's folders hold the batches of the current config alone, so that each reads as one table. The others
wait in `.lifedist/unused` until a config needs them again, or `lifedist clean` deletes them.
"""

import os
import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from lifedist_engine.files import replacing
from lifedist_workflow.pipeline.batches import BATCH_NAME, KINDS, parse_name
from lifedist_workflow.stages.folder import STATE, Folder


class Store:
    def __init__(self, folder: Folder, studies: Iterable[str]) -> None:
        self._folder = folder
        self._aside = folder.root / STATE / "unused"
        # The paths of each batch, by the name of its file. Two studies may each have a copy.
        self.copies: dict[str, list[str]] = defaultdict(list)
        for parent in [self._aside, *(folder.root / study for study in sorted(studies))]:
            for kind in KINDS:
                for path in (parent / kind).glob("*.parquet"):
                    if BATCH_NAME.fullmatch(path.name):
                        self.copies[path.name].append(str(path))

    def find(self, path: str) -> str | None:
        """Where the batch that belongs at `path` lies now, if it is finished."""
        copies = self.copies.get(Path(path).name, [])
        if path in copies:
            return path
        return copies[0] if copies else None

    def paths(self) -> list[str]:
        return [path for copies in self.copies.values() for path in copies]

    def in_folder(self, folder: Path) -> list[str]:
        return [path for path in self.paths() if os.path.split(path)[0] == str(folder)]

    def keys_by_stem(self, folder: Path) -> dict[str, set[str]]:
        """The keys that the batches in a folder have, for each scenario and estimator."""
        keys = defaultdict(set)
        for name in map(parse_name, self.in_folder(folder)):
            keys[name.stem].add(name.key)
        return keys

    def unused(self, wanted: Collection[str]) -> list[str]:
        """The batches that are not wanted, and the spare copies of those that are."""
        needed = {self.find(path) for path in wanted}
        return [path for path in self.paths() if path not in needed]

    def bring_back(self, wanted: Collection[str]) -> None:
        """Put each wanted batch that is finished in its place."""
        moves = [path for path in wanted if self.find(path) not in (path, None)]
        self.set_aside(wanted, beside=moves)
        for path in moves:
            source = self.copies[Path(path).name][0]
            self._put(source, Path(path), keep_source=source in wanted)

    def set_aside(self, wanted: Collection[str], beside: Iterable[str]) -> None:
        """Move the batches that are not wanted out of the folders that hold the files `beside`."""
        folders = {Path(path).parent for path in beside}
        unwanted = [Path(path) for path in self.paths() if path not in wanted]
        for path in unwanted:
            if path.parent in folders:
                self._put(str(path), self._aside / path.parent.name / path.name, keep_source=False)

    def delete(self, paths: Collection[str]) -> None:
        self._folder.delete(paths)
        for path in paths:
            copies = self.copies.get(Path(path).name, [])
            if path in copies:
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
