"""One run of Snakemake: all that the Snakefile and the rules call."""

import atexit
import re
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock, Timeout
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from lifedist.config.document import ConfigError
from lifedist.config.loading import load_config
from lifedist.pipeline.plan import Job, Plan, in_units, renew_stamp
from lifedist.pipeline.pool import JobError, Pool
from lifedist.pipeline.template import template_folder
from lifedist.stages.folder import STATE


class Pipeline:
    def __init__(self, workflow: Any) -> None:
        # Snakemake's own reading of the files would hide duplicate keys and lose the line numbers.
        settings = workflow.config_settings
        try:
            config = load_config(settings.configfiles, settings.config, Path(workflow.basedir))
            self._plan = Plan(config)
            if workflow.is_main_process and (needed := self._plan.missing_bytes()):
                self._plan.check_disk(needed)
                logger.info(f"New samples and estimates need about {in_units(needed)} of disk space.")
        except ConfigError as error:
            _refuse(str(error))
        self._workflow = workflow
        # A Slurm job would start Snakemake anew for each job of its group, which takes longer than they do.
        # There the rules are made local instead, and share one worker.
        self.on_cluster_node: bool = workflow.remote_exec
        self._turn = threading.Lock() if self.on_cluster_node else nullcontext()
        self._folder, self._pool = self._plan.folder, Pool(config.plugins)
        self._lock = FileLock(self._folder.path(STATE, "lock"), blocking=False, thread_local=False)
        atexit.register(self._pool.stop)

    @staticmethod
    def rules(name: str) -> str:
        return str(template_folder() / "workflow" / "rules" / name)

    @property
    def targets(self) -> list[str]:
        return self._plan.files

    def path(self, pattern: str) -> str:
        return self._folder.path(pattern)

    def log(self, pattern: str) -> str:
        return self._folder.log(self.path(pattern))

    def inputs(self, pattern: str) -> Callable[[Any], list[str]]:
        """The input function of the rule whose first output is `pattern`."""
        output = self.path(pattern)
        return lambda wildcards: self._job(output.format_map(wildcards)).inputs

    def run(self, output: Any, log: Any) -> None:
        job = self._job(str(output[0]))
        try:
            with self._turn:
                self._pool.run(job.task, job.arguments, str(log[0]))
        except JobError as error:
            raise WorkflowError(str(error)) from None

    def stamp(self, output: Any) -> None:
        renew_stamp(output[0])

    def start(self) -> None:
        if self._workflow.non_local_exec or not self._workflow.execution_settings.use_threads:
            self._refuse_names_unfit_for_a_shell()
        try:
            # Unlike Snakemake's lock, this one goes with its process: no --unlock after a kill.
            with suppress(NotImplementedError):
                self._lock.acquire()
            self._folder.delete_partial_files(self._plan.earlier)
            self._folder.list_files(self._plan.earlier | self._planned())
        except Timeout:
            _refuse(f"another run is writing to {self._folder.root}")
        except OSError as error:
            _refuse(str(error))
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)

    def finish(self) -> None:
        """Delete what the config no longer asks for, except the costly batches of a study left out whole."""
        studies = {study.name for study in self._plan.config.studies}
        planned = self._planned()
        kept = {
            path
            for path in self._plan.earlier - planned
            if path.endswith(".parquet")
            and (batches := Path(path).parent).name in ("samples", "estimates")
            and batches.parent.name not in studies
        }
        self._folder.delete(self._plan.earlier - planned - kept)
        self._folder.list_files(planned | kept)

    def _refuse_names_unfit_for_a_shell(self) -> None:
        """Snakemake puts a job's file names into a shell command, and does not quote them safely."""
        for analysis in self._plan.config.analyses:
            for name in (analysis.name, *analysis.table_names(), *analysis.figure_names()):
                if not re.fullmatch(r"[\w .+-]+", name):
                    _refuse(
                        f"the name {name!r} cannot be passed to a cluster job; "
                        "use letters, digits, spaces and _ . + - in names, and put the rest in `title`"
                    )

    def _job(self, output: str) -> Job:
        if output not in self._plan.jobs:
            raise WorkflowError(f"the config does not ask for {output}")
        return self._plan.jobs[output]

    def _planned(self) -> set[str]:
        return {*self._plan.files, *map(self._folder.log, self._plan.jobs)}

    def _interrupt(self, *_: Any) -> NoReturn:
        self._pool.stop()
        raise KeyboardInterrupt


def _refuse(message: str) -> NoReturn:
    """Snakemake would print an exception with its traceback."""
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(1)
