"""The general engine: any law and any criterion, on one core."""

import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from scipy import stats

import lifedist
from benchmarks import peers
from benchmarks.fits import LOOP, against, batch_time
from benchmarks.timing import Row, at_least, at_most, duration, faster, in_turns, seconds, slower
from lifedist.estimators import general
from lifedist.estimators.samples import as_samples
from lifedist_engine.types import Array
from lifedist_workflow.config.laws import LawDefinition
from lifedist_workflow.config.plugins import load_plugins
from lifedist_workflow.scenario import Scenario

N = 100
TYPED = {
    "inverted_exponential": (["alpha", "lambda"], "1 - (1 - exp(-lambda/x))^alpha"),
    "exponentiated_weibull": (["a", "k", "s"], "(1 - exp(-(x/s)^k))^a"),
    "power_lindley": (["alpha", "beta"], "1 - (1 + beta*x^alpha/(beta + 1)) * exp(-beta*x^alpha)"),
}
_PLUGIN = Path(__file__).parents[1] / "config" / "tutorial" / "lomax.py"
_PUBLISHED = Path(__file__).parents[1] / "tests" / "cases" / "laws" / "laws.yaml"
_FIRST_FIT = """
import time, numpy, lifedist
from lifedist_workflow.config.laws import LawDefinition
x = numpy.random.default_rng(1).weibull(2, 100)
lifedist.fit("weibull", x)
began = time.perf_counter()
LawDefinition(name="new", parameters=["a", "k", "s"], cdf="(1 - exp(-(x/s)^k * {}))^a").register()
lifedist.fit("new", x)
print(time.perf_counter() - began)
"""


class Case(NamedTuple):
    """A law at points that include hard ones. The peer is checked on a share of the `samples`."""

    title: str
    law: str
    points: list[tuple[float, ...]]
    target: float
    censored: bool = False
    samples: int = 12_000


CASES = [
    Case("`weibull`", "weibull", [(0.5, 1), (1.5, 2), (8, 100)], 150),
    Case("the tutorial's Lomax plugin", "lomax", [(1.2, 3), (2.5, 1), (4, 1)], 150),
    Case("inverted exponential, in YAML", "inverted_exponential", [(0.5, 1), (2, 1), (5, 2)], 150),
    Case(
        "exponentiated Weibull, in YAML",
        "exponentiated_weibull",
        [(0.5, 2, 1), (2, 1.5, 2), (3, 0.7, 1)],
        150,
    ),
    Case("power Lindley, in YAML", "power_lindley", [(0.5, 2), (1.5, 0.8), (3, 0.1)], 150),
    Case("`weibull`, 25% right-censored", "weibull", [(0.5, 1), (1.5, 2), (8, 100)], 150, True),
    Case("`gel`, 25% right-censored", "gel", [(0.5, 1, 0.3), (1, 1, 0.5), (1.5, 1, 0.7)], 150, True),
    Case("`wg`", "wg", [(0.8, 1, 0.3), (2, 1, 0.6), (3, 0.5, 0.9)], 150),
    Case("`be`", "be", [(1, 2, 3), (2, 6, 0.4), (0.5, 0.5, 1)], 3, samples=900),
    Case("`bw`", "bw", [(2, 1, 2, 0.7), (3, 1, 0.6, 0.1), (0.8, 2, 1, 2)], 3, samples=600),
    Case("`bwg`", "bwg", [(2, 1, 2, 0.7, 0.5), (4, 1, 1, 2, 0.5), (0.8, 2, 2.5, 0.7, 0.85)], 3, samples=300),
]


def register_laws() -> None:
    load_plugins([_PLUGIN])
    for name, (parameters, cdf) in TYPED.items():
        LawDefinition.model_validate({"name": name, "parameters": parameters, "cdf": cdf}).register()


