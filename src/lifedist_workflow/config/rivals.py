"""Which of a study's estimators can fairly be ranked against each other."""

from typing import Any

from lifedist.estimators.lookup import find_method
from lifedist_workflow.config.estimator import TRUTH, Estimator
from lifedist_workflow.config.study import Study


def contests(study: Study) -> list[list[str]]:
    """The groups of two or more rivals: estimators that are told the same, and give different estimates."""
    # Of several ways to one estimate, the first that runs until it has converged stands for all.
    candidates = sorted(study.estimators, key=lambda estimator: "tolerance" in estimator.options)
    identities = [(_told(study, estimator), _estimate(study, estimator)) for estimator in candidates]
    distinct = {candidates[identities.index(identity)].name for identity in identities}
    entrants = [estimator for estimator in study.estimators if estimator.name in distinct]
    groups = []
    for estimator in entrants:
        group = [other.name for other in entrants if _told(study, other) == _told(study, estimator)]
        if len(group) > 1 and group not in groups:
            groups.append(group)
    return groups


def _told(study: Study, estimator: Estimator) -> tuple[Any, ...]:
    """All that it is given beside the sample."""
    starts_at_truth = estimator.options.get("start") == TRUTH
    bounds = estimator.options.get("bounds") or {}
    in_prior = estimator.true_values_in_prior(study.family)
    return estimator.known, estimator.within, estimator.fixed, bounds, starts_at_truth, in_prior


def _estimate(study: Study, estimator: Estimator) -> Any:
    """The criterion that it optimises, or else its method and options. Its interval plays no part."""
    return find_method(study.family, estimator.method).optimises or (estimator.method, estimator.options)
