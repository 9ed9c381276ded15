"""A simulation study."""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.methods import check_options, find_method, methods_of
from lifedist.names import choose
from lifedist.study.config.fields import FileName, InnerError, Label, Many, Model, Number, Whole, at, typed
from lifedist.study.config.grid import MAX_SCENARIOS, Curves, Grids, count_points, expand, one_of
from lifedist.study.config.tables import Table
from lifedist.study.measures import OF_PAIRS
from lifedist.study.printed import read_printed
from lifedist.study.recipe import Recipe
from lifedist.study.scenario import COMPLETE, SCHEMES, Scenario, Withdrawals

MAX_N = 10**7
MAX_REPLICATES = 10**7
TRUTH = "truth"
# The columns that results have beside one for each parameter.
_COLUMNS = (
    "scenario n censoring estimator parameter other measure value mcse used replicate loglik status "
    "iterations message table quantity printed z verdict reason"
).split()


class Subject(Model):
    """What studies and applications share."""

    name: FileName
    """The name of its folder in the results."""
    title: str = ""
    paper: str = ""
    """The paper that it reproduces."""
    note: str = ""
    """A paragraph for the report."""
    curves: Many[Curves] = []

    def figure_kinds(self) -> list[str]:
        """The figures of its results."""
        raise NotImplementedError

    def figure_names(self) -> list[str]:
        return [
            *(f"{self.name}_{kind}" for kind in self.figure_kinds()),
            *(curves.name for curves in self.curves),
        ]


class Censoring(Model):
    """Progressive type-II censoring: a named scheme with a share, or an explicit list."""

    shorthand: ClassVar[str | None] = "scheme"
    scheme: Annotated[str, one_of("scheme", COMPLETE, *SCHEMES)] | None = None
    """Withdraw at the `first` failure, at the `last`, `even`ly, or not at all (`complete`)."""
    share: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of the n units that is withdrawn, rounded to whole units."""
    removed: Many[Annotated[Whole, Field(ge=0)]] = []
    """The number withdrawn at each failure. It applies to the n that equals its length plus its sum."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.removed) == bool(self.scheme) or (self.share is None) == (self.scheme in SCHEMES):
            raise ValueError(
                f"give `{COMPLETE}`, or `scheme` ({', '.join(SCHEMES)}) with `share`, or `removed` alone"
            )
        return self

    def withdrawals(self, n: int) -> Withdrawals | None:
        """The scheme for n units, if it applies to them."""
        count = sum(self.removed) if self.removed else math.floor((self.share or 0) * n + 0.5)
        if self.removed and len(self.removed) + count != n:
            return None
        if count >= n:
            raise ValueError(f"a share of {self.share} leaves no failure among {n} units")
        return Withdrawals(self.scheme or "explicit", count, tuple(self.removed)) if count else Withdrawals()


class MethodChoice(Model):
    """A named use of a method, with its options."""

    name: Label = ""
    method: str = ""
    """The name, if that is a method of the law; otherwise the law's default."""
    fixed: dict[str, Number] = {}
    """Parameters held at these values."""
    options: Annotated[dict[str, Any], BeforeValidator(typed)] = {}

    def resolve_method(self, family: type[Law], censored: bool) -> None:
        with at("method"):
            named = self.name.lower() in map(str.lower, methods_of(family))
            method = find_method(family, self.method or (self.name if named else None), censored)
            method.source(censored)
            self.method = method.name
        with at("fixed"):
            self.fixed = family.check_values(self.fixed)
        with at("options"):
            self.options = check_options(family, method, self.options)


class Estimator(MethodChoice):
    """An estimator of a study."""

    shorthand: ClassVar[str | None] = "method"
    known: Many[str] = []
    """Parameters held at their true values."""

    def resolve(self, family: type[Law], censored: bool) -> None:
        if self.model_fields_set == {"name"}:
            self.method = self.name
        from_truth = [
            k for k, value in self.options.items() if (k.lower(), str(value).lower()) == ("start", TRUTH)
        ]
        self.options |= dict.fromkeys(from_truth)
        self.resolve_method(family, censored)
        self.options |= {"start": TRUTH} if from_truth else {}
        if self.name.lower() in ("", self.method.lower()):
            self.name = self.method
        with at("known"):
            known = {choose("parameter", name, family.names()) for name in self.known}
            self.known = [name for name in family.names() if name in known]
            if known & self.fixed.keys():
                raise ValueError("a parameter cannot be both known and fixed")
            if not self.free(family):
                raise ValueError("no parameter is left to estimate")

    def free(self, family: type[Law]) -> list[str]:
        return [name for name in family.names() if name not in self.known and name not in self.fixed]

    def recipe(self, scenario: Scenario) -> Recipe:
        truth = scenario.truth
        start = {"start": truth} if self.options.get("start") == TRUTH else {}
        fixed = self.fixed | {name: truth[name] for name in self.known}
        return Recipe(self.name, self.method, fixed, self.options | start)


