"""Laying out cells by their labels: some labels run across, and all the others down."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from lifedist.censoring import number_text
from lifedist_workflow.report.labels import symbol
from lifedist_workflow.report.tables.grid import Entry, Grid, Row

# The one label that runs across in a table whose columns are listed by name. No parameter can be called so.
COLUMN = "the column"
# The labels whose values make a column's name, in the order of mle_bias_alpha.
_NAMED = (COLUMN, "estimator", "measure", "parameter")
# The labels that are not true parameters.
_LABELS = (*_NAMED, "n", "censoring")
# A column that would need more digits than this, before or after the point, has powers of ten.
_MOST_DIGITS = 9
# Such as the parameter of a share of the fits. A blank would be read as a repeat of the row above.
_NO_LABEL = Entry("", title="–")
_NO_NUMBER = Entry()

# The values of the labels that run across.
_Place = tuple[str | float, ...]


class LabelledCell(NamedTuple):
    """A number with its labels. `entry` is None where there can be no number, as for a known parameter."""

    labels: Row
    entry: Entry | None
    # Its measure, and then its parameters. Cells of one quantity are rounded alike.
    quantity: tuple[str, ...]


def pivot(
    name: str, title: str, cells: Sequence[LabelledCell], across: Sequence[str], digits: int | None = None
) -> Grid:
    """Rows come in the order of the cells, and columns are nested as in `across`. Empty ones are left out."""
    if not any(cell.entry for cell in cells):
        cells = [cell._replace(entry=_NO_NUMBER) for cell in cells]
    keys = list(dict.fromkeys(label for cell in cells for label in cell.labels if label not in across))
    rows: dict[tuple[Entry, ...], dict[_Place, Entry]] = {}
    columns: dict[_Place, list[LabelledCell]] = {}
    for cell in cells:
        row = rows.setdefault(tuple(cell.labels.get(key, _NO_LABEL) for key in keys), {})
        place = tuple(cell.labels.get(label, _NO_LABEL).value for label in across)
        column = columns.setdefault(place, [])
        if cell.entry:
            first = row.setdefault(place, cell.entry)
            if first is not cell.entry and first.parts != cell.entry.parts:
                where = ", ".join(_heading(*label) for label in cell.labels.items())
                raise ValueError(f"two cells of the table {name} are both for {where}; rename one of them")
            column.append(cell)

    places = [place for place in _nested(list(columns)) if columns[place]]
    labels = {place: {k: v for k, v in columns[place][0].labels.items() if k in across} for place in places}
    names = _column_names(labels, keys)
    grid = Grid(name, title, [])
    for down, entries in rows.items():
        if entries:
            values = {names[place]: entries.get(place, _NO_NUMBER) for place in places}
            grid.rows.append(dict(zip(keys, down, strict=True)) | values)
    _set_keys(grid, keys)
    _set_headings(grid, {names[place]: labels[place] for place in places}, across)
    _set_decimals(grid, {names[place]: columns[place] for place in places}, digits)
    return grid


def _nested(places: Sequence[_Place]) -> list[_Place]:
    """The columns in groups. A label's values keep the order in which they came; an empty one is last."""
    orders = [sorted(dict.fromkeys(values), key=lambda v: v == "") for values in zip(*places, strict=True)]
    return sorted(places, key=lambda place: [o.index(v) for o, v in zip(orders, place, strict=True)])


def _column_names(columns: Mapping[_Place, Row], keys: Sequence[str]) -> dict[_Place, str]:
    """Such as mle_bias_alpha or mse_n=20. A name that is taken is spelled out, as in parameter=alpha."""
    names = {}
    taken = set(keys)
    for place, labels in columns.items():
        spelled = {label: f"{label}={_text(entry.value)}" for label, entry in labels.items()}
        words = [str(labels[label].value) for label in _NAMED if label in labels]
        words += [text for label, text in spelled.items() if label not in _NAMED]
        name = "_".join(words) or "value"
        if taken & {name, f"{name}_mcse"}:
            name = "_".join(spelled.values())
        taken |= {name, f"{name}_mcse"}
        names[place] = name
    return names


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else number_text(value)


