"""Long functions of one argument, which are differentiated as a whole.

Their own derivatives are taken once, and not again for every parameter that the argument depends on.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from lifedist_engine.formulas.derivatives import derivatives
from lifedist_engine.formulas.expressions import ONE, Node, Source, as_node, node, substitute, symbol

ARGUMENT = symbol("argument", Source.PARAMETER)
_BODIES: dict[bytes, Node] = {}


def composite(function: Callable[[Node], Node]) -> Callable[[Any], Node]:
    """`function` has to be accurate as it is written: it is never rewritten."""

    @cache
    def key() -> bytes:
        formula = function(ARGUMENT)
        _BODIES[formula.key] = formula
        return formula.key

    def call(argument: Any) -> Node:
        found = node("composite", [as_node(argument)], (key(), 0))
        return found if found.sources else substitute([body(*found.detail)], {ARGUMENT: found.args[0]})[0]

    return call


@cache
def body(key: bytes, order: int) -> Node:
    """The formula in ARGUMENT of a composite with this `detail`."""
    return derivatives([body(key, order - 1)], {ARGUMENT: ONE})[0] if order else _BODIES[key]
