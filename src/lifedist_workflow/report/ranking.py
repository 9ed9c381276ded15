"""Each estimator's standing among its rivals, over all scenarios and parameters."""

from statistics import fmean, median
from typing import NamedTuple

from lifedist_workflow.config.rivals import contests
from lifedist_workflow.stages.results import Summary


class Standing(NamedTuple):
    estimator: str
    mean_rank: float
    # In how many of its comparisons it is the best, or cannot be told from it.
    tied: int
    comparisons: int
    # The median ratio of its error to the best rival's. It shows whether a gap is large enough to matter.
    ratio: float


def leading_measure(summary: Summary) -> str:
    """The measure whose ranks the report leads with."""
    return "mae" if summary.heavy_tailed else "mse"


def standings(summary: Summary, measure: str) -> list[list[Standing]]:
    """For each group of rivals that could be ranked, their standings with the best first."""
    groups = []
    for rivals in contests(summary.study):
        group = []
        for name in rivals:
            rankings = [ranking for ranking in summary.ranks(measure).values() if name in ranking]
            ranks = [ranking[name] for ranking in rankings]
            lowest = [min(rank.value for who, rank in r.items() if who in rivals) for r in rankings]
            ratios = [rank.value / low if low else 1.0 for rank, low in zip(ranks, lowest, strict=True)]
            if ranks:
                places, tied = fmean(rank.place for rank in ranks), sum(rank.tied for rank in ranks)
                group.append(Standing(name, places, tied, len(ranks), median(ratios)))
        if group:
            groups.append(sorted(group, key=lambda standing: standing.mean_rank))
    return groups
