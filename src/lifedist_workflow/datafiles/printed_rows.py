"""Finding the header and the rows of a printed table, by the headings that it should have."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lifedist_workflow.datafiles.files import FileRows, ParquetColumns, clean_text, read_cells, split_rows
from lifedist_workflow.datafiles.text import decode

# Gives the key or quantity that a heading stands for, or None if it is unknown.
Meaning = Callable[[str], str | None]

_MAX_BYTES = 20_000_000
_MOST_TITLE_LINES = 100
# Aligned text has runs of spaces between its cells, and so may have single ones within them.
_ALIGNED = r" {2,}"
_SPACE = r"[ \t]+"
# The pattern of each delimiter.
_DELIMITERS = {"\t": "\t", ";": "[;؛]", ",": "[,،]", "|": r"\|", "&": "&", _ALIGNED: _ALIGNED, _SPACE: _SPACE}
_SPACE_WITHIN_A_CELL = re.compile(
    r" +(?=[×±%=])|(?<=[×±=]) +|(?<=\d) +(?=x ?10)|(?<=\dx) +|(?<=\d x) +|(?<=[\d%*⁰¹²³⁴-⁹]) +(?=[(\[])"
)
# A LaTeX argument in braces, which may hold two more levels of them.
_GROUP = r"\{((?:[^{}\n]|\{(?:[^{}\n]|\{[^{}\n]*\})*\})*)\}"
_LATEX_LAYOUT = re.compile(
    r"\\\\\*?(?:\[[^\]\n]*\])?(?=\s*(?:$|%|\\[a-z]))(?: *%.*)?"
    r"|\\(?:hline|(?:top|mid|bottom)rule|addlinespace)(?:\[.*?\])?|\\(?:cline|cmidrule|begin|end)\b.*\}",
    re.MULTILINE,
)
_LATEX_WRAPPER = re.compile(
    rf"(?:\\(?:text|math)(?:bf|it|rm)?|\\(?:bf|emph|underline)|\\multirow\{{\d+\}}\{{[^{{}}]*\}}){_GROUP}"
    rf"|(?=\{{\\(?:bf|it|em)\b){_GROUP}"
)
_LATEX_SPAN = re.compile(rf"\\multicolumn\{{(\d\d?)\}}{_GROUP}{_GROUP}")
_RULE = re.compile(r"[-–—:=_+─ ]*")


@dataclass(frozen=True)
class PrintedRows:
    header: tuple[str, ...]
    header_line: int
    rows: dict[int, tuple[str, ...]]  # all other lines, above it too
    # Where spaces divide the cells, an empty one leaves no trace.
    spaced: bool
    decimal: str | None


def read_rows(path: Path, meaning: Meaning) -> PrintedRows:
    """The header is the first row with the most headings that have a `meaning`."""
    try:
        content = read_cells(
            path,
            lambda data: _split_text(data, path, meaning),
            limit_bytes=_MAX_BYTES,
            sheet_advice="save the table in a file of its own",
            old_excel_advice="save it as CSV",
        )
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if isinstance(content, ParquetColumns):
        content = content.as_rows()
    rows, lines = content.rows, content.lines
    if not rows:
        raise ValueError(f"{path}: the file is empty")
    scores = [_count_known(row, meaning) for row in rows[:_MOST_TITLE_LINES]]
    top = scores.index(max(scores))
    named = [[meaning(cell) or cell for cell in row if cell] for row in rows]
    # Rules and repeats of the header are dropped.
    body = {
        line: row
        for line, row, names in zip(lines, rows, named, strict=True)
        if names != named[top] and not all(map(_RULE.fullmatch, row))
    }
    spaced = content.delimiter in (_ALIGNED, _SPACE)
    return PrintedRows(rows[top], lines[top], body, spaced, "," if content.delimiter == ";" else None)


def _split_text(data: bytes, path: Path, meaning: Meaning) -> FileRows:
    text = _without_latex(_decoded(data, path, meaning).replace("\N{NO-BREAK SPACE}", " "))
    delimiter = _find_delimiter(text, meaning)
    character = delimiter
    if delimiter in (_ALIGNED, _SPACE):
        character = "\t"
        lines = (_SPACE_WITHIN_A_CELL.sub("", line.strip()) for line in text.split("\n"))
        text = re.sub(delimiter, character, "\n".join(lines))
    text, _ = clean_text(text, path)
    return replace(split_rows(text, path, character), delimiter=delimiter)


def _without_latex(text: str) -> str:
    """What the cells show, without rules, fonts and spans."""
    text = re.sub(r"\\q?quad\b|\\[,;] ?(?=\S)", " ", _LATEX_LAYOUT.sub("", text))
    text = _LATEX_SPAN.sub(_spanned_cells, text)
    # Twice, for a font within a span.
    for _ in range(2):
        text = _LATEX_WRAPPER.sub(_unwrapped, text)
    return text


def _spanned_cells(span: re.Match[str]) -> str:
    width, _alignment, content = span.groups()
    return content + "&" * (int(width) - 1)


def _unwrapped(wrapper: re.Match[str]) -> str:
    return re.sub(r"^\\(bf|it|em)\b", "", wrapper[1] or wrapper[2] or "")


def _count_known(row: Sequence[str], meaning: Meaning) -> int:
    return len(set(map(meaning, row)) - {None})


def _decoded(data: bytes, path: Path, meaning: Meaning) -> str:
    """A lone α in the Greek code page looks like á, so the headings must tell."""
    texts = [decode(data, path)]
    if not data.isascii() and b"\0" not in data:
        texts.append(decode(data, path, "cp1253"))
    return max(texts, key=lambda text: _count_known(re.split(r"[\s,;|&]+", text[:5000]), meaning))


def _find_delimiter(text: str, meaning: Meaning) -> str:
    lines = [line.strip(" ") for line in text.split("\n") if line.strip()][:_MOST_TITLE_LINES]

    def score(delimiter: str) -> tuple[int, int]:
        """How many known headings the delimiter gives, and then how many rows as wide as their header."""
        rows = [re.split(_DELIMITERS[delimiter], line) for line in lines] or [[]]
        header = max(rows, key=lambda row: _count_known(row, meaning))
        return _count_known(header, meaning), sum(len(row) == len(header) > 1 for row in rows)

    # Spaces also divide "n, mean" and "| n | mean |", and so must do strictly better than any sign.
    sign = max((d for d in _DELIMITERS if len(d) == 1), key=score)
    spaces = max((_ALIGNED, _SPACE), key=score)
    return spaces if score(spaces)[0] > score(sign)[0] else sign
