"""One estimator's stored fits in one scenario, read a column at a time."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifedist_engine.optimisers.records import STATUS_NAMES, Status
from lifedist_engine.types import Array
from lifedist_workflow.scenario import Cell
from lifedist_workflow.stages import storage


class StoredFits:
    def __init__(self, cell: Cell, whole: bool) -> None:
        self.files = cell.files
        self.tables = [storage.read(path) for path in cell.files] if whole else []
        names = pa.array(STATUS_NAMES)
        self.status = np.concatenate(
            [pc.index_in(c, names).to_numpy().astype(np.int8) for c in self._parts("status")]
        )
        self.used = self.status <= Status.BOUNDARY

    def _parts(self, name: str) -> Iterator[pa.ChunkedArray]:
        return (table[name] for table in self.tables or (storage.read(path, [name]) for path in self.files))

    def column(self, name: str) -> Array:
        return np.concatenate([part.to_numpy() for part in self._parts(name)])

    def __getitem__(self, name: str) -> Array:
        """A column, for the fits that count."""
        return self.column(name)[self.used]

    def checked(self, name: str) -> np.ndarray:
        """A column of the check, for the replicates that it covers."""
        parts = self._parts(f"check_{name}")
        return np.array([value for part in parts for value in part.drop_null().to_pylist()])

    def errors(self, name: str, truth: float) -> Array:
        """For every replicate; NaN where it has no estimate."""
        errors = np.full(len(self.used), np.nan)
        errors[self.used] = self[name] - truth
        return np.where(np.isfinite(errors), errors, np.nan)

    def informations(self) -> Array | None:
        """The upper triangles, if the method stored them."""
        parts = list(self._parts("information_matrix"))
        if any(part.null_count for part in parts):
            return None
        return np.concatenate([pc.list_flatten(part).to_numpy() for part in parts]).reshape(
            len(self.used), -1
        )[self.used]

    def notes(self) -> list[str]:
        schemas = (table.schema for table in self.tables or (storage.read(path, []) for path in self.files))
        return list(
            dict.fromkeys(note for schema in schemas for note in json.loads(schema.metadata[b"notes"]))
        )

    def first_failure(self) -> str:
        if not (failed := self.status == Status.FAILED).any():
            return ""
        replicate = row = int(np.argmax(failed))
        for part in self._parts("message"):
            if row < len(part):
                break
            row -= len(part)
        return f"replicate {replicate}: {part[row].as_py()}"
