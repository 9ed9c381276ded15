"""What a config asks for, in the form in which the rules look it up."""

import os
import re
import shutil
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from lifedist.distributions import registry
from lifedist.estimators.lookup import find_method
from lifedist_engine.sources import code_hash, folder_hash
from lifedist_workflow.cell import Cell, EstimatorSpec
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.document import ConfigError
from lifedist_workflow.config.loading import Config
from lifedist_workflow.config.rivals import contests
from lifedist_workflow.config.study import Study
from lifedist_workflow.pipeline.batches import (
    BATCH_NAME,
    KINDS,
    Batch,
    Divider,
    parse_name,
    sampling_code,
    sampling_code_name,
    size_of,
)
from lifedist_workflow.pipeline.fingerprints import checksum, fingerprint, fit_code, law_code
from lifedist_workflow.pipeline.ledger import Ledger
from lifedist_workflow.pipeline.refit import Refit
from lifedist_workflow.pipeline.store import Store, in_units, total_bytes
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.folder import Folder

MAX_FILES = 500_000
# This is for its tables, its figures and its part of the report.
_BYTES_PER_ANALYSIS = 2_000_000


class Figure(NamedTuple):
    analysis: Study | Application
    kind: str
    # The one printed table that it shows, if it is not of the whole analysis.
    table: str = ""


