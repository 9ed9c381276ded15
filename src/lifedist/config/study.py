"""A simulation study."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from lifedist.config.analysis import Analysis
from lifedist.config.censoring import Censoring
from lifedist.config.estimator import Estimator
from lifedist.config.fields import InnerError, Many, Number, Whole, at
from lifedist.config.grid import MAX_SCENARIOS, Grids, count_points, expand
from lifedist.config.scenario import COMPLETE, Scenario, Withdrawals
from lifedist.config.tables import Table
from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.measures import OF_PAIRS

MAX_N = 10**7
MAX_REPLICATES = 10**7
# The columns that results have beside one for each parameter.
_COLUMNS = (
    "scenario n censoring estimator parameter other measure value mcse used replicate loglik status "
    "iterations message table quantity printed z verdict reason"
).split()


class Study(Analysis):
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
    keep_samples: bool | None = None
    """Whether samples stay on disk; if not, they are drawn again when they are needed."""

    @property
    def family(self) -> type[Law]:
        return registry.family(self.distribution)

    @cached_property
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
                table.resolve(self)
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
