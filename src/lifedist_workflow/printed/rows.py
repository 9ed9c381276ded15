"""Dividing a printed table's file into rows and cells."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path

from lifedist_workflow.datafiles.files import FileRows, ParquetColumns, clean_text, read_cells, split_rows
from lifedist_workflow.datafiles.numerals import is_printed_number, split_cell
from lifedist_workflow.datafiles.text import decode
from lifedist_workflow.printed.labels import HEADS, Vocabulary

# The characters at which a cell begins and ends.
Place = tuple[int, int]

_MAX_BYTES = 20_000_000
_LONGEST_ROW = 10_000
_SAMPLED_LINES = 200
SPACES = " "
# The first wins a tie.
_DELIMITERS = ("&", "\t", "|", ";", ",", SPACES)
# What shows that a line is not divided by commas, or by spaces.
_DIVIDED_OTHERWISE = {
    ",": re.compile(r"\d +-?\d|[;\t]"),
    SPACES: re.compile(r"[&|;]|,\s|^(?!.*(?:\d [-−]?\d|  )).*\t"),
}
# Where a delimiter divides nothing: in (30, 20), in Markdown's \|, in 10,000 and in a heading n = 2,500.
_UNDIVIDED = re.compile(r'(?m)\([^()"\n|\t]*\)|\\\||\d,000(?![\d.])|= ?\d{1,3},\d{3}(?=,*$|, ?[^\W\d])')
_KEPT = "\uffff"  # no character, so it can stand in for such a delimiter
# A cell between spaces. It may hold some itself.
_WORD = re.compile(
    r"""(?: \([^()]*\) | \S
    | (?<![ ])[ ]+(?=[×±%=]) | (?<=[×±=])[ ]+                        # 0.11 ± 0.01, n = 20
    | (?<=\d)[ ]+(?=x[ ]?10) | (?<=\dx)[ ]+ | (?<=\d[ ]x)[ ]+        # 1.2 x 10-3
    | (?<=[\d%*⁰¹²³⁴-⁹])[ ]+(?=[(\[][^,()]*(?:,\d+)?[)\]])           # 0.11 (0.01), but not 2 (30, 20)
    | (?<=[A-Za-z]{2})[ ](?=\([^\d,()][^,()]*\))                     # Bias (α)
    )+""",
    re.VERBOSE,
)
_RULE = re.compile(r"[-–—:=_+─ ]*")
_FOOTNOTE = re.compile(r"(notes?|source|table)\b|[*†‡§#] |[*†‡§#]+$", re.IGNORECASE)

# A LaTeX argument in braces, which may hold three more levels of them.
_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*)\}"
_OPTION = r"(?:\[[^\]\n]*\])?"
_LATEX_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline|\\end\{{(?:tabular|longtable).?\}}")
_LATEX_HEADER = re.compile(r"\\toprule(.*?)\\midrule", re.DOTALL)
_LATEX_CAPTION = re.compile(rf"\\caption\*?{_OPTION}{_GROUP}")
_LATEX_RULE = re.compile(
    rf"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|cline|cmidrule){_OPTION}(?:\(\w*\))?(?:\{{[\d-]+\}})?"
)
_LATEX_LAYOUT = re.compile(
    r"(?s:\A.*\\begin\{document\})|\\(?:resize|scale)box(?:\{[^{}]*\}){1,2}\{"
    rf"|\\(?:begin|end|label|setlength|addtocounter|renewcommand|[vh]space|[hv]?phantom|noalign"
    rf"|rowcolors|definecolor)\b\*?(?:\\\w+)?(?:{_OPTION}{_GROUP})*{_OPTION}"
    r"|\\(?:centering|small|footnotesize|scriptsize|tiny|left|right|em|bf|end(?:first)?head|end(?:last)?foot)\b"
    r"|\\(?:(?:small|med|big)skip|par|raggedright|clearpage)\b"
)
# A colour is treated as the font \em, so that its braces go with it.
_LATEX_COLOUR = re.compile(rf"\\(?:(?:text|cell|row|arrayrule)?color|colorbox){_OPTION}\{{[^{{}}]*\}}")
_LATEX_NOTE_MARK = re.compile(rf"\\(?:tnote|footnote){_GROUP}|\\footnotemark{_OPTION}")
_LATEX_WRAPPER = re.compile(
    rf"(?:\\(?:text|math)(?:bf|it|rm|sc)?|\\(?:bf|em ?|bm|boldsymbol|emph|underline|mbox|num)"
    rf"|\\multirow{_OPTION}\{{-?[\d.]+\}}(?:\*|\{{[^{{}}]*\}})){_GROUP}|(?=\{{\\(?:bf|it|em)\b){_GROUP}"
)
# A line without & is a row of its own, such as a title, unless it is a short first cell of the next line.
_LATEX_TITLE = re.compile(r"^[^&\0\n]*$(?!\s*&)|^(?:[^&\0\s]+ +){4}[^&\0\n]*$", re.MULTILINE)
_LATEX_SPAN = re.compile(rf"\\multicolumn\{{(\d\d?)\}}{_GROUP}{_GROUP}")


@dataclass
class PrintedRow:
    line: int
    cells: list[str]
    # Whether a rule or an empty line stands above it.
    ruled: bool = False
    # Only where spaces divide the cells.
    places: list[Place] = field(default_factory=list)
    # In LaTeX, the number of columns that the cell at each index spans.
    spans: dict[int, int] = field(default_factory=dict)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def text(self) -> str:
        return " ".join(self.filled)

    @property
    def is_footnote(self) -> bool:
        """Captions count too."""
        return bool(_FOOTNOTE.match(self.filled[0]))


def has_number(cell: str) -> bool:
    """The brackets of a label, as in R(0.5), do not count."""
    own, bracketed = split_cell(cell)
    return is_printed_number(own or bracketed)


def read_rows(path: Path, vocabulary: Vocabulary) -> tuple[list[PrintedRow], str | None]:
    """The rows that are neither empty nor rules, and the delimiter if the file is text."""
    rows: list[PrintedRow] = []

    def split_text(data: bytes) -> FileRows:
        text, _ = clean_text(_decoded(data, path, vocabulary).replace("\N{NO-BREAK SPACE}", " "), path)
        if re.search(rf"(?:^|\n|\\\\)(?:(?!\\\\).){{{_LONGEST_ROW + 1}}}", text):
            raise ValueError(f"{path}: a row is longer than the limit of {_LONGEST_ROW:,} characters")
        delimiter = _find_delimiter(text)
        if delimiter == "&":
            if r"\addtocounter{table}{-1}" in text and len(set(_LATEX_HEADER.findall(text))) > 1:
                raise ValueError(
                    f"{path}: the table continues under another header; "
                    "give each part a file and a table of its own"
                )
            rows.extend(_latex_rows(text))
            # A caption holds for the whole table, even if it stands below.
            if text.count("\\caption") == 1:
                rows.sort(key=lambda row: not row.text.startswith("Table: "))
        elif delimiter == SPACES:
            rows.extend(_spaced_row(*line, vocabulary) for line in enumerate(text.split("\n"), 1))
        else:
            text = _UNDIVIDED.sub(lambda part: part[0].replace(r"\|", "|").replace(delimiter, _KEPT), text)
            found = split_rows(text, path, delimiter)
            for line, cells in zip(found.lines, found.rows, strict=True):
                rows.append(PrintedRow(line, [cell.replace(_KEPT, delimiter) for cell in cells]))
        return FileRows([], [], delimiter)

    try:
        content = read_cells(
            path,
            split_text,
            limit_bytes=_MAX_BYTES,
            sheet_advice="save the table in a file of its own",
            old_excel_advice="save it as CSV",
        )
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if isinstance(content, ParquetColumns):
        content = content.as_rows()
    rows += [PrintedRow(line, list(cells)) for line, cells in zip(content.lines, content.rows, strict=True)]
    kept = [row for row in rows if not all(map(_RULE.fullmatch, row.cells))]
    if not kept:
        raise ValueError(f"{path}: the file is empty")
    if content.delimiter != "&":
        for above, row in pairwise(kept):
            row.ruled = row.line > above.line + 1
    return kept, content.delimiter


def _decoded(data: bytes, path: Path, vocabulary: Vocabulary) -> str:
    """A lone α in the Greek code page looks like á, so the labels must tell."""
    texts = [decode(data, path)]
    is_utf8 = "\N{REPLACEMENT CHARACTER}" not in data.decode("utf-8", "replace")
    if not is_utf8 and b"\0" not in data:
        texts.append(decode(data, path, "cp1253"))
    return max(texts, key=lambda text: vocabulary.count_known(set(re.split(r"[\s,;|&]+", text[:5000]))))


def _find_delimiter(text: str) -> str:
    """The one that sets the most numbers apart."""
    if "&" in text and re.search(r"\\\\|\\begin\{", text):
        return "&"
    lines = text.split("\n")
    del lines[_SAMPLED_LINES:-_SAMPLED_LINES]
    # Commas in brackets, as in (30, 20), divide nothing.
    lines = [re.sub(r"\((?=[^()]*[,;])[^()]*\)", "*", line) for line in lines]

    def count_numbers(delimiter: str) -> int:
        count = 0
        otherwise = _DIVIDED_OTHERWISE.get(delimiter)
        for line in lines:
            cells = _WORD.findall(line) if delimiter == SPACES else line.split(delimiter)
            if len(cells) > 1 and not _FOOTNOTE.match(line) and not (otherwise and otherwise.search(line)):
                numbers = sum(has_number(cell.strip('" ')) for cell in cells)
                is_sentence = delimiter == SPACES and numbers < 2 and not has_number(cells[-1])
                count += 0 if is_sentence else numbers
        return count

    return max(_DELIMITERS, key=count_numbers)


def _spaced_row(line: int, text: str, vocabulary: Vocabulary) -> PrintedRow:
    """Aligned text has runs of spaces between its cells, and so may have single ones within them."""
    text = text.expandtabs()
    runs: list[list[Place]] = []
    for start, end in (word.span() for word in _WORD.finditer(text)):
        if not runs or start - runs[-1][-1][1] > 1:
            runs.append([(start, end)])
        elif HEADS in (vocabulary.labels(text[runs[-1][-1][0] : end]) or {}):
            runs[-1][-1] = runs[-1][-1][0], end  # such as "Sample size"
        else:
            runs[-1].append((start, end))
    places = []
    for run in runs:
        start, end = run[0][0], run[-1][1]
        if len(runs) > 1 and _is_one_cell([text[slice(*word)] for word in run], vocabulary):
            places.append((start, end))
        else:
            places += run
    # An accent takes no room.
    shown = [0, *accumulate(not unicodedata.combining(character) for character in text)]
    cells = [text[start:end] for start, end in places]
    return PrintedRow(line, cells, places=[(shown[start], shown[end]) for start, end in places])


def _is_one_cell(words: Sequence[str], vocabulary: Vocabulary) -> bool:
    text = " ".join(words)
    if has_number(text) or vocabulary.labels(text):
        return True
    return not all(has_number(word) or vocabulary.labels(word) for word in words)


def _on_one_line(text: str) -> str:
    """The line breaks are moved to the end, for the sake of the line numbers."""
    return text.replace("\n", " ") + "\n" * text.count("\n")


def _latex_rows(text: str) -> Iterator[PrintedRow]:
    """What the cells show, without rules and fonts. A caption becomes a row that begins with "Table"."""

    # Below, a null character marks the end of each row.
    # After a number and before more cells, % is a per cent sign that was not escaped.
    text = re.sub(r"(?m)(?<![\\\d])%.*|(?<=\d)%(?!.*(?:&|\\\\)).*", "", text)
    text = _LATEX_COLOUR.sub(r"\\em ", _LATEX_NOTE_MARK.sub("", text)).replace("{,}", ",")
    for _ in range(3):  # fonts may be nested
        text = _LATEX_WRAPPER.sub(lambda font: re.sub(r"^\\(bf|it|em)\b", "", font[1] or font[2] or ""), text)
    text = _LATEX_CAPTION.sub(lambda caption: f"\0Table: {_on_one_line(caption[1])}\0", text)
    has_row_ends = "\\\\" in text
    text = _LATEX_LAYOUT.sub(lambda layout: "\n" * layout[0].count("\n"), _LATEX_ROW_END.sub("\0", text))
    text = re.sub(r"\\q?quad\b|\\[,; ]|~", " ", text)
    text = _LATEX_TITLE.sub("\\g<0>\0", text)
    line, ruled = 1, False
    for source in re.split("\0" if has_row_ends else "\0|(?<=\n)", text):
        content = _LATEX_RULE.sub("", source)
        ruled = ruled or content != source
        row = PrintedRow(line + content[: -len(content.lstrip()) or None].count("\n"), [], ruled)
        for cell in re.split(r"(?<!\\)&", content):
            width = 1
            if span := _LATEX_SPAN.search(cell):
                width, cell = int(span[1]), span[3]
                row.spans[len(row.cells)] = width
            cell = re.sub(r"\\(?=[%&_#])|\$|\\[()]", "", " ".join(cell.split())).strip()
            row.cells += [re.sub(r"^\{([^{}]*)\}$|^[{} ]+$", r"\1", cell).strip(), *[""] * (width - 1)]
        line += source.count("\n")
        if row.filled:
            ruled = False
            yield row
