"""Laws that are given by the text of a formula."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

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

# A thin tail whose logarithm may be off by this many units in the last place is integrated instead.
_MOST_ROUNDING = 1e4
_NOTHING_LEFT = -1e4  # the logarithm of a tail's probability
_SHARES = 10.0 ** -np.array([0.3, 1, 4, 16, 50, 100, 150, 200, 250, 300])
_OTHER_TAIL = {"logcdf": "logsf", "logsf": "logcdf"}


class FormulaLaw(Univariate):
    """Every function is derived from the one that was typed, after rewriting that for accuracy.

    A typed `pdf` or `ppf` is only checked against it.
    """

    broadcasts = True
    # What was typed, by which results are told apart.
    definition: ClassVar[dict[str, Any]]
    formulas: ClassVar[Mapping[str, Formula]]

    def typed(self, name: str, **variable: Any) -> Any:
        return self.formulas[name].evaluate(variable | self.params)

    def support(self) -> tuple[Any, Any]:
        return self.typed("low"), self.typed("high")

    def _cdf(self, x: Array) -> Array:
        if isinstance(x, Node):
            return self.typed("cdf", x=x) if "cdf" in self.formulas else 1 - self.typed("sf", x=x)
        return np.exp(self._rewritten("logcdf", x))

    def _logpdf(self, x: Array) -> Array:
        if isinstance(x, Node):
            return super()._logpdf(x)

        def mended(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            # On an end of the support the formula may be 0·∞, and the density is its limit.
            low, high = law.support()
            inside = np.clip(x, np.maximum(np.nextafter(low, high), low + 1e-300), np.nextafter(high, low))
            rough = np.where(np.isnan(rough), law._rewritten("logpdf", inside), rough)
            # Where no probability is left, a density that is not finite has merely overflowed.
            tail = np.fmin(*(law._rough_tail(name, inside) for name in ("logcdf", "logsf")))
            return np.where(~(rough < np.inf) & (tail < _NOTHING_LEFT), -np.inf, rough)

        logpdf = self._rewritten("logpdf", x)
        return self._patch(logpdf, ~(logpdf < np.inf), mended, x, logpdf)

    def _logcdf(self, x: Array) -> Array:
        return super()._logcdf(x) if isinstance(x, Node) else self._log_tail("logcdf", x)

    def _logsf(self, x: Array) -> Array:
        return super()._logsf(x) if isinstance(x, Node) else self._log_tail("logsf", x)

    def _rewritten(self, name: str, x: Array) -> Array:
        return evaluated(self, [stable_formula(type(self), name)], x)[0]

    def _rough_tail(self, name: str, x: Array) -> Array:
        """Where neither tail has a value, the formula has overflowed or x is beyond the law's end."""

        def mended(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            return law._patch(rough, ~(law._rewritten(_OTHER_TAIL[name], x) < 1), limit, x)

        def limit(law: "FormulaLaw", x: Array) -> Array:
            # x is above the law if some lower point has probability below it.
            low, shares = law.support()[0], _SHARES[:, None]
            lower = np.vstack([low + (x - low) * shares, x * shares, x - np.abs(x) / shares])
            logcdf = np.where((low < lower) & (lower < x), law._rewritten("logcdf", lower), np.nan)
            is_above = ((logcdf > -700) & (logcdf < 1)).any(axis=0)
            return np.where(is_above == (name == "logsf"), -np.inf, 0.0)

        rough = self._rewritten(name, x)
        return self._patch(rough, ~(rough < 1), mended, x, rough)

    def _log_tail(self, name: str, x: Array) -> Array:
        """Where the formula still cancels, the tail is the integral of the density."""
        side = 1 if name == "logsf" else -1

        def integrated(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            end = side * law.support()[side > 0]
            integral = log_upper_tail(lambda y: law._logpdf(side * y), side * x, end)
            other = law._rewritten(_OTHER_TAIL[name], x)
            rough = np.where(np.isnan(rough), log1mexp(np.minimum(other, 0)), rough)
            return np.where(np.abs(np.exp(integral) - np.exp(rough)) < 1e-12, integral, rough)

        def mended(law: "FormulaLaw", x: Array, rough: Array) -> Array:
            (error,) = evaluated(law, [_error_bound(type(law), name)], x)
            sound = np.isfinite(rough) & (error < _MOST_ROUNDING * np.abs(rough))
            return law._patch(rough, ~sound, integrated, x, rough)

        rough = self._rough_tail(name, x)
        return self._patch(rough, ~(rough > -7), mended, x, rough)


@cached
def _error_bound(family: type[FormulaLaw], name: str) -> Node:
    return rounding_error(stable_formula(family, name))


def formula_law(name: str, parameters: Sequence[Parameter], texts: Mapping[str, str]) -> type[FormulaLaw]:
    """`texts` has `cdf` or `sf`, the support's `low` and `high`, and perhaps `pdf` and `ppf`."""
    return _formula_law(name, tuple(parameters), tuple(texts.items()))


@cached
def _formula_law(
    name: str, parameters: tuple[Parameter, ...], items: tuple[tuple[str, str], ...]
) -> type[FormulaLaw]:
    """The same definition gives the same class, which keeps what has been recorded of it."""
    texts = dict(items)
    defining = {key: "".join(text.split()) for key, text in texts.items() if key not in ("pdf", "ppf")}
    members = {
        "__module__": __name__,
        "name": name,
        "parameters": parameters,
        "formulas": {key: Formula(text) for key, text in texts.items()},
        "definition": {"name": name, "parameters": repr(parameters), **defining},
    }
    family: type[FormulaLaw] = type(name, (FormulaLaw,), members)
    family.positive = value_range(data_symbols(family)[0])[0] >= 0
    return family
