"""What a run prints."""

import logging
import os
import shlex
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from lifedist_engine.names import listing
from lifedist_workflow.config.document import read_yaml
from lifedist_workflow.config.loading import DEFAULT_FILE
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.store import in_units, total_bytes

_ROUTINE_EVENTS = (LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED, LogEvent.RESOURCES_INFO)
_ROUTINE_TEXTS = ("Select jobs", "Using shell", "Complete log", "Elapsed time")
_SECONDS_BETWEEN_LINES = 30


class _Brief(logging.Filter):
    """Snakemake prints five lines for each job. This leaves a line of progress for each tenth of the run."""

    def __init__(self) -> None:
        super().__init__()
        self._tenths, self._shown = 0, time.monotonic()

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        if event != LogEvent.PROGRESS:
            return event not in _ROUTINE_EVENTS and not str(record.msg).startswith(_ROUTINE_TEXTS)
        tenths = 10 * record.done // record.total
        if tenths == self._tenths and time.monotonic() - self._shown < _SECONDS_BETWEEN_LINES:
            return False
        self._tenths, self._shown = tenths, time.monotonic()
        return True


def be_brief(settings: Any) -> None:
    """Only on the console, and only under `quiet: rules`, as the default profile has it."""
    if Quietness.RULES in (settings.quiet or ()) and not settings.verbose:
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
                handler.addFilter(_Brief())


def tell_unused(plan: Plan, settings: Any) -> None:
    unused = plan.unused_batches()
    if not unused:
        return
    files = [os.path.relpath(file) for file in settings.configfiles]
    if _owns_results(plan.config.results, files, settings.config):
        command = shlex.join(["lifedist", "clean", *(["--configfile", *files] if files else [])])
        advice = f"`{command}` deletes all but those of {files[-1] if files else DEFAULT_FILE}"
        advice += ", so this run's too if its --config changed them" if settings.config else ""
    else:
        advice = "lifedist's `clean` keeps only one config's, so give it the options of the config to keep"
    logger.info(
        f"Batches that this run does not use, among them those of other configs, hold "
        f"{in_units(total_bytes(unused))}. They are kept in case you go back; {advice}."
    )


def _owns_results(results: Path, files: list[str], overrides: Mapping[str, Any]) -> bool:
    """Whether the last config file alone names this folder. If not, a trial and the real work look alike."""
    layers: list[Any] = [
        read_yaml(Path(file)).data if Path(file).is_file() else {} for file in (DEFAULT_FILE, *files)
    ]
    named, folder = [], "results"
    for layer in (*layers, overrides):
        folder = {key.strip().lower(): value for key, value in (layer or {}).items()}.get("results") or folder
        named.append(Path(folder).expanduser().resolve())
    return results.resolve() in named and named.index(results.resolve()) == len(files)


def tell_unfinished(estimators: list[str]) -> None:
    if estimators:
        # Snakemake's logger may be closed by now.
        print(
            f"The forced refit of {listing(estimators)} did not finish; force it again to complete it. "
            "No finished batch is lost, and old fits will not be mixed with new ones.",
            file=sys.stderr,
        )


def tell_findings(plan: Plan) -> None:
    findings = Path(plan.folder.findings)
    if findings.exists() and (text := findings.read_text(encoding="utf-8").strip()):
        logger.info(f"\n{text}\n")
    logger.info(f"The report is {plan.folder.page}")
