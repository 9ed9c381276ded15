"""Finding the header and the rows of a printed table, by the headings that it should have."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lifedist_workflow.datafiles.binary import read_parquet, read_workbook
from lifedist_workflow.datafiles.delimited import split_text
from lifedist_workflow.datafiles.layout import Layout, Rows
from lifedist_workflow.datafiles.text import decode, read_bytes

_MAX_BYTES = 20_000_000
_MOST_TITLE_LINES = 100
# Aligned text has runs of spaces between its cells, and so may have single ones within them.
_ALIGNED = r" {2,}"
_SPACE = r"[ \t]+"
_DELIMITERS = {"\t": "\t", ";": "[;؛]", ",": "[,،]", "|": r"\|", "&": "&", _ALIGNED: _ALIGNED, _SPACE: _SPACE}
_SPACE_WITHIN_A_CELL = re.compile(
    r" +(?=[×±%=])|(?<=[×±=]) +|(?<=\d) +(?=x ?10)|(?<=\dx) +|(?<=\d x) +|(?<=[\d%*⁰¹²³⁴-⁹]) +(?=[(\[])"
)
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
_RULE = re.compile(r"[-–—:=_+─ ]*")


@dataclass(frozen=True)
class PrintedRows:
    header: tuple[str, ...]
    header_line: int
    rows: dict[int, tuple[str, ...]]  # all other lines, above it too
    # Where spaces divide the cells, an empty one leaves no trace.
    spaced: bool
    decimal: str | None


def read_rows(path: Path, meaning: Callable[[str], str | None]) -> PrintedRows:
    """The header is the first row with the most headings that have a `meaning`."""
    try:
        data = read_bytes(path, _MAX_BYTES)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    delimiter = ""
    if data.startswith(b"PAR1") and b"\0" in data[:1000]:
        names, columns = read_parquet(data, path)
        rows = [tuple(names), *zip(*columns, strict=True)]
        lines = list(range(len(rows)))
    elif data.startswith(b"PK\x03\x04"):
        rows, lines = _sheet_rows(data, path)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path}: an old or password-protected Excel file; save it as CSV")
    else:
        text = _without_latex(_decoded(data, path, meaning).replace("\N{NO-BREAK SPACE}", " "))
        delimiter = _find_delimiter(text, meaning)
        rows, lines = _text_rows(text, path, delimiter)
    if not rows:
        raise ValueError(f"{path}: the file is empty")
    scores = [_count_known(row, meaning) for row in rows[:_MOST_TITLE_LINES]]
    top = scores.index(max(scores))
    named = [[meaning(cell) or cell for cell in row if cell] for row in rows]
    body = {
        line: row
        for line, row, names in zip(lines, rows, named, strict=True)
        if names != named[top] and not all(map(_RULE.fullmatch, row))
    }
    spaced = delimiter in (_ALIGNED, _SPACE)
    return PrintedRows(rows[top], lines[top], body, spaced, "," if delimiter == ";" else None)


def _without_latex(text: str) -> str:
    """What the cells show, without rules, fonts and spans."""
    text = re.sub(r"\\q?quad\b|\\[,;] ?(?=\S)", " ", _LATEX_LAYOUT.sub("", text))
    text = re.sub(
        r"\\multicolumn\{(\d\d?)\}" + _GROUP * 2, lambda span: span[3] + "&" * (int(span[1]) - 1), text
    )
    # Twice, for a font within a span.
    for _ in range(2):
        text = _LATEX_WRAPPER.sub(
            lambda found: re.sub(r"^\\(bf|it|em)\b", "", found[found.lastindex or 0]), text
        )
    return text


def _count_known(row: Sequence[str], meaning: Callable[[str], str | None]) -> int:
    return len(set(map(meaning, row)) - {None})


def _decoded(data: bytes, path: Path, meaning: Callable[[str], str | None]) -> str:
    """A lone α in the Greek code page looks like á, so the headings must tell."""
    texts = [decode(data, path)]
    if not data.isascii() and b"\0" not in data:
        texts.append(decode(data, path, "cp1253"))
    return max(texts, key=lambda text: _count_known(re.split(r"[\s,;|&]+", text[:5000]), meaning))


def _sheet_rows(data: bytes, path: Path) -> Rows:
    try:
        return read_workbook(data, path, None)[0]
    except ValueError as error:
        advice = re.sub(r"choose one with .*", "save the table in a file of its own", str(error))
        raise ValueError(advice) from None


def _find_delimiter(text: str, meaning: Callable[[str], str | None]) -> str:
    lines = [line.strip(" ") for line in text.split("\n") if line.strip()][:_MOST_TITLE_LINES]

    def merit(delimiter: str) -> tuple[int, int]:
        """The known headings that it sets free, and then the rows that it divides as it does those."""
        rows = [re.split(_DELIMITERS[delimiter], line) for line in lines] or [[]]
        header = max(rows, key=lambda row: _count_known(row, meaning))
        return _count_known(header, meaning), sum(len(row) == len(header) > 1 for row in rows)

    # Spaces also divide "n, mean" and "| n | mean |", and so must do strictly better than any sign.
    sign = max((d for d in _DELIMITERS if len(d) == 1), key=merit)
    spaces = max((_ALIGNED, _SPACE), key=merit)
    return spaces if merit(spaces)[0] > merit(sign)[0] else sign


def _text_rows(text: str, path: Path, delimiter: str) -> Rows:
    if delimiter in (_ALIGNED, _SPACE):
        lines = (_SPACE_WITHIN_A_CELL.sub("", line.strip()) for line in text.split("\n"))
        text, delimiter = re.sub(delimiter, "\t", "\n".join(lines)), "\t"
    return split_text(text, path, Layout(delimiter=delimiter), 2)[0]
