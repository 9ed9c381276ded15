"""Which of several rivals is best, and which cannot be told from it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
import pyarrow as pa

from lifedist.measures import Measured, mean
from lifedist_engine.types import Array

# Two ways to the same estimate differ by less than this share of their loss.
_SAME = 1e-6
_UNRANKED = {
    "rank": pa.scalar(None, pa.int64()),
    "best": "",
    "difference": np.nan,
    "difference_mcse": np.nan,
    "paired": 0,
    "tied": False,
    "noisy": False,
    "contest": "no contest",
}


def ranks(
    values: Mapping[str, Measured],
    losses: Callable[[str], Array],
    contests: Sequence[Sequence[str]],
    biased: Collection[str],
) -> dict[str, dict[str, Any]]:
    """Each estimator's row of ranks.parquet. It has a rank only if a rival has a value too.

    `values` are the estimators' mean losses, and `losses` gives each replicate's, NaN where it has no fit.
    The `biased` estimators, whose largest estimates are left out, have no rank.
    """
    rows = {name: own._asdict() | _UNRANKED for name, own in values.items()}
    for name in biased:
        rows[name]["contest"] = "too many left out"
    for rivals in contests:
        entered = {name: values[name].value for name in rivals if name in values and name not in biased}
        entered = {name: value for name, value in entered.items() if not np.isnan(value)}
        if len(entered) > 1:
            for name, row in _contest(entered, losses).items():
                rows[name] |= row | {"contest": ", ".join(rivals)}
    return rows


@np.errstate(all="ignore")
def _contest(values: Mapping[str, float], losses: Callable[[str], Array]) -> dict[str, dict[str, Any]]:
    """All see the same samples, so differences are paired.

    An estimator is `tied` unless it is worse than the best by a test at 5%, shared among all the others.
    It is `noisy` instead if the same test cannot rule out that its loss is twice the best.
    """
    best = min(values, key=lambda name: values[name])
    best_losses = losses(best)
    threshold = NormalDist().inv_cdf(1 - 0.025 / (len(values) - 1))
    rows = {}
    for name, value in values.items():
        differences = losses(name) - best_losses
        paired = mean(differences[np.isfinite(differences)])
        worse = paired.value > threshold * paired.mcse + _SAME * value or value == np.inf
        is_close = paired.value + threshold * paired.mcse <= values[best] or name == best
        better = sum(other < (1 - _SAME) * value for other in values.values())
        rows[name] = {
            "rank": pa.scalar(1 + better, pa.int64()),
            "best": best,
            "difference": paired.value,
            "difference_mcse": paired.mcse,
            "paired": paired.used,
            "tied": not worse and is_close,
            "noisy": not worse and not is_close,
        }
    return rows
