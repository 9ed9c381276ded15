"""Parameters that set an end of the support, such as a threshold."""

from itertools import combinations

import numpy as np

from lifedist_engine.family import LawLike
from lifedist_engine.optimisers.derivative_free.observed import Observed
from lifedist_engine.types import Array

_OUTWARDS = np.array([-1.0, 1.0])


def supports(family: type[LawLike], values: Array) -> Array:
    """The lower and upper end of the support, for each row of parameter values."""
    if family.broadcasts:
        low, high = family.unchecked(*values.T).support()
        return np.column_stack(np.broadcast_arrays(low, high, values[:, 0])[:2])
    return np.array([family.unchecked(*row).support() for row in values], float)


class SupportEnds:
    """The `ends` of the support that free parameters move linearly, and as many such `parameters`.

    The likelihood is zero once an end passes the data. Trading these parameters for the gaps between the
    ends and the data turns that wall into a closed edge.
    """

    def __init__(self, family: type[LawLike], observed: Observed, home: Array, free: list[int]) -> None:
        self.family, self.home, self.step = family, home, observed.spread
        # An end that a change of sign takes away, as in the extreme-value laws, cannot be a coordinate.
        flips = [i for i in free if family.parameters[i].low < -home[i]]
        variants = np.vstack([home, home * (1 - 2 * np.eye(len(home))[flips])])
        ends = np.flatnonzero(~np.isinf(supports(family, variants)).any(axis=0)).tolist()
        self.ends: list[int] = []
        self.parameters: list[int] = []
        if ends and free and observed.covers:
            self._choose(ends, sorted(free, key=lambda i: family.parameters[i].unit_power != 1))
        self.extremes = np.array(observed.extremes)[self.ends]

    def gaps(self, values: Array) -> Array:
        ends = supports(self.family, values[None])[0, self.ends]
        return np.maximum((ends - self.extremes) * _OUTWARDS[self.ends], 0)

    def replace_gaps(self, values: Array) -> None:
        """In each row, turn the gaps that stand in these parameters' places into the parameters."""
        target = self.extremes + values[:, self.parameters] * _OUTWARDS[self.ends]
        values[:, self.parameters] = self.home[self.parameters]
        slopes = self._slopes(values, self.parameters, self.step)[:, self.ends]
        usable = np.abs(np.linalg.det(slopes)) > 0
        slopes[~usable] = np.eye(len(self.ends))
        for _ in range(2):  # the second round removes the first one's rounding
            miss = target - supports(self.family, values)[:, self.ends]
            values[:, self.parameters] += np.linalg.solve(slopes, miss[..., None])[..., 0]
        for i in self.parameters:
            domain = self.family.parameters[i]
            values[~(usable & (domain.low <= values[:, i]) & (values[:, i] <= domain.high)), i] = np.nan

    def _choose(self, ends: list[int], free: list[int]) -> None:
        near, far = (self._slopes(self.home[None], free, self.step * k)[0, ends] for k in (1, 2))
        linear = np.flatnonzero(np.isclose(near, far, rtol=1e-6).all(axis=0) & np.isfinite(near).all(axis=0))
        for count in range(len(ends), 0, -1):
            for rows in map(list, combinations(range(len(ends)), count)):
                for columns in map(list, combinations(linear, count)):
                    if abs(np.linalg.det(near[rows][:, columns])) > 1e-9:
                        self.ends, self.parameters = [ends[i] for i in rows], [free[i] for i in columns]
                        return

    def _slopes(self, values: Array, parameters: list[int], step: float) -> Array:
        """Of both ends in the parameters, with shape (rows, 2, parameters)."""
        moved = values[:, None] + step * np.eye(len(self.home))[parameters]
        ends = supports(self.family, moved.reshape(-1, len(self.home))).reshape(len(values), -1, 2)
        return ((ends - supports(self.family, values)[:, None]) / step).mT
