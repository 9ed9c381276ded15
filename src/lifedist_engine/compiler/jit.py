"""The three decorators with which Numba compiles hand-written code."""

from collections.abc import Callable
from typing import Any

from lifedist_engine.compiler.numba_internals import as_helper, as_kernel, cache_in, configured_cache_folder
from lifedist_engine.files import cache_folder
from lifedist_engine.sources import code_hash

# No fastmath: it would break range reduction and the checks for NaN.
_OPTIONS = {"error_model": "numpy"}


def inline(function: Callable[..., Any]) -> Any:
    """A helper that is copied into each kernel that calls it. It must not allocate arrays."""
    return as_helper(function, inline=True, **_OPTIONS)


def subroutine(function: Callable[..., Any]) -> Any:
    """A helper that is too large to copy at every call. It must not allocate arrays either."""
    return as_helper(function, inline=False, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is compiled on first use, and kept on disk if a folder is writable.

    Numba notices edits to the kernel's own file only, so the folder is named after all that it imports.
    """
    dispatcher = as_kernel(function, nogil=True, **_OPTIONS)
    folder = cache_folder(code_hash(function.__module__), configured_cache_folder())
    if folder is not None:
        cache_in(dispatcher, folder)
    return dispatcher
