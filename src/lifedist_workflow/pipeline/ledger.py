"""The record of the results with fixed names: that lifedist wrote them, and from what.

Snakemake keeps such a record of `params` too, but a result would go stale unnoticed under it: `--touch`
rewrites it, a profile can switch it off, and it does not travel with the results.
"""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from lifedist_engine.files import write_text
from lifedist_workflow.pipeline.batches import BATCH_NAME
from lifedist_workflow.pipeline.fingerprints import checksum, fingerprint
from lifedist_workflow.stages.folder import STATE, Folder


class Origin(NamedTuple):
    """Hashes of all that a job's results are made from. Each piece of code has its own, by name."""

    settings: str
    code: dict[str, str]
    inputs: str

    @property
    def key(self) -> str:
        return fingerprint(*self)


class Record(NamedTuple):
    """It is empty for a log, and until the file's job has finished. An earlier release kept no `origin`."""

    key: str = ""
    checksum: str = ""
    origin: Origin | None = None


class Ledger:
    """It keeps a small file for each result, because jobs on several machines write at once."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._root = folder.root / STATE / "records"
        # The first release kept one list of its files instead.
        self._old_list = folder.root / STATE / "files.json"
        self._listed = self._read_old_list()
        self.records = dict.fromkeys(filter(_has_fixed_name, self._listed), Record())
        for path in self._root.rglob("*.json"):
            result = folder.root / path.relative_to(self._root).with_suffix("")
            self.records[str(result)] = _read(path)

    def record_of(self, path: str) -> Record:
        return self.records.get(path, Record())

    def origin(self, params: Any, inputs: Iterable[str], hash_of: Callable[[str], str] = checksum) -> Origin:
        """A rule's params are its settings, but for `code` and for the `checksums` of users' files."""
        settings = dict(params.items())
        code = settings.pop("code")
        contents = list(settings.pop("checksums", []))
        for path in inputs:
            if _has_fixed_name(path):
                contents.append((self.record_of(path).key, hash_of(path)))
            else:
                contents.append(Path(path).name)  # A batch's name says what it holds.
        return Origin(fingerprint(settings), code, fingerprint(contents))

    def is_foreign(self, path: str) -> bool:
        """Whether something lies there that lifedist did not write."""
        if not os.path.lexists(path) or self.records.get(path) == Record():
            return False
        if path.endswith(".log") and Path(path).is_file() and not Path(path).stat().st_size:
            return False  # Snakemake leaves an empty log for a job that never ran.
        found = checksum(path)
        return not found or all(record.checksum != found for record in self.records.values())

    def claim(self, paths: Iterable[str]) -> None:
        """Note that a job is about to write these files."""
        for path in paths:
            self._write(path, Record())

    def record(self, paths: Iterable[str], origin: Origin) -> None:
        for path in paths:
            self._write(path, Record(origin.key, checksum(path), origin))

    def delete(self, paths: Sequence[str]) -> None:
        """Delete results, but not what someone has put in their place."""
        self._folder.delete([path for path in paths if not self.is_foreign(path)])
        for path in paths:
            self._file(path).unlink(missing_ok=True)
            del self.records[path]

    def studies(self) -> set[str]:
        """The folders in which runs have put batches."""
        noted = {path.name for path in self._root.glob("*") if (path / "batches").exists()}
        return noted | {Path(path).parents[1].name for path in self._listed if not _has_fixed_name(path)}

    def open(self, studies: Iterable[str]) -> None:
        """Note the studies of a run, and take over the first release's list."""
        for study in {*studies, *self.studies()}:
            (self._root / study).mkdir(parents=True, exist_ok=True)
            (self._root / study / "batches").touch()
        self.claim(path for path in self._listed if _has_fixed_name(path) and Path(path).is_file())
        self._old_list.unlink(missing_ok=True)

    def _file(self, path: str) -> Path:
        return self._root / f"{Path(path).relative_to(self._folder.root)}.json"

    def _write(self, path: str, record: Record) -> None:
        self._file(path).parent.mkdir(parents=True, exist_ok=True)
        write_text(self._file(path), json.dumps(record))
        self.records[path] = record

    def _read_old_list(self) -> list[str]:
        try:
            names = [PurePath(name) for name in json.loads(self._old_list.read_bytes())["files"]]
        except (OSError, ValueError, KeyError, TypeError):
            return []
        inside = [name for name in names if not name.is_absolute() and ".." not in name.parts]
        return [str(self._folder.root / name) for name in inside]


def _has_fixed_name(path: str) -> bool:
    return not BATCH_NAME.fullmatch(Path(path).name)


def _read(path: Path) -> Record:
    try:
        record = Record(*json.loads(path.read_bytes()))
        return record._replace(origin=Origin(*record.origin)) if record.origin else record
    except (OSError, ValueError, TypeError):
        return Record()
