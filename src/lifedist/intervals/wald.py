"""Intervals from standard errors, and those that an estimator returns itself."""

import numpy as np

from lifedist.estimators.batch import Fits
from lifedist.intervals.contract import Ends, Request
from lifedist.measures import wald_interval


def wald(fits: Fits, request: Request) -> Ends:
    """θ̂ ± z s, where s is the standard error and z the normal quantile. It is not cut to θ's domain."""
    return {
        name: np.array(wald_interval(fits.values[name], fits.errors[name], request.level))
        for name in fits.estimation.targets
    }


@np.errstate(all="ignore")
def log_wald(fits: Fits, request: Request) -> Ends:
    """θ̂ exp(± z s/θ̂), which is Wald's interval for ln θ. What may be negative keeps Wald's own."""
    estimation, ends = fits.estimation, wald(fits, request)
    signed = {parameter.name for parameter in estimation.family.parameters if parameter.low < 0}
    signed |= {
        name for name in estimation.estimands if estimation.estimand(name).may_be_negative(estimation.fixed)
    }
    for name in ends.keys() - signed:
        value = fits.values[name]
        of_logarithm = wald_interval(np.zeros_like(value), fits.errors[name] / value, request.level)
        ends[name] = np.where(value > 0, value * np.exp(of_logarithm), ends[name])
    return ends


def returned_or_wald(fits: Fits, request: Request) -> Ends:
    """The ends that the estimator returned for a fit, and Wald's where it returned none."""
    ends = wald(fits, request)
    for name, own in fits.returned_ends().items():
        was_returned = ~np.isnan(fits.estimates.extras[f"low_{name}"])
        ends[name] = np.where(was_returned, own, ends[name])
    return ends
