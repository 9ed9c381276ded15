"""Running a method on a batch of samples, so that no sample can stop the others."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators.samples import DataError
from lifedist_engine.names import listing
from lifedist_engine.optimisers.records import Estimates, Samples, Solver
from lifedist_engine.types import Array


def solve_valid(
    solver: Solver,
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    options: Mapping[str, Any],
    faults: Mapping[int, DataError],
) -> Estimates:
    """Estimates for all samples; those with a fault are `failed`, with the fault as their message."""
    if len(samples) and not faults:
        return solver(family, samples, fixed, **options)
    estimates = Estimates.blank(len(samples), len(family.parameters))
    estimates.messages = {row: str(fault) for row, fault in faults.items()}
    valid = np.setdiff1d(np.arange(len(samples)), list(faults))
    if len(valid):
        estimates.put(valid, solver(family, samples.take(valid), fixed, **options))
    return estimates


def unused_keys(method: str, keys: Iterable[str]) -> str:
    return f"{method} returned {listing(sorted(keys))}, which is not used: it names no parameter or estimand"


def estimate_columns(family: type[Law], estimates: Estimates) -> dict[str, Array]:
    """The parameters, their standard errors and the log-likelihood, by column name."""
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(np.diagonal(estimates.cov, axis1=1, axis2=2))
    return {
        **dict(zip(family.names(), estimates.params.T, strict=True)),
        **{f"se_{name}": column for name, column in zip(family.names(), errors.T, strict=True)},
        "loglik": estimates.loglik,
    }


def message_codes(estimates: Estimates) -> tuple[list[str], NDArray[np.intp]]:
    """The messages, and each row's place among them: most rows have none, and need no string of their own."""
    codes = np.zeros(len(estimates.status), np.intp)
    codes[list(estimates.messages)] = np.arange(len(estimates.messages)) + 1
    return ["", *estimates.messages.values()], codes
