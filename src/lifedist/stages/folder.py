"""Where everything lies in a results folder, and the list of the files that runs have put there."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePath

from lifedist.files import PARTIAL, write_text

STATE = ".lifedist"


@dataclass(frozen=True)
class Folder:
    root: Path

    def path(self, *parts: str) -> str:
        return str(self.root.joinpath(*parts))

    def summaries(self, study: str) -> tuple[str, str, str]:
        summary, pairs, details = (
            self.path(study, f"{name}.parquet") for name in ("summary", "covariance", "details")
        )
        return summary, pairs, details

    def fits(self, application: str) -> str:
        return self.path(application, "fits.parquet")

    def tables(self, name: str) -> list[str]:
        return [self.path("tables", f"{name}.{suffix}") for suffix in ("csv", "md", "tex")]

    def figures(self, name: str) -> list[str]:
        return [self.path("figures", f"{name}.{suffix}") for suffix in ("png", "pdf")]

    def log(self, output: str) -> str:
        """The log of the job whose first output this is."""
        return self.path("logs", f"{Path(output).relative_to(self.root)}.log")

    def listed(self) -> set[str]:
        """The files that earlier runs planned. Nothing else in the folder is ever deleted."""
        try:
            names = [
                PurePath(name)
                for name in json.loads(Path(self.path(STATE, "files.json")).read_bytes())["files"]
            ]
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        return {str(self.root / name) for name in names if not name.is_absolute() and ".." not in name.parts}

    def list_files(self, paths: Iterable[str]) -> None:
        names = sorted(Path(path).relative_to(self.root).as_posix() for path in paths)
        write_text(self.path(STATE, "files.json"), json.dumps({"format": 1, "files": names}, indent=0))

    def delete(self, paths: Iterable[str]) -> None:
        """Delete files, and the folders that this leaves empty."""
        files = [Path(path) for path in paths]
        for path in files:
            path.unlink(missing_ok=True)
        folders = {
            self.root / parent for path in files for parent in path.relative_to(self.root).parents[:-1]
        }
        for folder in sorted(folders, reverse=True):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()

    def delete_partial_files(self, beside: Iterable[str]) -> None:
        """Remove what killed jobs were writing."""
        for folder in {Path(path).parent for path in beside}:
            for path in folder.glob(f".{'[0-9a-f]' * 12}{PARTIAL}"):
                path.unlink(missing_ok=True)
