"""A table before it is given a format."""

import math
from dataclasses import dataclass, field

from lifedist_workflow.audit.verdicts import Comparison
from lifedist_workflow.report.labels import with_error


@dataclass(frozen=True, slots=True)
class Entry:
    """Text, a count, or a number with its error; `error` is None where there can be none."""

    value: str | int | float = math.nan
    error: float | None = None
    comparison: Comparison | None = None
    # Whether the value keeps six digits whatever its error, as an estimate from real data does.
    exact: bool = False
    # What readers see in place of the value. The CSV file keeps the value.
    title: str = ""

    @property
    def is_text(self) -> bool:
        return isinstance(self.value, str)

    @property
    def parts(self) -> tuple[str, str]:
        """The value and its error, rounded for reading."""
        if isinstance(self.value, str | int):
            return self.title or str(self.value), ""
        value, error = with_error(self.value, math.nan if self.error is None else self.error)
        if self.exact:
            value, _ = with_error(self.value, 0)
        return value, error


@dataclass
class Grid:
    """Rows by column name. `labels` are the headings for people, where they are not those names."""

    name: str
    title: str
    rows: list[dict[str, Entry]]
    notes: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    error_suffix: str = "mcse"
    # Warnings on our fits, which only a table that is compared with a printed one carries.
    warnings: list[str] = field(default_factory=list)

    @property
    def footnotes(self) -> list[str]:
        return [*(f"Warning: {text}" for text in self.warnings), *self.notes]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    @property
    def headings(self) -> list[str]:
        return [self.labels.get(name, name) for name in self.columns]

    @property
    def cells(self) -> list[list[Entry]]:
        columns = self.columns
        return [[row.get(name, Entry()) for name in columns] for row in self.rows]

    @property
    def text_columns(self) -> list[bool]:
        return [any(entry.is_text for entry in column) for column in zip(*self.cells, strict=True)]

    @property
    def compared_columns(self) -> list[bool]:
        return [any(entry.comparison for entry in column) for column in zip(*self.cells, strict=True)]
