"""The sentences in which both optimisers explain a fit. `criterion` is the name of the objective."""

from collections.abc import Sequence

from lifedist_engine.names import listing
from lifedist_engine.parameter import Parameter

RISING_TO_POLE = "as the support closes in"
OUT_OF_DIGITS = "as far as double precision reaches"
_POLES = ("its lower end nears the smallest", "its upper end nears the largest")


def improving(criterion: str) -> str:
    maximised = criterion in ("likelihood", "product of spacings")
    return f"the {criterion} keeps {'rising' if maximised else 'falling'}"


def reached(criterion: str, value: float) -> str:
    return f"; the best log-likelihood reached is {value:.4f}" if criterion == "likelihood" else ""


def at_pole(criterion: str, side: int) -> str:
    return f"{improving(criterion)} {RISING_TO_POLE}: {_POLES[side]} value"


def on_ridge(criterion: str, limits: Sequence[tuple[Parameter, bool]]) -> str:
    """Each parameter comes with whether it rises. Shapes are named first."""
    parts = []
    for parameter, rises in sorted(limits, key=lambda limit: bool(limit[0].unit_power)):
        end = f"{parameter.high if rises else parameter.low:g}".replace("inf", "∞")
        parts.append(f"{parameter.name} → {end}")
    return f"{improving(criterion)} as {listing(parts, len(parts))}"


def level(criterion: str, names: Sequence[str]) -> str:
    ridge = f"a ridge in {listing(names, len(names))}"
    return f"the {criterion} is level along {ridge}, which the data do not determine"


def still_improving(iterations: int) -> str:
    return f"still improving after {iterations} iterations"


def not_smooth(criterion: str) -> str:
    return f"the {criterion} is not smooth enough to locate its maximum"


def undefined(criterion: str, where: str) -> str:
    return f"the {criterion} is zero or undefined at {where}"


def on_edge(params: dict[str, float]) -> str:
    edges = " and ".join(f"{name} = {value:g}" for name, value in params.items())
    return f"the maximum is on the edge {edges}"


def local_maximum(criterion: str, maximum: float, params: dict[str, float]) -> str:
    place = ", ".join(f"{name} = {value:.5g}" for name, value in params.items())
    what = f"maximum of {maximum:.4f}" if criterion == "likelihood" else "optimum"
    return f" (a local {what} lies at {place})"
