"""What a user can say about a file that is ambiguous, and how large a file may be."""

from dataclasses import dataclass
from pathlib import Path

MAX_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 20_000_000

# What a column other than the lifetimes can be. Each is an option of `lifedist fit` and a key of a data set.
ROLES = ("event", "censored", "left", "removed", "count", "upper", "entry", "suspensions")
STATUS_ROLES = ROLES[:3]

# The rows of a file that are not empty, and the line on which each begins.
Rows = tuple[list[tuple[str, ...]], list[int]]


@dataclass(frozen=True)
class Layout:
    """Whatever is None is detected. Each field has the flag of its name in `lifedist fit`."""

    delimiter: str | None = None  # one character; a space stands for any run of white space
    decimal: str | None = None  # "." or ","
    header: int | None = None  # the line of the header, or 0 if there is none
    sheet: str | None = None
    encoding: str | None = None
    flat: bool = False  # all cells are values of one column, in reading order


def check_size(path: str | Path, rows: int, cells: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise ValueError(f"{path}: the file has more than the limit of {limit:,} {what}")
