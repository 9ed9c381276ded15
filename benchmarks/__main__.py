"""Measure everything, and rewrite the tables of the Markdown file that is named."""

import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks import bayes, fits, laws, runs

_START, _END = "<!-- make bench: start -->", "<!-- make bench: end -->"
_COMPARISON = ("work", "lifedist", "peer", "peer's time", "lifedist is")
_GROWTH = ("GEL study with figures and report", "time", "times the first", "peak memory of a job")


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"## {title}", "", f"| {' | '.join(header)} |", "| --- " * len(header) + "|"]
    for row in rows:
        # A row may end with the project's own target, which the console shows and the page does not.
        print(" | ".join(row), flush=True)
        lines.append(f"| {' | '.join(row[: len(header)])} |")
    return "\n".join(lines)


def _machine() -> str:
    cpu = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    model = re.search(r"model name\s*: (.*)", cpu)
    vectors = next(
        (name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in cpu), platform.machine()
    )
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba", "Snakemake"))
    hardware = f"{os.cpu_count()} cores of {model[1] if model else platform.processor()} ({vectors})"
    return f"Measured on {hardware}, with Python {platform.python_version()}, {packages}."


def main(page: Path) -> None:
    before, _, rest = page.read_text(encoding="utf-8").partition(_START)
    parts = [_machine(), _table("The papers' estimators, on one core", _COMPARISON, fits.rows())]
    parts.append(_table("Any law and criterion, at n = 100 on one core", _COMPARISON, laws.rows()))
    parts.append(
        _table("Bayes estimates with HPD intervals, at n = 50 on one core", _COMPARISON, bayes.rows())
    )
    with tempfile.TemporaryDirectory() as folder:
        bench = runs.Bench(Path(folder))
        parts.append(_table("Whole runs, on two cores", _COMPARISON, runs.speed(bench)))
        header = ("a Bayes study, on two cores", "time", "peak memory of a job")
        parts.append(_table("A Bayes study", header, bayes.study(bench)))
        parts.append(_table("Growth", _GROWTH, runs.growth(bench)))
        header = ("10⁹ GEL fits at n = 200", "extrapolated from 2 million")
        parts.append(_table("A study of 10⁹ fits", header, runs.billion_fits(bench)))
    page.write_text("\n\n".join([before + _START, *parts, _END + rest.partition(_END)[2]]), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
