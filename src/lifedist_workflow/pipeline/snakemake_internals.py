"""Every use of Snakemake's private or undocumented interface, each with the reason for it.

No other file imports Snakemake. To support a new version, run tests/workflow and raise TESTED_VERSION.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from contextlib import AbstractContextManager
from importlib.metadata import version
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

TESTED_VERSION = "9.27"


def _refuse(cause: Exception) -> NoReturn:
    raise SystemExit(
        f"Error: lifedist relies on a part of Snakemake that has changed ({cause}). "
        f"Snakemake {version('snakemake')} is installed, and lifedist was tested with {TESTED_VERSION}. "
        f"Install that with: pip install 'snakemake=={TESTED_VERSION}.*'"
    )


def _require(owner: Any, names: str) -> None:
    try:
        attrgetter(*names.split())(owner)
    except AttributeError as error:
        _refuse(error)


try:
    from snakemake.exceptions import WorkflowError
    from snakemake.io import IOFile, ancient
    from snakemake.jobs import Job, Reason
    from snakemake.logging import logger
    from snakemake.settings.enums import Quietness
    from snakemake.settings.types import MaxJobsPerTimespan
    from snakemake_interface_logger_plugins.common import LogEvent
except ImportError as error:
    _refuse(error)

__all__ = ["DagJob", "Snakemake", "WorkflowError", "logger"]

_require(Job, "rule input unique_input output log params dependencies wildcards_dict")
_require(Reason(), "clear finished forced get_names missing_output")
_require(IOFile(""), "is_ancient exists rule")
_require(LogEvent, "JOB_STARTED JOB_FINISHED RESOURCES_INFO PROGRESS")
_require(Quietness, "RULES")
_require(MaxJobsPerTimespan(1), "max_jobs timespan")
_OF_THE_WORKFLOW = """
    _build_dag async_run basedir config config_settings.config config_settings.configfiles execute
    is_main_process modifier.is_main_snakefile output_settings.quiet output_settings.verbose remote_exec
"""
_OF_THE_DAG = """
    dag._reason dag.cleanup dag.collect_potential_dependencies dag.depending dag.incomplete_files dag.jobs
    dag.needrun dag.needrun_jobs dag.reason dag.update_needrun executor_plugin iocache.deactivate
"""
_OF_AN_EXECUTION = """
    dryrun execution_settings.use_threads group_settings.overwrite_groups non_local_exec
    scheduling_settings.max_jobs_per_timespan touch
