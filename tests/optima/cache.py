"""A case's samples and references, kept on disk under a key that holds the code which made them."""

import ast
import hashlib
import json
import os
from functools import cache
from pathlib import Path

import numpy as np

from optima.problem import Problem
from optima.search import Point, Reference, search

HERE = Path(__file__).parent
FOLDER = Path(os.environ.get("OPTIMA_CACHE", HERE.parents[1] / ".optima_cache"))
SOURCES = "arithmetic cases criteria formula law problem regularity search".split()


@cache
def _code():
    return [ast.dump(ast.parse((HERE / f"{name}.py").read_text())) for name in SOURCES]


def path(case, folder=FOLDER):
    key = json.dumps([case.definition, case.point, case.count, _code()])
    digest = hashlib.sha256(key.encode()).hexdigest()[:12]
    return Path(folder) / f"{case.name}.{case.criterion}.{case.n}.{digest}.json"


def load(case, folder=FOLDER):
    """The samples, their failure flags and a reference for each; computed if they are not there."""
    file = path(case, folder)
    if not file.exists():
        x, event = case.draw()
        found = [search(Problem(case, x[i], event[i]), case.random(i)) for i in range(case.count)]
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps([x.tolist(), event.tolist(), found]))
        partial.replace(file)
    x, event, found = json.loads(file.read_text())
    references = [Reference(*([Point(*point) for point in kind] for kind in row)) for row in found]
    return np.array(x), np.array(event), references
