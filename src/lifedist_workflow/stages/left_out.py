"""The replicates that have no estimate of a quantity: how many they are, why, and what would help."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.family import is_a_users
from lifedist_engine.optimisers.records import Status
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.stored_fits import StoredFits

# Estimates that are left out because they are infinite, or nearly so, bias the rest: losing 5% of them has
# lowered an MSE from 1.21 to 0.71. Up to this share they are only counted.
MOST_TOO_LARGE = 0.01
# Up to this share, a study is taken to be about the samples for which the estimator exists.
MOST_WITHOUT_ESTIMATE = 0.1
_MOST_MESSAGES = 1000
# What differs between two messages with one cause: numbers other than an end of a domain, and asides.
_PARTICULARS = re.compile(r"(?<!→ )(?<![\w.])-?\d[\d.,e+-]*| \(.*\)")
# A parameter has run to an end of its domain if it has come this much closer to it than the true value is.
_AT_END = 1e-3


def left_out(scenario: Scenario, fits: StoredFits, name: str) -> dict[str, Any]:
    """The columns of the details for this parameter or estimand.

    `lost` is the share that is left out for its size, or 0 if that is too small to bias the measures much.
    """
    is_missing = np.isnan(fits.errors(name, 0.0))
    too_large = np.mean(is_missing & fits.used & (fits.status != Status.FAILED))
    # An optimiser that gave up was usually on its way to large values.
    given_up = np.mean(~fits.used & (fits.status != Status.FAILED))
    lost = too_large * (too_large > MOST_TOO_LARGE) + given_up * (given_up > MOST_WITHOUT_ESTIMATE)
    columns = {"left_out": int(is_missing.sum()), "lost": float(lost), "cause": "", "remedy": ""}
    if is_missing.any():
        rows = np.flatnonzero(is_missing)[:_MOST_MESSAGES]
        messages = fits.messages(rows)
        if not fits.is_bayesian:
            messages = np.where(fits.used[rows], f"{name} is not finite at the estimate", messages).tolist()
        kinds = [_PARTICULARS.sub("", message) for message in messages]
        ((commonest, _),) = Counter(kinds).most_common(1)
        first = kinds.index(commonest)
        columns["cause"] = f"replicate {rows[first]}: {messages[first]}"
        columns["remedy"] = _remedy(scenario, fits, rows[np.array(kinds) == commonest])
    return columns


def _remedy(scenario: Scenario, fits: StoredFits, rows: NDArray[np.intp]) -> str:
    """For these replicates, which have one cause."""
    status = fits.status[rows[0]]
    if status == Status.FAILED:
        if not fits.column("observed failures")[rows[0]]:
            return "A larger n, or a test that sees more failures, would help."
        return "`lifedist replay` repeats that fit by itself."
    if fits.is_bayesian:
        return "A prior with lighter tails, `bounds` or another loss can help."
    if status == Status.NOT_CONVERGED:
        return "Write its `method`, and try `search: true` or a larger `max_iterations` among its `options`."
    if status == Status.NO_MAXIMUM:
        return _on_open_end(scenario, fits, rows) or "A larger n, or `bounds` on the parameters, would help."
    return "A larger n would help, or an estimand that is always finite, such as median()."


@np.errstate(all="ignore")
def _on_open_end(scenario: Scenario, fits: StoredFits, rows: NDArray[np.intp]) -> str:
    """The advice to let a domain include the end that the fits ran to, if a user's law is defined there."""
    family, truth = scenario.family, scenario.truth
    for parameter in family.parameters if is_a_users(family) else ():
        name, reached = parameter.name, np.median(fits.column(parameter.name)[rows])
        for side, end in {"low": parameter.low, "high": parameter.high}.items():
            if end not in parameter.edges and abs(reached - end) < _AT_END * abs(truth[name] - end) < np.inf:
                # A user's code may well fail there.
                with suppress(Exception):
                    at_end = family.unchecked(*(truth | {name: end}).values())
                    if np.isfinite(at_end.logpdf(scenario.draw(0, 0, 1).x[0])).all():
                        return (
                            f"The law has a density at {name} = {end:g} too, so give that parameter "
                            f"`closed: {'both' if parameter.edges else side}`, and these fits will count."
                        )
    return ""