"""


class Snakemake:
    """The `workflow` object of a Snakefile."""

    def __init__(self, workflow: Any) -> None:
        _require(workflow, _OF_THE_WORKFLOW)
        self._workflow = workflow
        self._build_dag = workflow._build_dag
        self.is_module: bool = not workflow.modifier.is_main_snakefile()
        self.is_main_process: bool = workflow.is_main_process
        self.on_cluster_node: bool = workflow.remote_exec
        self.project = Path(workflow.basedir)
        self.config: dict[str, Any] = workflow.config
        # `config` has these merged, which hides duplicate keys and loses the line numbers.
        self.config_files: list[Path] = list(workflow.config_settings.configfiles)
        self.config_overrides: dict[str, Any] = dict(workflow.config_settings.config)

    def execute_within(self, context: Callable[[], AbstractContextManager[None]]) -> None:
        """No hook is sure to be called at the end of a run: --no-hooks and Ctrl-C skip them all."""
        execute = self._workflow.execute

        def execute_in_context(*args: Any, **kwargs: Any) -> Any:
            with context():
                result = execute(*args, **kwargs)
            _cancel_scheduler_timers()
            return result

        self._workflow.execute = execute_in_context

    def choose_jobs_with(self, choose: Callable[[], None]) -> None:
        """`onstart` comes after the jobs are chosen, and not at all if there are none."""

        def check_and_choose() -> None:
            _require(self._workflow, _OF_THE_DAG)
            if self._workflow.executor_plugin is not None:
                _require(self._workflow, _OF_AN_EXECUTION)
            choose()

        self._workflow._build_dag = check_and_choose

    @property
    def runs_jobs(self) -> bool:
        """False for a dry run, --touch, --dag, --report and the like."""
        workflow = self._workflow
        return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)

    @property
    def starts_jobs_by_shell(self) -> bool:
        return self._workflow.non_local_exec or not self._workflow.execution_settings.use_threads

    def submits_together(self, rule: str, other: str) -> bool:
        """Whether the two rules are in one group on a cluster."""
        groups = self._workflow.group_settings.overwrite_groups
        return self._workflow.non_local_exec and rule in groups and groups[rule] == groups.get(other)

    def lift_local_rate_limit(self) -> None:
        """Snakemake's default of 100 jobs a second holds up a run on one machine.

        A higher limit in profiles/default would also override that of a cluster's profile.
        """
        settings = self._workflow.scheduling_settings
        limit = settings.max_jobs_per_timespan
        if not self._workflow.non_local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
            settings.max_jobs_per_timespan = MaxJobsPerTimespan(10_000)

    def build_dag(self, ours: Container[str], contents: Callable[[str], list[str]]) -> list["DagJob"]:
        """Let Snakemake find the jobs and make its own choice among them.

        `ours` holds the outputs of lifedist's own rules. `contents` lists the files that an input stands
        for if it is a folder of batches, and otherwise none.
        """
        dag = self._workflow.dag
        dag._reason = defaultdict(_ExplainedReason)
        _never_call_incomplete(dag, ours)
        _depend_on_contents(dag, contents)
        _look_below_ancient_inputs(dag, ours)
        self._build_dag()
        dag.cleanup()  # This drops the jobs beyond --until.
        return [DagJob(job, dag) for job in dag.jobs]

    def update_choice(self) -> None:
        """Add the jobs that were given a reason to run, and all that depend on them."""
        dag = self._workflow.dag
        added = any(dag.reason(job) and not dag.needrun(job) for job in dag.jobs)
        # Snakemake's count still includes the jobs beyond --until, which would spoil the progress shown.
        if added or len(dag) != len(list(dag.needrun_jobs())):
            self._workflow.async_run(dag.update_needrun())

    def forget_which_files_exist(self) -> None:
        """Snakemake's cache would not notice that files were moved after the jobs were chosen."""
        self._workflow.iocache.deactivate()

    def be_brief(self) -> None:
        """Shorten the console's output under `quiet: rules`. No setting leaves just the progress."""
        settings = self._workflow.output_settings
        if Quietness.RULES in (settings.quiet or ()) and not settings.verbose:
            for handler in logger.handlers:
                if isinstance(handler, logging.StreamHandler) and not isinstance(
                    handler, logging.FileHandler
                ):
                    handler.addFilter(_BriefFilter())


class DagJob:
    """A job that the targets depend on, whether or not it will run."""

    def __init__(self, job: Any, dag: Any) -> None:
        self._job = job
        self._dag = dag
        self.outputs = list(map(str, job.output))

    @property
    def inputs(self) -> list[str]:
        return list(map(str, self._job.input))

    @property
    def watched_inputs(self) -> list[str]:
        """The inputs that are not marked as `ancient`."""
        return [str(file) for file in self._job.input if not file.is_ancient]

    @property
    def logs(self) -> list[str]:
        return list(map(str, self._job.log))

    @property
    def params(self) -> Any:
        return self._job.params

    @property
    def will_run(self) -> bool:
        return self._dag.needrun(self._job)

    @property
    def is_forced(self) -> bool:
        return self._dag.reason(self._job).forced

    def run_because(self, *changes: str) -> None:
        self._dag.reason(self._job).changes.extend(changes)

    def run_for_missing_output(self) -> None:
        self._dag.reason(self._job).missing_output.update(self._job.output)


