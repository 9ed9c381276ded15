"""What studies and applications share: parameter grids, figures of a law's curves, and a base model."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist_workflow.config.fields import FileName, Many, Model, Number, at, one_of

MAX_SCENARIOS = 10_000
MAX_CURVES = 8

# Each grid gives the values of every parameter, and stands for their cross product.
Grids = Annotated[Many[dict[str, Annotated[Many[Number], Field(min_length=1)]]], Field(min_length=1)]
CurveFunction = Annotated[
    Literal["pdf", "cdf", "sf", "hazard"], one_of("function", "pdf", "cdf", "sf", "hazard")
]


def count_points(grids: Sequence[dict[str, list[float]]]) -> int:
    """An upper bound on the number of distinct points, found without expanding the grids."""
    return sum(math.prod(len(set(values)) for values in grid.values()) for grid in grids)


def expand(family: type[Law], grids: Sequence[dict[str, list[float]]]) -> list[tuple[float, ...]]:
    """The distinct points in the order written, with values in the family's order."""
    points: dict[tuple[float, ...], None] = {}
    for i, grid in enumerate(grids):
        for name, values in grid.items():
            with at("parameters", i, name):
                for value in values:
                    family.check_values({name: value})
        with at("parameters", i):
            distinct_values = [dict.fromkeys(values) for values in grid.values()]
            for point in itertools.product(*distinct_values):
                law = family(**dict(zip(grid, point, strict=True)))
                points[tuple(law.params.values())] = None
    return list(points)


class Curves(Model):
    """A figure of a law's density, hazard or other functions."""

    name: FileName
    """The name of the figure's file, without a suffix."""
    title: str = ""
    """The figure's caption in the report."""
    distribution: str
    """The name of the law to draw."""
    functions: Annotated[Many[CurveFunction], Field(min_length=1)] = ["pdf"]
    """The functions to draw, each in a panel. A bivariate law shows its joint density instead."""
    parameters: Grids
    """The parameter values to draw. Each item gives all combinations of its values, up to 8 in total."""
    up_to: Number
    """The largest time that the figure shows."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        with at("distribution"):
            self.distribution = registry.family(self.distribution).name
        with at("parameters"):
            if count_points(self.parameters) > MAX_CURVES:
                raise ValueError(f"a figure holds at most {MAX_CURVES} curves")
        self.laws()
        return self

    def laws(self) -> list[Law]:
        family = registry.family(self.distribution)
        return [family.unchecked(*point) for point in expand(family, self.parameters)]


class Analysis(Model):
    """A study or an application. It has a folder in the results and a section in the report."""

    name: FileName
    """The name of the folder that holds the results of this study or application."""
    title: str = ""
    """The heading of its section in the report. The default is the name."""
    paper: str = ""
    """The paper that is reproduced, as the report should cite it."""
    note: str = ""
    """A paragraph of your own, which is shown in the report."""
    curves: Many[Curves] = []
    """Figures of a law's density, hazard or other functions to add to the report."""

    def figure_kinds(self) -> list[str]:
        """The kinds of figure that are drawn from its results."""
        raise NotImplementedError

    def figure_names(self) -> list[str]:
        of_results = [f"{self.name}_{kind}" for kind in self.figure_kinds()]
        return of_results + [curves.name for curves in self.curves]
