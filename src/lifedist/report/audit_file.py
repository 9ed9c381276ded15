"""audit.csv."""

from lifedist.config.loading import Config
from lifedist.files import write_text
from lifedist.report.tables.formats import csv_text
from lifedist.stages.audit import Comparison, audit_application, audit_table
from lifedist.stages.folder import Folder
from lifedist.stages.results import Summary, read_outcomes

_HEADER = (
    "table scenario quantity estimator printed value mcse z verdict relative_difference paper_mcse reason"
).split()


def write_audit(config: Config, output: str) -> None:
    folder = Folder(config.results)
    summaries = [Summary(folder, study) for study in config.studies]
    comparisons = [
        c for summary in summaries for table in summary.study.tables for c in audit_table(summary, table)
    ]
    comparisons += [
        c for a in config.applications for c in audit_application(a, read_outcomes(folder, a.name))
    ]
    rows = [_row(comparison) for comparison in comparisons]
    write_text(output, csv_text(_HEADER, rows))


def _row(c: Comparison) -> list[str | float]:
    place = (c.table, c.scenario, c.cell.quantity, c.estimator)
    return [
        *place,
        c.cell.value,
        c.value,
        c.mcse,
        c.z,
        c.verdict,
        c.relative_difference,
        c.paper_mcse,
        c.obstacle,
    ]
