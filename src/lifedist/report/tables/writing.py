"""Writing one table."""

from lifedist.config.application import Application
from lifedist.config.study import Study
from lifedist.files import write_text
from lifedist.report.tables.applications import application_grids
from lifedist.report.tables.formats import as_csv, as_latex, as_markdown
from lifedist.report.tables.ranks import ranks_grid
from lifedist.report.tables.studies import general_grid, own_grid
from lifedist.stages.audit import read_comparisons
from lifedist.stages.folder import Folder
from lifedist.stages.results import Summary, read_outcomes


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
