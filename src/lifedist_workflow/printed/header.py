"""Finding the header of a printed table, and the headings that stand above each of its columns."""

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise
from pathlib import Path

from lifedist_workflow.datafiles.numerals import LIMIT_SIGN, split_cell
from lifedist_workflow.printed.labels import DAMAGED, HEADS, Vocabulary, folded
from lifedist_workflow.printed.rows import Place, PrintedRow, has_number

_FOOTNOTE_MARK = re.compile(r"[*†‡§]|[a-z]$")
_COUNT = re.compile(r"\d+|[1-9]\d{0,2}(?:[., ]\d00)(?:[., ]000)*")
_PROSE = {"and", "of", "the", "for", "with"}


def blocks_from(starts: Sequence[int], end: int) -> list[range]:
    return [range(start, stop) for start, stop in pairwise([*starts, end])]


def cycles(labels: Sequence[Hashable]) -> list[range]:
    """A new block begins wherever one of the labels comes round again. None stands for no label."""
    starts = [0]
    seen: set[Hashable] = set()
    for i, label in enumerate(labels):
        if label is not None and label in seen:
            starts.append(i)
            seen.clear()
        seen.add(label)
    return blocks_from(starts, len(labels))


def holds_one_each(blocks: Sequence[range], places: Sequence[int]) -> bool:
    return len(blocks) == len(places) and all(i in block for i, block in zip(places, blocks, strict=True))


def is_row(row: PrintedRow, vocabulary: Vocabulary) -> bool:
    """Whether a line is a row of numbers, and not a heading, a title or a remark."""
    numbers = [cell for cell in row.cells if has_number(cell) or LIMIT_SIGN.match(cell)]
    # A scheme such as (1,10) looks like a number in brackets.
    schemes = [cell for cell in numbers if re.fullmatch(r"\(.+,.+\)", cell) and vocabulary.is_name(cell)]
    if numbers == schemes or row.is_footnote:
        return False
    if not row.places:
        return True
    if vocabulary.keys_of(row.cells[0]) and vocabulary.labels(row.text):
        return False  # such as "Scheme 2"
    # Where spaces divide the cells, a sentence is divided too. It shows by its unknown words.
    words = [cell for cell in row.cells if "=" not in cell and re.search(r"[^\W\d]{2}", split_cell(cell).own)]
    if len(words) - vocabulary.count_known(words) < len(numbers):
        return True
    return has_number(row.cells[-1]) and not _FOOTNOTE_MARK.match(row.cells[0])


def find_header(rows: Sequence[PrintedRow], vocabulary: Vocabulary) -> list[PrintedRow]:
    """The line with the most known labels above the first row of numbers, and the headings next to it."""
    scores: dict[int, tuple[int, int]] = {}
    filled = [[], *(row.filled for row in rows), []]
    for i, row in enumerate(rows):
        _name_sample_sizes(row, filled[i], filled[i + 2], vocabulary)
        if not is_row(row, vocabulary) or _lists_levels(row, vocabulary):
            known = vocabulary.count_known(cell for cell in row.filled if "=" not in cell)
            scores[i] = (0, 0) if _is_prose(row) or len(row.filled) < 2 else (known, len(row.filled))
        elif scores:
            # Numbers may also stand above the header, as in "Replicates, 1000".
            known, width = max(scores.values())
            if known or width >= len(row.filled):
                break
    first = last = max(scores, key=lambda i: (scores[i], i), default=0)
    while last + 1 in scores and len(rows[last + 1].filled) > 1 and _is_headings(rows[last + 1], vocabulary):
        # A few unknown words below the headings are a remark, such as their units.
        below = rows[last + 1].filled
        if len(below) < len(rows[last].filled) and not vocabulary.count_known(below):
            break
        last += 1
    is_unique = len(set(rows[last].filled)) == len(rows[last].filled)
    while first - 1 in scores and _is_headings(rows[first - 1], vocabulary):
        # Unknown words above headings that need no help are a title.
        if is_unique and not vocabulary.count_known(rows[first - 1].filled):
            break
        first -= 1
    return list(rows[first : last + 1])


def _name_sample_sizes(
    row: PrintedRow, above: Sequence[str], below: Sequence[str], vocabulary: Vocabulary
) -> None:
    """Write "n = 20" for the whole numbers that follow a heading n, in its line or in the next."""
    words = [cell for cell in row.filled if not _COUNT.fullmatch(cell)]
    if len(row.filled) - len(words) < 2 or row.filled[: len(words)] != words:
        return
    if _COUNT.fullmatch(row.cells[0]) and len(row.filled) <= len(above):
        return  # a row of numbers under a header that ends in n
    follows_n = any(vocabulary.keys_of(cells[-1]) == ("n",) for cells in (words, above) if cells)
    if follows_n and all(map(vocabulary.keys_of, words)):
        row.cells = [f"n = {cell}" if _COUNT.fullmatch(cell) else cell for cell in row.cells]
        # With a word below it, a lone n heads its line and not a column.
        if len(words) == 1 and vocabulary.keys_of(words[0]) == ("n",) and below and not has_number(below[0]):
            j = row.cells.index(words[0])
            row.cells[j] = ""
            if row.places:
                del row.cells[j], row.places[j]


