"""The `lifedist` command. Subcommands import what is heavy only when they run."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence

from lifedist import __version__
from lifedist_workflow.cli import clean, fit, init, replay

# Each module has `add_arguments` and `run`, and its docstring is its help.
_COMMANDS = {"clean": clean, "fit": fit, "init": init, "replay": replay}

# The shell's codes for SIGINT and SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    # A console in a legacy code page cannot show every letter.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    try:
        code = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, OSError, MemoryError) as error:
        print(f"lifedist {args.command}: error: {_cause(error)}", file=sys.stderr)
        return 1
    return code or 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lifedist", description="Fit lifetime distributions and run Monte Carlo studies of estimators."
    )
    parser.add_argument("--version", action="version", version=f"lifedist {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    about = "Print the JSON Schema of the config, study and application files, for editors."
    commands.add_parser("schema", help=about, description=about).set_defaults(run=_print_schema)
    return parser


def _print_schema(args: argparse.Namespace) -> None:
    from lifedist_workflow.config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return "not enough memory" if isinstance(error, MemoryError) else str(error)
