"""Parameters that set an end of the support, such as a threshold."""

from itertools import combinations

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.thresholds import supports
from lifedist_engine.types import Array

_OUTWARDS = np.array([-1.0, 1.0])


class SupportEnds:
    """The `ends` of the support that free parameters move linearly, and as many such `parameters`.

    The likelihood is zero once an end passes the data. Trading these parameters for the gaps between the
    ends and the data turns that jump into a closed edge at a gap of zero.
    """

    def __init__(self, family: type[LawLike], sample: SampleObjective, start: Array, free: list[int]) -> None:
        self.family = family
        self.start = start
        self.step = sample.spread
        # An end that a change of sign takes away, as in the extreme-value laws, cannot be a coordinate.
        flips = [i for i in free if family.parameters[i].low < -start[i]]
        variants = np.vstack([start, start * (1 - 2 * np.eye(len(start))[flips])])
        ends = np.flatnonzero(~np.isinf(supports(family, variants)).any(axis=0)).tolist()
        self.ends: list[int] = []
        self.parameters: list[int] = []
        if ends and free and sample.covers:
            locations_first = sorted(free, key=lambda i: family.parameters[i].unit_power != 1)
            self._choose(ends, locations_first)
        self.extremes = np.array(sample.extremes)[self.ends]

    def gaps(self, values: Array) -> Array:
        """How far each end lies outside the data, for one set of parameter values."""
        ends = supports(self.family, values[None])[0, self.ends]
        return np.maximum((ends - self.extremes) * _OUTWARDS[self.ends], 0)

    def replace_gaps(self, values: Array) -> None:
        """In each row, turn the gaps that stand in these parameters' places into the parameters."""
        target = self.extremes + values[:, self.parameters] * _OUTWARDS[self.ends]
        values[:, self.parameters] = self.start[self.parameters]
        slopes = self._slopes(values, self.parameters, self.step)[:, self.ends]
        usable = np.abs(np.linalg.det(slopes)) > 0
        slopes[~usable] = np.eye(len(self.ends))
        for _ in range(2):  # the second round removes the first one's rounding
            miss = target - supports(self.family, values)[:, self.ends]
            values[:, self.parameters] += np.linalg.solve(slopes, miss[..., None])[..., 0]
        for i in self.parameters:
            domain = self.family.parameters[i]
            in_domain = (domain.low <= values[:, i]) & (values[:, i] <= domain.high)
            values[~(usable & in_domain), i] = np.nan

    def _choose(self, ends: list[int], free: list[int]) -> None:
        """Choose as many ends as possible, and parameters that move them linearly and independently."""
        near, far = (self._slopes(self.start[None], free, self.step * k)[0, ends] for k in (1, 2))
        linear = np.flatnonzero(np.isclose(near, far, rtol=1e-6).all(axis=0) & np.isfinite(near).all(axis=0))
        for count in range(len(ends), 0, -1):
            for rows in map(list, combinations(range(len(ends)), count)):
                for columns in map(list, combinations(linear, count)):
                    if abs(np.linalg.det(near[rows][:, columns])) > 1e-9:
                        self.ends = [ends[i] for i in rows]
                        self.parameters = [free[i] for i in columns]
                        return

    def _slopes(self, values: Array, parameters: list[int], step: float) -> Array:
        """The derivatives of both ends in the parameters, with shape (rows, 2, parameters)."""
        moved = values[:, None] + step * np.eye(len(self.start))[parameters]
        ends = supports(self.family, moved.reshape(-1, len(self.start))).reshape(len(values), -1, 2)
        return ((ends - supports(self.family, values)[:, None]) / step).mT
