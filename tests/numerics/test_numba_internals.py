"""Numba's private interface is used in one file, which says so plainly if the interface has changed."""

import ast
import runpy
import subprocess
import sys

import numba
import pytest
from paths import ROOT

from lifedist_engine.compiler import numba_internals
from lifedist_engine.sources import imports

DOCUMENTED = {
    "numba",
    "numba.njit",
    "numba.types",
    "numba.extending",
    "numba.extending.intrinsic",
}
PRIVATE = {
    *"_cache _nrt CACHE_DIR cgutils compile enable_caching forceinline get_item_pointer".split(),
    *"global_compiler_lock load_overload make_array make_tuple no_cfunc_wrapper PrimitiveModel".split(),
    *"targetctx targetdescr unpack_tuple".split(),
}
CHANGED_NUMBA = """
import sys, numba
numba.__version__ = "0.99.0"
del numba.core.caching.NullCache.load_overload, numba.core.caching._Cache.load_overload
"""
TESTED = numba_internals.TESTED_VERSION
MESSAGE = (
    "lifedist cannot fit with the installed Numba 0.99.0, in which the private "
    f"Dispatcher._cache.load_overload has changed. lifedist was tested with Numba {TESTED}; "
    f"install that with: pip install numba=={TESTED}"
)


def private_uses(text):
    tree = ast.parse(text)
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    dotted = {*imports(tree), *map(ast.unparse, attributes)} - {"re.compile"}
    of_numba = {name for name in dotted if name.partition(".")[0] == "numba"}
    of_context = {name for name in dotted if name.startswith("context.")} if of_numba else set()
    words = {name.rpartition(".")[2] for name in dotted if "." in name}
    words |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
    words |= {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    return (of_numba - DOCUMENTED) | of_context | (words & PRIVATE)


def test_no_other_file_uses_it():
    files = list((ROOT / "src").rglob("*.py"))
    assert [path.name for path in files if private_uses(path.read_bytes())] == ["numba_internals.py"]


@pytest.mark.parametrize(
    "text",
    [
        "from numba.core import cgutils",
        "import numba.core.compiler_lock",
        "numba.config.DISABLE_JIT",
        "njit(_nrt=False)",
        "options = {'no_cfunc_wrapper': True}",
        "dispatcher.compile = other",
        "import numba; context.cast(builder, value, kind, other)",
    ],
)
def test_such_a_use_would_be_found(text):
    assert private_uses(text)


@pytest.mark.parametrize(
    "part",
    [
        "config.CACHE_DIR",
        "core.compiler_lock._CompilerLock.is_locked",
        "core.cpu._options_mixin._nrt",
        "core.cpu._options_mixin.no_cfunc_wrapper",
        "core.dispatcher.Dispatcher.enable_caching",
    ],
)
def test_a_missing_part_is_named(monkeypatch, part):
    monkeypatch.delattr(f"numba.{part}")
    name = part.rpartition(".")[2]
    with pytest.raises(ValueError, match=rf"installed Numba {numba.__version__}.*\.{name} has changed"):
        runpy.run_path(numba_internals.__file__)


def with_changed_numba(code, *arguments):
    command = [sys.executable, "-c", CHANGED_NUMBA + code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_message_reaches_a_caller_of_fit():
    """The laws are fitted by the general optimiser, by a paper's own method and by finite differences."""
    done = with_changed_numba(
        """
import lifedist
for law in ("weibull", "gel", "scipy.fisk"):
    try:
        lifedist.fit(law, [1, 2, 4, 8, 9])
    except ValueError as error:
        print(error)
"""
    )
    assert done.stdout.splitlines() == [MESSAGE] * 3, done.stderr


@pytest.mark.parametrize("options", [["--dist", "gel"], []])
def test_the_message_reaches_the_command_line(tmp_path, options):
    (tmp_path / "x.csv").write_text("time\n1\n2\n4\n8\n9\n")
    main = "from lifedist.cli import main; sys.exit(main())"
    done = with_changed_numba(main, "fit", tmp_path / "x.csv", *options)
    assert (done.returncode, done.stderr) == (1, f"lifedist fit: error: {MESSAGE}\n")
