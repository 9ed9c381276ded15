"""Matching the names that people type, and listing names for them."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def unknown(kind: str, name: object, allowed: Iterable[str]) -> str:
    """The message for a name that is not allowed, with the nearest one that is."""
    by_lower = {choice.lower(): choice for choice in allowed}
    close = get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" (did you mean {by_lower[close[0]]!r}?)" if close else ""
    return f"unknown {kind} {name!r}{hint}; allowed: {', '.join(by_lower.values()) or 'none'}"


def choose(kind: str, name: object, allowed: Iterable[str]) -> str:
    """The allowed spelling of `name`, which may be in any letter case."""
    choices = list(allowed)
    if name in choices:
        return str(name)
    for choice in choices:
        if choice.lower() == str(name).strip().lower():
            return choice
    raise ValueError(unknown(kind, name, choices))


def listing(items: Sequence[str], most: int = 6) -> str:
    """The items as "a, b and c". Of more than `most`, the last ones are only counted."""
    shown = list(items)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(items) - most + 1} more"]
    parts = [", ".join(shown[:-1]), *shown[-1:]]
    return " and ".join(part for part in parts if part)
