"""audit.csv."""

from lifedist.config.loading import Config
from lifedist.files import write_text
from lifedist.report.tables.formats import csv_text
from lifedist.stages.audit import Comparison, read_comparisons
from lifedist.stages.folder import Folder

_HEADER = (
    "table scenario quantity estimator printed value mcse z verdict relative_difference paper_mcse reason"
).split()


def write_audit(config: Config, output: str) -> None:
    folder = Folder(config.results)
    rows = [_row(c) for analysis in config.analyses for c in read_comparisons(folder, analysis)]
    write_text(output, csv_text(_HEADER, rows))


def _row(c: Comparison) -> list[str | float]:
    place = (c.table, c.scenario, c.quantity, c.estimator)
    return [
        *place,
        c.printed,
        c.value,
        c.mcse,
        c.z,
        c.verdict,
        c.relative_difference,
        c.paper_mcse,
        c.obstacle,
    ]
