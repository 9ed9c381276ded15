"""Tracing a family: calling its formulas with symbols for x and the parameters, which gives their graphs.

`formula` traces one of them, once for each family. `TracedLaw` offers the graphs as the methods of a law, so
that a criterion or an estimand that is written for a law gives a graph too.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.formulas import numpy_functions  # noqa: F401  (it lets nodes take NumPy's functions)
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
from lifedist_engine.formulas.quantiles import LOGIT, NEAR, compile_quantile, solved_for_data
from lifedist_engine.formulas.ranges import value_range
from lifedist_engine.formulas.recurrences import inverse
from lifedist_engine.formulas.stabilise import stabilise
from lifedist_engine.sources import is_ours
from lifedist_engine.types import Array, cached

# A parameter that is an end of the support may come back from its logarithm just beyond the data.
_ROUNDING = 1e-13
_PROBABILITY = symbol("probability", Source.DATA, 0.0, 1.0)


class TracedLaw:
    """A law whose functions take and give nodes. Its parameters are formulas in `values`, or else symbols.

    A function that cannot be traced raises NotTraceableError with the reason.
    """

    def __init__(self, family: type[LawLike], values: Sequence[Node] | None = None) -> None:
        self.family = family
        self.symbols = parameter_symbols(family)
        self.params = dict(zip(family.names(), values or self.symbols, strict=True))

    def support(self) -> list[Node]:
        return [self._at(end) for end in _support(self.family)]

    def logpdf(self, *x: Node) -> Node:
        inside = self._at(formula(self.family, "logpdf"), *x)
        low, high = self.support()
        lowest_data = 0 if self.family.positive else -np.inf
        if low.op != "constant" or low.detail > lowest_data:
            inside = where(x[0] < low - _ROUNDING * abs(low), -np.inf, inside)
        if high.op != "constant" or high.detail < np.inf:
            inside = where(x[0] > high + _ROUNDING * abs(high), -np.inf, inside)
        return inside

    def logcdf(self, x: Any) -> Node:
        return self._tail("logcdf", x, below=-np.inf, above=0.0)

    def logsf(self, x: Any) -> Node:
        return self._tail("logsf", x, below=0.0, above=-np.inf)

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
        logcdf, logsf = np.log(q), np.log1p(-q)
        try:
            return _trace(lambda: self.family.unchecked(*self.params.values())._quantile(logcdf, logsf))
        except NotTraceableError:
            return self.solved_quantile(as_node(logcdf - logsf), near)

    def solved_quantile(self, logit: Node, near: Node | None = None, steps: int = 2) -> Node:
        """The x at which F has this logit: in closed form if there is one, and else by `inverse`."""
        closed_form = solved_for_data(formula(self.family, "logcdf"), apply("log", _PROBABILITY))
        if closed_form is not None:
            quantile = substitute([self._at(closed_form)], {_PROBABILITY: apply("expit", logit)})
            return stabilise(quantile)[0]
        low, high = self.support()
        has_low, has_high = (end.op != "constant" or np.isfinite(end.detail) for end in (low, high))

        def x_at(t: Any) -> Any:
            """The search runs over all real t, in which the logit of F is nearly a straight line."""
            if has_low and has_high:
                return low + (high - low) / (1 + np.exp(-t))
            if has_low:
                return low + np.exp(t)
            if has_high:
                return high - np.exp(-t)
            return np.sinh(t)

        def logit_at(t: Node) -> Node:
            (x,) = data_symbols(self.family)
            in_x = self._at(formula(self.family, "logcdf") - formula(self.family, "logsf"), x)
            return substitute(stabilise([in_x]), {x: x_at(t)})[0]

        guess = as_node(0)
        if near is not None and has_low and not has_high:
            guess = where(near > low, np.log(near - low), 0)
        return x_at(inverse(logit_at, stabilise([logit])[0], guess, steps))

    def _tail(self, name: str, x: Any, below: float, above: float) -> Node:
        """logcdf or logsf, with its constant values below and above the support."""
        x = as_node(x)
        low, high = self.support()
        inside = self._at(formula(self.family, name), x)
        if low.op != "constant" or value_range(x)[0] < low.detail:
            inside = where(x <= low, below, inside)
        if high.op != "constant" or high.detail < np.inf:
            inside = where(x >= high, above, inside)
        return inside

    def _at(self, traced: Node, *x: Node) -> Node:
        """A formula in the family's symbols, at this law's parameters and, if it is given, at x."""
        values = dict(zip(self.symbols, self.params.values(), strict=True))
        if x:
            values.update(zip(data_symbols(self.family), x, strict=True))
        return substitute([traced], values)[0]


def parameter_symbols(family: type[LawLike]) -> list[Node]:
    return [
        symbol(f"parameter {i}", Source.PARAMETER, float(p.low), float(p.high), bool(p.edges))
        for i, p in enumerate(family.parameters)
    ]


def data_symbols(family: type[LawLike]) -> list[Node]:
    """A symbol for each coordinate of x, whose range covers the support at any parameter values."""
    low, high = _support(family)
    ends = value_range(low)[0], value_range(high)[1]
    return [symbol(f"x {i}", Source.DATA, *ends) for i in range(family.dimension)]


def _trace(call: Callable[[], Any]) -> Node:
    try:
        with np.errstate(all="ignore"):
            return as_node(call())
    except NotTraceableError:
        raise
    except Exception as error:  # a user's formula can raise anything
        raise NotTraceableError(f"it needs real numbers ({type(error).__name__}: {error})") from None


@cached
def _support(family: type[LawLike]) -> list[Node]:
    if family.unrecordable:
        raise NotTraceableError(family.unrecordable)
    law = family.unchecked(*parameter_symbols(family))
    return [_trace(lambda: law.support()[0]), _trace(lambda: law.support()[1])]


@cached
def formula(family: type[LawLike], name: str) -> Node:
    """logpdf, logcdf or logsf inside the support, as it was written, in the family's symbols."""
    x = data_symbols(family)
    traced = _trace(lambda: getattr(family.unchecked(*parameter_symbols(family)), f"_{name}")(*x))
    if is_ours(family.__module__):
        return traced
    # A density that is derived from the traced cdf has no code to be compared with.
    if name != "logpdf" or family._gives("_pdf", "_logpdf"):
        _check_against_code(family, name, traced)
    return traced


