"""Arithmetic on named values, for quantities that a paper prints in a form of its own."""

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from lifedist.names import unknown

_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {"log": math.log, "exp": math.exp, "sqrt": math.sqrt}
_LONGEST = 200


class Formula:
    """Numbers, names, + - * / ^, log, exp and sqrt. It is never run as Python."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.names: set[str] = set()
        try:
            if len(text) > _LONGEST:
                raise SyntaxError
            self._value = self._compile(ast.parse(text.replace("^", "**"), mode="eval").body)
        except SyntaxError:
            raise ValueError(
                f"{text!r:.60} is no formula of numbers, names, + - * / ^, {', '.join(_FUNCTIONS)} "
                f"within {_LONGEST} characters"
            ) from None

    def check(self, known: Sequence[str]) -> None:
        if missing := self.names - set(known):
            raise ValueError(unknown("name", min(missing), known))

    def __call__(self, values: Mapping[str, float]) -> float:
        try:
            return self._value(values)
        except (ArithmeticError, ValueError):
            return math.nan

    def _compile(self, node: Any) -> Callable[[Mapping[str, float]], float]:
        match node:
            case ast.Constant(value=int() | float() as number):
                return lambda values: float(number)
            case ast.Name(id=name):
                self.names.add(name)
                return lambda values: values[name]
            case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                function = _OPERATORS[type(op)]
                operands = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
                function, operands = _FUNCTIONS[name], [argument]
            case _:
                raise SyntaxError
        parts = [self._compile(operand) for operand in operands]
        return lambda values: function(*(part(values) for part in parts))
