"""Loops in traced formulas: series, continued fractions and root finding.

A `Recurrence` defines a loop, and a node with the op "recurrence" is one `Output` of it: its result or a
derivative of that. A loop is differentiated by carrying the derivatives of its state along with it, so one
`Loop` computes all the outputs that a formula needs.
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

# The arguments in which a derivative is taken, in ascending order: (0, 2) is ∂²/∂a₀∂a₂, and () the value.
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
    """A recurrence with some derivatives. `results` gives the place of each in the state.

    `going` is true for as long as any of them still moves.
    """

    state: list[Node]
    start: list[Node]
    update: list[Node]
    going: Node
    results: dict[Order, int]


def _recurrence(
    arguments: Sequence[Node],
    start: Sequence[Any],
    step: Callable[..., Sequence[Any]],
    most_steps: int,
    differentiable: bool,
) -> Recurrence:
    """`step(*state)` gives the next state, and after it the tolerance."""
    state = tuple(symbol(f"state {i}", Source.STATE) for i in range(len(start)))
    first = tuple(map(as_node, start))
    *update, tolerance = map(as_node, step(*state))
    key = node("definition", [*arguments, *first, *update, tolerance]).key
    return Recurrence(
        tuple(arguments), state, first, tuple(update), tolerance, most_steps, differentiable, key
    )


def series(arity: int, first: Callable[..., tuple[Any, Any]], step: Callable[..., Any]) -> Recurrence:
    """A sum of terms. `first(*args)` gives the first term and a value to carry along.

    `step(n, carried, *args)` gives the ratio of term n to the one before it, and the next value to carry.
    """
    args = [symbol(f"argument {i}", Source.PARAMETER) for i in range(arity)]
    first_term, first_carried = first(*args)

    def advance(total: Node, term: Node, carried: Node, n: Node) -> tuple[Any, ...]:
        ratio, carried = step(n, carried, *args)
        return total + term * ratio, term * ratio, carried, n + 1, 1e-16

    start = (first_term, first_term, first_carried, 1)
    return _recurrence(args, start, advance, most_steps=3000, differentiable=True)


def inverse(rising: Callable[[Node], Node], target: Node, guess: Any, steps: int = 2) -> Node:
    """The t with rising(t) = target, by Newton's method, t ← t - (rising(t) - target)/rising'(t).

    Where a Newton step is unsafe, the search bisects its bracket, or widens while it has none. The loop
    itself has no derivative: each of the Newton `steps` after it gives the root one more order of them.
    """
    guess = as_node(guess)
    # The last step within the tolerance squares the error, as does each one after the loop.
    tolerance = 1e-4 if steps else 1e-8
    trial = symbol(f"root for {target.key.hex()}", Source.STATE)
    residual = rising(trial) - target
    newton_step = -residual / derivatives([residual], {trial: ONE})[0]

    def advance(t: Node, low: Node, high: Node, longest_step: Node) -> tuple[Node, ...]:
        error, step = substitute([residual, newton_step], {trial: t})
        # A formula that gives NaN has overflowed, on the side that the search was heading for.
        above_root = (error > 0) | (~(error <= 0) & (t > guess))
        low = where(above_root, low, t)
        high = where(above_root, t, high)
        bracketed = high - low < np.inf
        newton = t + step
        # Where the function is exponential Newton's steps stay the same size, and bisection is faster.
        safe = (low <= newton) & (newton <= high) & (abs(step) < longest_step) & (abs(error) < 20)
        safe &= (abs(step) > 10 * tolerance) | (abs(error) < 0.01)
        fallback = where(bracketed, (low + high) / 2, t + where(above_root, -longest_step, longest_step))
        longest_step = where(safe | bracketed, longest_step, 2 * longest_step)
        # For a narrow law even a short step in t is long, so the residual has to be small as well.
        step_tolerance = where(abs(error) < 100 * tolerance, tolerance, 1e-15 * abs(t) + 1e-40)
        return where(safe, newton, fallback), low, high, longest_step, step_tolerance

    symbols = [each for each in walk([residual, guess]) if each.op == "symbol" and each is not trial]
    search = _recurrence(symbols, (guess, -np.inf, np.inf, 2), advance, most_steps=200, differentiable=False)
    root = search(*symbols)
    for _ in range(steps):
        root = root + substitute([newton_step], {trial: root})[0]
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
    """The result of the recurrence of which `output` may be a derivative."""
    return output.detail.recurrence(*output.args)


@cache
def _loop(recurrence: Recurrence, wanted: frozenset[Order]) -> Loop:
    # A derivative needs all the lower ones.
    needed = {part for order in wanted for n in range(len(order) + 1) for part in combinations(order, n)}
    orders = sorted(needed, key=lambda order: (len(order), order))

    def state_of(order: Order) -> list[Node]:
        if not order:
            return list(recurrence.state)
        return [symbol(f"{each.detail.name} {order}", Source.STATE) for each in recurrence.state]

    starts: dict[Order, Sequence[Node]] = {(): recurrence.start}
    updates: dict[Order, Sequence[Node]] = {(): recurrence.update}
    for order in orders[1:]:
        lower_order, argument = order[:-1], order[-1]
        # The derivative of each part of the state is the part of the next higher order.
        seeds = {recurrence.arguments[argument]: ONE}
        for other in orders:
            higher = tuple(sorted((*other, argument)))
            seeds.update(zip(state_of(other), state_of(higher), strict=True))
        starts[order] = derivatives(starts[lower_order], seeds)
        updates[order] = derivatives(updates[lower_order], seeds)

    moving = []
    for order in orders:
        old, new = state_of(order)[0], updates[order][0]
        scale = abs(new) if recurrence.differentiable else 1
        moving.append(abs(new - old) > recurrence.tolerance * scale)
    return Loop(
        state=[each for order in orders for each in state_of(order)],
        start=[each for order in orders for each in starts[order]],
        update=[each for order in orders for each in updates[order]],
        going=reduce(operator.or_, moving),
        results={order: i * len(recurrence.state) for i, order in enumerate(orders)},
    )
