"""A CSV, xlsx or parquet file as named columns of text."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from lifedist_engine.names import unknown
from lifedist_workflow.datafiles.binary import read_parquet, read_workbook
from lifedist_workflow.datafiles.delimited import split_text
from lifedist_workflow.datafiles.header import find_header
from lifedist_workflow.datafiles.layout import MAX_BYTES, Layout, Rows, check_size
from lifedist_workflow.datafiles.numerals import NUMBER, in_ascii, is_number, shown_mark, with_point
from lifedist_workflow.datafiles.text import ascii_digits, decode, read_bytes

_PLAIN = re.compile("[0-9.]*")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass
class Table:
    """Cells as they are written. A column without a name is called by its position: "1", "2", ….

    Methods take a column as a name in any letter case, or as an index into `names`.
    """

    path: str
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

    def index(self, column: str | int) -> int:
        if isinstance(column, int):
            return column
        for spelling in (str, _folded):
            found = [j for j, name in enumerate(self.names) if spelling(name) == spelling(column)]
            if len(found) > 1:
                raise ValueError(f"{self.path}: {len(found)} columns are named {column!r}; rename them")
            if found:
                return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        raise ValueError(f"{self.path}: {unknown('column', column, self.names)}")

    def text(self, column: str | int) -> Sequence[str]:
        return self.columns[self.index(column)]

    def numbers(self, column: str | int, allow_empty: bool = False) -> list[float]:
        """The column's values; an empty cell is an error, or NaN if it is allowed."""
        column = self.index(column)
        # Most columns hold only digits and points, which need no look at each cell.
        if _PLAIN.fullmatch("".join(self.columns[column])) and self._mark(column) == ".":
            with suppress(ValueError):
                return list(map(float, self.columns[column]))
        cells = self._with_point(column, slice(0, None), allow_empty)
        return [float(cell) if cell else math.nan for cell in cells]

    def number(self, column: str | int, row: int) -> float:
        return float(self._with_point(self.index(column), slice(row, row + 1))[0])

    def decimals(self, column: str | int, row: int) -> int:
        """The decimal places printed: 4 for 0.0040 and for 4.0e-3."""
        (cell,) = self._with_point(self.index(column), slice(row, row + 1))
        return -int(Decimal(cell).as_tuple().exponent)

    def _with_point(self, column: int, rows: slice, allow_empty: bool = False) -> list[str]:
        cells, mark = in_ascii(self.columns[column][rows]), self._mark(column)
        is_valid = NUMBER[mark].fullmatch
        for row, cell in enumerate(cells, rows.start):
            if not is_valid(cell) and (cell or not allow_empty):
                written = self.columns[column][row]
                cause = f"{written!r} is not a number" if cell else "the cell is empty"
                if is_number(cell):
                    cause += f" with the decimal mark {mark!r} that applies to this column"
                raise ValueError(f"{self.place(row)} (row {row + 1}, column {self.names[column]}): {cause}")
        return with_point(cells, mark)

    def _mark(self, column: int) -> str:
        if column not in self._marks:
            self._marks[column] = self.decimal or self._find_mark(column)
        return self._marks[column]

    def _find_mark(self, column: int) -> str:
        cells = in_ascii(self.columns[column])
        mark = shown_mark(cells)
        marked = (i for i, cell in enumerate(cells) if ("." in cell or "," in cell) and is_number(cell))
        if (row := next(marked, None)) is None:
            return "."
        if not mark:
            others = {shown_mark(in_ascii(other)) for other in self.columns} - {None}
            mark = others.pop() if len(others) == 1 else None
        if not mark and self.usual_decimal not in cells[row]:
            written = "." if "." in cells[row] else ","
            raise ValueError(
                f"{self.place(row)}: in {self.columns[column][row]!r} the {written!r} could mark decimals or "
                "thousands; give the decimal mark with --decimal '.' or --decimal ','"
            )
        mark = mark or self.usual_decimal
        if mark == ",":
            self.notes.append(f"column {self.names[column]} was read with decimal commas")
        return mark


def read_table(path: str | Path, layout: Layout | None = None, min_columns: int = 1) -> Table:
    """Read a file, whose content and not its name gives the format.

    `min_columns` above 1 says that a line such as 26,20 is two values.
    """
    layout = layout or Layout()
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        names, columns = read_parquet(data, path)
        if not columns or not columns[0]:
            raise ValueError(f"{path}: the file holds no data")
        return Table(
            str(path), names, columns, range(1, len(columns[0]) + 1), layout.decimal, line_word="record"
        )
    if data.startswith(_OLD_EXCEL):
        raise ValueError(f"{path}: an old or password-protected Excel file; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        content, has_fractions = read_workbook(data, path, layout.sheet)
        table = _arrange(content, path, layout, min_columns)
        table.decimal, table.line_word = "." if has_fractions else layout.decimal, "sheet row"
        table.has_stored_fractions = has_fractions
        return table
    content, delimiter = split_text(decode(data, path, layout.encoding), path, layout, min_columns)
    if delimiter in " \t":
        _name_row_numbers(content[0])
    table = _arrange(content, path, layout, min_columns)
    table.decimal, table.usual_decimal = layout.decimal, "," if delimiter == ";" else "."
    return table


def _name_row_numbers(rows: list[tuple[str, ...]]) -> None:
    """R's write.table numbers the rows, and leaves no room for that in the header."""
    is_short = len(rows) > 2 and len(rows[0]) == len(rows[1]) - 1 and not any(map(is_number, rows[0]))
    if is_short and len(rows[0]) > 1 and all(row[0] == str(i) for i, row in enumerate(rows[1:], 1)):
        rows[0] = ("", *rows[0])


def _arrange(content: Rows, path: str | Path, layout: Layout, min_columns: int) -> Table:
    rows, lines = content
    header_at, first = find_header(content, path, layout.header) if rows else (None, 0)
    if first == len(rows):
        raise ValueError(f"{path}: the file holds no data")
    notes = []
    if titles := lines[: first if header_at is None else header_at]:
        last = f" to {titles[-1]}" if len(titles) > 1 else ""
        notes.append(f"skipped as a title: line {titles[0]}{last}")
    header = () if header_at is None else rows[header_at]
    span = lines[first if header_at is None else header_at :]
    if empty := span[-1] - span[0] + 1 - len(span):
        notes.append(f"empty lines skipped: {empty}")
    rows, lines = rows[first:], lines[first:]

    if layout.flat or (len(rows) == 1 and not header and min_columns == 1):
        lines = [line for line, row in zip(lines, rows, strict=True) for cell in row if cell]
        check_size(path, len(lines), 0)
        return Table(str(path), ["1"], [[cell for row in rows for cell in row if cell]], lines, notes=notes)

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
    return Table(str(path), names, columns, lines, notes=notes)


def _folded(name: str) -> str:
    """Without the differences that a keyboard makes; the Arabic code page has no Persian yeh."""
    return ascii_digits(" ".join(name.split())).casefold().replace("ي", "ی").replace("ك", "ک")
