"""An application: models that are fitted to real data."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method
from lifedist.estimators.method import Method
from lifedist.estimators.nesting import tested_values
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.names import choose
from lifedist_workflow.applications.inference import Inference, interval_kinds
from lifedist_workflow.config.estimator import MethodChoice
from lifedist_workflow.config.fields import File, Label, Many, Model, Number, Whole, at, one_of
from lifedist_workflow.config.grid import Analysis
from lifedist_workflow.config.tables import Printed

# The name of the model that `normal: true` adds.
NORMAL = "normal"
# The prefix of the quantities that belong to the printed estimates.
AT_PRINTED = "printed_"
# What the formulas of `quantities` may use beside the parameters.
OF_DATA = ("n", "sum_x", "sum_x2")
OF_FITS = ("loglik", "aic", "aicc", "bic", "hqic")
# The prefixes of the quantities that are the ends of intervals.
ENDS = ("low_", "high_")
# The other columns of an application's tables, whose names no estimand may have.
_COLUMNS = "data model status ad cvm statistic df p_value".split()

IntervalKind = Annotated[str, one_of("interval", *interval_kinds())]
Character = Annotated[str, StringConstraints(strip_whitespace=False, min_length=1, max_length=1)]


class DataLayout(Model):
    """How a file is laid out, where that cannot be detected. The keys are the flags of `lifedist fit`."""

    delimiter: Character | None = None
    """The character that separates the columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which is a point or a comma."""
    header: Annotated[Whole, Field(ge=0)] | None = None
    """The number of the line that holds the column names, or 0 if there is none."""
    sheet: str | None = None
    """The name of the sheet to read from a workbook."""
    encoding: str | None = None
    """The encoding of the file's text, such as cp1250."""
    flat: bool = False
    """Whether all the numbers in the file are one sample, whatever their rows and columns."""


class DataSet(Model):
    """A file of lifetimes, in any form that `lifedist fit` reads."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    """The file that holds the data. Write `lifedist:NAME` for one that ships with the package."""
    name: Label = ""
    """The name of the data set. The default is the file's name without its suffix."""
    columns: Annotated[Many[str], Field(max_length=2)] = []
    """The column of times, or the two columns of pairs. It is needed when the file has other columns."""
    event: str | None = None
    """The column with 1 for a failure and 0 for a censored time, or words. `C=A,B` lists failure codes."""
    censored: str | None = None
    """The column with 1 for a right-censored time and 0 for a failure."""
    left: str | None = None
    """The column with 1 for a left-censored time, where the lifetime is below the value."""
    removed: str | None = None
    """The column with the number of survivors that are withdrawn at each time."""
    count: str | None = None
    """The column with the number of units in each row."""
    upper: str | None = None
    """The column with the upper ends of intervals that begin at the times."""
    entry: str | None = None
    """The column with the ages at which observation began."""
    suspensions: str | None = None
    """The column of censored times, where they are listed apart from the failures."""
    layout: DataLayout = Field(default_factory=DataLayout)
    """How the file is laid out, where that cannot be detected."""
    optional: bool = False
    """Whether the run goes on if the file is missing. The report then says that it was."""
    source: str = ""
    """Where the data come from, as the report should cite it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.name = self.name or self.file.stem
        with at("file"):
            if not (self.optional or self.file.is_file()):
                raise ValueError(f"no such file: {self.file}")
        return self


class FittedModel(MethodChoice):
    """A law to fit."""

    shorthand: ClassVar[str | None] = "distribution"
    distribution: str
    """The name of the law to fit."""
    interval: IntervalKind | None = None
    """The kind of this model's intervals. The default is the application's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            family = registry.family(self.distribution)
        self.distribution = family.name
        self.name = self.name or family.name
        # The data are not read yet, so the default method and its options are left for `fit` to choose.
        resolved = self.model_copy()
        resolved.resolve_method(family, censored=False)
        resolved.check_prior(family)
        self.fixed = resolved.fixed
        self.bounds = resolved.bounds
        self._warning, self._real_method = resolved._warning, resolved._real_method
        if self.method or resolved.method != find_method(family, None).name:
            self.method = resolved.method
        return self

    @property
    def found_method(self) -> Method:
        """Its method, or the law's default for a complete sample."""
        return find_method(registry.family(self.distribution), self.method or None)


