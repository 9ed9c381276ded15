"""How kernels are compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from lifedist_engine.files import cache_folder, locked
from lifedist_engine.sources import code_hash

# No fastmath: it would break range reduction and the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "_nrt": False}

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ValueError(
        "lifedist cannot fit while NUMBA_DISABLE_JIT is set: its kernels are built from machine "
        "instructions that Python cannot run. Unset the variable."
    )


def inline(function: Callable[..., Any]) -> Any:
    """A helper that kernels call. It counts no references, and so may not allocate."""
    return numba.njit(forceinline=True, **_HELPER_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A helper too large to repeat at every call."""
    return numba.njit(**_HELPER_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls, compiled on first use and kept on disk.

    Numba notices edits to the kernel's own file only, so the cache folder is named after all that it imports.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if (folder := cache_folder(code_hash(function.__module__), configured)) is None:
        return dispatcher  # nowhere to write: compile in every process
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]
    _recompile_if_damaged(dispatcher._cache)
    _compile_in_turns(dispatcher, folder / "lock")
    return dispatcher


def _recompile_if_damaged(cache: Any) -> None:
    load = cache.load_overload

    def load_or_forget(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            cache.flush()
            return None

    cache.load_overload = load_or_forget


def _compile_in_turns(dispatcher: Any, lock: Path) -> None:
    """One process compiles, and the others then load its work."""
    compile_or_load = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        if global_compiler_lock.is_locked():  # called by another kernel, whose turn it is
            return compile_or_load(signature)
        with locked(lock):
            return compile_or_load(signature)

    dispatcher.compile = in_turn
