"""Splitting text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from lifedist_workflow.datafiles.kinds import SIGN
from lifedist_workflow.datafiles.layout import Layout, Rows, check_size
from lifedist_workflow.datafiles.numerals import is_number
from lifedist_workflow.datafiles.times import is_time, split_time

_SAMPLE_LINES = 1000
_SAMPLE_WIDTH = 5000
_ONE_COLUMN = "\x1f"  # a delimiter that text does not hold
_EXCEL_HINT = re.compile(r'\A"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_DIRECTION_MARKS = "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def split_text(text: str, path: str | Path, layout: Layout, min_columns: int) -> tuple[Rows, str]:
    """The rows, and the delimiter that gave them."""
    lines = text.count("\n")
    check_size(path, lines, 0)
    for mark in _DIRECTION_MARKS:
        text = text.replace(mark, "")
    text = text.replace("\N{ARABIC COMMA}", ",").replace("\N{ARABIC SEMICOLON}", ";")
    delimiter = layout.delimiter
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    delimiter = delimiter or _find_delimiter(text, path, layout, min_columns)
    if delimiter == ", ":
        text, delimiter = text.replace(",\n", "\n").replace(", ", "\t"), "\t"
    if delimiter == " ":
        text = re.sub("[ \t]+", " ", text)
        # "< 0.7" is one value, unless "=" shows that the signs have a column.
        if not re.search(r'(?<![^\s"])=(?![^\s"])', text):
            text = SIGN.sub(lambda sign: sign[0].rstrip(), text)
    check_size(path, lines, lines + text.count(delimiter))

    rows, starts, start = [], [], 1
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := tuple(map(str.strip, row))):
                rows.append(cells)
                starts.append(start)
            if reader.line_num > start and any(is_number(part) for part in _inner_cells(row, delimiter)):
                raise csv.Error("a quotation mark opens here and swallows the rows below")
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, line {start}: {error}; is a closing quotation mark missing?") from None
    return (rows, starts), delimiter


def _lines(text: str) -> Iterator[str]:
    # Through bytes, because StringIO would copy the text at four bytes a character.
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")


def _inner_cells(row: list[str], delimiter: str) -> list[str]:
    """The cells that the later lines of a quoted cell would have had without the quotes."""
    return [part for cell in row for line in cell.split("\n")[1:] for part in line.split(delimiter)]


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:_SAMPLE_WIDTH]], delimiter=delimiter, skipinitialspace=True))


def _words(line: str) -> list[str]:
    return re.split(r'[\s,;|"]+', line[:_SAMPLE_WIDTH])


def _is_list(line: str, separator: str | None) -> bool:
    items = line.rstrip(",").split(separator, 50)[:50]
    return len(items) > 1 and all(is_number(item.removesuffix("+")) for item in items)


def _find_delimiter(text: str, path: str | Path, layout: Layout, min_columns: int) -> str:
    numbered = ((number, line.strip(" \n")) for number, line in enumerate(_lines(text), 1))
    sample = dict(islice(((n, line) for n, line in numbered if line.strip(",;\t ")), _SAMPLE_LINES))
    sample = _without_suffixes({n: SIGN.sub("", line) for n, line in sample.items()})
    body = {n: line for n, line in sample.items() if any(map(is_time, _words(line)))}

    def most(flags: Iterator[bool]) -> bool:
        return 2 * sum(flags) > len(body)

    def splits(delimiter: str) -> bool:
        rows = (_split(line, delimiter) for line in body.values())
        return most(len(cells) > 1 and any(map(is_time, cells)) for cells in rows)

    possible = [delimiter for delimiter in "\t;|, " if splits(delimiter)]
    if not possible or possible[0] in ", ":
        # In "1,5, 2,25" only the commas before a space divide.
        if most(_is_list(line, ", ") and bool(re.search(r"\d,\d", line)) for line in body.values()):
            return ", "
        if most(map(is_number, body.values())):
            return _delimiter_within_numbers(sample, path, layout, min_columns)
        if most(_is_list(line, None) for line in body.values()):
            return " "
    if len(possible) > 1 and (above := [n for n in sample if n < min(body)]):
        _refuse_rivals(possible, sample[above[-1]], body[min(body)], f"{path}, line {min(body)}")
    return possible[0] if possible else ","


def _without_suffixes(sample: dict[int, str]) -> dict[int, str]:
    """`12+` and `948 h` are one value each, unless a header names two cells or the units differ."""
    times = {n: split_time(line) for n, line in sample.items() if is_time(line)}
    units = {time.unit for time in times.values()}
    two_names = any(
        len(line.split()) == 2 and "(" not in line for n, line in sample.items() if n not in times
    )
    if not units <= {"", "h:mm"} and (two_names or len(units) > 1):
        return sample
    return sample | {n: time.number for n, time in times.items()}


def _refuse_rivals(possible: list[str], header: str, row: str, place: str) -> None:
    """The likeliest delimiter is in doubt if only another one gives a name to every cell of the row."""
    likeliest, *others = possible
    if likeliest in header or all(map(is_number, _split(row, likeliest))):
        return
    for other in others:
        if len(_split(header, other)) == len(_split(row, other)):
            raise ValueError(f"{place}: {likeliest!r} or {other!r} could divide the cells; give --delimiter")


def _delimiter_within_numbers(sample: dict[int, str], path: str | Path, layout: Layout, columns: int) -> str:
    """Each line reads as one number, but `12,5` and `12 500` could also be two. The header tells which."""
    numbers = {n: line.strip() for n, line in sample.items() if is_number(line)}
    header = sample.get(layout.header or max((n for n in sample if n < min(numbers)), default=0))
    for delimiter in " ,":
        divided = [n for n, line in numbers.items() if delimiter in line]
        if not divided or layout.decimal == delimiter:
            continue
        always = len(divided) == len(numbers)
        if columns > 1 or len(numbers) == 1:
            return delimiter
        if header and len(_split(header, delimiter)) > 1 and (always or delimiter == ","):
            return delimiter
        if layout.decimal:
            continue
        # Under a single name, which may be a title, a second part of only 0 and 1 looks like events.
        like_events = always and all(line[-2:] in (",0", ",1") for line in numbers.values())
        if not header or like_events:
            one, two = (",", ",") if delimiter == "," else (".", "space")
            raise ValueError(
                f"{path}, line {divided[0]}: {numbers[divided[0]]!r} could be one number or two; give "
                f"--decimal '{one}' (the decimal mark) if it is one, or --delimiter '{two}' if it is two"
            )
    return _ONE_COLUMN