def _lists_levels(row: PrintedRow, vocabulary: Vocabulary) -> bool:
    """Whether the line's numbers are headings, as 90% and 95% may be."""
    numbers = [cell for cell in row.cells if has_number(cell)]
    return len(set(numbers)) > 1 and vocabulary.count_known(numbers) == len(numbers)


def _is_prose(row: PrintedRow) -> bool:
    return row.is_footnote or bool(row.places and _PROSE & set(row.cells))


def _is_headings(row: PrintedRow, vocabulary: Vocabulary) -> bool:
    """Whether a line next to the header belongs to it, and is not about all the rows below it."""
    if _is_prose(row):
        return False
    if all("=" in cell for cell in row.filled):
        return len({folded(cell.partition("=")[0]) for cell in row.filled}) < len(row.filled)
    if not row.cells[0]:
        return True
    if len(row.filled) < 2 or vocabulary.labels(row.text):
        return False
    if vocabulary.keys_of(row.cells[0]) or (row.places and row.places[0][0] > 3):
        return True
    return vocabulary.count_known(row.filled[1:]) == len(row.filled) - 1 >= 2 - bool(row.places)


class PrintedGrid:
    """Puts the cells of the rows into columns, and finds the `headings` of each, from the top down."""

    def __init__(
        self, path: Path, header: Sequence[PrintedRow], body: Sequence[PrintedRow], vocabulary: Vocabulary
    ) -> None:
        self._path = path
        self._vocabulary = vocabulary
        widest = max(header, key=lambda row: len(row.cells))
        # The characters that each column takes, in text that is aligned.
        self._places = _aligned_columns(widest, body) if widest.places else []
        self._width = len(self._places or widest.cells)
        if widest.places and not self._places:
            self._restore_gaps(widest, body, len(header))
        for row in body:
            if any(row.cells[self._width :]):
                raise self._wrong_width(row)
            row.cells = self._by_place(row) if self._places else self._padded(row.cells)
        self.headings: list[list[str]] = [[] for _ in range(self._width)]
        for row in reversed(header):
            cells = self._in_columns(row) if row is header[-1] else self._spread(row)
            for headings, cell in zip(self.headings, cells, strict=True):
                if cell and cell not in headings:
                    headings.insert(0, cell)

    def _wrong_width(self, row: PrintedRow) -> ValueError:
        return ValueError(
            f"{self._path}, line {row.line}: {len(row.cells)} cells under a header of {self._width}; "
            "give every column a heading, and write a dash for a number that is not printed"
        )

    def _unclear(self, row: PrintedRow, cell: str) -> ValueError:
        return ValueError(
            f"{self._path}, line {row.line}: it is not clear which columns {cell!r} belongs to; "
            "divide the cells by commas, and write a heading above the first of its columns"
        )

    def _padded(self, cells: list[str]) -> list[str]:
        return (cells + [""] * self._width)[: self._width]

    def _restore_gaps(self, header: PrintedRow, body: Sequence[PrintedRow], depth: int) -> None:
        """Single spaces do not show empty cells. Only leading keys and a last `damaged` may be empty."""
        keys = [self._vocabulary.keys_of(cell) for cell in header.cells]
        for row in body:
            if keys[-1] == (DAMAGED,) and has_number(row.cells[-1]):
                row.cells.append("")
            # A dash before a number may be its sign, and not an empty cell.
            signed = re.sub(r"(?<![^\t])[-‐‑‒–—−]\t(?=\.?\d)", "-", "\t".join(row.cells)).split("\t")
            if len(row.cells) > len(signed) == self._width:
                row.cells = signed
        longest = max(body, key=lambda row: len(row.cells))
        # A column of labels may have no heading, or have it in another line of the header.
        unheaded = max(len(longest.cells) - self._width, 0)
        if depth == 1 and unheaded > self._vocabulary.count_known(longest.cells):
            raise self._wrong_width(longest)
        self._width += unheaded
        # The columns of numeric keys that have labels to their right.
        outer_keys = keys[: max(self._count_key_headings(header) + unheaded - 1, 0)]
        outer = [j for j, own in enumerate(outer_keys) if set(own) & set(self._vocabulary.numeric_keys)]
        for row in body:
            # A key that is centred between two rows comes out on a line of its own.
            if len(row.cells) == len(outer) == 1:
                row.cells += [""] * (self._width - outer[0] - 1)
            missing = self._width - len(row.cells)
            if not all(keys[: max(missing - unheaded, 0)]) or len(row.cells) == 1 < missing:
                raise self._wrong_width(row)
            row.cells = [""] * missing + row.cells

    def _by_place(self, row: PrintedRow) -> list[str]:
        cells = [""] * self._width
        for cell, (start, end) in zip(row.cells, row.places, strict=True):
            gaps = [max(left - end, start - right) for left, right in self._places]
            j = gaps.index(min(gaps))
            if cells[j]:
                raise self._unclear(row, cell)
            cells[j] = cell
        return cells

    def _count_key_headings(self, row: PrintedRow) -> int:
        """How many of the line's first cells head columns of keys."""
        heads = [j for j, cell in enumerate(row.cells) if HEADS in (self._vocabulary.labels(cell) or {})]
        pairs = [j for j, cell in enumerate(row.cells) if len(self._vocabulary.keys_of(cell)) > 1]
        return max(heads + pairs, default=-1) + 1

    def _in_columns(self, row: PrintedRow) -> list[str]:
        if not row.places or len(row.cells) == self._width:
            return self._padded(row.cells)
        if self._places:
            return self._by_place(row)
        keys = self._count_key_headings(row)
        return row.cells[:keys] + [""] * (self._width - len(row.cells)) + row.cells[keys:]

    def _spread(self, row: PrintedRow) -> list[str]:
        """An upper line of the header, with each heading repeated over the columns that it spans."""
        if row.places and not self._places:
            keys = self._count_key_headings(row)
            cells, spanning = self._padded(row.cells[:keys]), row.cells[keys:]
            blocks = self._rounds(len(spanning))
        else:
            cells = self._in_columns(row)
            # A heading with nothing below it spans nothing.
            starts = [j for j, cell in enumerate(cells) if cell and (self.headings[j] or j in row.spans)]
            spanning = [cells[j] for j in starts]
            blocks = self._spans(row, starts)
        if len(blocks) != len(spanning):
            raise self._unclear(row, spanning[0])
        for heading, block in zip(spanning, blocks, strict=True):
            for j in block:
                if j < self._width and self.headings[j]:
                    cells[j] = heading
        return cells

    def _rounds(self, count: int) -> list[range]:
        """The last `count` rounds of the headings below, without the keys before the first."""
        below = [tuple(map(folded, headings)) or None for headings in self.headings]
        blocks = cycles(below)
        if len(blocks) < 2 or not count:
            return []
        blocks[0] = range(below.index(below[blocks[1].start]), blocks[0].stop)
        return blocks[-count:]

    def _spans(self, row: PrintedRow, starts: Sequence[int]) -> list[range]:
        """The columns under each heading, or nothing if they are not evident."""
        if row.spans:
            return [range(j, j + row.spans.get(j, 1)) for j in starts]
        rounds = self._rounds(len(starts))
        if holds_one_each(rounds, starts):
            return rounds
        # Otherwise each heading must stand above the first of its columns, and not above their middle.
        if row.places:
            lefts = {start for start, _ in row.places}
            is_evident = all(self._places[j][0] in lefts for j in starts)
        else:
            is_evident = not rounds or any(block.start in starts for block in rounds)
        return blocks_from(starts, self._width) if is_evident else []


def _aligned_columns(header: PrintedRow, body: Sequence[PrintedRow]) -> list[Place]:
    """The characters that each column takes, or nothing if the text is not aligned."""
    if all(start - end < 2 for row in body for (_, end), (start, _) in pairwise([(0, -1), *row.places])):
        return []
    for rows in ([header, *body], body):
        columns: list[Place] = []
        for start, end in sorted(place for row in rows for place in row.places):
            if columns and start < columns[-1][1]:
                columns[-1] = columns[-1][0], max(end, columns[-1][1])
            else:
                columns.append((start, end))
        # For each row, the column of each cell, counted from 1.
        found = [[sum(left <= start for left, _ in columns) for start, _ in row.places] for row in body]
        is_apart = all(len(set(row)) == len(row) for row in found)
        # Rows that all begin at the margin may have lost their indents, and then line up only by chance.
        keeps_gaps = any(row[0] > 1 for row in found) or all(row[-1] == len(columns) for row in found)
        fits = len(columns) == len(header.cells) or (rows is body and len(columns) > len(header.cells))
        if is_apart and keeps_gaps and fits:
            return columns
    return []
