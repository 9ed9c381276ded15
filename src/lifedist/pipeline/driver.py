"""The name that users' copies of the Snakefile import."""

from lifedist_workflow.pipeline.interruption import explain_interruptions

# It comes first, because the import below takes most of a second.
explain_interruptions()

from lifedist_workflow.pipeline.driver import Pipeline  # noqa: E402

__all__ = ["Pipeline"]
