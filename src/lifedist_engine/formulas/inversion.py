"""Solving a recorded formula for x in closed form, where x occurs in it only once."""

from lifedist_engine.formulas.expressions import Node, Source, apply
from lifedist_engine.formulas.ranges import is_whole, sign

_INVERSES = {"negative": "negative", "exp": "log", "log": "exp", "expm1": "log1p", "log1p": "expm1"}


def solved_for_data(formula: Node, value: Node) -> Node | None:
    """The x at which the formula has this value, found by undoing one step after another."""
    while formula.op != "symbol":
        varying = [i for i, arg in enumerate(formula.args) if arg.sources & Source.DATA]
        if len(varying) != 1:
            return None
        first = varying[0] == 0
        inner, other = formula.args[varying[0]], formula.args[-1 if first else 0]
        match formula.op:
            case op if op in _INVERSES:
                value = apply(_INVERSES[op], value)
            case "add":
                value = value - other
            case "subtract":
                value = value + other if first else other - value
            case "multiply":
                value = value / other
            case "divide":
                value = value * other if first else other / value
            case "sqrt":
                value = value * value
            case "power" if not first:
                value = apply("log", value) / apply("log", other)
            case "power" if sign(inner) > 0 or not is_whole(other):
                value = value ** (1 / other)
            case _:
                return None
        formula = inner
    return value
