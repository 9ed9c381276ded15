"""A file of life data as named columns of text, without its titles."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lifedist_engine.names import unknown
from lifedist_workflow.datafiles.files import FileRows, ParquetColumns, check_size, read_cells
from lifedist_workflow.datafiles.layout import AS_FLAGS, DataFile, Layout, Spelling
from lifedist_workflow.datafiles.life_data.delimiters import split_text
from lifedist_workflow.datafiles.life_data.times import how_to_write_censoring, is_time, looks_censored
from lifedist_workflow.datafiles.numerals import (
    NUMBER,
    in_ascii,
    is_bare_number,
    is_number,
    shown_mark,
    with_point,
)
from lifedist_workflow.datafiles.text import ascii_digits

_DIGITS_AND_POINTS = re.compile("[0-9.]*")
_SAMPLE_ROWS = 1000
_DAMAGED_VALUE = re.compile(
    r"""n/?a | nan | null | none | missing | inf(inity)? | \#[A-Z/0]+[!?]?  # codes for no value
    | n[./]?d\.? | (no[nt]\W?|un)detect(ed)? | b[dlq]{2} | (below\ |<|≤).*  # below a limit
    | [\W\d_]+                                                             # no letters
    | [^\w\#]* \d \S* (\ \w+)?                                             # 12h, 12*, 12 hours
    | \w? \d* [.,] \d+                                                     # O.55
    | (about|approx|ca|over|under) \W* \d .*""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass
class Table:
    """Cells as they are written. A column without a name is called by its position: "1", "2", ….

    Methods take a column as a name in any letter case, or as an index into `names`.
    """

    path: str
    spell: Spelling
    names: list[str]
    columns: list[list[str]]
    lines: Sequence[int]
    decimal: str | None = None
    # The mark to assume where the cells leave it open, as 1.234 does.
    usual_decimal: str = "."
    line_word: str = "line"
    has_stored_fractions: bool = False
    # What was skipped or assumed, for the user to see.
    notes: list[str] = field(default_factory=list)
    _marks: dict[int, str] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        return f"{self.path}, {self.line_word} {self.lines[row]}"

    def place_and_row(self, row: int) -> str:
        return f"{self.place(row)} (row {row + 1})"

    def place_of_cell(self, row: int, column: int) -> str:
        return f"{self.place(row)} (row {row + 1}, column {self.names[column]})"

    def index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        # An exact match comes before a loose one.
        for form in (str, _folded):
            found = [j for j, name in enumerate(self.names) if form(name) == form(column)]
            if len(found) > 1:
                raise ValueError(f"{self.path}: {len(found)} columns are named {column!r}; rename them")
            if found:
                return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        raise ValueError(f"{self.path}: {unknown('column', column, self.names)}")

    def numbers(self, column: str | int, allow_empty: bool = False) -> list[float]:
        """The column's values; an empty cell is an error, or NaN if it is allowed."""
        column = self.index(column)
        # Most columns hold only digits and points, which need no look at each cell.
        if _DIGITS_AND_POINTS.fullmatch("".join(self.columns[column])) and self._mark(column) == ".":
            with suppress(ValueError):
                return list(map(float, self.columns[column]))
        cells = in_ascii(self.columns[column])
        mark = self._mark(column)
        is_valid = NUMBER[mark].fullmatch
        for row, cell in enumerate(cells):
            if not is_valid(cell) and (cell or not allow_empty):
                written = self.columns[column][row]
                cause = f"{written!r} is not a number" if cell else "the cell is empty"
                if is_number(cell):
                    cause += f" with the decimal mark {mark!r} that applies to this column"
                raise ValueError(f"{self.place_of_cell(row, column)}: {cause}")
        return [float(cell) if cell else math.nan for cell in with_point(cells, mark)]

    def _mark(self, column: int) -> str:
        if column not in self._marks:
            self._marks[column] = self.decimal or self._find_mark(column)
        return self._marks[column]

    def _find_mark(self, column: int) -> str:
        """The decimal mark that the column shows, or else that which the other columns agree on."""
        cells = in_ascii(self.columns[column])
        mark = shown_mark(cells)
        marked = (i for i, cell in enumerate(cells) if ("." in cell or "," in cell) and is_number(cell))
        row = next(marked, None)
        if row is None:
            return "."
        if not mark:
            others = {shown_mark(in_ascii(other)) for other in self.columns} - {None}
            mark = others.pop() if len(others) == 1 else None
        if not mark and self.usual_decimal not in cells[row]:
            written = "." if "." in cells[row] else ","
            raise ValueError(
                f"{self.place(row)}: in {self.columns[column][row]!r} the {written!r} could mark decimals or "
                f"thousands; give the decimal mark with {self.spell('decimal')} '.' or "
                f"{self.spell('decimal')} ','"
            )
        mark = mark or self.usual_decimal
        if mark == ",":
            self.notes.append(f"column {self.names[column]} was read with decimal commas")
        return mark


def read_table(
    path: str | Path, layout: Layout | None = None, min_columns: int = 1, spell: Spelling = AS_FLAGS
) -> Table:
    file = DataFile(path, layout or Layout(), spell, min_columns)
    content = read_cells(
        path,
        lambda data: split_text(data, file),
        sheet=file.layout.sheet,
        sheet_advice=f"choose one with {spell('sheet')}",
        old_excel_advice="save it as plain xlsx or CSV",
    )
    if isinstance(content, FileRows):
        return _table_of_rows(content, file)
    return _table_of_parquet(content, file)


def _table_of_parquet(content: ParquetColumns, file: DataFile) -> Table:
    names, columns = content
    if not columns or not columns[0]:
        raise ValueError(f"{file.path}: the file holds no data")
    records = range(1, len(columns[0]) + 1)
    return Table(str(file.path), file.spell, names, columns, records, file.layout.decimal, line_word="record")


def _table_of_rows(content: FileRows, file: DataFile) -> Table:
    header_at, first = _find_header(content, file)
    if first == len(content.rows):
        raise ValueError(f"{file.path}: the file holds no data")
    header = () if header_at is None else content.rows[header_at]
    rows = content.rows[first:]
    lines = content.lines[first:]
    if file.layout.flat or (len(rows) == 1 and not header and file.min_columns == 1):
        lines = [line for line, row in zip(lines, rows, strict=True) for cell in row if cell]
        check_size(file.path, len(lines))
        names = ["1"]
        columns = [[cell for row in rows for cell in row if cell]]
    else:
        names, columns = _named_columns(header, rows, lines, file.path)
    return Table(
        str(file.path),
        file.spell,
        names,
        columns,
        lines,
        decimal="." if content.has_stored_fractions else file.layout.decimal,
        usual_decimal="," if content.delimiter == ";" else ".",
        line_word="line" if content.delimiter else "sheet row",
        has_stored_fractions=content.has_stored_fractions,
        notes=_skipped_lines(content.lines, first if header_at is None else header_at),
    )


def _skipped_lines(lines: list[int], top: int) -> list[str]:
    """Notes on the titles above the row at `top`, and on the empty lines below it."""
    notes = []
    if top == 1:
        notes.append(f"skipped as a title: line {lines[0]}")
    elif top > 1:
        notes.append(f"skipped as a title: line {lines[0]} to {lines[top - 1]}")
    empty = (lines[-1] - lines[top] + 1) - (len(lines) - top)
    if empty:
        notes.append(f"empty lines skipped: {empty}")
    return notes


def _named_columns(
    header: tuple[str, ...], rows: list[tuple[str, ...]], lines: list[int], path: str | Path
) -> tuple[list[str], list[list[str]]]:
    width = max(len(header), max(map(len, rows)))
    check_size(path, len(rows), len(rows) * width)
    if header and width > len(header):
        for line, row in zip(lines, rows, strict=True):
            if any(row[len(header) :]):
                raise ValueError(
                    f"{path}, line {line}: {len(row)} cells under a header of {len(header)}; "
                    "is a name missing, or does a value hold the delimiter?"
                )
    names, columns = [], []
    for j in range(width):
        name = header[j].removeprefix("# ") if j < len(header) else ""
        column = [row[j] if j < len(row) else "" for row in rows]
        if name or any(column):
            names.append(" ".join(name.split()) or str(j + 1))
            columns.append(column)
    return names, columns


def _find_header(content: FileRows, file: DataFile) -> tuple[int | None, int]:
    """The positions among the rows of the header, if there is one, and of the first row of data."""
    line = file.layout.header
    if line == 0 or not content.rows:
        return None, 0
    if line is None:
        return _detect_header(content, file)
    at = bisect_left(content.lines, line)
    if content.lines[at : at + 1] != [line]:
        raise ValueError(f"{file.path}, line {line}: this line is empty and cannot be the header")
    return at, at + 1


def _detect_header(content: FileRows, file: DataFile) -> tuple[int | None, int]:
    """The header is the row above the first that has values in the columns where most rows have them."""
    rows = content.rows
    value_columns = _value_columns(rows[:_SAMPLE_ROWS])
    data = [columns for columns in value_columns if columns]
    if not data:
        return 0, 1
    usual = {j for j in set().union(*data) if 2 * sum(j in row for row in data) >= len(data)} or data[0]
    first = next(i for i, columns in enumerate(value_columns) if columns & usual)
    first = _first_with_gaps(content, first, usual)
    if first == 0:
        return None, 0
    at = first - 1
    _refuse_damaged_first_row(content, at, usual, file)
    is_title = not any(rows[at][1:]) and sum(map(bool, rows[first])) > 1
    return (None, first) if is_title else (at, first)


def _refuse_damaged_first_row(content: FileRows, at: int, usual: set[int], file: DataFile) -> None:
    """A first value that is no number must not pass for a header, which would drop it silently."""
    names = _filled(content.rows[at], usual)
    if not names:
        return
    is_damaged = all(map(_DAMAGED_VALUE.fullmatch, names))
    if is_damaged or (len(usual) == 1 and _follows_a_name(content, at, min(usual))):
        line = content.lines[at]
        advice = f"correct or remove it, or give {file.spell('header')} {line} if this line is the header"
        if looks_censored(names[:1]):
            advice = how_to_write_censoring(file.spell)
        raise ValueError(f"{file.path}, line {line}: {names[0]!r} is not a number; {advice}")


def _value_columns(rows: list[tuple[str, ...]]) -> list[set[int]]:
    """Where each row has values. Above bare numbers, 24 h may be a name; above 48 h it is a value."""
    bare = [{j for j, cell in enumerate(row) if is_bare_number(cell)} for row in rows]
    plain = set().union(*bare)
    return [
        columns | {j for j, cell in enumerate(row) if j not in plain and is_time(cell)}
        for row, columns in zip(rows, bare, strict=True)
    ]


def _filled(row: tuple[str, ...], columns: set[int]) -> list[str]:
    return [row[j] for j in columns if j < len(row) and row[j]]


def _first_with_gaps(content: FileRows, first: int, usual: set[int]) -> int:
    """The first row of data, counting those above `first` whose values are empty: they are no header."""
    rows, lines = content.rows, content.lines
    top = first
    while top > 0 and not _filled(rows[top - 1], usual) and lines[top - 1] == lines[top] - 1:
        top -= 1
    if 0 < top < first and lines[top - 1] == lines[top] - 1:
        return top if len(_filled(rows[top - 1], usual)) == len(usual) else first
    # Without a header above it, such a row is data only if one of its cells recurs below.
    below = {cell for row in rows[first : first + _SAMPLE_ROWS] for cell in row if cell}
    return top if below.intersection(rows[top]) else first


def _follows_a_name(content: FileRows, at: int, column: int) -> bool:
    """Whether the line directly above could be the header, which would make this row a damaged value."""
    rows, lines = content.rows, content.lines
    if at == 0 or lines[at - 1] != lines[at] - 1 or column >= len(rows[at - 1]):
        return False
    as_wide = sum(map(bool, rows[at - 1])) == sum(map(bool, rows[at]))
    is_word = re.fullmatch(r"\w+", rows[at - 1][column]) is not None
    return as_wide and (is_word or any(map(is_number, rows[at][column].split())))


def _folded(name: str) -> str:
    """Without the differences that a keyboard makes; the Arabic code page has no Persian yeh."""
    return ascii_digits(" ".join(name.split())).casefold().replace("ي", "ی").replace("ك", "ک")
