"""Traced formulas as the text of LLVM code that works on several values at once.

Vectors have one width on every CPU, so sums have one order; LLVM splits them into the registers it has.

A CPU overlaps the work on successive vectors only if a loop is short. So a formula is computed in several
passes over a block of the data, each of which ends with an exponential, a logarithm or the like.
"""

import struct
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from lifedist_engine.compiler.lowering import lower
from lifedist_engine.formulas.expressions import Node, Source, walk
from lifedist_engine.formulas.recurrences import Loop, Recurrence, loops_of, value_of

WIDTH = 8
# What the passes over so many values hand on to each other stays in the fastest cache.
_BLOCK = 128
MANTISSA_BITS = 52
_FLOATS = f"<{WIDTH} x double>"
_INTEGERS = f"<{WIDTH} x i64>"
_FLAGS = f"<{WIDTH} x i1>"
# LLVM's names for the operations of a graph.
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_COMPARISONS = {"less": "olt", "less_equal": "ole", "equal": "oeq"}
_LOGIC = {"logical_and": "and", "logical_or": "or", "logical_not": "xor"}
_INTRINSICS = {"sqrt": "sqrt", "sin": "sin", "cos": "cos", "arctan": "atan", "abs": "fabs"}

DECLARATIONS = "\n".join(
    [
        *(f"declare {_FLOATS} @llvm.{name}.v{WIDTH}f64({_FLOATS})" for name in _INTRINSICS.values()),
        f"declare i1 @llvm.vector.reduce.or.v{WIDTH}i1({_FLAGS})",
        "declare i64 @llvm.smin.i64(i64, i64)",
    ]
)

# The name in the code of each node's value.
Names = dict[Node, str]


class _Pass(NamedTuple):
    """The nodes that a pass computes, and those from before it that it needs."""

    computed: list[Node]
    needed: list[Node]


def whole_vectors(size: int) -> int:
    """The size, rounded up to a multiple of WIDTH."""
    return (size + WIDTH - 1) // WIDTH * WIDTH


def bits_of(number: float) -> int:
    return struct.unpack("Q", struct.pack("d", number))[0]


def function_text(
    name: str,
    parameters: Sequence[Node],
    columns: Sequence[Node],
    stores: Mapping[int, Node],
    sums: Sequence[Node],
) -> str:
    """A function (parameters, columns, stride, count, sums) over the first `count` values of each column.

    Column i starts at i·stride, and both sizes are multiples of WIDTH. `stores` are written to the columns
    of their numbers, and `sums` are added up over the values. All formulas have been through `lower`.
    """
    code = _Writer()
    names: Names = {}
    code.lines += [f"define void @{name}(ptr %given, ptr %columns, i64 %stride, i64 %count, ptr %sums) {{"]
    code.begin("entry")

    # What does not depend on the data is computed before the loop.
    for i, parameter in enumerate(parameters):
        names[parameter] = code.spread(code.emit(f"load double, ptr {code.offset('%given', i)}"))
    roots = [*stores.values(), *sums]
    code.compute([each for each in walk(roots) if not each.sources & Source.DATA], names)

    # A value that a later pass needs waits in an array.
    *earlier, last = passes = _passes(roots, {*names, *columns})
    handed_on = {each for one in passes for each in one.needed}
    waiting = [each for one in earlier for each in one.computed if each in handed_on]
    arrays = {each: code.emit(f"alloca [{_BLOCK} x double], align 64") for each in waiting}

    block, first, totals = code.open_sums(["zeroinitializer"] * len(sums))
    size = code.emit(f"call i64 @llvm.smin.i64(i64 {code.emit(f'sub i64 %count, {first}')}, i64 {_BLOCK})")
    for i, column in enumerate(columns):
        arrays[column] = code.offset(code.offset("%columns", code.emit(f"mul i64 %stride, {i}")), first)
    for one in earlier:
        loop, at, _ = code.open_sums([])
        known = code.compute_pass(one, names, arrays, at)
        for each in filter(handed_on.__contains__, one.computed):
            code.store(each, known[each], arrays[each], at)
        code.close_sums(loop, at, WIDTH, size, [])
    loop, at, totals = code.open_sums(totals)
    known = code.compute_pass(last, names, arrays, at)
    for number, each in stores.items():
        code.store(each, known[each], arrays[columns[number]], at)
    added = zip(totals, sums, strict=True)
    totals = [code.emit(f"fadd contract {_FLOATS} {total}, {known[term]}") for total, term in added]
    code.close_sums(loop, at, WIDTH, size, totals)
    code.close_sums(block, first, _BLOCK, "%count", totals)

    # Each lane has its own running total, so the lanes are added last.
    for i, total in enumerate(totals):
        code.lines.append(f"store double {code.sum_of_lanes(total)}, ptr {code.offset('%sums', i)}")
    return "\n".join([*code.lines, "ret void", "}"])


