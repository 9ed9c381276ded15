"""A process that does one job after another, so that imports and kernels are loaded once."""

import gc
import os
import signal
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from lifedist.config.plugins import load_plugins


def serve(connection: Connection, plugins: list[str]) -> None:
    """Answer each job with the cause of its failure, or with an empty string."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Imports and figures make many small objects, and collecting after every 700 is wasted time.
    gc.set_threshold(100_000)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    while True:
        try:
            task, arguments, log = connection.recv()
        except EOFError:
            os._exit(0)
        try:
            _run(task, arguments, log, plugins)
            connection.send("")
        except Exception as error:
            expected = isinstance(error, ValueError | OSError)
            connection.send(f"{error}" if expected and str(error) else f"{type(error).__name__}: {error}")


def _run(task: str, arguments: tuple[Any, ...], log: str, plugins: list[str]) -> None:
    with Path(log).open("wb") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    began = time.perf_counter()
    try:
        load_plugins(plugins)
        resolve_name(f"lifedist.{task}")(*arguments)
    except Exception:
        traceback.print_exc()
        raise
    print(
        f"{task} took {time.perf_counter() - began:.3f} s; the process has peaked at {_peak_megabytes()} MB",
        flush=True,
    )


def _peak_megabytes() -> int:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (
        2**20 if sys.platform == "darwin" else 2**10
    )


def _exit_with_parent() -> None:
    """Standard input closes when the run ends, however it ends."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])), sys.argv[2:])
