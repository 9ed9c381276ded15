"""Computing recorded formulas with NumPy, where compiling them would not pay."""

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lifedist_engine.formulas.composites import ARGUMENT, body
from lifedist_engine.formulas.derivatives import chain_rule
from lifedist_engine.formulas.expressions import ZERO, Node, compute, walk, where
from lifedist_engine.formulas.recurrences import Loop, Recurrence, loops_of, value_of


@np.errstate(all="ignore")
def evaluate(roots: Sequence[Node], symbols: Mapping[Node, Any]) -> list[Any]:
    """The roots at these values of the symbols, each in the shape that all of those broadcast to."""
    values = {name: np.asarray(value, dtype=float) for name, value in symbols.items()}
    shape = np.broadcast_shapes(*(value.shape for value in values.values()))
    return [found if np.shape(found) == shape else np.full(shape, found) for found in _values(roots, values)]


def rounding_error(root: Node, rounded: Container[Node] = ()) -> Node:
    """A first-order bound on the error that rounding leaves in the root, in units of the last place of 1.

    Symbols are exact, but for the `rounded` ones.
    """
    errors: dict[Node, Node] = {}
    for each in walk([root]):
        if each.op == "where":
            errors[each] = where(each.args[0], errors[each.args[1]], errors[each.args[2]])
            continue
        errors[each] = abs(each) if each.args or each in rounded else ZERO
        for i, arg in enumerate(each.args if each.op != "recurrence" else ()):
            slopes = [errors[arg] if i == j else ZERO for j in range(len(each.args))]
            errors[each] += ZERO if errors[arg] is ZERO else abs(chain_rule(each, slopes))
    return errors[root]


def _values(roots: Sequence[Node], symbols: Mapping[Node, Any]) -> list[Any]:
    values, finished = dict(symbols), {}
    order, loops = _schedule(*roots)
    for each in order:
        if each.op == "constant":
            values[each] = each.detail
        elif each.op == "recurrence":
            if (shared := value_of(each)) not in finished:
                finished[shared] = _run(each.detail.recurrence, loops[each], [values[a] for a in each.args])
            values[each] = finished[shared][loops[each].results[each.detail.order]]
        elif each.op == "composite":
            values[each] = _values([body(*each.detail)], {ARGUMENT: values[each.args[0]]})[0]
        elif each.op != "symbol":
            values[each] = compute(each.op, [values[arg] for arg in each.args])
    return [values[root] for root in roots]


@lru_cache(maxsize=256)
def _schedule(*roots: Node) -> tuple[list[Node], dict[Node, Loop]]:
    order = walk(roots)
    return order, loops_of(order)


def _run(recurrence: Recurrence, loop: Loop, args: Sequence[Any]) -> list[Any]:
    arguments = dict(zip(recurrence.arguments, args, strict=True))
    state, going = _values(loop.start, arguments), np.True_
    for _ in range(recurrence.most_steps):
        known = arguments | dict(zip(loop.state, map(np.asarray, state), strict=True))
        still_going, *update = _values([loop.going, *loop.update], known)
        state = [np.where(going, new, old) for new, old in zip(update, state, strict=True)]
        going = going & still_going
        if not np.any(going):
            break
    return [np.where(going, np.nan, entry) for entry in state]
