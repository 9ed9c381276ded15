"""From config files to validated studies and applications."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field

from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw
from lifedist_engine.names import listing
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.document import Document, Keys, read_yaml
from lifedist_workflow.config.fields import (
    Many,
    Model,
    Whole,
    find_file,
    no_placeholders,
    validate,
    written_items,
)
from lifedist_workflow.config.grid import MAX_SCENARIOS
from lifedist_workflow.config.laws import LawDefinition, read_law, read_law_file
from lifedist_workflow.config.plugins import is_yaml, load_plugins
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.tables import StudyTable

DEFAULT_FILE = "config/config.yaml"
# The results folder holds these beside a folder for each study and application.
_RESERVED = ("tables", "figures", "logs", "audit.csv", "report.html", "readme.md")

StudyOrApplication = TypeVar("StudyOrApplication", Study, Application)


class Settings(Model):
    """The top level of a config."""

    title: str = ""
    """The title of the report. The default names the studies and applications."""
    seed: Annotated[Whole, Field(ge=0, lt=2**128)] = 1
    """The seed that all the random samples are derived from."""
    results: Annotated[str, Field(min_length=1), AfterValidator(no_placeholders)] = "results"
    """The folder that a run writes all its results to."""
    laws: Many[Any] = []
    """Laws that are defined by formulas. Each is a file's name, or the same mapping written in place."""
    plugins: Many[str] = []
    """The Python files that add laws or estimators. They are run, so name only files that you trust."""
    studies: Many[Any] = []
    """The simulation studies. Each is a file's name, or the same mapping written in place."""
    applications: Many[Any] = []
    """The fits to real data. Each is a file's name, or the same mapping written in place."""
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    """The largest number of replicates in one job, for the studies that do not set their own."""
    keep_samples: bool = True
    """Whether the samples stay on disk, for the studies that do not say."""


@dataclass(frozen=True)
class Config:
    """A validated config, with the content of every file that it names."""

    seed: int
    results: Path
    plugins: list[Path]
    studies: list[Study]
    applications: list[Application]
    laws: list[LawDefinition]
    title: str

    @property
    def warnings(self) -> list[str]:
        found = []
        for study in self.studies:
            found += [f"The law of study {study.name} is flawed. {text}" for text in study.warnings]
        for study in self.studies:
            found += [
                f"In study {study.name}, the estimator {e.warning}" for e in study.estimators if e.warning
            ]
        for application in self.applications:
            warnings = [model.warning for model in application.models if model.warning]
            found += [f"In application {application.name}, the model {text}" for text in warnings]
        return found

    @property
    def analyses(self) -> list[Study | Application]:
        return [*self.studies, *self.applications]

    def as_written(self) -> dict[str, Any]:
        """One config that gives the same results, with every file's content in place."""

        def dumped(models: Sequence[Model]) -> list[dict[str, Any]]:
            return [model.model_dump(mode="json", exclude_defaults=True) for model in models]

        written = {"seed": self.seed, "plugins": [path.name for path in self.plugins]}
        if self.laws:
            written["laws"] = dumped(self.laws)
        return written | {"studies": dumped(self.studies), "applications": dumped(self.applications)}


def load_config(
    files: Sequence[str | Path] = (), overrides: Mapping[str, Any] | None = None, home: Path = Path()
) -> Config:
    """The default config, with its top-level keys replaced by those of `files` and then of `overrides`.

    A relative path is looked for from the working directory, from the file that names it, and from `home`.
    """
    default = find_file(DEFAULT_FILE, [Path(), home])
    if default.is_file() or not files:
        files = [default, *files]
    documents = [read_yaml(Path(path)) for path in files]
    documents.append(Document("--config", dict(overrides or {})))
    return _Loader(documents, home).load()


