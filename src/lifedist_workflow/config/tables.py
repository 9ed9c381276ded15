"""A study's tables, and the printed ones that they are compared with."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

from pydantic import Field

from lifedist.measures import MEASURES, OF_FITS, OF_PAIRS
from lifedist_engine.names import choose
from lifedist_workflow.config.fields import File, FileName, Label, Many, Model, Number, Whole, at, one_of
from lifedist_workflow.datafiles.printed import PrintedCell, PrintedTable, read_printed_table

Replicates = Annotated[Whole, Field(ge=1)]
Factor = Annotated[Number, Field(gt=0)]


class Printed(Model):
    """A table as a paper prints it."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    """The file that holds the printed table. Write `lifedist:NAME` for one that ships with the package."""
    replicates: Replicates | None = None
    """The number of replicates that the paper ran. The default is the study's own."""
    headings: dict[Label, Label] = {}
    """For each heading of the file that differs from ours, the key or column that it stands for."""
    damage: str = "the cell is flagged as damaged in our copy"
    """The rule by which you flagged cells in the file's `damaged` column, in words for the report."""
    repair: Factor | None = None
    """The factor that repairs the cells flagged as damaged. Without it they count as unreadable."""
    tolerance: Annotated[Number, Field(ge=0, lt=1)] = 0.001
    """The relative difference that is put down to the paper's optimiser, in fits to real data."""

    def read_fits(self) -> PrintedTable:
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
        return self.read_fits().cells


class TableColumn(Model):
    """What a column of a table shows."""

    title: str = ""
    """The column's heading for readers. The printed file may use this heading too."""
    measure: Annotated[str, one_of("measure", *MEASURES, *OF_PAIRS)]
    """The performance measure that the column shows, such as bias, mse or cover."""
    parameter: Many[str] = []
    """The parameter that is measured, or two for a covariance. Shares of fits and iterations need none."""
    estimator: Label | None = None
    """The one estimator that this column shows. By default each of the table's estimators has a row."""
    replicates: Replicates | None = None
    """The number of replicates that the paper ran for this column, if the rest of the table differs."""
    times: Factor | None = None
    """The factor by which the paper multiplies the measure, such as 1000 for MSE × 1000."""
    unsigned: bool = False
    """Whether the paper prints the measure without its sign."""

    def resolve(self, parameters: Sequence[str], estimands: Sequence[str], estimators: Sequence[str]) -> None:
        """Check the names against the study's, and give them their proper spelling."""
        if self.estimator:
            with at("estimator"):
                self.estimator = choose("estimator", self.estimator, estimators)
        if self.measure in OF_PAIRS:
            allowed_counts = [1, 2]
        elif self.measure in OF_FITS:
            allowed_counts = [0, 1]
        else:
            allowed_counts = [1]
        known = parameters if self.measure in OF_PAIRS else [*parameters, *estimands]
        with at("parameter"):
            self.parameter = [choose("parameter", name, known) for name in self.parameter]
            if len(self.parameter) not in allowed_counts:
                counts = " or ".join(map(str, allowed_counts))
                raise ValueError(f"{self.measure} needs {counts} of {', '.join(known)}")


class StudyTable(Model):
    """A table with a row per scenario and estimator."""

    name: FileName
    """The name of the table's files, without a suffix."""
    title: str = ""
    """The table's caption. The default is its name."""
    note: str = ""
    """A footnote of your own, which is shown under the table."""
    printed: Printed | None = None
    """The paper's printed table that this one is compared with."""
    estimators: Many[Label] = []
    """The estimators that the table shows. The default is all those of the study."""
    columns: Annotated[dict[Label, TableColumn], Field(min_length=1)]
    """The table's columns, by heading. Each is compared with the printed column of the same heading."""
    beside: Annotated[str, one_of("covariance measure", *OF_PAIRS)] | None = None
    """A second measure of covariance, which is shown in a row of its own."""
    reconstructs: FileName | None = None
    """The name of another table, whose printed numbers this one explains by what the paper computed."""
    appears_to_hold: str = ""
    """In a table with `reconstructs`, the words that complete "The printed table appears to hold"."""

    @property
    def measures(self) -> set[str]:
        """All the measures that it shows."""
        measures = {column.measure for column in self.columns.values()}
        return measures | {self.beside} if self.beside else measures

    def resolve(self, parameters: Sequence[str], estimands: Sequence[str], estimators: Sequence[str]) -> None:
        """Check the names against the study's, and give them their proper spelling."""
        with at("estimators"):
            chosen = [choose("estimator", name, estimators) for name in self.estimators or estimators]
            self.estimators = list(dict.fromkeys(chosen))
        for heading, column in self.columns.items():
            with at("columns", heading):
                column.resolve(parameters, estimands, estimators)
            with at("beside"):
                if self.beside and column.measure not in OF_PAIRS:
                    raise ValueError(f"`beside` is for tables of covariances, and {heading} is none")
