"""How long fits take, roughly, and why some are slow. It sizes jobs, so it is the same on every machine."""

from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method
from lifedist.estimators.method import Method
from lifedist_engine.family import is_a_users
from lifedist_engine.formulas.expressions import NotTraceableError
from lifedist_engine.formulas.tracing import formula
from lifedist_workflow.cell import EstimatorSpec
from lifedist_workflow.scenario import Scenario

_PYTHON_SECONDS, _FINITE_DIFFERENCES_SECONDS = 2e-3, 1e-2
# These are for each value of a sample.
_BY_HAND_SECONDS, _ENGINE_SECONDS = 2e-8, 5e-8
_FITS_PER_CHECK, _FITS_PER_PROFILE, _FITS_PER_POSTERIOR = 10, 40, 50
_VALIDITY_SECONDS = 3e-4


def why_not_compiled(family: type[Law], method: Method, censoring: int) -> str:
    """Empty if the law's formulas can be traced, or the method does not need that."""
    if not (method.is_general(censoring) or method.has_prior):
        return ""
    by_density = (method.criterion == "mle" or method.has_prior) and not censoring
    needed = ("logpdf",) if by_density else ("logpdf", "logcdf", "logsf")
    try:
        for name in needed:
            formula(family, name)
    except NotTraceableError as error:
        return str(error)
    return ""


def seconds_per_replicate(scenario: Scenario, spec: EstimatorSpec) -> float:
    for_profiles = _FITS_PER_PROFILE * len(spec.targets(scenario)) if spec.interval == "profile" else 0
    return (1 + spec.resamples + for_profiles) * _seconds_per_fit(scenario, spec)


def seconds_per_check(scenario: Scenario, spec: EstimatorSpec) -> float:
    fits = _FITS_PER_CHECK if find_method(scenario.family, spec.method).optimises else 0
    return fits * _seconds_per_fit(scenario, spec) + (_VALIDITY_SECONDS if is_a_users(scenario.family) else 0)


def _seconds_per_fit(scenario: Scenario, spec: EstimatorSpec) -> float:
    family, values, censoring = scenario.family, scenario.observed, scenario.censoring.kind
    method = find_method(family, spec.method)
    if not method.is_built_in:
        return _PYTHON_SECONDS
    if not (method.is_general(censoring) or method.has_prior):
        return _BY_HAND_SECONDS * (values + 50)
    # Each further parameter brings more derivatives, and flatter ridges to follow.
    growth = 7 ** max(len(family.parameters) - 2, 0)
    if method.has_prior:
        growth = _FITS_PER_POSTERIOR * min(growth**2, 500)
    if why_not_compiled(family, method, censoring):
        return _FINITE_DIFFERENCES_SECONDS * growth
    return _ENGINE_SECONDS * (values + 50) * growth * (1 if method.criterion == "mle" else 3)
