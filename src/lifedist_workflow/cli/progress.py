"""Progress on standard error, which short work never shows."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def progress_lines() -> Iterator[Callable[[str], None]]:
    """A function to call with what is being done. A thread prints it, so one long step is announced too."""
    current, finished = "", threading.Event()

    def report(text: str) -> None:
        nonlocal current
        current = text

    def watch() -> None:
        shown = ""
        while not finished.wait(_SECONDS_BETWEEN_LINES):
            if current != shown:
                print(shown := current, file=sys.stderr, flush=True)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield report
    finally:
        finished.set()
        watcher.join()
