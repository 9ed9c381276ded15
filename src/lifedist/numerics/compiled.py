"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba
from filelock import FileLock

from lifedist.files import cache_folder
from lifedist.sources import code_hash

# No fastmath: it would break range reduction and the checks for NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Callable[..., Any]) -> Any:
    """A helper that kernels call."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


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
    compile_or_load = dispatcher.compile

    def one_process_at_a_time(signature: Any) -> Any:
        with FileLock(folder / "lock", is_singleton=True):
            return compile_or_load(signature)

    dispatcher.compile = one_process_at_a_time
    return dispatcher
