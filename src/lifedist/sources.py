"""Fingerprints of the package's own code. Comments, docstrings and formatting are no part of them."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lifedist.files import cache_folder, write_text

PACKAGE = Path(__file__).parent


class _Source(NamedTuple):
    fingerprint: str
    imports: list[str]


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules of the package and of all that they import from it."""
    return _hash(_source(_file(module)).fingerprint.encode() for module in sorted(imported_by(modules)))


@cache
def package_hash(folder: str = "") -> str:
    """A hash of every file that the package, or one folder of it, ships."""
    files = [
        path
        for path in sorted((PACKAGE / folder).rglob("*"))
        if path.is_file() and not {"__pycache__", "template"} & {*path.relative_to(PACKAGE).parts}
    ]
    return _hash(
        _source(path).fingerprint.encode() if path.suffix == ".py" else path.read_bytes() for path in files
    )


def imported_by(modules: Iterable[str]) -> set[str]:
    """Those of the names that are modules of the package, and all that they import from it."""
    reached: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in reached and _is_module(module):
            reached.add(module)
            waiting += _source(_file(module)).imports
    return reached


def parse_without_docstrings(text: bytes) -> ast.Module:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _does_nothing(statement)]
    return tree


def imports(tree: ast.AST) -> Iterator[str]:
    """Every name that may be an imported module."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def _does_nothing(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Pass) or (
        isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    )


@cache
def _is_module(name: str) -> bool:
    return name.startswith("lifedist.") and _file(name).is_file()


@cache
def _file(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _source(path: Path) -> _Source:
    """Parsing the package takes as long as a run with nothing to do, so the outcome is kept on disk."""
    text = path.read_bytes()
    folder = _parsed_folder()
    kept = folder / _hash([text]) if folder else None
    if kept:
        with suppress(OSError, ValueError, TypeError):
            return _Source(*json.loads(kept.read_bytes()))
    tree = parse_without_docstrings(text)
    source = _Source(_hash([ast.unparse(tree).encode()]), sorted(set(imports(tree))))
    if kept:
        with suppress(OSError):
            write_text(kept, json.dumps(source))
    return source


@cache
def _parsed_folder() -> Path | None:
    return cache_folder(f"fingerprints-{_hash([Path(__file__).read_bytes()])}")


def _hash(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
