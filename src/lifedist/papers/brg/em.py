"""The methods `em` and `mle` of `brg` and `urg`, which are the same.

Despite its name, `em` takes no EM step. It maximises the log-likelihood of section 3 by the engine's Newton
method, from a start that suits these laws. The paper's iteration is in `em_plain.py`.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples
from lifedist_engine.types import Array


@np.errstate(all="ignore")
def starting_values(
    family: type[Law], x: Array, fixed: Mapping[str, float], bounds: Bounds
) -> dict[str, float | Array]:
    """p starts in the middle of its range, and each β matches E(βX²) = E(1/N) = -p ln p/(1-p)."""
    p = fixed.get("p", sum(bounds.get("p", (0, 1))) / 2)
    matched = 1.0 if p == 1 else -p * math.log(p) / (1 - p)
    rates = [matched / np.square(values).mean(axis=1) for values in np.moveaxis(np.atleast_3d(x), 2, 0)]
    return dict(zip(family.names(), [*rates, p], strict=True))


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    options["start"] = options["start"] or starting_values(family, samples.x, fixed, options["bounds"])
    return general.maximise(family, likelihood(samples), fixed, **options)
