"""A fingerprint follows all the code that runs, and nothing else."""

import ast
import hashlib
import os
import shutil
import subprocess
import sys

import pytest
import yaml
from paths import ROOT

from lifedist.distributions import registry
from lifedist_engine import sources

PLUGIN = '''\
import lifedist

@lifedist.estimator("weibull")
def own(x):
    """Crude."""
    return {"shape": 1, "scale": x.mean()}
'''
SHOW = """\
import sys
from lifedist_workflow.config.plugins import load_plugins
from lifedist_workflow.pipeline.fingerprints import fit_code
from lifedist_engine.sources import folder_hash
load_plugins(sys.argv[1:])
print(folder_hash("lifedist") + folder_hash("lifedist_engine"))
print(*(fit_code(*fit, False) for fit in [("bwg", "mle"), ("brg", "em"), ("weibull", "own")]))
"""
LIST_BATCHES = """\
import sys
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline.plan import Plan
print(*Plan(load_config(sys.argv[1:])).by_path, sep="\\n")
"""
# Notes the modules that go into a batch's key, and then lists the others whose functions its job calls.
UNCOVERED = """\
import sys
from lifedist_engine import sources
from lifedist_workflow.config.loading import load_config
from lifedist_workflow.pipeline import batches, fingerprints
from lifedist_workflow.stages.estimate import estimate
from lifedist_workflow.stages.folder import Folder

def note_call(frame, event, _):
    if event == "call":
        called.add(frame.f_globals.get("__name__", ""))

config = load_config([sys.argv[1]])
batches.code_hash = fingerprints.code_hash = lambda *names: covered.update(sources.imported_by(names))
for study in config.studies:
    covered, called = set(), set()
    fingerprints.law_code.cache_clear()
    fingerprints.fit_code.cache_clear()
    batch = batches.Divider(Folder(config.results), 1, []).divide(study)[0][-1]
    sys.setprofile(note_call)
    estimate(batch.scenario, batch.spec, 1, range(1), None, sys.argv[2])
    sys.setprofile(None)
    for module in sources.imported_by(called) & called - covered:
        print("uncovered:", study.name, module)
"""
# Some version of Python parses or prints each of these statements in a way of its own.
VERSION_DEPENDENT = """\
class Law:
    def show(self, x, *, width=None):
        return f"{x['a']!r:>{width}} {x:{width}.{width}f}" f"" "{y}" u"z"

first, second = lambda: {**Law.x, 0: ""}, "\\N{GREEK SMALL LETTER ALPHA}\\U0001fae8"
"""
LAW = {"name": "formula", "parameters": ["a"], "cdf": "1 - exp(-a*x^2)"}
GEL = {"distribution": "gel", "parameters": {"alpha": 1, "beta": 1, "p": 0.5}}
HALF_LOGISTIC = {"distribution": "half_logistic", "parameters": {"mu": 0, "sigma": 1}}
FITS = [
    GEL | {"estimators": "em"},
    GEL | {"estimators": "em_plain"},
    GEL | {"estimators": {"method": "mle", "interval": "profile"}},
    GEL | {"estimators": "mle", "censoring": {"scheme": "time", "share": 0.2}},
    HALF_LOGISTIC | {"estimators": {"method": "amle", "interval": "bootstrap", "resamples": 50}},
    {"distribution": "be", "parameters": dict.fromkeys(registry.family("be").names(), 2)},
    {"distribution": "brg", "parameters": {"beta1": 1, "beta2": 1, "p": 0.5}},
    {"distribution": "formula", "parameters": {"a": 1}, "estimators": "mps", "estimands": {"r": "sf(1)"}},
]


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
    shutil.copytree(ROOT / "src", tmp_path / "src")
    (tmp_path / "own.py").write_text(PLUGIN)

    def hashes():
        shown = python(SHOW, tmp_path / "own.py", PYTHONPATH=str(tmp_path / "src")).split()
        return dict(zip(["package", "bwg", "brg", "own"], shown, strict=True))

    return hashes


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_comments_docstrings_and_formatting_change_nothing(hashes, tmp_path):
    before = hashes()
    names = tmp_path / "src" / "lifedist_engine" / "names.py"
    names.write_text(names.read_text().replace('"""The ', '"""Now the ').replace(" = ", "  =  ") + "# more\n")
    (tmp_path / "own.py").write_text(PLUGIN.replace('"""Crude."""', "# rough").replace('"', "'"))
    assert hashes() == before


def test_every_version_of_python_gives_this_hash():
    text = sources.canonical_text(ast.parse(VERSION_DEPENDENT))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "069e534d919b2416"


def test_code_that_differs_has_another_text():
    codes = (
        "0 0.0 False None 'None' '' b'' f'' [] () x[a:] x[:a] f(a,b) f((a,b)) f(a=b) {**a} {None:a}".split()
    )
    codes += "a-b-c a-(b-c) f'{a}' f'{a!r}' f'{a:3}' f'{a}3'".split()
    codes += ["if a:\n b\n c", "if a:\n b\nc"]
    assert len({sources.canonical_text(ast.parse(code)) for code in codes}) == len(codes)


def test_versions_of_python_do_not_share_cached_fingerprints(tmp_path):
    script = f"import sys, {sources.__name__} as s; sys.version += sys.argv[1]; s.code_hash(s.__name__)"
    for version in ("a", "b", "a"):
        python(script, version, NUMBA_CACHE_DIR=str(tmp_path))
    assert len(list(tmp_path.glob("lifedist/fingerprints-*"))) == 2


def test_a_law_depends_on_its_submodels(hashes, tmp_path):
    before = hashes()
    append(tmp_path / "src" / "lifedist" / "papers" / "gel" / "law.py", "EDITED = True\n")
    assert {name for name, found in hashes().items() if found != before[name]} == {"package", "bwg"}


def test_a_formula_counts_by_its_meaning(tmp_path):
    def batch_names(cdf):
        study = {"name": "s", "distribution": "formula", "parameters": {"a": 1}, "n": 5, "replicates": 1}
        config = {"results": str(tmp_path), "laws": [LAW | {"cdf": cdf}], "studies": [study]}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        return set(python(LIST_BATCHES, tmp_path / "config.yaml").splitlines())

    before = batch_names(LAW["cdf"])
    assert len(before) == 2 and batch_names("1-exp( -a * x^2 )") == before
    assert not batch_names("1 - exp(-a*x^3)") & before


def test_every_module_that_a_fit_calls_is_covered(tmp_path):
    studies = [{"name": f"fit{i}", "n": 30, "replicates": 1} | fit for i, fit in enumerate(FITS)]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"laws": [LAW], "studies": studies}))
    assert "uncovered" not in python(UNCOVERED, tmp_path / "config.yaml", tmp_path / "fits.parquet")
