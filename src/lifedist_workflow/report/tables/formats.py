"""A grid as CSV, Markdown and LaTeX. Users' text stays text in each."""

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
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''"},
    # After \\ these would start an optional argument.
    **{"[": "{[}", "]": "{]}", "*": "{*}"},
    **{
        "–": "--",
        "−": "$-$",
        "×": r"$\times$",
        "±": r"$\pm$",
        "→": r"$\to$",
        "∞": r"$\infty$",
        "²": "$^2$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "λ": r"$\lambda$",
    },
    **{subscript: f"$_{digit}$" for digit, subscript in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
# A float cannot break across pages, and how many characters fit across a page at each size.
_LINES_PER_FLOAT = 42
_FONT_SIZES = {r"\small": 85, r"\footnotesize": 100, r"\scriptsize": 125, r"\tiny": math.inf}


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str | int | float]]) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe before it."""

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
            columns[f"{name}_{grid.error_suffix}"] = [
                math.nan if e.error is None else e.error for e in entries
            ]
    if grid.warnings:
        columns.setdefault("warning", [" ".join(grid.warnings)] * len(grid.rows))
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def as_markdown(grid: Grid) -> str:
    def cell(entry: Entry) -> str:
        value, error = entry.parts
        if entry.is_text:
            return _markdown(value)
        return f"{value} ({error})" if error else value

    rows = [map(_markdown, grid.headings), ("---" if text else "---:" for text in grid.text_columns)]
    lines = [f"| {' | '.join(row)} |" for row in (*rows, *(map(cell, row) for row in grid.cells))]
    return (
        "\n\n".join([f"# {_markdown(grid.title)}", "\n".join(lines), *map(_markdown, grid.footnotes)]) + "\n"
    )


def _markdown(text: str) -> str:
    # An underscore between letters or digits means nothing in Markdown.
    escaped = re.sub(r"[\\`*\[\]|$~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_latex(grid: Grid) -> str:
    """Floats that need only booktabs. In a wide table errors go under their values, and headings wrap."""
    cells = [[entry.parts for entry in row] for row in grid.cells]

    def width(stacked: bool) -> int:
        widths = [
            [max(len(v), len(e) + 2) if stacked else len(v) + len(e) + 3 * bool(e) for v, e in row]
            for row in cells
        ]
        heads = [max(map(len, text.split() or [""])) if stacked else len(text) for text in grid.headings]
        return sum(max(column) + 2 for column in zip(heads, *widths, strict=True))

    stacked = width(False) > _FONT_SIZES[r"\scriptsize"]
    size = next(name for name, characters in _FONT_SIZES.items() if width(stacked) <= characters)

    def lines(parts: Sequence[str]) -> str:
        if not stacked or len(parts) < 2:
            return " ".join(parts)
        return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(parts) + r"\end{tabular}"

    def cell(entry: Entry) -> str:
        value, error = entry.parts
        if entry.is_text or value == "–":
            return _latex(value)
        return lines([_number(value), f"({_number(error)})"] if error else [_number(value)])

    head = " & ".join(lines([*map(_latex, text.split())]) for text in grid.headings) + r" \\"
    body = [" & ".join(map(cell, row)) + r" \\" for row in grid.cells]
    alignment = "".join("l" if text else "r" for text in grid.text_columns)
    step = _LINES_PER_FLOAT // (1 + stacked)
    floats = []
    for first in range(0, len(body), step):
        notes = grid.footnotes if first + step >= len(body) else []
        floats.append(
            [
                r"\begin{table}[htbp]",
                rf"\caption{{{_latex(grid.title)}{' (continued)' if first else ''}}}",
                rf"\medskip{size}\setlength{{\tabcolsep}}{{3pt}}",
                rf"\centerline{{\begin{{tabular}}{{{alignment}}}",
                *(
                    r"\toprule",
                    head,
                    r"\midrule",
                    *body[first : first + step],
                    r"\bottomrule",
                    r"\end{tabular}}",
                ),
                *(rf"\smallskip {_latex(note)}\par" for note in notes),
                r"\end{table}",
            ]
        )
    return (
        "% Needs \\usepackage{booktabs}.\n"
        + "\n\\clearpage\n".join("\n".join(part) for part in floats)
        + "\n"
    )


def _number(text: str) -> str:
    scientific = re.sub(r"e([+-]\d+)", lambda match: rf"{{\cdot}}10^{{{int(match[1])}}}", text)
    return "$" + scientific.replace("inf", r"\infty") + "$" if scientific != text or text[0] in "-i" else text


def _latex(text: str) -> str:
    def escaped(character: str) -> str:
        letter = unicodedata.name(character, "").removeprefix("GREEK SMALL LETTER ").lower()
        return _LATEX.get(character, f"$\\{letter}$" if character in "αβγδεζηθικμνξπρστυφχψω" else character)

    return "".join(map(escaped, " ".join(text.split())))
