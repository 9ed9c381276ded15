"""What the columns of a printed table are, and which of its lines are rows of numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from lifedist_workflow.datafiles.printed_lines import is_row, with_signs_joined
from lifedist_workflow.datafiles.printed_numbers import (
    decimal_mark,
    is_printed_number,
    read_number,
    split_cell,
)
from lifedist_workflow.datafiles.printed_rows import read_rows

DAMAGED = "damaged"
Keys = dict[str, float | str]
_SYNONYMS = {"scheme": "censoring", "method": "estimator"}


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


class PrintedLayout:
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
        self.file = read_rows(path, self.known)
        self.all_keys, self.labels = keys, {folded(name): key for name, key in labels.items()}
        # The lines to which each note applies.
        self.noted: dict[str, list[int]] = defaultdict(list)
        numeric = {*numeric_keys, *columns}
        words = sum(self.known(heading) not in numeric for heading in self.file.header)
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

    def known(self, heading: str) -> str | None:
        return self.exact.get(heading) or self.loose.get(folded(heading))

    def _names(self) -> list[str]:
        """Each column's name; one without a heading is called by its place, or has none if it is empty."""
        names = []
        for j, heading in enumerate(self.file.header):
            filled = any(row[j : j + 1] not in ((), ("",)) for row in self.numbers.values())
            names.append(self.known(heading) or spelt_out(heading) or (f"column {j + 1}" if filled else ""))
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise ValueError(f"{self.path}: two columns are named {repeated[0]!r}; give each its own heading")
        if self.expected and not any(self.is_expected(name) for name in names):
            raise ValueError(
                f"{self.path} has none of the columns {', '.join(self.expected)}; "
                f"it has {', '.join(filter(None, names)):.300}"
            )
        return names

    def is_expected(self, name: str) -> bool:
        return name in self.expected or f"({name})" in self.expected

    def aligned(self, line: int, cells: Sequence[str]) -> dict[str, str]:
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

    def key(self, key: str, text: str, line: int) -> float | str:
        heading, _, value = text.partition("=")
        if value and self.known(heading.strip()) == key:
            text = value.strip()
        if key in self.text_keys:
            return text
        return float(self.number(split_cell(text)[0] or text, line, key)[0])

    def number(self, text: str, line: int, column: str) -> tuple[Decimal, bool]:
        try:
            return read_number(text, self.mark)
        except ValueError as error:
            raise ValueError(f"{self.path}, line {line}, column {column}: {error}") from None
