"""Telling where a likelihood grows without bound, which is no estimate, from a ridge that levels off."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.compiler.kernels import compile_elementwise
from lifedist_engine.family import LawLike
from lifedist_engine.formulas.expressions import Source, symbol
from lifedist_engine.formulas.stabilise import stabilise
from lifedist_engine.formulas.tracing import TracedLaw
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.optimisers.newton.box import Box, Side
from lifedist_engine.optimisers.newton.compiled import Optima
from lifedist_engine.optimisers.objective import Objective, log_density
from lifedist_engine.optimisers.records import End
from lifedist_engine.types import Array, cached

# In a spike the log density falls by _DROP on both sides of a value, within _BESIDE of the gap to the next.
_BESIDE, _DROP = 0.01, 0.05
_VALUES_AT_A_TIME = 100_000


class Singularity(IntEnum):
    """A pole is an end of the support that has closed in on the data. A spike is a component on one value."""

    NONE = -1
    LOWER_POLE = 0
    UPPER_POLE = 1
    SPIKE = 2


def singularities(objective: Objective, box: Box, optima: Optima) -> NDArray:
    """What each run of the optimiser was heading for, if it found no maximum."""
    found = np.full(len(optima.row), Singularity.NONE)
    places = np.flatnonzero((optima.end != End.MAXIMUM) & (optima.end != End.UNDEFINED))
    rows, points = optima.row[places], optima.point[places]
    density = next((term for term in objective.terms if term.formula is log_density), None)
    if density and box.family.dimension == 1:
        size = max(_VALUES_AT_A_TIME // density.weight.shape[1], 1)
        for first in range(0, len(rows), size):
            part = slice(first, first + size)
            own = rows[part]
            x = np.where(density.weight[own] > 0, density.columns[0][own], np.nan)
            params = box.take(own).values_at(points[part])
            free = box.kinds[0, own] != Side.HELD
            found[places[part]] = _by_density(box.family, params, free, x)
    at_spike_limit = (box.sides(points, rows) == Side.SPIKE).any(axis=1)
    found[places[at_spike_limit]] = Singularity.SPIKE
    return found


def _by_density(family: type[LawLike], params: Array, free: NDArray, x: Array) -> NDArray:
    """The singularity that the density shows at each row's failure times `x`, which are padded with NaN."""
    x = np.sort(x, axis=1)
    gaps = np.diff(x, axis=1, prepend=0 if family.positive else np.nan, append=np.nan)
    gaps[~(gaps > 0)] = np.nan
    step = _BESIDE * np.fmin(gaps[:, :-1], gaps[:, 1:])
    below, at, above = _log_density(family)(np.stack([x - step, x, x + step]), *params.T[:, :, None])
    narrow = ~(below > at - _DROP) & ~(above > at - _DROP) & np.isfinite(at + step)
    # Where a formula is no distribution, its "density" can be huge at all the values.
    mass = np.nansum(np.exp(np.minimum(at[:, 1:], at[:, :-1])) * gaps[:, 1:-1], axis=1)
    found = np.where(narrow.any(axis=1) | (mass > 10), Singularity.SPIKE, Singularity.NONE)

    # There may be a pole where the support ends just beyond the smallest or the largest value.
    extremes = np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)
    for end, pole, beyond in ((0, Singularity.LOWER_POLE, below), (1, Singularity.UPPER_POLE, above)):
        outermost = (x == extremes[end][:, None]) & np.isfinite(step)
        rows = np.flatnonzero((outermost & ~np.isfinite(beyond)).any(axis=1))
        if len(rows):
            extreme = extremes[end][rows]
            spread = extreme - extremes[1 - end][rows]
            found[rows[_has_pole(family, params[rows], free[rows], extreme, spread)]] = pole
    return found


def _has_pole(family: type[LawLike], params: Array, free: NDArray, extreme: Array, spread: Array) -> NDArray:
    """Whether the density grows without bound at the end of the support that lies at `extreme`.

    `spread` is the range of the data, with the sign that points away from them. The optimiser stalls where a
    shape reaches 1 and the pole is about to appear, so laws with one parameter moved by 1% count too.
    """
    size = params.shape[1]
    nudges = 0.01 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    laws = np.moveaxis(params * (1 + nudges[:, None] * free), 2, 0)

    def log_density(outwards: Array) -> Array:
        return _log_density(family)(extreme + spread * outwards, *laws)

    end = bisect(lambda t: 1.0 - np.isfinite(log_density(t)), np.ones(laws.shape[1:]), -0.5, 0.5)
    rises = log_density(end - 1e-8) - log_density(end - 1e-6)
    return np.fmax.reduce(rises, axis=0) > 1e-4


@cached
def _log_density(family: type[LawLike]) -> Callable[..., Array]:
    law = TracedLaw(family)
    x = symbol("x", Source.DATA, 0.0 if family.positive else -np.inf)
    return compile_elementwise(stabilise([law.logpdf(x)])[0], [x, *law.symbols])
