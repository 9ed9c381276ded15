"""Hashes of all that a result depends on: settings, files, and the code of laws and estimators."""

import ast
import hashlib
import inspect
import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from lifedist.censoring import digest
from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method
from lifedist_engine.sources import (
    canonical_text,
    code_hash,
    folder_hash,
    imports,
    is_ours,
    parse_without_docstrings,
)
from lifedist_workflow.config.plugins import loaded_plugins

# The repr of a function, such as an option's default, holds an address that differs between processes.
_ADDRESS = re.compile(r" at 0x[0-9a-f]+>")
_CALL_BY_NAME = re.compile(r"\b(fit|fit_many|distribution)(\(| as )")


def fingerprint(*content: Any) -> str:
    """A short hash of the content. What JSON cannot hold counts by its `repr`."""
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(_ADDRESS.sub(">", text).encode()).hexdigest()[:12]


def checksum(path: str | Path) -> str:
    """A hash of the file's content, or an empty string if there is no such file."""
    if not Path(path).is_file():
        return ""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def forget_users_code() -> None:
    """A plugin or a formula may be edited between two runs in one process."""
    for cached in (law_code, fit_code, definition_hash):
        cached.cache_clear()


@cache
def law_code(distribution: str) -> str:
    """A hash of a law's code, whether that is ours, a plugin's or a formula."""
    family = registry.family(distribution)
    bases: list[Any] = [base for base in family.__mro__ if issubclass(base, Law)]
    ours = [base for base in bases if is_ours(base.__module__)]
    return fingerprint(
        getattr(family, "definition", None),
        code_hash(*(base.__module__ for base in ours)),
        [definition_hash(base) for base in bases if base not in ours],
    )


@cache
def fit_code(distribution: str, method: str | None, censored: int) -> str:
    """A hash of a fit's code. Solvers and sub-models are found by name, so no import leads to them."""
    family = registry.family(distribution)
    solver: Any = find_method(family, method, censored).solver_for(censored)
    if isinstance(solver, str):
        laws = [law_code(law.name) for law in _with_submodels(family)]
        return fingerprint(code_hash(solver.partition(":")[0]), laws)
    return fingerprint(
        code_hash(type(solver).__module__), definition_hash(solver.function), law_code(distribution)
    )


def _with_submodels(family: type[Law]) -> list[type[Law]]:
    families = [family]
    for outer in families:
        families += [inner for inner in map(registry.family, outer.submodels) if inner not in families]
    return families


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
    return digest(canonical_text(statements), code_hash(*sorted(imported)))


def _statements(path: Path, name: str | None, seen: set[Path]) -> Iterator[ast.stmt]:
    """The top-level statements that `name` may use, in its own file and in the files beside it."""
    seen.add(path)
    for statement in _reachable(parse_without_docstrings(path.read_bytes()).body, name):
        yield statement
        for module in imports(statement):
            top = path.parent / module.partition(".")[0]
            for other in [top.with_suffix(".py"), *sorted(top.rglob("*.py"))]:
                if other.is_file() and other not in seen:
                    yield from _statements(other, None, seen)


def _reachable(body: list[ast.stmt], name: str | None) -> list[ast.stmt]:
    """The statements, less the definitions and imports that `name` cannot reach."""
    if not any(name in _bound(statement) for statement in body):
        return body
    kept = [statement for statement in body if not _bound(statement)]
    wanted = {name}
    while True:
        for statement in kept:
            wanted |= {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}
        more = [statement for statement in body if statement not in kept and _bound(statement) & wanted]
        if not more:
            return [statement for statement in body if statement in kept]
        kept += more


def _bound(statement: ast.stmt) -> set[str]:
    """The names that a statement defines, if that is all that it does."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return {name}
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return {(alias.asname or alias.name).partition(".")[0] for alias in aliases} - {"*"}
    return set()
