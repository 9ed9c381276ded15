"""Where a run's settings come from: config/config.yaml, with --configfile and --config on top of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lifedist_workflow.config.document import read_yaml
from lifedist_workflow.config.fields import find_file, typed
from lifedist_workflow.config.loading import DEFAULT_FILE, Config, Settings, load_config


@dataclass(frozen=True)
class ConfigSources:
    files: Sequence[Path]
    overrides: Mapping[str, Any]
    project: Path

    def load(self) -> Config:
        return load_config(self.files, self.overrides, self.project)

    def as_dict(self) -> dict[str, Any]:
        """Every top-level key with the value that counts, for the `config` of a user's rule."""
        merged: dict[str, Any] = {}
        for layer in self._layers:
            merged |= layer
        values = dict(Settings.model_validate(merged))
        # Settings leaves the content of these as text.
        for key in ("laws", "studies", "applications"):
            values[key] = typed(values[key])
        return values

    def last_file_owns(self, results: Path) -> bool:
        """Whether the last config file is the first source that names this results folder."""
        folder = "results"
        for position, layer in enumerate(self._layers):
            folder = layer.get("results") or folder
            if Path(folder).expanduser().resolve() == results.resolve():
                return position == len(self.files)
        return False

    @cached_property
    def _layers(self) -> list[dict[str, Any]]:
        """The content of the default file, of each further file, and of the overrides."""
        paths = [find_file(DEFAULT_FILE, [Path(), self.project]), *self.files]
        layers: list[Any] = [read_yaml(path).data if path.is_file() else {} for path in paths]
        layers.append(self.overrides)
        return [{key.strip().lower(): value for key, value in (layer or {}).items()} for layer in layers]
