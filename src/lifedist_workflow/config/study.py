"""A simulation study."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from lifedist.censoring import COMPLETE, Design
from lifedist.distributions import registry
from lifedist.distributions.formula_law import FormulaLaw
from lifedist.distributions.law import Law
from lifedist.distributions.validity import flaw
from lifedist.estimators.estimands import check_name, estimand, true_values
from lifedist.measures import DISTANCES, OF_PAIRS
from lifedist_engine.family import is_a_users
from lifedist_engine.names import choose
from lifedist_workflow.cell import EstimatorSpec
from lifedist_workflow.config.censoring import CensoringScheme
from lifedist_workflow.config.estimator import Estimator
from lifedist_workflow.config.fields import InnerError, Many, Number, Whole, at
from lifedist_workflow.config.grid import MAX_SCENARIOS, Analysis, Grids, count_points, expand
from lifedist_workflow.config.matching import match_printed
from lifedist_workflow.config.tables import StudyTable
from lifedist_workflow.scenario import Scenario

_MOST_CHECKED_POINTS = 500
MAX_N = 10**7
MAX_REPLICATES = 10**7
# The results have a column for each parameter and estimand, which therefore cannot have these names.
_RESULT_COLUMNS = (
    "scenario n censoring estimator parameter other measure value mcse used replicate loglik status "
    "iterations message table quantity printed z verdict reason check_missed check_switched check_invalid "
    "check_exchanged"
).split()


class Study(Analysis):
    """A Monte Carlo study of one distribution."""

    distribution: str
    """The name of the law that the samples are drawn from and fitted by."""
    parameters: Grids
    """The true parameter values. Each item is a full cross product, and the items add up."""
    n: Annotated[Many[Annotated[Whole, Field(ge=1, le=MAX_N)]], Field(min_length=1)]
    """The sample sizes. Each counts all the units on test, including those that are withdrawn."""
    censoring: Many[CensoringScheme] = []
    """The censoring schemes, which are crossed with the parameters and sizes. The default is none."""
    replicates: Annotated[Whole, Field(ge=1, le=MAX_REPLICATES)]
    """The number of samples that are drawn for each scenario."""
    estimators: Many[Estimator] = []
    """The estimators to compare, which all see the same samples. The default is the law's default method."""
    estimands: dict[str, str] = {}
    """Further quantities to estimate, as formulas in the parameters and sf, cdf, hazard, ppf or mean."""
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """The confidence level."""
    tables: Many[StudyTable] = []
    """Tables of your own choice of measures. Each is a file's name, or the same mapping written in place."""
    target_mcse: Annotated[Number, Field(gt=0)] = 0.01
    """The Monte Carlo error to aim for. The report says how many replicates would give it to every mean."""
    batch_size: Annotated[Whole, Field(ge=1)] | None = None
    """The largest number of replicates in one job. It does not change any result."""
    keep_samples: bool | None = None
    """Whether the samples stay on disk. If not, they are drawn again when they are needed."""

    @property
    def family(self) -> type[Law]:
        return registry.family(self.distribution)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        """The scenarios, ordered by sample size and then as they were written."""
        sizes = sorted(set(self.n))
        count = count_points(self.parameters) * len(sizes) * max(len(self.censoring), 1)
        if count > MAX_SCENARIOS:
            raise InnerError(("parameters",), f"{count:,} scenarios; the limit is {MAX_SCENARIOS:,}")
        designs: dict[tuple[int, str], Design] = {}
        for i, censoring in enumerate(self.censoring or [CensoringScheme(scheme=COMPLETE)]):
            with at("censoring", i):
                censoring.check_times(self.family)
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

    @property
    def _points(self) -> list[tuple[float, ...]]:
        """The distinct true values of the parameters."""
        return list(dict.fromkeys(scenario.values for scenario in self.scenarios))

    @cached_property
    def warnings(self) -> list[str]:
        """The first flaw, if any, that a user's law shows at the study's parameters."""
        if not is_a_users(self.family):
            return []
        step = math.ceil(len(self._points) / _MOST_CHECKED_POINTS)
        for point in self._points[::step]:
            law: Any = self.family.unchecked(*point)
            if found := flaw(law):
                return [found]
        return []

    def spec(self, estimator: Estimator, scenario: Scenario) -> EstimatorSpec:
        return estimator.spec(scenario, self.level, self.estimands)

    def level_of(self, name: str) -> float:
        """The confidence level of the estimator of this name."""
        (estimator,) = (estimator for estimator in self.estimators if estimator.name == name)
        return estimator.level or self.level

    def targets(self, estimator: Estimator) -> list[str]:
        """The parameters that the estimator estimates, and then the estimands."""
        return [*estimator.free(self.family), *self.estimands]

    def truth(self, scenario: Scenario) -> dict[str, float]:
        """The true values of the parameters and the estimands."""
        return scenario.truth | true_values(self.family, scenario.values, self.estimands)

    def table_names(self) -> list[str]:
        """The user's tables, then the table of ranks if there is one, and last the table of all measures."""
        ranks = [f"{self.name}_ranks"] if self.is_ranked else []
        return [*(table.name for table in self.tables), *ranks, f"{self.name}_summary"]

    @property
    def is_ranked(self) -> bool:
        """Whether there are estimators to rank, and no table or curve of the user's has the ranks' name."""
        taken = [table.name.lower() for table in self.tables]
        taken += [curves.name.lower() for curves in self.curves]
        return len(self.estimators) > 1 and f"{self.name}_ranks".lower() not in taken

    def costly_measures(self) -> list[str]:
        """The covariances and distances that its tables need, and the simulated covariance to check by."""
        needed = {measure for table in self.tables for measure in table.shown_measures}
        if needed & OF_PAIRS.keys():
            needed.add("empcov")
        return [measure for measure in (*OF_PAIRS, *DISTANCES) if measure in needed]

    def table_figures(self) -> dict[str, str]:
        """By the name of each printed table, the name of its figure, which holds its reconstructions too."""
        return {t.name: f"{t.name}_printed" for t in self.tables if t.printed and not t.reconstructs}

    def figure_kinds(self) -> list[str]:
        kinds = []
        if any(table.printed for table in self.tables):
            kinds.append("printed")
        if self.is_ranked:
            kinds.append("ranks")
        kinds += ["bias", "mse", "estimates", "coverage", "zip"]
        if "expcov" in self.costly_measures():
            kinds.append("variance")
        return kinds

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            self.distribution = self.family.name
            if taken := set(self.family.names()) & set(_RESULT_COLUMNS):
                raise ValueError(f"its parameter {taken.pop()!r} has the name of a column of the results")
        censored = max(scenario.censoring.kind for scenario in self.scenarios)
        # A flaw in a formula is an error. A flaw in a plugin's law is only a warning.
        if issubclass(self.family, FormulaLaw) and self.warnings:
            raise InnerError(("distribution",), self.warnings[0])
        for name, text in self.estimands.items():
            with at("estimands", name):
                self._check_estimand(name, text)
        self._resolve_estimators(censored)
        for i, table in enumerate(self.tables):
            with at("tables", i):
                self._resolve_table(table)
        return self

    def _check_estimand(self, name: str, text: str) -> None:
        taken = [
            *_RESULT_COLUMNS,
            *self.family.names(),
            *(other for other in self.estimands if other != name),
        ]
        check_name(name, taken)
        estimand(self.family, text)
        for point in self._points:
            value = true_values(self.family, point, {name: text})[name]
            if not math.isfinite(value):
                raise ValueError(f"its true value is {value} under {self.family.unchecked(*point)!r}")

    def _resolve_estimators(self, censored: int) -> None:
        """Choose each estimator's method. One that is listed twice counts once."""
        distinct: dict[str, Estimator] = {}
        for i, estimator in enumerate(self.estimators or [Estimator(method="")]):
            with at("estimators", i):
                estimator.resolve(self.family, censored)
                self._check_priors(estimator)
                first = distinct.setdefault(estimator.name.lower(), estimator)
                if first.settings(self.family) != estimator.settings(self.family):
                    raise ValueError(f"two estimators are named {estimator.name!r}; give each a `name`")
        self.estimators = list(distinct.values())

    def _check_priors(self, estimator: Estimator) -> None:
        """The prior can differ between scenarios, through the true values that the estimator is told."""
        told = [*estimator.known, *estimator.within, *estimator.true_values_in_prior(self.family)]
        by_told = {tuple(scenario.truth[name] for name in told): scenario for scenario in self.scenarios}
        for scenario in by_told.values():
            estimator.check_prior(self.family, self.spec(estimator, scenario))

    def _resolve_table(self, table: StudyTable) -> None:
        estimators = [estimator.name for estimator in self.estimators]
        chose_estimators = bool(table.estimators)
        table.resolve(self.family.names(), list(self.estimands), estimators, self.level)
        if table.reconstructs:
            with at("reconstructs"):
                originals = {t.name: t.printed for t in self.tables if t.printed and not t.reconstructs}
                table.reconstructs = choose("printed table", table.reconstructs, originals)
                table.printed = table.printed or originals[table.reconstructs]
        if table.printed:
            with at("printed"):
                matches, _ = match_printed(table, table.printed, self.scenarios, self.estimators)
            table.adopt({match.cell.quantity: match.column for match in matches if match.column})
            named = dict.fromkeys(
                match.estimator for match in matches if match.cell.quantity in table.quantities
            )
            # A table that follows its file shows the file's estimators, if every number names one.
            if not (chose_estimators or table.columns or table.measures or "" in named):
                table.estimators = [name for name in named if name in estimators] or estimators
