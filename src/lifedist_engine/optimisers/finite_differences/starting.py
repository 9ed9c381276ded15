"""A point to start from, also for a law whose own starting values do not suit the data."""

import math

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.records import FitOptions
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array

# At most so many guesses are evaluated.
_TRIALS = 1000
# A start is doubted if its log-density falls this far short, per failure, of a flat law over the data.
_SHORTFALL = 3.0


def choose_start(family: type[LawLike], sample: SampleObjective, options: FitOptions) -> Array:
    """The user's start or the law's own, with the fixed values; or the best guess, if that fits badly."""
    chosen = {**(options.start or family.start(sample.times)), **options.fixed}
    start = np.array([chosen[name] for name in family.names()], float)
    free = [i for i, name in enumerate(family.names()) if name not in options.fixed]
    for i in free:
        parameter = family.parameters[i]
        if not parameter.low <= start[i] <= parameter.high:
            start[i] = parameter.typical(sample.spread)
    value = sample.evaluate(family, start[None])[0]
    plausible = -sample.failures * (math.log(4 * sample.spread * sample.units / sample.failures) + _SHORTFALL)
    if np.isfinite(value) and (options.start or value > plausible):
        return start
    return _best_guess(family, sample, start, free)


def _best_guess(family: type[LawLike], sample: SampleObjective, start: Array, free: list[int]) -> Array:
    guesses = [[value] for value in start]
    for i in free:
        guesses[i] = _guesses(family.parameters[i], start[i], sample)
    if math.prod(map(len, guesses)) <= _TRIALS:
        trials = np.stack(np.meshgrid(*guesses), axis=-1).reshape(-1, len(start))
    else:
        generator = np.random.default_rng(0)
        trials = np.column_stack([generator.choice(values, _TRIALS) for values in guesses])
    trials = np.concatenate([start[None], trials])
    return trials[sample.evaluate(family, trials).argmax()]


def _guesses(parameter: Parameter, own: float, sample: SampleObjective) -> list[float]:
    """Values that the parameter might take as a shape, a scale, a rate, a location or a threshold."""
    low, high = parameter.low, parameter.high
    smallest, largest = sample.extremes
    middle = np.median(sample.times)
    spread = sample.spread
    size = abs(middle) or spread
    shapes = [1.0, 0.3, 3.0, low + 1, high - 1, (low + high) / 2]
    places = [middle, smallest, smallest - spread, smallest / 2, largest + spread, 0.0, math.log(size)]
    values: list[float]
    if parameter.unit_power:
        lengths = (spread, size, 2 * (largest - smallest))
        values = [np.float64(length) ** parameter.unit_power for length in lengths]
        if parameter.unit_power == 1:
            values += places
    else:
        values = shapes + places + [length**power for length in (spread, size) for power in (1, -1, 2, -2)]
    return [value for value in dict.fromkeys([own, *values]) if low < value < high] or [own]
