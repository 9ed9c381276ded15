"""Which estimator is best? The sentences that sum up a study's ranks."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean, median

from lifedist.estimators.lookup import methods_of
from lifedist_engine.names import listing
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.labels import MEASURE_TITLES, estimator_titles, percent
from lifedist_workflow.stages.results import Rank, Summary


def leading_measure(summary: Summary) -> str:
    """The measure whose ranks the report leads with."""
    return "mae" if summary.heavy_tailed else "mse"


def by_estimator(summary: Summary, measure: str) -> dict[str, list[Rank]]:
    """Each estimator's ranks, over the scenarios and parameters in which it is compared with another."""
    found = defaultdict(list)
    for ranking in summary.ranks(measure).values():
        for estimator, rank in ranking.items():
            found[estimator].append(rank)
    return found


def mean_rank(ranks: list[Rank]) -> float:
    return fmean(rank.place for rank in ranks)


def ranking_sentences(summary: Summary) -> Iterator[str]:
    measure = leading_measure(summary)
    titles = estimator_titles(summary.study)
    found = by_estimator(summary, measure)
    if not found:
        yield "No two estimators have usable fits of the same parameter."
        return
    tied = {name: sum(rank.tied for rank in ranks) for name, ranks in found.items()}
    if all(tied[name] == len(ranks) for name, ranks in found.items()):
        yield f"By {MEASURE_TITLES[measure]}, no estimator can be told from the best."
        return
    first, second, *_ = sorted(
        found, key=lambda name: (-tied[name] / len(found[name]), mean_rank(found[name]))
    )
    yield (
        f"By {MEASURE_TITLES[measure]}, {titles[first]} is the best, or cannot be told from it, "
        f"in {tied[first]} of {len(found[first])} comparisons; "
        f"next is {titles[second]}, in {tied[second]} of {len(found[second])}."
    )
    if len(found[first]) != len(found[second]):
        yield "The totals differ because each is compared only on the parameters that it could estimate."
    # A paired test also finds differences that are too small to matter.
    shared = [ranking for ranking in summary.ranks(measure).values() if {first, second} <= ranking.keys()]
    ratios = [ranking[second].value / ranking[first].value for ranking in shared if ranking[first].value > 0]
    if ratios and 1 < median(ratios) < 100:
        excess = percent(median(ratios) - 1)
        yield f"The {MEASURE_TITLES[measure]} of {titles[second]} is typically {excess} larger."
    study = summary.study
    by_name = {e.name: e for e in study.estimators}
    if tied[second] < len(found[second]) and _seek_one_maximum(study, by_name[first], by_name[second]):
        early = [titles[name] for name in (first, second) if "tolerance" in by_name[name].options]
        cause = f"{early[0]} merely stops early" if len(early) == 1 else "they merely start or stop elsewhere"
        yield f"Both climb towards the same maximum of the likelihood; {cause}."
    yield from _caveats(summary, list(found))


def _caveats(summary: Summary, ranked: list[str]) -> Iterator[str]:
    """What makes the comparison of the ranked estimators less than fair."""
    study = summary.study
    titles = estimator_titles(study)
    lost = [
        titles[name]
        for name in ranked
        if min(summary.value(scenario, name, "mean").used for scenario in study.scenarios)
        < 0.9 * study.replicates
    ]
    if lost:
        yield f"For {listing(lost)}, over a tenth of some scenario's fits are left out, and not judged."
    # What each is told: pairs of a parameter and the distance within which its true value is given.
    told = {}
    for estimator in study.estimators:
        if estimator.name in ranked:
            exactly = {(parameter, 0.0) for parameter in estimator.known}
            told[estimator.name] = exactly | set(estimator.within.items())
    told_to_all = set.intersection(*told.values())
    if informed := [titles[name] for name in told if told[name] - told_to_all]:
        verb = "is" if len(informed) == 1 else "are"
        yield f"The contest is not even: {listing(informed)} {verb} told more of the truth than a rival."


def _seek_one_maximum(study: Study, *pair: Estimator) -> bool:
    """Whether both maximise the likelihood, under the same constraints."""
    first, second = (({*e.known}, e.fixed, e.within, e.bounds) for e in pair)
    return first == second and all(methods_of(study.family)[e.method].maximises_likelihood for e in pair)
