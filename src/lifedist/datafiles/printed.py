"""Reading a table as a paper prints it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lifedist.datafiles.numerals import is_number
from lifedist.datafiles.table import read_table
from lifedist.names import choose

DAMAGED = "damaged"
_BLANK = ("", "-", "–", "—")


@dataclass(frozen=True)
class PrintedCell:
    """`keys` says which row the cell is in; `text` is its number with the printed decimals."""

    keys: dict[str, float | str]
    quantity: str
    value: float
    decimals: int
    damaged: bool

    @property
    def text(self) -> str:
        return f"{self.value:.{max(self.decimals, 0)}f}"

    def is_in(self, **row: float | str) -> bool:
        """Whether the cell belongs to the row with these keys; a key that it does not give fits any."""
        return all(
            value == "" or str(row[key]).lower() == str(value).lower() for key, value in self.keys.items()
        )


def read_printed(
    path: Path, numeric_keys: Sequence[str], text_keys: Sequence[str], expected: Sequence[str] = ()
) -> list[PrintedCell]:
    """Every printed cell, by rows. Columns that are not keys are quantities, and one must be `expected`."""
    try:
        table = read_table(path, min_columns=2)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    spelling = {name.lower(): name for name in (*expected, *numeric_keys, *text_keys, DAMAGED)}
    headings = [spelling.get(name.lower(), name) for name in table.names]
    if len(set(headings)) < len(headings):
        raise ValueError(f"{path}: two columns are named {max(headings, key=headings.count)!r}")
    quantities = [
        name
        for name in headings
        if name not in (*numeric_keys, *text_keys, DAMAGED)
        # A column of remarks has nothing to audit.
        and (name in expected or any(map(is_number, table.text(name))))
    ]
    if expected and not set(expected) & set(quantities):
        raise ValueError(
            f"{path} has none of the columns {', '.join(expected)}; it has {', '.join(table.names)}"
        )
    cells = []
    for row in range(len(table)):
        keys: dict[str, float | str] = {
            key: table.number(key, row) for key in numeric_keys if key in headings
        }
        keys |= {key: table.text(key)[row] for key in text_keys if key in headings}
        flagged = table.text(DAMAGED)[row].split() if DAMAGED in headings else []
        try:
            flagged = [choose("column", name, quantities) for name in flagged]
        except ValueError as error:
            raise ValueError(f"{table.place(row)}, column {DAMAGED}: {error}") from None
        cells += [
            PrintedCell(keys, name, table.number(name, row), table.decimals(name, row), name in flagged)
            for name in quantities
            if table.text(name)[row] not in _BLANK
        ]
    return cells