class Plan:
    """An analysis is a study or an application. A result is any file but a batch, and has a fixed name."""

    def __init__(self, config: Config, check_size: bool = True) -> None:
        self.config = config
        self.folder = Folder(config.results)
        self.studies = {study.name: study for study in config.studies}
        self.applications = {application.name: application for application in config.applications}
        self.analyses = {analysis.name: analysis for analysis in config.analyses}
        self.tables = {name: a for a in config.analyses for name in a.table_names()}
        self.figures = {
            name: Figure(study, "printed", table)
            for study in config.studies
            for table, name in study.table_figures().items()
        }
        self.figures |= {
            f"{a.name}_{kind}": Figure(a, kind) for a in config.analyses for kind in a.figure_kinds()
        }
        self.curves = {curves.name: curves for a in config.analyses for curves in a.curves}
        self.ledger = Ledger(self.folder)
        self.refit = Refit(self.folder)
        self.find_batches()
        if check_size:
            self._check_size()
        # A cluster job must divide the studies as its run did, before that moved the batches to be refitted.
        moved = [Path(path).name for path in self.refit.replaced()] if self.refit.is_open else []
        self._divider = Divider(self.folder, config.seed, [*self.store.copies, *moved])
        self.by_path: dict[str, Batch] = {}
        self.cells: dict[str, list[Cell]] = {}
        for study in config.studies:
            batches, cells = self._divider.divide(study)
            self.cells[study.name] = cells
            self.by_path |= {batch.path: batch for batch in batches}
        self._checksum = cache(checksum)
        # A rule looks its batch up once for each of its params.
        self._path = cache(self.folder.path)

    def find_batches(self) -> None:
        self.store = Store(self.folder, self.ledger.studies() | set(self.studies))

    @property
    def batches(self) -> list[Batch]:
        return list(self.by_path.values())

    @cached_property
    def _by_name(self) -> dict[str, Batch]:
        return {Path(path).name: batch for path, batch in self.by_path.items()}

    def missing(self) -> list[Batch]:
        return [batch for batch in self.batches if not self.store.find(batch.path)]

    def results(self) -> list[str]:
        folder = self.folder
        return [
            *(path for name in self.analyses for path in self.outcomes(name)),
            *map(folder.comparisons, self.analyses),
            *self._tables_and_figures(),
            folder.audit,
            folder.page,
            folder.findings,
        ]

    def wanted_results(self) -> list[str]:
        """What the report does not show is made when it is asked for, and then kept up to date."""
        unshown = self._on_request()
        return [path for path in self.results() if path not in unshown or path in self.ledger.records]

    def shown(self) -> list[str]:
        """The files of the tables and figures that the report holds."""
        unshown = self._on_request()
        return [path for path in self._tables_and_figures() if path not in unshown]

    def _tables_and_figures(self) -> list[str]:
        tables = [path for name in self.tables for path in self.folder.tables(name)]
        return tables + [path for name in (*self.figures, *self.curves) for path in self.folder.figures(name)]

    def _on_request(self) -> set[str]:
        """The figure of all a study's printed tables, and the ranks of a study that has no rivals."""
        paths = set()
        for name, (study, kind, _) in self.figures.items():
            if isinstance(study, Study):
                if kind == "printed" and name not in study.table_figures().values():
                    paths |= {*self.folder.figures(name)}
                elif kind == "ranks" and not contests(study):
                    paths |= {*self.folder.figures(name), *self.folder.tables(name)}
        return paths

    def batch(self, kind: str, study: str, batch: str) -> Batch:
        """The batch that a rule's wildcards stand for."""
        path = self._path(study, kind, f"{batch}.parquet")
        if path in self.by_path:
            return self.by_path[path]
        # In a dry run, a renamed study's batches still lie under its old name.
        if self.store.find(path) == path and Path(path).name in self._by_name:
            return self._by_name[Path(path).name]
        raise ConfigError(f"the config does not ask for {path}")

    def samples(self, batch: Batch) -> list[str]:
        """The input of a batch of estimates. A finished one asks for no new samples, which would refit it."""
        if batch.samples is None or (self.store.find(batch.path) and not self.store.find(batch.samples)):
            return []
        return [self._place(batch.samples)]

    def estimates(self, study: str) -> list[str]:
        return [self._place(path) for cell in self.cells[study] for path in cell.files]

    def batches_in(self, path: str) -> list[str]:
        """The batches that belong in a study's folder of samples or estimates; for any other path, none."""
        if not path.rstrip("/").endswith(KINDS):
            return []
        folder = Path(path).resolve()
        for study in self.studies:
            for kind in KINDS:
                if Path(self.folder.path(study, kind)).resolve() == folder:
                    return self._batches_of(study, kind)
        return []

    def places_of_batches_in(self, path: str) -> list[str]:
        return list(map(self._place, self.batches_in(path)))

    def design(self, study: str) -> list[tuple[Scenario, EstimatorSpec, int]]:
        """A study's cells without their files, whose names depend on the code too."""
        return [(cell.scenario, cell.spec, cell.replicates) for cell in self.cells[study]]

    def outcomes(self, analysis: str) -> list[str]:
        """A study's summaries, or an application's fits."""
        return self.folder.summaries(analysis) if analysis in self.studies else [self.folder.fits(analysis)]

    def checksums(self, analysis: str) -> list[str]:
        """The checksums of its data and printed tables.

        They are no `input` of a rule, because Snakemake would put users' file names into shell commands.
        """
        return list(map(self._checksum, users_files(self.analyses[analysis])))

    def to_fit(self, application: str) -> Application:
        """The application without what only shows in the report, so that editing that refits nothing."""
        return self.applications[application].model_copy(
            update={"title": "", "paper": "", "note": "", "curves": []}
        )

    def study_code(self, study: str) -> dict[str, str]:
        """The code of the summaries, and that of the batches behind them."""
        code = code_of("lifedist_workflow.stages.aggregate")
        for cell in self.cells[study]:
            batch = self.by_path[cell.files[0]]
            code[batch.code_name] = batch.code
            code[sampling_code_name(cell.scenario)] = sampling_code(cell.scenario)
        return code

    def application_code(self, application: str) -> dict[str, str]:
        code = code_of("lifedist_workflow.stages.apply")
        for model in self.applications[application].models:
            family = registry.family(model.distribution)
            method = model.method or None
            # The data are not read yet, so they may be censored or not.
            complete = fit_code(family.name, method, False)
            censored = fit_code(family.name, method, find_method(family, method, True).takes)
            code[f"{method} for {family.name}"] = fingerprint(complete, censored)
        return code

    def curves_code(self, name: str) -> dict[str, str]:
        law = self.curves[name].distribution
        return code_of("lifedist_workflow.report.figures.curves") | {law: law_code(law)}

    def page_code(self) -> dict[str, str]:
        templates = folder_hash("lifedist_workflow/report")
        return code_of("lifedist_workflow.report.page") | {"templates": templates}

    def unused_batches(self) -> list[str]:
        return [*self.store.unused(self.by_path), *self.refit.replaced()]

    def unused_batch_logs(self) -> list[str]:
        logs = self.folder.root / "logs"
        found = [log for study in self.ledger.studies() for log in (logs / study).glob("*/*.parquet.log")]
        wanted = set(map(self.folder.log, self.by_path))
        return [str(log) for log in found if BATCH_NAME.fullmatch(log.stem) and str(log) not in wanted]

    def unused_results(self) -> list[str]:
        """What earlier runs wrote under fixed names, and this config neither writes nor reads."""
        results = self.results()
        planned = {*results, *map(self.folder.log, results)}
        inputs = self._inputs()
        return [p for p in self.ledger.records if p not in planned and Path(p).resolve() not in inputs]

    def spent_samples(self) -> list[str]:
        """The samples of studies that say `keep_samples: false`, where all their fits are finished."""
        dropping = [study for study in self.config.studies if not study.keep_samples]
        unfinished = {batch.scenario for batch in self.missing() if not Path(batch.path).exists()}
        scenarios = {scenario for study in dropping for scenario in study.scenarios} - unfinished
        keys = set(map(self._divider.samples_key, scenarios))
        return [path for path in self.unused_batches() if parse_name(path).key in keys]

    def check_inputs_are_safe(self) -> None:
        inputs = self._inputs()
        for path in self.results():
            if Path(path).resolve() in inputs:
                raise ConfigError(
                    f"{path} is an input, and the run would write a result over it; "
                    "move it, or choose another `results` folder"
                )

    def check_disk(self, needed: int) -> None:
        if needed <= 0:
            return
        needed += _BYTES_PER_ANALYSIS * len(self.analyses)
        if needed > self._free_bytes():
            raise ConfigError(
                f"the run needs about {in_units(needed)} more disk space in {self.folder.root}, and only "
                f"{in_units(self._free_bytes())} is free; set `keep_samples: false`, lower `replicates` or "
                "`n`, run `lifedist clean`, or move `results`"
            )

    def _batches_of(self, study: str, kind: str) -> list[str]:
        folder = self.folder.path(study, kind)
        paths = [path for path in self.by_path if os.path.split(path)[0] == folder]
        if not paths:
            raise ConfigError(
                f"a rule has {folder} as its input, but study {study} stores no samples; "
                "set `keep_samples: true` for it"
            )
        return paths

    def _inputs(self) -> set[Path]:
        return {path.resolve() for analysis in self.config.analyses for path in users_files(analysis)}

    def _place(self, path: str) -> str:
        """A dry run moves no batch, and so takes each where it lies."""
        return self.store.find(path) or path

    def _free_bytes(self) -> int:
        root = self.folder.root.absolute()
        nearest = next(path for path in (root, *root.parents) if path.exists())
        if not nearest.is_dir():
            raise ConfigError(f"results: {nearest} is a file, not a folder")
        return shutil.disk_usage(nearest).free

    def _check_size(self) -> None:
        """Refuse what is far too large before its files are listed."""
        sizes = [size_of(study) for study in self.config.studies]
        files = sum(count for count, _ in sizes)
        total = sum(size for _, size in sizes)
        if total > self._free_bytes():
            self.check_disk(total - total_bytes(self.store.paths()))
        if files > MAX_FILES:
            raise ConfigError(
                f"the studies need {files:,} jobs, and the limit is {MAX_FILES:,}; "
                "raise `batch_size`, or split them between results folders"
            )


def users_files(analysis: Study | Application) -> list[Path]:
    if isinstance(analysis, Study):
        return [table.printed.file for table in analysis.tables if table.printed]
    printed = [analysis.printed.file] if analysis.printed else []
    return [*(data.file for data in analysis.data), *printed]


def code_of(module: str) -> dict[str, str]:
    """The `code` of a rule that runs this module alone: a hash for each piece of code, by name."""
    return {module: code_hash(module)}


def one_of(names: Iterable[str]) -> str:
    """A wildcard's constraint, which keeps its rule away from every other file."""
    return "|".join(map(re.escape, names)) or "(?!)"