def _heading(label: str, entry: Entry) -> str:
    """Such as MLE or n = 20."""
    if entry == _NO_LABEL:
        return ""
    if isinstance(entry.value, str):
        return entry.title or entry.value
    return f"{symbol(label)} = {number_text(entry.value)}"


def _set_keys(grid: Grid, keys: Sequence[str]) -> None:
    """Keys with one value need no column. Of the others, those that change least often come first."""

    def changes(block: Sequence[str]) -> int:
        return sum(any(above[key] != row[key] for key in block) for above, row in pairwise(grid.rows))

    # The true parameters stay together, in the order of their law.
    grid.truth = [key for key in keys if key not in _LABELS]
    blocks = sorted([grid.truth, *([key] for key in keys if key in _LABELS)], key=changes)
    grid.keys = [key for block in blocks if changes(block) for key in block]
    grid.constants = {key: _heading(key, grid.rows[0][key]) for key in keys if key not in grid.keys}
    outer = [block for block in blocks if 0 < changes(block) < len(grid.rows) - 1]
    grid.grouped_by = [key for block in outer[:2] for key in block]
    for key in grid.truth:
        exponents = [Decimal(_text(row[key].value)).as_tuple().exponent for row in grid.rows]
        grid.decimals[key] = max(0, *(-int(exponent) for exponent in exponents))
        grid.labels[key] = symbol(key)


def _set_headings(grid: Grid, columns: Mapping[str, Row], across: Sequence[str]) -> None:
    """A measure or a parameter that is the same in all rows heads the whole table, as in MSE(σ)."""
    common = [text for key in ("measure", "parameter") if (text := grid.constants.get(key))]
    top = [f"{common[0]}({common[1]})"] if len(common) == 2 else common
    grid.constants |= {key: "" for key in ("measure", "parameter") if key in grid.constants}
    levels = [label for label in across if any(label in labels for labels in columns.values())]
    for name, labels in columns.items():
        headings = [*top, *(_heading(label, labels.get(label, _NO_LABEL)) for label in levels)] or [""]
        # The innermost heading that a column has stands in the lowest row.
        innermost = max((level for level, text in enumerate(headings) if text), default=0)
        grid.labels[name] = headings.pop(innermost) or "value"
        grid.spans[name] = headings
    # Under one header, the true α must be told from the estimates of α.
    shown = {text for name in columns if (text := next(filter(None, grid.headings(name))))}
    if shown & set(map(symbol, grid.truth)):
        grid.labels |= {key: f"true {symbol(key)}" for key in grid.truth}


def _set_decimals(grid: Grid, columns: Mapping[str, Sequence[LabelledCell]], digits: int | None) -> None:
    """A column gets the most decimals that any of its quantities needs."""
    by_quantity = defaultdict(list)
    for cells in columns.values():
        for _, entry, quantity in cells:
            if entry and isinstance(entry.value, float) and math.isfinite(entry.value):
                by_quantity[quantity].append((abs(entry.value), entry.error or 0))
    needed = {}
    for quantity, numbers in by_quantity.items():
        if quantity[0] != "median_iterations":
            needed[quantity] = _decimals(numbers) if digits is None else digits
    for name, cells in columns.items():
        grid.decimals[name] = max(needed.get(cell.quantity, 0) for cell in cells)
        values = [cell.entry.value for cell in cells if cell.entry]
        is_huge = any(isinstance(v, float) and 10**_MOST_DIGITS <= abs(v) < math.inf for v in values)
        if is_huge or (digits is None and grid.decimals[name] > _MOST_DIGITS):
            grid.with_powers.add(name)


def _decimals(numbers: Iterable[tuple[float, float]]) -> int:
    """For sizes with their errors: two digits of the median error, and no number rounded away."""

    def first_digit(number: float) -> int:
        return -math.floor(math.log10(number))

    errors, exact, counts = [], [], [0]
    for size, error in numbers:
        if 0 < error < math.inf:
            errors.append(error)
            # The first digit of its error, or else three of its own.
            counts.append(first_digit(max(error, size / 100)))
        elif size:
            exact.append(size)
    if errors:
        counts.append(first_digit(median_low(errors)) + 1)
    elif exact:
        counts.append(first_digit(median_low(exact)) + 2)
    return max(counts)
