"""The options with which a user describes a file of lifetimes, and how messages spell them."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

# What a column other than the lifetimes can be. Each is an option of `lifedist fit` and a key of a data set.
ROLES = ("event", "censored", "left", "removed", "count", "upper", "entry", "suspensions")
STATUS_ROLES = ("event", "censored", "left")


@dataclass(frozen=True)
class Layout:
    """Whatever is None is detected. Each field has the flag of its name in `lifedist fit`."""

    delimiter: str | None = None  # one character; a space stands for any run of white space
    decimal: str | None = None  # "." or ","
    header: int | None = None  # the line of the header, or 0 if there is none
    sheet: str | None = None
    encoding: str | None = None
    flat: bool = False  # all cells are values of one column, in reading order


class Spelling:
    """Spells an option as it is typed after `lifedist fit`: `spell("event", "status")` is --event status."""

    for_pairs = "twice for pairs"

    def __call__(self, option: str, value: str | None = None) -> str:
        return self.name(option) if value is None else f"{self.name(option)} {_quoted(value)}"

    def name(self, option: str) -> str:
        return f"--{option}"

    def columns(self, names: Sequence[str]) -> str:
        """The option that names these columns as the lifetimes."""
        return " ".join(self("column", name) for name in names)


class KeySpelling(Spelling):
    """Spells an option as a key of a data set in YAML."""

    for_pairs = "two for pairs"

    def name(self, option: str) -> str:
        if option in (field.name for field in fields(Layout)):
            return f"layout.{option}:"
        return "columns:" if option == "column" else f"{option}:"

    def columns(self, names: Sequence[str]) -> str:
        listed = ", ".join(map(_quoted, names))
        return f"columns: {listed}" if len(names) == 1 else f"columns: [{listed}]"


AS_FLAGS = Spelling()
AS_KEYS = KeySpelling()


@dataclass(frozen=True)
class DataFile:
    """A file to read, with what is known about it beforehand."""

    path: str | Path
    layout: Layout
    spell: Spelling
    # Above 1, this says that a line such as 26,20 is two values.
    min_columns: int


def _quoted(value: str) -> str:
    is_plain = all(character.isalnum() or character in "_.,=+-" for character in value)
    return value if is_plain else shlex.quote(value)
