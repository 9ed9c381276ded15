"""One run of Snakemake: all that the Snakefile and the rules call."""

import atexit
import gc
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from importlib.util import find_spec
from typing import Any, NoReturn

from lifedist_engine.names import listing
from lifedist_workflow.config.document import ConfigError
from lifedist_workflow.pipeline import console, template_folder
from lifedist_workflow.pipeline.fingerprints import fingerprint, forget_users_code
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.pool import JobError, Pool, Task
from lifedist_workflow.pipeline.refit import Refit
from lifedist_workflow.pipeline.settings import ConfigSources
from lifedist_workflow.pipeline.snakemake_internals import DagJob, Snakemake, WorkflowError, logger
from lifedist_workflow.pipeline.staleness import Staleness
from lifedist_workflow.pipeline.store import in_units
from lifedist_workflow.stages.folder import Folder


class Pipeline:
    """Users' copies of the Snakefile rely on `targets`, `rules`, `start` and `finish`."""

    def __init__(self, workflow: Any) -> None:
        # Snakemake holds many objects, and searching them for garbage, above all at exit, is wasted time.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        self._snakemake = snakemake = Snakemake(workflow)
        self._sources = ConfigSources(snakemake.config_files, snakemake.config_overrides, snakemake.project)
        with _without_traceback():
            self.plan = self._make_plan()
            missing = self.plan.missing()
            if snakemake.is_main_process and missing:
                needed = sum(batch.bytes for batch in missing)
                self.plan.check_disk(needed)
                logger.info(f"New samples and estimates need about {in_units(needed)} of disk space.")
        self.targets = [*self.plan.wanted_results(), *(batch.path for batch in missing)]
        snakemake.config.update(self._sources.as_dict())
        # A Slurm job would start Snakemake anew for each job of its group, which takes longer than they do.
        # There the rules are made local instead, and take turns with one worker.
        self.on_cluster_node = snakemake.on_cluster_node
        self._turn = threading.Lock() if self.on_cluster_node else nullcontext()
        self._until_the_end = ExitStack()
        self._writing = False
        self._reaches_the_report = False
        snakemake.execute_within(self._execution)
        if snakemake.is_main_process:
            snakemake.choose_jobs_with(self._choose_jobs)

    @staticmethod
    def rules(name: str) -> str:
        return str(template_folder() / "workflow" / "rules" / name)

    def path(self, pattern: str) -> str:
        return self.plan.folder.path(pattern)

    def log(self, pattern: str) -> str:
        return self.plan.folder.log(self.path(pattern))

    @contextmanager
    def job(self, inputs: Any, outputs: Any, params: Any, log: Any) -> Iterator[Callable[..., None]]:
        """Give a function that calls "module:function" in a worker, and record what the job made."""
        ledger = self.plan.ledger
        batch = self.plan.by_path.get(outputs[0])
        title = str(batch or outputs[0])
        code = batch.code if batch else fingerprint(params.code)

        def call(function: str, *arguments: Any) -> None:
            try:
                with self._turn:
                    self._pool.run(Task(function, arguments, title, log[0], code), logger.info)
            except JobError as error:
                raise WorkflowError(f"The job for {title} failed: {error}\nIts log is {log[0]}") from None

        if batch:
            yield call
        else:
            ledger.claim([*outputs, *log])
            yield call
            ledger.record(outputs, ledger.origin(params, inputs))

    def start(self) -> None:
        """Let a signal stop the workers. Snakemake would wait for the running jobs, and a plugin may hang."""
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                previous = signal.signal(number, self._interrupt)
                self._until_the_end.callback(signal.signal, number, previous or signal.SIG_DFL)

    def finish(self) -> None:
        """After a successful run, delete what is no longer needed, print the findings and unlock."""
        if not self._writing:
            return
        plan = self.plan
        with self._until_the_end, _without_traceback():
            plan.refit.settle()
            plan.find_batches()
            plan.store.delete(plan.spent_samples())
            console.tell_unused(plan, self._sources)
            if self._reaches_the_report:
                # An application's fits can be costly, so like batches they wait for `lifedist clean`.
                plan.ledger.delete([path for path in plan.unused_results() if not Folder.is_fits(path)])
                console.tell_findings(plan)

    def _make_plan(self) -> Plan:
        if find_spec("fcntl") is None:
            raise ConfigError("the workflow cannot run on Windows itself; run it in WSL (`wsl --install`)")
        if self._snakemake.is_module:
            raise ConfigError(
                "lifedist cannot be used as a Snakemake `module`: it reads its config from files, and "
                "would ignore the module's. Use `include:` instead, with --configfile."
            )
        forget_users_code()
        config = self._sources.load()
        folder = Folder(config.results)
        if self._snakemake.is_main_process and Refit(folder).is_open:
            # Its run was killed, or else is still going and holds the lock.
            with suppress(OSError), folder.locked():
                console.tell_unfinished(Refit(folder).settle())
        plan = Plan(config)
        plan.check_inputs_are_safe()
        if self._snakemake.is_main_process:
            for warning in config.warnings:
                logger.warning(f"Warning: {warning}")
        return plan

    @contextmanager
    def _execution(self) -> Iterator[None]:
        """However the run ends, stop the workers and then give up the results folder."""
        self._pool = Pool(self.plan.config.laws, self.plan.config.plugins)
        with self._until_the_end:
            try:
                yield
            except WorkflowError:
                # Snakemake takes an interruption for a failed job.
                if self._pool.stopped:
                    raise KeyboardInterrupt from None
                raise
            finally:
                self._pool.stop()
            self.finish()

    def _choose_jobs(self) -> None:
        """Snakemake's own choice, and besides every job whose results were made from something else."""
        plan = self.plan
        with _without_traceback():
            if self._snakemake.runs_jobs:
                self._take_results_folder()
            jobs = self._snakemake.build_dag({*plan.by_path, *plan.results()}, plan.places_of_batches_in)
            staleness = Staleness(plan, jobs)
            staleness.mark_outdated()
            self._snakemake.update_choice()
            staleness.explain_new_batches()
            if self._writing:
                self._prepare_folders(jobs, staleness)
        if self._writing:
            self.start()  # Under --no-hooks the Snakefile does not call it.
            self._snakemake.be_brief()
            self._snakemake.lift_local_rate_limit()
            if self._snakemake.submits_together("generate", "estimate"):
                console.tell_to_split_group()
            self._reaches_the_report = any(plan.folder.page in job.outputs for job in staleness.result_jobs)
            if not any(job.will_run for job in jobs):
                self.finish()

    def _take_results_folder(self) -> None:
        if self._snakemake.starts_jobs_by_shell:
            self._check_names_fit_a_shell()
        # Unlike Snakemake's lock, this one goes with its process, so a kill needs no --unlock.
        self._until_the_end.enter_context(self.plan.folder.locked())
        self._until_the_end.callback(self._stop_writing)
        self._writing = True
        self.plan.ledger.open(self.plan.studies)
        self.plan.store.bring_back(self.plan.by_path)

    def _prepare_folders(self, jobs: list[DagJob], staleness: Staleness) -> None:
        """Move away the batches that this run does not use or will make again."""
        plan = self.plan
        self._check_nothing_foreign([job for job in staleness.result_jobs if job.will_run])
        outputs = [path for job in jobs for path in job.outputs]
        plan.store.set_aside(plan.by_path, beside=outputs)
        plan.folder.delete_partial_files(beside=outputs)
        plan.refit.begin(staleness.refitted, plan.store.paths())
        if plan.refit.is_open:
            self._snakemake.forget_which_files_exist()

    def _stop_writing(self) -> None:
        self._writing = False
        if self.plan.refit.is_open:
            console.tell_unfinished(self.plan.refit.settle())

    def _check_nothing_foreign(self, jobs: list[DagJob]) -> None:
        written = [path for job in jobs for path in (*job.outputs, *job.logs)]
        if foreign := sorted(filter(self.plan.ledger.is_foreign, written)):
            raise ConfigError(
                f"the run would write over {listing(foreign)}, which lifedist did not write or someone has "
                "changed since; move or delete what is in the way, or choose another `results` folder"
            )

    def _check_names_fit_a_shell(self) -> None:
        """Snakemake puts a job's file names into a shell command, and does not quote them safely."""
        plan = self.plan
        for name in (*plan.analyses, *plan.tables, *plan.figures, *plan.curves):
            if not re.fullmatch(r"[\w .+-]+", name):
                raise ConfigError(
                    f"the name {name!r} cannot be passed to a cluster job; "
                    "use letters, digits, spaces and _ . + - in names, and put the rest in `title`"
                )

    def _interrupt(self, *_: Any) -> NoReturn:
        self._pool.stop()
        raise KeyboardInterrupt


@contextmanager
def _without_traceback() -> Iterator[None]:
    """End the run on a user's mistake. Snakemake would print the exception with its traceback."""
    try:
        yield
    except (ConfigError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None
