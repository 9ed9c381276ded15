"""Why a fit has no estimate, in words."""

from collections.abc import Sequence

from lifedist_engine.names import listing
from lifedist_engine.parameter import Parameter

RISING_TO_POLE = "as the support closes in"
OUT_OF_DIGITS = "as far as double precision reaches"
_POLES = ("its lower end nears the smallest", "its upper end nears the largest")


def improving(criterion: str) -> str:
    maximised = criterion in ("likelihood", "product of spacings")
    return f"the {criterion} keeps {'rising' if maximised else 'falling'}"


def reached(criterion: str, height: float) -> str:
    return f"; the best log-likelihood reached is {height:.4f}" if criterion == "likelihood" else ""


def at_pole(criterion: str, side: int) -> str:
    return f"{improving(criterion)} {RISING_TO_POLE}: {_POLES[side]} value"


def on_ridge(criterion: str, limits: Sequence[tuple[Parameter, bool]]) -> str:
    """Each parameter comes with whether it rises. Shapes are named first."""
    ordered = sorted(limits, key=lambda limit: bool(limit[0].unit_power))
    parts = [f"{p.name} → {p.high if rises else p.low:g}".replace("→ inf", "→ ∞") for p, rises in ordered]
    return f"{improving(criterion)} as {listing(parts, len(parts)).replace('-inf', '-∞')}"


def level(criterion: str, names: Sequence[str]) -> str:
    ridge = f"a ridge in {listing(names, len(names))}"
    return f"the {criterion} is level along {ridge}, which the data do not determine"


def on_edge(values: dict[str, float]) -> str:
    return "the maximum is on the edge " + " and ".join(
        f"{name} = {value:g}" for name, value in values.items()
    )


def local_maximum(criterion: str, height: float, values: dict[str, float]) -> str:
    place = ", ".join(f"{name} = {value:.5g}" for name, value in values.items())
    what = f"maximum of {height:.4f}" if criterion == "likelihood" else "optimum"
    return f" (a local {what} lies at {place})"
