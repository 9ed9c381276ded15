"""Reading a table as a paper prints it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from lifedist.datafiles.printed_numbers import decimal_mark, is_printed_number, read_number, split_cell
from lifedist.datafiles.printed_rows import read_rows
from lifedist.names import listing, unknown

DAMAGED = "damaged"
Keys = dict[str, float | str]
_SYNONYMS = {"scheme": "censoring", "method": "estimator"}
# The sign in "coverage (%)" gives the unit, and that in "95% length" does not.
_PERCENT = re.compile(r"(?<!\d)(?<!\d )%")
_FOOTNOTE = re.compile(r"(notes?|source|table)\b|[*†‡§#] |[*†‡§#]+$", re.IGNORECASE)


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


def spelt_out(name: str) -> str:
    """beta1 for β₁."""

    def letter(found: re.Match[str]) -> str:
        return unicodedata.name(found[0]).split()[-1].lower().replace("lamda", "lambda")

    return re.sub("[α-ω]", letter, unicodedata.normalize("NFKC", name))


def folded(name: str) -> str:
    """What is left of a name without its typography, so that "Mean (α)" is mean_alpha."""
    name = spelt_out(name.lower()).replace("\N{COMBINING CIRCUMFLEX ACCENT}", "hat")
    name = re.sub(r"(?<![a-z])lam(?![a-z])", "lambda", name)
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\d)\.(?=\d)", "point", name)) or name


def read_printed_table(
    path: Path,
    numeric_keys: Sequence[str],
    text_keys: Sequence[str],
    expected: Sequence[str] = (),
    headings: Mapping[str, str] | None = None,
) -> PrintedTable:
    """Columns that are not keys are quantities; if some are `expected`, the file must have one of them.

    `headings` maps those of the file to keys and quantities.
    """
    return _Reader(path, numeric_keys, text_keys, expected, headings or {}).read()


class _Reader:
    def __init__(
        self,
        path: Path,
        numeric_keys: Sequence[str],
        text_keys: Sequence[str],
        expected: Sequence[str],
        headings: Mapping[str, str],
    ) -> None:
        self.path, self.text_keys, self.expected = path, text_keys, expected
        keys = [key for key in (*numeric_keys, *text_keys) if key not in expected]
        # A column may be wanted for its brackets alone.
        columns = [name[1:-1] if re.fullmatch(r"\(.+\)", name) else name for name in expected]
        self.exact = {name: name for name in (*keys, DAMAGED, *columns)} | dict(headings)
        self.loose = {word: key for word, key in _SYNONYMS.items() if key in keys}
        self.loose |= {folded(heading): name for heading, name in self.exact.items()}
        self.file = read_rows(path, self._known)
        self.all_keys = keys
        self.names = self._names()
        self.keys = [name for name in self.names if name in keys]
        self.quantities = [name for name in self.names if name and name not in (*keys, DAMAGED)]
        parts = (part for row in self.file.rows.values() for cell in row for part in split_cell(cell))
        self.mark = decimal_mark(parts) or self.file.decimal

    def _known(self, heading: str) -> str | None:
        return self.exact.get(heading) or self.loose.get(folded(heading))

    def _names(self) -> list[str]:
        """Each column's name; one without a heading is called by its place, or has none if it is empty."""
        rows = [row for row in self.file.rows.values() if not self._is_remark(row)]
        names = []
        for j, heading in enumerate(self.file.header):
            filled = any(row[j : j + 1] not in ((), ("",)) for row in rows)
            names.append(self._known(heading) or spelt_out(heading) or (f"column {j + 1}" if filled else ""))
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise ValueError(f"{self.path}: two columns are named {repeated[0]!r}; give each its own heading")
        if self.expected and not any(self._is_expected(name) for name in names):
            raise ValueError(
                f"{self.path} has none of the columns {', '.join(self.expected)}; "
                f"it has {', '.join(filter(None, names)):.300}"
            )
        return names

    def _is_expected(self, name: str) -> bool:
        return name in self.expected or f"({name})" in self.expected

    def read(self) -> PrintedTable:
        rows, remarks = self._rows()
        if not rows:
            raise ValueError(f"{self.path}: there is no row of numbers under the header")
        # Without expectations, every column that has a number is a quantity.
        self.expected = self.expected or [
            name
            for name in self.quantities
            if any(is_printed_number(split_cell(row[name])[0]) for _, _, row in rows)
        ]
        table = PrintedTable([cell for row in rows for cell in self._cells(*row)])
        table.unused = [name for name in self.quantities if not self._is_expected(name)]
        bracketed = [
            name
            for name in self.quantities
            if name in self.expected and f"({name})" not in self.expected
            if any(split_cell(row[name])[1] for _, _, row in rows)
        ]
        if bracketed:
            table.notes.append(f"The numbers in brackets in {listing(bracketed)} are not compared.")
        if remarks:
            table.notes.append(f"Passed over as remarks: line {listing([str(line) for line in remarks])}.")
        return table

    def _cells(self, line: int, keys: Keys, row: Mapping[str, str]) -> Iterator[PrintedCell]:
        flagged = self._flagged(line, row)
        for name in self.quantities:
            own, in_brackets = split_cell(row[name])
            texts = {name: own} if own and (name in self.expected or is_printed_number(own)) else {}
            if in_brackets and f"({name})" in self.expected:
                texts[f"({name})"] = in_brackets
            for quantity, text in texts.items():
                number, percent = self._number(text, line, name)
                percent = percent or bool(_PERCENT.search(self.file.header[self.names.index(name)]))
                yield PrintedCell(keys, quantity, number, percent, name in flagged, line)

    def _rows(self) -> tuple[list[tuple[int, Keys, dict[str, str]]], list[int]]:
        """Each row of numbers with its line and its keys, and the lines of the remarks."""
        rows: list[tuple[int, Keys, dict[str, str]]] = []
        remarks = []
        keys: Keys = {}
        for line, cells in self.file.rows.items():
            if panel := self._panel_keys(line, cells):
                keys = keys | panel
            elif self._is_remark(cells):
                remarks.append(line)
            else:
                row = self._aligned(line, cells)
                keys = self._keys(line, row, keys)
                if not any(split_cell(row[name])[0] for name in self.quantities):
                    in_brackets = any(split_cell(row[name])[1] for name in self.quantities)
                    if in_brackets and not (rows and rows[-1][1] == keys):
                        raise ValueError(f"{self.path}, line {line}: these brackets belong to no row above")
                rows.append((line, keys, row))
        return rows, remarks

    def _panel_keys(self, line: int, cells: Sequence[str]) -> Keys:
        """The keys of a line such as "α = 2, n = 50", which hold for the rows below it."""
        text, setting = " ".join(cells), r"([^\s=,;]+) ?= ?([^\s=;]*[^\s=,;])"
        if re.sub(setting, "", text).strip(" ,;"):
            return {}
        keys: Keys = {}
        for heading, value in re.findall(setting, text):
            if (key := self._known(heading)) not in self.all_keys:
                raise ValueError(f"{self.path}, line {line}: {unknown('key', heading, self.all_keys)}")
            keys[key] = self._key(key, value, line)
        return keys

    def _is_remark(self, cells: Sequence[str]) -> bool:
        first = next(filter(None, cells))
        own, in_brackets = split_cell(first)
        if is_printed_number(own or in_brackets):
            return False
        numbers = (is_printed_number(part) for cell in cells for part in split_cell(cell))
        return bool(_FOOTNOTE.match(first)) or not any(numbers)

    def _aligned(self, line: int, cells: Sequence[str]) -> dict[str, str]:
        row, width = list(cells), len(self.names)
        if self.file.spaced and self.names[-1] == DAMAGED and is_printed_number(split_cell(row[-1])[0]):
            row.append("")
        missing = width - len(row)
        if any(row[width:]) or (self.file.spaced and not set(self.names[: max(missing, 0)]) <= {*self.keys}):
            raise ValueError(
                f"{self.path}, line {line}: {len(cells)} cells under a header of {width}; "
                "give every column a heading, and write a dash for a number that is not printed"
            )
        row = [""] * missing + row if self.file.spaced else row + [""] * missing
        return dict(zip(self.names, row, strict=False))

    def _keys(self, line: int, row: Mapping[str, str], above: Keys) -> Keys:
        """A blank key repeats the one above. After a key that is written, a blank name says nothing."""
        keys, written = dict(above), False
        for key in self.keys:
            if row[key]:
                keys[key], written = self._key(key, row[key], line), True
            elif key in self.text_keys:
                if written and key != "estimator":
                    keys.pop(key, None)
            elif key not in keys:
                raise ValueError(f"{self.path}, line {line}: {key} is empty, and no row above gives it")
        return keys

    def _key(self, key: str, text: str, line: int) -> float | str:
        if key in self.text_keys:
            return text
        return float(self._number(split_cell(text)[0] or text, line, key)[0])

    def _number(self, text: str, line: int, column: str) -> tuple[Decimal, bool]:
        try:
            return read_number(text, self.mark)
        except ValueError as error:
            raise ValueError(f"{self.path}, line {line}, column {column}: {error}") from None

    def _flagged(self, line: int, row: Mapping[str, str]) -> list[str]:
        names = {folded(name): name for name in self.quantities}
        flagged = []
        for word in row.get(DAMAGED, "").split():
            name = word if word in self.quantities else self._known(word) or names.get(folded(word))
            if name not in self.quantities:
                cause = unknown("column", word, self.quantities)
                raise ValueError(f"{self.path}, line {line}, column {DAMAGED}: {cause}")
            flagged.append(name)
        return flagged
