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

# Nothing calls our functions from C, and the wrapper for that takes time to compile.
NO_C_WRAPPER = {"no_cfunc_wrapper": True}
# Counting the references to each array argument would cost a small helper more than its arithmetic.
NO_REFERENCE_COUNTS = {"_nrt": False}
# LLVM does the inlining. Numba's documented `inline="always"` types the helper again at every call.
FORCE_INLINE = {"forceinline": True}

# What this file uses of the package, and of a function that `numba.njit` has decorated.
_OF_NUMBA = (
    "config.CACHE_DIR",
    "config.DISABLE_JIT",
    "core.compiler_lock.global_compiler_lock.is_locked",
)
_OF_DISPATCHER = (
    "_cache.flush",
    "_cache.load_overload",
    "compile",
    "enable_caching",
    *(f"targetdescr.options.{option}" for option in NO_C_WRAPPER | NO_REFERENCE_COUNTS | FORCE_INLINE),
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