def _passes(roots: Sequence[Node], given: set[Node]) -> list[_Pass]:
    """Pass k ends with the costly nodes that wait for a chain of k others, and the last with the roots."""
    depths: dict[Node, int] = {}
    ends: dict[int, list[Node]] = {}
    for each in walk(roots, known=given):
        depths[each] = max(depths.get(arg, 0) for arg in each.args)
        if each.op in ("costly", "recurrence"):
            ends.setdefault(depths[each], []).append(each)
            depths[each] += 1
    known, passes = set(given), []
    for results in [*ends.values(), roots]:
        computed = walk(results, known)
        used = dict.fromkeys([*results, *(arg for each in computed for arg in each.args)])
        passes.append(_Pass(computed, [each for each in used if each in known]))
        known.update(computed)
    return passes


def _constant(value: float | bool) -> str:
    if isinstance(value, bool):
        return f"splat (i1 {str(value).lower()})"
    return f"splat (double 0x{bits_of(value):016X})"


def _is_flag(y: Node) -> bool:
    """Whether the node is a truth value, and not a number."""
    if y.op == "where":
        return _is_flag(y.args[1]) and _is_flag(y.args[2])
    return y.op in _COMPARISONS or y.op in _LOGIC or isinstance(y.detail, bool)


def _kind(y: Node) -> str:
    return _FLAGS if _is_flag(y) else _FLOATS


