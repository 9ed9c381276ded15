"""A fingerprint follows all the code that runs, and nothing else."""

import os
import shutil
import subprocess
import sys

import pytest
from paths import ROOT

PLUGIN = '''\
import lifedist

@lifedist.estimator("weibull")
def own(x):
    """Crude."""
    return {"shape": 1, "scale": x.mean()}
'''
SHOW = """\
import sys
from lifedist.config.plugins import load_plugins
from lifedist.pipeline.fingerprints import fit_code
from lifedist.sources import package_hash
load_plugins(sys.argv[1:])
print(package_hash(), *(fit_code(*fit, False) for fit in [("bwg", "mle"), ("brg", "em"), ("weibull", "own")]))
"""
# Notes the modules that go into a fit's fingerprint, and then lists the others whose functions the fit calls.
UNCOVERED = """\
import sys
from lifedist import sources
from lifedist.config.study import Study
from lifedist.distributions import registry
from lifedist.estimators.methods import methods_of
from lifedist.pipeline import fingerprints
from lifedist.stages.estimate import estimate

def note_call(frame, event, _):
    if event == "call":
        called.add(frame.f_globals.get("__name__", ""))

fingerprints.code_hash = lambda *modules: covered.update(sources.imported_by(modules))
for name, values in LAWS.items():
    truth = dict(zip(registry.family(name).names(), values))
    for method in methods_of(registry.family(name)):
        study = Study(name="s", distribution=name, parameters=truth, n=30, replicates=1, estimators=[method])
        scenario = study.scenarios[0]
        spec = study.estimators[0].spec(scenario)
        covered, called = sources.imported_by(["lifedist.stages.estimate"]), set()
        fingerprints.law_code.cache_clear()
        fingerprints.fit_code(name, method, False)
        sys.setprofile(note_call)
        estimate(scenario, spec, 1, range(1), None, sys.argv[1])
        sys.setprofile(None)
        for module in sources.imported_by(called) & called - covered:
            print("uncovered:", name, method, module)
"""


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def hashes(tmp_path):
    shutil.copytree(ROOT / "src" / "lifedist", tmp_path / "src" / "lifedist")
    (tmp_path / "own.py").write_text(PLUGIN)

    def hashes():
        shown = python(SHOW, tmp_path / "own.py", PYTHONPATH=str(tmp_path / "src")).split()
        return dict(zip(["package", "bwg", "brg", "own"], shown, strict=True))

    return hashes


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_comments_docstrings_and_formatting_change_nothing(hashes, tmp_path):
    before = hashes()
    names = tmp_path / "src" / "lifedist" / "names.py"
    names.write_text(names.read_text().replace('"""The ', '"""Now the ').replace(" = ", "  =  ") + "# more\n")
    (tmp_path / "own.py").write_text(PLUGIN.replace('"""Crude."""', "# rough").replace('"', "'"))
    assert hashes() == before


def test_a_law_depends_on_its_submodels(hashes, tmp_path):
    before = hashes()
    append(tmp_path / "src" / "lifedist" / "distributions" / "gel.py", "EDITED = True\n")
    assert {name for name, found in hashes().items() if found != before[name]} == {"package", "bwg"}


def test_every_module_that_a_fit_calls_is_covered(tmp_path):
    laws = {"gel": [1, 1, 0.5], "be": [2, 1, 1], "half_logistic": [0, 1], "brg": [1, 1, 0.5]}
    assert "uncovered" not in python(f"LAWS = {laws}\n{UNCOVERED}", tmp_path / "fits.parquet")
