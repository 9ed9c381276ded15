"""What Ctrl-C prints. This file imports nothing slow, so that it can act from the start of a run."""

import sys
from typing import Any


def explain_interruptions() -> None:
    """Have Python print one line in place of the traceback of a KeyboardInterrupt that nothing catches."""
    print_traceback = sys.excepthook

    def explain(kind: type[BaseException], *details: Any) -> None:
        if issubclass(kind, KeyboardInterrupt):
            print("Stopped. Finished work is kept, so run the same command to carry on.", file=sys.stderr)
        else:
            print_traceback(kind, *details)

    sys.excepthook = explain
