"""Which jobs must run besides those that Snakemake chooses by the files' times, and why."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from lifedist_workflow.pipeline.batches import Batch, parse_name
from lifedist_workflow.pipeline.fingerprints import checksum
from lifedist_workflow.pipeline.ledger import Origin, Record
from lifedist_workflow.pipeline.plan import Plan
from lifedist_workflow.pipeline.snakemake_internals import DagJob

_SETTINGS = "settings have changed since last execution"
_CODE = "code has changed since last execution"
_INPUTS = "inputs have changed since last execution"
_SETTINGS_OR_CODE = "settings or code have changed since last execution"
_EARLIER_RELEASE = "settings, code or inputs have changed since an earlier release made the output"
_UNFINISHED = "output is missing, or has no record of a finished job"
_SAME_FIT = "another batch of the same fit is made again"


class Staleness:
    def __init__(self, plan: Plan, jobs: list[DagJob]) -> None:
        self._plan = plan
        self._batch_jobs: dict[DagJob, Batch] = {}
        self.result_jobs: list[DagJob] = []
        self._other_jobs: list[DagJob] = []
        results = set(plan.results())
        for job in jobs:
            output = job.outputs[0] if job.outputs else ""
            if output in plan.by_path:
                self._batch_jobs[job] = plan.by_path[output]
            elif output in results:
                self.result_jobs.append(job)
            else:
                self._other_jobs.append(job)
        self.refitted = self._find_refitted()

    def mark_outdated(self) -> None:
        """Give every outdated job its reason to run."""
        self._mark_batches()
        hash_of = cache(checksum)
        for job in self.result_jobs:
            self._mark_result(job, hash_of)
        for job in self._other_jobs:
            # Moving a batch changes its folder's time, which covers earlier runs but not this one's moves.
            if not all(map(self._holds_planned_batches, job.watched_inputs)):
                job.run_because(_INPUTS)

    def explain_new_batches(self) -> None:
        """Once the jobs are chosen, say what has changed for each batch that takes an older one's place."""
        keys_in = cache(self._plan.store.keys_by_stem)
        for job, batch in self._batch_jobs.items():
            if job.will_run and not self._plan.store.find(batch.path):
                name = parse_name(batch.path)
                older_keys = keys_in(Path(batch.path).parent).get(name.stem)
                if older_keys and name.key not in older_keys:
                    job.run_because(self._change_behind(batch))

    def _find_refitted(self) -> list[Batch]:
        """The batches that are forced or made again, and the others of the same fits."""
        again = {
            batch.path
            for job, batch in self._batch_jobs.items()
            if job.will_run and (job.is_forced or self._plan.store.find(batch.path))
        }
        if not again:
            return []
        keys = {parse_name(path).key for path in again}
        return [
            batch
            for batch in self._batch_jobs.values()
            if batch.path in again or (batch.spec and batch.key in keys)
        ]

    def _mark_batches(self) -> None:
        refitted = {batch.path for batch in self.refitted}
        for job, batch in self._batch_jobs.items():
            if job.will_run:
                continue
            if batch.path in refitted:
                job.run_because(_SAME_FIT)
            elif batch.spec and not self._plan.store.find(batch.path):
                # Snakemake overlooks missing estimates behind a summary that it takes for current.
                job.run_for_missing_output()

    def _change_behind(self, batch: Batch) -> str:
        """Why a batch has a new key. Batches have no records, but their study's summary lists their code."""
        origin = self._plan.ledger.record_of(self._plan.folder.summaries(batch.study)[0]).origin
        if origin is None or batch.code_name not in origin.code:
            return _SETTINGS_OR_CODE
        return _SETTINGS if origin.code[batch.code_name] == batch.code else _CODE

    def _mark_result(self, job: DagJob, hash_of: Callable[[str], str]) -> None:
        records = [self._plan.ledger.record_of(path) for path in job.outputs]
        if not all(record.key for record in records):
            if not job.will_run:
                job.run_because(_UNFINISHED)
            return
        origin = self._plan.ledger.origin(job.params, job.inputs, hash_of)
        outdated = [record for record in records if record.key != origin.key]
        if outdated:
            job.run_because(*_changes(outdated[0], origin))

    def _holds_planned_batches(self, path: str) -> bool:
        """False only for a folder of batches from which some are missing, or in which others lie."""
        planned = self._plan.batches_in(path)
        return not planned or set(planned) == set(self._plan.store.in_folder(Path(planned[0]).parent))


def _changes(record: Record, now: Origin) -> list[str]:
    before = record.origin
    if before is None:
        return [_EARLIER_RELEASE]
    changes = []
    # Which pieces of code a job uses is a matter of its settings.
    if before.settings != now.settings or before.code.keys() != now.code.keys():
        changes.append(_SETTINGS)
    if any(before.code[name] != now.code[name] for name in before.code.keys() & now.code.keys()):
        changes.append(_CODE)
    if before.inputs != now.inputs:
        changes.append(_INPUTS)
    return changes or [_UNFINISHED]
