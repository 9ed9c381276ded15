"""Fits to real data."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from lifedist.distributions import registry
from lifedist.estimators.lookup import find_method
from lifedist.estimators.nesting import tested_values
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.names import choose
from lifedist_workflow.config.analysis import Analysis
from lifedist_workflow.config.estimator import MethodChoice
from lifedist_workflow.config.fields import File, Label, Many, Model, Whole, at
from lifedist_workflow.config.tables import Printed

NORMAL = "normal"
# The prefix of the quantities that belong to the printed estimates.
AT_PRINTED = "printed_"
OF_DATA = ("n", "sum_x", "sum_x2")
OF_FITS = ("loglik", "aic", "aicc", "bic", "hqic")


class DataLayout(Model):
    """How a file is laid out, where it leaves that open. The keys are the flags of `lifedist fit`."""

    delimiter: (
        Annotated[str, StringConstraints(strip_whitespace=False, min_length=1, max_length=1)] | None
    ) = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[Whole, Field(ge=0)] | None = None
    sheet: str | None = None
    encoding: str | None = None
    flat: bool = False


class DataSet(Model):
    """A file of lifetimes, in any form that `lifedist fit` reads."""

    shorthand: ClassVar[str | None] = "file"
    file: File
    name: Label = ""
    """The file's name without its suffix, if none is given."""
    columns: Annotated[Many[str], Field(max_length=2)] = []
    """The column of times, or the two of pairs; needed when the file has others."""
    event: str | None = None
    """1 for a failure and 0 for a censored time, or words; `C=A,B` lists other codes of a failure."""
    censored: str | None = None
    """The same, where 1 means right-censored."""
    left: str | None = None
    """The same, where 1 means left-censored: the lifetime is below the value."""
    removed: str | None = None
    """Survivors withdrawn at each time."""
    count: str | None = None
    """The number of units in each row."""
    upper: str | None = None
    """The upper ends of intervals that begin at the times."""
    entry: str | None = None
    """The ages at which observation began."""
    suspensions: str | None = None
    """Censored times, as a list beside that of the failures."""
    layout: DataLayout = Field(default_factory=DataLayout)
    optional: bool = False
    """Whether the run goes on without the file, and says so in the report."""
    source: str = ""
    """Where the data come from."""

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

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            family = registry.family(self.distribution)
        self.distribution = family.name
        self.name = self.name or family.name
        # The data are not read yet, so the default method and its options are left for `fit` to choose.
        resolved = self.model_copy()
        resolved.resolve_method(family, censored=False)
        self.fixed, self.bounds = resolved.fixed, resolved.bounds
        self._warning = resolved.warning
        if self.method or resolved.method != find_method(family, None).name:
            self.method = resolved.method
        return self


class Application(Analysis):
    """Models fitted to data sets."""

    data: Annotated[Many[DataSet], Field(min_length=1)]
    models: Annotated[Many[FittedModel], Field(min_length=1)]
    normal: bool = False
    """Whether to add the normal law of the data's dimension, as a yardstick."""
    tests: list[tuple[Label, Label]] = []
    """Likelihood-ratio tests, each as [null model, full model]."""
    quantities: dict[Label, str] = {}
    """Further quantities: formulas in the parameters, loglik, aic, aicc, bic, hqic, n, sum_x and sum_x2."""
    printed: Printed | None = None
    """The paper's values: a row per model (and data set), a column per quantity."""

    @property
    def dimension(self) -> int:
        return registry.family(self.models[0].distribution).dimension

    def available(self) -> list[DataSet]:
        return [data for data in self.data if data.file.is_file()]

    def table_names(self) -> list[str]:
        """Fits, goodness of fit and likelihood-ratio tests; none while there are no data."""
        kinds = ["fits", "ks", "tests"] if self.tests else ["fits", "ks"]
        return [f"{self.name}_{kind}" for kind in kinds] if self.available() else []

    def figure_kinds(self) -> list[str]:
        return ["fit"] if self.available() else []

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [model.name for model in self.models]
        for key, given in (
            ("models", [*names, NORMAL] if self.normal else names),
            ("data", [data.name for data in self.data]),
        ):
            with at(key):
                if len({name.lower() for name in given}) < len(given):
                    raise ValueError(f"two of {', '.join(given)} have the same name; give each a `name`")
        families = [registry.family(model.distribution) for model in self.models]
        with at("models"):
            if len({family.dimension for family in families}) > 1:
                raise ValueError("univariate and bivariate laws cannot be fitted to the same data")
        models = {
            model.name: (family, model.fixed) for model, family in zip(self.models, families, strict=True)
        }
        for i, (null, full) in enumerate(self.tests):
            with at("tests", i):
                self.tests[i] = null, full = choose("model", null, names), choose("model", full, names)
                tested_values(*models[null], *models[full])
        known = {name: None for family in families for name in (*family.names(), *OF_FITS, *OF_DATA)}
        for name, text in self.quantities.items():
            with at("quantities", name):
                Formula(text).check(list(known))
        if self.printed:
            with at("printed"):
                self.printed.fits()
        return self
