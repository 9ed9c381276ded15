"""Why a study's own fits may not be trusted, and so neither may a verdict that rests on them."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from lifedist_engine.names import listing
from lifedist_workflow.report.labels import estimator_titles, scenario_labels, symbol
from lifedist_workflow.scenario import Scenario
from lifedist_workflow.stages.left_out import MOST_WITHOUT_ESTIMATE
from lifedist_workflow.stages.results import Summary

# Scenarios with the names of estimators, and a share of the fits for each.
Cases = Collection[tuple[Scenario, str]]
Shares = dict[tuple[Scenario, str], float]

# For each of a study's checks, the largest share that passes, and what is said of a larger one.
_CHECKS = {
    "missed_share": (
        0.01,
        "{who} missed the optimum in {share} of the checked fits at {where}: a thorough search or a start at "
        "the true values found a better one.",
    ),
    "switched_share": (
        0,
        "{who} reached the same optimum as a start at the true values, but at different parameters, in "
        "{share} of the checked fits at {where}, as when a mixture's labels switch. The measures of those "
        "parameters then mislead; add an estimand that is the same at both, such as {estimand}.",
    ),
    "invalid_share": (
        0,
        "{who} gave estimates at which the formula is no distribution in {share} of the checked fits at "
        "{where}, such as {example}. They count in every measure, unless you rule them out by the "
        "parameters' domains or in the estimator.",
    ),
}
_LEFT_OUT = (
    "{who} gave no estimate{of} in {share} of the fits at {where}. These are left out, so the measures "
    "describe only the rest{unranked}. {cause} {remedy}"
)


def fit_warnings(summary: Summary, estimators: Collection[str] | None = None) -> list[str]:
    """For each rule that is broken, a warning about its worst case. By default all estimators count."""
    names = [name for name in summary.targets if estimators is None or name in estimators]
    cases = [(scenario, name) for name in names for scenario in summary.study.scenarios]
    return [
        *_on_check(summary, cases, "missed_share"),
        *_on_left_out(summary, cases),
        *_on_check(summary, cases, "switched_share"),
        *_on_check(summary, cases, "invalid_share"),
    ]


def _on_check(summary: Summary, cases: Cases, measure: str) -> Iterator[str]:
    limit, text = _CHECKS[measure]
    shares = {case: summary.value(*case, measure).value for case in cases}
    if beyond := {case: share for case, share in shares.items() if share > limit}:
        yield _on_worst_case(summary, beyond, text, _examples(summary, *_worst(beyond)))


def _on_left_out(summary: Summary, cases: Cases) -> Iterator[str]:
    for quantity, shares in _left_out_shares(summary, cases).items():
        is_lost = {case: _detail(summary, *case, quantity, "lost") > 0 for case in shares}
        if beyond := {case: s for case, s in shares.items() if is_lost[case] or s > MOST_WITHOUT_ESTIMATE}:
            worst = _worst(beyond)
            words = {
                "of": _of(quantity),
                "unranked": ", and are not ranked" if is_lost[worst] and summary.study.is_ranked else "",
                "cause": _cause(summary, *worst, quantity),
                "remedy": _detail(summary, *worst, quantity, "remedy"),
            }
            yield _on_worst_case(summary, beyond, _LEFT_OUT, words)


def left_out(summary: Summary) -> Iterator[str]:
    """For each estimator and quantity, the replicates that count in no summary, and why."""
    study = summary.study
    total = study.replicates * len(study.scenarios)
    for name, title in estimator_titles(study).items():
        for quantity, shares in _left_out_shares(summary, [(s, name) for s in study.scenarios]).items():
            worst = _worst(shares)
            yield (
                f"{title}: {round(sum(shares.values()) * study.replicates):,} of {total:,} fits gave no "
                f"estimate{_of(quantity)}, most at {_place(summary, worst[0])} ({shares[worst]:.1%}). "
                f"{_cause(summary, *worst, quantity)}"
            )
            if empty := sum(share == 1 for share in shares.values()):
                yield f"{title}: no usable fit{_of(quantity)} in {empty:,} of its scenarios."


def _left_out_shares(summary: Summary, cases: Cases) -> dict[str, Shares]:
    """By quantity. The name is empty for fits that lack all their parameters."""
    study = summary.study
    found: dict[str, Shares] = {}
    for scenario, name in cases:
        counts = {q: summary.detail(scenario, name, q, "left_out") for q in summary.targets[name]}
        of_parameters = {count for quantity, count in counts.items() if quantity not in study.estimands}
        if len(of_parameters) == 1 and min(counts.values()) in of_parameters:
            (whole,) = of_parameters
            counts = {"": whole} | {quantity: count for quantity, count in counts.items() if count > whole}
        for quantity, count in counts.items():
            if count:
                found.setdefault(quantity, {})[scenario, name] = count / study.replicates
    return found


def _worst(shares: Shares) -> tuple[Scenario, str]:
    return max(shares, key=lambda case: shares[case])


def _on_worst_case(summary: Summary, shares: Shares, text: str, words: Mapping[str, str]) -> str:
    study, titles = summary.study, estimator_titles(summary.study)
    scenario, name = _worst(shares)
    warning = text.format(
        who=f"In the study {study.name}, {titles[name]}",
        share=f"{shares[scenario, name]:.1%}",
        where=_place(summary, scenario),
        **words,
    )
    if len(shares) > 1:
        count = len({scenario for scenario, _ in shares})
        affected = listing([*dict.fromkeys(titles[name] for _, name in shares)], len(titles))
        warning += f" This concerns {affected}, in {count:,} of {len(study.scenarios):,} scenarios."
    return warning


def _place(summary: Summary, scenario: Scenario) -> str:
    """Its label, with words that tell what the name of a censoring scheme is."""
    scenarios, scheme = summary.study.scenarios, scenario.censoring.title
    label = scenario_labels(scenarios)[scenarios.index(scenario)]
    return (
        f"{label.removesuffix(f', {scheme}')} with the censoring scheme “{scheme}”"
        if scenario.censored
        else label
    )


def _detail(summary: Summary, scenario: Scenario, estimator: str, quantity: str, column: str) -> Any:
    return summary.detail(scenario, estimator, quantity or summary.targets[estimator][0], column)


def _of(quantity: str) -> str:
    return f" of {symbol(quantity)}" if quantity else ""


def _cause(summary: Summary, scenario: Scenario, estimator: str, quantity: str) -> str:
    example = _detail(summary, scenario, estimator, quantity, "cause")
    return f"The commonest cause is that of {example.rstrip('.')}."


def _examples(summary: Summary, scenario: Scenario, estimator: str) -> dict[str, str]:
    pair = _detail(summary, scenario, estimator, "", "exchanged")
    values = zip(scenario.truth, _detail(summary, scenario, estimator, "", "invalid_at"), strict=False)
    return {
        "estimand": f"max({pair}) or min({pair})" if pair else "the median, ppf(0.5)",
        "example": listing([f"{symbol(name)} = {value:.3g}" for name, value in values], len(scenario.truth)),
    }
