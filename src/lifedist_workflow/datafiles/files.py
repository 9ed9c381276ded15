"""Text, Excel workbooks and parquet files, as cells of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from lifedist_engine.names import choose
from lifedist_workflow.datafiles.numerals import is_bare_number, is_number
from lifedist_workflow.datafiles.text import read_bytes

MAX_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 20_000_000
_MAX_EXPANDED_BYTES = 2 * MAX_BYTES

_EXCEL_HINT = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_DIRECTION_MARKS = "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


@dataclass(frozen=True)
class FileRows:
    """The rows of a file that are not empty, and the line on which each begins."""

    rows: list[tuple[str, ...]]
    lines: list[int]
    # None for a file that is not text.
    delimiter: str | None = None
    # Whether a workbook stores some fractions as numbers, which then have a decimal point.
    has_stored_fractions: bool = False


class ParquetColumns(NamedTuple):
    names: list[str]
    columns: list[list[str]]

    def as_rows(self) -> FileRows:
        rows = [tuple(self.names), *zip(*self.columns, strict=True)]
        return FileRows(rows, list(range(len(rows))))


class FileTooLargeError(ValueError):
    pass


def read_cells(
    path: str | Path,
    split_text: Callable[[bytes], FileRows],
    *,
    sheet: str | None = None,
    limit_bytes: int = MAX_BYTES,
    sheet_advice: str,
    old_excel_advice: str,
) -> FileRows | ParquetColumns:
    """Read a file, whose content and not its name gives the format.

    Text goes to `split_text`, as each reader has its own evidence for the delimiter. The advice ends the
    messages about a workbook with several sheets of data, and about one that cannot be opened.
    """
    data = read_bytes(path, limit_bytes)
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        return _read_parquet(data, path)
    if data.startswith(b"PK\x03\x04"):
        return _read_sheet(_find_sheet(data, path, sheet, sheet_advice), path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path}: an old or password-protected Excel file; {old_excel_advice}")
    return split_text(data)


def check_size(path: str | Path, rows: int, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise FileTooLargeError(f"{path}: the file has more than the limit of {MAX_ROWS:,} rows")
    if cells > MAX_CELLS:
        raise FileTooLargeError(f"{path}: the file has more than the limit of {MAX_CELLS:,} cells")


def clean_text(text: str, path: str | Path) -> tuple[str, str | None]:
    """The text without invisible marks, and the delimiter if the first line is Excel's "sep=;"."""
    check_size(path, text.count("\n"))
    for mark in _DIRECTION_MARKS:
        text = text.replace(mark, "")
    text = text.replace("\N{ARABIC COMMA}", ",").replace("\N{ARABIC SEMICOLON}", ";")
    if hint := _EXCEL_HINT.match(text):
        return text[hint.end() :], hint[1]
    return text, None


def split_rows(text: str, path: str | Path, delimiter: str) -> FileRows:
    line_count = text.count("\n")
    check_size(path, line_count, line_count + text.count(delimiter))
    rows, lines = [], []
    line = 1
    reader = csv.reader(lines_of(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = tuple(map(str.strip, row))
            if any(cells):
                rows.append(cells)
                lines.append(line)
            if reader.line_num > line and any(map(is_number, _inner_cells(row, delimiter))):
                raise csv.Error("a quotation mark opens here and swallows the rows below")
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, line {line}: {error}; is a closing quotation mark missing?") from None
    return FileRows(rows, lines, delimiter)


def lines_of(text: str) -> Iterator[str]:
    # Through bytes, because StringIO would copy the text at four bytes a character.
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")


def _inner_cells(row: list[str], delimiter: str) -> list[str]:
    """The cells that the later lines of a quoted cell would have had without the quotes."""
    return [part for cell in row for line in cell.split("\n")[1:] for part in line.split(delimiter)]


def _read_parquet(data: bytes, path: str | Path) -> ParquetColumns:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with _damage_reported(path, "parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        cells = sum(group.column(i).num_values for group in groups for i in range(group.num_columns))
        check_size(path, file.metadata.num_rows, cells)
        _check_expanded(path, sum(group.total_byte_size for group in groups))
        table = file.read()
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name.startswith("__index_level_"):  # the row labels of pandas
            continue
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            column = column.cast(pa.string())
        names.append(name.strip())
        columns.append([_text(value) for value in column.to_pylist()])
    return ParquetColumns(names, columns)


def _find_sheet(data: bytes, path: str | Path, name: str | None, advice: str) -> Any:
    """The sheet of this name, or else the only one that holds numbers."""
    import openpyxl

    with _damage_reported(path, "xlsx workbook"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        _check_expanded(path, sum(member.file_size for member in members))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        filled = [title for title, sheet in sheets.items() if _has_numbers(sheet)]
    if name is not None:
        return sheets[choose("sheet", name, sheets)]
    if len(filled) > 1:
        raise ValueError(f"{path}: several sheets hold data ({', '.join(filled)}); {advice}")
    if not filled:
        raise ValueError(f"{path}: no sheet holds numbers")
    return sheets[filled[0]]


def _read_sheet(sheet: Any, path: str | Path) -> FileRows:
    rows, lines = [], []
    cells = 0
    has_fractions = False
    with _damage_reported(path, "xlsx workbook"):
        for line, values in _filled_rows(sheet):
            rows.append(tuple(map(_text, values)))
            lines.append(line)
            has_fractions = has_fractions or float in map(type, values)
            cells += len(values)
            check_size(path, line, cells)
    return FileRows(rows, lines, has_stored_fractions=has_fractions)


def _has_numbers(sheet: Any) -> bool:
    first_rows = islice(_filled_rows(sheet), 1000)
    return any(is_bare_number(_text(value)) for _, row in first_rows for value in row)


def _filled_rows(sheet: Any) -> Iterator[tuple[int, tuple[object, ...]]]:
    # Some programs record a wrong extent, at which reading would stop.
    sheet.reset_dimensions()
    return ((line, row) for line, row in enumerate(sheet.values, 1) if any(map(_text, row)))


def _text(value: object) -> str:
    return "" if value is None else str(value).strip()


def _check_expanded(path: str | Path, size: int) -> None:
    if size > _MAX_EXPANDED_BYTES:
        raise FileTooLargeError(
            f"{path}: the file expands to more than the limit of {_MAX_EXPANDED_BYTES / 1e6:g} MB"
        )


@contextmanager
def _damage_reported(path: str | Path, kind: str) -> Iterator[None]:
    """Damage surfaces from the zip, XML and Arrow layers as exceptions of many types."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that we do not read
            yield
    except FileTooLargeError:
        raise
    except Exception as error:
        raise ValueError(f"{path}: not a readable {kind}, perhaps cut short ({error})") from None
