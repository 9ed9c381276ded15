"""Recording a NumPy formula as a graph, by calling it with placeholders.

Equal subexpressions are one node. A node's key depends on its content alone, so a formula gives the same
graph, and the same machine code, whatever was recorded before it.
"""

import hashlib
import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from enum import IntFlag
from functools import wraps
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from lifedist_engine.types import Function


class NotTraceableError(TypeError):
    """A formula does something that a graph cannot hold."""


class Source(IntFlag):
    """What a node's value varies with."""

    NOTHING = 0
    PARAMETER = 1
    DATA = 2
    STATE = 4  # of a recurrence


class Symbol(NamedTuple):
    """`closed` says that the value can lie on an end of its range."""

    name: str
    source: Source
    low: float = -math.inf
    high: float = math.inf
    closed: bool = False


def _operator(name: str, reflected: bool = False) -> Callable[["Node", Any], "Node"]:
    return lambda self, other: apply(name, other, self) if reflected else apply(name, self, other)


def _refusal(what: str) -> Callable[..., Any]:
    def refuse(*_: Any, **__: Any) -> Any:
        raise NotTraceableError(what)

    return refuse


class Node:
    """An operation on other nodes. `detail` is a constant's value, a `Symbol`, or a part of a recurrence."""

    __slots__ = ("args", "detail", "key", "op", "sources")
    op: str
    args: tuple["Node", ...]
    detail: Any
    key: bytes
    sources: int

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __lt__, __gt__ = _operator("less"), _operator("less", True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", True)
    __and__ = __rand__ = _operator("logical_and")
    __or__ = __ror__ = _operator("logical_or")
    __hash__ = object.__hash__
    __bool__ = _refusal(
        "it has a Python `if`, `min` or `max` on a parameter or on x; np.where can be recorded"
    )
    __float__ = _refusal("it calls `float` or a function of `math` on a parameter; NumPy's can be recorded")
    __array__ = __len__ = _refusal("it converts x or a parameter to an array")

    def __getitem__(self, index: Any) -> "Node":
        if not (isinstance(index, tuple) and not index):
            raise NotTraceableError("it indexes x or a parameter; np.where can be recorded")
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
        # Imported here because those functions are written in terms of nodes.
        from lifedist_engine.formulas.numpy_functions import traced_form

        return traced_form(function.__name__)(*args, **options)


_NODES: dict[bytes, Node] = {}


def node(op: str, args: Sequence[Node] = (), detail: Any = None) -> Node:
    """The node as it is given, without simplification."""
    content = f"{op}:{detail!r}:".encode() + b"".join([arg.key for arg in args])
    key = hashlib.blake2b(content, digest_size=16).digest()
    if key not in _NODES:
        new = Node()
        new.op, new.args, new.detail, new.key = op, tuple(args), detail, key
        new.sources = int(detail.source) if op == "symbol" else 0
        for arg in args:
            new.sources |= arg.sources
        _NODES.setdefault(key, new)
    return _NODES[key]


def symbol(name: str, source: Source, *domain: Any) -> Node:
    return node("symbol", detail=Symbol(name, source, *domain))


def as_node(value: Any) -> Node:
    if isinstance(value, Node):
        return value
    if isinstance(value, bool | np.bool_):
        return node("constant", detail=bool(value))
    if not isinstance(value, int | float) and np.ndim(value):
        raise NotTraceableError("it combines x or a parameter with an array")
    return node("constant", detail=float(value) + 0.0)


ZERO, ONE, TRUE, FALSE = map(as_node, (0, 1, True, False))

# What each operation computes. One that is named as "module:function" is imported when it is first needed.
OPERATIONS: dict[str, Any] = {
    **{
        name: getattr(np, name)
        for name in "add subtract multiply divide negative power exp expm1 log log1p sqrt sin cos arctan "
        "less less_equal equal logical_and logical_or logical_not where".split()
    },
    **{name: f"lifedist_engine.numerics.logspace:{name}" for name in ("log1mexp", "softplus")},
    **{name: f"scipy.special:{name}" for name in ("ndtr", "log_ndtr", "gammainc", "betainc")},
    "expit": lambda a: 1 / (1 + np.exp(-a)),
}


def compute(op: str, args: Sequence[Any]) -> Any:
    if isinstance(OPERATIONS[op], str):
        OPERATIONS[op] = resolve_name(OPERATIONS[op])
    return OPERATIONS[op](*args)


def apply(op: str, *operands: Any) -> Node:
    """The node of an operation, with constants folded and trivial steps left out."""
    args = [operand if type(operand) is Node else as_node(operand) for operand in operands]
    if all(arg.op == "constant" for arg in args) and op in OPERATIONS:
        with np.errstate(all="ignore"):
            return as_node(np.asarray(compute(op, [np.array(arg.detail) for arg in args]))[()])
    simpler = _simplified(op, args[0], args[-1], args)
    if simpler is not None:
        return simpler
    return node(op, sorted(args, key=lambda arg: arg.key) if op in ("add", "multiply") else args)


def _simplified(op: str, first: Node, last: Node, args: list[Node]) -> Node | None:
    match op:
        case "add" if first is ZERO or last is ZERO:
            return last if first is ZERO else first
        case "subtract" if first is ZERO or last is ZERO or first is last:
            return ZERO if first is last else first if last is ZERO else -last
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
        case "power" if last is ONE or last is ZERO:
            return first if last is ONE else ONE
        case "equal" if last.op == "constant" and math.isinf(last.detail):
            return FALSE  # a fit never rests where a formula has overflowed
        case "where" if first.op == "constant" or args[1] is last:
            return last if first.op != "constant" or not first.detail else args[1]
        case "logical_and" if first is TRUE or last is TRUE:
            return last if first is TRUE else first
    return None


def where(condition: Any, first: Any, second: Any) -> Node:
    return apply("where", condition, first, second)


def traced_as(form: str | Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a function of arrays another form for when it is recorded: an operation's name, or a function."""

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
        if missing := [arg for arg in waiting[-1].args if arg not in order and arg not in known]:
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
