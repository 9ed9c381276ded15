"""The table of the estimators' ranks."""

from lifedist.measures import RANKED
from lifedist_workflow.config.rivals import contests
from lifedist_workflow.report.labels import MEASURE_TITLES, estimator_titles, symbol
from lifedist_workflow.report.ranking import standings
from lifedist_workflow.report.tables.grid import Entry, Grid, Row
from lifedist_workflow.report.tables.studies import scenario_keys
from lifedist_workflow.stages.results import Rank, Summary

RIVALS_NOTE = (
    "Only rivals are ranked: estimators that are told the same about the true values, and are not two "
    "algorithms for one estimate."
)
_RANKS_NOTES = [
    "Rank 1 is the smallest error. A star marks the estimators that are as good as the best, by a "
    "paired test at 5% over the replicates that both could fit. A question mark means that the comparison is "
    "too noisy to make: the test finds no difference, but cannot rule out twice the best error either.",
    "An estimator has no rank where its largest estimates are left out.",
    "The values and the paired differences are in the study's ranks.parquet.",
]


def ranks_grid(summary: Summary) -> Grid:
    """The ranks, with a row for each measure, parameter and scenario, and a column for each estimator."""
    study = summary.study
    keys = scenario_keys(study.scenarios)
    titles = estimator_titles(study)
    rows = []
    for measure in RANKED:
        first_column = {"measure": Entry(measure, title=MEASURE_TITLES[measure])}
        for parameter in summary.parameters:
            for scenario in study.scenarios:
                if ranking := summary.ranks(measure).get((scenario.name, parameter)):
                    row = first_column | {"parameter": Entry(parameter, title=symbol(parameter))}
                    rows.append(row | keys[scenario.name] | _rank_entries(ranking, titles))
        means = first_column | {"parameter": Entry("mean rank")}
        for group in standings(summary, measure):
            means |= {f"rank_{standing.estimator}": Entry(round(standing.mean_rank, 2)) for standing in group}
        rows.append(means)
    groups = [", ".join(titles[name] for name in rivals) for rivals in contests(study)]
    notes = [RIVALS_NOTE, *(f"Ranked together: {group}." for group in groups), *_RANKS_NOTES]
    if not groups:
        # The file keeps its columns, for the scripts that read it.
        empty = dict.fromkeys(keys[study.scenarios[0].name], Entry("")) | _rank_entries({}, titles)
        rows = [{"measure": Entry(""), "parameter": Entry("no contest")} | empty]
        notes = [RIVALS_NOTE]
    labels = {name: symbol(name) for name in study.family.names()}
    labels |= {"tied": "as good as the best", "noisy": "too noisy to compare"}
    labels |= {f"rank_{name}": title for name, title in titles.items()}
    title = f"{study.title or study.name}: ranks of the estimators"
    grid = Grid(f"{study.name}_ranks", title, rows, notes, labels)
    grid.keys = ["measure", "parameter", *keys[study.scenarios[0].name]]
    grid.truth = list(study.family.names())
    return grid


def _rank_entries(ranking: dict[str, Rank], titles: dict[str, str]) -> Row:
    # The prefix is needed because an estimator may have the name of any other column.
    entries = {f"rank_{name}": Entry() for name in titles}
    for name, rank in ranking.items():
        entries[f"rank_{name}"] = Entry(rank.place, title=rank.text if rank.tied or rank.noisy else "")
    for mark in ("tied", "noisy"):
        names = [name for name, rank in ranking.items() if getattr(rank, mark)]
        if names or mark == "tied":
            entries[mark] = Entry(", ".join(names), title=", ".join(titles[name] for name in names))
    return entries
