"""Every job that a config asks for."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from lifedist.config.application import Application
from lifedist.config.document import ConfigError
from lifedist.config.estimator_spec import Cell
from lifedist.config.loading import Config
from lifedist.config.plugins import plugin_hash
from lifedist.config.scenario import digest
from lifedist.config.study import Study
from lifedist.distributions import registry
from lifedist.estimators.methods import find_method
from lifedist.pipeline.batches import Batch, Divider, code_of, size_of
from lifedist.sources import code_hash, package_hash
from lifedist.stages.folder import STATE, Folder

MAX_FILES = 500_000
_BYTES_PER_ANALYSIS = 2_000_000  # tables, figures and its part of the report


@dataclass(frozen=True)
class Job:
    """A call of `task`, which is "module:function" within the package."""

    task: str
    arguments: tuple[Any, ...]
    inputs: list[str]
    outputs: list[str]


class Plan:
    """The jobs, by their first output.

    Summaries, tables and figures have fixed names. Each therefore has a stamp among its inputs: an empty file
    named after a hash of the config and code behind it. A change asks for a new stamp, which is then newer.
    """

    def __init__(self, config: Config) -> None:
        self.config, self.folder = config, Folder(config.results)
        self.earlier = self.folder.listed()
        self._check_size()
        self.batches: list[Batch] = []
        self.jobs = {job.outputs[0]: job for job in self._jobs()}

    @property
    def files(self) -> list[str]:
        return [path for job in self.jobs.values() for path in job.outputs]

    def missing_bytes(self) -> int:
        return sum(batch.bytes for batch in self.batches if not Path(batch.path).exists())

    def free_bytes(self) -> int:
        root = self.folder.root.absolute()
        nearest = next(path for path in (root, *root.parents) if path.exists())
        if not nearest.is_dir():
            raise ConfigError(f"results: {nearest} is a file, not a folder")
        return shutil.disk_usage(nearest).free

    def check_disk(self, needed: int) -> None:
        if (
            needed > 0
            and (needed := needed + _BYTES_PER_ANALYSIS * len(self.config.analyses)) > self.free_bytes()
        ):
            raise ConfigError(
                f"the run needs about {in_units(needed)} more disk space in {self.folder.root}, and only "
                f"{in_units(self.free_bytes())} is free; lower `replicates` or `n`, or move `results`"
            )

    def _check_size(self) -> None:
        """Refuse what is far too large before its files are listed."""
        sizes = [size_of(study) for study in self.config.studies]
        if (total := sum(size for _, size in sizes)) > self.free_bytes():
            self.check_disk(total - sum(p.stat().st_size for p in map(Path, self.earlier) if p.exists()))
        if (files := sum(count for count, _ in sizes)) > MAX_FILES:
            raise ConfigError(
                f"the studies need {files:,} jobs, and the limit is {MAX_FILES:,}; "
                "raise `batch_size`, or split them between results folders"
            )

    def _jobs(self) -> Iterator[Job]:
        config, folder = self.config, self.folder
        divider = Divider(folder, config.seed, self.earlier)
        shown, pictures = [], []
        for analysis in config.analyses:
            jobs = list(
                self._simulate(analysis, divider) if isinstance(analysis, Study) else self._apply(analysis)
            )
            yield from jobs
            printed = [
                table.printed for table in (analysis.tables if isinstance(analysis, Study) else [analysis])
            ]
            content = (
                analysis.model_dump(),
                [_file_hash(p.file) for p in printed if p],
                _presentation_code(),
            )
            yield (stamp := self._stamp(f"{analysis.name}.looks", content))
            inputs = [*stamp.outputs, *jobs[-1].outputs]
            shown += inputs
            for name in analysis.table_names():
                yield Job(
                    "report.tables.writing:write_table", (folder, analysis, name), inputs, folder.tables(name)
                )
            for kind in analysis.figure_kinds():
                pictures += (paths := folder.figures(f"{analysis.name}_{kind}"))[:1]
                yield Job(
                    "report.figures.drawing:draw_results", (folder, analysis, kind, paths), inputs, paths
                )
            for curves in analysis.curves:
                pictures += (paths := folder.figures(curves.name))[:1]
                code = (
                    code_of(registry.family(curves.distribution)),
                    code_hash("lifedist.report.figures.curves"),
                )
                yield (stamp := self._stamp(f"{curves.name}.curves", (curves.model_dump(), code)))
                yield Job("report.figures.curves:draw_curves", (curves, paths), stamp.outputs, paths)
        yield (
            stamp := self._stamp(
                "report", (config.seed, shown, package_hash(), list(map(plugin_hash, config.plugins)))
            )
        )
        audit, page = folder.path("audit.csv"), folder.path("report.html")
        yield Job("report.audit_file:write_audit", (config, audit), [*stamp.outputs, *shown], [audit])
        yield Job("report.page:write_page", (config, page), [*stamp.outputs, *shown, *pictures], [page])

    def _simulate(self, study: Study, divider: Divider) -> Iterator[Job]:
        seed, cells = self.config.seed, []
        self.batches += (batches := list(divider.batches(study)))
        for (scenario, spec), group in groupby(batches, lambda batch: (batch.scenario, batch.spec)):
            parts = list(group)
            if spec is None:
                yield from (
                    Job("stages.generate:generate", (scenario, seed, b.replicates, b.path), [], [b.path])
                    for b in parts
                )
                continue
            for b in parts:
                yield Job(
                    "stages.estimate:estimate",
                    (scenario, spec, seed, b.replicates, b.samples, b.path),
                    [b.samples],
                    [b.path],
                )
            cells.append(Cell(scenario, spec, study.replicates, [b.path for b in parts]))
        estimates, pairs = [path for cell in cells for path in cell.files], study.pair_measures()
        names = [Path(path).name for path in estimates]
        yield (
            stamp := self._stamp(
                f"{study.name}.values", (names, pairs, code_hash("lifedist.stages.aggregate"))
            )
        )
        outputs = self.folder.summaries(study.name)
        yield Job(
            "stages.aggregate:aggregate",
            (cells, pairs, seed, *outputs),
            [*stamp.outputs, *estimates],
            [*outputs],
        )

    def _apply(self, application: Application) -> Iterator[Job]:
        code = [code_hash("lifedist.stages.apply")]
        for model in application.models:
            family = registry.family(model.distribution)
            methods = [find_method(family, model.method or None, censored) for censored in (False, True)]
            code += [code_of(family), code_of(methods[0].source(False))]
            code += [code_of(methods[1].source(True))] if methods[1].censored else []
        files = [data.file for data in application.available()] + (
            [application.printed.file] if application.printed else []
        )
        content = application.model_dump(exclude={"title", "paper", "note", "curves"})
        yield (
            stamp := self._stamp(f"{application.name}.values", (content, list(map(_file_hash, files)), code))
        )
        output = self.folder.fits(application.name)
        yield Job("stages.apply:apply", (application, output), stamp.outputs, [output])

    def _stamp(self, name: str, content: Any) -> Job:
        path = self.folder.path(STATE, "stamps", f"{digest(name)[:12]}.{digest(content)[:12]}")
        return Job("", (), [], [path])


def renew_stamp(stamp: str) -> None:
    """Its forerunners go, so that returning to an earlier config counts as a change too."""
    path = Path(stamp)
    for forerunner in path.parent.glob(f"{path.stem}.*"):
        forerunner.unlink()
    path.touch()


def in_units(size: float) -> str:
    unit, scale = next((pair for pair in (("TB", 1e12), ("GB", 1e9)) if size >= pair[1]), ("MB", 1e6))
    return f"{size / scale:,.1f} {unit}"


def _presentation_code() -> str:
    return code_hash("lifedist.report.tables.writing", "lifedist.report.figures.drawing")


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
