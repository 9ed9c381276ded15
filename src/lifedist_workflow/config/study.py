"""A simulation study."""

import math
import re
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lifedist.censoring import COMPLETE, Design
from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw
from lifedist.distributions.law import Law
from lifedist.distributions.validity import flaw
from lifedist.estimators.estimands import estimand, true_values
from lifedist.measures import OF_PAIRS
from lifedist_engine.family import is_a_users
from lifedist_workflow.config.analysis import Analysis
from lifedist_workflow.config.censoring import CensoringScheme
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.fields import InnerError, Many, Number, Whole, at
from lifedist_workflow.config.grid import MAX_SCENARIOS, Grids, count_points, expand
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.scenario import EstimatorSpec, Scenario

_MOST_CHECKED_POINTS = 500
MAX_N = 10**7
MAX_REPLICATES = 10**7
# The columns that results have beside one for each parameter.
_COLUMNS = (
    "scenario n censoring estimator parameter other measure value mcse used replicate loglik status "
    "iterations message table quantity printed z verdict reason check_missed check_switched check_invalid "
    "check_exchanged"
).split()


class Study(Analysis):
    """A Monte Carlo study of one distribution."""

    distribution: str
    parameters: Grids
    """Each item is a full cross product; the items add up."""
    n: Annotated[Many[Annotated[Whole, Field(ge=1, le=MAX_N)]], Field(min_length=1)]
    """Sample sizes: the units on test, withdrawn ones included."""
    censoring: Many[CensoringScheme] = []
    replicates: Annotated[Whole, Field(ge=1, le=MAX_REPLICATES)]
    estimators: Many[Estimator] = []
    """The law's default method if none is named."""
    estimands: dict[str, str] = {}
    """More to estimate: formulas in the parameters and the law's sf, cdf, hazard, ppf and mean."""
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """Of the confidence intervals."""
    tables: Many[StudyTable] = []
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
        designs: dict[tuple[int, str], Design] = {}
        for i, censoring in enumerate(self.censoring or [CensoringScheme(scheme=COMPLETE)]):
            with at("censoring", i):
                found = {n: design for n in sizes if (design := censoring.design(n))}
                if not found:
                    units = len(censoring.removed) + sum(censoring.removed)
                    raise ValueError(f"`removed` describes {units} units, which is not among n")
                for n, design in found.items():
                    if self.family.dimension > 1 and design.kind:
                        raise ValueError("censoring is for univariate laws")
                    if designs.setdefault((n, design.label.lower()), design) != design:
                        raise ValueError(f"two schemes for n = {n} are named {design.label!r}")
        points = expand(self.family, self.parameters)
        ordered = sorted(designs.items(), key=lambda item: item[0][0])
        return [
            Scenario(self.distribution, point, n, design) for (n, _), design in ordered for point in points
        ]

    @cached_property
    def warnings(self) -> list[str]:
        """What is wrong with a user's law at the study's parameters."""
        points = list(dict.fromkeys(scenario.values for scenario in self.scenarios))
        for point in (
            points[:: math.ceil(len(points) / _MOST_CHECKED_POINTS)] if is_a_users(self.family) else ()
        ):
            law: Any = self.family.unchecked(*point)
            if found := flaw(law):
                return [found]
        return []

    def spec(self, estimator: Estimator, scenario: Scenario) -> EstimatorSpec:
        return estimator.spec(scenario, self.level, self.estimands)

    def targets(self, estimator: Estimator) -> list[str]:
        """The parameters that it estimates, and then the estimands."""
        return [*estimator.free(self.family), *self.estimands]

    def truth(self, scenario: Scenario) -> dict[str, float]:
        """Of the parameters and the estimands."""
        return scenario.truth | true_values(self.family, scenario.values, self.estimands)

    def _check_estimand(self, name: str, text: str) -> None:
        taken = [*_COLUMNS, *self.family.names(), *(other for other in self.estimands if other != name)]
        if not name.isidentifier() or re.match("(se|cov|low|high)_", name):
            raise ValueError(
                "an estimand's name is letters, digits and _, without se_, cov_, low_ or high_ first"
            )
        if name.lower() in map(str.lower, taken):
            raise ValueError(f"{name!r} is already the name of a parameter or of a column of the results")
        estimand(self.family, text)
        for point in dict.fromkeys(scenario.values for scenario in self.scenarios):
            if not math.isfinite(value := true_values(self.family, point, {name: text})[name]):
                raise ValueError(f"its true value is {value} under {self.family.unchecked(*point)!r}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            self.distribution = self.family.name
            if taken := set(self.family.names()) & set(_COLUMNS):
                raise ValueError(f"its parameter {taken.pop()!r} has the name of a column of the results")
        censored = max(scenario.censoring.kind for scenario in self.scenarios)
        # A plugin's law has always been taken on trust, so it only gets a warning.
        if issubclass(self.family, FormulaLaw) and self.warnings:
            raise InnerError(("distribution",), self.warnings[0])
        for name, text in self.estimands.items():
            with at("estimands", name):
                self._check_estimand(name, text)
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

    def table_names(self) -> list[str]:
        """Its own tables, the ranks of its estimators if they are several, and last the general one."""
        ranks = [f"{self.name}_ranks"] if self.is_ranked else []
        return [*(table.name for table in self.tables), *ranks, f"{self.name}_summary"]

    @property
    def is_ranked(self) -> bool:
        """A table or a curve of the user's keeps its name, even if that is the name of the ranks."""
        taken = [table.name.lower() for table in self.tables] + [
            curves.name.lower() for curves in self.curves
        ]
        return len(self.estimators) > 1 and f"{self.name}_ranks".lower() not in taken

    def pair_measures(self) -> list[str]:
        """The measures of covariance that its tables need, and the simulated one to check them by."""
        shown = {
            m for table in self.tables for m in (table.beside, *(c.measure for c in table.columns.values()))
        }
        return [m for m in OF_PAIRS if m in shown or (m == "empcov" and shown & OF_PAIRS.keys())]

    def figure_kinds(self) -> list[str]:
        wanted = {
            "printed": any(table.printed for table in self.tables),
            "ranks": self.is_ranked,
            **dict.fromkeys(("bias", "mse", "estimates", "coverage", "zip"), True),
            "variance": "expcov" in self.pair_measures(),
        }
        return [kind for kind, is_wanted in wanted.items() if is_wanted]
