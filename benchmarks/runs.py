"""Whole runs of Snakemake, and start-up."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from benchmarks import laws, peers
from benchmarks.fits import gel_samples, loop_time
from benchmarks.timing import Row, at_most, duration, faster, figure, in_turns, seconds, slower
from lifedist_workflow.scenario import Scenario

_BIN = Path(sys.executable).parent
_PAPERS = {
    "studies": [f"config/studies/{name}.yaml" for name in ("gel", "brg", "half_logistic")],
    "applications": [],
}
_STANDARD: dict[str, Any] = {
    "laws": {
        "name": "inverted_exponential",
        "parameters": ["alpha", "lambda"],
        "cdf": laws.TYPED["inverted_exponential"][1],
    },
    "studies": {
        "name": "standard",
        "distribution": "inverted_exponential",
        "parameters": {"alpha": [0.5, 2.0, 5.0], "lambda": 1},
        "n": [25, 50, 100, 200],
        "replicates": 10_000,
        "estimators": ["mle", "mps", "ls", "wls", "cvm", "ad", "rad", "percentile"],
    },
    "applications": [],
}
_STAGES = ("--until", "estimate")
_BUSY = """\
import lifedist

@lifedist.estimator("half_logistic")
def busy(x):
    return {"mu": 0.0, "sigma": sum(i % 7 for i in range(300_000))}
"""


class Bench:
    """A scratch project with a cache of its own."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "NUMBA_CACHE_DIR": ""}
        self.time(_BIN / "lifedist", "init", ".")
        (folder / "busy.py").write_text(_BUSY)
        x, event = laws.censor(Scenario("weibull", (1.8, 900.0), 23).draw(1, 0, 1).x)
        rows = "".join(f"{time:.0f},{failed:.0f}\n" for time, failed in zip(x[0], event[0], strict=True))
        (folder / "censored.csv").write_text(f"time,event\n{rows}")

    def time(self, *command: str | Path) -> float:
        return seconds(
            lambda: subprocess.run(
                command, cwd=self.folder, env=self.environment, capture_output=True, check=True
            )
        )

    def run(self, config: dict[str, Any], *arguments: str, cores: int = 2, fresh: bool = True) -> float:
        if fresh:
            for name in ("results", ".snakemake"):
                shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / "bench.yaml").write_text(yaml.safe_dump({"seed": 1} | config))
        return self.time(_BIN / "snakemake", "--cores", str(cores), "--configfile", "bench.yaml", *arguments)

    def _logged(self, pattern: str) -> list[str]:
        logs = (self.folder / "results" / "logs").rglob("*.log")
        return re.findall(pattern, "".join(path.read_text() for path in logs))

    def peak_megabytes(self) -> int:
        return max(map(int, self._logged(r"peaked at (\d+) MB")))

    def job_seconds(self, task: str) -> float:
        """The time spent inside the last run's jobs of one kind."""
        return sum(map(float, self._logged(rf":{task} took ([\d.]+) s")))


def _scipy_gel_study() -> float:
    """70,000 fits at each n, extrapolated from 350."""
    return sum(70_000 * loop_time(peers.gel_lbfgsb, gel_samples(n, 50)) for n in (50, 200, 500))


def _grid(alphas: int = 3, n: int = 200, replicates: int = 10_000) -> dict[str, Any]:
    parameters = {"alpha": [0.5 + i / alphas for i in range(alphas)], "beta": 1, "p": 0.5}
    study = {
        "name": "grid",
        "distribution": "gel",
        "parameters": parameters,
        "n": n,
        "replicates": replicates,
    }
    return {"studies": [study], "applications": []}


def _scipy_standard_study() -> float:
    """10,000 fits by each method in each scenario, extrapolated from 15."""
    laws.register_laws()
    grid = _STANDARD["studies"]
    samples = [
        Scenario(grid["distribution"], (alpha, 1.0), n).draw(1, 0, 15).x
        for alpha in grid["parameters"]["alpha"]
        for n in grid["n"]
    ]
    fits = (partial(peers.by_criterion, method) for method in grid["estimators"])
    return sum(10_000 * loop_time(fit, x) for fit in fits for x in samples)


