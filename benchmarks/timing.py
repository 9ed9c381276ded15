"""Timing two things against each other."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """A line of the results: `ratio` is how the two compare, in the terms of `target`."""

    work: str
    ours: str
    peer: str
    theirs: str
    ratio: str
    target: str = ""


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> tuple[float, float]:
    """The times of the round with the median ratio. Taking turns lets a busy machine slow both alike."""
    pairs = [(ours(), theirs()) for _ in range(rounds)]
    middle = statistics.median_low(b / a for a, b in pairs)
    return next((a, b) for a, b in pairs if b / a == middle)


def duration(time_taken: float) -> str:
    unit, scale = next((pair for pair in (("s", 1), ("ms", 1e-3)) if time_taken >= pair[1]), ("µs", 1e-6))
    return f"{figure(time_taken / scale)} {unit}"


def figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"


def at_least(ratio: float, target: float) -> str:
    return f"{target:g}: {'met' if ratio >= target else '**missed**'}" if target else ""


def at_most(ratio: float, target: float) -> str:
    return f"at most {target:g}: {'met' if ratio <= target else '**missed**'}"


def faster(work: str, peer: str, times: tuple[float, float], target: float = 0) -> Row:
    ours, theirs = times
    return Row(
        work,
        duration(ours),
        peer,
        duration(theirs),
        f"{figure(theirs / ours)} times as fast",
        at_least(theirs / ours, target),
    )


def slower(work: str, peer: str, times: tuple[float, float], target: float) -> Row:
    ours, theirs = times
    return Row(
        work,
        duration(ours),
        peer,
        duration(theirs),
        f"{figure(ours / theirs)} times as long",
        at_most(ours / theirs, target),
    )
