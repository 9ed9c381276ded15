"""The labels that each row of a printed table gets from its own keys, and from the lines above it."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain, pairwise
from operator import attrgetter
from typing import NamedTuple

from lifedist_engine.names import unknown
from lifedist_workflow.datafiles.numerals import split_cell
from lifedist_workflow.printed.header import blocks_from, cycles, holds_one_each
from lifedist_workflow.printed.labels import (
    HAT,
    HEADS,
    PARAMETER,
    TRUE,
    Labels,
    one_by_one,
    without,
)
from lifedist_workflow.printed.layout import PrintedColumn, PrintedLayout
from lifedist_workflow.printed.rows import PrintedRow

# Blank cells of these keys can mean "any", and not "as above".
_OPTIONAL = {"censoring": "prefers complete samples", "data": "fits any"}
_SETTING = re.compile(
    # A formula on either side belongs to it, as in "n - m = 5" and "p = 1 / 2".
    r"(?<![^\s=,;:])((?:log |ln |\(?[a-zα-ω] [-−+/] )?[^\s=,;:]++) ?= ?"
    r"((?:[^\s=,;]|,(?=\d)|(?<=\d) (?:[×x/±]|\\times) ?(?=\d))+)"
    # Further values, as in "n = 20, 50", but not "n = 20, 1000 runs".
    r"((?:,? +(?:and |or |to )?[\d.]*\d(?![\d%]|\.\d| *(?!and\b)[^\W\d]))*)"
)
_NUMBERING = re.compile(r"^(?:\(\w\)|(?:table|panel|case|part) ?[\w.]*[:.])\s*", re.IGNORECASE)


class LabelledRow(NamedTuple):
    row: PrintedRow
    labels: Labels


def labelled_rows(layout: PrintedLayout) -> list[LabelledRow]:
    """The rows of numbers. A label holds until another of its kind, or of its column, takes its place."""
    rows, lines_above = _rows_and_lines(layout)
    omits_repeats = layout.spaced or any(_omits_repeats(layout, rows, own) for own in layout.key_columns)
    for column in reversed(layout.key_columns):
        if not any(column.keys[0] in labels for labels in lines_above[0]):
            _move_keys_to_top(layout, rows, column, omits_repeats)
    found: list[LabelledRow] = []
    of_lines: list[Labels] = []
    of_columns: dict[int, Labels] = {}
    for row, lines in zip(rows, lines_above, strict=True):
        for new in filter(None, lines):
            of_lines = [*(old for old in of_lines if not old.keys() & new.keys()), new]
            of_columns = {j: without(old, *new) for j, old in of_columns.items()}
        may_repeat = omits_repeats
        for column in layout.key_columns:
            key, text = column.keys[0], row.cells[column.index]
            if text:
                of_columns[column.index] = layout.cell_labels(column, text, row.line)
                may_repeat = False
            elif key == TRUE and not may_repeat:
                of_columns.pop(column.index, None)
            elif key in _OPTIONAL and not may_repeat and column.index in of_columns:
                del of_columns[column.index]
                note = f"A blank {key} {_OPTIONAL[key]}, and does not repeat the name above"
                layout.noted[note].append(row.line)
        place = f"line {row.line}"
        labels = layout.combined(of_lines, place) | layout.combined(list(of_columns.values()), place)
        _refuse_incomplete(layout, LabelledRow(row, labels), found)
        found.append(LabelledRow(row, labels))
    _add_true_values(layout, found)
    return found


def _omits_repeats(layout: PrintedLayout, rows: Sequence[PrintedRow], column: PrintedColumn) -> bool:
    """A key that may be left out shows that its blanks are repeats by heading each round of the others."""
    places = [i for i, row in enumerate(rows) if row.cells[column.index]]
    if column.keys[0] not in _OPTIONAL or len(places) == len(rows):
        return len(places) < len(rows)
    rounds = cycles(_inner_keys(layout, rows, column.index))
    return len(places) > 1 and places == [block.start for block in rounds]


def _refuse_incomplete(layout: PrintedLayout, new: LabelledRow, above: Sequence[LabelledRow]) -> None:
    place = f"{layout.path}, line {new.row.line}"
    if layout.has_numbers(new.row):
        for key in (column.keys[0] for column in layout.key_columns):
            if key in layout.vocabulary.numeric_keys and key not in new.labels:
                raise ValueError(f"{place}: {key} is empty, and no row above gives it")
        return
    has_brackets = any(split_cell(new.row.cells[column.index]).bracketed for column in layout.number_columns)
    if has_brackets and (not above or above[-1].labels != new.labels):
        raise ValueError(f"{place}: these brackets belong to no row above")


def _move_keys_to_top(
    layout: PrintedLayout, rows: Sequence[PrintedRow], column: PrintedColumn, omits_repeats: bool
) -> None:
    """Move keys that are centred beside their blocks to the first rows, or refuse them."""
    j, key = column.index, column.keys[0]
    places = [i for i, row in enumerate(rows) if row.cells[j]]
    if not places:
        return
    inner = _inner_keys(layout, rows, j)
    rounds = cycles(inner)
    evident = _evident_blocks(rows, inner, places, key in _OPTIONAL)
    if not any(map(layout.has_numbers, rows[: places[0]])):
        # The first key heads its block, and so do the others unless the blocks say otherwise.
        if not evident or blocks_from([0, *places[1:]], len(rows)) in evident:
            return
    elif evident and evident[0] == evident[-1]:
        for block, i in zip(evident[0], places, strict=True):
            text, rows[i].cells[j] = rows[i].cells[j], ""
            for row in rows[block.start : block.stop if key in _OPTIONAL else block.start + 1]:
                row.cells[j] = text
        return
    elif key in layout.vocabulary.text_keys:
        # Rows with a blank name fit any. That is safe unless a name is handed down from within a round.
        firsts = {next((i for i in block if inner[i]), 0) for block in rounds}
        handed_down = [i for i in places if omits_repeats and i + 1 < len(rows) and not rows[i + 1].cells[j]]
        if all((i if inner[i] else i + 1) in firsts for i in handed_down):
            return
    raise _centred(layout, rows[places[0]].line, rows[places[0]].cells[j])


def _evident_blocks(
    rows: Sequence[PrintedRow], inner: Sequence[tuple[str, ...] | None], places: Sequence[int], optional: bool
) -> list[list[range]]:
    """The ways to give each key one block: by equal rounds of the keys to its right, and by rules."""
    # A lone key shows that it is for all the rows only by standing in their middle.
    if len(places) == 1 and (optional or len(rows) < 3 or abs(2 * places[0] + 1 - len(rows)) > 1):
        return []
    # Where a key may be left out, rows without it may mean just that.
    if optional and len(rows) <= 2 * len(places):
        return []
    ways = []
    rounds = cycles(inner)
    if len({tuple(filter(None, inner[block.start : block.stop])) for block in rounds}) == 1:
        ways.append(rounds)
    if not optional:
        ways.append(blocks_from([i for i, row in enumerate(rows) if row.ruled or i == 0], len(rows)))
    return [blocks for blocks in ways if holds_one_each(blocks, places)]


def _inner_keys(layout: PrintedLayout, rows: Sequence[PrintedRow], j: int) -> list[tuple[str, ...] | None]:
    """For each row, its keys to the right of column j, or None if it only continues another row."""
    current = {
        column.index: "" for column in layout.key_columns if column.index > j and TRUE not in column.keys
    }
    inner: list[tuple[str, ...] | None] = []
    for row in rows:
        written = {k: row.cells[k] for k in current if row.cells[k]}
        current |= written
        inner.append(tuple(current.values()) if written and layout.has_numbers(row) else None)
    return inner


def _centred(layout: PrintedLayout, line: int, key: str) -> ValueError:
    return ValueError(
        f"{layout.path}, line {line}: {key!r} seems to be centred beside its block of rows, and it is not "
        "clear where the blocks begin; write each key on the first row of its block"
    )


def _add_true_values(layout: PrintedLayout, rows: Sequence[LabelledRow]) -> None:
    """A true value is a key. If the rows go through the parameters in rounds, it holds for its round."""
    rows = [found for found in rows if TRUE in found.labels and PARAMETER in found.labels]
    pairs = [(str(labels[PARAMETER]), labels.pop(TRUE)) for _, labels in rows]
    rounds = cycles([pair[0] if i == 0 or pair != pairs[i - 1] else None for i, pair in enumerate(pairs)])
    truths = [dict(pairs[block.start : block.stop]) for block in rounds]
    is_regular = len(set(map(tuple, truths))) == 1
    for block, truth in zip(rounds, truths, strict=True):
        for i in block:
            row, labels = rows[i]
            given = truth if is_regular else dict([pairs[i]])
            keys = {name: value for name, value in given.items() if name in layout.vocabulary.numeric_keys}
            labels.update(layout.combined([labels, keys], f"line {row.line}"))
            if pairs[i][0] not in keys:
                layout.noted["The true value of an estimand is not checked"].append(row.line)


def _rows_and_lines(layout: PrintedLayout) -> tuple[list[PrintedRow], list[list[Labels]]]:
    """The rows, and for each the labels of the other lines between it and the row before."""
    numbers = set(map(id, layout.number_rows))
    end = layout.below.index(layout.number_rows[-1]) + 1
    above, among, after = layout.above, layout.below[:end], layout.below[end:]
    # An unknown name among known ones is of their kind, or its rows would pass for those above it.
    others = [row for row in (*above, *among) if id(row) not in numbers and "=" not in row.text]
    usual = next(filter(None, (_named(layout, row.text) for row in others if not row.is_footnote)), {})
    rows: list[PrintedRow] = []
    lines: list[list[Labels]] = [[]]
    for row in above:
        heads_rows = row is above[-1] and id(among[0]) in numbers
        lines[-1] += _line_labels(layout, row, "above", usual if heads_rows else {})
    within_rounds = _within_rounds(layout, among)
    of_columns = [column.keys for column in layout.key_columns]
    for row in among:
        if id(row) in numbers or _is_keys_alone(layout, row):
            rows.append(row)
            lines.append([])
            continue
        new = _line_labels(layout, row, "among", usual)
        kinds = {kind for labels in new for kind in labels}
        # A label that the first rows lack must at least stand where their keys begin again.
        if rows and row.line in within_rounds and kinds and kinds.isdisjoint(chain(*lines[0], *of_columns)):
            raise _centred(layout, row.line, row.text)
        lines[-1] += new
    for row, below in pairwise(rows):
        if id(row) not in numbers and all(below.cells[j] for j, cell in enumerate(row.cells) if cell):
            layout.noted["Passed over as remarks"].append(row.line)
    for row in after:
        _line_labels(layout, row, "after", {})
    return rows, lines[:-1]


def _within_rounds(layout: PrintedLayout, among: Sequence[PrintedRow]) -> set[int]:
    """If the last column of keys goes in rounds, the lines whose next row does not begin one."""
    rows = layout.number_rows
    keys = [row.cells[column.index] for column in layout.key_columns[-1:] for row in rows]
    if not keys or keys[0] not in keys[1:]:
        return set()
    return {row.line for row in among if keys[bisect_left(rows, row.line, key=attrgetter("line"))] != keys[0]}


def _named(layout: PrintedLayout, text: str) -> Labels:
    """The labels of a line such as "MPS" or "(b) MSE"."""
    labels = layout.vocabulary.labels(text) or layout.vocabulary.labels(_NUMBERING.sub("", text))
    return without(labels or {}, HEADS, HAT)


def _is_keys_alone(layout: PrintedLayout, row: PrintedRow) -> bool:
    """Whether a line holds only entries of the columns of keys. If so, its cells are put into them."""
    named = _named(layout, row.text)
    of_text = [column.index for column in layout.key_columns if column.keys[0] in layout.vocabulary.text_keys]
    if row.is_footnote or "=" in row.text:
        return False
    if named and (layout.spaced or len(row.filled) == 1):
        entries = {column.index: row.text for column in layout.key_columns if column.keys[0] in named}
    elif any(map(layout.vocabulary.keys_of, row.filled)):
        return False
    elif layout.spaced:
        entries = dict.fromkeys(of_text[:1], row.text)
    else:
        entries = {j: cell for j, cell in enumerate(row.cells) if any(split_cell(cell))}
        if not entries.keys() <= set(of_text):
            return False
    if entries:
        row.cells = [entries.get(j, "") for j in range(len(layout.number_rows[0].cells))]
    return bool(entries)


def _line_labels(layout: PrintedLayout, row: PrintedRow, where: str, usual: Labels) -> list[Labels]:
    """The labels of a line that stands "above" the header, "among" the rows or "after" them."""
    if "=" in row.text and layout.vocabulary.is_name(row.text) and where != "after":
        return [_named(layout, row.text)]  # such as "LINEX(c = 2)"
    text = one_by_one(row.text)
    settings = _settings(layout, row, text, where)
    rest = _SETTING.sub("", text).strip(" ,;:.()")
    named = _named(layout, rest if settings else text) if where != "after" else {}
    if not (settings or named or row.is_footnote):
        if where == "among":
            _refuse_second_header(layout, row)
        if "=" not in text and (len(row.filled) == 1 or layout.spaced):
            named = dict.fromkeys(list(usual)[:1], text)
    if not (settings or named):
        layout.noted["Passed over as remarks"].append(row.line)
    elif re.search(r"\w", rest) and not named:
        layout.noted["Read as keys, without the other words"].append(row.line)
    return [named, *settings]


def _settings(layout: PrintedLayout, row: PrintedRow, text: str, where: str) -> list[Labels]:
    """The keys of a line such as "Case I: α = 2, n = 50"."""
    place = f"{layout.path}, line {row.line}"
    says_more = bool(re.search(r"\w", _SETTING.sub("", text)))
    in_table = {key for column in layout.columns for key in (*column.keys, *column.labels)}
    settings: dict[str, Labels] = {}
    for heading, first_value, further_values in _SETTING.findall(text):
        heading = heading.strip("()[]{}$")
        value = (first_value + further_values).rstrip(".:)]}$")
        key = " ".join(layout.vocabulary.keys_of(heading))
        if key not in layout.vocabulary.keys:
            if where == "among" and not row.is_footnote:
                raise ValueError(f"{place}: {unknown('key', heading, layout.vocabulary.keys)}")
            says_more = True
        elif key in in_table and where != "among" and (says_more or where == "after" or " " in value):
            # A title or a footnote may well list the values of a column.
            says_more = True
        elif key in settings:
            raise ValueError(f"{place}: {heading} has two values; give it a column")
        elif where != "after":
            settings[key] = layout.key_labels(key, value, row.line)
        elif not row.is_footnote:
            raise ValueError(f"{place}: no row follows {heading} = {value}; put it above its rows")
    return list(settings.values())


def _refuse_second_header(layout: PrintedLayout, row: PrintedRow) -> None:
    """Rows that stand under other headings must not be read by those of the header."""
    filled = [cell for cell in row.cells if any(split_cell(cell))]
    if len(filled) < 2:
        return
    # Between spaces, a known word or two may belong to a sentence.
    enough = max(len(filled) / 2, 2) if layout.spaced else 1
    is_known = layout.vocabulary.count_known(filled) >= enough or layout.vocabulary.keys_of(filled[0])
    if is_known or len(filled) == len(layout.columns):
        raise ValueError(
            f"{layout.path}, line {row.line}: these headings are not those of line {layout.header[-1].line}; "
            "put all columns under one header, or give each part a file and a table of its own"
        )
