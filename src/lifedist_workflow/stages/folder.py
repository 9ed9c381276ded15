"""Where everything lies in a results folder."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from lifedist_engine.files import PARTIAL, locked

STATE = ".lifedist"
# What the aggregate stage writes for a study, in the order of its arguments.
SUMMARIES = ("summary", "covariance", "details", "ranks")
_FITS = "fits.parquet"
_PARTIAL_FILES = "." + 12 * "[0-9a-f]" + PARTIAL


@dataclass(frozen=True)
class Folder:
    root: Path

    def path(self, *parts: str) -> str:
        return str(self.root.joinpath(*parts))

    def summaries(self, study: str) -> list[str]:
        return [self.path(study, f"{name}.parquet") for name in SUMMARIES]

    def fits(self, application: str) -> str:
        return self.path(application, _FITS)

    @staticmethod
    def is_fits(path: str) -> bool:
        return Path(path).name == _FITS

    def comparisons(self, analysis: str) -> str:
        return self.path(analysis, "comparisons.parquet")

    def tables(self, name: str) -> list[str]:
        return [self.path("tables", f"{name}.{suffix}") for suffix in ("csv", "md", "tex")]

    def figures(self, name: str) -> list[str]:
        return [self.path("figures", f"{name}.{suffix}") for suffix in ("png", "pdf")]

    @property
    def audit(self) -> str:
        return self.path("audit.csv")

    @property
    def page(self) -> str:
        return self.path("report.html")

    @property
    def findings(self) -> str:
        return self.path(STATE, "findings.txt")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for this run, or raise OSError if another run has it."""
        (self.root / STATE).mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            try:
                stack.enter_context(locked(self.path(STATE, "lock"), wait=False))
            except BlockingIOError:
                raise OSError(f"another run is writing to {self.root}") from None
            yield

    def log(self, output: str) -> str:
        """The log of the job whose first output this is."""
        return self.path("logs", f"{Path(output).relative_to(self.root)}.log")

    def delete(self, paths: Iterable[str]) -> None:
        """Delete files, and the folders that this leaves empty."""
        files = [Path(path) for path in paths]
        for path in files:
            path.unlink(missing_ok=True)
        folders = {
            self.root / parent for path in files for parent in path.relative_to(self.root).parents[:-1]
        }
        for folder in sorted(folders, reverse=True):
            if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
                folder.rmdir()

    def delete_partial_files(self, beside: Iterable[str]) -> None:
        """Remove what killed jobs were writing, in the folders that hold the files `beside`."""
        for folder in {Path(path).parent for path in beside}:
            for path in folder.glob(_PARTIAL_FILES):
                path.unlink(missing_ok=True)
