"""Fingerprints of our own code. Comments, docstrings and formatting are no part of them."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lifedist_engine.files import cache_folder, write_text

# The folder that holds the three packages.
ROOT = Path(__file__).parents[1]
_PACKAGES = ("lifedist", "lifedist_engine", "lifedist_workflow")


class _Source(NamedTuple):
    fingerprint: str
    imports: list[str]


def is_ours(module: str) -> bool:
    """Whether the module belongs to one of our three packages, and so is not a user's."""
    return module.partition(".")[0] in _PACKAGES


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules, and of all our modules that they import."""
    return _hash(_source(_file(module)).fingerprint.encode() for module in sorted(imported_by(modules)))


@cache
def folder_hash(folder: str) -> str:
    """A hash of every file that a package, or a folder such as "lifedist_workflow/report", ships."""
    files = [
        path
        for path in sorted((ROOT / folder).rglob("*"))
        if path.is_file() and path.parent.name != "__pycache__"
    ]
    return _hash(
        _source(path).fingerprint.encode() if path.suffix == ".py" else path.read_bytes() for path in files
    )


def imported_by(modules: Iterable[str]) -> set[str]:
    """Our modules among these, their parent subpackages, and all that they import in turn from ours."""
    reached: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in reached and _is_module(module):
            reached.add(module)
            parent = module.rpartition(".")[0]
            waiting += [parent, *_source(_file(module)).imports]
    return reached


def parse_without_docstrings(text: bytes) -> ast.Module:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _does_nothing(statement)]
    return tree


def canonical_text(node: Any) -> str:
    """A syntax tree as text that is the same in every version of Python, unlike `ast.unparse` or `ast.dump`.

    Newer versions add fields, which are empty unless new syntax is used, and put empty strings in f-strings.
    """
    if isinstance(node, list):
        return f"[{','.join(map(canonical_text, node))}]"
    if isinstance(node, ast.Constant):
        return f"Constant({node.value!a})"
    if isinstance(node, ast.JoinedStr):
        return "f" + canonical_text([part for part in node.values if getattr(part, "value", None) != ""])
    if isinstance(node, ast.AST):
        fields = sorted((name, value) for name, value in ast.iter_fields(node) if value not in (None, []))
        texts = [f"{name}={canonical_text(value)}" for name, value in fields]
        return f"{type(node).__name__}({','.join(texts)})"
    return ascii(node)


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
    """A top-level package does not count: `lifedist` names the whole library, but loads only what is used."""
    return is_ours(name) and "." in name and _file(name).is_file()


@cache
def _file(module: str) -> Path:
    path = ROOT.joinpath(*module.split("."))
    return path.with_suffix(".py") if path.with_suffix(".py").is_file() else path / "__init__.py"


@cache
def _source(path: Path) -> _Source:
    """Parsing all our files takes as long as a run with nothing to do, so the result is kept on disk."""
    text = path.read_bytes()
    folder = _parsed_folder()
    kept = folder / _hash([text]) if folder else None
    if kept:
        with suppress(OSError, ValueError, TypeError):
            return _Source(*json.loads(kept.read_bytes()))
    tree = parse_without_docstrings(text)
    source = _Source(_hash([canonical_text(tree).encode()]), sorted(set(imports(tree))))
    if kept:
        with suppress(OSError):
            write_text(kept, json.dumps(source))
    return source


@cache
def _parsed_folder() -> Path | None:
    """It is named after all that makes a fingerprint: this file, and the Python that parses."""
    return cache_folder(f"fingerprints-{_hash([Path(__file__).read_bytes(), sys.version.encode()])}")


def _hash(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
