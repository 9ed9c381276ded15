"""One run of Snakemake: all that the Snakefile and the rules call."""

import atexit
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger

from lifedist_engine.names import listing
from lifedist_workflow.config.document import ConfigError
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline import console
from lifedist_workflow.pipeline.batches import Batch, key_of
from lifedist_workflow.pipeline.fingerprints import checksum
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.pool import JobError, Pool, Task
from lifedist_workflow.pipeline.refit import Refit
from lifedist_workflow.pipeline.store import in_units
from lifedist_workflow.pipeline.template import template_folder
from lifedist_workflow.stages.folder import Folder


class Pipeline:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with _refusing():
            if not workflow.modifier.is_main_snakefile():
                raise ConfigError(
                    "lifedist cannot be used as a Snakemake `module`: it reads its config from files, and "
                    "would ignore the module's. Use `include:` instead, with --configfile."
                )
            # Snakemake's own reading of the files would hide duplicate keys and lose the line numbers.
            settings = workflow.config_settings
            config = load_config(settings.configfiles, settings.config, Path(workflow.basedir))
            folder = Folder(config.results)
            if workflow.is_main_process and Refit(folder).is_open:
                # Its run was killed, or else is still going and holds the lock.
                with suppress(OSError), folder.locked():
                    console.tell_unfinished(Refit(folder).settle())
            self.plan = Plan(config)
            self.plan.check_inputs_are_safe()
            for warning in self.plan.config.warnings if workflow.is_main_process else ():
                logger.warning(f"Warning: {warning}")
            missing = self.plan.missing()
            if workflow.is_main_process and missing:
                needed = sum(batch.bytes for batch in missing)
                self.plan.check_disk(needed)
                logger.info(f"New samples and estimates need about {in_units(needed)} of disk space.")
        self.targets = [*self.plan.results(), *(batch.path for batch in missing)]
        # A Slurm job would start Snakemake anew for each job of its group, which takes longer than they do.
        # There the rules are made local instead, and share one worker.
        self.on_cluster_node: bool = workflow.remote_exec
        self._turn = threading.Lock() if self.on_cluster_node else nullcontext()
        self._pool = Pool(self.plan.config.laws, self.plan.config.plugins)
        atexit.register(self._stop)
        self._lock = ExitStack()
        self._writing = False
        # `onstart` comes after Snakemake has chosen the jobs, and not at all if it finds none.
        self._build_dag = workflow._build_dag
        if workflow.is_main_process:
            workflow._build_dag = self._choose_jobs

    @staticmethod
    def rules(name: str) -> str:
        return str(template_folder() / "workflow" / "rules" / name)

    def path(self, pattern: str) -> str:
        return self.plan.folder.path(pattern)

    def log(self, pattern: str) -> str:
        return self.plan.folder.log(self.path(pattern))

    @contextmanager
    def job(self, inputs: Any, outputs: Any, params: Any, log: Any) -> Iterator[Callable[..., None]]:
        """Gives a function that calls "module:function" in a worker, and records what the job made."""
        ledger, batch = self.plan.ledger, self.plan.by_path.get(outputs[0])
        title = str(batch or outputs[0])

        def call(function: str, *arguments: Any) -> None:
            try:
                with self._turn:
                    self._pool.run(Task(function, arguments, title, log[0], params.code), logger.info)
            except JobError as error:
                raise WorkflowError(f"The job for {title} failed: {error}\nIts log is {log[0]}") from None

        if batch:
            yield call
        else:
            ledger.claim([*outputs, *log])
            yield call
            ledger.record(outputs, ledger.key(params, inputs))

    def start(self) -> None:
        """Snakemake would wait for the running jobs, and a plugin may hang."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)
            signal.signal(signal.SIGTERM, self._interrupt)

    def finish(self) -> None:
        if not self._writing:
            return
        plan = self.plan
        complete = any(plan.folder.page in job.output for job in self._workflow.dag.jobs)
        with self._lock, _refusing():
            plan.refit.settle()
            plan.find_batches()
            plan.store.delete(plan.spent_samples())
            console.tell_unused(plan, self._workflow.config_settings)
            if complete:
                # An application's fits can be costly, so like batches they wait for `lifedist clean`.
                plan.ledger.delete(
                    [path for path in plan.unused_results() if not path.endswith("fits.parquet")]
                )
                console.tell_findings(plan)
        self._writing = False

    def _stop(self) -> None:
        self._pool.stop()
        if self._writing:
            console.tell_unfinished(self.plan.refit.settle())

    def _choose_jobs(self) -> None:
        """Snakemake's own choice, and besides every job whose results were made from something else."""
        workflow, plan = self._workflow, self.plan
        if workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch):
            with _refusing():
                self._take_results_folder()
            self._writing = True
        self._trust_batches(workflow.dag)
        self._build_dag()
        dag = workflow.dag
        dag.cleanup()  # drops what lies beyond --until
        refitted = self._refitted(dag)
        self._force_outdated(dag, refitted)
        if not self._writing:
            return
        outputs = [str(path) for job in dag.jobs for path in job.output]
        with _refusing():
            self._check_nothing_foreign(dag)
            plan.store.set_aside(plan.by_path, beside=outputs)
            plan.folder.delete_partial_files(outputs)
            plan.refit.begin(refitted, plan.store.others(()))
        if plan.refit.is_open:
            workflow.iocache.deactivate()  # it has the moved files as present
        console.be_brief(workflow.output_settings)
        if not any(dag.needrun_jobs()):
            self.finish()

    def _take_results_folder(self) -> None:
        if self._workflow.non_local_exec or not self._workflow.execution_settings.use_threads:
            self._check_names_fit_a_shell()
        # Unlike Snakemake's lock, this one goes with its process: no --unlock after a kill.
        self._lock.enter_context(self.plan.folder.locked())
        self.plan.ledger.open(self.plan.studies)
        self.plan.store.bring_back(self.plan.by_path)

    def _trust_batches(self, dag: Any) -> None:
        """A batch is whole even if its job was killed, and Snakemake must not refit it alone."""
        marked = dag.incomplete_files

        async def incomplete_files() -> list[Any]:
            return [path for path in await marked() if str(path) not in self.plan.by_path]

        dag.incomplete_files = incomplete_files

    def _batch_jobs(self, dag: Any) -> list[tuple[Any, Batch]]:
        by_path = self.plan.by_path
        return [(job, by_path[path]) for job in dag.jobs for path in map(str, job.output) if path in by_path]

    def _refitted(self, dag: Any) -> list[Batch]:
        """The batches that are forced or made again, and the others of the same fits."""
        jobs = self._batch_jobs(dag)
        again = {
            batch.path
            for job, batch in jobs
            if dag.needrun(job) and (dag.reason(job).forced or self.plan.store.find(batch.path))
        }
        keys = set(map(key_of, again))
        return [
            batch for _, batch in jobs if batch.path in again or (batch.spec and key_of(batch.path) in keys)
        ]

    def _force_outdated(self, dag: Any, refitted: list[Batch]) -> None:
        ledger, hash_of = self.plan.ledger, cache(checksum)
        due = {batch.path for batch in refitted}
        # Snakemake overlooks a missing batch behind a summary that it takes for current.
        outdated = [
            job.output[0]
            for job, batch in self._batch_jobs(dag)
            if not dag.needrun(job)
            and (batch.path in due or (batch.spec and not self.plan.store.find(batch.path)))
        ]
        for job in self._with_fixed_names(dag.jobs):
            if not dag.needrun(job):
                key = ledger.key(job.params, map(str, job.input), hash_of)
                outdated += [path for path in job.output if not ledger.is_current(str(path), key)]
        # Snakemake's count of jobs still includes those beyond --until, which would spoil the progress shown.
        if outdated or len(dag) != len(list(dag.needrun_jobs())):
            dag.forcefiles.update(outdated)
            self._workflow.async_run(dag.update_needrun())

    def _with_fixed_names(self, jobs: Any) -> list[Any]:
        """Not the jobs of batches, nor those of users' own rules."""
        results = set(self.plan.results())
        return [job for job in jobs if job.output and str(job.output[0]) in results]

    def _check_nothing_foreign(self, dag: Any) -> None:
        jobs = self._with_fixed_names(dag.needrun_jobs())
        written = [str(path) for job in jobs for path in (*job.output, *job.log)]
        foreign = sorted(filter(self.plan.ledger.is_foreign, written))
        if foreign:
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
def _refusing() -> Iterator[None]:
    """Snakemake would print an exception with its traceback."""
    try:
        yield
    except (ConfigError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None
