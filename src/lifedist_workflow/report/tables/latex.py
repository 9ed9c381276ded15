"""A grid as LaTeX that needs only booktabs, with a line of source for each row.

A float cannot break across pages, so a table that is too wide or too long is split into several floats.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from lifedist_workflow.report.tables.grid import Grid, Heading

_TEXT = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "“": "``",
    "”": "''",
    # After \\ these three would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
}
_MATH = {
    # LaTeX knows the Greek letters by their Unicode names, but Unicode spells λ as LAMDA.
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].capitalize() for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{sign: sign for sign in "<>|"},
    "λ": r"\lambda",
    "Λ": r"\Lambda",
    "−": "-",
    "×": r"\times",
    "±": r"\pm",
    "→": r"\to",
    "∞": r"\infty",
    "≤": r"\le",
    "≥": r"\ge",
    "≈": r"\approx",
}
# A sign of mathematics with its subscript or superscript, such a script alone, a letter with a hat, or any
# other character.
_TOKEN = re.compile(f"([{''.join(_MATH)}]?)(?:([₀-₉]+)|([⁻⁰¹²³⁴-⁹]+))|([^\\W_])\u0302|(.)")
_NARROW = re.compile("[ .,()ijlft]")
_WIDE = re.compile("[A-Zmw<×=%-]")
_NUMBER = re.compile(r"-?(inf|[\d.]+(e[-+]\d+)?)")


class _Font(NamedTuple):
    command: str
    # The width of a digit, the height of a line and the space between columns, in points.
    digit: float
    line: float
    gap: int


_FONTS = (
    _Font(r"\small", 4.63, 11, 10),
    _Font(r"\footnotesize", 4.25, 9.5, 8),
    _Font(r"\scriptsize", 3.99, 8, 6),
)
_LAST_RESORT = _Font(r"\tiny", 3.41, 6, 4)
# The text area of the article class and the space between groups of rows, in points.
_PAGE_WIDTH = 345
_PAGE_HEIGHT = 550
_GROUP_GAP = 5
# Text that is wider than this many digits is set as a paragraph.
_WIDEST_TEXT = 28


def as_latex(grid: Grid) -> str:
    # The largest font that needs the fewest floats. Splitting cannot help if the keys alone are too wide.
    tables = [table for font in _FONTS if (table := _LatexTable(grid, font)).fits]
    table = min(tables or [_LatexTable(grid, _LAST_RESORT)], key=lambda table: len(table.parts))
    parts = table.parts
    floats = []
    for number, (columns, rows) in enumerate(parts, 1):
        lines = [r"\begin{table}[htbp]", r"\centering"]
        if number == 1:
            label = re.sub(r"[^A-Za-z0-9_-]", "-", grid.name)
            lines += [rf"\caption{{{_latex(grid.caption)}}}", rf"\label{{tab:{label}}}"]
        else:
            lines += [r"\addtocounter{table}{-1}", rf"\caption[]{{{_latex(grid.caption)}, continued}}"]
        lines.append(rf"\smallskip{table.font.command}\setlength{{\tabcolsep}}{{{table.font.gap // 2}pt}}")
        lines += table.tabular(columns, rows)
        if number == len(parts) and grid.footnotes:
            lines += [r"\par\smallskip\raggedright", *map(_latex, grid.footnotes), r"\par"]
        floats.append("\n".join([*lines, r"\end{table}"]))
    # LaTeX can hold back only so many floats.
    between = "\n\\clearpage\n" if len(floats) > 2 else "\n\n"
    remarks = [r"Needs \usepackage{booktabs}."]
    if len(floats) > 1:
        remarks.append(f"The table is split into {len(floats)} floats, to fit its pages.")
    if not table.fits:
        remarks.append(
            "Warning: the table is too wide for the page. Shorten its titles, or put more `across`."
        )
    return "".join(f"% {remark}\n" for remark in remarks) + between.join(floats) + "\n"


class _LatexTable:
    """A grid in one font. `parts` are the columns and the rows of each of its floats."""

    def __init__(self, grid: Grid, font: _Font) -> None:
        self.grid = grid
        self.font = font
        self.widest_errors = {}
        self.widths = {}
        for name in grid.shown_columns:
            error = max((texts[name][1] for texts in grid.full_texts), key=len)
            width = max(_width(texts[name][0]) for texts in grid.full_texts)
            self.widest_errors[name] = error
            self.widths[name] = width + _width(f" ({error})") if error else width
        column_parts = self._column_parts()
        self.fits = all(self._fits(values) for values in column_parts)
        with_keys = [grid.keys + values for values in column_parts]
        self.parts = [(columns, rows) for columns in with_keys for rows in self._row_parts(columns)]

    def _column_parts(self) -> list[list[str]]:
        """The columns of each float, without the keys. A group is split only if it is too wide alone."""
        values = [name for name in self.grid.shown_columns if name not in self.grid.keys]
        parts: list[list[str]] = [[]]
        for _, names in groupby(values, lambda name: self.grid.headings(name)[0]):
            group = list(names)
            for piece in [group] if self._fits(group) else [[name] for name in group]:
                if parts[-1] and not self._fits(parts[-1] + piece):
                    parts.append([])
                parts[-1] += piece
        return parts

    def _fits(self, values: list[str]) -> bool:
        font = self.font
        columns = self.grid.keys + values
        widths = {name: min(self.widths[name], _WIDEST_TEXT) * font.digit + font.gap for name in columns}
        for headings in reversed(self.grid.header(columns)):
            for text, spanned in headings:
                needed = min(_width(text), _WIDEST_TEXT) * font.digit + font.gap
                widths[spanned[-1]] += max(0, needed - sum(widths[name] for name in spanned))
        return sum(widths.values()) <= _PAGE_WIDTH

    def _row_parts(self, columns: Sequence[str]) -> Iterator[range]:
        """The rows of each float. The floats are about equally long, and end with a group where they can."""
        grid, font = self.grid, self.font
        wrapped = [name for name in columns if self.widths[name] > _WIDEST_TEXT]
        heights = []
        for index, texts in enumerate(grid.full_texts):
            lines = max((_lines(texts[name][0], _WIDEST_TEXT) for name in wrapped), default=1)
            heights.append(lines * font.line + _GROUP_GAP * grid.starts_group(index))
        header = sum(max(_lines(text, _WIDEST_TEXT) for text, _ in row) + 0.5 for row in grid.header(columns))
        notes = _lines(" ".join(grid.footnotes), _PAGE_WIDTH / font.digit)
        caption = _lines(f"Table 10: {grid.caption}, continued", _PAGE_WIDTH / 5) * 12
        room = max(_PAGE_HEIGHT - 35 - caption - (header + notes) * font.line, _PAGE_HEIGHT / 5)
        even_share = sum(heights) / math.ceil(sum(heights) / room)
        start, filled = 0, 0.0
        for index, height in enumerate(heights):
            is_full = filled + height > room or (grid.starts_group(index) and filled + height > even_share)
            if is_full and index > start:
                yield range(start, index)
                start, filled = index, 0.0
            filled += height
        yield range(start, len(heights))

    def tabular(self, columns: Sequence[str], rows: range) -> Iterator[str]:
        yield rf"\begin{{tabular}}{{{''.join(map(self._alignment, columns))}}}"
        yield r"\toprule"
        *upper, lowest = self.grid.header(columns)
        for headings in upper:
            yield _line([self._heading(heading, is_centred=True) for heading in headings])
            spans = [[columns.index(name) + 1 for name in names] for text, names in headings if text]
            yield " ".join(rf"\cmidrule(lr){{{span[0]}-{span[-1]}}}" for span in spans)
        yield _line([self._heading(h, is_centred=bool(self.widest_errors[h.columns[0]])) for h in lowest])
        yield r"\midrule"
        for index in rows:
            if index > rows.start and self.grid.starts_group(index):
                yield r"\addlinespace"
            texts = self.grid.texts(index) if index > rows.start else self.grid.full_texts[index]
            yield _line([self._cell(name, *texts[name]) for name in columns])
        yield r"\bottomrule"
        yield r"\end{tabular}"

    @property
    def _paragraph(self) -> str:
        return f"p{{{_WIDEST_TEXT * self.font.digit:.0f}pt}}"

    def _alignment(self, name: str) -> str:
        if name not in self.grid.text_columns:
            return "r"
        return self._paragraph if self.widths[name] > _WIDEST_TEXT else "l"

    def _heading(self, heading: Heading, is_centred: bool) -> str:
        text, count = _label(heading.text), len(heading.columns)
        if not text:
            return " & " * (count - 1)
        spanned = sum(self.widths[name] + 2 for name in heading.columns)
        if _width(heading.text) > max(_WIDEST_TEXT, spanned):
            return rf"\multicolumn{{{count}}}{{{self._paragraph}}}{{{text}}}"
        return rf"\multicolumn{{{count}}}{{c}}{{{text}}}" if is_centred else text

    def _cell(self, name: str, value: str, error: str) -> str:
        """A narrower or missing error is padded, which keeps the decimal points of a column in line."""
        widest = self.widest_errors[name]
        if not _NUMBER.fullmatch(value):
            return _label(value)
        if not error:
            return _number(value) + (rf"\phantom{{ ({_number(widest)})}}" if widest else "")
        padding = "0" * (len(widest) - len(error))
        return f"{_number(value)} ({_number(error)})" + (rf"\phantom{{{padding}}}" if padding else "")


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _width(text: str) -> float:
    """Roughly, in widths of a digit."""
    narrow, wide = len(_NARROW.findall(text)), len(_WIDE.findall(text))
    return len(text) - 0.35 * narrow + 0.55 * wide


def _lines(text: str, width: float) -> int:
    """About how many lines a text takes. Wrapping leaves part of each line empty."""
    return 1 if _width(text) <= width else math.ceil(1.15 * _width(text) / width)


def _number(text: str) -> str:
    """Only a number with a sign, a power of ten or an infinity is set as mathematics."""
    formula = re.sub(r"e(.+)", r"\\mathrm{e}{\1}", text)
    formula = formula.replace("inf", r"\infty")
    return f"${formula}$" if formula != text or text.startswith("-") else text


def _plain(script: str) -> str:
    """The digits and signs of a subscript or superscript."""
    return unicodedata.normalize("NFKC", script).replace("−", "-")


def _label(text: str) -> str:
    """A heading or a key. A single letter, as in n or n = 20, is a symbol."""
    return f"${text}$" if re.fullmatch(r"[a-z]( = [-\d.]+)?", text) else _latex(text)


def _latex(text: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        sign, subscript, superscript, hatted, other = match.groups()
        if hatted:
            return rf"$\hat{{{_MATH.get(hatted, hatted)}}}$"
        if other:
            return f"${_MATH[other]}$" if other in _MATH else _TEXT.get(other, other)
        script = f"_{{{_plain(subscript)}}}" if subscript else f"^{{{_plain(superscript)}}}"
        return f"${_MATH.get(sign, '')}{script}$"

    return _TOKEN.sub(escaped, " ".join(text.split()))
