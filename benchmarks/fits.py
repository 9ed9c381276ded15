"""Single fits, on one core."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import lifedist
from benchmarks import peers
from benchmarks.timing import Row, at_least, faster, in_turns, seconds, slower
from lifedist.censoring import Progressive
from lifedist_engine.types import Array
from lifedist_workflow.scenario import Scenario

GEL_POINTS = [
    (a, 1.0, p) for a, p in ((0.5, 0.5), (1, 0.5), (2, 0.5), (0.5, 0.3), (0.5, 0.7), (1.5, 0.3), (1.5, 0.7))
]
LOOP = "`scipy.optimize` L-BFGS-B loop"
_ROUNDS = 7


def gel_samples(n: int, each: int) -> Array:
    """The paper's seven parameter points in turn, so that any leading part of the rows has them all."""
    return np.stack([Scenario("gel", point, n).draw(1, 0, each).x for point in GEL_POINTS], axis=1).reshape(
        -1, n
    )


def loop_time(fit: Callable[[Array], object], samples: Array) -> float:
    return seconds(lambda: [fit(x) for x in samples]) / len(samples)


def batch_time(name: str, samples: Array, **options: Any) -> float:
    return seconds(lambda: lifedist.fit_many(name, samples, **options)) / len(samples)


def against(
    name: str, samples: Array, peer: Callable[[Array], object], count: int, **options: Any
) -> tuple[float, float]:
    """The peer is timed on the first `count` samples."""
    lifedist.fit_many(name, samples[:2], **options)
    return in_turns(
        partial(batch_time, name, samples, **options), partial(loop_time, peer, samples[:count]), _ROUNDS
    )


def _gel() -> Iterator[Row]:
    for n in (50, 200, 500):
        times = against("gel", gel_samples(n, 1500), peers.gel_lbfgsb, 140)
        yield faster(f"GEL `em`, n = {n}", LOOP, times, 500 if n == 200 else 0)
    samples = gel_samples(200, 1500)
    work, ours = "GEL `em`, n = 200", partial(batch_time, "gel", samples)
    yield faster(work, "`rv_continuous.fit`", against("gel", samples, peers.gel_rv_continuous, 35))
    yield faster(
        work,
        "`em_plain`",
        in_turns(ours, partial(batch_time, "gel", samples[:140], method="em_plain"), _ROUNDS),
    )

    def one_pass() -> float:
        parts = np.split(samples, 105)
        return seconds(lambda: [peers.gel_loglik(1.2, 1, 0.5, part) for part in parts]) / len(samples)

    yield slower(work, "one log-likelihood pass, in NumPy", in_turns(ours, one_pass, _ROUNDS), 5)
    checked = samples[:2100]
    no_lower = 100 * np.mean(
        lifedist.fit_many("gel", checked).loglik >= np.array([*map(peers.gel_lbfgsb, checked)]) - 1e-6
    )
    yield Row(
        f"{work}, log-likelihood",
        "",
        LOOP,
        "",
        f"no lower (1e-6) in {no_lower:.2f}% of {len(checked):,}",
        at_least(no_lower, 99.5),
    )


def rows() -> Iterator[Row]:
    yield from _gel()
    pairs = Scenario("brg", (1, 2, 0.5), 100).draw(1, 0, 10_000).x
    yield faster("bivariate `em`, n = 100", LOOP, against("brg", pairs, peers.brg_lbfgsb, 100), 300)
    short = Scenario("half_logistic", (0, 1), 10).draw(1, 0, 10_000).x
    yield faster(
        "half-logistic `mle`, n = 10",
        "`halflogistic.fit`",
        against("half_logistic", short, peers.half_logistic_fit, 300),
        100,
    )
    with warnings.catch_warnings(action="ignore"):
        complete = Scenario("gamma3", (3, 1, 10), 100).draw(1, 0, 1000).x
        yield faster(
            "`gamma3`, n = 100, complete",
            "`gamma.fit`",
            against("gamma3", complete, peers.gamma_fit, 30),
            50,
        )
        single = [
            partial(loop_time, fit, complete[:30])
            for fit in (partial(lifedist.fit, "gamma3"), peers.gamma_fit)
        ]
        yield faster("the same, by single calls of `fit`", "`gamma.fit`", in_turns(*single, _ROUNDS), 10)
        scheme = Progressive("even", 25)
        censored, removed = (
            Scenario("gamma3", (3, 1, 10), 100, scheme).draw(1, 0, 1000).x,
            scheme.removed(100),
        )
        times = against("gamma3", censored, partial(peers.gamma_fit, removed=removed), 6, removed=removed)
        yield faster("`gamma3`, n = 100, 25 withdrawn evenly", "`gamma.fit` with `CensoredData`", times, 50)
