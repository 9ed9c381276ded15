"""Compiling recorded formulas, and keeping the machine code on disk."""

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

from lifedist_engine.compiler.codegen import DECLARATIONS, WIDTH, function_text
from lifedist_engine.compiler.lowering import lower
from lifedist_engine.files import cache_folder, replacing
from lifedist_engine.formulas.derivatives import gradient_and_hessian
from lifedist_engine.formulas.evaluation import rounding_error
from lifedist_engine.formulas.expressions import Node, Source, node, rebuild, rewrite, substitute, symbol
from lifedist_engine.sources import code_hash
from lifedist_engine.types import Array

# Every kernel is called as (parameters, columns, stride, count, sums).
KERNEL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 2, ctypes.c_void_p)
_COSTLY = ("log", "log1p", "exp", "expm1", "sqrt", "log1mexp", "softplus")
_LOCK = threading.Lock()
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
    weight, hoisted = symbol("weight", Source.DATA), dict[Node, Node]()

    def hoist(old: Node, args: list[Node]) -> Node:
        if old.sources == Source.DATA and old.op in _COSTLY:
            return hoisted.setdefault(old, symbol(f"prepared {len(hoisted)}", Source.DATA))
        return rebuild(old, args)

    (term,) = rewrite([formula], hoist)
    given = [weight, *data]

    def text() -> str:
        gradient, hessian = gradient_and_hessian(term, parameters)
        sums = lower([weight * part for part in (term, *gradient, *hessian)])
        stores = dict(enumerate(lower(list(hoisted)), len(given)))
        error = lower([abs(weight) * rounding_error(term, set(hoisted.values())) * sys.float_info.epsilon])
        columns = [*given, *hoisted.values()]
        functions = (
            function_text("f0", [], given, stores, []),
            function_text("f1", parameters, columns, {}, sums),
            function_text("f2", parameters, columns, {}, error),
        )
        return "\n".join(functions)

    prepare, evaluate, rounding = _load(node("sum", [formula, *parameters, *data]), text, 3)
    return SumKernel(prepare, evaluate, rounding, len(given) + len(hoisted))


def compile_elementwise(formula: Node, inputs: Sequence[Node]) -> Callable[..., Array]:
    """The formula as a function of arrays that broadcast, one for each of the `inputs`."""

    def text() -> str:
        as_data = {each: symbol(f"input {i}", Source.DATA) for i, each in enumerate(inputs)}
        (moved,) = substitute([formula], as_data)
        return function_text("f0", [], list(as_data.values()), {0: lower([moved])[0]}, [])

    kernel = KERNEL(_load(node("elementwise", [formula, *inputs]), text, 1)[0])

    def call(*values: ArrayLike) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, values))
        size = int(np.prod(shape))
        columns = np.empty((len(values), max(-(-size // WIDTH), 1) * WIDTH))
        for column, value in zip(columns, values, strict=True):
            column[:size].reshape(shape)[...] = value
            column[size:] = column[0] if size else 1.0
        kernel(None, columns.ctypes.data, columns.shape[1], columns.shape[1], None)
        return columns[0, :size].reshape(shape)

    return call


@cache
def _target() -> tuple[str, str]:
    """The CPU and its features. Numba's settings apply, for a cluster of unlike nodes."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _target()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu, features, opt=1, jit=True
    )


@cache
def _folder() -> Path | None:
    return cache_folder(f"formulas-{code_hash(__name__)}", os.environ.get("NUMBA_CACHE_DIR", ""))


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
    name = hashlib.sha256(identity.key + repr((_target(), llvmlite.__version__)).encode()).hexdigest()[:32]
    folder = _folder()
    if folder:
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
    machine, module = _machine(), llvm.parse_assembly(f"{DECLARATIONS}\n{text()}")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    code = machine.emit_object(module)
    if folder:
        with suppress(OSError), replacing(folder / name) as partial:
            partial.write_bytes(hashlib.sha256(code).digest() + code)
    return code
