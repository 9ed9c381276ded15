"""What a run prints."""

import logging
import shlex
import time
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from lifedist.pipeline.plan import Plan
from lifedist.pipeline.store import in_units, total_bytes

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
    command = ["lifedist", "clean"]
    for file in settings.configfiles:
        command += ["--configfile", str(file)]
    if settings.config:
        command += ["--config", *(f"{key}={value}" for key, value in settings.config.items())]
    logger.info(
        f"Batches that this config does not use hold {in_units(total_bytes(unused))}. They are kept in case "
        f"you go back; `{shlex.join(command)}` frees the space."
    )


def tell_findings(plan: Plan) -> None:
    findings = Path(plan.folder.findings)
    if findings.exists() and (text := findings.read_text(encoding="utf-8").strip()):
        logger.info(f"\n{text}\n")
    logger.info(f"The report is {plan.folder.page}")