class _ExplainedReason(Reason):
    """A reason that also holds lifedist's own.

    Forcing a job would be shown as "Forced execution". Snakemake's flags for changed code or params would
    bring its advice on --cleanup-metadata, which does not apply.
    """

    def clear(self) -> None:
        super().clear()
        self.changes: list[str] = []

    def __bool__(self) -> bool:
        return super().__bool__() or (bool(self.changes) and not self.finished)

    def get_names(self) -> list[str]:
        return [*super().get_names(), *self.changes]

    def __str__(self) -> str:
        return "; ".join(filter(None, [*map(str.capitalize, self.changes), super().__str__()]))


def _cancel_scheduler_timers() -> None:
    """The scheduler leaves timers running, for which Python would wait a second at its exit."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer) and "JobScheduler." in repr(thread.function):
            thread.cancel()


def _never_call_incomplete(dag: Any, ours: Container[str]) -> None:
    """Snakemake would force every job that was killed, although our outputs are whole or absent."""
    marked = dag.incomplete_files

    async def incomplete_files() -> list[Any]:
        return [file for file in await marked() if str(file) not in ours]

    dag.incomplete_files = incomplete_files


def _depend_on_contents(dag: Any, contents: Callable[[str], list[str]]) -> None:
    """Make a job whose input is a folder depend on the jobs that fill it.

    No rule can have the folder as its output, because its files are the outputs of other jobs.
    """
    collect = dag.collect_potential_dependencies

    def files_for(file: Any) -> Iterable[Any]:
        paths = contents(str(file))
        if not paths:
            return [file]
        return [IOFile(ancient(path) if file.is_ancient else path, rule=file.rule) for path in paths]

    def collect_with_contents(job: Any, **options: Any) -> Any:
        # The job's own inputs stay as they are, since its command refers to them.
        stand_in = SimpleNamespace(
            rule=job.rule,
            wildcards_dict=job.wildcards_dict,
            dependencies=job.dependencies,
            unique_input=[part for file in job.unique_input for part in files_for(file)],
        )
        return collect(stand_in, **options)

    dag.collect_potential_dependencies = collect_with_contents


def _look_below_ancient_inputs(dag: Any, ours: Container[str]) -> None:
    """Hide the edges of `ancient` inputs while Snakemake decides which jobs must run.

    It examines no job below one that must run, and expects them all to follow. An `ancient` input stops
    that, so the jobs below it would be left out even if they were outdated, missing or forced.
    """
    update_needrun = dag.update_needrun

    async def stops_reruns(file: Any) -> bool:
        # After a checkpoint Snakemake decides again, and forced samples have been moved away by then.
        return file.is_ancient and (file in ours or await file.exists())

    async def update_without_ancient_edges(**options: Any) -> None:
        hidden = []
        for consumers in dag.depending.values():
            for job, files in list(consumers.items()):
                if all([await stops_reruns(file) for file in files]):
                    hidden.append((consumers, job, files))
                    del consumers[job]
        await update_needrun(**options)
        for consumers, job, files in hidden:
            consumers[job] = files

    dag.update_needrun = update_without_ancient_edges


class _BriefFilter(logging.Filter):
    """Snakemake prints five lines for each job. This leaves a line of progress for each tenth of the run."""

    ROUTINE_EVENTS = (LogEvent.JOB_STARTED, LogEvent.JOB_FINISHED, LogEvent.RESOURCES_INFO)
    ROUTINE_TEXTS = ("Select jobs", "Using shell", "Complete log", "Elapsed time", "Terminating processes")
    SECONDS_BETWEEN_LINES = 30

    def __init__(self) -> None:
        super().__init__()
        self._tenths = 0
        self._shown_at = time.monotonic()

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        if event != LogEvent.PROGRESS:
            return event not in self.ROUTINE_EVENTS and not str(record.msg).startswith(self.ROUTINE_TEXTS)
        _require(record, "done total")
        tenths = 10 * record.done // record.total
        if tenths == self._tenths and time.monotonic() - self._shown_at < self.SECONDS_BETWEEN_LINES:
            return False
        self._tenths = tenths
        self._shown_at = time.monotonic()
        return True
