"""Which of several estimators is best, and which cannot be told from it."""

from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from lifedist.measures import Measured, mean
from lifedist_engine.types import Array

# Two ways to the same estimate differ by less than this share of their loss.
_SAME = 1e-6


@np.errstate(all="ignore")
def ranks(values: Mapping[str, Measured], losses: Callable[[str], Array]) -> dict[str, dict[str, Any]]:
    """`values` are the estimators' mean losses, and `losses` gives each replicate's, NaN where it has no fit.

    All see the same samples, so differences are paired. An estimator is `tied` unless it is worse than the
    best by a test at 5%, shared among all the others.
    """
    with_value = [name for name in values if not np.isnan(values[name].value)]
    ordered = sorted(with_value, key=lambda name: values[name].value)
    threshold = NormalDist().inv_cdf(1 - 0.025 / max(len(ordered) - 1, 1))
    best = losses(ordered[0]) if ordered else np.empty(0)
    found = {}
    for name, own in values.items():
        differences = losses(name) - best if name in ordered else np.empty(0)
        paired = mean(differences[np.isfinite(differences)])
        worse = paired.value > threshold * paired.mcse + _SAME * own.value
        better = sum(values[other].value < (1 - _SAME) * own.value for other in ordered)
        found[name] = {
            **own._asdict(),
            "rank": 1 + better if name in ordered else None,
            "best": ordered[0] if ordered else "",
            "difference": paired.value,
            "difference_mcse": paired.mcse,
            "paired": paired.used,
            "tied": name in ordered and not worse and bool(np.isfinite(own.value)),
        }
    return found
