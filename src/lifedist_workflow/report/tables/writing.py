"""Writing one table in its three formats."""

from lifedist_engine.files import write_text
from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.tables.applications import application_grids
from lifedist_workflow.report.tables.formats import as_csv, as_latex, as_markdown
from lifedist_workflow.report.tables.studies import study_grid
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes


def write_table(folder: Folder, analysis: Study | Application, name: str) -> None:
    comparisons = read_comparisons(folder, analysis)
    if isinstance(analysis, Study):
        grid = study_grid(Summary(folder, analysis), name, comparisons)
    else:
        grids = application_grids(analysis, read_outcomes(folder, analysis.name), comparisons)
        grid = next(grid for grid in grids if grid.name == name)
    for path, as_text in zip(folder.tables(name), (as_csv, as_markdown, as_latex), strict=True):
        write_text(path, as_text(grid))
