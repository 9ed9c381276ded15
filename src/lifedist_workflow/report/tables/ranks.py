"""The table of the estimators' ranks."""

from lifedist.measures import RANKED
from lifedist_workflow.report.labels import MEASURE_TITLES, estimator_titles, symbol
from lifedist_workflow.report.ranking import by_estimator, mean_rank
from lifedist_workflow.report.tables.grid import Entry, Grid
from lifedist_workflow.report.tables.studies import scenario_keys
from lifedist_workflow.stages.results import Summary

_NOTES = [
    "Rank 1 is the smallest error. A star marks the estimators that cannot be told from the best, by a "
    "paired test at 5% over the replicates that both could fit.",
    "The values and the paired differences are in the study's ranks.parquet.",
]


def ranks_grid(summary: Summary) -> Grid:
    """A row for each measure, parameter and scenario, and a column for each estimator."""
    study, titles = summary.study, estimator_titles(summary.study)
    # An estimator may have the name of any other column.
    columns = {name: f"rank_{name}" for name in titles}
    rows = []
    for measure in RANKED:
        contests, first = summary.ranks(measure), {"measure": Entry(measure, title=MEASURE_TITLES[measure])}
        for parameter in summary.parameters:
            for scenario in study.scenarios:
                if contest := contests.get((scenario.name, parameter)):
                    row = first | {"parameter": Entry(parameter, title=symbol(parameter))}
                    row |= scenario_keys(scenario, summary.labelled) | dict.fromkeys(
                        columns.values(), Entry()
                    )
                    for name, rank in contest.items():
                        row[columns[name]] = Entry(rank.place, title=f"{rank.place}*" if rank.tied else "")
                    tied = [name for name, rank in contest.items() if rank.tied]
                    rows.append(
                        row | {"tied": Entry(", ".join(tied), title=", ".join(map(titles.__getitem__, tied)))}
                    )
        means = {columns[name]: mean_rank(ranks) for name, ranks in by_estimator(summary, measure).items()}
        entries = {column: Entry(round(mean, 2)) for column, mean in means.items()}
        rows.append(first | {"parameter": Entry("mean rank")} | entries)
    labels = {name: symbol(name) for name in study.family.names()} | {"tied": "as good as the best"}
    labels |= {columns[name]: title for name, title in titles.items()}
    return Grid(
        f"{study.name}_ranks", f"{study.title or study.name}: ranks of the estimators", rows, _NOTES, labels
    )
