"""Users' Python files that add distributions and estimators."""

import ast
import inspect
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from lifedist.config.scenario import digest
from lifedist.sources import package_hash

_CALL_BY_NAME = re.compile(r"\b(fit|fit_many|distribution)(\(| as )")
_loaded: dict[Path, ModuleType] = {}


def load_plugins(paths: Iterable[str | Path]) -> None:
    """Run each file once, as a module that can import the files beside it."""
    for path in (Path(path).absolute() for path in paths):
        if path in _loaded:
            continue
        if not path.is_file():
            raise ValueError(f"no such file: {path}")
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


def plugin_hash(path: Path) -> str:
    return digest(list(_statements(path, None, set())))[:16]


@cache
def definition_hash(definition: Any) -> str:
    """A hash of a user's class or function, and of what it uses in its file and the files beside it."""
    definition = inspect.unwrap(definition)
    if (inspect.isfunction(definition) or inspect.isclass(definition)) and "<" not in definition.__qualname__:
        used = list(_statements(Path(inspect.getfile(definition)), definition.__qualname__, set()))
        if not any(map(_CALL_BY_NAME.search, used)):
            return digest(used)
    # What a closure, a partial or a call by name will run cannot be read off, so it may be anything.
    return digest(list(map(plugin_hash, _loaded)), package_hash("estimators"), package_hash("distributions"))


def _statements(path: Path, name: str | None, seen: set[Path]) -> Iterator[str]:
    """A file's top-level statements, less the definitions and imports that `name` cannot reach."""
    seen.add(path)
    body = ast.parse(path.read_bytes()).body
    everything = not any(name in _bound(statement) for statement in body)
    kept = [
        statement
        for statement in body[ast.get_docstring(ast.Module(body, [])) is not None :]
        if everything or not _bound(statement)
    ]
    wanted = {name}
    while True:
        wanted |= {
            node.id for statement in kept for node in ast.walk(statement) if isinstance(node, ast.Name)
        }
        if not (more := [s for s in body if s not in kept and _bound(s) & wanted]):
            break
        kept += more
    for statement in (statement for statement in body if statement in kept):
        yield ast.unparse(statement)
        for node in ast.walk(statement):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for module in {getattr(node, "module", None) or alias.name for alias in node.names}:
                    top = path.parent / module.partition(".")[0]
                    for other in [top.with_suffix(".py"), *sorted(top.rglob("*.py"))]:
                        if other.is_file() and other not in seen:
                            yield from _statements(other, None, seen)


def _bound(statement: ast.stmt) -> set[str]:
    """The names that a statement defines, if that is all that it does."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return {name}
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return {(alias.asname or alias.name).partition(".")[0] for alias in aliases} - {"*"}
    return set()
