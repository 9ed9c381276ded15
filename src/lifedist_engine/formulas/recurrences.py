"""Loops in recorded formulas: series, continued fractions and root finding.

A loop is differentiated by carrying the derivatives of its state along with it.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.formulas.derivatives import derivatives
from lifedist_engine.formulas.expressions import (
    ONE,
    Node,
    Source,
    as_node,
    node,
    substitute,
    symbol,
    walk,
    where,
)

# The arguments in which a derivative is taken, in ascending order.
Order = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Recurrence:
    """A state that is updated until its first entry, the result, moves by less than `tolerance`.

    The tolerance is relative if the loop is `differentiable`. After `most_steps` the result is NaN.
    """

    arguments: tuple[Node, ...] = field(repr=False)
    state: tuple[Node, ...] = field(repr=False)
    start: tuple[Node, ...] = field(repr=False)
    update: tuple[Node, ...] = field(repr=False)
    tolerance: Node = field(repr=False)
    most_steps: int
    differentiable: bool
    key: bytes

    def __call__(self, *args: Any) -> Node:
        return node("recurrence", [*map(as_node, args)], Output(self, ()))


class Output(NamedTuple):
    recurrence: Recurrence
    order: Order

    def derivative(self, argument: int) -> "Output":
        return Output(self.recurrence, tuple(sorted((*self.order, argument))))


class Loop(NamedTuple):
    """A recurrence with some derivatives. `results` gives the place of each in the state."""

    state: list[Node]
    start: list[Node]
    update: list[Node]
    going: Node
    results: dict[Order, int]


def _recurrence(
    arguments: Sequence[Node], start: Sequence[Any], step: Callable[..., Sequence[Any]], *settings: Any
) -> Recurrence:
    """`step` gives the next state, and after it the tolerance."""
    state = tuple(symbol(f"state {i}", Source.STATE) for i in range(len(start)))
    first, (*update, tolerance) = tuple(map(as_node, start)), map(as_node, step(*state))
    key = node("definition", [*arguments, *first, *update, tolerance]).key
    return Recurrence(tuple(arguments), state, first, tuple(update), tolerance, *settings, key)  # type: ignore[call-arg]


def series(arity: int, first: Callable[..., tuple[Any, Any]], step: Callable[..., Any]) -> Recurrence:
    """A sum of terms. `first(*args)` gives the first term and a value to carry along.

    `step(n, carried, *args)` gives the ratio of term n to the one before it, and the next value to carry.
    """
    args = [symbol(f"argument {i}", Source.PARAMETER) for i in range(arity)]
    first_term, first_carried = first(*args)

    def advance(total: Node, term: Node, carried: Node, n: Node) -> tuple[Any, ...]:
        ratio, carried = step(n, carried, *args)
        return total + term * ratio, term * ratio, carried, n + 1, 1e-16

    return _recurrence(args, (first_term, first_term, first_carried, 1), advance, 3000, True)


def inverse(rising: Callable[[Node], Node], target: Node, guess: Any, steps: int = 2) -> Node:
    """The t with rising(t) = target, by Newton's method within a shrinking bracket.

    The loop itself has no derivative. Two more Newton `steps` from its root give the root its first two.
    """

    # The last step within the tolerance squares the error, as does each one after the loop.
    guess, tolerance = as_node(guess), 1e-4 if steps else 1e-8
    trial = symbol(f"root for {target.key.hex()}", Source.STATE)
    miss = rising(trial) - target
    formulas = [miss, -miss / derivatives([miss], {trial: ONE})[0]]

    def miss_and_step(t: Node) -> list[Node]:
        return substitute(formulas, {trial: t})

    def advance(t: Node, low: Node, high: Node, reach: Node) -> tuple[Node, ...]:
        miss, step = miss_and_step(t)
        # A formula that gives NaN has overflowed, on the side that the search was heading for.
        beyond = (miss > 0) | (~(miss <= 0) & (t > guess))
        low, high = where(beyond, low, t), where(beyond, t, high)
        newton, bracketed = t + step, high - low < np.inf
        # Where the function is exponential Newton's steps stay the same size, and halving is faster.
        sound = (low <= newton) & (newton <= high) & (abs(step) < reach) & (abs(miss) < 20)
        sound &= (abs(step) > 10 * tolerance) | (abs(miss) < 0.01)
        wide = where(bracketed, (low + high) / 2, t + where(beyond, -reach, reach))
        # For a narrow law even a short step in t is long, which the miss shows.
        enough = where(abs(miss) < 100 * tolerance, tolerance, 1e-15 * abs(t) + 1e-40)
        return where(sound, newton, wide), low, high, where(sound | bracketed, reach, 2 * reach), enough

    symbols = [each for each in walk([miss, guess]) if each.op == "symbol" and each is not trial]
    root = _recurrence(symbols, (guess, -np.inf, np.inf, 2), advance, 200, False)(*symbols)
    for _ in range(steps):
        root = root + miss_and_step(root)[1]
    return root


def loops_of(nodes: Iterable[Node]) -> dict[Node, Loop]:
    """The loop that computes each output of a recurrence; outputs with the same arguments share one."""
    outputs = [each for each in nodes if each.op == "recurrence"]
    wanted: dict[Node, set[Order]] = {}
    for output in outputs:
        wanted.setdefault(value_of(output), set()).add(output.detail.order)
    return {
        output: _loop(output.detail.recurrence, frozenset(wanted[value_of(output)])) for output in outputs
    }


def value_of(output: Node) -> Node:
    return output.detail.recurrence(*output.args)


@cache
def _loop(recurrence: Recurrence, wanted: frozenset[Order]) -> Loop:
    lower = {part for order in wanted for size in range(len(order) + 1) for part in combinations(order, size)}
    orders = sorted(lower, key=lambda order: (len(order), order))

    def state_of(order: Order) -> list[Node]:
        names = [f"{each.detail.name} {order}" for each in recurrence.state]
        return [symbol(name, Source.STATE) for name in names] if order else list(recurrence.state)

    formulas: dict[Order, list[Node]] = {(): [*recurrence.start, *recurrence.update]}
    for order in orders[1:]:
        seeds = {recurrence.arguments[order[-1]]: ONE}
        for below in orders:
            seeds |= zip(state_of(below), state_of(tuple(sorted((*below, order[-1])))), strict=True)
        formulas[order] = derivatives(formulas[order[:-1]], seeds)

    size, moving = len(recurrence.state), []
    for order in orders:
        old, new = state_of(order)[0], formulas[order][size]
        moving.append(abs(new - old) > recurrence.tolerance * (abs(new) if recurrence.differentiable else 1))
    return Loop(
        [each for order in orders for each in state_of(order)],
        [each for order in orders for each in formulas[order][:size]],
        [each for order in orders for each in formulas[order][size:]],
        reduce(operator.or_, moving),
        {order: i * size for i, order in enumerate(orders)},
    )
