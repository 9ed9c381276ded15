"""A point to start from, also for a law whose own starting values do not suit the data."""

import math
from collections.abc import Mapping

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.derivative_free.observed import Observed, heights
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

_TRIALS, _INSPECTED, _NUDGE = 1000, 60, 0.02
# A start is doubted if its log-density falls this far short, per failure, of a flat law over the data.
_SHORTFALL = 3.0


def starting_values(
    family: type[LawLike],
    observed: Observed,
    fixed: Mapping[str, float],
    given: Mapping[str, float] | None,
) -> Array:
    """The given start or the law's own, with `fixed`; if that is hopeless, the best of many guesses."""
    chosen = {**(given or family.start(observed.times)), **fixed}
    start = np.array([chosen[name] for name in family.names()], float)
    for j, parameter in enumerate(family.parameters):
        if parameter.name not in fixed and not parameter.low <= start[j] <= parameter.high:
            start[j] = parameter.typical(observed.spread)
    height = heights(family, observed, start[None])[0]
    failures, units = observed.failures, observed.units
    plausible = -failures * (math.log(4 * observed.spread * units / failures) + _SHORTFALL)
    if np.isfinite(height) and (given or height > plausible):
        return start

    guesses = [
        [value] if p.name in fixed else _guesses(p, value, observed)
        for p, value in zip(family.parameters, start, strict=True)
    ]
    if math.prod(map(len, guesses)) <= _TRIALS:
        trials = np.stack(np.meshgrid(*guesses), axis=-1).reshape(-1, len(start))
    else:
        generator = np.random.default_rng(0)
        trials = np.column_stack([generator.choice(values, _TRIALS) for values in guesses])
    trials = np.concatenate([start[None], trials])
    ranked = trials[np.argsort(-heights(family, observed, trials), kind="stable")[:_INSPECTED]]
    free = [i for i, name in enumerate(family.names()) if name not in fixed]
    return next((trial for trial in ranked if _responsive(family, observed, trial, free)), ranked[0])


def _responsive(family: type[LawLike], observed: Observed, values: Array, free: list[int]) -> bool:
    """Whether each free parameter has an effect of its own here; on a plateau a climb cannot find its way."""
    x = np.quantile(observed.times, np.linspace(0, 1, 21))
    nudges = _NUDGE * np.diag(np.where(values, values, 1.0))[free]
    try:
        up, down = ([family.unchecked(*values + side * n).logpdf(x) for n in nudges] for side in (1, -1))
    except ArithmeticError:
        return False
    scores = np.subtract(up, down) / (2 * _NUDGE) if free else np.ones((1, 1))
    # A nudge that takes a value out of the support has an effect, too.
    return bool(np.linalg.svd(np.nan_to_num(scores, nan=0, posinf=1, neginf=-1), compute_uv=False)[-1] > 0.01)


def _guesses(parameter: Parameter, own: float, observed: Observed) -> list[float]:
    """Values that the parameter might take as a shape, a scale, a rate, a location or a threshold."""
    low, high, (smallest, largest) = parameter.low, parameter.high, observed.extremes
    middle, spread = np.median(observed.times), observed.spread
    size = abs(middle) or spread
    shapes = [1.0, 0.3, 3.0, low + 1, high - 1, (low + high) / 2]
    places = [middle, smallest, smallest - spread, smallest / 2, largest + spread, 0.0, math.log(size)]
    if parameter.unit_power:
        scales = [
            np.float64(length) ** parameter.unit_power for length in (spread, size, 2 * (largest - smallest))
        ]
        values = scales + (places if parameter.unit_power == 1 else [])
    else:
        values = shapes + places + [length**power for length in (spread, size) for power in (1, -1, 2, -2)]
    return [value for value in dict.fromkeys([own, *values]) if low < value < high] or [own]
