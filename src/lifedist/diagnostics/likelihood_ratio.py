"""The likelihood-ratio test of nested models."""

from typing import NamedTuple

from lifedist.estimators.fitting import Fit
from lifedist.estimators.nesting import tested_values
from lifedist_engine.optimisers.records import USED_STATUSES


class LikelihoodRatio(NamedTuple):
    """`warning` says why the χ² p-value is not to be trusted; it is empty if there is no such reason."""

    statistic: float
    df: int
    p_value: float
    warning: str


def likelihood_ratio(null_fit: Fit, full_fit: Fit) -> LikelihoodRatio:
    """Test a sub-model, or the same law with more parameters fixed, against a fuller fit to the same data.

    Twice the difference of the log-likelihoods is compared with χ², with a degree of freedom for each
    parameter that is tested (Wilks, 1938).
    """
    from scipy.special import chdtrc

    full = type(full_fit.law)
    held = tested_values(type(null_fit.law), null_fit.fixed, full, full_fit.fixed)
    tested = [p for p in full.parameters if p.name in held]
    if null_fit.n != full_fit.n:
        raise ValueError(f"the fits are to different samples, of {null_fit.n} and {full_fit.n} units")
    statistic = 2 * (full_fit.loglik - null_fit.loglik)

    reasons = [
        f"{p.name} = {held[p.name]:g} is an edge of the parameter space"
        for p in tested
        if held[p.name] in p.edges
    ]
    if null_fit.status == "boundary":
        reasons.append(f"the {null_fit.distribution} estimate lies on an edge of its space")
    for fit in (null_fit, full_fit):
        if fit.status == "no_maximum":
            reasons.append(f"the {fit.distribution} fit has no maximum")
        elif fit.status not in USED_STATUSES:
            reasons.append(f"the {fit.distribution} fit is {fit.status}")
    if statistic < -1e-6:
        reasons.append("the fuller model fits worse, so it is not at its maximum")
    warning = f"the χ² approximation does not hold: {'; '.join(reasons)}" if reasons else ""
    statistic = max(statistic, 0.0)
    return LikelihoodRatio(statistic, len(tested), float(chdtrc(len(tested), statistic)), warning)