class Study(Subject):
    """A Monte Carlo study of one distribution."""

    distribution: str
    parameters: Grids
    """Each item is a full cross product; the items add up."""
    n: Annotated[Many[Annotated[Whole, Field(ge=1, le=MAX_N)]], Field(min_length=1)]
    """Sample sizes: the units on test, withdrawn ones included."""
    censoring: Many[Censoring] = []
    replicates: Annotated[Whole, Field(ge=1, le=MAX_REPLICATES)]
    estimators: Many[Estimator] = []
    """The law's default method if none is named."""
    tables: Many[Table] = []
    target_mcse: Annotated[Number, Field(gt=0)] = 0.01
    """The report says how many replicates would give every mean this Monte Carlo error."""
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    """The most replicates in one job. It changes no number."""

    @property
    def family(self) -> type[Law]:
        return registry.family(self.distribution)

    @property
    def censored(self) -> bool:
        return any(scenario.censored for scenario in self.scenarios)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """By sample size, and then in the order written."""
        sizes = sorted(set(self.n))
        count = count_points(self.parameters) * len(sizes) * max(len(self.censoring), 1)
        if count > MAX_SCENARIOS:
            raise InnerError(("parameters",), f"{count:,} scenarios; the limit is {MAX_SCENARIOS:,}")
        schemes: dict[tuple[int, Withdrawals], None] = {}
        for i, censoring in enumerate(self.censoring or [Censoring(scheme=COMPLETE)]):
            with at("censoring", i):
                found = {(n, withdrawals): None for n in sizes if (withdrawals := censoring.withdrawals(n))}
                if not found:
                    units = len(censoring.removed) + sum(censoring.removed)
                    raise ValueError(f"`removed` describes {units} units, which is not among n")
                if self.family.dimension > 1 and any(withdrawals.count for _, withdrawals in found):
                    raise ValueError("censoring is for univariate laws")
            schemes |= found
        points = expand(self.family, self.parameters)
        ordered = sorted(schemes, key=lambda scheme: scheme[0])
        return [
            Scenario(self.distribution, point, n, withdrawals)
            for n, withdrawals in ordered
            for point in points
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            self.distribution = self.family.name
            if taken := set(self.family.names()) & set(_COLUMNS):
                raise ValueError(f"its parameter {taken.pop()!r} has the name of a column of the results")
        censored = self.censored
        self.estimators = self.estimators or [Estimator(method="")]
        distinct: dict[str, Estimator] = {}
        for i, estimator in enumerate(self.estimators):
            with at("estimators", i):
                estimator.resolve(self.family, censored)
                if (
                    distinct.setdefault(estimator.name.lower(), estimator).model_dump()
                    != estimator.model_dump()
                ):
                    raise ValueError(f"two estimators are named {estimator.name!r}; give each a `name`")
        self.estimators = list(distinct.values())
        for i, table in enumerate(self.tables):
            with at("tables", i):
                table.resolve(self.family.names(), [estimator.name for estimator in self.estimators])
                if table.printed:
                    with at("printed"):
                        read_printed(
                            table.printed.file, self.keys, ("censoring",), expected=list(table.columns)
                        )
        return self

    @property
    def keys(self) -> tuple[str, ...]:
        """The numeric columns that identify a scenario."""
        return (*self.family.names(), "n")

    def table_names(self) -> list[str]:
        """Its own tables, and last the general one."""
        return [*(table.name for table in self.tables), f"{self.name}_summary"]

    def pair_measures(self) -> list[str]:
        """The measures of covariance that its tables need, and the simulated one to check them by."""
        shown = {
            m for table in self.tables for m in (table.beside, *(c.measure for c in table.columns.values()))
        }
        return [m for m in OF_PAIRS if m in shown or (m == "empcov" and shown & OF_PAIRS.keys())]

    def figure_kinds(self) -> list[str]:
        measures = self.pair_measures()
        printed = any(table.printed for table in self.tables)
        return [
            "bias",
            "mse",
            "estimates",
            "coverage",
            "zip",
            *["variance"] * ("expcov" in measures),
            *["printed"] * printed,
        ]
