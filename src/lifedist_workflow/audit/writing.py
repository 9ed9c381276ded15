"""audit.csv."""

from lifedist_engine.files import write_text
from lifedist_workflow.audit.verdicts import Comparison, read_comparisons
from lifedist_workflow.config.loading import Config
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.tables.formats import csv_text
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

_HEADER = (
    "table scenario quantity estimator printed value mcse z verdict relative_difference paper_mcse reason "
    "warning"
).split()


def write_audit(config: Config, output: str) -> None:
    folder = Folder(config.results)
    rows = []
    for analysis in config.analyses:
        comparisons, warnings = read_comparisons(folder, analysis), {}
        if comparisons and isinstance(analysis, Study):
            summary = Summary(folder, analysis)
            warnings = {name: " ".join(fit_warnings(summary, [name])) for name in summary.targets}
        rows += [[*_row(c), warnings.get(c.estimator, "")] for c in comparisons]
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
