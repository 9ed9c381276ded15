"""The three decorators with which Numba compiles hand-written code."""

from collections.abc import Callable
from typing import Any

import numba

from lifedist_engine.compiler.numba_internals import (
    FORCE_INLINE,
    NO_C_WRAPPER,
    NO_REFERENCE_COUNTS,
    cache_in,
    configured_cache_folder,
)
from lifedist_engine.files import cache_folder
from lifedist_engine.sources import code_hash

# No fastmath: it would break range reduction and the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", **NO_C_WRAPPER}
_HELPER_OPTIONS: dict[str, Any] = _OPTIONS | NO_REFERENCE_COUNTS
_INLINE_OPTIONS: dict[str, Any] = _HELPER_OPTIONS | FORCE_INLINE


def inline(function: Callable[..., Any]) -> Any:
    """A helper that is copied into each kernel that calls it. It must not allocate arrays."""
    return numba.njit(**_INLINE_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A helper that is too large to copy at every call. It must not allocate arrays either."""
    return numba.njit(**_HELPER_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is compiled on first use, and kept on disk if a folder is writable.

    Numba notices edits to the kernel's own file only, so the folder is named after all that it imports.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = cache_folder(code_hash(function.__module__), configured_cache_folder())
    if folder is not None:
        cache_in(dispatcher, folder)
    return dispatcher
