"""The name by which released installations start the `lifedist` command."""

from lifedist_workflow.cli import main

__all__ = ["main"]
