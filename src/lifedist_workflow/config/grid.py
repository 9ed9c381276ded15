"""Parameter grids, and the figures of a law's functions that are drawn over them."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist_engine.names import choose
from lifedist_workflow.config.fields import FileName, Many, Model, Number, at

MAX_SCENARIOS = 10_000
MAX_CURVES = 8

Grids = Annotated[Many[dict[str, Annotated[Many[Number], Field(min_length=1)]]], Field(min_length=1)]


def count_points(grids: Sequence[dict[str, list[float]]]) -> int:
    """At least the number of points, found without expanding the grids."""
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
            for point in itertools.product(*map(dict.fromkeys, grid.values())):
                points[tuple(family(**dict(zip(grid, point, strict=True))).params.values())] = None
    return list(points)


def one_of(kind: str, *allowed: str) -> BeforeValidator:
    return BeforeValidator(lambda name: choose(kind, name, allowed))


class Curves(Model):
    """A figure of a law's own functions."""

    name: FileName
    """The figure's file name, without a suffix."""
    title: str = ""
    distribution: str
    functions: Annotated[
        Many[
            Annotated[Literal["pdf", "cdf", "sf", "hazard"], one_of("function", "pdf", "cdf", "sf", "hazard")]
        ],
        Field(min_length=1),
    ] = ["pdf"]
    """A panel for each. A bivariate law has a panel of its joint density for each point instead."""
    parameters: Grids
    """Cross products that add up to at most 8 points."""
    up_to: Number
    """The largest time shown."""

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
