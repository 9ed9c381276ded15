"""A family's formulas as graphs, from which derivatives and compiled code follow."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.formulas.evaluation import evaluate
from lifedist_engine.formulas.expressions import (
    Node,
    NotTraceableError,
    Source,
    apply,
    as_node,
    substitute,
    symbol,
    walk,
    where,
)
from lifedist_engine.formulas.inversion import solved_for_data
from lifedist_engine.formulas.ranges import value_range
from lifedist_engine.formulas.recurrences import inverse
from lifedist_engine.formulas.stabilise import stabilise
from lifedist_engine.sources import is_ours
from lifedist_engine.types import Array, cached

# A parameter that is an end of the support may come back from its logarithm just beyond the data.
_ROUNDING = 1e-13
# The table of starts for quantiles: its largest logit, and its entries for each unit of logit.
_TABLE_REACH, _TABLE_DENSITY = 12, 32
_PROBABILITY = symbol("probability", Source.DATA, 0.0, 1.0)


class TracedLaw:
    """A law whose functions take and give nodes. Its parameters are formulas in `values`, or else symbols.

    A function that cannot be recorded raises NotTraceableError with the reason.
    """

    def __init__(self, family: type[LawLike], values: Sequence[Node] | None = None) -> None:
        self.family, self.symbols = family, parameter_symbols(family)
        self.params = dict(zip(family.names(), values or self.symbols, strict=True))

    def support(self) -> list[Node]:
        return self._at(_support(self.family), [])

    def logpdf(self, *x: Node) -> Node:
        (inside,), (low, high) = self._at([formula(self.family, "logpdf")], x), self.support()
        if low.op != "constant" or low.detail > (0 if self.family.positive else -np.inf):
            inside = where(x[0] < low - _ROUNDING * abs(low), -np.inf, inside)
        if high.op != "constant" or high.detail < np.inf:
            inside = where(x[0] > high + _ROUNDING * abs(high), -np.inf, inside)
        return inside

    def logcdf(self, x: Any) -> Node:
        return self._tail("logcdf", x, -np.inf, 0.0)

    def logsf(self, x: Any) -> Node:
        return self._tail("logsf", x, 0.0, -np.inf)

    def cdf(self, x: Any) -> Node:
        return apply("exp", self.logcdf(x))

    def sf(self, x: Any) -> Node:
        return apply("exp", self.logsf(x))

    def pdf(self, x: Any) -> Node:
        return apply("exp", self.logpdf(as_node(x)))

    def hazard(self, x: Any) -> Node:
        return apply("exp", self.logpdf(as_node(x)) - self.logsf(x))

    def ppf(self, q: Any, near: Node | None = None) -> Node:
        """`near` is where to start, if the quantile has to be searched for."""
        logs = np.log(q), np.log1p(-q)
        try:
            return _record(lambda: self.family.unchecked(*self.params.values())._quantile(*logs))
        except NotTraceableError:
            return self.solved_quantile(as_node(logs[0] - logs[1]), near)

    def solved_quantile(self, logit: Node, near: Node | None = None, steps: int = 2) -> Node:
        """In closed form if there is one; else by a search in which the logit of F is nearly straight."""
        closed_form = solved_for_data(formula(self.family, "logcdf"), apply("log", _PROBABILITY))
        if closed_form is not None:
            return stabilise(substitute(self._at([closed_form], []), {_PROBABILITY: apply("expit", logit)}))[
                0
            ]
        low, high = self.support()
        has_low, has_high = (end.op != "constant" or np.isfinite(end.detail) for end in (low, high))

        def place(t: Any) -> Any:
            if has_low and has_high:
                return low + (high - low) / (1 + np.exp(-t))
            return low + np.exp(t) if has_low else high - np.exp(-t) if has_high else np.sinh(t)

        def rising(t: Node) -> Node:
            (x,) = data_symbols(self.family)
            logit = self._at([formula(self.family, "logcdf") - formula(self.family, "logsf")], [x])
            return substitute(stabilise(logit), {x: place(t)})[0]

        from_near = near is not None and has_low and not has_high
        guess = where(near > low, np.log(near - low), 0) if from_near else 0
        return place(inverse(rising, stabilise([logit])[0], guess, steps))

    def _tail(self, name: str, x: Any, below: float, above: float) -> Node:
        x, (low, high) = as_node(x), self.support()
        (inside,) = self._at([formula(self.family, name)], [x])
        if low.op != "constant" or value_range(x)[0] < low.detail:
            inside = where(x <= low, below, inside)
        if high.op != "constant" or high.detail < np.inf:
            inside = where(x >= high, above, inside)
        return inside

    def _at(self, formulas: Sequence[Node], x: Sequence[Node]) -> list[Node]:
        own = dict(zip(self.symbols, self.params.values(), strict=True))
        return substitute(formulas, own | dict(zip(data_symbols(self.family) if x else (), x, strict=True)))


def parameter_symbols(family: type[LawLike]) -> list[Node]:
    return [
        symbol(f"parameter {i}", Source.PARAMETER, float(p.low), float(p.high), bool(p.edges))
        for i, p in enumerate(family.parameters)
    ]


def data_symbols(family: type[LawLike]) -> list[Node]:
    """One for each coordinate, with all the range that the support can have."""
    low, high = _support(family)
    ends = value_range(low)[0], value_range(high)[1]
    return [symbol(f"x {i}", Source.DATA, *ends) for i in range(family.dimension)]


def _record(formula: Callable[[], Any]) -> Node:
    try:
        with np.errstate(all="ignore"):
            return as_node(formula())
    except NotTraceableError:
        raise
    except Exception as error:  # a user's formula can raise anything
        raise NotTraceableError(f"it needs real numbers ({type(error).__name__}: {error})") from None


@cached
def _support(family: type[LawLike]) -> list[Node]:
    if family._untraceable:
        raise NotTraceableError(family._untraceable)
    law = family.unchecked(*parameter_symbols(family))
    return [_record(lambda: law.support()[0]), _record(lambda: law.support()[1])]


@cached
def formula(family: type[LawLike], name: str) -> Node:
    """logpdf, logcdf or logsf inside the support, as it was written, in the family's symbols."""
    x = data_symbols(family)
    recorded = _record(lambda: getattr(family.unchecked(*parameter_symbols(family)), f"_{name}")(*x))
    if not is_ours(family.__module__) and (name != "logpdf" or gives(family, "_pdf", "_logpdf")):
        _compare(family, name, recorded)
    return recorded