def samples_of(law: str, points: list[tuple[float, ...]], count: int) -> Array:
    """The points in turn, so that any leading part of the rows has them all."""
    drawn = [Scenario(law, tuple(map(float, p)), N).draw(1, 0, count // len(points)).x for p in points]
    return np.stack(drawn, axis=1).reshape(-1, N)


def censor(x: Array) -> tuple[Array, Array]:
    """At random, by other values of the same sample, which leaves three quarters as failures."""
    limit = np.maximum(np.maximum(np.roll(x, 1, axis=1), np.roll(x, 2, axis=1)), np.roll(x, 3, axis=1))
    return np.minimum(x, limit), 1.0 * (x <= limit)


def _likelihood(case: Case) -> Iterator[Row]:
    x = samples_of(case.law, case.points, case.samples)
    x, event = censor(x) if case.censored else (x, None)
    options = {} if event is None else {"event": event}

    def peer(rows: int) -> list[float]:
        return [peers.lbfgsb(case.law, x[i], None if event is None else event[i]) for i in range(rows)]

    fits, timed = lifedist.fit_many(case.law, x, **options), min(len(x) // 20, 60)
    times = in_turns(
        partial(batch_time, case.law, x, **options), lambda: seconds(lambda: peer(timed)) / timed, 5
    )
    yield faster(case.title, LOOP, times, case.target)
    theirs = np.array(peer(min(len(x), 900)))
    has_maximum = (fits.status != "no_maximum")[: len(theirs)]
    no_lower = 100 * np.mean((fits.loglik[: len(theirs)] >= theirs - 1e-5)[has_maximum])
    share = f"no lower (1e-5) in {no_lower:.1f}% of the {has_maximum.sum()} with a maximum"
    yield Row(f"{case.title}, log-likelihood", "", LOOP, "", share, at_least(no_lower, 99))


def _special_cases() -> Iterator[Row]:
    for law, points, peer in (
        ("gamma", [(0.5, 2), (3, 1), (20, 1)], stats.gamma),
        ("exponential", [(1,), (50,)], stats.expon),
        ("lognormal", [(0, 1), (3, 0.2)], stats.lognorm),
    ):
        times = against(law, samples_of(law, points, 12_000), partial(peer.fit, floc=0), 600)  # type: ignore[arg-type]
        yield faster(f"`{law}`", f"`{peer.name}.fit(floc=0)`", times, 1)


def _published_laws() -> Iterator[Row]:
    """The tests' laws of up to three parameters, but for the two with kinks."""
    config, times = yaml.safe_load(_PUBLISHED.read_text(encoding="utf-8")), {}
    for law, study in zip(config["laws"], config["studies"], strict=True):
        if len(law["parameters"]) <= 3 and law["name"] not in ("changepoint", "laplace"):
            LawDefinition.model_validate(law).register()
            x = lifedist.distribution(law["name"], **study["parameters"]).rvs((1000, N), 1)
            times[law["name"]] = statistics.median(batch_time(law["name"], x) for _ in range(3))
    slowest = max(times, key=times.__getitem__)
    yield Row(
        f"the median of {len(times)} published laws in YAML",
        duration(statistics.median(times.values())),
        "",
        "",
        "",
    )
    yield Row(
        "the transmuted Weibull law, which has several maxima", duration(times["tr_weibull"]), "", "", ""
    )
    target = at_most(1000 * times[slowest], 1).replace(":", " ms:")
    yield Row(f"the slowest of them, `{slowest}`", duration(times[slowest]), "", "", "", target)


def _criteria() -> Iterator[Row]:
    x = samples_of("inverted_exponential", CASES[2].points, 6000)
    for method in ("mps", "ls", "wls", "cvm", "ad", "rad", "percentile"):
        times = against("inverted_exponential", x, partial(peers.by_criterion, method), 45, method=method)
        yield faster(
            f"`{method}`, inverted exponential in YAML", LOOP, times, 30 if method == "percentile" else 100
        )


def _sampling_and_compiling() -> Iterator[Row]:
    scenario = Scenario("power_lindley", (1.5, 0.8), N)
    x = scenario.draw(1, 0, 10_000).x
    drawing = in_turns(
        lambda: seconds(lambda: scenario.draw(1, 0, 10_000)) / len(x),
        partial(batch_time, "power_lindley", x),
        5,
    )
    yield slower("drawing a power Lindley sample by numerical inversion", "its fit", drawing, 1)
    factors = iter(range(2, 99))
    with tempfile.TemporaryDirectory() as cache:

        def first_fit() -> float:
            command = [sys.executable, "-c", _FIRST_FIT.format(next(factors))]
            return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))

        def start() -> float:
            return seconds(
                lambda: subprocess.check_output([Path(sys.executable).with_name("snakemake"), "--version"])
            )

        yield slower(
            "the first fit of a new law, with compiling",
            "`snakemake --version`",
            in_turns(first_fit, start, 5),
            0.25,
        )


def _hand_written() -> Iterator[Row]:
    """gamma3's kernel is kept only while it is twice as fast as the engine."""
    scenario = Scenario("gamma3", (3, 1, 10), N)
    x = scenario.draw(1, 0, 4000).x
    engine = partial(general.solve, scenario.family, as_samples(scenario.family, x), {})
    times = in_turns(partial(batch_time, "gamma3", x), lambda: seconds(engine) / len(x), 5)
    yield faster(
        f"the hand-written kernel of `gamma3`, n = {N}", "the engine, with its default search", times, 2
    )


def rows() -> Iterator[Row]:
    register_laws()
    with warnings.catch_warnings(action="ignore"):
        for case in CASES:
            yield from _likelihood(case)
        for part in (_special_cases, _published_laws, _criteria, _sampling_and_compiling, _hand_written):
            yield from part()
