"""A law from its entry in a laws file. `theta` holds a number or a column for each parameter."""

from typing import NamedTuple

import numpy as np

from optima.arithmetic import DOUBLE
from optima.formula import compiled, complement, gathered, parse, slope


class Domain(NamedTuple):
    low: float
    high: float
    closed_low: bool
    closed_high: bool


def _expression(text, names):
    return parse(str(text).replace(".inf", "inf"), names)


def _domain(entry):
    ends = [_expression(end, {}) for end in (entry.get("low", 0), entry.get("high", "inf"))]
    closed = entry.get("closed")
    return Domain(*compiled(ends, [])(DOUBLE), closed in ("low", "both"), closed in ("high", "both"))


class Law:
    def __init__(self, definition):
        entries = [{"name": p} if isinstance(p, str) else p for p in definition["parameters"]]
        self.names = [entry["name"] for entry in entries]
        self.domains = [_domain(entry) for entry in entries]
        variables = [f"p{i}" for i in range(len(entries))]
        names = dict(zip(self.names, variables, strict=True)) | {"x": "x"}
        if "cdf" in definition:
            cdf = parse(definition["cdf"], names)
        else:
            cdf = complement(parse(definition["sf"], names))
        parts = {"cdf": cdf, "sf": complement(cdf), "pdf": gathered(slope(cdf))}
        self._functions = {
            wanted: compiled([parts[part] for part in wanted.split()], ["x", *variables])
            for wanted in ("cdf", "sf", "pdf", "cdf sf", "cdf sf pdf")
        }
        ends = [_expression(end, names) for end in definition.get("support", (0, "inf"))]
        self.support = compiled(ends, variables)
        self._finite = ends[0] != ("neg", "inf"), ends[1] != "inf"
        self._moves = not all(isinstance(end, int | float) or end in ("inf", ("neg", "inf")) for end in ends)
        # The parameters that are themselves the lowest and the highest value.
        self.thresholds = [variables.index(end) if end in variables else None for end in ends]

    def values(self, wanted, x, theta, ops=DOUBLE):
        x = ops.array(x)
        found = self._functions[wanted](ops, x, *theta)
        if not self._moves:
            return found
        low, high = self.support(ops, *theta)
        below, above = x < low, x > high
        outside = {"cdf": above * 1.0, "sf": below * 1.0, "pdf": 0.0}
        return [np.where(below | above, outside[k], v) for k, v in zip(wanted.split(), found, strict=True)]

    def quantile(self, q, theta, near, ops=DOUBLE):
        """Newton's method on the logit of F, from `near` and within a bracket. NaN where it fails."""
        to_line, from_line = self._line(theta, ops)
        t = to_line(near) + 0 * theta[0]
        t = np.where(abs(t) < np.inf, t, 0.0)
        target, left, right = ops.log(ops.div(q, 1 - q)), t - np.inf, t + np.inf
        for i in range(60):
            x, stretch = from_line(t)
            cdf, sf, pdf = self.values("cdf sf pdf", x, theta, ops)
            excess = ops.log(ops.div(cdf, sf)) - target
            late = cdf > q
            left, right = np.where(late, left, t), np.where(late, t, right)
            step = -ops.div(excess * cdf * sf, pdf * stretch)
            done = (abs(step) < ops.tolerance()) & (abs(excess) < 1e-4)
            reach = 2.0 ** min(i + 1, 8)
            inside = done | ((t + step > left) & (t + step < right) & (abs(step) < reach))
            halved = np.where(right - left < np.inf, (left + right) / 2, t + np.where(late, -reach, reach))
            t = np.where(inside, t + step, halved)
            if done.all():
                break
        return np.where(done, from_line(t)[0], np.nan)

    def _line(self, theta, ops):
        """A map of the support onto the real line, and its inverse with the derivative."""
        low, high = self.support(ops, *theta)

        def from_line(t):
            if not any(self._finite):
                return ops.sinh(t), ops.cosh(t)
            if all(self._finite):
                share = ops.div(1, 1 + ops.exp(-t))
                return low + (high - low) * share, (high - low) * share * (1 - share)
            distance = ops.exp(t if self._finite[0] else -t)
            return low + distance if self._finite[0] else high - distance, distance

        def to_line(x):
            if not any(self._finite):
                return ops.asinh(x)
            return ops.log(ops.div(x - low if self._finite[0] else 1, high - x if self._finite[1] else 1))

        return to_line, from_line
