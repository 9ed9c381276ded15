"""Formulas in a law's parameters and functions, such as a reliability, for many fitted laws at once."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.formulas.expressions import Node, NotTraceableError, Source, as_node, symbol
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.formulas.ranges import value_range
from lifedist_engine.formulas.tracing import TracedLaw, parameter_symbols, quantile_solver
from lifedist_engine.parameter import in_space, trial_points
from lifedist_engine.types import Array, cached

_OF_A_VALUE = ("sf", "cdf", "pdf", "hazard", "ppf")
_FUNCTIONS = {**dict.fromkeys(_OF_A_VALUE, 1), "mean": 0, "median": 0}
_ROWS_AT_A_TIME = 4000
# The step of the differences for the delta method, in standard errors.
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Estimand:
    """A formula in the parameters of a family, and in its sf, cdf, pdf, hazard, ppf, mean and median."""

    family: type[Law]
    formula: Formula

    def __call__(self, law: Any) -> Any:
        """For a law whose parameters are numbers, arrays, or traced."""
        functions = {name: getattr(law, name, None) for name in _OF_A_VALUE}
        functions |= {"mean": lambda: _mean(law), "median": lambda: law.ppf(0.5)}
        return self.formula.evaluate(functions | law.params)

    def limits(self) -> tuple[float, float]:
        """Bounds on its value under any law of the family, by interval arithmetic. They need not be sharp."""
        calls = count()

        def any_value(low: float, high: float, *_: Any) -> Node:
            return symbol(f"call {next(calls)}", Source.PARAMETER, low, high)

        time = (0.0 if self.family.positive else -np.inf, np.inf)
        ranges = {"sf": (0.0, 1.0), "cdf": (0.0, 1.0), "pdf": (0.0, np.inf), "hazard": (0.0, np.inf)}
        values: dict[str, Any] = {name: partial(any_value, *ranges.get(name, time)) for name in _FUNCTIONS}
        values.update(zip(self.family.names(), parameter_symbols(self.family), strict=True))
        try:
            return value_range(as_node(self.formula.evaluate(values)))
        except NotTraceableError:
            return -np.inf, np.inf

    def may_be_negative(self, fixed: Mapping[str, float]) -> bool:
        """Whether it is negative under some law of the family, as far as trial points show."""
        if self.limits()[0] >= 0:
            return False
        with np.errstate(all="ignore"):
            return bool((self.values(trial_points(self.family.parameters, fixed, {}, reach=16)) < 0).any())

    def values(self, params: Array) -> Array:
        """At each row of parameters; NaN where they lie outside the space."""
        found = np.full(len(params), np.nan)
        rows = np.flatnonzero(in_space(self.family.parameters, params))
        for first in range(0, len(rows), _ROWS_AT_A_TIME):
            part = rows[first : first + _ROWS_AT_A_TIME]
            found[part] = self._values(params[part])
        return found

    def _values(self, params: Array) -> Any:
        # Formulas that could be traced work on arrays too, but a law's own quantile function need not.
        if self.family.broadcasts or quantile_solver(self.family):
            with suppress(TypeError, ValueError):
                return self(self.family.unchecked(*params.T))
        return [self(self.family.unchecked(*row)) for row in params]

    @np.errstate(all="ignore")
    def standard_errors(self, params: Array, cov: Array) -> Array:
        """By the delta method, √(gᵀ cov g) for the gradient g. A variance of 0 means a known parameter."""
        slopes = np.zeros(params.shape)
        for j, p in enumerate(self.family.parameters):
            value, variance = params[:, j], cov[:, j, j]
            room = np.minimum(value - p.low, p.high - value)
            room = np.where(np.isfinite(room), room, np.fmax(abs(value), 1))
            step = _STEP * np.fmin(np.sqrt(variance), room)
            varies = step > 0
            if varies.any():
                shift = np.outer(step[varies], np.eye(params.shape[1])[j])
                change = self.values(params[varies] + shift) - self.values(params[varies] - shift)
                slopes[varies, j] = change / (2 * step[varies])
        products = slopes[:, :, None] * slopes[:, None, :]
        variances = np.where(products == 0, 0, products * cov).sum(axis=(1, 2))
        return np.sqrt(np.where(variances > 0, variances, np.nan))


@cached
def estimand(family: type[Law], text: str) -> Estimand:
    formula = Formula(text, _FUNCTIONS if family.dimension == 1 else {})
    formula.check(family.names())
    return Estimand(family, formula)


def check_name(name: str, taken: Iterable[str]) -> None:
    """An estimand's name heads columns of results, and so must differ from the `taken` ones in any case."""
    if not name.isidentifier() or re.match("(se|cov|low|high)_", name):
        raise ValueError(
            "an estimand's name is letters, digits and _, without se_, cov_, low_ or high_ first"
        )
    if name.lower() in map(str.lower, taken):
        raise ValueError(f"{name!r} is already the name of a parameter or of a column of the results")


def true_values(family: type[Law], values: tuple[float, ...], texts: Mapping[str, str]) -> dict[str, float]:
    return {name: _true_value(family, values, text) for name, text in texts.items()}


@cached
def _true_value(family: type[Law], values: tuple[float, ...], text: str) -> float:
    return float(estimand(family, text).values(np.array([values]))[0])


@np.errstate(all="ignore")
def _mean(law: Any) -> Array:
    """One fixed rule serves all the laws; a law for which it fails gets the adaptive one."""
    if isinstance(law, TracedLaw):
        raise NotTraceableError("an estimand holds its mean")
    x, weight = _quadrature_rule(law)
    terms = weight * x
    mean, size = np.array(terms.sum(axis=0)), np.abs(terms).sum(axis=0)
    # Half the points must nearly agree, and nothing may be left where the density ends or underflows.
    has_converged = np.abs(2 * terms[::2].sum(axis=0) - mean) < 1e-5 * size
    has_all_mass = np.abs(weight.sum(axis=0) - 1) < 1e-8
    beside_zero = np.roll(weight, -1, axis=0) * np.roll(weight, 1, axis=0) == 0
    beside_zero[[0, -1]] = True
    left_over = np.where(beside_zero, np.abs(terms), 0).max(axis=0)
    for place in map(tuple, np.argwhere(~(has_converged & has_all_mass & (left_over < 1e-9 * size)))):
        values = (np.broadcast_to(value, mean.shape)[place] for value in law.params.values())
        mean[place] = law.unchecked(*values).mean()
    return mean


def _quadrature_rule(law: Any) -> tuple[Array, Array]:
    """Points and their probabilities: the trapezoid rule in u, where sinh u counts half quartile ranges."""
    low, high = law.support()
    first, middle, third = (law.ppf(q) for q in (0.25, 0.5, 0.75))
    u = np.arange(-88, 89).reshape(-1, *[1] * np.ndim(middle)) / 16
    if np.all(np.isfinite(low)):
        # In the log-odds of the way through the support; for an endless one, in the log of the distance.
        first, middle, third = (
            np.log((x - low) / (1 - (x - low) / (high - low))) for x in (first, middle, third)
        )
        odds = np.exp(np.minimum(middle + (third - first) / 2 * np.sinh(u), 700))
        rest = 1 / (1 + odds / (high - low))
        x, slope = low + odds * rest, odds * rest * rest
    else:
        x, slope = middle + (third - first) / 2 * np.sinh(u), 1.0
    return x, np.nan_to_num(law.pdf(x) * slope * (third - first) / 32 * np.cosh(u), posinf=0)
