"""Writing files: either whole or not at all, one process at a time, and where to cache them."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

PARTIAL = ".partial"


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A hidden path beside `path` to write to; it becomes `path` only if the block succeeds."""
    path = Path(path)
    partial = path.with_name(f".{os.urandom(6).hex()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        # An error about the hidden file should name the file that the user knows.
        if error.errno is None or error.filename not in (None, str(partial)):
            raise
        raise OSError(f"cannot write {path}: {os.strerror(error.errno)}") from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


@contextmanager
def locked(path: str | Path, wait: bool = True) -> Iterator[None]:
    """Hold a lock, which is released if the process dies. Where there are no locks, go on without one.

    Without `wait`, a lock that another process holds raises BlockingIOError.
    """
    with Path(path).open("ab") as file:
        try:
            import fcntl  # Windows does not have it

            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except (ImportError, OSError):
            pass
        yield


def cache_folder(name: str, root: str = "") -> Path | None:
    """A writable folder in the user's cache, or under `root`. If there can be none, a warning says so."""
    numba_root = root or os.environ.get("NUMBA_CACHE_DIR")
    ours = Path(numba_root or os.environ.get("XDG_CACHE_HOME") or "~/.cache", "lifedist")
    # A RuntimeError means that the user has no home folder.
    with suppress(OSError, RuntimeError):
        folder = ours.expanduser() / name
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    _warn_once(
        f"Warning: the cache folder {ours} cannot be written, so every run compiles its code again. "
        f"Set {'NUMBA_CACHE_DIR' if numba_root else 'XDG_CACHE_HOME'} to a folder that you can write."
    )
    return None


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("lifedist").warning(message)
