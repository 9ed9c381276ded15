"""One sample's loss, in coordinates where a step of 1 is large and only closed ends can be reached."""

import numpy as np

from optima.arithmetic import DOUBLE
from optima.criteria import CRITERIA, LIKELIHOODS

# Keeps a threshold off the datum itself, where a formula can be 0/0.
CLEARANCE = 1e-13


class Axis:
    def __init__(self, domain, centre, unit):
        self.domain, self.centre, self.unit = domain, centre, unit
        low, high, closed_low, closed_high = domain
        self.between = np.isfinite(low) and np.isfinite(high)
        self.end, self.sign = (low, 1) if np.isfinite(low) else (high, -1)
        self.closed = closed_low or closed_high
        if self.between and closed_high and not closed_low:
            self.end, self.sign = high, -1
        self.both_closed = closed_low and closed_high
        self.box = (0 if self.closed else -np.inf, 2 if self.both_closed else np.inf)

    def value(self, u, ops):
        width = self.domain.high - self.domain.low
        if np.isinf(self.end):
            return self.centre + self.unit * ops.sinh(u)
        if self.both_closed:
            distance = width * u / 2
        elif self.between:
            distance = -width * ops.expm1(-u) if self.closed else width / (1 + ops.exp(-u))
        else:
            distance = self.unit * ops.expm1(u) if self.closed else ops.exp(u)
        return self.end + self.sign * distance

    def coordinate(self, value):
        if np.isinf(self.end):
            return np.arcsinh((value - self.centre) / self.unit)
        distance, width = max(self.sign * (value - self.end), 0), self.domain.high - self.domain.low
        if self.both_closed:
            return 2 * distance / width
        if self.between:
            return -np.log1p(-distance / width) if self.closed else np.log(distance / (width - distance))
        return np.log1p(distance / self.unit) if self.closed else np.log(distance)


class Problem:
    def __init__(self, case, x, event):
        self.case, self.law, self.x, self.event = case, case.law, x, event
        self.axes = [Axis(*parts) for parts in zip(self._domains(), case.truth, self._units(), strict=True)]
        self.lower, self.upper = np.array([axis.box for axis in self.axes], float).T

    def _domains(self):
        """A likelihood's thresholds end at the data."""
        domains, (first, last) = list(self.law.domains), self.law.thresholds
        if self.case.criterion in LIKELIHOODS:
            if first is not None and (edge := self.x[self.event][0]) < domains[first].high:
                domains[first] = domains[first]._replace(high=edge - CLEARANCE * abs(edge), closed_high=True)
            if last is not None and (edge := self.x[-1]) > domains[last].low:
                domains[last] = domains[last]._replace(low=edge + CLEARANCE * abs(edge), closed_low=True)
        return domains

    def _units(self):
        """The change in each parameter that moves F by about a third."""
        truth = self.case.truth
        steps = 1e-6 * np.where(truth == 0, 1, abs(truth))
        rows = np.vstack([truth, truth + np.diag(steps)])
        cdf = self.law.values("cdf", self.x, rows.T[:, :, None])[0]
        return steps / (3 * abs(cdf[1:] - cdf[0]).max(axis=1)).clip(1e-9)

    def parameters(self, u):
        return np.array([axis.value(c, DOUBLE) for axis, c in zip(self.axes, u, strict=True)])

    def coordinates(self, theta):
        return np.array([axis.coordinate(value) for axis, value in zip(self.axes, theta, strict=True)])

    def losses(self, rows, ops=DOUBLE):
        """The loss at each row of coordinates."""
        return self.loss([axis.value(rows[:, i, None], ops) for i, axis in enumerate(self.axes)], ops)

    def loss(self, theta, ops=DOUBLE, criterion=None):
        """The loss at columns of parameters; infinite where it has no value."""
        loss = CRITERIA[criterion or self.case.criterion](self.law, self.x, self.event, theta, ops)
        return np.where(loss > -np.inf, loss, np.inf)

    def has_needle(self, theta, ops=DOUBLE):
        """Whether the density peaks on one datum, within 1% of the way to the next: a pole or a spike."""
        if self.case.criterion not in LIKELIHOODS:
            return False
        low, high = self.law.support(DOUBLE, *self.case.truth)
        gaps = np.diff([low, *self.x, high])
        shift = np.minimum(gaps[:-1], gaps[1:]) / 100
        x = ops.array(np.array([self.x - shift, self.x, self.x + shift])[:, self.event])
        before, at, after = self.law.values("pdf", x, ops.array(theta)[:, None], ops)[0]
        return bool(((at > 0) & ~(before * 1.05 > at) & ~(after * 1.05 > at)).any())
