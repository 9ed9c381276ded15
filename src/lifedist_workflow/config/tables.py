"""A study's tables, and the printed ones that they are compared with."""

from collections.abc import Sequence
from typing import Annotated, ClassVar

from pydantic import Field

from lifedist.measures import MEASURES, OF_FITS, OF_PAIRS
from lifedist_engine.names import choose
from lifedist_workflow.config.fields import File, FileName, Label, Many, Model, Number, Whole, at, one_of
from lifedist_workflow.datafiles.numerals import is_printed_number
from lifedist_workflow.printed.labels import COLUMN, UNKNOWN, Vocabulary, without
from lifedist_workflow.printed.table import PrintedCell, PrintedEntry, PrintedFile, PrintedTable

Replicates = Annotated[Whole, Field(ge=1)]
Factor = Annotated[Number, Field(gt=0)]


class Printed(Model):
    """A table as a paper prints it."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    """The file that holds the printed table. Write `lifedist:NAME` for one that ships with the package."""
    replicates: Replicates | None = None
    """The number of replicates that the paper ran. The default is the study's own."""
    headings: dict[Label, Annotated[Many[Label], Field(min_length=1)]] = {}
    """What a heading or a label of the file stands for, such as `EQM: mse`, `CP90: [mle90, cover]` or
    `I: "shape = 1.5, scale = 1"`."""
    damage: str = "the cell is flagged as damaged in our copy"
    """The rule by which you flagged cells in the file's `damaged` column, in words for the report."""
    repair: Factor | None = None
    """The factor that repairs the cells flagged as damaged. Without it they count as unreadable."""
    tolerance: Annotated[Number, Field(ge=0, lt=1)] = 0.001
    """The relative difference that is put down to the paper's optimiser, in fits to real data."""

    def read_fits(self) -> PrintedTable:
        """Read a table with a row per model and data set."""
        vocabulary = Vocabulary((), ("data", "model"))
        for text, names in self.headings.items():
            if len(names) > 1:
                raise ValueError(f"in an application, the heading {text!r} can stand for one name only")
        vocabulary.explain(
            {t: vocabulary.labels(name) or {COLUMN: name} for t, (name,) in self.headings.items()}
        )
        file = PrintedFile(self.file, vocabulary)
        numeric = {e.column.index for e in file.entries if is_printed_number(e.text) and not e.bracketed}

        def quantity_of(entry: PrintedEntry) -> str | None:
            if entry.bracketed or entry.column.index not in numeric:
                return None
            return str(entry.labels.get(COLUMN, entry.column.name))

        table = file.table(quantity_of, lambda entry: without(entry.labels, COLUMN, UNKNOWN))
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
    """The parameter that is measured, or two for a covariance. A measure of the whole fit needs none."""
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
    """A table. Each cell has four labels: a scenario, an estimator, a parameter and a measure.

    Its cells are given by `measures`, by `columns`, or else by the printed file.
    """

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
    measures: Many[Annotated[str, one_of("measure", *MEASURES)]] = []
    """The measures that the table shows for each parameter, such as bias and mse."""
    parameters: Many[str] = []
    """The parameters and estimands that the table shows. The default is all of them."""
    columns: dict[Label, TableColumn] = {}
    """The columns one by one, in place of `measures`. Each is compared with the printed one of its name."""
    across: Many[str] | None = None
    """The labels that run across, outermost first: estimator, measure, parameter, n, censoring or a true
    parameter. The others run down. The default is [parameter, measure]."""
    digits: Annotated[Whole, Field(ge=0, le=12)] | None = None
    """The number of decimals. By default it follows the Monte Carlo errors of each measure and parameter."""
    errors: Annotated[str, one_of("place for the errors", "brackets", "note")] = "brackets"
    """Whether each Monte Carlo error stands in `brackets`, or only the largest are given in a `note`."""
    beside: Annotated[str, one_of("covariance measure", *OF_PAIRS)] | None = None
    """A second measure of covariance, which is shown in a row of its own."""
    reconstructs: FileName | None = None
    """The name of another table, whose printed numbers this one explains by what the paper computed."""
    appears_to_hold: str = ""
    """In a table with `reconstructs`, the words that complete "The printed table appears to hold"."""

    _derived: dict[str, TableColumn] = {}
    _targets: list[str] = []
    _level: float = 0.95

    @property
    def targets(self) -> list[str]:
        """The study's parameters and estimands."""
        return self._targets

    @property
    def level(self) -> float:
        """The study's confidence level."""
        return self._level

    @property
    def quantities(self) -> dict[str, TableColumn]:
        """What it shows of each scenario and estimator, by the name that the audit gives it."""
        return self.columns or self._derived

    def adopt(self, printed: dict[str, TableColumn]) -> None:
        """Take the printed file's quantities. With `measures`, only how it prints them is taken."""
        self._derived = self._derived | printed if self.measures else printed

    @property
    def shown_measures(self) -> set[str]:
        measures = {column.measure for column in self.quantities.values()}
        return measures | {self.beside} if self.beside else measures

    def resolve(
        self, parameters: Sequence[str], estimands: Sequence[str], estimators: Sequence[str], level: float
    ) -> None:
        """Check the names against the study's, and give them their proper spelling."""
        self._targets = [*parameters, *estimands]
        self._level = level
        if self.across:
            with at("across"):
                labels = ["estimator", "measure", "parameter", "n", "censoring", *parameters]
                self.across = [choose("label", name, labels) for name in self.across]
                if twice := [name for name in self.across if self.across.count(name) > 1]:
                    raise ValueError(f"{twice[0]} is listed twice")
        with at("estimators"):
            chosen = [choose("estimator", name, estimators) for name in self.estimators or estimators]
            self.estimators = list(dict.fromkeys(chosen))
        if self.columns and (self.measures or self.parameters):
            raise ValueError("give either `columns`, or `measures` and `parameters`")
        if not (self.columns or self.measures or self.printed or self.reconstructs):
            raise ValueError("give `measures`, `columns` or a `printed` file, to say what the table shows")
        if self.beside and not self.columns:
            raise ValueError("`beside` needs `columns` of covariances; otherwise list it under `measures`")
        with at("parameters"):
            self.parameters = list(
                dict.fromkeys(choose("parameter", name, self.targets) for name in self.parameters)
            )
        of_parameters = [measure for measure in self.measures if measure not in OF_FITS]
        pairs = [(measure, [name]) for name in self.parameters or self.targets for measure in of_parameters]
        pairs += [(measure, []) for measure in self.measures if measure in OF_FITS]
        self._derived = {
            quantity_name(measure, names): TableColumn(measure=measure, parameter=names)
            for measure, names in pairs
        }
        for heading, column in self.columns.items():
            with at("columns", heading):
                column.resolve(parameters, estimands, estimators)
            with at("beside"):
                if self.beside and column.measure not in OF_PAIRS:
                    raise ValueError(f"`beside` is for tables of covariances, and {heading} is none")


def quantity_name(measure: str, parameters: Sequence[str]) -> str:
    """Such as mse_alpha."""
    return "_".join([measure, *parameters])
