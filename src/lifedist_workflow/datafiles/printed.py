"""Reading a table as a paper prints it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from lifedist_engine.names import listing, unknown
from lifedist_workflow.datafiles.printed_layout import DAMAGED, Keys, PrintedLayout, folded
from lifedist_workflow.datafiles.printed_numbers import is_printed_number, split_cell
from lifedist_workflow.datafiles.printed_panels import labelled_lines, panel_keys, refuse_second_header

# The sign in "coverage (%)" gives the unit, and that in "95% length" does not.
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%")
# Blank cells of these keys can mean "any", and not "as above".
_OPTIONAL = ("censoring", "data")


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
    return _Reader(path, numeric_keys, text_keys, expected, headings or {}, labels or {}).read()


class _Reader(PrintedLayout):
    def read(self) -> PrintedTable:
        if not self.numbers:
            raise ValueError(f"{self.path}: there is no row of numbers under the header")
        rows = self._rows()
        # Without expectations, every column that has a number is a quantity.
        self.expected = self.expected or [
            name
            for name in self.quantities
            if any(is_printed_number(split_cell(row[name])[0]) for _, _, row in rows)
        ]
        table = PrintedTable([cell for row in rows for cell in self._cells(*row)])
        table.unused = [name for name in self.quantities if not self.is_expected(name)]
        bracketed = [
            name
            for name in self.quantities
            if name in self.expected and f"({name})" not in self.expected
            if any(split_cell(row[name])[1] for _, _, row in rows)
        ]
        if bracketed:
            table.notes.append(f"The numbers in brackets in {listing(bracketed)} are not compared.")
        table.notes += [f"{note}: line {listing([*map(str, lines)])}." for note, lines in self.noted.items()]
        return table

    def _cells(self, line: int, keys: Keys, row: Mapping[str, str]) -> Iterator[PrintedCell]:
        flagged = self._flagged(line, row)
        for name in self.quantities:
            own, in_brackets = split_cell(row[name])
            texts = {name: own} if own and (name in self.expected or is_printed_number(own)) else {}
            if in_brackets and f"({name})" in self.expected:
                texts[f"({name})"] = in_brackets
            for quantity, text in texts.items():
                number, percent = self.number(text, line, name)
                percent = percent or bool(_PERCENT.search(self.file.header[self.names.index(name)]))
                yield PrintedCell(keys, quantity, number, percent, name in flagged, line)

    def _rows(self) -> list[tuple[int, Keys, dict[str, str]]]:
        """Each row of numbers with its line and its keys."""
        aligned = {line: self.aligned(line, cells) for line, cells in self.numbers.items()}
        last, labelled = max(aligned), labelled_lines(self)
        # Only a table that leaves out other repeated keys is taken to leave out repeated names.
        sparse = self.file.spaced or any(key in self.keys for names in labelled.values() for key in names)
        sparse |= any(not row[key] for row in aligned.values() for key in self.keys if key not in _OPTIONAL)
        rows: list[tuple[int, Keys, dict[str, str]]] = []
        keys: Keys = {}
        for line, cells in self.file.rows.items():
            if row := aligned.get(line):
                keys = self._keys(line, row, keys, sparse)
                if not any(split_cell(row[name])[0] for name in self.quantities):
                    in_brackets = any(split_cell(row[name])[1] for name in self.quantities)
                    if in_brackets and not (rows and rows[-1][1] == keys):
                        raise ValueError(f"{self.path}, line {line}: these brackets belong to no row above")
                rows.append((line, keys, row))
            elif line in labelled:
                keys = keys | labelled[line]
            elif panel := panel_keys(self, line, cells, last):
                keys = keys | panel
            else:
                refuse_second_header(self, line, cells, last)
                self.noted["Passed over as remarks"].append(line)
        return rows

    def _keys(self, line: int, row: Mapping[str, str], above: Keys, sparse: bool) -> Keys:
        """A blank key repeats the one above; an optional one only at the start of a `sparse` table's row."""
        keys, written = dict(above), False
        for key in self.keys:
            if row[key]:
                keys[key], written = self.key(key, row[key], line), True
            elif key in self.text_keys:
                if key in _OPTIONAL and (written or not sparse) and key in keys:
                    del keys[key]
                    meaning = "prefers complete samples" if key == "censoring" else "fits any"
                    self.noted[f"A blank {key} {meaning}, and does not repeat the name above"].append(line)
            elif key not in keys:
                raise ValueError(f"{self.path}, line {line}: {key} is empty, and no row above gives it")
        return keys

    def _flagged(self, line: int, row: Mapping[str, str]) -> list[str]:
        names = {folded(name): name for name in self.quantities}
        flagged = []
        for word in row.get(DAMAGED, "").split():
            name = word if word in self.quantities else self.known(word) or names.get(folded(word))
            if name not in self.quantities:
                cause = unknown("column", word, self.quantities)
                raise ValueError(f"{self.path}, line {line}, column {DAMAGED}: {cause}")
            flagged.append(name)
        return flagged
