"""Imports run from the workflow to the library to the engine, and never in a circle."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

from paths import ROOT

from lifedist_engine.sources import imports

LAYERS = ["lifedist_engine", "lifedist", "lifedist_workflow"]
# Released names of the workflow.
FORWARDERS = {"lifedist.cli", "lifedist.pipeline.driver"}
TREES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_bytes()
    )
    for path in (ROOT / "src").rglob("*.py")
}
# Also those inside functions, and those that only a type checker follows.
IMPORTS = {module: set(imports(tree)) & TREES.keys() - {module} for module, tree in TREES.items()}
FIT_ALONE = """
import sys
sys.modules.update(dict.fromkeys(["snakemake", "pydantic", "matplotlib", "lifedist_workflow"]))
import lifedist
for name in lifedist.__all__:
    getattr(lifedist, name)
x = lifedist.distribution("weibull", shape=2, scale=1).rvs((2, 200), random_state=1)
print(lifedist.fit("weibull", x[0]).status, lifedist.fit_many("ge", x).status[0])
"""


def layer(module):
    return LAYERS.index(module.partition(".")[0])


def test_imports_run_one_way_and_never_in_a_circle():
    upwards = {module for module, others in IMPORTS.items() if any(layer(o) > layer(module) for o in others)}
    assert upwards == FORWARDERS
    assert {module for module, others in IMPORTS.items() if others & FORWARDERS} == {"lifedist.__main__"}
    TopologicalSorter(IMPORTS).prepare()


def test_the_folders_of_the_workflow_form_no_circle():
    folders = {module: module.split(".")[1] for module in TREES if module.startswith("lifedist_workflow.")}
    order = TopologicalSorter()
    for module, folder in folders.items():
        order.add(folder, *{folders[other] for other in IMPORTS[module] & folders.keys()} - {folder})
    order.prepare()


def test_no_import_is_relative():
    """The fingerprints of code follow absolute imports alone."""
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    assert not [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level]


def test_a_name_stands_for_one_class():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_library_fits_without_the_workflow_and_its_packages():
    done = subprocess.run([sys.executable, "-c", FIT_ALONE], capture_output=True, text=True, check=False)
    assert done.stdout == "converged converged\n", done.stderr