def speed(bench: Bench) -> Iterator[Row]:
    first, second = bench.run({}), bench.run({})
    yield Row(
        "the first default run, which compiles",
        duration(first),
        "the next one",
        duration(second),
        f"{duration(first - second)} to compile",
    )
    peer = "the L-BFGS-B loop on the GEL study, extrapolated"
    yield faster(
        "the default run: 4 studies, 4 applications",
        peer,
        in_turns(partial(bench.run, {}), _scipy_gel_study, 3),
        20,
    )
    version = partial(bench.time, _BIN / "snakemake", "--version")
    yield slower(
        "a run with nothing to do",
        "`snakemake --version`",
        in_turns(partial(bench.run, {}, fresh=False), version, 5),
        2,
    )
    yield faster(
        "the three papers' studies, with figures and report",
        peer,
        in_turns(partial(bench.run, _PAPERS), _scipy_gel_study, 5),
        50,
    )
    times = in_turns(partial(bench.run, _STANDARD), _scipy_standard_study, 3)
    work = "a law in YAML, 8 estimators, 12 scenarios and 10,000 replicates, with figures and report"
    yield faster(work, "the L-BFGS-B loops, extrapolated", times, 50)
    peak = bench.peak_megabytes()
    yield Row("the peak memory of its jobs", f"{peak} MB", "", "", "", at_most(peak, 1000))
    ranking = partial(bench.time, _BIN / "lifedist", "fit", "censored.csv")
    ranking()
    times = in_turns(ranking, partial(ranking, "--dist", "weibull"), 5)
    yield slower("`lifedist fit` on 23 censored values, ranking all laws", "`--dist weibull`", times, 4)
    busy = {
        "name": "busy",
        "distribution": "half_logistic",
        "parameters": {"mu": 0, "sigma": 1},
        "n": 5,
        "replicates": 3000,
    }
    for work, config, target in (
        ("the generate and estimate stages of the three papers' studies", _PAPERS, 1.7),
        ("the same stages for 10 scenarios of 200,000 GEL fits", _grid(10, replicates=200_000), 1.7),
        (
            "the same stages for an estimator that holds the GIL",
            {"plugins": "busy.py", "studies": busy | {"estimators": "busy"}, "applications": []},
            1.6,
        ),
    ):
        two, one = (partial(bench.run, config, *_STAGES, cores=cores) for cores in (2, 1))
        yield faster(work, "1 core", in_turns(two, one, 3), target)
    scipy_stats = partial(bench.time, sys.executable, "-c", "import scipy.stats")
    for work, command in (
        ("`import lifedist`", (sys.executable, "-c", "import lifedist")),
        ("`lifedist --help`", (_BIN / "lifedist", "--help")),
    ):
        yield slower(
            work, "`import scipy.stats`", in_turns(partial(bench.time, *command), scipy_stats, 5), 0.5
        )


def growth(bench: Bench) -> Iterator[tuple[str, ...]]:
    base = bench.run(_grid(3, 200, 50_000))
    yield "3 scenarios, n = 200, 50,000 replicates", duration(base), "1", f"{bench.peak_megabytes()} MB", ""
    for name, config in (
        ("ten times the replicates", _grid(3, 200, 500_000)),
        ("ten times n", _grid(3, 2000, 50_000)),
        ("ten times the scenarios", _grid(30, 200, 50_000)),
    ):
        ratio = (time_taken := bench.run(config)) / base
        yield name, duration(time_taken), figure(ratio), f"{bench.peak_megabytes()} MB", at_most(ratio, 10)
    for name, config in (
        ("the largest n: 10⁷, 2 replicates", _grid(1, 10**7, 2)),
        ("the most replicates: 10⁷, n = 10", _grid(1, 10, 10**7)),
        ("1,000 scenarios, n = 50, 100 replicates", _grid(1000, 50, 100)),
    ):
        yield name, duration(bench.run(config)), "", f"{bench.peak_megabytes()} MB", ""
    yield (
        "planning those 1,000 scenarios (`--dry-run`)",
        duration(bench.run(_grid(1000, 50, 100), "--dry-run")),
        "",
        "",
        "",
    )


def billion_fits(bench: Bench) -> Iterator[tuple[str, str]]:
    fits = 2_000_000
    bench.run(_grid(10, 200, fits // 10), "--until", "aggregate")
    scale = 1e9 / fits
    for task in ("generate", "estimate", "aggregate"):
        yield task, f"{figure(scale * bench.job_seconds(task) / 3600)} core-hours"
    for stage in ("samples", "estimates"):
        sizes = [path.stat().st_size for path in (bench.folder / "results" / "grid" / stage).iterdir()]
        yield (
            stage,
            f"{figure(scale * sum(sizes) / 1e9)} GB in {figure(scale * len(sizes))} files, a job each",
        )
