"""Hashes of all that a result depends on: settings, files, and the code of laws and estimators."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method
from lifedist_engine.sources import code_hash, is_ours
from lifedist_workflow.pipeline.plugin_code import definition_hash

# As in the text of a function that is an option's default. It differs from one process to the next.
_ADDRESS = re.compile(r" at 0x[0-9a-f]+>")


def fingerprint(*content: Any) -> str:
    """What JSON cannot hold counts by its `repr`."""
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(_ADDRESS.sub(">", text).encode()).hexdigest()[:12]


def checksum(path: str | Path) -> str:
    """Empty if there is no such file."""
    if not Path(path).is_file():
        return ""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def law_code(distribution: str) -> str:
    """The code of a law, be it ours, a plugin's, or a formula's."""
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
    """The code of a fit. Solvers and sub-models are found by name, so no import leads to them."""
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
