"""Formulas as people type them. They are parsed by recursive descent, and never run as Python.

    sum     = product {("+" | "-") product}
    product = power {("*" | "/") power}
    power   = ("+" | "-") power | atom ["^" power | superscript]
    atom    = number | name | name "(" [sum {"," sum}] ")" | "(" sum ")"

Each rule gives a function of the names' values, which may be numbers, arrays or the nodes of a graph.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy

from lifedist_engine.names import unknown

_LONGEST = 2000  # characters
_DEEPEST = 40  # levels of nesting, or terms in a row
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    rf"(?P<number>(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?P<exponent>⁻?[{_SUPERSCRIPTS[1:]}]+)"
    rf"|(?P<name>[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)|(?P<sign>\*\*|\S)"
)
_SIGNS = {"**": "^", **dict.fromkeys("−–—", "-"), **dict.fromkeys("×·⋅∗", "*")}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_GREEK = "GREEK SMALL LETTER "
_CONSTANTS = {"e": math.e, "pi": math.pi, "inf": math.inf}


def _special(name: str) -> Callable[..., Any]:
    return lambda *args: getattr(scipy.special, name)(*args)


_BY_ARITY: dict[int, dict[str, Callable[..., Any]]] = {
    1: {
        **{name: getattr(np, name) for name in "exp log sqrt abs expm1 log1p log10 log2".split()},
        **{
            name: getattr(np, name)
            for name in "sin cos tan sinh cosh tanh asin acos atan asinh atanh".split()
        },
        **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan")},
        **{name: _special(name) for name in ("gamma", "erf", "erfc")},
        **dict.fromkeys(("Gamma", "Γ"), _special("gamma")),
        **dict.fromkeys(("Phi", "Φ", "pnorm", "normcdf"), _special("ndtr")),
        "ln": np.log,
        "lgamma": _special("gammaln"),
        "dnorm": lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
        "qnorm": _special("ndtri"),
    },
    2: {
        **{name: _special(name) for name in ("beta", "gammainc", "gammaincc")},
        "lbeta": _special("betaln"),
        "lower_gamma": lambda a, z: scipy.special.gammainc(a, z) * scipy.special.gamma(a),
        "upper_gamma": lambda a, z: scipy.special.gammaincc(a, z) * scipy.special.gamma(a),
        "min": np.minimum,
        "max": np.maximum,
    },
    3: {"betainc": _special("betainc")},
}
_FUNCTIONS = {
    name: (arity, function) for arity, group in _BY_ARITY.items() for name, function in group.items()
}

# A part of a formula, as a function of the values of the names.
Part = Callable[[Mapping[str, Any]], Any]


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


def spelled_out(name: str) -> str:
    """The name with its Greek letters and subscripts written out, such as lambda1 for λ₁."""

    def letter(character: str) -> str:
        unicode_name = unicodedata.name(character, "")
        if not unicode_name.startswith(_GREEK):
            return character
        return unicode_name.removeprefix(_GREEK).lower().replace("lamda", "lambda")

    return "".join(map(letter, unicodedata.normalize("NFKC", name)))


class Formula:
    """Numbers, names, + - * / ^ and the usual functions; a Greek letter and its name are the same.

    `functions` names further functions, with their numbers of arguments. The functions themselves are passed
    to `evaluate` among the values.
    """

    def __init__(self, text: str, functions: Mapping[str, int] | None = None) -> None:
        self.text = text
        self._own_functions = functions or {}
        # Where each name first occurs, and each call of a built-in function with its number of arguments.
        self._places: dict[str, int] = {}
        self._calls: list[tuple[_Token, int]] = []
        if len(text) > _LONGEST:
            raise ValueError(f"a formula has at most {_LONGEST} characters, not {len(text)}")
        found = (_Token(m.lastgroup or "", _SIGNS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text))
        # A stack, with the next token at its end.
        self._tokens = [*found, _Token("end", "", len(text))][::-1]
        self._part = self._sum(0)
        self._expect("")

    @property
    def names(self) -> set[str]:
        """The names that need a value."""
        return {name for name in self._places if spelled_out(name) not in _CONSTANTS}

    def uses(self, name: str) -> bool:
        return spelled_out(name) in map(spelled_out, self._places)

    def check(self, known: Iterable[str]) -> None:
        """Refuse a name that is not known, and a known one that is called like a function."""
        spellings = {spelled_out(name): name for name in known}
        for name, place in self._places.items():
            if spelled_out(name) not in {*spellings, *_CONSTANTS}:
                self._fail(place, unknown("name", name, spellings.values()))
        for call, arity in self._calls:
            if arity == 1 and call.text in spellings:
                self._fail(
                    call.place,
                    f"{call.text} is a parameter; write {call.text}*(…) for a product, or Gamma(…) for Γ",
                )

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The formula at these values, which are numbers, arrays or nodes."""
        named = _CONSTANTS | {spelled_out(name): value for name, value in values.items()}
        # Python's own numbers would raise on a division by zero.
        named = {name: np.float64(v) if isinstance(v, int | float) else v for name, v in named.items()}
        with np.errstate(all="ignore"):
            return self._part(named)

    def __call__(self, values: Mapping[str, float]) -> float:
        value = float(self.evaluate(values))
        return value if math.isfinite(value) else math.nan

    def _fail(self, place: int, cause: str) -> NoReturn:
        start = max(place - 50, 0)
        shown = re.sub(r"\s", " ", self.text[start : place + 50])
        raise ValueError(
            f"{cause}, at character {place + 1} of the formula\n  {shown}\n  {' ' * (place - start)}^"
        )

    def _take(self, *signs: str) -> str:
        """The next token if it is one of these signs, and otherwise nothing."""
        return self._tokens.pop().text if self._tokens[-1].text in signs else ""

    def _expect(self, sign: str, opened: _Token | None = None) -> None:
        token = self._tokens.pop()
        if token.text == sign:
            return
        if token.kind in ("number", "name") or token.text in _BRACKETS:
            self._fail(token.place, "an operator is missing; write a product with *")
        if token.kind == "end" and opened:
            self._fail(opened.place, f"this {opened.text} is never closed")
        hint = "; write decimals with a point" if token.text == "," else ""
        self._fail(token.place, f"unexpected {token.text!r}{hint}")

    def _sum(self, depth: int) -> Part:
        return self._chain(("+", "-"), lambda: self._product(depth))

    def _product(self, depth: int) -> Part:
        return self._chain(("*", "/"), lambda: self._power(depth))

    def _chain(self, signs: tuple[str, str], operand: Callable[[], Part]) -> Part:
        """Operands that are joined by these signs, from left to right."""
        first = operand()
        rest: list[tuple[Callable[[Any, Any], Any], Part]] = []
        while sign := self._take(*signs):
            if len(rest) == _DEEPEST:
                self._fail(self._tokens[-1].place, f"there are more than {_DEEPEST} terms in a row")
            rest.append((_OPERATORS[sign], operand()))

        def value(values: Mapping[str, Any]) -> Any:
            result = first(values)
            for combine, part in rest:
                result = combine(result, part(values))
            return result

        return value if rest else first

    def _power(self, depth: int) -> Part:
        """-x^2 is -(x^2), and a^b^c is a^(b^c)."""
        if depth > _DEEPEST:
            self._fail(self._tokens[-1].place, f"it is nested more than {_DEEPEST} levels deep")
        if sign := self._take("+", "-"):
            operand = self._power(depth + 1)
            return operand if sign == "+" else lambda values: -operand(values)
        base = self._atom(depth + 1)
        if self._tokens[-1].kind == "exponent":
            whole = float(unicodedata.normalize("NFKC", self._tokens.pop().text).replace("−", "-"))
            return lambda values: base(values) ** whole
        if not self._take("^"):
            return base
        exponent = self._power(depth + 1)
        return lambda values: base(values) ** exponent(values)

    def _atom(self, depth: int) -> Part:
        token = self._tokens.pop()
        if token.kind == "number":
            return lambda values: np.float64(float(token.text))
        if token.text in _BRACKETS:
            inner = self._sum(depth)
            self._expect(_BRACKETS[token.text], token)
            return inner
        if token.kind != "name":
            found = f"not {token.text!r}" if token.text else "but the formula ends"
            self._fail(token.place, f"a number, a name or ( should come here, {found}")
        if self._tokens[-1].text in _BRACKETS:
            return self._call(token, depth)
        key = spelled_out(token.text)
        if self._own_functions.get(key) == 0:
            return lambda values: values[key]()
        self._places.setdefault(token.text, token.place)
        return lambda values: values[key]

    def _call(self, name: _Token, depth: int) -> Part:
        arities = {key: arity for key, (arity, _) in _FUNCTIONS.items()} | dict(self._own_functions)
        if name.text not in arities:
            cause = unknown("function", name.text, arities)
            self._fail(name.place, f"write {name.text}*(…) if this is a product; otherwise it is an {cause}")
        opened = self._tokens.pop()
        arguments = []
        if self._tokens[-1].text != _BRACKETS[opened.text]:
            arguments.append(self._sum(depth))
        while self._take(","):
            arguments.append(self._sum(depth))
        self._expect(_BRACKETS[opened.text], opened)
        arity = arities[name.text]
        if len(arguments) != arity:
            cause = f"the function {name.text} takes {arity} argument(s), not {len(arguments)}"
            self._fail(name.place, f"{cause}; write a product with *, and decimals with a point")
        if name.text in self._own_functions:
            return lambda values: values[name.text](*(argument(values) for argument in arguments))
        self._calls.append((name, arity))
        return lambda values: _FUNCTIONS[name.text][1](*(argument(values) for argument in arguments))
