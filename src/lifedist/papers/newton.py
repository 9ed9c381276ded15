"""The maximum likelihood estimates of the GEL and Rayleigh-geometric laws, by the engine's Newton steps.

The method `em` of these laws takes no EM step. It reaches the maximum that the papers' iterations approach,
in about four Newton steps where they need hundreds. It differs from the general solver only in starting from
values that suit the law, and in trying no other start unless it is asked to `search`.
"""

from collections.abc import Callable, Mapping

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples
from lifedist_engine.types import Array

# Gives the starting values of the parameters other than p, from the samples and the values that are known.
StartingRule = Callable[[Array, Mapping[str, float]], Mapping[str, float | Array]]


@np.errstate(all="ignore")
def maximise(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    starting_rule: StartingRule,
    search: bool,
    start: Mapping[str, float] | None,
    max_iterations: int,
    bounds: Bounds,
) -> Estimates:
    """Maximise each likelihood. Unless it is given, p starts in the middle of its range."""
    known = {"p": sum(bounds.get("p", (0, 1))) / 2, **(start or {}), **fixed}
    first = {**starting_rule(samples.x, known), **known}
    return general.maximise(family, likelihood(samples), fixed, search, first, max_iterations, bounds)
