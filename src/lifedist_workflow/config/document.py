"""Reading YAML with the line of every key, and refusing what a general reader would get silently wrong.

Scalars stay text, and the models convert them: only they know whether 1e4 or 007 is a number or a name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from lifedist_workflow.datafiles.text import read_unicode

MAX_BYTES = 1_000_000
MAX_VALUES = 1_000_000
MAX_DEPTH = 30
_NULLS = ("", "~", "null", "Null", "NULL")
# Where whole numbers are expected, [5,10] cannot be a decimal comma.
_WHOLE_NUMBER_KEYS = ("n", "removed", "replicates", "seed", "batch_size", "support")

Keys = tuple[str | int, ...]


class ConfigError(ValueError):
    """A fault in what the user wrote; the message names the place."""


class Quoted(str):
    """Text that was written in quotes, and so is no number or truth value."""


@dataclass
class Document:
    """The data of a YAML file, and the line of each value by the lower-case keys that lead to it."""

    source: str
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)
    # Where a value was written, if it was read from a file that this one names.
    origins: dict[Keys, tuple["Document", Keys]] = field(default_factory=dict)

    def error(self, keys: Keys, message: str) -> ConfigError:
        """The error for the value at `keys`, with the line of the innermost key that is in the file."""
        for outer, (document, written_at) in self.origins.items():
            if keys[: len(outer)] == outer:
                return document.error((*written_at, *keys[len(outer) :]), message)
        found: Keys = ()
        path = ""
        for key in keys:
            inner = (*found, key.lower() if isinstance(key, str) else key)
            is_written = inner in self.lines
            if is_written:
                found = inner
            if isinstance(key, str):
                path += f".{key}"
            elif is_written or not self.lines:
                # A single value that is written in place of a list is shown without an index.
                path += f"[{key}]"
        place = f"{self.source}, line {self.lines[found]}" if found in self.lines else self.source
        return ConfigError(": ".join(filter(None, (place, path.lstrip("."), message))))

    def folders(self, home: Path) -> list[Path]:
        """The folders in which a relative path of this document is looked for, in order."""
        return [Path(), Path(self.source).parent, home]


def read_yaml(path: Path) -> Document:
    try:
        # No-break spaces come with text pasted from a page, and would become part of a key.
        text = read_unicode(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise ConfigError(str(error)) from None
    document = Document(str(path))
    try:
        document.data = _Builder(document, text).build()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "indent with spaces, not tabs" if has_tab else "text with any of : # { } [ ] , needs quotes"
        raise ConfigError(f"{path}, line {line + 1}: not valid YAML: {error.problem} ({hint})") from None
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML: {error}") from None
    return document


class _Builder:
    """Builds dicts and lists from the parser's events, counting values as aliases would expand them."""

    def __init__(self, document: Document, text: str) -> None:
        self.document = document
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        # Each anchor's value, and the number of values in it.
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.value_count = 0

    def build(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                if found is not None:
                    raise self._error(event, "a second YAML document begins here; use a file for each")
                self.document.lines[()] = _line(event)
                found = self._node(event, ())
        return found

    def _error(self, event: Any, message: str) -> ConfigError:
        return ConfigError(f"{self.document.source}, line {_line(event)}: {message}")

    def _node(self, event: Any, keys: Keys) -> Any:
        count_before = self.value_count
        self.value_count += 1
        if len(keys) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(keys)
        else:
            value = self._mapping(keys)
        if event.anchor:
            self.anchors[event.anchor] = value, self.value_count - count_before
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(event, f"the alias *{event.anchor} has no complete anchor before it")
        value, size = self.anchors[event.anchor]
        self.value_count += size
        if self.value_count > MAX_VALUES:
            raise self._error(event, f"aliases expand to more than the limit of {MAX_VALUES:,} values")
        return value

    def _events_until(self, end: type) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self.events)

    def _list(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        # A run is a stretch of items that are joined by commas without spaces.
        runs: list[list[Any]] = []
        for event in self._events_until(yaml.SequenceEndEvent):
            inner = (*keys, len(items))
            self.document.lines[inner] = _line(event)
            items.append(self._node(event, inner))
            if runs and _adjacent(runs[-1][-1], event):
                runs[-1].append(event)
            else:
                runs.append([event])
        self._refuse_commas_in_numbers(runs, whole=bool(keys) and keys[-1] in _WHOLE_NUMBER_KEYS)
        return items

    def _refuse_commas_in_numbers(self, runs: list[list[Any]], whole: bool) -> None:
        """Refuse [0,5], [1,5, 2] and [1,000], in which a comma looks like part of a number."""
        spaced_elsewhere = len(runs) > 1
        for run in runs:
            if len(run) != 2 or not _like_one_number(*run):
                continue
            first, second = run
            decimal = not whole and (first.value.lstrip("+-") == "0" or spaced_elsewhere)
            thousands = whole and len(second.value) == 3 and spaced_elsewhere
            if decimal or thousands or re.match(r"0\d", second.value):
                raise self._comma_error(first, second, whole)

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        key = ""
        value_event = None
        for event in self._events_until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            # YAML reads {p: 0,5} as the value 0 and a further key 5.
            if _adjacent(value_event, event) and _like_one_number(value_event, event):
                raise self._comma_error(value_event, event, key in _WHOLE_NUMBER_KEYS)
            key = event.value.lower()
            inner = (*keys, key)
            if inner in self.document.lines:
                first_line = self.document.lines[inner]
                raise self._error(event, f"duplicate key {event.value!r}, first given on line {first_line}")
            self.document.lines[inner] = _line(event)
            value_event = next(self.events)
            value = self._node(value_event, inner)
            if key != "<<":
                entries[event.value] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self._error(event, "<< merges mappings only")
                merged = part | merged
        return merged | entries

    def _comma_error(self, first: Any, second: Any, whole: bool) -> ConfigError:
        a, b = first.value, second.value
        advice = f"write {a}{'' if whole else '.'}{b}, or put a space after the comma"
        return self._error(first, f"{a},{b} would be read as two values; {advice}")


def _scalar(event: Any) -> str | None:
    if event.style:
        return Quoted(event.value)
    return None if event.value in _NULLS else event.value


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _adjacent(first: Any, second: Any) -> bool:
    """Whether there is nothing but a comma between two scalars."""
    plain = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
    return plain and second.start_mark.index == first.end_mark.index + 1


def _like_one_number(first: Any, second: Any) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", f"{first.value},{second.value}"))
