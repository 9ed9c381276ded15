"""Parquet files and Excel workbooks, as text cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from lifedist_engine.names import choose
from lifedist_workflow.datafiles.layout import MAX_BYTES, Rows, check_size
from lifedist_workflow.datafiles.times import is_bare

_MAX_EXPANDED_BYTES = 2 * MAX_BYTES


def read_parquet(data: bytes, path: str | Path) -> tuple[list[str], list[list[str]]]:
    """The names and the columns."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _damage_reported(path, "parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
    check_size(
        path, about.num_rows, sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
    )
    _check_expanded(path, sum(group.total_byte_size for group in groups))
    with _damage_reported(path, "parquet file"):
        table = file.read()
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not name.startswith("__index_level_"):
            names.append(name.strip())
            if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
                column = column.cast(pa.string())
            columns.append([_text(value) for value in column.to_pylist()])
    return names, columns


def read_workbook(data: bytes, path: str | Path, sheet: str | None) -> tuple[Rows, bool]:
    """The rows of the named or only sheet, and whether it has fractions that are stored as numbers."""
    import openpyxl

    with _damage_reported(path, "xlsx workbook"):
        expanded = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    _check_expanded(path, expanded)
    with _damage_reported(path, "xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        filled = [name for name, page in sheets.items() if _has_numbers(page)]
    if sheet is None and len(filled) > 1:
        raise ValueError(f"{path}: several sheets hold data ({', '.join(filled)}); choose one with --sheet")
    if sheet is None and not filled:
        raise ValueError(f"{path}: no sheet holds numbers")
    page = sheets[filled[0] if sheet is None else choose("sheet", sheet, sheets)]
    rows, lines, cells, has_fractions = [], [], 0, False
    with _damage_reported(path, "xlsx workbook"):
        for line, values in _filled_rows(page):
            rows.append(tuple(map(_text, values)))
            lines.append(line)
            has_fractions = has_fractions or float in map(type, values)
            cells += len(values)
            check_size(path, line, cells)
    return (rows, lines), has_fractions


def _has_numbers(sheet: Any) -> bool:
    return any(is_bare(_text(value)) for _, row in islice(_filled_rows(sheet), 1000) for value in row)


def _filled_rows(sheet: Any) -> Iterator[tuple[int, tuple[object, ...]]]:
    # Some programs record a wrong extent, at which reading would stop.
    sheet.reset_dimensions()
    return ((line, row) for line, row in enumerate(sheet.values, 1) if any(map(_text, row)))


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _check_expanded(path: str | Path, size: int) -> None:
    if size > _MAX_EXPANDED_BYTES:
        raise ValueError(
            f"{path}: the file expands to more than the limit of {_MAX_EXPANDED_BYTES / 1e6:g} MB"
        )


@contextmanager
def _damage_reported(path: str | Path, kind: str) -> Iterator[None]:
    """Damage surfaces from the zip, XML and Arrow layers as exceptions of many types."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that we do not read
            yield
    except Exception as error:
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path}: not a readable {kind}, perhaps cut short ({error})") from None
