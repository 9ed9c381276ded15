"""Compiling traced formulas, and keeping the machine code on disk."""

import ctypes
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from numpy.typing import ArrayLike

from lifedist_engine.compiler.codegen import DECLARATIONS, function_text, whole_vectors
from lifedist_engine.compiler.lowering import lower
from lifedist_engine.files import cache_folder, replacing
from lifedist_engine.formulas.derivatives import gradient_and_hessian
from lifedist_engine.formulas.evaluation import rounding_error
from lifedist_engine.formulas.expressions import Node, Source, node, rebuild, rewrite, substitute, symbol
from lifedist_engine.sources import code_hash
from lifedist_engine.types import Array

# Every kernel is called as (parameters, columns, stride, count, sums).
KERNEL = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p
)
# Where these depend on the data alone, they are computed once for a sample and not at every iteration.
_COSTLY = ("log", "log1p", "exp", "expm1", "sqrt", "log1mexp", "softplus")
_CHECKSUM_BYTES = 32
_LOCK = threading.Lock()
# By a formula's key: the LLVM engine, which owns the machine code, and the addresses of its functions.
_LOADED: dict[bytes, tuple[Any, list[int]]] = {}


@dataclass(frozen=True)
class SumKernel:
    """The addresses of three kernels over `columns` columns, of which the first holds weights.

    `prepare` fills the last columns with what depends on the data alone. `evaluate` gives the weighted sums
    of a formula, of its gradient, and of its Hessian's upper triangle. `rounding` bounds the error that
    rounding leaves in the first of those sums.
    """

    prepare: int
    evaluate: int
    rounding: int
    columns: int


def compile_sum(formula: Node, parameters: Sequence[Node], data: Sequence[Node]) -> SumKernel:
    """The kernels of Σ weight·formula over the data, with its derivatives in the `parameters`."""
    weight = symbol("weight", Source.DATA)
    term, prepared = _with_prepared_columns(formula, _COSTLY)
    given = [weight, *data]
    columns = [*given, *prepared.values()]

    def text() -> str:
        gradient, hessian = gradient_and_hessian(term, parameters)
        sums = lower([weight * part for part in (term, *gradient, *hessian)])
        stores = dict(enumerate(lower(list(prepared)), start=len(given)))
        error = lower([abs(weight) * rounding_error(term, set(prepared.values())) * sys.float_info.epsilon])
        functions = (
            function_text("f0", [], columns, stores=stores, sums=[]),
            function_text("f1", parameters, columns, stores={}, sums=sums),
            function_text("f2", parameters, columns, stores={}, sums=error),
        )
        return "\n".join(functions)

    prepare, evaluate, rounding = _load(node("sum", [formula, *parameters, *data]), text, 3)
    return SumKernel(prepare, evaluate, rounding, len(columns))


def compile_sum_at_points(formula: Node, parameters: Sequence[Node], data: Sequence[Node]) -> SumKernel:
    """The same sum at many points of the parameters, without its derivatives and its rounding error.

    The parameters and the data change places, so that a vector holds several points. The first column holds
    the sums, and the next ones the points. `evaluate` is given one weight with its data, and adds that term.
    """
    total = symbol("total", Source.DATA)
    points = [symbol(f"point {i}", Source.DATA) for i in range(len(parameters))]
    weight, *datum = (symbol(f"datum {i}", Source.PARAMETER) for i in range(1 + len(data)))
    (swapped,) = substitute([formula], dict(zip([*parameters, *data], [*points, *datum], strict=True)))
    term, prepared = _with_prepared_columns(swapped, (*_COSTLY, "composite", "log_ndtr"))
    given = [total, *points]
    columns = [*given, *prepared.values()]

    def text() -> str:
        stores = dict(enumerate(lower(list(prepared)), start=len(given)))
        (added,) = lower([total + weight * term])
        functions = (
            function_text("f0", [], columns, stores=stores, sums=[]),
            function_text("f1", [weight, *datum], columns, stores={0: added}, sums=[]),
        )
        return "\n".join(functions)

    prepare, evaluate = _load(node("sum at points", [formula, *parameters, *data]), text, 2)
    return SumKernel(prepare, evaluate, 0, len(columns))


def _with_prepared_columns(formula: Node, costly: Sequence[str]) -> tuple[Node, dict[Node, Node]]:
    """The formula with a column's symbol for each costly function of the data alone, and those symbols."""
    prepared: dict[Node, Node] = {}

    def use_prepared(old: Node, args: list[Node]) -> Node:
        if old.sources == Source.DATA and old.op in costly:
            return prepared.setdefault(old, symbol(f"prepared {len(prepared)}", Source.DATA))
        return rebuild(old, args)

    return rewrite([formula], use_prepared)[0], prepared


def compile_elementwise(formula: Node, inputs: Sequence[Node]) -> Callable[..., Array]:
    """The formula as a function of arrays that broadcast, one for each of the `inputs`."""

    def text() -> str:
        as_data = {each: symbol(f"input {i}", Source.DATA) for i, each in enumerate(inputs)}
        (result,) = lower(substitute([formula], as_data))
        # The result overwrites the first input's column.
        return function_text("f0", [], list(as_data.values()), stores={0: result}, sums=[])

    (address,) = _load(node("elementwise", [formula, *inputs]), text, 1)
    kernel = KERNEL(address)

    def call(*values: ArrayLike) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, values))
        size = int(np.prod(shape))
        padded = whole_vectors(max(size, 1))
        columns = np.empty((len(values), padded))
        for column, value in zip(columns, values, strict=True):
            column[:size].reshape(shape)[...] = value
            column[size:] = column[0] if size else 1.0
        kernel(None, columns.ctypes.data, padded, padded, None)
        return columns[0, :size].reshape(shape)

    return call


@cache
def _target() -> tuple[str, str, str]:
    """The target triple, the CPU and its features. Numba's settings apply, for a cluster of mixed nodes."""
    triple = llvm.get_process_triple()
    if cpu := os.environ.get("NUMBA_CPU_NAME"):
        return triple, cpu, os.environ.get("NUMBA_CPU_FEATURES", "")
    return triple, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = _target()
    return llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=1, jit=True)


@cache
def _folder() -> Path | None:
    return cache_folder(f"formulas-{code_hash(__name__)}")


def _load(identity: Node, text: Callable[[], str], functions: int) -> list[int]:
    """The addresses of the functions f0, f1, … of `text`, which is only made if its code is not on disk."""
    with _LOCK:
        if identity.key not in _LOADED:
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(_machine_code(identity, text)))
            engine.finalize_object()
            _LOADED[identity.key] = engine, [engine.get_function_address(f"f{i}") for i in range(functions)]
        return _LOADED[identity.key][1]


def _machine_code(identity: Node, text: Callable[[], str]) -> bytes:
    """The code from the cache, where it follows its checksum, or else newly compiled."""
    folder = _folder()
    if folder is None:
        return _compile(text())
    compiler = repr((_target(), llvmlite.__version__)).encode()
    path = folder / hashlib.sha256(identity.key + compiler).hexdigest()[:32]
    with suppress(OSError):
        stored = path.read_bytes()
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() == checksum:
            return code
    code = _compile(text())
    with suppress(OSError), replacing(path) as partial:
        partial.write_bytes(hashlib.sha256(code).digest() + code)
    return code


def _compile(text: str) -> bytes:
    machine = _machine()
    module = llvm.parse_assembly(f"{DECLARATIONS}\n{text}")
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    return machine.emit_object(module)
