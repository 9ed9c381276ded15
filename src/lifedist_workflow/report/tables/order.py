"""The order of a table's scenarios, when a paper prints some of them."""

from collections.abc import Sequence
from heapq import merge
from itertools import groupby, pairwise
from typing import Any

from lifedist_workflow.scenario import Scenario


def in_printed_order(scenarios: Sequence[Scenario], printed: Sequence[Scenario]) -> list[Scenario]:
    """The printed scenarios keep their order, and each of the others goes where the paper would put it."""
    if not printed:
        return list(scenarios)
    keys = {s: s.truth | {"n": s.n, "censoring": s.censoring.series} for s in [*printed, *scenarios]}
    places: dict[Scenario, list[int]] = {scenario: [] for scenario in keys}
    for level in _nesting([keys[scenario] for scenario in printed], list(printed[0].truth)):
        values = {scenario: tuple(keys[scenario][name] for name in level) for scenario in keys}
        order = list(dict.fromkeys(values.values()))
        seen = list(dict.fromkeys(values[scenario] for scenario in printed))
        # Numbers that the paper sorts are sorted. Otherwise new values follow the printed ones.
        if level != ["censoring"] and seen in (sorted(seen), sorted(seen, reverse=True)):
            order.sort(reverse=seen[0] > seen[-1])
        place_of = {value: place for place, value in enumerate(order)}
        for scenario, value in values.items():
            places[scenario].append(place_of[value])
    added = list(keys)[len(printed) :]
    return list(merge(printed, sorted(added, key=places.__getitem__), key=places.__getitem__))


def _nesting(rows: Sequence[dict[str, Any]], parameters: Sequence[str]) -> list[list[str]]:
    """The keys in levels, with those that change least often outermost. Adjacent parameters share a level."""
    changes = {name: sum(above[name] != row[name] for above, row in pairwise(rows)) for name in rows[0]}
    # A parameter that never changes is part of the point, and not a level around the whole table.
    most = max(changes[name] for name in parameters)
    nested = sorted(changes, key=lambda name: changes[name] or (most if name in parameters else 0))
    return [list(names) for _, names in groupby(nested, key=lambda name: name in parameters or name)]
