"""From config files to validated studies and applications."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.document import Document, Keys, read_yaml
from lifedist_workflow.config.estimator import MethodChoice
from lifedist_workflow.config.fields import Many, Model, Whole, find_file, no_placeholders
from lifedist_workflow.config.grid import MAX_SCENARIOS
from lifedist_workflow.config.laws import LawDefinition, read_law_file, read_laws
from lifedist_workflow.config.plugins import YAML_SUFFIXES, load_plugins
from lifedist_workflow.config.study import Study
from lifedist_workflow.config.validation import folders, validate

DEFAULT_FILE = "config/config.yaml"
# The results folder holds these beside a folder for each study and application.
_RESERVED = ("tables", "figures", "logs", "audit.csv", "report.html", "readme.md")


class Settings(Model):
    """The top level of a config."""

    seed: Annotated[Whole, Field(ge=0, lt=2**128)] = 1
    results: Annotated[str, Field(min_length=1), AfterValidator(no_placeholders)] = "results"
    """The folder for everything that a run writes."""
    laws: Many[Any] = []
    """Laws by their formulas: each a file, or the same mapping written in place."""
    plugins: Many[str] = []
    """Python files that add distributions or estimators."""
    studies: Many[Any] = []
    """Each a file, or the same mapping written in place."""
    applications: Many[Any] = []
    """Each a file, or the same mapping written in place."""
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    """For the studies that give none of their own."""
    keep_samples: bool = True
    """Whether samples are stored, for the studies that do not say."""


@dataclass(frozen=True)
class Config:
    seed: int
    results: Path
    plugins: list[Path]
    studies: list[Study]
    applications: list[Application]
    laws: list[LawDefinition]

    @property
    def warnings(self) -> list[str]:
        flaws = [
            f"The law of study {study.name} is flawed. {text}"
            for study in self.studies
            for text in study.warnings
        ]
        choices: list[tuple[str, MethodChoice]] = [
            *((f"study {s.name}, the estimator", e) for s in self.studies for e in s.estimators),
            *((f"application {a.name}, the model", m) for a in self.applications for m in a.models),
        ]
        return flaws + [f"In {place} {choice.warning}" for place, choice in choices if choice.warning]

    @property
    def analyses(self) -> list[Study | Application]:
        return [*self.studies, *self.applications]

    def as_written(self) -> dict[str, Any]:
        """One config that gives the same results, with every file's content in place."""
        parts: dict[str, Sequence[Model]] = {"studies": self.studies, "applications": self.applications}
        parts = {"laws": self.laws, **parts} if self.laws else parts
        dumped = {
            key: [item.model_dump(mode="json", exclude_defaults=True) for item in items]
            for key, items in parts.items()
        }
        return {"seed": self.seed, "plugins": [path.name for path in self.plugins], **dumped}


def load_config(
    files: Sequence[str | Path] = (), overrides: Mapping[str, Any] | None = None, home: Path = Path()
) -> Config:
    """The default config, with its top-level keys replaced by those of `files` and then of `overrides`.

    A relative path is looked for from the working directory, from the file that names it, and from `home`.
    """
    default = find_file(DEFAULT_FILE, [Path(), home])
    documents = [read_yaml(Path(path)) for path in [default] * (default.is_file() or not files) + list(files)]
    documents.append(Document("--config", dict(overrides or {})))
    values, origin = Settings().model_dump(), dict.fromkeys(Settings.model_fields, documents[0])
    for document in documents:
        layer = validate(Settings, document, (), document.data or {}, home)
        # A list left empty replaces the default too.
        for key in map(str.lower, map(str.strip, document.data or {})):
            values[key], origin[key] = getattr(layer, key), document
    laws, plugins = _laws(values["laws"], origin["laws"], home), []
    for i, name in enumerate(values["plugins"]):
        try:
            plugins.append(find_file(name, folders(origin["plugins"], home)).absolute())
            if plugins[-1].suffix.lower() in YAML_SUFFIXES:
                laws += read_law_file(plugins.pop(), home)
                continue
            load_plugins(plugins[-1:])
            if twice := [law.name for law in laws if not issubclass(registry.family(law.name), FormulaLaw)]:
                raise ValueError(f"it defines the law {twice[0]!r}, which is among `laws` too")
        except ValueError as error:
            raise origin["plugins"].error(("plugins", i), str(error)) from None
    names = _Names()
    studies = _analyses(Study, "studies", values, origin, home, names)
    for study in studies:
        study.batch_size = study.batch_size or values["batch_size"]
        if study.keep_samples is None:
            study.keep_samples = values["keep_samples"]
    applications = _analyses(Application, "applications", values, origin, home, names)
    results = Path(os.path.normpath(Path(values["results"]).expanduser()))
    return Config(values["seed"], results, plugins, studies, applications, laws)


def _laws(items: list[Any], document: Document, home: Path) -> list[LawDefinition]:
    laws: dict[str, LawDefinition] = {}
    for i, item in enumerate(items):
        for law in read_laws(document, ("laws", i), item, home):
            if laws.setdefault(law.name.lower(), law) != law:
                raise document.error(("laws", i), f"two laws are named {law.name!r}")
    return list(laws.values())


def _analyses(
    model: Any,
    key: str,
    values: Mapping[str, Any],
    origin: Mapping[str, Document],
    home: Path,
    names: "_Names",
) -> list[Any]:
    analyses, scenarios = [], 0
    for i, item in enumerate(values[key]):
        document, keys = origin[key], (key, i)
        if isinstance(item, str):
            path = find_file(item, folders(document, home))
            if not path.is_file():
                raise document.error(keys, f"no such file: {item}")
            document, keys = read_yaml(path), ()  # type: ignore[assignment]
            item = document.data
        analyses.append(analysis := validate(model, document, keys, item, home))
        names.claim(analysis, document, keys)
        if (scenarios := scenarios + len(getattr(analysis, "scenarios", ()))) > MAX_SCENARIOS:
            raise document.error(keys, f"the studies have more than the limit of {MAX_SCENARIOS:,} scenarios")
    return analyses


class _Names:
    """The names in use in each folder of the results; like some file systems, it ignores letter case."""

    def __init__(self) -> None:
        self.users = {("", name): "lifedist itself" for name in _RESERVED}

    def claim(self, analysis: Study | Application, document: Document, keys: Keys) -> None:
        for folder, group in (
            ("", [analysis.name]),
            ("tables", analysis.table_names()),
            ("figures", analysis.figure_names()),
        ):
            for name in group:
                if user := self.users.get((folder, name.casefold())):
                    kind = folder.removesuffix("s") or type(analysis).__name__.lower()
                    place = (*keys, "curves" if folder == "figures" else folder or "name")
                    raise document.error(
                        place, f"duplicate {kind} name {name!r}: it is already used by {user}"
                    )
                self.users[folder, name.casefold()] = f"{analysis.name!r} in {document.source}"
