"""Writing audit.csv, which lists every verdict with the warnings on its estimator."""

from lifedist_engine.files import write_text
from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.config.loading import Config
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.tables.formats import csv_text
from lifedist_workflow.report.warnings import fit_warnings
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary

# Each is an attribute of a comparison.
_COLUMNS = (
    "table scenario quantity estimator printed value mcse z verdict relative_difference paper_mcse".split()
)


def audit(config: Config, output: str) -> None:
    folder = Folder(config.results)
    rows = []
    for analysis in config.analyses:
        comparisons = read_comparisons(folder, analysis)
        warnings = {}
        if comparisons and isinstance(analysis, Study):
            summary = Summary(folder, analysis)
            warnings = {name: " ".join(fit_warnings(summary, [name])) for name in summary.targets}
        for comparison in comparisons:
            values = [getattr(comparison, column) for column in _COLUMNS]
            rows.append([*values, comparison.reason, warnings.get(comparison.estimator, "")])
    write_text(output, csv_text([*_COLUMNS, "reason", "warning"], rows))
