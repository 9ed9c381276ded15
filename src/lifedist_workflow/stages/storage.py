"""The parquet files between the stages."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lifedist import __version__
from lifedist_engine.files import replacing
from lifedist_engine.types import Array

FORMAT = 1
_LOOSE_ROWS = 10_000


@dataclass
class Provenance:
    """How a file was made. Its `versions` are those of every job that led to it, by package."""

    seed: str = ""
    code: str = ""
    versions: dict[str, set[str]] = field(default_factory=dict)

    def add_versions(self, versions: Mapping[str, str]) -> None:
        for name, listed in versions.items():
            self.versions.setdefault(name, set()).update(listed.split(", "))


_job: ContextVar[Provenance] = ContextVar("job")


@contextmanager
def job(code: str) -> Iterator[None]:
    """A file written in this block records `code`, and the versions behind the files read before it."""
    token = _job.set(Provenance(code=code))
    try:
        yield
    finally:
        _job.reset(token)


def provenance(path: str) -> Provenance:
    metadata = read(path, []).schema.metadata or {}
    found = Provenance(metadata.get(b"seed", b"").decode(), metadata.get(b"code", b"").decode())
    found.add_versions(json.loads(metadata.get(b"versions", b"{}")))
    return found


@cache
def _installed() -> dict[str, str]:
    others = {name: version(name) for name in ("numpy", "scipy", "numba", "pyarrow")}
    return {"python": platform.python_version(), "lifedist": __version__, **others}


def write(path: str, table: pa.Table, **metadata: Any) -> None:
    made = _job.get(Provenance())
    made.add_versions(_installed())
    stored = {
        "format": str(FORMAT),
        "code": made.code,
        "versions": json.dumps(
            {name: ", ".join(sorted(all_)) for name, all_ in sorted(made.versions.items())}
        ),
        **{key: str(value) for key, value in metadata.items()},
    }
    # Random floats do not compress, and dictionaries and statistics of them only cost time.
    texts = [column.name for column in table.schema if column.type == pa.string()]
    with replacing(path) as partial, pa.OSFile(str(partial), "wb") as file:
        pq.write_table(
            table.replace_schema_metadata(stored),
            file,
            compression="none",
            use_dictionary=[*texts, "removed.list.element"],
            write_statistics=False,
            write_page_checksum=True,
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
        with pq.ParquetFile(pa.memory_map(path), page_checksum_verification=True) as file:
            table = file.read(columns, use_threads=False)
            # The checksums cover the values, and not the headers around them.
            if table.num_rows != file.metadata.num_rows and table.num_columns:
                raise ValueError("rows are missing")
        metadata = table.schema.metadata or {}
        written_format = int(metadata.get(b"format", FORMAT))
        _job.get(Provenance()).add_versions(json.loads(metadata.get(b"versions", b"{}")))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise ValueError(
            f"{path} is damaged or cut short. Delete it and run again, and it will be made anew. ({error})"
        ) from None
    if written_format > FORMAT:
        raise ValueError(f"{path} was written by a later lifedist; upgrade, or delete the file and run again")
    return table


def list_column(rows: np.ndarray) -> pa.Array:
    """A list for each row. Its type leaves the length open, so that files of any n are read as one table."""
    offsets = np.arange(len(rows) + 1, dtype=np.int32) * np.int32(rows.shape[1])
    return pa.ListArray.from_arrays(offsets, pa.array(rows.ravel()), type=list_type(rows.dtype))


def list_type(dtype: Any) -> pa.DataType:
    return pa.list_(pa.field("element", pa.from_numpy_dtype(dtype), nullable=False))


def read_lists(path: str, name: str) -> Array | None:
    """A column of lists, as a row each; None if it is empty."""
    column = read(path, [name])[name]
    if column.null_count:
        return None
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return whole.flatten().to_numpy().reshape(len(column), -1)


def release_memory() -> None:
    """Arrow keeps freed memory for reuse, which pays until samples are so large that NumPy needs the room."""
    pa.default_memory_pool().release_unused()
