"""Reading a table as a paper prints it.

Each number collects labels from the headings above it, from the keys beside it, and from the caption and the
lines that head its panel. Some labels are keys, which say which scenario and estimator it is about. The
others name its quantity.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lifedist_engine.names import listing, unknown
from lifedist_workflow.datafiles.numerals import is_percentage, is_printed_number, read_number, split_cell
from lifedist_workflow.printed.keys import labelled_rows
from lifedist_workflow.printed.labels import (
    COLUMN,
    DAMAGED,
    MEASURE,
    PARAMETER,
    UNKNOWN,
    Labels,
    Vocabulary,
    names_for,
)
from lifedist_workflow.printed.layout import PrintedColumn, PrintedLayout
from lifedist_workflow.printed.rows import PrintedRow

# The sign in "coverage (%)" gives the unit, and that in "95% length" does not.
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%")
# Such as "MSE × 100" or "multiplied by 10³", but not "5 × 10³ runs".
_FACTOR = re.compile(
    r"(?:(?<!\d)(?<!\d )(?:×|\\times|\bx)|(?:multiplied|divided|scaled) by|units of)"
    r"[ $]*(?:10[-0^−⁻¹²³⁴-⁹]|10?,000)"
)


class PrintedEntry(NamedTuple):
    """The text of a cell, or the part of it in brackets, with all its labels."""

    text: str
    bracketed: bool
    percent: bool
    labels: Labels
    row: PrintedRow
    column: PrintedColumn
    row_labels: Labels

    @property
    def row_name(self) -> str:
        """The labels of its row that are not keys, in words."""
        kinds = (UNKNOWN, COLUMN, MEASURE, PARAMETER)
        return " ".join(str(self.row_labels[kind]) for kind in kinds if kind in self.row_labels)


@dataclass(frozen=True)
class PrintedCell:
    """`keys` says which scenario and estimator, or which model and data, the number is about."""

    keys: Labels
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
    # The headings of the columns that gave no quantity.
    unused: list[str] = field(default_factory=list)
    # Whatever else of the file was passed over.
    notes: list[str] = field(default_factory=list)


def _check_brackets(cell: str) -> None:
    """Brackets may hold further numbers or a footnote's letter, but nothing that changes the number."""
    own, bracketed = split_cell(cell)
    # In 102 (-3) the brackets may hold a bias, but 2.4(-3) and 2.4 ± 0.1e-3 are ways to write 0.0024.
    is_exponent = re.fullmatch(r"[-+] ?\d+", bracketed) and not (own.isdecimal() and " " in cell)
    shares_power = ")" not in cell and "e-" in bracketed and re.fullmatch(r"-?[1-9][.,]\d+", own)
    has_unit = re.search(r"(?<![\d.])[eE][-+\d]|[×*^]|[^\W\d]{2}|^%|x ?\d", bracketed)
    if own and (is_exponent or shares_power or has_unit):
        raise ValueError(f"in {cell!r} the brackets may hold a power of ten or a unit; write it as in 2.4e-3")


class PrintedFile:
    """A file's `entries`, which `table` turns into numbers."""

    def __init__(self, path: Path, vocabulary: Vocabulary) -> None:
        self._layout = layout = PrintedLayout(path, vocabulary)
        self.entries: list[PrintedEntry] = []
        of_labels = [column for column in layout.key_columns if column.keys[0] not in vocabulary.keys]
        for row, of_row in labelled_rows(layout):
            for column in layout.number_columns:
                words = [column.name, *(row.cells[other.index] for other in of_labels)]
                for bracketed, text in enumerate(split_cell(row.cells[column.index])):
                    if text:
                        labels = layout.combined(
                            [of_row, column.labels], f"line {row.line}, column {column.name}"
                        )
                        percent = is_percentage(text) or any(map(_PERCENT.search, words))
                        self.entries.append(
                            PrintedEntry(text, bool(bracketed), percent, labels, row, column, of_row)
                        )

    def table(
        self, quantity_of: Callable[[PrintedEntry], str | None], keys_of: Callable[[PrintedEntry], Labels]
    ) -> PrintedTable:
        """A number without a quantity gets its labels' text in place of one, and is named in the notes."""
        layout, vocabulary = self._layout, self._layout.vocabulary
        quantities = list(map(quantity_of, self.entries))
        used = {entry.column.index for entry, name in zip(self.entries, quantities, strict=True) if name}
        filled = {entry.column.index for entry in self.entries}
        table = PrintedTable()
        for column in layout.number_columns:
            if column.index not in used and (column.index in filled or UNKNOWN in column.labels):
                table.unused.append(column.name)
        with_brackets: dict[str, None] = {}
        for entry, quantity in zip(self.entries, quantities, strict=True):
            line, column = entry.row.line, entry.column
            if not quantity and column.index in used:
                if entry.bracketed:
                    with_brackets[column.name] = None
                elif entry.row_name:
                    layout.noted[f"Not used: the printed rows {entry.row_name!r}"].append(line)
            if quantity or (is_printed_number(entry.text) and not entry.bracketed):
                name = quantity or f"{entry.row_name} {column.name}".strip()
                with layout.at(line, column.name):
                    number = read_number(entry.text, vocabulary.decimal)
                    if quantity:
                        _check_brackets(entry.row.cells[column.index])
                damaged = column in self._damaged(entry.row)
                table.cells.append(PrintedCell(keys_of(entry), name, number, entry.percent, damaged, line))
        if with_brackets:
            table.notes.append(f"The numbers in brackets in {listing(list(with_brackets))} are not compared.")
        for note, lines in layout.noted.items():
            table.notes.append(f"{note}: line {listing([str(line) for line in dict.fromkeys(lines)])}.")
        if missing := [repr(text) for text in vocabulary.explained if text not in vocabulary.found]:
            table.notes.append(
                f"Not used: {listing(missing)} under `headings`, which explains no label of the file."
            )
        return table

    def refuse_factors(self) -> None:
        """A title or a remark does not say in any certain way which numbers its factor is for."""
        layout = self._layout
        lines = {row.line for row in layout.number_rows}
        for row in (*layout.above, *layout.below):
            if row.line not in lines and _FACTOR.search(row.text):
                raise ValueError(
                    f"{layout.path}, line {row.line}: this seems to give a factor; give it as `times` under "
                    "`columns`, or delete it if it is for no number that is compared"
                )

    def _damaged(self, row: PrintedRow) -> list[PrintedColumn]:
        """The columns that the row lists in its column `damaged`."""
        layout = self._layout
        columns = layout.number_columns
        damaged = []
        for word in row.cells[layout.damaged.index].split() if layout.damaged else []:
            labels, names = layout.vocabulary.labels(word), names_for(word, (c.name for c in columns))
            named = [c for c in columns if c.name in names] or [c for c in columns if c.labels == labels]
            if len(named) != 1:
                cause = unknown("column", word, [column.name for column in columns])
                raise ValueError(f"{layout.path}, line {row.line}, column {DAMAGED}: {cause}")
            damaged.append(named[0])
        return damaged
