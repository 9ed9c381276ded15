"""A study's tables, and the printed ones that they are compared with."""

from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from lifedist.measures import MEASURES, OF_FITS, OF_PAIRS
from lifedist_engine.names import choose
from lifedist_workflow.audit.matching import match_printed
from lifedist_workflow.config.fields import File, FileName, Label, Many, Model, Number, Whole, at
from lifedist_workflow.config.grid import one_of
from lifedist_workflow.datafiles.printed import PrintedCell, PrintedTable, read_printed_table

if TYPE_CHECKING:
    from lifedist_workflow.config.study import Study

Replicates = Annotated[Whole, Field(ge=1)]
Factor = Annotated[Number, Field(gt=0)]


class Printed(Model):
    """A table as a paper prints it."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    """A file with a row per scenario; `lifedist:NAME` is one that ships with the package."""
    replicates: Replicates | None = None
    """The paper's replicate count; the study's own if it is not given."""
    headings: dict[Label, Label] = {}
    """The key or column that a heading of the file stands for, where that is not the heading itself."""
    damage: str = "the cell is flagged as damaged in our copy"
    """The rule by which the file's `damaged` column flags cells."""
    repair: Factor | None = None
    """Multiply the flagged cells by this and compare them; otherwise they are unreadable."""
    tolerance: Annotated[Number, Field(ge=0, lt=1)] = 0.001
    """For fits to real data: the relative difference that is put down to the paper's optimiser."""

    def of_fits(self) -> PrintedTable:
        """Read a table with a row per model and data set."""
        table = read_printed_table(self.file, (), ("data", "model"), headings=self.headings)
        lines: dict[tuple[str, ...], int] = {}
        for cell in table.cells:
            if "model" not in cell.keys:
                raise ValueError(f"{self.file} needs a column `model`, with a name in line {cell.line}")
            place = (cell.quantity, *(str(name).lower() for name in cell.keys.values()))
            if lines.setdefault(place, cell.line) != cell.line:
                raise ValueError(
                    f"{self.file}: lines {lines[place]} and {cell.line} are both for {cell.keys['model']}; "
                    "tell them apart in the column `model` or `data`"
                )
        return table

    def fits(self) -> list[PrintedCell]:
        return self.of_fits().cells


class TableColumn(Model):
    """What a column of a table shows."""

    title: str = ""
    """Its heading for readers, which the printed file may have too."""
    measure: Annotated[str, one_of("measure", *MEASURES, *OF_PAIRS)]
    parameter: Many[str] = []
    """One parameter, or two for a covariance. The shares of fits and iterations need none."""
    estimator: Label | None = None
    """The estimator of this column alone; otherwise each of the table's estimators has a row."""
    replicates: Replicates | None = None
    """The paper's replicate count for this column, where it is not that of the printed table."""
    times: Factor | None = None
    """The paper prints the measure multiplied by this, as in MSE × 1000."""
    unsigned: bool = False
    """The paper prints the measure without its sign."""


class StudyTable(Model):
    """A table with a row per scenario and estimator."""

    name: FileName
    """The table's file name, without a suffix."""
    title: str = ""
    note: str = ""
    printed: Printed | None = None
    estimators: Many[Label] = []
    """All the study's estimators if none is named."""
    columns: Annotated[dict[Label, TableColumn], Field(min_length=1)]
    """By heading. A printed column is compared with the column of the same heading."""
    beside: Annotated[str, one_of("covariance measure", *OF_PAIRS)] | None = None
    """A second measure of covariance, shown in a row of its own."""
    reconstructs: FileName | None = None
    """The table whose printed numbers this one explains, by what the paper appears to have computed."""
    appears_to_hold: str = ""
    """With `reconstructs`: words that complete "The printed table appears to hold"."""

    def resolve(self, study: "Study") -> None:
        """Check the names against the study's, and give them their proper spelling."""
        parameters = study.family.names()
        estimators = [estimator.name for estimator in study.estimators]
        with at("estimators"):
            self.estimators = [
                *dict.fromkeys(choose("estimator", e, estimators) for e in self.estimators or estimators)
            ]
        for heading, column in self.columns.items():
            with at("columns", heading, "estimator"):
                column.estimator = column.estimator and choose("estimator", column.estimator, estimators)
            with at("columns", heading, "parameter"):
                known = parameters if column.measure in OF_PAIRS else (*parameters, *study.estimands)
                column.parameter = [choose("parameter", name, known) for name in column.parameter]
                allowed = (
                    (1, 2) if column.measure in OF_PAIRS else (0, 1) if column.measure in OF_FITS else (1,)
                )
                if len(column.parameter) not in allowed:
                    count = " or ".join(map(str, allowed))
                    raise ValueError(f"{column.measure} needs {count} of {', '.join(known)}")
            with at("beside"):
                if self.beside and column.measure not in OF_PAIRS:
                    raise ValueError(f"`beside` is for tables of covariances, and {heading} is none")
        if self.reconstructs:
            with at("reconstructs"):
                originals = {t.name: t.printed for t in study.tables if t.printed and not t.reconstructs}
                self.reconstructs = choose("printed table", self.reconstructs, originals)
                self.printed = self.printed or originals[self.reconstructs]
        if self.printed:
            with at("printed"):
                match_printed(study, self, self.printed)
