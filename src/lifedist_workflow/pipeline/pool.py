"""Worker processes for Snakemake's job threads.

A thread costs Snakemake almost nothing, and a new process for each job would cost more than most jobs do.
The work itself needs processes: users' estimators hold the GIL, Matplotlib is not thread-safe, and only a
process can be stopped at once.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, NamedTuple

from lifedist_workflow.config.laws import LawDefinition

# A job has one core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SECONDS_BEFORE_NOTICE = 10


class Task(NamedTuple):
    """A call of "module:function". `code` is the fingerprint that the files which it writes record."""

    function: str
    arguments: tuple[Any, ...]
    title: str
    log: str
    code: str


class JobError(Exception):
    """A task raised an exception, or its worker ended."""


class _Worker:
    def __init__(self, plugins: Sequence[Path]) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            module = "lifedist_workflow.pipeline.worker"
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), *plugins],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
                # Ctrl-C then reaches only Snakemake, which stops the pool. It would look like a crash.
                process_group=0,
            )

    def wait_for(self, task: Task, tell: Callable[[str], None]) -> None:
        """Wait for the answer, and say at ever longer intervals that the task is still running."""
        waited = 0
        interval = _SECONDS_BEFORE_NOTICE
        while not self.connection.poll(interval):
            waited += interval
            interval = 2 * waited
            tell(f"Still running after {waited} s: {task.title} (process {self.process.pid})")


class Pool:
    def __init__(self, laws: Sequence[LawDefinition], plugins: Sequence[Path]) -> None:
        self._laws = laws
        self._plugins = plugins
        self._all: list[_Worker] = []
        self._idle: list[_Worker] = []
        self.stopped = False

    def run(self, task: Task, tell: Callable[[str], None]) -> None:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = _Worker(self._plugins)
            self._all.append(worker)
        if self.stopped:
            worker.process.kill()
        try:
            worker.connection.send((self._laws, task))
            worker.wait_for(task, tell)
            failure = worker.connection.recv()
        except (EOFError, OSError):
            if self.stopped:
                raise KeyboardInterrupt from None
            code = worker.process.wait()
            raise JobError(f"its process ended with code {code}: it crashed, or ran out of memory") from None
        if failure:
            # Its log may be on a full disk, with text still waiting to be written.
            worker.process.kill()
            raise JobError(failure)
        self._idle.append(worker)

    def stop(self) -> None:
        self.stopped = True
        for worker in self._all:
            worker.process.kill()
        for worker in self._all:
            worker.process.wait()
