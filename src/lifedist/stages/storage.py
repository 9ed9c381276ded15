"""The parquet files between the stages."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lifedist.files import replacing
from lifedist.numerics.arrays import Array

FORMAT = 1
_LOOSE_ROWS = 10_000


@cache
def _versions() -> str:
    return json.dumps({name: version(name) for name in ("lifedist", "numpy", "scipy", "numba", "pyarrow")})


def write(path: str, table: pa.Table, **metadata: Any) -> None:
    stored = {
        "format": str(FORMAT),
        "versions": _versions(),
        **{key: str(value) for key, value in metadata.items()},
    }
    # Random floats do not compress, and dictionaries and statistics of them only cost time.
    repetitive = [field.name for field in table.schema if field.type == pa.string()] + [
        "removed.list.element"
    ]
    with replacing(path) as partial, pa.OSFile(str(partial), "wb") as file:
        pq.write_table(
            table.replace_schema_metadata(stored),
            file,
            compression="none",
            use_dictionary=repetitive,
            write_statistics=False,
            write_batch_size=1 << 14,
        )


class Rows:
    """A table built a row at a time. Rows are packed as they come, since dicts take ten times the memory."""

    def __init__(self) -> None:
        self._packed: list[pa.Table] = []
        self._loose: list[Mapping[str, Any]] = []

    def append(self, row: Mapping[str, Any]) -> None:
        if len(self._loose) == _LOOSE_ROWS:
            self._packed.append(pa.Table.from_pylist(self._loose))
            self._loose = []
        self._loose.append(row)

    def table(self) -> pa.Table:
        return pa.concat_tables([*self._packed, pa.Table.from_pylist(self._loose)])


def read(path: str, columns: Sequence[str] | None = None) -> pa.Table:
    try:
        with pq.ParquetFile(pa.memory_map(path)) as file:
            table = file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(
            f"{path} is damaged or cut short. Delete it and run again, and it will be made anew. ({error})"
        ) from None
    if int((table.schema.metadata or {}).get(b"format", FORMAT)) > FORMAT:
        raise ValueError(f"{path} was written by a later lifedist; upgrade, or delete the file and run again")
    return table


def list_column(rows: np.ndarray) -> pa.Array:
    kind = pa.list_(pa.field("element", pa.from_numpy_dtype(rows.dtype), nullable=False), rows.shape[1])
    return pa.FixedSizeListArray.from_arrays(pa.array(rows.ravel()), type=kind)


def read_lists(path: str, name: str) -> Array:
    """A column of lists, as a row each."""
    column = read(path, [name])[name]
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return whole.flatten().to_numpy().reshape(len(column), -1)


def release_memory() -> None:
    """Arrow keeps freed memory for reuse, which pays until samples are so large that NumPy needs the room."""
    pa.default_memory_pool().release_unused()
