"""A study's tables, and the printed ones that they are compared with."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field

from lifedist.config.fields import File, FileName, Label, Many, Model, Whole, at
from lifedist.config.grid import one_of
from lifedist.datafiles.printed import PrintedCell, read_printed
from lifedist.estimators.measures import MEASURES, OF_FITS, OF_PAIRS
from lifedist.names import choose


class Printed(Model):
    """A table as a paper prints it."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    """A CSV file with a row per scenario; `lifedist:NAME` is one that ships with the package."""
    replicates: Annotated[Whole, Field(ge=1)] | None = None
    """The paper's replicate count; the study's own if it is not given."""
    damage: str = "the cell is flagged as damaged in our copy"
    """The rule by which the file's `damaged` column flags cells."""

    def fits(self) -> list[PrintedCell]:
        """The cells of a table with a row per model and data set."""
        cells = read_printed(self.file, (), ("data", "model"))
        if any("model" not in cell.keys for cell in cells):
            raise ValueError(f"{self.file} needs a column `model`")
        return cells


class Column(Model):
    """What a column of a table shows."""

    measure: Annotated[str, one_of("measure", *MEASURES, *OF_PAIRS)]
    parameter: Many[str] = []
    """One parameter, or two for a covariance. Status shares and iterations need none."""
    estimator: Label | None = None
    """The estimator of this column alone; otherwise each of the table's estimators has a row."""


class Table(Model):
    """A table with a row per scenario and estimator."""

    name: FileName
    """The table's file name, without a suffix."""
    title: str = ""
    note: str = ""
    printed: Printed | None = None
    estimators: Many[Label] = []
    """All the study's estimators if none is named."""
    columns: Annotated[dict[Label, Column], Field(min_length=1)]
    """By heading. A printed column is compared with the column of the same heading."""
    beside: Annotated[str, one_of("covariance measure", *OF_PAIRS)] | None = None
    """A second measure of covariance, shown in a row of its own."""

    def resolve(self, study: Any, estimators: Sequence[str] = ()) -> None:
        """Check the names against the study's, and give them their proper spelling."""
        parameters = study if estimators else study.family.names()
        if not estimators and self.printed:
            with at("printed"):
                read_printed(self.printed.file, study.keys, ("censoring",), expected=list(self.columns))
        estimators = estimators or [estimator.name for estimator in study.estimators]
        with at("estimators"):
            self.estimators = [
                *dict.fromkeys(choose("estimator", e, estimators) for e in self.estimators or estimators)
            ]
        for heading, column in self.columns.items():
            with at("columns", heading, "estimator"):
                column.estimator = column.estimator and choose("estimator", column.estimator, estimators)
            with at("columns", heading, "parameter"):
                column.parameter = [choose("parameter", name, parameters) for name in column.parameter]
                allowed = (
                    (1, 2) if column.measure in OF_PAIRS else (0, 1) if column.measure in OF_FITS else (1,)
                )
                if len(column.parameter) not in allowed:
                    count = " or ".join(map(str, allowed))
                    raise ValueError(f"{column.measure} needs {count} of {', '.join(parameters)}")
            with at("beside"):
                if self.beside and column.measure not in OF_PAIRS:
                    raise ValueError(f"`beside` is for tables of covariances, and {heading} is none")
