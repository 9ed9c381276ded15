"""What a run prints at its end."""

import os
import shlex
import sys
from pathlib import Path

from lifedist_engine.names import listing
from lifedist_workflow.config.loading import DEFAULT_FILE
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.settings import ConfigSources
from lifedist_workflow.pipeline.snakemake_internals import logger
from lifedist_workflow.pipeline.store import in_units, total_bytes


def tell_unused(plan: Plan, sources: ConfigSources) -> None:
    if unused := plan.unused_batches():
        logger.info(
            f"Batches that this run does not use, among them those of other configs, hold "
            f"{in_units(total_bytes(unused))}. They are kept in case you go back; "
            f"{_advice_on_cleaning(plan.config.results, sources)}."
        )


def _advice_on_cleaning(results: Path, sources: ConfigSources) -> str:
    # Where several configs share the folder, a trial and the real work look alike.
    if not sources.last_file_owns(results):
        return "lifedist's `clean` keeps only one config's, so give it the options of the config to keep"
    files = [os.path.relpath(file) for file in sources.files]
    if files:
        advice = f"`lifedist clean --configfile {shlex.join(files)}` deletes all but those of {files[-1]}"
    else:
        advice = f"`lifedist clean` deletes all but those of {DEFAULT_FILE}"
    if sources.overrides:
        advice += ", so this run's too if its --config changed them"
    return advice


def tell_unfinished(estimators: list[str]) -> None:
    if estimators:
        print(
            f"The forced refit of {listing(estimators)} did not finish; force it again to complete it. "
            "No finished batch is lost, and old fits will not be mixed with new ones.",
            file=sys.stderr,
        )


def tell_to_split_group() -> None:
    logger.warning(
        "Warning: the profile has `generate` and `estimate` in one group, which can put a whole study on one "
        "core. Give each its own under `groups` and `group-components`, as in a new `lifedist init` project."
    )


def tell_findings(plan: Plan) -> None:
    findings = Path(plan.folder.findings)
    text = findings.read_text(encoding="utf-8").strip() if findings.exists() else ""
    if text:
        logger.info(f"\n{text}\n")
    if plan.tables:
        logger.info(f"The tables are in {plan.folder.path('tables')}/, each as .tex, .md and .csv.")
    logger.info(f"The report is {plan.folder.page}")
