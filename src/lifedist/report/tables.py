"""Writing one table."""

from lifedist.files import write_text
from lifedist.report.application_tables import application_sheets
from lifedist.report.formats import as_csv, as_latex, as_markdown
from lifedist.report.study_tables import general_sheet, own_sheet
from lifedist.study.config.application import Application
from lifedist.study.config.study import Study
from lifedist.study.folder import Folder
from lifedist.study.results import Summary, read_outcomes


def write_table(folder: Folder, subject: Study | Application, name: str) -> None:
    if isinstance(subject, Study):
        summary = Summary(folder, subject)
        table = next((table for table in subject.tables if table.name == name), None)
        sheet = own_sheet(summary, table) if table else general_sheet(summary)
    else:
        sheet = next(
            s for s in application_sheets(subject, read_outcomes(folder, subject.name)) if s.name == name
        )
    for path, formatted in zip(folder.tables(name), (as_csv, as_markdown, as_latex), strict=True):
        write_text(path, formatted(sheet))
