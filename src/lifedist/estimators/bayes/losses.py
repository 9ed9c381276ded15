"""Loss functions, each given by the estimate of a quantity t that minimises its posterior expectation."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.names import choose
from lifedist_engine.types import Array

# Takes a function's values at the points, and gives its posterior expectation.
Expectation = Callable[[Array], Array]
_WITH_CONSTANT = re.compile(r"[{\s]*([A-Za-z]+)[\s:=(]+([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[\s)}]*")


class Loss(NamedTuple):
    """`estimate(E, t, median, constant)` is the estimate, and is None if that is the median itself."""

    estimate: Callable[[Expectation, Array, Array, float], Array] | None
    constant: str = ""
    needs_positive: bool = False


def _linex(E: Expectation, t: Array, m: Array, c: float) -> Array:
    # A term that overflowed would be taken for one without a value, and be left out.
    return m - np.log1p(E(np.expm1(np.minimum(-c * (t - m), 600)))) / c


# The median m is taken out of t where a power or an exponential could overflow.
LOSSES = {
    # (d - t)² gives E t.
    "squared": Loss(lambda E, t, m, _: E(t)),
    # |d - t| gives the median.
    "absolute": Loss(None),
    # exp(c(d - t)) - c(d - t) - 1 gives -ln E exp(-ct) / c (Zellner, 1986).
    "linex": Loss(_linex, "c"),
    # (d/t)^q - q ln(d/t) - 1 gives (E t^-q)^(-1/q) (Calabria and Pulcini, 1996).
    "entropy": Loss(lambda E, t, m, q: m * E((t / m) ** -q) ** (-1 / q), "q", needs_positive=True),
    # (d - t)²/d gives √(E t²) (Norstrøm, 1996).
    "precautionary": Loss(lambda E, t, m, _: m * np.sqrt(E((t / m) ** 2)), needs_positive=True),
    # (1 - d/t)² gives E t⁻¹ / E t⁻².
    "quadratic": Loss(lambda E, t, m, _: m * E(m / t) / E((m / t) ** 2), needs_positive=True),
}


def read_loss(family: type[Law], value: Any) -> str | dict[str, float]:
    """The option `loss`, as a name or as {name: constant}. It may also be typed as linex=0.5."""
    if isinstance(value, Mapping) and list(value.values()) in ([None], [""]):
        (value,) = value  # YAML reads {linex:0.5} as one key
    if isinstance(value, str) and (match := _WITH_CONSTANT.fullmatch(value.replace("−", "-"))):
        value = {match[1]: float(match[2])}
    if not (isinstance(value, str) or (isinstance(value, Mapping) and len(value) == 1)):
        raise ValueError(
            f"loss must be one name, or one name with its constant as in {{linex: 0.5}}, not {value!r}"
        )
    typed, constant = name_and_constant(value)
    name = choose("loss", str(typed), LOSSES)
    letter = LOSSES[name].constant
    if not letter:
        if not isinstance(value, str):
            raise ValueError(f"the {name} loss has no constant")
        return name
    is_number = isinstance(constant, int | float | np.number) and not isinstance(constant, bool)
    if not (is_number and constant and math.isfinite(constant)):
        raise ValueError(
            f"the {name} loss needs its constant {letter}, a number other than 0, "
            f"as in {{{name}: 0.5}} or {name}=0.5"
        )
    return {name: float(constant)}


def loss_title(loss: str | Mapping[str, float]) -> str:
    name, constant = name_and_constant(loss)
    return f"the {name} loss ({LOSSES[name].constant} = {constant:g})" if constant else f"the {name} loss"


def name_and_constant(loss: str | Mapping[str, float]) -> tuple[str, float]:
    return (loss, 0.0) if isinstance(loss, str) else next(iter(loss.items()))
