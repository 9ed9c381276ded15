"""What estimators maximise, as weighted sums of formulas in a law's functions.

Each formula is written once: a law and arrays give its numbers, and a traced law gives its compiled code.
Every criterion is maximised, and is scaled so that its curvature is about that of a log-likelihood.

Below, x₁ ≤ … ≤ xₙ is the sorted sample, Fᵢ = F(xᵢ), and Sᵢ = 1 - Fᵢ.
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
    """Σ ln f(x) over the failures, and the logarithm of each censored unit's probability.

    A unit that entered late is conditioned on its survival until then.
    """
    coordinates = np.moveaxis(np.atleast_3d(samples.x), 2, 0)
    if samples.failed is None:
        return Objective(samples, [term(log_density, 1.0, *coordinates)])
    terms = [term(log_density, samples.failed, *coordinates)]
    if samples.censored is not None:
        terms.append(term(log_survival, samples.censored, coordinates[0]))
    if samples.below is not None:
        terms.append(term(log_distribution, samples.below, samples.x))
    if samples.between is not None:
        terms.append(term(log_interval, samples.between, samples.x, samples.upper))
    if samples.entry is not None:
        terms.append(term(log_survival, np.where(samples.entry > -np.inf, -samples.units, 0), samples.entry))
    return Objective(samples, [each for each in terms if each.weight.any()])


def spacings(samples: Samples) -> Objective:
    """Σ ln(Fᵢ - Fᵢ₋₁) over the n + 1 spacings (Cheng and Amin, 1983), and ln S for each withdrawn unit.

    At a tie the density stands for the spacing.
    """
    failures = samples.x if samples.failed is None else np.where(samples.failed > 0, samples.x, np.inf)
    x = np.sort(failures, axis=1)
    seen = np.isfinite(x)
    first = x[:, :1]
    last = np.where(seen, x, -np.inf).max(axis=1, keepdims=True)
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
    return Objective(samples, [each for each in terms if each.weight.any()], "mps", "product of spacings")


def least_squares(samples: Samples) -> Objective:
    """-Σ (Fᵢ - i/(n+1))² (Swain, Venkatraman and Wilson, 1988)."""
    x, i, n = _ordered(samples)
    terms = [term(_negative_squared_error, 6, x, i / (n + 1))]
    return Objective(samples, terms, "ls", "sum of squares", covers=False)


def weighted_least_squares(samples: Samples) -> Objective:
    """The same, with weights that are inversely proportional to the variance of Fᵢ."""
    x, i, n = _ordered(samples)
    weight = (n + 1) ** 2 / (i * (n - i + 1))
    terms = [term(_negative_squared_error, weight, x, i / (n + 1))]
    return Objective(samples, terms, "wls", "sum of squares", covers=False)


def cramer_von_mises(samples: Samples) -> Objective:
    """-Σ (Fᵢ - pᵢ)², with pᵢ = (i - ½)/n. This and the next two are as in Luceño (2006)."""
    x, i, n = _ordered(samples)
    terms = [term(_negative_squared_error, 6, x, (i - 0.5) / n)]
    return Objective(samples, terms, "cvm", "distance", covers=False)


def anderson_darling(samples: Samples) -> Objective:
    """Σ pᵢ ln Fᵢ + (1 - pᵢ) ln Sᵢ."""
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_both_tails, 2, x, (i - 0.5) / n)], "ad", "distance")


def right_anderson_darling(samples: Samples) -> Objective:
    """Σ Fᵢ + (1 - pᵢ) ln Sᵢ."""
    x, i, n = _ordered(samples)
    return Objective(samples, [term(_right_tail, 2, x, (i - 0.5) / n)], "rad", "distance", covers=False)


def percentiles(samples: Samples) -> Objective:
    """-Σ (xᵢ - F⁻¹(i/(n+1)))² (Kao, 1958), in units of a quarter of the sample's range."""
    x, i, n = _ordered(samples)
    unit = np.ptp(x, axis=1, keepdims=True) / 4
    unit = np.where(unit > 0, unit, np.abs(x[:, :1]))
    unit = np.where(unit > 0, unit, 1.0)
    terms = [term(_negative_squared_quantile_error, unit**-2, x, i / (n + 1))]
    return Objective(samples, terms, "percentile", "sum of squares", covers=False)


def _ordered(samples: Samples) -> tuple[Array, Array, int]:
    """The sorted values, their ranks from 1, and their number."""
    n = samples.x.shape[1]
    return np.sort(samples.x, axis=1), np.arange(1.0, n + 1), n


def _negative_squared_error(law: Any, x: Any, position: Any) -> Any:
    return -np.square(law.cdf(x) - position)


def _negative_squared_quantile_error(law: Any, x: Any, position: Any) -> Any:
    # A traced quantile may have to be searched for, and the value itself is a good start.
    quantile = law.ppf(position, near=x) if isinstance(x, Node) else law.ppf(position)
    return -np.square(x - quantile)


def _both_tails(law: Any, x: Any, position: Any) -> Any:
    return position * law.logcdf(x) + (1 - position) * law.logsf(x)


def _right_tail(law: Any, x: Any, position: Any) -> Any:
    logsf = law.logsf(x)
    return (1 - position) * logsf - np.expm1(logsf)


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
