"""The sentences in which both optimisers explain a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifedist_engine.names import listing
from lifedist_engine.parameter import Parameter

RISING_TO_POLE = "as the support closes in"
OUT_OF_DIGITS = "as far as double precision reaches"
_POLES = ("its lower end nears the smallest", "its upper end nears the largest")


@dataclass(frozen=True)
class Name:
    """What messages call a criterion. A distance `is_minimised`. Only a likelihood's values are quoted."""

    text: str
    is_minimised: bool
    is_likelihood: bool

    def __str__(self) -> str:
        return self.text


def improving(criterion: Name) -> str:
    return f"the {criterion} keeps {'falling' if criterion.is_minimised else 'rising'}"


def reached(criterion: Name, value: float) -> str:
    return f"; the best log-likelihood reached is {value:.4f}" if criterion.is_likelihood else ""


def at_pole(criterion: Name, side: int) -> str:
    return f"{improving(criterion)} {RISING_TO_POLE}: {_POLES[side]} value"


def on_ridge(criterion: Name, limits: Sequence[tuple[Parameter, bool]]) -> str:
    """Each parameter comes with whether it rises. Shapes are named first."""
    parts = []
    for parameter, rises in sorted(limits, key=lambda limit: bool(limit[0].unit_power)):
        end = f"{parameter.high if rises else parameter.low:g}".replace("inf", "∞")
        parts.append(f"{parameter.name} → {end}")
    return f"{improving(criterion)} as {listing(parts, len(parts))}"


def level(criterion: Name, names: Sequence[str]) -> str:
    ridge = f"a ridge in {listing(names, len(names))}"
    return f"the {criterion} is level along {ridge}, which the data do not determine"


def still_improving(iterations: int) -> str:
    return f"still improving after {iterations} iterations"


def not_smooth(criterion: Name) -> str:
    return f"the {criterion} is not smooth enough to locate its maximum"


def undefined(criterion: Name, where: str) -> str:
    return f"the {criterion} is zero or undefined at {where}"


def on_edge(params: dict[str, float]) -> str:
    edges = " and ".join(f"{name} = {value:g}" for name, value in params.items())
    return f"the maximum is on the edge {edges}"


def local_maximum(criterion: Name, maximum: float, params: dict[str, float]) -> str:
    place = ", ".join(f"{name} = {value:.5g}" for name, value in params.items())
    what = f"maximum of {maximum:.4f}" if criterion.is_likelihood else "optimum"
    return f" (a local {what} lies at {place})"
