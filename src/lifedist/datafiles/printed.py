"""Reading a table as a paper prints it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from lifedist.datafiles.printed_lines import is_footnote, is_row, settings_of, with_signs_joined
from lifedist.datafiles.printed_numbers import decimal_mark, is_printed_number, read_number, split_cell
from lifedist.datafiles.printed_rows import read_rows
from lifedist.names import listing, unknown

DAMAGED = "damaged"
Keys = dict[str, float | str]
_SYNONYMS = {"scheme": "censoring", "method": "estimator"}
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
    labels: Mapping[str, str] | None = None,
) -> PrintedTable:
    """Columns that are not keys are quantities; if some are `expected`, the file must have one of them.

    `headings` maps those of the file to keys and quantities. `labels` maps names that may stand alone on a
    line, such as those of estimators, to their keys.
    """
    return _Reader(path, numeric_keys, text_keys, expected, headings or {}, labels or {}).read()


class _Reader:
    def __init__(
        self,
        path: Path,
        numeric_keys: Sequence[str],
        text_keys: Sequence[str],
        expected: Sequence[str],
        headings: Mapping[str, str],
        labels: Mapping[str, str],
    ) -> None:
        self.path, self.text_keys, self.expected = path, text_keys, expected
        keys = [key for key in (*numeric_keys, *text_keys) if key not in expected]
        # A column may be wanted for its brackets alone.
        columns = [name[1:-1] if re.fullmatch(r"\(.+\)", name) else name for name in expected]
        self.exact = {name: name for name in (*keys, DAMAGED, *columns)} | dict(headings)
        self.loose = {word: key for word, key in _SYNONYMS.items() if key in keys}
        self.loose |= {folded(heading): name for heading, name in self.exact.items()}
        self.file = read_rows(path, self._known)
        self.all_keys, self.labels = keys, {folded(name): key for name, key in labels.items()}
        # The lines to which each note applies.
        self.noted: dict[str, list[int]] = defaultdict(list)
        numeric = {*numeric_keys, *columns}
        words = sum(self._known(heading) not in numeric for heading in self.file.header)
        self.numbers = {
            line: cells
            for line, cells in self.file.rows.items()
            if line > self.file.header_line and is_row(cells, words if self.file.spaced else None)
        }
        self.names = self._names()
        self.keys = [name for name in self.names if name in keys]
        self.quantities = [name for name in self.names if name and name not in (*keys, DAMAGED)]
        parts = (part for row in self.numbers.values() for cell in row for part in split_cell(cell))
        self.mark = decimal_mark(parts) or self.file.decimal

    def _known(self, heading: str) -> str | None:
        return self.exact.get(heading) or self.loose.get(folded(heading))

    def _names(self) -> list[str]:
        """Each column's name; one without a heading is called by its place, or has none if it is empty."""
        names = []
        for j, heading in enumerate(self.file.header):
            filled = any(row[j : j + 1] not in ((), ("",)) for row in self.numbers.values())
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
        table.unused = [name for name in self.quantities if not self._is_expected(name)]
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
                number, percent = self._number(text, line, name)
                percent = percent or bool(_PERCENT.search(self.file.header[self.names.index(name)]))
                yield PrintedCell(keys, quantity, number, percent, name in flagged, line)

    def _rows(self) -> list[tuple[int, Keys, dict[str, str]]]:
        """Each row of numbers with its line and its keys."""
        aligned = {line: self._aligned(line, cells) for line, cells in self.numbers.items()}
        last, labelled = max(aligned), self._labelled()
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
            elif panel := self._panel_keys(line, cells, last):
                keys = keys | panel
            else:
                self._refuse_header(line, cells, last)
                self.noted["Passed over as remarks"].append(line)
        return rows

    def _labelled(self) -> dict[int, Keys]:
        """The lines that hold only names, such as MPS, which are keys for the rows below them."""
        last, top = max(self.numbers), self.file.header_line
        lines = {
            line: [" ".join(cells)] if self.file.spaced else [c if any(split_cell(c)) else "" for c in cells]
            for line, cells in self.file.rows.items()
            if line < last and line not in self.numbers
            if not (is_footnote(cells) or any("=" in cell or self._known(cell) for cell in cells))
        }
        kinds = [key for cells in lines.values() if (key := self.labels.get(folded("".join(cells))))]
        found: dict[int, Keys] = {}
        for line, cells in lines.items():
            name, *others = [*filter(None, cells)] or [""]
            columns = [key for key in self.keys if key in self.text_keys] if self.file.spaced else self.names
            under: Keys = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
            if not others and (key := self.labels.get(folded(name))):
                found[line] = {key: name}
            elif line > top and under and under.keys() <= {*self.text_keys}:
                found[line] = under
            # Among known names an unknown one is of their kind, lest its rows pass for another's.
            elif (
                name
                and kinds
                and not others
                and (line > top or (line == top - 1 and top + 1 in self.numbers))
            ):
                found[line] = {kinds[0]: name}
        return found

    def _panel_keys(self, line: int, cells: Sequence[str], last: int) -> Keys:
        """The keys of a line such as "Case I: α = 2, n = 50", which hold for the rows below it."""
        settings, says_more = settings_of(cells)
        within = self.file.header_line < line < last
        keys: Keys = {}
        for heading, value in settings:
            if (key := self._known(heading)) not in self.all_keys:
                if within and not is_footnote(cells):
                    raise ValueError(f"{self.path}, line {line}: {unknown('key', heading, self.all_keys)}")
                says_more = True
            # A title or a footnote may well list the values of a column.
            elif key in self.keys and not within and (says_more or line > last or " " in value):
                says_more = True
            elif key in keys:
                raise ValueError(f"{self.path}, line {line}: {heading} has two values; give it a column")
            elif line < last:
                keys[key] = self._key(key, value, line)
            elif not is_footnote(cells):
                raise ValueError(
                    f"{self.path}, line {line}: no row follows {heading} = {value}; put it above its rows"
                )
        if keys and says_more:
            self.noted["Read as keys, without the other words"].append(line)
        return keys

    def _refuse_header(self, line: int, cells: Sequence[str], last: int) -> None:
        """Rows that stand under other headings must not be read by those of the header."""
        filled = [cell for cell in cells if any(split_cell(cell))]
        if line > last or len(filled) < 2 or is_footnote(cells):
            return
        named = any(map(self._known, filled))
        if line < self.file.header_line:
            below = (row for n, row in self.file.rows.items() if line < n < self.file.header_line)
            is_header = named and any(len(row) == len(cells) and is_row(row, 1) for row in below)
        else:
            is_header = named or len(filled) == len(self.names)
        if is_header:
            raise ValueError(
                f"{self.path}, line {line}: these headings are not those of line {self.file.header_line}; "
                "put all columns under one header, or give each part a file and a table of its own"
            )

    def _aligned(self, line: int, cells: Sequence[str]) -> dict[str, str]:
        row, width = list(cells), len(self.names)
        if self.file.spaced and self.names[-1] == DAMAGED and is_printed_number(split_cell(row[-1])[0]):
            row.append("")
        if self.file.spaced and len(row) > width == len(with_signs_joined(row)):
            row = with_signs_joined(row)
        missing = width - len(row)
        if any(row[width:]) or (self.file.spaced and not set(self.names[: max(missing, 0)]) <= {*self.keys}):
            raise ValueError(
                f"{self.path}, line {line}: {len(cells)} cells under a header of {width}; "
                "give every column a heading, and write a dash for a number that is not printed"
            )
        row = [""] * missing + row if self.file.spaced else row + [""] * missing
        return dict(zip(self.names, row, strict=False))

    def _keys(self, line: int, row: Mapping[str, str], above: Keys, sparse: bool) -> Keys:
        """A blank key repeats the one above; an optional one only at the start of a `sparse` table's row."""
        keys, written = dict(above), False
        for key in self.keys:
            if row[key]:
                keys[key], written = self._key(key, row[key], line), True
            elif key in self.text_keys:
                if key in _OPTIONAL and (written or not sparse) and key in keys:
                    del keys[key]
                    meaning = "prefers complete samples" if key == "censoring" else "fits any"
                    self.noted[f"A blank {key} {meaning}, and does not repeat the name above"].append(line)
            elif key not in keys:
                raise ValueError(f"{self.path}, line {line}: {key} is empty, and no row above gives it")
        return keys

    def _key(self, key: str, text: str, line: int) -> float | str:
        heading, _, value = text.partition("=")
        if value and self._known(heading.strip()) == key:
            text = value.strip()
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
