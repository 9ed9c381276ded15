"""Writing one table."""

from lifedist_engine.files import write_text
from lifedist_workflow.audit.verdicts import read_comparisons
from lifedist_workflow.config.application import Application
from lifedist_workflow.config.study import Study
from lifedist_workflow.report.tables.applications import application_grids
from lifedist_workflow.report.tables.formats import as_csv, as_latex, as_markdown
from lifedist_workflow.report.tables.ranks import ranks_grid
from lifedist_workflow.report.tables.studies import general_grid, own_grid
from lifedist_workflow.stages.folder import Folder
from lifedist_workflow.stages.results import Summary, read_outcomes


def write_table(folder: Folder, analysis: Study | Application, name: str) -> None:
    comparisons = read_comparisons(folder, analysis)
    if isinstance(analysis, Study):
        summary = Summary(folder, analysis)
        if table := next((table for table in analysis.tables if table.name == name), None):
            grid = own_grid(summary, table, comparisons)
        else:
            grid = ranks_grid(summary) if name == f"{analysis.name}_ranks" else general_grid(summary)
    else:
        grid = next(
            s
            for s in application_grids(analysis, read_outcomes(folder, analysis.name), comparisons)
            if s.name == name
        )
    for path, formatted in zip(folder.tables(name), (as_csv, as_markdown, as_latex), strict=True):
        write_text(path, formatted(grid))
