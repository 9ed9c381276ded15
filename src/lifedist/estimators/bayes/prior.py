"""A prior density, typed as a formula in a law's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.formulas.evaluation import evaluate
from lifedist_engine.formulas.expressions import Node, apply, as_node, substitute
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.formulas.stabilise import stabilise
from lifedist_engine.formulas.tracing import parameter_symbols
from lifedist_engine.optimisers.records import Bounds
from lifedist_engine.parameter import trial_points

_TRUE = "true_"


def read_prior(family: type[Law], value: Any) -> str:
    """The option `prior` as the text of a valid formula."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        example = "1/(" + "*".join(p.name for p in family.parameters if p.low >= 0) + ")"
        given = "" if value is None else f", and not {value!r}"
        raise ValueError(
            f"bayes needs a `prior`: one formula for the joint density of {', '.join(family.names())} up to "
            f"a constant, such as {example.replace('/()', '')}{given}"
        )
    Formula(str(value)).check([*family.names(), *(_TRUE + name for name in family.names())])
    return str(value)


def true_values_in(family: type[Law], prior: str) -> list[str]:
    """The parameters whose true values the prior uses."""
    formula, names = Formula(prior), family.names()
    return [name for name in names if formula.uses(_TRUE + name) and _TRUE + name not in names]


class Prior:
    """The prior with the formula `text`. `truth` has the true values, which only a study knows."""

    def __init__(self, family: type[Law], text: str, truth: Mapping[str, float]) -> None:
        if missing := [name for name in true_values_in(family, text) if name not in truth]:
            raise ValueError(f"the prior uses {_TRUE}{missing[0]}, but only a study has true values")
        self.family, self.truth = family, truth
        self._symbols = parameter_symbols(family)
        values: dict[str, Any] = {_TRUE + name: as_node(value) for name, value in truth.items()}
        values.update(zip(family.names(), self._symbols, strict=True))
        # The logarithm is taken factor by factor, since the density itself may well overflow.
        (self.graph,) = stabilise([apply("log", as_node(Formula(text).evaluate(values)))])

    # Equal priors share their compiled code.
    def __hash__(self) -> int:
        return hash(self.graph)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.family is other.family and self.graph is other.graph

    def log_density(self, params: Mapping[str, Any]) -> Any:
        """At parameters that are numbers, arrays, or traced."""
        values = dict(zip(self._symbols, params.values(), strict=True))
        if any(isinstance(value, Node) for value in values.values()):
            return substitute([self.graph], values)[0]
        return evaluate([self.graph], values)[0]

    def check(self, fixed: Mapping[str, float], bounds: Bounds) -> None:
        """Refuse a formula that is no density where the parameters may lie, as far as trial points show."""
        points = trial_points(self.family.parameters, fixed, bounds, reach=4)
        params = dict(zip(self.family.names(), points.T, strict=True))
        undefined = np.flatnonzero(np.isnan(self.log_density(params)))
        if len(undefined):
            point = {name: values[undefined[0]] for name, values in params.items()}
            point |= {_TRUE + name: value for name, value in self.truth.items()}
            place = ", ".join(f"{name} = {value:.3g}" for name, value in point.items())
            raise ValueError(
                f"the prior is negative or has no value at {place}; correct it, leave out any huge constant "
                "factor, or keep the parameters away from there with `bounds`"
            )
