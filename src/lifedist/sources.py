"""Fingerprints of the package's own code, for deciding what an edit has made stale."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
# Far cheaper than parsing, and enough: the package imports itself by absolute `from` imports only.
_IMPORT = re.compile(rb"^[ \t]*from (lifedist[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _file(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _read(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's text and the package's modules that it imports."""
    text = _file(module).read_bytes()
    named = []
    for parent, members in _IMPORT.findall(text):
        named += [parent.decode(), *(f"{parent.decode()}.{m.decode()}" for m in re.findall(rb"\w+", members))]
    return text, tuple(name for name in named if name != "lifedist" and _file(name).is_file())


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules of the package and of all that they import from it."""
    reached: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in reached:
            reached.add(module)
            waiting += _read(module)[1]
    return hashlib.sha256(b"\0".join(_read(module)[0] for module in sorted(reached))).hexdigest()[:16]


@cache
def package_hash(folder: str = "") -> str:
    """A hash of every file that the package, or one folder of it, ships."""
    files = sorted(path for path in (PACKAGE / folder).rglob("*") if path.is_file())
    texts = (
        path.read_bytes()
        for path in files
        if not {"__pycache__", "template"} & {*path.relative_to(PACKAGE).parts}
    )
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]
