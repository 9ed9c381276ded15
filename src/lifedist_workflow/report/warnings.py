"""Why a study's own fits may not be trusted, and so neither may a verdict that rests on them."""

from collections.abc import Collection, Sequence

from lifedist.measures import LEFT_OUT
from lifedist_engine.names import listing
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.results import Summary

# The measures that add up to a share, the largest share that passes, and what is said of a larger one.
_RULES = (
    (
        ("missed_share",),
        0.01,
        "{who} missed the optimum in {share} of the checked fits at {where}: a thorough search or a start at "
        "the true values found a better one.",
    ),
    (
        LEFT_OUT,
        0.1,
        "{who} gave no estimate in {share} of the fits at {where}. These are left out, so the measures "
        "describe only the rest.",
    ),
    (
        ("switched_share",),
        0,
        "{who} reached the same optimum as a start at the true values, but at different parameters, in "
        "{share} of the checked fits at {where}, as when a mixture's labels switch. The measures of those "
        "parameters then mislead; add an estimand that is the same at both, such as {estimand}.",
    ),
    (
        ("invalid_share",),
        0,
        "{who} gave estimates at which the formula is no distribution in {share} of the checked fits at "
        "{where}, such as {example}. They count in every measure, unless you rule them out by the "
        "parameters' domains or in the estimator.",
    ),
)


def fit_warnings(summary: Summary, estimators: Collection[str] | None = None) -> list[str]:
    """For each rule that is broken, a warning about its worst case. By default all estimators count."""
    study = summary.study
    titles = estimator_titles(study)
    names = [name for name in titles if estimators is None or name in estimators]
    warnings = []
    for measures, limit, text in _RULES:
        beyond = _shares_beyond(summary, names, measures, limit)
        if not beyond:
            continue
        scenario, name = max(beyond, key=lambda case: beyond[case])
        warning = text.format(
            who=f"In the study {study.name}, {titles[name]}",
            share=f"{beyond[scenario, name]:.1%}",
            where=scenario_labels(study.scenarios)[study.scenarios.index(scenario)],
            **_examples(summary, scenario, name),
        )
        if len(beyond) > 1:
            count = len({scenario for scenario, _ in beyond})
            affected = listing([*dict.fromkeys(titles[name] for _, name in beyond)], len(titles))
            warning += f" This concerns {affected}, in {count:,} of {len(study.scenarios):,} scenarios."
        warnings.append(warning)
    return warnings


def _shares_beyond(
    summary: Summary, estimators: Sequence[str], measures: Sequence[str], limit: float
) -> dict[tuple[Scenario, str], float]:
    """The sums of the measures that exceed the limit, by scenario and estimator."""
    beyond = {}
    for name in estimators:
        for scenario in summary.study.scenarios:
            share = sum(summary.value(scenario, name, measure).value for measure in measures)
            # A sum of shares that is exactly the limit may be rounded to just above it.
            if round(share, 12) > limit:
                beyond[scenario, name] = share
    return beyond


def _examples(summary: Summary, scenario: Scenario, estimator: str) -> dict[str, str]:
    details = summary.details(scenario, estimator, summary.targets[estimator][0])
    pair = details["exchanged"]
    values = zip(scenario.truth, details["invalid_at"], strict=False)
    return {
        "estimand": f"max({pair}) or min({pair})" if pair else "the median, ppf(0.5)",
        "example": listing([f"{symbol(name)} = {value:.3g}" for name, value in values], len(scenario.truth)),
    }
