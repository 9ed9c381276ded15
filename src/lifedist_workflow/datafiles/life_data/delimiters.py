"""Finding the delimiter of a text file of life data, from where its numbers are."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from lifedist_workflow.datafiles.files import FileRows, clean_text, lines_of, split_rows
from lifedist_workflow.datafiles.layout import DataFile
from lifedist_workflow.datafiles.life_data.times import is_time, split_time
from lifedist_workflow.datafiles.numerals import LIMIT_SIGN, is_number
from lifedist_workflow.datafiles.text import decode

_SAMPLE_LINES = 1000
_SAMPLE_WIDTH = 5000
_ONE_COLUMN = "\x1f"  # a delimiter that text does not hold


def split_text(data: bytes, file: DataFile) -> FileRows:
    text, declared = clean_text(decode(data, file.path, file.layout.encoding), file.path)
    delimiter = file.layout.delimiter or declared or _find_delimiter(text, file)
    if delimiter == ", ":
        text = text.replace(",\n", "\n").replace(", ", "\t")
        delimiter = "\t"
    if delimiter == " ":
        text = re.sub("[ \t]+", " ", text)
        # "< 0.7" is one value, unless "=" shows that the signs have a column.
        if not re.search(r'(?<![^\s"])=(?![^\s"])', text):
            text = LIMIT_SIGN.sub(lambda sign: sign[0].rstrip(), text)
    content = split_rows(text, file.path, delimiter)
    if delimiter in (" ", "\t"):
        _name_row_numbers(content.rows)
    return content


def _name_row_numbers(rows: list[tuple[str, ...]]) -> None:
    """R's write.table numbers the rows, but gives that column no cell in the header."""
    is_short = len(rows) > 2 and len(rows[0]) == len(rows[1]) - 1 and not any(map(is_number, rows[0]))
    if is_short and len(rows[0]) > 1 and all(row[0] == str(i) for i, row in enumerate(rows[1:], 1)):
        rows[0] = ("", *rows[0])


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:_SAMPLE_WIDTH]], delimiter=delimiter, skipinitialspace=True))


def _words(line: str) -> list[str]:
    return re.split(r'[\s,;|"]+', line[:_SAMPLE_WIDTH])


def _is_list(line: str, separator: str | None) -> bool:
    items = line.rstrip(",").split(separator, 50)[:50]
    return len(items) > 1 and all(is_number(item.removesuffix("+")) for item in items)


def _sample_lines(text: str) -> dict[int, str]:
    """The first lines that are not empty, by their numbers, and without the signs and units of times."""
    numbered = ((number, line.strip(" \n")) for number, line in enumerate(lines_of(text), 1))
    filled = ((number, line) for number, line in numbered if line.strip(",;\t "))
    return _without_suffixes({n: LIMIT_SIGN.sub("", line) for n, line in islice(filled, _SAMPLE_LINES)})


def _find_delimiter(text: str, file: DataFile) -> str:
    """The first of the usual delimiters that sets a time apart in most of the lines that have one."""
    sample = _sample_lines(text)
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
            return _delimiter_within_numbers(sample, file)
        if most(_is_list(line, None) for line in body.values()):
            return " "
    if len(possible) > 1:
        _refuse_ambiguous(possible, sample, min(body), file)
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


def _refuse_ambiguous(possible: list[str], sample: dict[int, str], first: int, file: DataFile) -> None:
    """The likeliest delimiter is in doubt if only another one gives a name to every cell of the first row."""
    above = [line for n, line in sample.items() if n < first]
    if not above:
        return
    header = above[-1]
    row = sample[first]
    likeliest, *others = possible
    if likeliest in header or all(map(is_number, _split(row, likeliest))):
        return
    for other in others:
        if len(_split(header, other)) == len(_split(row, other)):
            raise ValueError(
                f"{file.path}, line {first}: {likeliest!r} or {other!r} could divide the cells; "
                f"give {file.spell('delimiter')}"
            )


def _delimiter_within_numbers(sample: dict[int, str], file: DataFile) -> str:
    """Each line reads as one number, but `12,5` and `12 500` could also be two. The header tells which."""
    numbers = {n: line.strip() for n, line in sample.items() if is_number(line)}
    line_above = max((n for n in sample if n < min(numbers)), default=0)
    header = sample.get(file.layout.header or line_above)
    for delimiter, its_name, decimal_mark in ((" ", "space", "."), (",", ",", ",")):
        divided = [n for n, line in numbers.items() if delimiter in line]
        if not divided or file.layout.decimal == delimiter:
            continue
        always = len(divided) == len(numbers)
        if file.min_columns > 1 or len(numbers) == 1:
            return delimiter
        if header and len(_split(header, delimiter)) > 1 and (always or delimiter == ","):
            return delimiter
        if file.layout.decimal:
            continue
        # Under a single name, which may be a title, a second part of only 0 and 1 looks like events.
        like_events = always and all(line[-2:] in (",0", ",1") for line in numbers.values())
        if not header or like_events:
            raise ValueError(
                f"{file.path}, line {divided[0]}: {numbers[divided[0]]!r} could be one number or two; give "
                f"{file.spell('decimal')} '{decimal_mark}' (the decimal mark) if it is one, or "
                f"{file.spell('delimiter')} '{its_name}' if it is two"
            )
    return _ONE_COLUMN
