"""Why a fit may not be what it seems."""

import numpy as np

from lifedist.distributions.registry import family
from lifedist.distributions.univariate import Univariate
from lifedist.distributions.validity import flaw
from lifedist.estimators.fitting import Fit
from lifedist.estimators.lookup import find_method
from lifedist_engine.family import is_a_users
from lifedist_engine.optimisers.records import SampleKind
from lifedist_engine.types import Array
from lifedist_workflow.applications.ranking import has_estimate
from lifedist_workflow.cost import why_not_compiled

_BUILT_IN_EQUIVALENTS = {
    "scipy.expon": "exponential",
    "scipy.fisk": "loglogistic",
    "scipy.gamma": "gamma",
    "scipy.lognorm": "lognormal",
    "scipy.weibull_min": "weibull",
}
# A threshold within this share of the sample's range from a time is taken to be on it.
_CLOSE = 1e-6


def cautions(name: str, fit: Fit, x: Array, upper: Array | None = None) -> list[str]:
    """Sentences about the fit that is shown as `name`."""
    found = []
    if _has_free_origin(fit):
        built_in = _BUILT_IN_EQUIVALENTS.get(fit.distribution)
        remedy = f"use the built-in {built_in}, or fix loc at 0" if built_in else "fix loc at 0"
        found.append(
            f"{name} is SciPy's law, whose loc is estimated too, as a threshold; for lifetimes that start at "
            f"0, {remedy}"
        )
    end = threshold_on_data(fit, x, upper)
    if end is not None:
        found.append(
            f"the threshold of {name} sits on the data, at {end:.6g}; this raises its likelihood more than "
            "AIC allows for, so it may rank too high"
        )
    law = fit.law if has_estimate(fit) else None
    if isinstance(law, Univariate) and is_a_users(type(law)):
        wrong = flaw(law)
        if wrong:
            found.append(f"the formulas of {name} do not describe a distribution at the estimate, {wrong}")
    return found


def slowness(name: str, fit: Fit, complete: bool) -> list[str]:
    """Why the fit was not compiled, if it was not."""
    law = family(fit.distribution)
    censoring = SampleKind.COMPLETE if complete else SampleKind.ANY
    reason = why_not_compiled(law, find_method(law, fit.method), censoring)
    return [f"{name} got its derivatives by finite differences, which is slower: {reason}"] if reason else []


def _has_free_origin(fit: Fit) -> bool:
    if not fit.distribution.startswith("scipy.") or "loc" in fit.fixed:
        return False
    # Where the law covers the whole line, loc is only its centre.
    law = family(fit.distribution).unchecked(*fit.params.values())
    return isinstance(law, Univariate) and bool(np.isfinite(law.support()).any())


def threshold_on_data(fit: Fit, x: Array, upper: Array | None = None) -> float | None:
    """An end of the fitted law's support, other than 0, that coincides with one of the times."""
    if not has_estimate(fit) or not isinstance(fit.law, Univariate):
        return None
    times = x
    if upper is not None:
        times = np.concatenate([x[np.isfinite(x)], upper[np.isfinite(upper)]])
    for end in map(float, fit.law.support()):
        if end != 0 and np.abs(times - end).min() <= _CLOSE * np.ptp(times):
            return end
    return None
