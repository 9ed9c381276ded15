"""Users' Python files that add distributions and estimators."""

import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from lifedist.censoring import digest
from lifedist_workflow.config.laws import read_law_file

_loaded: dict[Path, ModuleType] = {}


def load_plugins(paths: Iterable[str | Path]) -> None:
    """Run each file once, as a module that can import the files beside it. A YAML file holds laws."""
    for path in (Path(path).absolute() for path in paths):
        if path in _loaded:
            continue
        if not path.is_file():
            raise ValueError(f"no such file: {path}")
        if is_yaml(path):
            read_law_file(path)
        else:
            _loaded[path] = _run(path)


def is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"lifedist_plugin_{digest(path)[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    try:
        # An import would use the bytecode cache, which misses an edit of equal size within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        # A SyntaxError has no frame in the file, but has a line and a message of its own.
        line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
        message = getattr(error, "msg", error)
        raise ValueError(f"{path}, line {line}: {type(error).__name__}: {message}") from None
    return module


def loaded_plugins() -> list[Path]:
    """The Python files that have been run."""
    return list(_loaded)
