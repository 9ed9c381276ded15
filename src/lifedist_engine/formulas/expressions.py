"""The graph of a formula, and how calling a NumPy function with symbols builds it.

A `Node` overloads Python's operators and NumPy's functions so that each gives a new node, and not a number.
With x = symbol("x", Source.DATA), np.exp(-x) is the node "exp" of the node "negative" of x.

Equal subexpressions are one node. A node's key is a hash of its content alone, so a formula gives the same
graph, and the same machine code, whatever was traced before it. The content includes the `repr` of its
`detail`, and keys decide the order of operands: renaming a symbol, an operation or a field of a detail
changes the last digits of results.
"""

import hashlib
import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from enum import IntFlag
from functools import wraps
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.types import Function


class NotTraceableError(TypeError):
    """A formula does something that a graph cannot hold."""


class Source(IntFlag):
    """What a node's value varies with."""

    PARAMETER = 1
    DATA = 2
    STATE = 4  # of a recurrence


class Symbol(NamedTuple):
    """A variable and its range. `closed` says that the value can lie on an end of the range."""

    name: str
    source: Source
    low: float
    high: float
    closed: bool


def _operator(op: str) -> Callable[["Node", Any], "Node"]:
    return lambda self, other: apply(op, self, other)


def _reflected(op: str) -> Callable[["Node", Any], "Node"]:
    return lambda self, other: apply(op, other, self)


def _refusal(what: str) -> Callable[..., Any]:
    def refuse(*_: Any, **__: Any) -> Any:
        raise NotTraceableError(what)

    return refuse


class Node:
    """The operation `op` on the nodes `args`. Compare nodes with `is`, since `==` makes a new node.

    `detail` is a constant's value, a `Symbol`, or what identifies a composite or a recurrence.
    `sources` is the union of the `Source` flags of the symbols that the node depends on.
    """

    __slots__ = ("args", "detail", "key", "op", "sources")
    op: str
    args: tuple["Node", ...]
    detail: Any
    key: bytes
    sources: int

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("subtract"), _reflected("subtract")
    __mul__, __rmul__ = _operator("multiply"), _reflected("multiply")
    __truediv__, __rtruediv__ = _operator("divide"), _reflected("divide")
    __pow__, __rpow__ = _operator("power"), _reflected("power")
    __lt__, __gt__ = _operator("less"), _reflected("less")
    __le__, __ge__ = _operator("less_equal"), _reflected("less_equal")
    __and__ = __rand__ = _operator("logical_and")
    __or__ = __ror__ = _operator("logical_or")
    __hash__ = object.__hash__
    __bool__ = _refusal("it has a Python `if`, `min` or `max` on a parameter or on x; np.where can be traced")
    __float__ = _refusal("it calls `float` or a function of `math` on a parameter; NumPy's can be traced")
    __array__ = __len__ = _refusal("it converts x or a parameter to an array")

    def __getitem__(self, index: Any) -> "Node":
        # Only `value[()]`, with which NumPy code unwraps a scalar, is allowed.
        if not isinstance(index, tuple) or index:
            raise NotTraceableError("it indexes x or a parameter; np.where can be traced")
        return self

    def __eq__(self, other: Any) -> "Node":  # type: ignore[override]
        return apply("equal", self, other)

    def __ne__(self, other: Any) -> "Node":  # type: ignore[override]
        return ~(self == other)

    def __invert__(self) -> "Node":
        return apply("logical_not", self)

    def __neg__(self) -> "Node":
        return apply("negative", self)

    def __pos__(self) -> "Node":
        return self

    def __abs__(self) -> "Node":
        return where(self < 0, -self, self)

    def __array_ufunc__(self, function: Any, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise NotTraceableError(f"it calls {function.__name__} with options, or across the values")
        return self.__array_function__(function, (), args, {})

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        name = function.__name__
        if name in OPERATIONS:
            return apply(name, *args, **options)
        if name in DERIVED_FUNCTIONS:
            return DERIVED_FUNCTIONS[name](*args, **options)
        raise NotTraceableError(f"it calls {name}")


_NODES: dict[bytes, Node] = {}


def node(op: str, args: Sequence[Node] = (), detail: Any = None) -> Node:
    """The node as it is given, without simplification."""
    content = f"{op}:{detail!r}:".encode() + b"".join([arg.key for arg in args])
    key = hashlib.blake2b(content, digest_size=16).digest()
    if key not in _NODES:
        new = Node()
        new.op = op
        new.args = tuple(args)
        new.detail = detail
        new.key = key
        new.sources = int(detail.source) if op == "symbol" else 0
        for arg in args:
            new.sources |= arg.sources
        _NODES.setdefault(key, new)  # another thread may have been first
    return _NODES[key]


def symbol(
    name: str, source: Source, low: float = -math.inf, high: float = math.inf, closed: bool = False
) -> Node:
    return node("symbol", detail=Symbol(name, source, low, high, closed))


def as_node(value: Any) -> Node:
    if isinstance(value, Node):
        return value
    if isinstance(value, bool | np.bool_):
        return node("constant", detail=bool(value))
    if not isinstance(value, int | float) and np.ndim(value):
        raise NotTraceableError("it combines x or a parameter with an array")
    return node("constant", detail=float(value) + 0.0)  # the sum turns -0.0 into 0.0


ZERO, ONE, TRUE, FALSE = map(as_node, (0, 1, True, False))


def _log1mexp(a: Any) -> Any:
    """ln(1 - e^a), split as in Mächler, "Accurately computing log(1 - exp(-|a|))" (2012)."""
    return np.where(a < math.log(0.5), np.log1p(-np.exp(a)), np.log(-np.expm1(a)))


def _from_scipy(name: str) -> Callable[..., Any]:
    """scipy.special is slow to import, so that waits for the first call."""
    return lambda *args: getattr(import_module("scipy.special"), name)(*args)


# The operations of a graph, each with the function that computes it on arrays.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in "add subtract multiply divide negative power exp expm1 log log1p sqrt sin cos arctan "
        "less less_equal equal logical_and logical_or logical_not where".split()
    },
    **{name: _from_scipy(name) for name in ("ndtr", "log_ndtr", "gammainc", "betainc")},
    "log1mexp": _log1mexp,
    "softplus": lambda a: np.maximum(a, 0) + np.log1p(np.exp(-np.abs(a))),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
}
# Further functions of NumPy and SciPy, in terms of those operations. numpy_functions.py fills this table.
DERIVED_FUNCTIONS: dict[str, Callable[..., Any]] = {}