class _Loader:
    """Merges the top-level keys of the documents, and then reads what they name."""

    def __init__(self, documents: Sequence[Document], home: Path) -> None:
        self.home = home
        self.settings = Settings()
        # The document that each key was taken from, which its errors and relative paths refer to.
        self.origin = dict.fromkeys(Settings.model_fields, documents[0])
        # Who uses each name in each folder of the results. Like some file systems, it ignores letter case.
        self.owners = {("", name): "lifedist itself" for name in _RESERVED}
        for document in documents:
            layer = validate(Settings, document, (), document.data or {}, home)
            # Every key that is written counts, so a list that is left empty replaces the default too.
            for written in document.data or {}:
                key = written.strip().lower()
                setattr(self.settings, key, getattr(layer, key))
                self.origin[key] = document
        # The default config's title does not describe the studies of another.
        if self.origin["title"] is documents[0] and self.origin["studies"] is not documents[0]:
            self.settings.title = ""

    def load(self) -> Config:
        settings = self.settings
        laws = self._laws()
        plugins = []
        for i, name in enumerate(settings.plugins):
            try:
                path = find_file(name, self.origin["plugins"].folders(self.home)).absolute()
                if is_yaml(path):
                    laws += read_law_file(path, self.home)
                else:
                    _load_plugin(path, laws)
                    plugins.append(path)
            except ValueError as error:
                raise self.origin["plugins"].error(("plugins", i), str(error)) from None
        studies = self._analyses(Study, "studies")
        for study in studies:
            study.batch_size = study.batch_size or settings.batch_size
            if study.keep_samples is None:
                study.keep_samples = settings.keep_samples
        applications = self._analyses(Application, "applications")
        results = Path(os.path.normpath(Path(settings.results).expanduser()))
        titles = [analysis.title or analysis.name for analysis in [*studies, *applications]]
        title = settings.title or listing(titles, 3) or "Simulation report"
        return Config(settings.seed, results, plugins, studies, applications, laws, title)

    def _laws(self) -> list[LawDefinition]:
        document = self.origin["laws"]
        laws: dict[str, LawDefinition] = {}
        for i, item in enumerate(self.settings.laws):
            for written in written_items("laws", document, ("laws", i), item, self.home):
                law = read_law(*written, self.home)
                if laws.setdefault(law.name.lower(), law) != law:
                    raise document.error(("laws", i), f"two laws are named {law.name!r}")
        return list(laws.values())

    def _analyses(self, model: type[StudyOrApplication], key: str) -> list[StudyOrApplication]:
        analyses = []
        scenario_count = 0
        for i, item in enumerate(getattr(self.settings, key)):
            document = self.origin[key]
            keys: Keys = (key, i)
            if isinstance(item, str):
                path = find_file(item, document.folders(self.home))
                if not path.is_file():
                    raise document.error(keys, f"no such file: {item}")
                document = read_yaml(path)
                keys = ()
                item = document.data
            if model is Study and isinstance(item, dict):
                document, item = self._with_tables(document, keys, item)
            analysis = validate(model, document, keys, item, self.home)
            self._claim_names(analysis, document, keys)
            if isinstance(analysis, Study):
                scenario_count += len(analysis.scenarios)
            if scenario_count > MAX_SCENARIOS:
                message = f"the studies have more than the limit of {MAX_SCENARIOS:,} scenarios"
                raise document.error(keys, message)
            analyses.append(analysis)
        return analyses

    def _with_tables(self, document: Document, keys: Keys, study: dict) -> tuple[Document, dict]:
        """The study with the tables of the files that it names, and a document that knows where each is."""
        key = next((key for key in study if key.strip().lower() == "tables"), "tables")
        found = list(written_items("tables", document, (*keys, "tables"), study.get(key) or [], self.home))
        # A table from another file is validated apart, since its paths are relative to that file.
        tables = [
            item if source is document else validate(StudyTable, source, place, item, self.home)
            for source, place, item in found
        ]
        origins = {(*keys, "tables", i): (source, place) for i, (source, place, _) in enumerate(found)}
        return replace(document, origins=origins), study | {key: tables}

    def _claim_names(self, analysis: Study | Application, document: Document, keys: Keys) -> None:
        """Refuse an analysis whose folder, tables or figures would overwrite another's."""

        def claim(names: list[str], kind: str, folder: str, key: str) -> None:
            for name in names:
                if owner := self.owners.get((folder, name.casefold())):
                    message = f"duplicate {kind} name {name!r}: it is already used by {owner}"
                    raise document.error((*keys, key), message)
                self.owners[folder, name.casefold()] = f"{analysis.name!r} in {document.source}"

        claim(
            [analysis.name], "study" if isinstance(analysis, Study) else "application", folder="", key="name"
        )
        claim(analysis.table_names(), "table", folder="tables", key="tables")
        claim(analysis.figure_names(), "figure", folder="figures", key="curves")
        if isinstance(analysis, Study):
            # A table with its study's name shares the study's figure.
            of_tables = [name for table, name in analysis.table_figures().items() if table != analysis.name]
            claim(of_tables, "figure", folder="figures", key="tables")


def _load_plugin(path: Path, laws: Sequence[LawDefinition]) -> None:
    """Run a plugin, which must not replace any of the laws that are written in YAML."""
    load_plugins([path])
    for law in laws:
        if not issubclass(registry.family(law.name), FormulaLaw):
            raise ValueError(f"it defines the law {law.name!r}, which is among `laws` too")
