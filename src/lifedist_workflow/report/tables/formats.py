"""A grid as CSV, Markdown and LaTeX. Users' text is escaped in each."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from lifedist_workflow.report.tables.grid import Entry, Grid

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{subscript: f"$_{digit}$" for digit, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    # After \\ these three would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "−": "$-$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "→": r"$\to$",
    "∞": r"$\infty$",
    "²": "$^2$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "λ": r"$\lambda$",  # Unicode spells it LAMDA
}
# LaTeX knows these by their Unicode names.
_GREEK = "αβγδεζηθικμνξπρστυφχψω"
# A float cannot break across pages, so a long table is split into several.
_LINES_PER_FLOAT = 42
# How many characters fit across a page at each size.
_FONT_SIZES = {r"\small": 85, r"\footnotesize": 100, r"\scriptsize": 125, r"\tiny": math.inf}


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
    columns: dict[str, list[str | int | float]] = {}
    for name, entries in zip(grid.columns, zip(*grid.cells, strict=True), strict=True):
        columns[name] = [entry.value for entry in entries]
        if any(entry.error is not None for entry in entries):
            error_column = f"{name}_{grid.error_suffix}"
            columns[error_column] = [math.nan if entry.error is None else entry.error for entry in entries]
    if grid.warnings:
        columns.setdefault("warning", [" ".join(grid.warnings)] * len(grid.rows))
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def as_markdown(grid: Grid) -> str:
    def cell(entry: Entry) -> str:
        value, error = entry.parts
        if entry.is_text:
            return _markdown(value)
        return f"{value} ({error})" if error else value

    header = [_markdown(heading) for heading in grid.headings]
    alignment = ["---" if is_text else "---:" for is_text in grid.text_columns]
    body = [[cell(entry) for entry in row] for row in grid.cells]
    table = "\n".join(f"| {' | '.join(row)} |" for row in (header, alignment, *body))
    return "\n\n".join([f"# {_markdown(grid.title)}", table, *map(_markdown, grid.footnotes)]) + "\n"


def _markdown(text: str) -> str:
    # An underscore between letters or digits means nothing in Markdown.
    escaped = re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_latex(grid: Grid) -> str:
    """Floats that need only booktabs. A wide table is stacked: errors go under values, and headings wrap."""
    stacked = _width(grid, stacked=False) > _FONT_SIZES[r"\scriptsize"]
    width = _width(grid, stacked)
    size = next(name for name, characters in _FONT_SIZES.items() if width <= characters)
    alignment = "".join("l" if is_text else "r" for is_text in grid.text_columns)
    head = _latex_row([[_latex(word) for word in heading.split()] for heading in grid.headings], stacked)
    body = [_latex_row([_latex_parts(entry) for entry in row], stacked) for row in grid.cells]
    rows_per_float = _LINES_PER_FLOAT // 2 if stacked else _LINES_PER_FLOAT
    floats = []
    for start in range(0, len(body), rows_per_float):
        stop = start + rows_per_float
        caption = _latex(grid.title) + (" (continued)" if start else "")
        notes = grid.footnotes if stop >= len(body) else []
        lines = [
            r"\begin{table}[htbp]",
            rf"\caption{{{caption}}}",
            rf"\medskip{size}\setlength{{\tabcolsep}}{{3pt}}",
            rf"\centerline{{\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body[start:stop],
            r"\bottomrule",
            r"\end{tabular}}",
            *(rf"\smallskip {_latex(note)}\par" for note in notes),
            r"\end{table}",
        ]
        floats.append("\n".join(lines))
    return "% Needs \\usepackage{booktabs}.\n" + "\n\\clearpage\n".join(floats) + "\n"


def _width(grid: Grid, stacked: bool) -> int:
    """The table's width in characters, with two between its columns."""

    def of_entry(entry: Entry) -> int:
        value, error = entry.parts
        if stacked:
            return max(len(value), len(f"({error})"))
        return len(f"{value} ({error})" if error else value)

    def of_heading(heading: str) -> int:
        return max(map(len, heading.split()), default=0) if stacked else len(heading)

    rows = [map(of_heading, grid.headings), *(map(of_entry, row) for row in grid.cells)]
    return sum(max(column) + 2 for column in zip(*rows, strict=True))


def _latex_row(cells: Iterable[Sequence[str]], stacked: bool) -> str:
    """The parts of each cell stand side by side, or in a stacked table under each other."""
    texts = []
    for parts in cells:
        if stacked and len(parts) > 1:
            texts.append(r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(parts) + r"\end{tabular}")
        else:
            texts.append(" ".join(parts))
    return " & ".join(texts) + r" \\"


def _latex_parts(entry: Entry) -> list[str]:
    value, error = entry.parts
    if entry.is_text or value == "–":
        return [_latex(value)]
    return [_latex_number(value), f"({_latex_number(error)})"] if error else [_latex_number(value)]


def _latex_number(text: str) -> str:
    """Only a number with a minus sign, a power of ten or an infinity is set as mathematics."""
    formula = re.sub(r"e([+-]\d+)", lambda match: rf"{{\cdot}}10^{{{int(match[1])}}}", text)
    formula = formula.replace("inf", r"\infty")
    return f"${formula}$" if formula != text or text.startswith("-") else text


def _latex(text: str) -> str:
    def escaped(character: str) -> str:
        if character in _GREEK:
            letter = unicodedata.name(character).removeprefix("GREEK SMALL LETTER ").lower()
            return f"$\\{letter}$"
        return _LATEX.get(character, character)

    return "".join(map(escaped, " ".join(text.split())))
