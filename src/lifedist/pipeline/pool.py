"""Worker processes for Snakemake's job threads.

A thread costs Snakemake almost nothing, and a new process for each job would cost more than most jobs do.
The work itself needs processes: users' estimators hold the GIL, Matplotlib is not thread-safe, and only a
process can be stopped at once.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

# A job has one core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class JobError(Exception):
    pass


class _Worker:
    def __init__(self, plugins: Sequence[Path]) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "lifedist.pipeline.worker", str(theirs.fileno()), *plugins],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
            )


class Pool:
    def __init__(self, plugins: Sequence[Path]) -> None:
        self._plugins = plugins
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._stopped = False

    def run(self, task: str, arguments: tuple[Any, ...], log: str) -> None:
        try:
            worker = self._idle.pop()
        except IndexError:
            self._all.append(worker := _Worker(self._plugins))
        if self._stopped:
            worker.process.kill()
        try:
            worker.connection.send((task, arguments, log))
            failure = worker.connection.recv()
        except (EOFError, OSError):
            if self._stopped:
                raise JobError("interrupted") from None
            code = worker.process.wait()
            raise JobError(
                f"the job's process ended with code {code}: it crashed, or ran out of memory"
            ) from None
        if failure:
            # Its log may be on a full disk, with text still waiting to be written.
            worker.process.kill()
            raise JobError(failure)
        self._idle.append(worker)

    def stop(self) -> None:
        self._stopped = True
        for worker in self._all:
            worker.process.kill()
        for worker in self._all:
            worker.process.wait()