@cached
def has_pieces(family: type[LawLike]) -> bool:
    """Whether the density changes its formula at a place that moves with the parameters."""
    comparisons = (each for each in walk([formula(family, "logpdf")]) if each.op in ("less", "less_equal"))
    return any(each.sources == Source.DATA | Source.PARAMETER for each in comparisons)


def gives(family: type[LawLike], *methods: str) -> bool:
    """Whether the family has any of these formulas of its own."""
    owners = (getattr(family, method).__qualname__ for method in methods)
    return any(not owner.startswith("DistributionFunctions.") for owner in owners)


@cached
def stable_formula(family: type[LawLike], name: str) -> Node:
    return stabilise([formula(family, name)])[0]


def evaluated(law: Any, formulas: Sequence[Node], *x: Any) -> list[Array]:
    """Formulas in a family's symbols, for one of its laws."""
    symbols = [*parameter_symbols(type(law)), *data_symbols(type(law))]
    return evaluate(formulas, dict(zip(symbols, (*law.params.values(), *x), strict=True)))


@np.errstate(all="ignore")
def _compare(family: type[LawLike], name: str, recorded: Node) -> None:
    """Placeholders take only one way through a user's code, so the graph has to give the code's numbers."""
    for unit in (0.7, 1.9):
        law = family.unchecked(
            *(p.typical_near(unit ** (1 + i / 3)) for i, p in enumerate(family.parameters))
        )
        low, high = law.support()
        share = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
        ends = (low, min(high, low + 3)) if np.isfinite(low) else (min(high, 2) - 4, min(high, 2))
        x = ends[0] + share * (ends[1] - ends[0])
        try:
            expected = getattr(law, name)(x)
        except Exception:
            continue  # it may hold only for other values, and its fits will say so
        (found,) = evaluated(law, stabilise([recorded]), x)
        if not np.allclose(found[expected > -10], expected[expected > -10], rtol=1e-6, atol=1e-6):
            raise NotTraceableError(f"its recorded {name} does not give the numbers that its code gives")


@cached
def quantile_solver(family: type[LawLike]) -> Callable[..., Array] | None:
    """The compiled quantile as a function of the logit and the parameters, if the law can be recorded."""
    from lifedist_engine.compiler.kernels import compile_elementwise

    logit, near = symbol("logit", Source.DATA), symbol("near", Source.DATA)
    try:
        law = TracedLaw(family)
        quantile = law.solved_quantile(logit, near, steps=0)
    except NotTraceableError:
        return None
    kernel, searches = (
        compile_elementwise(quantile, [logit, near, *law.symbols]),
        near in set(walk([quantile])),
    )

    @lru_cache(maxsize=4)
    def table(*values: float) -> list[Array]:
        """For each step, the cubic through its ends and their neighbours, from its highest power down."""
        reach = _TABLE_DENSITY * _TABLE_REACH
        found = kernel(np.arange(-reach - 1, reach + 2) / _TABLE_DENSITY, np.nan, *values)
        first, second, third = np.diff(found)[1:-1], np.diff(found, 2)[:-1], np.diff(found, 3)
        return [third / 6, second / 2, first - second / 2 - third / 6, found[1:-2]]

    def solve(logits: Array, *values: Any) -> Array:
        if not searches or any(map(np.ndim, values)):
            return kernel(logits, np.nan, *values)
        # For one law, a start from a table leaves a single step to take.
        highest, *others = table(*map(float, values))
        place = np.fmin(np.fmax(_TABLE_DENSITY * (logits + _TABLE_REACH), 0), len(highest) - 1)
        below = place.astype(np.intp)
        near, share = highest[below], place - below
        for coefficients in others:
            near = near * share + coefficients[below]
        return kernel(logits, near, *values)

    return solve
