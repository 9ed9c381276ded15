"""Computing traced formulas with NumPy, where compiling them would not pay, and their rounding error."""

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lifedist_engine.formulas.derivatives import chain_rule, composite_formula
from lifedist_engine.formulas.expressions import OPERATIONS, ZERO, Node, walk, where
from lifedist_engine.formulas.recurrences import Loop, Recurrence, loops_of, value_of
from lifedist_engine.formulas.special import ARGUMENT


@np.errstate(all="ignore")
def evaluate(roots: Sequence[Node], symbols: Mapping[Node, Any]) -> list[Any]:
    """The roots at these values of the symbols, each in the shape that all of those broadcast to."""
    values = {name: np.asarray(value, dtype=float) for name, value in symbols.items()}
    shape = np.broadcast_shapes(*(value.shape for value in values.values()))
    return [found if np.shape(found) == shape else np.full(shape, found) for found in _values(roots, values)]


def rounding_error(root: Node, rounded: Container[Node] = ()) -> Node:
    """A first-order bound on the error that rounding leaves in the root, in units of the last place of 1.

    A node y with the arguments a has the error e(y) = |y| + Σ |∂y/∂a| e(a), as in the running error analysis
    of Higham, Accuracy and Stability of Numerical Algorithms. Symbols are exact, except the `rounded` ones.
    """
    errors: dict[Node, Node] = {}
    for each in walk([root]):
        if each.op == "where":
            condition, first, second = each.args
            errors[each] = where(condition, errors[first], errors[second])
            continue
        errors[each] = abs(each) if each.args or each in rounded else ZERO
        if each.op == "recurrence":
            continue
        for i, arg in enumerate(each.args):
            if errors[arg] is not ZERO:
                slopes = [ZERO] * len(each.args)
                slopes[i] = errors[arg]
                errors[each] += abs(chain_rule(each, slopes))
    return errors[root]


def _values(roots: Sequence[Node], symbols: Mapping[Node, Any]) -> list[Any]:
    values = dict(symbols)
    final_states: dict[Node, list[Any]] = {}
    order, loops = _schedule(*roots)
    for each in order:
        if each.op == "constant":
            values[each] = each.detail
        elif each.op == "recurrence":
            loop, shared = loops[each], value_of(each)
            if shared not in final_states:
                final_states[shared] = _run(each.detail.recurrence, loop, [values[arg] for arg in each.args])
            values[each] = final_states[shared][loop.results[each.detail.order]]
        elif each.op == "composite":
            values[each] = _values([composite_formula(*each.detail)], {ARGUMENT: values[each.args[0]]})[0]
        elif each.op != "symbol":
            values[each] = OPERATIONS[each.op](*[values[arg] for arg in each.args])
    return [values[root] for root in roots]


@lru_cache(maxsize=256)
def _schedule(*roots: Node) -> tuple[list[Node], dict[Node, Loop]]:
    order = walk(roots)
    return order, loops_of(order)


def _run(recurrence: Recurrence, loop: Loop, args: Sequence[Any]) -> list[Any]:
    """The loop's final state, which is NaN where it has not converged."""
    arguments = dict(zip(recurrence.arguments, args, strict=True))
    state = _values(loop.start, arguments)
    going = np.True_
    for _ in range(recurrence.most_steps):
        known = arguments | dict(zip(loop.state, map(np.asarray, state), strict=True))
        still_going, *update = _values([loop.going, *loop.update], known)
        state = [np.where(going, new, old) for new, old in zip(update, state, strict=True)]
        going = going & still_going
        if not np.any(going):
            break
    return [np.where(going, np.nan, entry) for entry in state]
