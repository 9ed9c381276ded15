"""What estimators maximise, as weighted sums of formulas in a law's functions.

Each formula is written once: a law and arrays give its numbers, and a traced law gives its compiled code.
Every criterion is maximised, and is scaled so that its curvature is about that of a log-likelihood.

Below, x₁ ≤ … ≤ xₙ is the sorted sample, Fᵢ = F(xᵢ), Sᵢ = 1 - Fᵢ, and pᵢ = (i - ½)/n.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedist_engine.formulas.expressions import Node
from lifedist_engine.numerics.logspace import log1mexp
from lifedist_engine.optimisers.objective import Objective, Term, log_density, term
from lifedist_engine.optimisers.records import SampleKind, Samples
from lifedist_engine.optimisers.wording import Name
from lifedist_engine.types import Array

# Between values closer than this share of their size and spread, a difference of F has few digits.
_TIE = 1e-7
_FEW = 8

Terms = Callable[[Samples], list[Term]]


@dataclass(frozen=True)
class Criterion:
    """Gives the `Objective` of a batch of samples, which explains `method` and `covers`, and its `Name`.

    `takes` is the widest kind of sample that it is defined for. A `steep` criterion grows like 1/F or 1/S,
    and so starts from the fit of `wide_spacings`.
    """

    terms: Terms
    method: str
    name: str
    covers: bool = False
    takes: SampleKind = SampleKind.COMPLETE
    steep: bool = False
    is_minimised: bool = True
    is_likelihood: bool = False

    def __call__(self, samples: Samples) -> Objective:
        name = Name(self.name, self.is_minimised, self.is_likelihood)
        return Objective(samples, self.terms(samples), self.method, name, self.covers)


CRITERIA: dict[str, Criterion] = {}


def criterion(method: str, name: str, **fields: Any) -> Callable[[Terms], Criterion]:
    """Turn a function that lists terms into a `Criterion`, and so into a `method` of every univariate law."""

    def register(terms: Terms) -> Criterion:
        CRITERIA[method] = Criterion(terms, method, name, **fields)
        return CRITERIA[method]

    return register


def log_survival(law: Any, x: Any) -> Any:
    return law.logsf(x)


def log_distribution(law: Any, x: Any) -> Any:
    return law.logcdf(x)


def log_interval(law: Any, x: Any, upper: Any) -> Any:
    logsf = law.logsf(x)
    return logsf + log1mexp(law.logsf(upper) - logsf)


@criterion("mle", "likelihood", covers=True, takes=SampleKind.ANY, is_minimised=False, is_likelihood=True)
def likelihood(samples: Samples) -> list[Term]:
    """Σ ln f(x) over the failures, and the logarithm of each censored unit's probability.

    A unit that entered late is conditioned on its survival until then.
    """
    coordinates = np.moveaxis(np.atleast_3d(samples.x), 2, 0)
    if samples.failed is None:
        return [term(log_density, 1.0, *coordinates)]
    terms = [term(log_density, samples.failed, *coordinates)]
    if samples.censored is not None:
        terms.append(term(log_survival, samples.censored, coordinates[0]))
    if samples.below is not None:
        terms.append(term(log_distribution, samples.below, samples.x))
    if samples.between is not None:
        terms.append(term(log_interval, samples.between, samples.x, samples.upper))
    if samples.entry is not None:
        terms.append(term(log_survival, np.where(samples.entry > -np.inf, -samples.units, 0), samples.entry))
    return [each for each in terms if each.weight.any()]


@criterion("mps", "product of spacings", covers=True, takes=SampleKind.RIGHT, is_minimised=False)
def spacings(samples: Samples) -> list[Term]:
    """Σ ln(Fᵢ - Fᵢ₋₁) over the d + 1 spacings of d failures (Cheng and Amin, 1983), plus Σ ln S(c).

    The second sum is over the censored units, each at its own time c. So this is the likelihood with spacings
    in place of densities. The last spacing ends at F = 1 even if the test ends at a set time, so that the
    criterion tends to that of a type-II test as that time nears the last failure.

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
    return [each for each in terms if each.weight.any()]


def wide_spacings(samples: Samples) -> Objective:
    """The spacings of a few order statistics, the extremes among them. Their fit has no F near 0 or 1."""
    x, _, n = _ordered(samples)
    return spacings(Samples(x[:, np.linspace(0, n - 1, min(n, _FEW)).round().astype(int)]))


