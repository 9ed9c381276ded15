"""Reading YAML with the line of every key, and refusing what a general reader would get silently wrong.

Scalars stay text, and the models convert them: only they know whether 1e4 or 007 is a number or a name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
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
    source: str
    data: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

    def error(self, keys: Keys, message: str) -> ConfigError:
        """The error for the value at `keys`, placed at the innermost of them that the text has."""
        found: Keys = ()
        shown = ""
        for key in keys:
            inner = (*found, key.lower() if isinstance(key, str) else key)
            found = inner if inner in self.lines else found
            # A single value written in place of a list has no index.
            shown += f".{key}" if isinstance(key, str) else f"[{key}]" * (found == inner or not self.lines)
        line = f", line {self.lines[found]}" if found in self.lines else ""
        return ConfigError(": ".join(filter(None, (self.source + line, shown.lstrip("."), message))))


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
        tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "indent with spaces, not tabs" if tab else "text with any of : # { } [ ] , needs quotes"
        raise ConfigError(f"{path}, line {line + 1}: not valid YAML: {error.problem} ({hint})") from None
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: not valid YAML: {error}") from None
    return document


class _Builder:
    """Builds dicts and lists from the parser's events, counting values as aliases would expand them."""

    def __init__(self, document: Document, text: str) -> None:
        self.document = document
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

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
        before = self.values
        self.values += 1
        if len(keys) > MAX_DEPTH:
            raise self._error(event, f"nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"the alias *{event.anchor} has no complete anchor before it")
            value, size = self.anchors[event.anchor]
            self.values += size
            if self.values > MAX_VALUES:
                raise self._error(event, f"aliases expand to more than the limit of {MAX_VALUES:,} values")
            return value
        if isinstance(event, yaml.ScalarEvent):
            value = Quoted(event.value) if event.style else None if event.value in _NULLS else event.value
        else:
            value = self._list(keys) if isinstance(event, yaml.SequenceStartEvent) else self._mapping(keys)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _list(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        runs: list[list[Any]] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.document.lines[(*keys, len(items))] = _line(event)
            items.append(self._node(event, (*keys, len(items))))
            if runs and _adjacent(runs[-1][-1], event):
                runs[-1].append(event)
            else:
                runs.append([event])
        whole = any(key in _WHOLE_NUMBER_KEYS for key in keys[-1:])
        for first, second in (run for run in runs if len(run) == 2 and _like_one_number(*run)):
            spaced_elsewhere = len(runs) > 1
            decimal = not whole and (first.value.lstrip("+-") == "0" or spaced_elsewhere)
            thousands = whole and len(second.value) == 3 and spaced_elsewhere
            if decimal or thousands or re.match(r"0\d", second.value):
                raise self._comma_error(first, second, whole)
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        key, previous = "", None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            if _adjacent(previous, event) and _like_one_number(previous, event):
                raise self._comma_error(previous, event, key in _WHOLE_NUMBER_KEYS)
            inner = (*keys, key := event.value.lower())
            if inner in self.document.lines:
                raise self._error(
                    event, f"duplicate key {event.value!r}, first given on line {self.document.lines[inner]}"
                )
            self.document.lines[inner] = _line(event)
            value = self._node(previous := next(self.events), inner)
            if event.value != "<<":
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


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _adjacent(first: Any, second: Any) -> bool:
    """Whether there is nothing but a comma between two scalars."""
    plain = all(isinstance(event, yaml.ScalarEvent) and not event.style for event in (first, second))
    return plain and second.start_mark.index == first.end_mark.index + 1


def _like_one_number(first: Any, second: Any) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", f"{first.value},{second.value}"))
