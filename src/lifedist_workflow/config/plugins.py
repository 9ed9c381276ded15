"""Users' Python files that add distributions and estimators."""

import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from lifedist.censoring import digest
from lifedist_workflow.config.laws import read_law_file

YAML_SUFFIXES = (".yaml", ".yml")
_loaded: dict[Path, ModuleType] = {}


def load_plugins(paths: Iterable[str | Path]) -> None:
    """Run each file once, as a module that can import the files beside it. A YAML file holds laws."""
    for path in (Path(path).absolute() for path in paths):
        if path in _loaded:
            continue
        if not path.is_file():
            raise ValueError(f"no such file: {path}")
        if path.suffix.lower() in YAML_SUFFIXES:
            read_law_file(path)
            continue
        module = ModuleType(f"lifedist_plugin_{digest(path)[:8]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        sys.path.append(str(path.parent))
        try:
            # Not imported: bytecode caches miss an edit that keeps a file's size within the same second.
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(path)
            ]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            raise ValueError(
                f"{path}, line {line}: {type(error).__name__}: {getattr(error, 'msg', error)}"
            ) from None
        _loaded[path] = module


def loaded_plugins() -> list[Path]:
    """The Python files that have been run."""
    return list(_loaded)
