"""A grid as CSV and Markdown. Users' text is escaped in each."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from lifedist_workflow.report.tables.grid import Entry, Grid


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str | int | float]]) -> str:
    """Numbers are written in full. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def field(value: str | int | float) -> str:
        if isinstance(value, str):
            return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
        return "" if math.isnan(value) else str(value)

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in (header, *rows))
    return text.getvalue()


def as_csv(grid: Grid) -> str:
    table = grid.for_csv or grid
    columns: dict[str, list[str | int | float]] = {}
    for name in table.columns:
        entries = [row.get(name, Entry()) for row in table.rows]
        columns[name] = [entry.value for entry in entries]
        if any(entry.error is not None for entry in entries):
            error_column = f"{name}_{table.error_suffix}"
            columns[error_column] = [math.nan if entry.error is None else entry.error for entry in entries]
    if grid.warnings:
        columns.setdefault("warning", [" ".join(grid.warnings)] * len(table.rows))
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def as_markdown(grid: Grid) -> str:
    """Markdown has one header row and no spans, so a column's headings are joined, as in MLE bias α."""
    columns = grid.shown_columns
    lines = [
        [_markdown(" ".join(grid.headings(name))) for name in columns],
        ["---" if name in grid.text_columns else "---:" for name in columns],
    ]
    for index in range(len(grid.rows)):
        texts = grid.texts(index)
        lines.append([_markdown_cell(*texts[name]) for name in columns])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join([f"# {_markdown(grid.caption)}", table, *map(_markdown, grid.footnotes)]) + "\n"


def _markdown_cell(value: str, error: str) -> str:
    if error:
        return f"{value} ({error})"
    # The star that marks a rank cannot open an emphasis.
    return value if re.fullmatch(r"\d+\*", value) else _markdown(value)


def _markdown(text: str) -> str:
    # An underscore between letters or digits means nothing in Markdown.
    escaped = re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
