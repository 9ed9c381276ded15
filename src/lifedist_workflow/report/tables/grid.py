"""A table before it is given a format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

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
        """The value and its error, rounded by the error."""
        if isinstance(self.value, str | int):
            return self.title or str(self.value), ""
        value, error = with_error(self.value, math.nan if self.error is None else self.error)
        if self.exact:
            value, _ = with_error(self.value, 0)
        return value, error


Row = dict[str, Entry]


class Heading(NamedTuple):
    """A heading, and the columns that it spans."""

    text: str
    columns: list[str]


@dataclass
class Grid:
    """Rows by column name. `labels` are the headings for people, where they are not those names."""

    name: str
    title: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    error_suffix: str = "mcse"
    # Warnings on the fits behind the table.
    warnings: list[str] = field(default_factory=list)
    # The columns that say what a row is about, outermost first. Readers see them first, and without repeats.
    keys: list[str] = field(default_factory=list)
    # The keys that are true parameters. They are written, or left blank, together.
    truth: list[str] = field(default_factory=list)
    # A change in one of these keys starts a new group of rows.
    grouped_by: list[str] = field(default_factory=list)
    # Keys with one value in the whole table, which have no column, and any words for them in the caption.
    constants: dict[str, str] = field(default_factory=dict)
    # By column, the headings above its own, outermost first.
    spans: dict[str, Sequence[str]] = field(default_factory=dict)
    # The decimals of each column. In one that has none, each number is rounded by its own error.
    decimals: dict[str, int] = field(default_factory=dict)
    # The columns whose numbers are all written with a power of ten.
    with_powers: set[str] = field(default_factory=set)
    shows_errors: bool = True
    # The table for the CSV file, if that has another layout.
    for_csv: "Grid | None" = None

    @property
    def footnotes(self) -> list[str]:
        return [*(f"Warning: {text}" for text in self.warnings), *self.notes]

    @property
    def subtitle(self) -> str:
        return ", ".join(filter(None, self.constants.values()))

    @property
    def caption(self) -> str:
        return f"{self.title} ({self.subtitle})" if self.subtitle else self.title

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    @cached_property
    def shown_columns(self) -> list[str]:
        return [name for name in dict.fromkeys([*self.keys, *self.columns]) if name not in self.constants]

    @cached_property
    def key_widths(self) -> dict[str, int]:
        """The characters that each shown key needs in the report, with its margins. Long texts wrap there."""
        widths = {}
        for name in filter(self.keys.__contains__, self.shown_columns):
            texts = {self.headings(name)[-1], *(row[name][0] for row in self.full_texts)}
            longest_word = max((len(word) for text in texts for word in text.split()), default=0)
            widths[name] = 1 + min(max(map(len, texts)), max(longest_word, 10), 20)
        return widths

    @cached_property
    def text_columns(self) -> set[str]:
        return {name for row in self.rows for name, entry in row.items() if entry.is_text}

    @cached_property
    def compared_columns(self) -> set[str]:
        return {name for row in self.rows for name, entry in row.items() if entry.comparison}

    @cached_property
    def _columns_with_errors(self) -> set[str]:
        names = {name for row in self.rows for name, entry in row.items() if (entry.error or 0) > 0}
        return names if self.shows_errors else set()

    @cached_property
    def _depth(self) -> int:
        return max(map(len, self.spans.values()), default=0)

    def headings(self, name: str) -> list[str]:
        """A column's heading in each row of the header."""
        return [*self.spans.get(name, [""] * self._depth), self.labels.get(name, name)]

    def header(self, columns: Sequence[str]) -> list[list[Heading]]:
        """The rows of the header over these columns. Neighbours share a heading, and all above it."""
        paths = {name: self.headings(name) for name in columns}
        rows = []
        for level in range(1, self._depth + 1):
            above = {name: path[:level] for name, path in paths.items()}
            groups = groupby(columns, above.__getitem__)
            rows.append([Heading(path[-1], list(names)) for path, names in groups])
        return [*rows, [Heading(paths[name][-1], [name]) for name in columns]]

    def texts(self, index: int) -> dict[str, tuple[str, str]]:
        """Each value of a row with its error, as readers see them. Repeated keys are blank."""
        texts = dict(self.full_texts[index])
        if index:
            # A key is written again after any key to its left, so that a blank always belongs to its group.
            for key in self.keys:
                if self._changes(index, self.truth if key in self.truth else [key]):
                    break
                texts[key] = "", ""
        return texts

    @cached_property
    def full_texts(self) -> list[dict[str, tuple[str, str]]]:
        """The same for all rows, with every key written."""
        return [
            {name: self._parts(name, row[name]) if name in row else ("", "") for name in self.shown_columns}
            for row in self.rows
        ]

    def _parts(self, name: str, entry: Entry) -> tuple[str, str]:
        if name not in self.decimals or not isinstance(entry.value, float) or not math.isfinite(entry.value):
            return entry.parts
        value_format, error_format = (
            ("z.3e", ".1e") if name in self.with_powers else 2 * [f"z.{self.decimals[name]}f"]
        )
        has_error = (
            name in self._columns_with_errors and entry.error is not None and math.isfinite(entry.error)
        )
        return format(entry.value, value_format), format(entry.error, error_format) if has_error else ""

    def starts_group(self, index: int) -> bool:
        return index > 0 and self._changes(index, self.grouped_by)

    def _changes(self, index: int, keys: Sequence[str]) -> bool:
        return any(self.rows[index].get(key) != self.rows[index - 1].get(key) for key in keys)
