"""`fit` and `fit_many`."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method
from lifedist.estimators.samples import DataError, as_numbers, as_samples, faults
from lifedist.estimators.solving import estimate_columns, message_codes, solve_valid, unused_keys
from lifedist_engine.optimisers.records import STATUS_NAMES, Estimates, Samples
from lifedist_engine.types import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Fit:
    """One fit. With status `no_maximum`, `params` is only the best point reached, and not an estimate.

    `cov` is in the order of `params`. It is NaN, as is `se`, for a fixed parameter and for one on its edge.
    `n` counts the units on test, withdrawn ones included.
    """

    distribution: str
    method: str
    params: dict[str, float]
    se: dict[str, float]
    cov: Array
    loglik: float
    status: str
    iterations: int
    message: str
    fixed: dict[str, float]
    n: int

    @property
    def aic(self) -> float:
        return 2 * count_free(self) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.n) * count_free(self) - 2 * self.loglik

    @property
    def maximises_likelihood(self) -> bool:
        """Whether its method does, as it must for AIC and BIC to rank it."""
        return find_method(registry.family(self.distribution), self.method or None).maximises_likelihood

    @property
    def law(self) -> Law:
        return registry.family(self.distribution)(**self.params)


def count_free(result: Fit) -> int:
    return len(result.params) - len(result.fixed)


def fit(
    distribution: str,
    x: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    **options: Any,
) -> Fit:
    """Fit a law to one sample, of shape (n,), or (n, 2) for a bivariate law.

    `fixed` holds parameters at given values. `event` is 1 for a failure and 0 for a right-censored time, and
    `removed` counts the survivors withdrawn at each time. `count` is the number of units in a row. With
    `upper` a row lies in (x, upper]: x = 0 is left-censored, and an infinite or missing upper end is
    right-censored. `entry` is the time from which a unit was observed. A fit on one of its `bounds` has the
    status `boundary`. Methods that can search thoroughly for the best optimum do so, unless `search=False`.
    """
    family = registry.family(distribution)
    held, x = family.check_values(fixed or {}), _shaped(family, x, "x", ("n",))[None]
    later = {"bounds": bounds, "count": count, "upper": upper, "entry": entry}
    name, samples, estimates = _solve(family, x, method, held, event, removed, later, options, single=True)
    columns = {name: float(column[0]) for name, column in estimate_columns(family, estimates).items()}
    return Fit(
        distribution=family.name,
        method=name,
        params={name: columns[name] for name in family.names()},
        se={name: columns[f"se_{name}"] for name in family.names()},
        cov=estimates.cov[0],
        loglik=columns["loglik"],
        status=STATUS_NAMES[estimates.status[0]],
        iterations=int(estimates.iterations[0]),
        message=estimates.messages.get(0, ""),
        fixed=held,
        n=int(samples.units.sum()),
    )


def fit_many(
    distribution: str,
    samples: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Fit a law to every row of `samples`, and return a row for each.

    The arguments are those of `fit`; those about the data are per value, or one row that all samples share.
    Each fit is the best optimum that the default search finds; `search=True` looks harder.
    """
    import pandas as pd

    family = registry.family(distribution)
    held, x = family.check_values(fixed or {}), _shaped(family, samples, "samples", ("replicates", "n"))
    later = {"bounds": bounds, "count": count, "upper": upper, "entry": entry}
    _, _, estimates = _solve(family, x, method, held, event, removed, later, options, single=False)
    messages, codes = message_codes(estimates)
    return pd.DataFrame(
        {
            **estimate_columns(family, estimates),
            **estimates.extras,
            "status": pd.array(STATUS_NAMES, dtype="str").take(estimates.status),
            "iterations": estimates.iterations,
            "message": pd.array(messages, dtype="str").take(codes),
        }
    )


def _shaped(family: type[Law], values: ArrayLike, what: str, axes: tuple[str, ...]) -> Array:
    x = as_numbers(values, what)
    last = (family.dimension,) if family.dimension > 1 else ()
    if x.ndim != len(axes) + len(last) or x.shape[len(axes) :] != last:
        expected = ", ".join(map(str, axes + last))
        raise DataError(f"{what} must have shape ({expected}) for {family.name}, not {x.shape}")
    return x


def _solve(
    family: type[Law],
    x: Array,
    method_name: str | None,
    fixed: dict[str, float],
    event: ArrayLike | None,
    removed: ArrayLike | None,
    keywords: dict[str, Any],
    given: dict[str, Any],
    single: bool,
) -> tuple[str, Samples, Estimates]:
    # A user's method may have an option named like one of the keywords, and then keeps it.
    own = {name.lower() for name in find_method(family, method_name).options}
    keywords = {name: value for name, value in keywords.items() if value is not None}
    given |= {name: keywords.pop(name) for name in list(keywords) if name in own or name == "bounds"}
    samples = as_samples(family, x, event, removed, **keywords)
    method = find_method(family, method_name, samples.failed is not None)
    if single and "search" in method.options:
        given = {"search": True, **given}
    options = method.check_options(family, given)
    if held := method.is_built_in and fixed.keys() & options.get("bounds", {}).keys():
        raise ValueError(f"{min(held)} is fixed, and so cannot be bounded")
    if found := faults(family, samples, len(family.parameters) - len(fixed)):
        first = min(found)
        raise DataError(found[first].cause, found[first].row, None if single else first)
    estimates = solve_valid(method, family, samples, fixed, options, {})
    if estimates.extras and not method.is_built_in:
        warnings.warn(unused_keys(method.name, estimates.extras), stacklevel=3)
        estimates.extras = {}
    return method.name, samples, estimates
