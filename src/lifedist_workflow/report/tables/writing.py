"""Writing one table in its three formats."""

from collections.abc import Sequence

from lifedist_engine.files import write_text
from lifedist_workflow.audit.verdicts import Comparison, read_comparisons
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.tables.applications import application_grids
from lifedist_workflow.report.tables.formats import as_csv, as_markdown
from lifedist_workflow.report.tables.grid import Grid
from lifedist_workflow.report.tables.latex import as_latex
from lifedist_workflow.report.tables.rank_table import ranks_grid
from lifedist_workflow.report.tables.studies import general_grid, own_grid
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes


def write_table(folder: Folder, analysis: Study | Application, name: str) -> None:
    comparisons = read_comparisons(folder, analysis)
    choices = analysis.estimators if isinstance(analysis, Study) else analysis.models
    if isinstance(analysis, Study):
        grid = _study_grid(Summary(folder, analysis), name, comparisons)
    else:
        grids = application_grids(analysis, read_outcomes(folder, analysis.name), comparisons)
        grid = next(grid for grid in grids if grid.name == name)
    # A CSV file has names and no titles, so only its warning can tell which method ran.
    grid.warnings += [f"{c.name} is fitted by {c.real_method}." for c in choices if c.real_method]
    for path, as_text in zip(folder.tables(name), (as_csv, as_markdown, as_latex), strict=True):
        write_text(path, as_text(grid))


def _study_grid(summary: Summary, name: str, comparisons: Sequence[Comparison]) -> Grid:
    for table in summary.study.tables:
        if table.name == name:
            return own_grid(summary, table, comparisons)
    return ranks_grid(summary) if name == f"{summary.study.name}_ranks" else general_grid(summary)
