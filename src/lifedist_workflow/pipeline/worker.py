"""A process that does one job after another, so that imports and kernels are loaded once."""

import faulthandler
import fcntl
import gc
import os
import resource
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from pkgutil import resolve_name

from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.config.plugins import load_plugins
from lifedist_workflow.pipeline.pool import Task
from lifedist_workflow.stages import storage


def serve(connection: Connection, plugins: list[str]) -> None:
    """Answer each job with the cause of its failure, or with an empty string."""
    # Imports and figures make many small objects, and collecting after every 700 is wasted time.
    gc.set_threshold(100_000)
    faulthandler.enable()  # The log then shows where a crash happened.
    _exit_with_parent()
    while True:
        try:
            laws, task = connection.recv()
        except EOFError:
            os._exit(0)
        try:
            _run(task, laws, plugins)
            connection.send("")
        except Exception as error:
            expected = isinstance(error, ValueError | OSError)
            connection.send(f"{error}" if expected and str(error) else f"{type(error).__name__}: {error}")


def _run(task: Task, laws: list[LawDefinition], plugins: list[str]) -> None:
    with Path(task.log).open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    began = time.perf_counter()
    try:
        print(f"Process {os.getpid()} began {task.title}", flush=True)
        for law in laws:
            law.register()
        load_plugins(plugins)
        with storage.job(task.code):
            resolve_name(task.function)(*task.arguments)
    except Exception:
        traceback.print_exc()
        raise
    seconds = time.perf_counter() - began
    print(
        f"{task.function} took {seconds:.3f} s; the process has peaked at {_peak_megabytes()} MB", flush=True
    )


def _peak_megabytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # macOS counts bytes, and Linux kilobytes.
    return peak // 2**20 if sys.platform == "darwin" else peak // 2**10


def _exit_with_parent() -> None:
    """Standard input closes when the run ends, however it ends."""
    # Linux then ends the process by SIGIO, even while a plugin holds the GIL. Elsewhere the thread does.
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, os.O_ASYNC)

    def wait() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])), sys.argv[2:])
