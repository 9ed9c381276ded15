"""The name that users' copies of the Snakefile import."""

from lifedist_workflow.pipeline.driver import Pipeline

__all__ = ["Pipeline"]
