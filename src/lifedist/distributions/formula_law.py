"""Laws that are given by the text of a formula."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, cast

import numpy as np

from lifedist.distributions.law import GeneratedFamily
from lifedist.distributions.univariate import Univariate
from lifedist_engine.formulas.evaluation import rounding_error
from lifedist_engine.formulas.expressions import Node
from lifedist_engine.formulas.parser import Formula
from lifedist_engine.formulas.ranges import value_range
from lifedist_engine.formulas.tracing import data_symbols, evaluated, stable_formula
from lifedist_engine.numerics.logspace import log1mexp
from lifedist_engine.numerics.tails import log_upper_tail
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array, cached

# Logarithms of probabilities: of a thin tail, of one that is about to underflow, and of an empty one.
_LOG_THIN = -7
_LOG_TINY = -700
_LOG_EMPTY = -1e4
# A thin tail whose logarithm may be off by this many units in the last place is integrated instead.
_MOST_ROUNDING = 1e4
# The factors by which points below x are chosen, to find out on which side of the law x lies.
_FACTORS = 10.0 ** -np.array([0.3, 1, 4, 16, 50, 100, 150, 200, 250, 300])
_OTHER_TAIL = {"logcdf": "logsf", "logsf": "logcdf"}


class FormulaLaw(Univariate):
    """A law whose distribution function or survival function was typed as a formula.

    Tracing sees the formula as it was typed. Numbers come from the traced formula, rewritten for accuracy.
    A typed `pdf` or `ppf` is only checked against it.
    """

    broadcasts = True
    # What was typed, by which results are told apart.
    definition: ClassVar[dict[str, Any]]
    formulas: ClassVar[Mapping[str, Formula]]

    def support(self) -> tuple[Any, Any]:
        return self.typed("low"), self.typed("high")

    def _logpdf(self, x: Array) -> Array:
        if isinstance(x, Node):
            return super()._logpdf(x)
        logpdf = self._rewritten("logpdf", x)
        return self._patch(logpdf, ~(logpdf < np.inf), FormulaLaw._limit_of_logpdf, x, logpdf)

    def _cdf(self, x: Array) -> Array:
        return self._typed_cdf(x) if isinstance(x, Node) else np.exp(self._rewritten("logcdf", x))

    def _logcdf(self, x: Array) -> Array:
        return super()._logcdf(x) if isinstance(x, Node) else self._log_tail("logcdf", x)

    def _logsf(self, x: Array) -> Array:
        return super()._logsf(x) if isinstance(x, Node) else self._log_tail("logsf", x)

    def typed(self, name: str, **variable: Any) -> Any:
        """The value of one of `formulas`, exactly as it was typed."""
        return self.formulas[name].evaluate(variable | self.params)

    def _typed_cdf(self, x: Array) -> Array:
        return self.typed("cdf", x=x) if "cdf" in self.formulas else 1 - self.typed("sf", x=x)

    def _rewritten(self, name: str, x: Array) -> Array:
        """The value of "logpdf", "logcdf" or "logsf" in the form that is rewritten for accuracy."""
        return evaluated(self, [stable_formula(type(self), name)], x)[0]

    def _limit_of_logpdf(self, x: Array, rough: Array) -> Array:
        """The log density at points where the formula gives NaN or +∞."""
        # On an end of the support the formula may be 0·∞, and the density is its limit.
        low, high = self.support()
        inside = np.clip(x, np.maximum(np.nextafter(low, high), low + 1e-300), np.nextafter(high, low))
        rough = np.where(np.isnan(rough), self._rewritten("logpdf", inside), rough)
        # Where no probability is left, a density that is not finite has merely overflowed.
        tail = np.fmin(self._rough_tail("logcdf", inside), self._rough_tail("logsf", inside))
        return np.where(~(rough < np.inf) & (tail < _LOG_EMPTY), -np.inf, rough)

    def _log_tail(self, name: str, x: Array) -> Array:
        """The tail "logcdf" or "logsf". Where it is thin and still cancels, the density is integrated."""

        def integrated(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            low, high = law.support()
            if name == "logsf":
                integral = log_upper_tail(law._logpdf, x, high)
            else:
                integral = log_upper_tail(lambda y: law._logpdf(-y), -x, -low)
            other = law._rewritten(_OTHER_TAIL[name], x)
            rough = np.where(np.isnan(rough), log1mexp(np.minimum(other, 0)), rough)
            return np.where(np.abs(np.exp(integral) - np.exp(rough)) < 1e-12, integral, rough)

        def checked(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            (error,) = evaluated(law, [_error_bound(type(law), name)], x)
            accurate = np.isfinite(rough) & (error < _MOST_ROUNDING * np.abs(rough))
            return law._patch(rough, ~accurate, integrated, x, rough)

        rough = self._rough_tail(name, x)
        return self._patch(rough, ~(rough > _LOG_THIN), checked, x, rough)

    def _rough_tail(self, name: str, x: Array) -> Array:
        """The rewritten tail, or its limit where neither tail has a value.

        There the formula has overflowed, or x lies beyond an end that the support does not declare.
        """

        def limit(law: "FormulaLaw", x: Array) -> Array:
            is_above = law._has_mass_below(x)
            is_empty = is_above if name == "logsf" else ~is_above
            return np.where(is_empty, -np.inf, 0.0)

        def checked(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            other = law._rewritten(_OTHER_TAIL[name], x)
            return law._patch(rough, ~(other < 1), limit, x)

        rough = self._rewritten(name, x)
        return self._patch(rough, ~(rough < 1), checked, x, rough)

    def _has_mass_below(self, x: Array) -> np.ndarray:
        """Whether the distribution function is positive at any of a wide range of points below x."""
        low, _ = self.support()
        factors = _FACTORS[:, None]
        lower = np.vstack([low + (x - low) * factors, x * factors, x - np.abs(x) / factors])
        logcdf = np.where((low < lower) & (lower < x), self._rewritten("logcdf", lower), np.nan)
        return np.any((logcdf > _LOG_TINY) & (logcdf < 1), axis=0)


@cached
def _error_bound(family: type[FormulaLaw], name: str) -> Node:
    return rounding_error(stable_formula(family, name))


def formula_law(name: str, parameters: Sequence[Parameter], texts: Mapping[str, str]) -> type[FormulaLaw]:
    """The family with these formulas: `cdf` or `sf`, the ends `low` and `high`, and perhaps `pdf`, `ppf`."""
    return _formula_law(name, tuple(parameters), tuple(texts.items()))


@cached
def _formula_law(
    name: str, parameters: tuple[Parameter, ...], items: tuple[tuple[str, str], ...]
) -> type[FormulaLaw]:
    """The same definition gives the same class, so that it is traced and compiled only once."""
    texts = dict(items)
    defining = {key: "".join(text.split()) for key, text in texts.items() if key not in ("pdf", "ppf")}
    members = {
        "__module__": __name__,
        "name": name,
        "parameters": parameters,
        "formulas": {key: Formula(text) for key, text in texts.items()},
        "definition": {"name": name, "parameters": repr(parameters), **defining},
        "_made_by": (formula_law, (name, parameters, texts)),
    }
    family = cast(type[FormulaLaw], GeneratedFamily(name, (FormulaLaw,), members))
    (x,) = data_symbols(family)
    lowest, _ = value_range(x)
    family.positive = lowest >= 0
    return family
