"""`fit` and `fit_many`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.checks import DataError, as_numbers, as_samples, faults
from lifedist.estimators.methods import check_options, find_method
from lifedist.estimators.records import STATUS_NAMES, Estimates, Samples
from lifedist.estimators.solving import estimate_columns, message_codes, solve_valid
from lifedist.numerics.arrays import Array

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
        return 2 * (len(self.params) - len(self.fixed)) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.n) * (len(self.params) - len(self.fixed)) - 2 * self.loglik

    @property
    def law(self) -> Law:
        return registry.family(self.distribution)(**self.params)


def fit(
    distribution: str,
    x: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    **options: Any,
) -> Fit:
    """Fit a law to one sample, of shape (n,), or (n, 2) for a bivariate law.

    `fixed` holds parameters at given values. `event` is 1 for a failure and 0 for a right-censored time, and
    `removed` counts the survivors withdrawn at each time. Methods that can search for a higher maximum away
    from the first one do so, unless `search=False`.
    """
    family = registry.family(distribution)
    samples = as_samples(family, _shaped(family, x, "x", ("n",))[None], event, removed)
    held = family.check_values(fixed or {})
    name, estimates = _solve(family, samples, method, held, options, single=True)
    columns = {name: float(column[0]) for name, column in estimate_columns(family, estimates).items()}
    weighted = samples.failed is not None and samples.censored is not None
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
        n=int(np.sum(samples.failed) + np.sum(samples.censored)) if weighted else samples.x.shape[1],  # type: ignore[arg-type]
    )


def fit_many(
    distribution: str,
    samples: ArrayLike,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """Fit a law to every row of `samples`, and return a row for each.

    The arguments are those of `fit`; `event` and `removed` are per value, or one row that all samples share.
    Each fit is the maximum reached from the starting values, unless `search=True`.
    """
    import pandas as pd

    family = registry.family(distribution)
    batch = as_samples(family, _shaped(family, samples, "samples", ("replicates", "n")), event, removed)
    _, estimates = _solve(family, batch, method, family.check_values(fixed or {}), options, single=False)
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
    samples: Samples,
    method_name: str | None,
    fixed: dict[str, float],
    given: dict[str, Any],
    single: bool,
) -> tuple[str, Estimates]:
    censored = samples.censored is not None
    method = find_method(family, method_name, censored)
    if single and "search" in method.options:
        given = {"search": True, **given}
    options = check_options(family, method, given)
    if found := faults(family, samples, len(family.parameters) - len(fixed)):
        first = min(found)
        raise DataError(found[first].cause, found[first].row, None if single else first)
    return method.name, solve_valid(method.solver(censored), family, samples, fixed, options, {})