def apply(op: str, *operands: Any) -> Node:
    """The node of an operation, with constants folded and trivial steps left out."""
    args = [operand if type(operand) is Node else as_node(operand) for operand in operands]
    if all(arg.op == "constant" for arg in args) and op in OPERATIONS:
        with np.errstate(all="ignore"):
            value = OPERATIONS[op](*[np.array(arg.detail) for arg in args])
        return as_node(np.asarray(value)[()])
    simpler = _simplified(op, args)
    if simpler is not None:
        return simpler
    if op in ("add", "multiply"):
        args.sort(key=lambda arg: arg.key)  # so that a + b and b + a are one node
    return node(op, args)


def _simplified(op: str, args: list[Node]) -> Node | None:
    first, last = args[0], args[-1]
    match op:
        case "add" if first is ZERO:
            return last
        case "add" | "subtract" if last is ZERO:
            return first
        case "subtract" if first is last:
            return ZERO
        case "subtract" if first is ZERO:
            return -last
        case "multiply" | "divide" if first is ZERO or last is ONE:
            return first
        case "multiply" if last is ZERO or first is ONE:
            return last
        case "divide" if first is last:
            return ONE
        case "negative" if first.op == "negative":
            return first.args[0]
        case "log" if first.op == "exp":
            return first.args[0]
        case "power" if first.op == "constant" and first.detail == math.e:
            return apply("exp", last)
        case "power" if last is ONE:
            return first
        case "power" if last is ZERO:
            return ONE
        case "equal" if last.op == "constant" and math.isinf(last.detail):
            return FALSE  # a fit never ends where a formula has overflowed
        case "where" if first.op == "constant":
            return args[1] if first.detail else last
        case "where" if args[1] is last:
            return last
        case "logical_and" if first is TRUE:
            return last
        case "logical_and" if last is TRUE:
            return first
    return None


def where(condition: Any, first: Any, second: Any) -> Node:
    return apply("where", condition, first, second)


def traced_as(form: str | Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a function of arrays the form that it takes on nodes: an operation's name, or a function."""

    def decorate(function: Function) -> Any:
        @wraps(function)
        def either(*args: Any) -> Any:
            if not any(type(arg) is Node for arg in args):
                return function(*args)
            return apply(form, *args) if isinstance(form, str) else form(*map(as_node, args))

        return either

    return decorate


def walk(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """Every node that the roots need and that is not `known`, each after its arguments."""
    order: dict[Node, None] = {}
    waiting = [root for root in roots if root not in known][::-1]
    while waiting:
        missing = [arg for arg in waiting[-1].args if arg not in order and arg not in known]
        if missing:
            waiting += missing[::-1]
        else:
            order[waiting.pop()] = None
    return list(order)


def rebuild(old: Node, args: Sequence[Node]) -> Node:
    """`old` with other arguments."""
    return apply(old.op, *args) if old.detail is None else node(old.op, args, old.detail)


def rewrite(roots: Sequence[Node], rule: Callable[[Node, list[Node]], Node]) -> list[Node]:
    """The roots with every node replaced by `rule(node, its replaced arguments)`."""
    new: dict[Node, Node] = {}
    for old in walk(roots):
        new[old] = rule(old, [new[arg] for arg in old.args])
    return [new[root] for root in roots]


def substitute(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    return rewrite(roots, lambda old, args: replacements[old] if old in replacements else rebuild(old, args))
