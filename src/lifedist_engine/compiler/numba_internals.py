"""Every use of Numba's private or undocumented interface, with the reason for it.

Importing this file checks that the installed Numba still has each of these parts.
"""

from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import numba

from lifedist_engine.files import locked

TESTED_VERSION = "0.68.1"

# Python calls no compiled helper, and counting references to arrays would cost more than its arithmetic.
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "_nrt": False}

# What this file uses of the package, and of a function that `numba.njit` has decorated.
_OF_NUMBA = (
    "config.CACHE_DIR",
    "config.DISABLE_JIT",
    "core.codegen.JITCodeLibrary._finalize_final_module",
    "core.codegen.JITCodeLibrary._optimize_final_module",
    "core.codegen.JITCodeLibrary._optimize_functions",
    "core.compiler.Compiler",
    "core.compiler_lock.global_compiler_lock.is_locked",
)
_OF_DISPATCHER = (
    "_cache.flush",
    "_cache.load_overload",
    "_numba_type_",
    "compile",
    "enable_caching",
    *(f"targetdescr.options.{option}" for option in (*_HELPER_OPTIONS, "forceinline", "no_cfunc_wrapper")),
)
# Type checkers do not know the private parts.
_numba: Any = numba


def _require(owner: Any, owner_name: str, parts: Sequence[str]) -> None:
    for part in parts:
        try:
            attrgetter(part)(owner)
        except AttributeError:
            raise ValueError(
                f"lifedist cannot fit with the installed Numba {numba.__version__}, in which the private "
                f"{owner_name}.{part} has changed. lifedist was tested with Numba {TESTED_VERSION}; "
                f"install that with: pip install numba=={TESTED_VERSION}"
            ) from None


_require(numba, "numba", _OF_NUMBA)
if _numba.config.DISABLE_JIT:
    raise ValueError(
        "lifedist cannot fit while NUMBA_DISABLE_JIT is set: its kernels are built from machine "
        "instructions that Python cannot run. Unset the variable."
    )
_require(numba.njit(lambda: None), "Dispatcher", _OF_DISPATCHER)


class _HelperCode(_numba.core.codegen.JITCodeLibrary):
    """Stays LLVM code. Numba would optimise it and make machine code, and again with each of its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(_numba.core.codegen.JITCodeLibrary):
    """Optimises a kernel and its helpers as a whole. Our loops are short, and unrolling them is a loss."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
            function.add_function_attribute("optsize")
        super()._optimize_final_module()


class _Compiler(_numba.core.compiler.Compiler):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        context, is_helper = self.state.targetctx, self.state.flags.no_cpython_wrapper
        self.state.library = (_HelperCode if is_helper else _KernelCode)(context.codegen(), "lifedist")
        self.state.library.enable_object_caching()
        if is_helper:
            # The context is this compiler's own copy. Numba only needs a built-in function as a key.
            context.get_executable = lambda *_: object().__dir__


def as_kernel(function: Any, **options: Any) -> Any:
    # Nothing calls our functions from C, and the wrapper for that takes time to compile.
    return _numba.njit(pipeline_class=_Compiler, no_cfunc_wrapper=True, **options)(function)


def as_helper(function: Any, inline: bool, **options: Any) -> Any:
    """The plain function, which kernels can now call too.

    LLVM does the inlining, since Numba's documented `inline="always"` types a helper again at every call.
    """
    function.compiled = as_kernel(function, forceinline=inline, **_HELPER_OPTIONS, **options)
    function._numba_type_ = function.compiled._numba_type_
    return function


def configured_cache_folder() -> str:
    """The user's NUMBA_CACHE_DIR, which may also come from Numba's settings file; empty if there is none."""
    return _numba.config.CACHE_DIR


def cache_in(dispatcher: Any, folder: Path) -> None:
    """Keep a function's machine code in `folder`. The documented `cache=True` has one folder for all."""
    configured = configured_cache_folder()
    _numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        _numba.config.CACHE_DIR = configured
    _recompile_if_damaged(dispatcher._cache)
    _compile_in_turns(dispatcher, folder / "lock")


def _recompile_if_damaged(cache: Any) -> None:
    """Numba fails on a truncated cache file in every later run, until someone deletes the file."""
    load = cache.load_overload

    def load_or_forget(*args: Any) -> Any:
        try:
            return load(*args)
        except Exception:  # unpickling a damaged file can raise anything
            cache.flush()
            return None

    cache.load_overload = load_or_forget


def _compile_in_turns(dispatcher: Any, lock: Path) -> None:
    """Jobs that start together would each compile the kernel. Now one does, and the others load its work."""
    compile_or_load = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        # A kernel that is compiled as part of another must not wait for the lock that the other holds.
        if _numba.core.compiler_lock.global_compiler_lock.is_locked():
            return compile_or_load(signature)
        with locked(lock):
            return compile_or_load(signature)

    dispatcher.compile = in_turn
