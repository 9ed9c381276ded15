"""What the columns of a printed table are: keys that say what a row is about, or numbers with labels."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from lifedist_workflow.datafiles.numerals import decimal_mark, split_cell
from lifedist_workflow.printed.header import PrintedGrid, find_header, is_row
from lifedist_workflow.printed.labels import (
    COLUMN,
    DAMAGED,
    HAT,
    HEADS,
    MEASURE,
    PARAMETER,
    TRUE,
    UNKNOWN,
    Labels,
    Vocabulary,
    merged,
    spelt_out,
    without,
)
from lifedist_workflow.printed.rows import SPACES, PrintedRow, has_number, read_rows

# The key of a column without a known heading, whose cells are labels such as Bias(α).
_ANY = "a label"
_MOST_HEADER_ROWS = 20


@dataclass
class PrintedColumn:
    index: int
    name: str
    # What its cells give, if it is a column of keys.
    keys: tuple[str, ...]
    # What its headings say of its numbers otherwise.
    labels: Labels


class PrintedLayout:
    """A file's lines `above` and `below` the header, and its columns."""

    def __init__(self, path: Path, vocabulary: Vocabulary) -> None:
        self.path = path
        self.vocabulary = vocabulary
        rows, delimiter = read_rows(path, vocabulary)
        self.spaced = delimiter == SPACES
        self.header = find_header(rows, vocabulary)
        if len(self.header) > _MOST_HEADER_ROWS:
            raise ValueError(f"{path}: the header has more than the limit of {_MOST_HEADER_ROWS} rows")
        top = rows.index(self.header[0])
        repeats = [self._meanings(row) for row in self.header]
        self.above = rows[:top]
        self.below = [row for row in rows[top:] if self._meanings(row) not in repeats]
        self.number_rows = [row for row in self.below if is_row(row, vocabulary)]
        if not self.number_rows:
            raise ValueError(f"{path}: there is no row of numbers under the header")
        widest = max(len(row.cells) for row in self.number_rows)
        if delimiter == "|" and len(self.header[-1].cells) >= widest + 2:
            raise ValueError(rf"{path}: the header has more cells than the rows; write | in a cell as \|")
        grid = PrintedGrid(path, self.header, self.number_rows, vocabulary)
        parts = (part for row in self.number_rows for cell in row.cells for part in split_cell(cell))
        vocabulary.decimal = decimal_mark(parts) or ("," if delimiter == ";" else None)
        # Until here every word was tried as a label, also those of a title.
        vocabulary.found.clear()
        self.columns = [self._column(j, own) for j, own in enumerate(grid.headings) if own or self._cells(j)]
        self._refuse_split_numbers(grid.headings)
        self._find_more_keys()
        self._pass_over_remarks()
        self._refuse_twins()
        self.damaged = next((column for column in self.columns if column.keys == (DAMAGED,)), None)
        self.key_columns = [column for column in self.columns if column.keys and column is not self.damaged]
        self.number_columns = [column for column in self.columns if not column.keys]
        for column in self.key_columns:
            self._drop_padding(column)
        # The lines to which each note for the user applies.
        self.noted: dict[str, list[int]] = defaultdict(list)

    def _meanings(self, row: PrintedRow) -> list[Labels | str]:
        return [cell if has_number(cell) else self.vocabulary.labels(cell) or cell for cell in row.filled]

    def _cells(self, j: int) -> list[str]:
        return [row.cells[j] for row in self.number_rows if row.cells[j]]

    def _column(self, j: int, headings: Sequence[str]) -> PrintedColumn:
        text, lowest = " ".join(headings), "".join(headings[-1:])
        name = spelt_out(text) or f"column {j + 1}"
        # A heading may be broken over two lines.
        keys = self.vocabulary.keys_of(text) or self.vocabulary.keys_of(lowest)
        if keys and PARAMETER not in (self.vocabulary.labels(lowest) or {}):
            return PrintedColumn(j, name, keys, {})
        parts = (own and without(own, HEADS) for own in map(self.vocabulary.labels, headings))
        return PrintedColumn(j, name, (), self.vocabulary.labels(text) or merged(parts) or {UNKNOWN: name})

    def _refuse_split_numbers(self, headings: Sequence[Sequence[str]]) -> None:
        for whole, fraction in pairwise(self.columns):
            pairs = [f"{row.cells[whole.index]}&{row.cells[fraction.index]}" for row in self.number_rows]
            has_integers = not any("." in cell for cell in self._cells(whole.index))
            is_split = has_integers and any(re.fullmatch(r"\D?\d+&\.?\d+\W*", pair) for pair in pairs)
            if is_split and not whole.keys and whole.labels and not headings[fraction.index]:
                raise ValueError(
                    f"{self.path}: the numbers under {whole.name} seem to be split at the decimal point, "
                    "as in 0&154; write each in one cell"
                )

    def _drop_padding(self, column: PrintedColumn) -> None:
        """A program may print all of a table with three decimals. Its n of 20.000 is then twenty."""
        zeros = f"{self.vocabulary.decimal}000"
        is_padded = all(cell.endswith(zeros) for cell in self._cells(column.index))
        if is_padded and column.keys[0] in self.vocabulary.counts:
            for row in self.number_rows:
                row.cells[column.index] = row.cells[column.index].removesuffix(zeros)

    def _find_more_keys(self) -> None:
        """Settle the leading columns without a known heading, and those under a parameter's bare name."""
        for column in self.columns:
            cells = self._cells(column.index)
            words = [cell for cell in cells if not has_number(cell) or cell in self.vocabulary.explained]
            is_open = not column.keys and not without(column.labels, UNKNOWN, HAT)
            if is_open and self.vocabulary.count_known(words):
                column.keys, column.labels = (_ANY,), {}
            elif without(column.labels, PARAMETER, UNKNOWN):
                break
        last_key = max((c.index for c in self.columns if c.keys and c.keys != (DAMAGED,)), default=-1)
        # A bare name heads true values, unless there are no other numbers: the measures then run down.
        has_others = any(without(column.labels, PARAMETER, UNKNOWN) for column in self.columns)
        for column in self.columns:
            if column.labels.keys() == {PARAMETER} and (has_others or column.index < last_key):
                name = str(column.labels[PARAMETER])
                if name in self.vocabulary.numeric_keys:
                    column.keys, column.labels = (name,), {}

    def _pass_over_remarks(self) -> None:
        """The user's own `columns` need no measure or parameter, so one that names nothing is not used."""
        if any(COLUMN in column.labels for column in self.columns):
            for column in self.columns:
                labels = [self.vocabulary.labels(cell) for cell in self._cells(column.index)]
                if column.keys in ((MEASURE,), (PARAMETER,)) and not any(labels):
                    column.keys, column.labels = (), {UNKNOWN: column.name}

    def _refuse_twins(self) -> None:
        meanings = [column.keys or column.labels for column in self.columns]
        for column, meaning in zip(self.columns, meanings, strict=True):
            if meanings.count(meaning) > 1 and meaning != (_ANY,):
                raise ValueError(
                    f"{self.path}: two columns are named {column.name!r}; give each its own heading"
                )

    def cell_labels(self, column: PrintedColumn, text: str, line: int) -> Labels:
        """What a cell in a column of keys says."""
        key = column.keys[0]
        if len(column.keys) > 1:
            values = re.split(";" if ";" in text else ",", text.strip("()[] "))
            if len(values) != len(column.keys):
                raise ValueError(f"{self.path}, line {line}: {text!r} does not fit the heading {column.name}")
            pairs = zip(column.keys, values, strict=True)
            return {key: self.key_labels(key, value.strip(), line)[key] for key, value in pairs}
        if key not in (_ANY, PARAMETER, MEASURE):
            return self.key_labels(key, text, line)
        if not text.strip("-–—"):
            return {}
        labels = self.vocabulary.labels(text)
        if not labels or HEADS in labels:
            return {UNKNOWN: text}
        if key == PARAMETER and len(labels) == 1 and "=" in text:
            ((name, value),) = labels.items()
            return {PARAMETER: name, TRUE: value}
        return without(labels, HAT)

    def key_labels(self, key: str, text: str, line: int) -> Labels:
        """The value of a key, which may be written as 20 or as n = 20."""
        heading, _, value = text.partition("=")
        if value and self.vocabulary.keys_of(heading.strip()) == (key,):
            text = value.strip()
        with self.at(line, key):
            if key in self.vocabulary.text_keys:
                return self.vocabulary.value_of(key, text)
            return {key: self.vocabulary.key_value(key, text)}

    def combined(self, parts: Sequence[Labels], place: str) -> Labels:
        """All that the parts say. Two of them must not contradict each other."""
        labels: Labels = {}
        for part in parts:
            for kind, value in part.items():
                if labels.setdefault(kind, value) != value and kind != UNKNOWN:
                    raise ValueError(
                        f"{self.path}, {place}: {kind} is given as both {labels[kind]} and {value}"
                    )
        return labels

    def has_numbers(self, row: PrintedRow) -> bool:
        """Whether the row has numbers of its own, and not just keys or the brackets of the row above."""
        return any(split_cell(row.cells[column.index]).own for column in self.number_columns)

    @contextmanager
    def at(self, line: int, column: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.path}, line {line}, column {column}: {error}") from None