@cached
def has_pieces(family: type[LawLike]) -> bool:
    """Whether the density changes its formula at a place that moves with the parameters."""
    comparisons = (each for each in walk([formula(family, "logpdf")]) if each.op in ("less", "less_equal"))
    return any(each.sources == Source.DATA | Source.PARAMETER for each in comparisons)


@cached
def stable_formula(family: type[LawLike], name: str) -> Node:
    return stabilise([formula(family, name)])[0]


def evaluated(law: Any, formulas: Sequence[Node], *x: Any) -> list[Array]:
    """The values at x of formulas in a family's symbols, for one of its laws."""
    symbols = [*parameter_symbols(type(law)), *data_symbols(type(law))]
    return evaluate(formulas, dict(zip(symbols, (*law.params.values(), *x), strict=True)))


@np.errstate(all="ignore")
def _check_against_code(family: type[LawLike], name: str, traced: Node) -> None:
    """Tracing follows only one path through a user's code, so check that the graph gives its numbers."""
    for unit in (0.7, 1.9):
        values = [p.typical_near(unit ** (1 + i / 3)) for i, p in enumerate(family.parameters)]
        law = family.unchecked(*values)
        low, high = law.support()
        if np.isfinite(low):
            high = min(high, low + 3)
        else:
            high = min(high, 2)
            low = high - 4
        x = low + np.array([0.1, 0.3, 0.5, 0.7, 0.9]) * (high - low)
        try:
            expected = getattr(law, name)(x)
        except Exception:
            continue  # the code may work only for other values, and its fits will say so
        (found,) = evaluated(law, stabilise([traced]), x)
        reliable = expected > -10  # further out, the code itself may have lost its digits
        if not np.allclose(found[reliable], expected[reliable], rtol=1e-6, atol=1e-6):
            raise NotTraceableError(f"its traced {name} does not give the numbers that its code gives")


@cached
def quantile_solver(family: type[LawLike]) -> Callable[..., Array] | None:
    """The compiled quantile as a function of the logit and the parameters, if the law can be traced."""
    try:
        law = TracedLaw(family)
        quantile = law.solved_quantile(LOGIT, NEAR, steps=0)
    except NotTraceableError:
        return None
    return compile_quantile(quantile, law.symbols)
