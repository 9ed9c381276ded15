"""The lines between a printed table's rows that change what the rows below them mean."""

from collections.abc import Sequence

from lifedist_engine.names import unknown
from lifedist_workflow.datafiles.printed_layout import Keys, PrintedLayout, folded
from lifedist_workflow.datafiles.printed_lines import is_footnote, is_row, settings_of
from lifedist_workflow.datafiles.printed_numbers import split_cell


def labelled_lines(table: PrintedLayout) -> dict[int, Keys]:
    """The lines that hold only names, such as MPS, which are keys for the rows below them."""
    last, top = max(table.numbers), table.file.header_line
    lines = {
        line: [" ".join(cells)] if table.file.spaced else [c if any(split_cell(c)) else "" for c in cells]
        for line, cells in table.file.rows.items()
        if line < last and line not in table.numbers
        if not (is_footnote(cells) or any("=" in cell or table.known(cell) for cell in cells))
    }
    kinds = [key for cells in lines.values() if (key := table.labels.get(folded("".join(cells))))]
    found: dict[int, Keys] = {}
    for line, cells in lines.items():
        name, *others = [*filter(None, cells)] or [""]
        columns = [key for key in table.keys if key in table.text_keys] if table.file.spaced else table.names
        under: Keys = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
        if not others and (key := table.labels.get(folded(name))):
            found[line] = {key: name}
        elif line > top and under and under.keys() <= {*table.text_keys}:
            found[line] = under
        # Among known names an unknown one is of their kind, lest its rows pass for another's.
        elif name and kinds and not others and (line > top or (line == top - 1 and top + 1 in table.numbers)):
            found[line] = {kinds[0]: name}
    return found


def panel_keys(table: PrintedLayout, line: int, cells: Sequence[str], last: int) -> Keys:
    """The keys of a line such as "Case I: α = 2, n = 50", which hold for the rows below it."""
    settings, says_more = settings_of(cells)
    within = table.file.header_line < line < last
    keys: Keys = {}
    for heading, value in settings:
        if (key := table.known(heading)) not in table.all_keys:
            if within and not is_footnote(cells):
                raise ValueError(f"{table.path}, line {line}: {unknown('key', heading, table.all_keys)}")
            says_more = True
        # A title or a footnote may well list the values of a column.
        elif key in table.keys and not within and (says_more or line > last or " " in value):
            says_more = True
        elif key in keys:
            raise ValueError(f"{table.path}, line {line}: {heading} has two values; give it a column")
        elif line < last:
            keys[key] = table.key(key, value, line)
        elif not is_footnote(cells):
            raise ValueError(
                f"{table.path}, line {line}: no row follows {heading} = {value}; put it above its rows"
            )
    if keys and says_more:
        table.noted["Read as keys, without the other words"].append(line)
    return keys


def refuse_second_header(table: PrintedLayout, line: int, cells: Sequence[str], last: int) -> None:
    """Rows that stand under other headings must not be read by those of the header."""
    filled = [cell for cell in cells if any(split_cell(cell))]
    if line > last or len(filled) < 2 or is_footnote(cells):
        return
    named = any(map(table.known, filled))
    if line < table.file.header_line:
        below = (row for n, row in table.file.rows.items() if line < n < table.file.header_line)
        is_header = named and any(len(row) == len(cells) and is_row(row, 1) for row in below)
    else:
        is_header = named or len(filled) == len(table.names)
    if is_header:
        raise ValueError(
            f"{table.path}, line {line}: these headings are not those of line {table.file.header_line}; "
            "put all columns under one header, or give each part a file and a table of its own"
        )
