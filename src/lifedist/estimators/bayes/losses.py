"""Loss functions, each given by the estimate of a quantity t that minimises its posterior expectation."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifedist.distributions.law import Law
from lifedist_engine.names import choose
from lifedist_engine.types import Array

_WITH_CONSTANT = re.compile(r"[{\s]*([A-Za-z]+)[\s:=(]+([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[\s)}]*")
# A change of ln E exp y by this much counts as a change of the estimate by a whole standard deviation.
_LOG_UNIT = 5.0


class Expectations(Protocol):
    """Of a function y, from its values at the points of a posterior."""

    def mean(self, y: Array) -> Array: ...

    def log_mean_exp(self, y: Array) -> Array: ...


class Loss(NamedTuple):
    """`estimate(E, t, median, constant)` is the estimate, and is None if that is the median itself.

    `unit(estimate, constant)` is a change of the estimate that is large however wide the posterior is. An
    expectation that the far tail decides can move the estimate by less than the posterior's width shows.
    """

    estimate: Callable[[Expectations, Array, Array, float], Array] | None
    unit: Callable[[Array, float], Array | float] = lambda d, _: math.inf
    constant: str = ""
    needs_positive: bool = False


def _power_mean(E: Expectations, t: Array, m: Array, power: float) -> Array:
    """(E t^power)^(1/power)."""
    return m * np.exp(E.log_mean_exp(power * np.log(t / m)) / power)


def _quadratic(E: Expectations, t: Array, m: Array, _: float) -> Array:
    y = np.log(m / t)
    return m * np.exp(E.log_mean_exp(y) - E.log_mean_exp(2 * y))


# The median m is taken out of t, so that a small constant loses no digits.
LOSSES = {
    # (d - t)² gives E t.
    "squared": Loss(lambda E, t, m, _: E.mean(t)),
    # |d - t| gives the median.
    "absolute": Loss(None),
    # exp(c(d - t)) - c(d - t) - 1 gives -ln E exp(-ct) / c (Zellner, 1986).
    "linex": Loss(
        lambda E, t, m, c: m - E.log_mean_exp(-c * (t - m)) / c, lambda d, c: _LOG_UNIT / abs(c), "c"
    ),
    # (d/t)^q - q ln(d/t) - 1 gives (E t^-q)^(-1/q) (Calabria and Pulcini, 1996).
    "entropy": Loss(
        lambda E, t, m, q: _power_mean(E, t, m, -q),
        lambda d, q: d * min(1, _LOG_UNIT / abs(q)),
        "q",
        needs_positive=True,
    ),
    # (d - t)²/d gives √(E t²) (Norstrøm, 1996).
    "precautionary": Loss(lambda E, t, m, _: _power_mean(E, t, m, 2), lambda d, _: d, needs_positive=True),
    # (1 - d/t)² gives E t⁻¹ / E t⁻².
    "quadratic": Loss(_quadratic, lambda d, _: d, needs_positive=True),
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