class Application(Analysis):
    """Models fitted to data sets."""

    data: Annotated[Many[DataSet], Field(min_length=1)]
    """The data sets. Each is a file's name, or a mapping that also says how to read the file."""
    models: Annotated[Many[FittedModel], Field(min_length=1)]
    """The models that are fitted to every data set. Each is a law's name, or a mapping."""
    normal: bool = False
    """Whether to fit the normal law of the data's dimension too, for comparison."""
    tests: list[tuple[Label, Label]] = []
    """The likelihood-ratio tests to run, each written as [null model, full model]."""
    estimands: dict[str, str] = {}
    """What to estimate with an interval, as formulas in the parameters and sf, cdf, hazard, ppf or mean."""
    level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The confidence level; 0.95 if it is not given. Giving it asks for intervals."""
    interval: IntervalKind | None = None
    """The kind of interval. The default is a method's own, or else the profile, or else the bootstrap."""
    quantities: dict[Label, str] = {}
    """Further quantities to compute, as formulas in the parameters, the estimands, loglik, aic, aicc, bic,
    hqic, n, sum_x and sum_x2."""
    printed: Printed | None = None
    """The paper's printed fits, with a row for each model and data set and a column for each quantity."""

    @property
    def dimension(self) -> int:
        return registry.family(self.models[0].distribution).dimension

    def inference(self, model: FittedModel) -> Inference:
        return Inference(self.estimands, model.interval or self.interval, self.level)

    @property
    def has_intervals(self) -> bool:
        """Whether any are asked for, or a model's method always gives them."""
        return any(
            self.inference(model).has_intervals or "interval" in model.found_method.choices
            for model in self.models
        )

    def available(self) -> list[DataSet]:
        """The data sets whose files exist."""
        return [data for data in self.data if data.file.is_file()]

    def table_names(self) -> list[str]:
        """The tables of fits, intervals, goodness of fit and tests. Without data there are none."""
        kinds = ["fits", "intervals", "ks"] if self.has_intervals else ["fits", "ks"]
        if self.tests:
            kinds.append("tests")
        return [f"{self.name}_{kind}" for kind in kinds] if self.available() else []

    def figure_kinds(self) -> list[str]:
        return ["fit"] if self.available() else []

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [model.name for model in self.models]
        with at("models"):
            _check_distinct([*names, NORMAL] if self.normal else names)
        with at("data"):
            _check_distinct([data.name for data in self.data])
        families = [registry.family(model.distribution) for model in self.models]
        with at("models"):
            if len({family.dimension for family in families}) > 1:
                raise ValueError("univariate and bivariate laws cannot be fitted to the same data")
        for i, test in enumerate(self.tests):
            with at("tests", i):
                self.tests[i] = self._resolve_test(test)
        for name in self.estimands:
            with at("estimands", name):
                self._check_estimand(name, families)
        for i, model in enumerate(self.models):
            with at("models", i):
                self._check_intervals(model, families[i])
        targets = [*(name for family in families for name in family.names()), *self.estimands]
        ends = [end + name for name in targets for end in ENDS] if self.has_intervals else []
        variables = [*targets, *ends, *OF_FITS, *OF_DATA]
        for name, text in self.quantities.items():
            with at("quantities", name):
                if name in ends:
                    raise ValueError(f"{name!r} is already the name of an end of an interval")
                Formula(text).check(list(dict.fromkeys(variables)))
        if self.printed:
            with at("printed"):
                self.printed.read_fits()  # raises if the file is faulty
        return self

    def _check_estimand(self, name: str, families: list[type[Law]]) -> None:
        if name.lower().partition("_")[0] == "ks" or name.startswith(AT_PRINTED):
            raise ValueError(f"ks, and names that begin with ks_ or {AT_PRINTED}, are columns of the results")
        taken = [*_COLUMNS, *OF_FITS, *OF_DATA, *self.quantities]
        Inference(self.estimands).check_estimand(name, families, taken)

    def _check_intervals(self, model: FittedModel, family: type[Law]) -> None:
        inference, method = self.inference(model), model.found_method
        if inference.interval == "profile" and not method.maximises_likelihood:
            raise ValueError(f"a profile interval needs the method mle, and not {method.name}")
        if method.has_prior and inference.level:
            method.readers["level"](family, inference.level)
        if twice := inference.keywords(family, method).keys() & map(str.lower, model.options):
            raise ValueError(
                f"`{min(twice)}` is given both as a key and under `options`; give one of the two"
            )

    def _resolve_test(self, test: tuple[str, str]) -> tuple[str, str]:
        """Check that the null model is nested in the full one, and return their proper names."""
        models = {model.name: model for model in self.models}
        null, full = (models[choose("model", name, models)] for name in test)
        tested_values(
            registry.family(null.distribution), null.fixed, registry.family(full.distribution), full.fixed
        )
        return null.name, full.name


def _check_distinct(names: list[str]) -> None:
    if len({name.lower() for name in names}) < len(names):
        raise ValueError(f"two of {', '.join(names)} have the same name; give each a `name`")
