"""What estimators maximise, as weighted sums of formulas in a law's functions.

Each formula is written once: a law and arrays give its numbers, and a recorded law gives its compiled code.
All criteria are scaled to bend about as much as a log-likelihood does.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifedist_engine.formulas.expressions import Node
from lifedist_engine.numerics.logspace import log1mexp
from lifedist_engine.optimisers.objective import Objective, log_density, term
from lifedist_engine.optimisers.records import Samples
from lifedist_engine.types import Array

# Between values closer than this share of their size and spread, a difference of F has few digits.
_TIE = 1e-7


def log_survival(law: Any, x: Any) -> Any:
    return law.logsf(x)


def log_distribution(law: Any, x: Any) -> Any:
    return law.logcdf(x)


def log_interval(law: Any, x: Any, upper: Any) -> Any:
    logsf = law.logsf(x)
    return logsf + log1mexp(law.logsf(upper) - logsf)


def likelihood(samples: Samples) -> Objective:
    s, coordinates = samples, np.moveaxis(np.atleast_3d(samples.x), 2, 0)
    terms = [term(log_density, 1.0 if s.failed is None else s.failed, *coordinates)]
    if s.censored is not None:
        terms.append(term(log_survival, s.censored, coordinates[0]))
    if s.below is not None:
        terms.append(term(log_distribution, s.below, s.x))
    if s.between is not None:
        terms.append(term(log_interval, s.between, s.x, s.upper))
    if s.entry is not None:
        terms.append(term(log_survival, np.where(s.entry > -np.inf, -s.units, 0), s.entry))
    return Objective(samples, [t for t in terms if s.failed is None or t.weight.any()])


def spacings(samples: Samples) -> Objective:
    """The likelihood of one unit in each gap between failures, with the withdrawn units as they are."""
    x = np.sort(
        samples.x if samples.failed is None else np.where(samples.failed > 0, samples.x, np.inf), axis=1
    )
    seen = np.isfinite(x)
    first, last = x[:, :1], np.where(seen, x, -np.inf).max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        tied = np.diff(x, axis=1) <= _TIE * np.minimum(np.abs(x[:, 1:]), last - first)
    terms = [
        term(log_interval, seen[:, 1:] & ~tied, x[:, :-1], x[:, 1:]),
        term(log_density, seen[:, 1:] & tied, x[:, 1:]),
        term(log_distribution, 1, first),
        term(log_survival, 1, last),
    ]
    if samples.censored is not None:
        terms.append(term(log_survival, samples.censored, samples.x))
    return Objective(samples, [t for t in terms if t.weight.any()], "mps", "product of spacings")


def _ordered(samples: Samples) -> tuple[Array, Array, int]:
    """The sorted values, their ranks from 1, and their number."""
    n = samples.x.shape[1]
    return np.sort(samples.x, axis=1), np.arange(1.0, n + 1), n


def _closeness(law: Any, x: Any, position: Any) -> Any:
    return -np.square(law.cdf(x) - position)


def least_squares(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_closeness, 6, x, i / (n + 1))], "ls", "sum of squares", covers=False)


def weighted_least_squares(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    weight = (n + 1) ** 2 / (i * (n - i + 1))
    return Objective(
        samples, [term(_closeness, weight, x, i / (n + 1))], "wls", "sum of squares", covers=False
    )


def cramer_von_mises(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_closeness, 6, x, (i - 0.5) / n)], "cvm", "distance", covers=False)


def _both_tails(law: Any, x: Any, position: Any) -> Any:
    return position * law.logcdf(x) + (1 - position) * law.logsf(x)


def anderson_darling(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_both_tails, 2, x, (i - 0.5) / n)], "ad", "distance")


def _right_tail(law: Any, x: Any, position: Any) -> Any:
    logsf = law.logsf(x)
    return (1 - position) * logsf - np.expm1(logsf)


def right_anderson_darling(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_right_tail, 2, x, (i - 0.5) / n)], "rad", "distance", covers=False)


def _quantile_closeness(law: Any, x: Any, position: Any) -> Any:
    return -np.square(x - (law.ppf(position, near=x) if isinstance(x, Node) else law.ppf(position)))


def percentiles(samples: Samples) -> Objective:
    x, i, n = _ordered(samples)
    spread = np.ptp(x, axis=1, keepdims=True) / 4
    weight = np.where(spread > 0, spread, np.abs(x[:, :1]) + (x[:, :1] == 0)) ** -2
    return Objective(
        samples,
        [term(_quantile_closeness, weight, x, i / (n + 1))],
        "percentile",
        "sum of squares",
        covers=False,
    )


CRITERIA: dict[str, Callable[[Samples], Objective]] = {
    "mle": likelihood,
    "mps": spacings,
    "ls": least_squares,
    "wls": weighted_least_squares,
    "cvm": cramer_von_mises,
    "ad": anderson_darling,
    "rad": right_anderson_darling,
    "percentile": percentiles,
}
