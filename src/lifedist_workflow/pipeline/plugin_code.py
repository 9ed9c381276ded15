"""Fingerprints of users' Python code, definition by definition."""

import ast
import inspect
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lifedist.censoring import digest
from lifedist.distributions import registry
from lifedist_engine.sources import code_hash, folder_hash, imports, parse_without_docstrings
from lifedist_workflow.config.plugins import loaded_plugins

_CALL_BY_NAME = re.compile(r"\b(fit|fit_many|distribution)(\(| as )")


@cache
def definition_hash(definition: Any) -> str:
    """A hash of a user's class or function, and of what it uses in its file and the files beside it."""
    definition = inspect.unwrap(definition)
    if (inspect.isfunction(definition) or inspect.isclass(definition)) and "<" not in definition.__qualname__:
        used = list(_statements(Path(inspect.getfile(definition)), definition.__qualname__, set()))
        if not any(_CALL_BY_NAME.search(ast.unparse(statement)) for statement in used):
            return _statements_hash(used)
    # What a closure, a partial or a call by name will run cannot be read off, so it may be anything.
    return digest(
        [_statements_hash(list(_statements(path, None, set()))) for path in loaded_plugins()],
        [getattr(registry.family(name), "definition", None) for name in registry.family_names()],
        [folder_hash("lifedist"), folder_hash("lifedist_engine")],
    )


def _statements_hash(statements: list[ast.stmt]) -> str:
    imported = {name for statement in statements for name in imports(statement)}
    return digest([ast.unparse(statement) for statement in statements], code_hash(*sorted(imported)))


def _statements(path: Path, name: str | None, seen: set[Path]) -> Iterator[ast.stmt]:
    """A file's top-level statements, less the definitions and imports that `name` cannot reach."""
    seen.add(path)
    body = parse_without_docstrings(path.read_bytes()).body
    everything = not any(name in _bound(statement) for statement in body)
    kept = [statement for statement in body if everything or not _bound(statement)]
    wanted = {name}
    while True:
        wanted |= {
            node.id for statement in kept for node in ast.walk(statement) if isinstance(node, ast.Name)
        }
        more = [statement for statement in body if statement not in kept and _bound(statement) & wanted]
        if not more:
            break
        kept += more
    for statement in (statement for statement in body if statement in kept):
        yield statement
        for module in imports(statement):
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