class _Writer:
    """Collects the lines of a function. A method that emits instructions returns its result's name."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._numbers = count()
        self._block = ""

    def fresh(self) -> str:
        return f"%v{next(self._numbers)}"

    def emit(self, instruction: str) -> str:
        name = self.fresh()
        self.lines.append(f"{name} = {instruction}")
        return name

    def begin(self, block: str) -> None:
        self._block = block
        self.lines.append(f"{block}:")

    def open_loop(self, variables: Sequence[tuple[str, str, str]]) -> tuple[str, int]:
        """Begin a loop whose variables are each (type, name, first value); `close_loop` takes the result."""
        before = self._block
        block = f"loop{next(self._numbers)}"
        self.lines.append(f"br label %{block}")
        self.begin(block)
        self.lines += [f"{name} = phi {kind} [{first}, %{before}]" for kind, name, first in variables]
        return block, len(self.lines) - len(variables)

    def close_loop(self, head: tuple[str, int], next_values: Sequence[str], again: str) -> None:
        """Give the variables their next values, and repeat while `again` is true."""
        block, first_line = head
        for line, value in enumerate(next_values, first_line):
            self.lines[line] += f", [{value}, %{self._block}]"
        self.lines.append(f"br i1 {again}, label %{block}, label %{block}end")
        self.begin(f"{block}end")

    def open_sums(self, starts: Sequence[str]) -> tuple[tuple[str, int], str, list[str]]:
        """Begin a loop with running totals. Give its head, its index, which starts at 0, and the totals."""
        index, totals = self.fresh(), [self.fresh() for _ in starts]
        variables = [(_FLOATS, total, start) for total, start in zip(totals, starts, strict=True)]
        return self.open_loop([("i64", index, "0"), *variables]), index, totals

    def close_sums(self, head: tuple[str, int], index: str, step: int, end: str, totals: list[str]) -> None:
        following = self.emit(f"add i64 {index}, {step}")
        self.close_loop(head, [following, *totals], self.emit(f"icmp slt i64 {following}, {end}"))

    def offset(self, array: str, index: str | int) -> str:
        return self.emit(f"getelementptr double, ptr {array}, i64 {index}")

    def store(self, y: Node, value: str, array: str, index: str) -> None:
        self.lines.append(f"store {_kind(y)} {value}, ptr {self.offset(array, index)}, align 8")

    def compute_pass(self, one: _Pass, constants: Names, arrays: Names, index: str) -> Names:
        """Emit a pass's nodes for the vector at `index`, and give the names of all that it knows."""
        names = dict(constants)
        for each in one.needed:
            if each not in names:
                names[each] = self.emit(
                    f"load {_kind(each)}, ptr {self.offset(arrays[each], index)}, align 8"
                )
        self.compute(one.computed, names)
        return names

    def spread(self, number: str) -> str:
        first = self.emit(f"insertelement {_FLOATS} poison, double {number}, i32 0")
        return self._shuffle(first, [0] * WIDTH)

    def sum_of_lanes(self, vector: str) -> str:
        half = WIDTH // 2
        while half:
            other = self._shuffle(vector, [lane ^ half for lane in range(WIDTH)])
            vector = self.emit(f"fadd {_FLOATS} {vector}, {other}")
            half //= 2
        return self.emit(f"extractelement {_FLOATS} {vector}, i32 0")

    def _shuffle(self, vector: str, lanes: Sequence[int]) -> str:
        order = ", ".join(f"i32 {lane}" for lane in lanes)
        return self.emit(f"shufflevector {_FLOATS} {vector}, {_FLOATS} poison, <{WIDTH} x i32> <{order}>")

    def _select(self, flags: str, first: str, second: str, kind: str = _FLOATS) -> str:
        return self.emit(f"select {_FLAGS} {flags}, {kind} {first}, {kind} {second}")

    def compute(self, roots: Sequence[Node], names: Names) -> list[str]:
        """Emit the nodes that the roots need and that are not yet in `names`, and add them to it."""
        order = walk(roots, known=names)
        loops = loops_of(order)
        final_states: dict[Node, list[str]] = {}
        for each in order:
            if each.op == "recurrence":
                loop, shared = loops[each], value_of(each)
                if shared not in final_states:
                    args = [names[arg] for arg in each.args]
                    final_states[shared] = self._run(each.detail.recurrence, loop, args)
                names[each] = final_states[shared][loop.results[each.detail.order]]
            else:
                args = [self._argument(each, i, names) for i in range(len(each.args))]
                names[each] = self._operation(each, args)
        return [names[root] for root in roots]

    def _argument(self, y: Node, i: int, names: Names) -> str:
        """As in NumPy, a truth value can stand for 0 or 1, and a number for a truth value."""
        name = names[y.args[i]]
        wants_flag = y.op in _LOGIC or (y.op == "where" and (i == 0 or _is_flag(y)))
        if wants_flag == _is_flag(y.args[i]):
            return name
        if wants_flag:
            return self.emit(f"fcmp une {_FLOATS} {name}, zeroinitializer")
        return self._select(name, _constant(1.0), _constant(0.0))

    def _operation(self, y: Node, args: list[str]) -> str:
        if y.op == "constant":
            return _constant(y.detail)
        if y.op == "costly":
            return args[0]
        if y.op in _ARITHMETIC:
            # `contract` lets a*b + c round once; nothing is reordered.
            return self.emit(f"{_ARITHMETIC[y.op]} contract {_FLOATS} {', '.join(args)}")
        if y.op in _COMPARISONS:
            return self.emit(f"fcmp {_COMPARISONS[y.op]} {_FLOATS} {', '.join(args)}")
        if y.op == "logical_not":
            args = [*args, _constant(True)]
        if y.op in _LOGIC:
            return self.emit(f"{_LOGIC[y.op]} {_FLAGS} {', '.join(args)}")
        if y.op in _INTRINSICS:
            return self.emit(f"call {_FLOATS} @llvm.{_INTRINSICS[y.op]}.v{WIDTH}f64({_FLOATS} {args[0]})")
        if y.op == "where":
            return self._select(args[0], args[1], args[2], _kind(y))
        return self._bit_operation(y.op, args[0])

    def _bit_operation(self, op: str, value: str) -> str:
        """A power of 2, or the m in [√½, √2) or the k of value = m·2^k, from the bits of a float."""
        lowest = bits_of(0.5**0.5)
        moved = ("add", bits_of(1.0) - lowest)
        steps = {
            "low_bits_as_exponent": [("shl", MANTISSA_BITS)],
            "mantissa": [moved, ("and", 2**MANTISSA_BITS - 1), ("add", lowest)],
            # Few CPUs convert 64-bit integers to floats, so k is placed in the low bits of 2^52 instead.
            "exponent": [moved, ("lshr", MANTISSA_BITS), ("or", bits_of(2.0**52))],
        }
        bits = self.emit(f"bitcast {_FLOATS} {value} to {_INTEGERS}")
        for instruction, operand in steps[op]:
            bits = self.emit(f"{instruction} {_INTEGERS} {bits}, splat (i64 {operand})")
        result = self.emit(f"bitcast {_INTEGERS} {bits} to {_FLOATS}")
        if op == "exponent":
            return self.emit(f"fsub {_FLOATS} {result}, {_constant(2.0**52 + 1023)}")
        return result

    def _run(self, recurrence: Recurrence, loop: Loop, args: list[str]) -> list[str]:
        """Emit a recurrence's loop, and give its final state, which is NaN where it has not converged."""
        names = dict(zip(recurrence.arguments, args, strict=True))
        body = lower([loop.going, *loop.update])
        # What does not depend on the state is computed before the loop.
        self.compute([each for each in walk(body) if not each.sources & Source.STATE], names)
        start = self.compute(lower(loop.start), names)

        steps = self.fresh()
        going = self.fresh()
        state = [self.fresh() for _ in start]
        variables = [(_FLOATS, name, value) for name, value in zip(state, start, strict=True)]
        head = self.open_loop([("i64", steps, "1"), (_FLAGS, going, _constant(True)), *variables])
        still_going, *update = self.compute(body, names | dict(zip(loop.state, state, strict=True)))
        # A lane that has finished keeps its state, so that its result does not depend on the other lanes.
        state = [self._select(going, new, old) for new, old in zip(update, state, strict=True)]
        going = self.emit(f"and {_FLAGS} {going}, {still_going}")

        any_going = self.emit(f"call i1 @llvm.vector.reduce.or.v{WIDTH}i1({_FLAGS} {going})")
        allowed = self.emit(f"icmp slt i64 {steps}, {recurrence.most_steps}")
        again = self.emit(f"and i1 {any_going}, {allowed}")
        self.close_loop(head, [self.emit(f"add i64 {steps}, 1"), going, *state], again)
        return [self._select(going, _constant(float("nan")), entry) for entry in state]
