"""The exact maximum likelihood estimate of the half-logistic law.

By section 4.2 of the paper μ is the smallest value, and σ solves Σ z tanh(z/2) = n with z = (x - μ)/σ. The
paper only approximates that root. We find it by the engine's Newton method, from the σ that matches the mean.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist.papers.half_logistic.explicit import fail_impossible_fits
from lifedist_engine.optimisers.records import Estimates, Samples


def solve(family: type[Law], samples: Samples, fixed: Mapping[str, float], **options: Any) -> Estimates:
    """The method `mle`. The one maximum is always reached, so only the option `bounds` matters."""
    if options["bounds"]:
        return general.solve(family, samples, fixed, **options)
    mu = np.full(len(samples), fixed.get("mu", samples.x.min(axis=1)), float)
    sigma = np.full(len(samples), fixed.get("sigma", (samples.x - mu[:, None]).mean(axis=1) / math.log(4)))
    start = {"mu": mu, "sigma": np.where(sigma > 0, sigma, 1.0)}
    found = general.maximise(family, likelihood(samples), {**fixed, "mu": mu}, start=start)
    found.on_edge[:, 0] = "mu" not in fixed
    found.params[sigma <= 0, 1] = np.nan
    return fail_impossible_fits(found, samples, fixed)
