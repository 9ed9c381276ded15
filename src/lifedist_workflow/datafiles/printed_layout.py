"""What the columns of a printed table are, and which of its lines are rows of numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from lifedist_workflow.datafiles.numerals import decimal_mark, is_printed_number, read_number, split_cell
from lifedist_workflow.datafiles.printed_rows import read_rows

# The column that names the cells of its row which are not to be trusted.
DAMAGED = "damaged"
Keys = dict[str, float | str]
_SYNONYMS = {"scheme": "censoring", "method": "estimator"}
_FOOTNOTE = re.compile(r"(notes?|source|table)\b|[*†‡§#] |[*†‡§#]+$", re.IGNORECASE)
_FOOTNOTE_MARK = re.compile(r"[*†‡§]|[a-z]$")


def spelt_out(name: str) -> str:
    """The name with its Greek letters and subscripts in ASCII, so that β₁ is beta1."""

    def letter(found: re.Match[str]) -> str:
        return unicodedata.name(found[0]).split()[-1].lower().replace("lamda", "lambda")

    return re.sub("[α-ω]", letter, unicodedata.normalize("NFKC", name))


def folded(name: str) -> str:
    """What is left of a name without its typography, so that "Mean (α)" matches mean_alpha."""
    name = spelt_out(name.lower()).replace("\N{COMBINING CIRCUMFLEX ACCENT}", "hat")
    name = re.sub(r"(?<![a-z])lam(?![a-z])", "lambda", name)
    with_points = re.sub(r"(?<=\d)\.(?=\d)", "point", name)
    return re.sub(r"[\W_]", "", with_points) or name


def is_expected(column: str, expected: Sequence[str]) -> bool:
    """Whether the column is wanted, for its own numbers or for those in brackets."""
    return column in expected or f"({column})" in expected


def is_footnote(cells: Sequence[str]) -> bool:
    return bool(_FOOTNOTE.match(next(filter(None, cells))))


def is_row(cells: Sequence[str], most_words: int | None) -> bool:
    """Whether a line is a row of numbers, and not a title or a remark.

    Where spaces divide the cells, a sentence is divided too. It shows by having more than `most_words` words.
    """
    numeric = [any(map(is_printed_number, split_cell(cell))) for cell in cells]
    if not any(numeric) or is_footnote(cells):
        return False
    words = sum(bool(re.search(r"[^\W\d]{2}", split_cell(cell).own)) for cell in cells if "=" not in cell)
    if most_words is None or words <= most_words or words < sum(numeric):
        return True
    return numeric[-1] and not _FOOTNOTE_MARK.match(cells[0])


class PrintedLayout:
    """A file's columns: keys, such as n, say which row this is, and the others are quantities."""

    def __init__(
        self,
        path: Path,
        numeric_keys: Sequence[str],
        text_keys: Sequence[str],
        expected: Sequence[str],
        headings: Mapping[str, str],
    ) -> None:
        self.path = path
        self.text_keys = text_keys
        self.all_keys = [key for key in (*numeric_keys, *text_keys) if key not in expected]
        # A column may be wanted for its brackets alone.
        wanted = [name[1:-1] if re.fullmatch(r"\(.+\)", name) else name for name in expected]
        self._exact = {name: name for name in (*self.all_keys, DAMAGED, *wanted)} | dict(headings)
        self._loose = {word: key for word, key in _SYNONYMS.items() if key in self.all_keys}
        self._loose |= {folded(heading): name for heading, name in self._exact.items()}

        self.file = read_rows(path, self.known)
        self.number_rows = self._number_rows(numeric={*numeric_keys, *wanted})
        self.names = self._names(expected)
        self.keys = [name for name in self.names if name in self.all_keys]
        self.quantities = [name for name in self.names if name and name not in (*self.all_keys, DAMAGED)]
        parts = (part for row in self.number_rows.values() for cell in row for part in split_cell(cell))
        self._decimal = decimal_mark(parts) or self.file.decimal
        # The lines to which each note for the user applies.
        self.noted: dict[str, list[int]] = defaultdict(list)

    def known(self, heading: str) -> str | None:
        """The key or quantity that a heading stands for."""
        return self._exact.get(heading) or self._loose.get(folded(heading))

    def _number_rows(self, numeric: set[str]) -> dict[int, tuple[str, ...]]:
        most_words = None
        if self.file.spaced:
            most_words = sum(self.known(heading) not in numeric for heading in self.file.header)
        return {
            line: cells
            for line, cells in self.file.rows.items()
            if line > self.file.header_line and is_row(cells, most_words)
        }

    def _names(self, expected: Sequence[str]) -> list[str]:
        """Each column's name; one without a heading is called by its place, or has none if it is empty."""
        names = []
        for j, heading in enumerate(self.file.header):
            name = self.known(heading) or spelt_out(heading)
            if not name and any(j < len(row) and row[j] for row in self.number_rows.values()):
                name = f"column {j + 1}"
            names.append(name)
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise ValueError(f"{self.path}: two columns are named {repeated[0]!r}; give each its own heading")
        if expected and not any(is_expected(name, expected) for name in names):
            raise ValueError(
                f"{self.path} has none of the columns {', '.join(expected)}; "
                f"it has {', '.join(filter(None, names)):.300}"
            )
        return names

    def by_column(self, line: int) -> dict[str, str]:
        """The cells of a row of numbers under the names of their columns."""
        cells = self.number_rows[line]
        width = len(self.names)
        row = list(cells)
        if self.file.spaced:
            row = self._with_gaps_restored(row)
        else:
            row += [""] * (width - len(row))
        if len(row) < width or any(row[width:]):
            raise ValueError(
                f"{self.path}, line {line}: {len(cells)} cells under a header of {width}; "
                "give every column a heading, and write a dash for a number that is not printed"
            )
        return dict(zip(self.names, row, strict=False))

    def _with_gaps_restored(self, row: list[str]) -> list[str]:
        """Spaces do not show empty cells. Only leading keys and a last column `damaged` may be empty."""
        width = len(self.names)
        if self.names[-1] == DAMAGED and is_printed_number(split_cell(row[-1]).own):
            row.append("")
        # A dash before a number may be its sign, and not an empty cell.
        signed = re.sub(r"(?<![^\t])[-‐‑‒–—−]\t(?=\.?\d)", "-", "\t".join(row)).split("\t")
        if len(row) > width and len(signed) == width:
            return signed
        missing = max(width - len(row), 0)
        if all(name in self.keys for name in self.names[:missing]):
            return [""] * missing + row
        return row

    def key_value(self, key: str, text: str, line: int) -> float | str:
        """The value of a key, which may be written as 20 or as n = 20."""
        heading, _, value = text.partition("=")
        if value and self.known(heading.strip()) == key:
            text = value.strip()
        if key in self.text_keys:
            return text
        return float(self.number(split_cell(text).own or text, line, key))

    def number(self, text: str, line: int, column: str) -> Decimal:
        try:
            return read_number(text, self._decimal)
        except ValueError as error:
            raise ValueError(f"{self.path}, line {line}, column {column}: {error}") from None