@criterion("ls", "sum of squares")
def least_squares(samples: Samples) -> list[Term]:
    """-Σ (Fᵢ - i/(n+1))² (Swain, Venkatraman and Wilson, 1988)."""
    x, i, n = _ordered(samples)
    return [term(_negative_squared_error, 6, x, i / (n + 1))]


@criterion("wls", "sum of squares")
def weighted_least_squares(samples: Samples) -> list[Term]:
    """The same, with weights that are inversely proportional to the variance of Fᵢ."""
    x, i, n = _ordered(samples)
    weight = (n + 1) ** 2 / (i * (n - i + 1))
    return [term(_negative_squared_error, weight, x, i / (n + 1))]


@criterion("cvm", "distance")
def cramer_von_mises(samples: Samples) -> list[Term]:
    """-Σ (Fᵢ - pᵢ)². This and the Anderson-Darling distances are as in Luceño (2006)."""
    return [_at_midpoints(_negative_squared_error, 6, samples)]


@criterion("ad", "distance", covers=True)
def anderson_darling(samples: Samples) -> list[Term]:
    """Σ pᵢ ln Fᵢ + (1 - pᵢ) ln Sᵢ."""
    return [_at_midpoints(_both_tails, 2, samples)]


@criterion("rad", "distance")
def right_anderson_darling(samples: Samples) -> list[Term]:
    """Σ Fᵢ + (1 - pᵢ) ln Sᵢ."""
    return [_at_midpoints(_right_tail, 2, samples)]


@criterion("lad", "distance")
def left_anderson_darling(samples: Samples) -> list[Term]:
    """Σ pᵢ ln Fᵢ - Fᵢ."""
    return [_at_midpoints(_left_tail, 2, samples)]


@criterion("ad2r", "distance", steep=True)
def right_second_degree(samples: Samples) -> list[Term]:
    """-Σ [ln Sᵢ + (1 - pᵢ)/Sᵢ], the right-tail Anderson-Darling distance of the second degree."""
    return [_at_midpoints(_far_right_tail, 0.5, samples)]


@criterion("ad2l", "distance", steep=True)
def left_second_degree(samples: Samples) -> list[Term]:
    """-Σ [ln Fᵢ + pᵢ/Fᵢ], the same for the left tail."""
    return [_at_midpoints(_far_left_tail, 0.5, samples)]


@criterion("ad2", "distance", covers=True, steep=True)
def second_degree(samples: Samples) -> list[Term]:
    """The sum of the last two."""
    return right_second_degree.terms(samples) + left_second_degree.terms(samples)


@criterion("percentile", "sum of squares")
def percentiles(samples: Samples) -> list[Term]:
    """-Σ (xᵢ - F⁻¹(i/(n+1)))² (Kao, 1958), in units of a quarter of the sample's range."""
    x, i, n = _ordered(samples)
    unit = np.ptp(x, axis=1, keepdims=True) / 4
    unit = np.where(unit > 0, unit, np.abs(x[:, :1]))
    unit = np.where(unit > 0, unit, 1.0)
    return [term(_negative_squared_quantile_error, unit**-2, x, i / (n + 1))]


def _ordered(samples: Samples) -> tuple[Array, Array, int]:
    """The sorted values, their ranks from 1, and their number."""
    n = samples.x.shape[1]
    return np.sort(samples.x, axis=1), np.arange(1.0, n + 1), n


def _at_midpoints(formula: Callable[..., Any], weight: float, samples: Samples) -> Term:
    """Σ weight·formula(law, xᵢ, pᵢ)."""
    x, i, n = _ordered(samples)
    return term(formula, weight, x, (i - 0.5) / n)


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


def _left_tail(law: Any, x: Any, position: Any) -> Any:
    logcdf = law.logcdf(x)
    return position * logcdf - np.exp(logcdf)


def _far_right_tail(law: Any, x: Any, position: Any) -> Any:
    logsf = law.logsf(x)
    return -logsf - (1 - position) * np.exp(-logsf)


def _far_left_tail(law: Any, x: Any, position: Any) -> Any:
    logcdf = law.logcdf(x)
    return -logcdf - position * np.exp(-logcdf)
