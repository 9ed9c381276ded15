"""One estimator's stored fits in one scenario, read a column at a time."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lifedist_engine.optimisers.records import STATUS_NAMES, Status
from lifedist_engine.types import Array
from lifedist_workflow.cell import Cell
from lifedist_workflow.stages import storage


class StoredFits:
    """If `whole`, the files are read at once, which is faster and takes more memory."""

    def __init__(self, cell: Cell, whole: bool) -> None:
        self.files = cell.files
        self.tables = [storage.read(path) for path in cell.files] if whole else []
        codes = (pc.index_in(part, pa.array(STATUS_NAMES)) for part in self._parts("status"))
        self.status = np.concatenate([part.to_numpy().astype(np.int8) for part in codes])
        self.has_estimate = self.status <= Status.BOUNDARY
        # The fits whose values count. A posterior gives NaN for whatever it cannot give.
        self.is_bayesian = cell.spec.estimation(cell.scenario).method.has_prior
        self.used = self.has_estimate | self.is_bayesian

    def _parts(self, name: str) -> Iterator[pa.ChunkedArray]:
        return (table[name] for table in self._tables([name]))

    def _tables(self, columns: list[str]) -> Iterable[pa.Table]:
        return self.tables or (storage.read(path, columns) for path in self.files)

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
        entries = np.concatenate([pc.list_flatten(part).to_numpy() for part in parts])
        return entries.reshape(len(self.used), -1)[self.used]

    def notes(self) -> list[str]:
        of_files = (json.loads(table.schema.metadata[b"notes"]) for table in self._tables([]))
        return list(dict.fromkeys(note for notes in of_files for note in notes))

    def messages(self, rows: NDArray[np.intp]) -> list[str]:
        """Those of the replicates with these numbers, which must be in order."""
        found = []
        for part in self._parts("message"):
            found += part.take(rows[(rows >= 0) & (rows < len(part))]).to_pylist()
            rows = rows - len(part)
        return found
