"""Reading a table as a paper prints it, so that each number has the keys of its row.

A key may be in the row's own cells, be repeated from the row above, or stand on a line of its own.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lifedist_engine.names import listing, unknown
from lifedist_workflow.datafiles.numerals import is_percentage, is_printed_number, split_cell
from lifedist_workflow.datafiles.printed_layout import (
    DAMAGED,
    Keys,
    PrintedLayout,
    folded,
    is_expected,
    is_footnote,
    is_row,
)

# The sign in "coverage (%)" gives the unit, and that in "95% length" does not.
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%")
# Blank cells of these keys can mean "any", and not "as above".
_OPTIONAL = {"censoring": "prefers complete samples", "data": "fits any"}
_SETTING = re.compile(
    r"(?<![^\s=,;:])([^\s=,;:]+) ?= ?((?:[^\s=,;]|,(?=\d))+)"
    # Further values, as in "n = 20, 50", but not "n = 20, 1000 runs".
    r"((?:,? +(?:and |or |to )?[\d.]*\d(?![\d%]|\.\d| *(?!and\b)[^\W\d]))*)"
)


@dataclass(frozen=True)
class PrintedCell:
    """`keys` says which row the cell is in. The number in brackets in a column x has the quantity "(x)"."""

    keys: Keys
    quantity: str
    number: Decimal
    percent: bool
    damaged: bool
    line: int

    @property
    def value(self) -> float:
        return float(self.number)

    def is_in(self, **row: float | str) -> bool:
        """Whether the cell belongs to the row with these keys; a key that it does not give fits any."""
        return all(str(row[key]).lower() == str(value).lower() for key, value in self.keys.items())


@dataclass
class PrintedTable:
    cells: list[PrintedCell] = field(default_factory=list)
    # The headings that are neither keys nor expected.
    unused: list[str] = field(default_factory=list)
    # Whatever else of the file was passed over.
    notes: list[str] = field(default_factory=list)


class _KeyedRow(NamedTuple):
    line: int
    keys: Keys
    cells: dict[str, str]


def read_printed_table(
    path: Path,
    numeric_keys: Sequence[str],
    text_keys: Sequence[str],
    expected: Sequence[str] = (),
    headings: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> PrintedTable:
    """Columns that are not keys are quantities; if some are `expected`, the file must have one of them.

    `headings` maps those of the file to keys and quantities. `labels` maps names that may stand alone on a
    line, such as those of estimators, to their keys.
    """
    layout = PrintedLayout(path, numeric_keys, text_keys, expected, headings or {})
    if not layout.number_rows:
        raise ValueError(f"{path}: there is no row of numbers under the header")
    rows = _keyed_rows(layout, labels or {})
    if not expected:
        expected = [
            name
            for name in layout.quantities
            if any(is_printed_number(split_cell(row.cells[name]).own) for row in rows)
        ]
    return PrintedTable(
        cells=[cell for row in rows for cell in _cells(layout, row, expected)],
        unused=[name for name in layout.quantities if not is_expected(name, expected)],
        notes=_notes(layout, rows, expected),
    )


def _cells(layout: PrintedLayout, row: _KeyedRow, expected: Sequence[str]) -> Iterator[PrintedCell]:
    damaged = _damaged_columns(layout, row)
    for name in layout.quantities:
        own, bracketed = split_cell(row.cells[name])
        texts = {}
        if own and (name in expected or is_printed_number(own)):
            texts[name] = own
        if bracketed and f"({name})" in expected:
            texts[f"({name})"] = bracketed
        heading = layout.file.header[layout.names.index(name)]
        for quantity, text in texts.items():
            number = layout.number(text, row.line, name)
            percent = is_percentage(text) or bool(_PERCENT.search(heading))
            yield PrintedCell(row.keys, quantity, number, percent, name in damaged, row.line)


def _damaged_columns(layout: PrintedLayout, row: _KeyedRow) -> list[str]:
    """The quantities that the row lists in its column `damaged`."""
    by_folded = {folded(name): name for name in layout.quantities}
    names = []
    for word in row.cells.get(DAMAGED, "").split():
        name = word if word in layout.quantities else layout.known(word) or by_folded.get(folded(word))
        if name not in layout.quantities:
            cause = unknown("column", word, layout.quantities)
            raise ValueError(f"{layout.path}, line {row.line}, column {DAMAGED}: {cause}")
        names.append(name)
    return names


def _notes(layout: PrintedLayout, rows: Sequence[_KeyedRow], expected: Sequence[str]) -> list[str]:
    notes = []
    with_unused_brackets = [
        name
        for name in layout.quantities
        if name in expected and f"({name})" not in expected
        if any(split_cell(row.cells[name]).bracketed for row in rows)
    ]
    if with_unused_brackets:
        notes.append(f"The numbers in brackets in {listing(with_unused_brackets)} are not compared.")
    for note, lines in layout.noted.items():
        notes.append(f"{note}: line {listing([str(line) for line in lines])}.")
    return notes


def _keyed_rows(layout: PrintedLayout, labels: Mapping[str, str]) -> list[_KeyedRow]:
    """The rows of numbers. `labels` maps the names that may stand alone on a line to their keys."""
    numbers = {line: layout.by_column(line) for line in layout.number_rows}
    last = max(numbers)
    labelled = _labelled_lines(layout, {folded(name): key for name, key in labels.items()})
    omits_repeats = _omits_repeats(layout, numbers, labelled)
    rows: list[_KeyedRow] = []
    keys: Keys = {}
    for line, cells in layout.file.rows.items():
        if line in numbers:
            keys = _keys_of_row(layout, line, numbers[line], keys, omits_repeats)
            continues_row = bool(rows) and rows[-1].keys == keys
            if _has_only_brackets(layout, numbers[line]) and not continues_row:
                raise ValueError(f"{layout.path}, line {line}: these brackets belong to no row above")
            rows.append(_KeyedRow(line, keys, numbers[line]))
        elif line in labelled:
            keys = keys | labelled[line]
        elif panel := _panel_keys(layout, line, cells, last):
            keys = keys | panel
        else:
            _refuse_second_header(layout, line, cells, last)
            layout.noted["Passed over as remarks"].append(line)
    return rows


def _omits_repeats(
    layout: PrintedLayout, numbers: Mapping[int, Mapping[str, str]], labelled: Mapping[int, Keys]
) -> bool:
    """Whether the table leaves out keys that are the same as in the row above."""
    if layout.file.spaced or any(key in layout.keys for keys in labelled.values() for key in keys):
        return True
    return any(not row[key] for row in numbers.values() for key in layout.keys if key not in _OPTIONAL)


def _has_only_brackets(layout: PrintedLayout, row: Mapping[str, str]) -> bool:
    if any(split_cell(row[name]).own for name in layout.quantities):
        return False
    return any(split_cell(row[name]).bracketed for name in layout.quantities)


def _keys_of_row(
    layout: PrintedLayout, line: int, row: Mapping[str, str], above: Keys, omits_repeats: bool
) -> Keys:
    """A blank key repeats the one above.

    An optional key does so only in a table that omits repeats, and only if the keys before it are blank too.
    """
    keys = dict(above)
    may_repeat = omits_repeats
    for key in layout.keys:
        if row[key]:
            keys[key] = layout.key_value(key, row[key], line)
            may_repeat = False
        elif key in layout.text_keys:
            if key in _OPTIONAL and key in keys and not may_repeat:
                del keys[key]
                layout.noted[f"A blank {key} {_OPTIONAL[key]}, and does not repeat the name above"].append(
                    line
                )
        elif key not in keys:
            raise ValueError(f"{layout.path}, line {line}: {key} is empty, and no row above gives it")
    return keys


def _labelled_lines(layout: PrintedLayout, labels: Mapping[str, str]) -> dict[int, Keys]:
    """The lines that hold only names, such as MPS, which are keys for the rows below them."""
    header = layout.file.header_line
    lines = _lines_of_words(layout)
    whole_lines = (folded("".join(cells)) for cells in lines.values())
    usual_key = next((labels[text] for text in whole_lines if text in labels), None)
    columns = [key for key in layout.keys if key in layout.text_keys] if layout.file.spaced else layout.names
    found: dict[int, Keys] = {}
    for line, cells in lines.items():
        names = [cell for cell in cells if cell]
        by_column: Keys = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
        heads_rows = line > header or (line == header - 1 and header + 1 in layout.number_rows)
        if len(names) == 1 and folded(names[0]) in labels:
            found[line] = {labels[folded(names[0])]: names[0]}
        elif line > header and by_column and all(column in layout.text_keys for column in by_column):
            found[line] = by_column
        elif len(names) == 1 and usual_key and heads_rows:
            # An unknown name among known ones has their key, or its rows would pass for those above it.
            found[line] = {usual_key: names[0]}
    return found


def _lines_of_words(layout: PrintedLayout) -> dict[int, list[str]]:
    """The lines above the last row that are not rows, footnotes, settings or headings."""
    last = max(layout.number_rows)
    lines = {}
    for line, cells in layout.file.rows.items():
        if line >= last or line in layout.number_rows or is_footnote(cells):
            continue
        if any("=" in cell or layout.known(cell) for cell in cells):
            continue
        if layout.file.spaced:
            lines[line] = [" ".join(cells)]
        else:
            lines[line] = [cell if any(split_cell(cell)) else "" for cell in cells]
    return lines


def _panel_keys(layout: PrintedLayout, line: int, cells: Sequence[str], last: int) -> Keys:
    """The keys of a line such as "Case I: α = 2, n = 50", which hold for the rows below it."""
    text = " ".join(cells)
    place = f"{layout.path}, line {line}"
    says_more = bool(re.search(r"\w", _SETTING.sub("", text)))
    among_rows = layout.file.header_line < line < last
    keys: Keys = {}
    for heading, first_value, further_values in _SETTING.findall(text):
        heading = heading.strip("()[]{}$")
        value = (first_value + further_values).rstrip(".:)]}$")
        key = layout.known(heading)
        if key is None or key not in layout.all_keys:
            if among_rows and not is_footnote(cells):
                raise ValueError(f"{place}: {unknown('key', heading, layout.all_keys)}")
            says_more = True
        elif key in layout.keys and not among_rows and (says_more or line > last or " " in value):
            # A title or a footnote may well list the values of a column.
            says_more = True
        elif key in keys:
            raise ValueError(f"{place}: {heading} has two values; give it a column")
        elif line < last:
            keys[key] = layout.key_value(key, value, line)
        elif not is_footnote(cells):
            raise ValueError(f"{place}: no row follows {heading} = {value}; put it above its rows")
    if keys and says_more:
        layout.noted["Read as keys, without the other words"].append(line)
    return keys


def _refuse_second_header(layout: PrintedLayout, line: int, cells: Sequence[str], last: int) -> None:
    """Rows that stand under other headings must not be read by those of the header."""
    filled = [cell for cell in cells if any(split_cell(cell))]
    if line > last or len(filled) < 2 or is_footnote(cells):
        return
    named = any(map(layout.known, filled))
    if line < layout.file.header_line:
        below = (row for n, row in layout.file.rows.items() if line < n < layout.file.header_line)
        is_header = named and any(len(row) == len(cells) and is_row(row, 1) for row in below)
    else:
        is_header = named or len(filled) == len(layout.names)
    if is_header:
        raise ValueError(
            f"{layout.path}, line {line}: these headings are not those of line {layout.file.header_line}; "
            "put all columns under one header, or give each part a file and a table of its own"
        )
