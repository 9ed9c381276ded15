"""How a life test is censored, and how its samples are drawn."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lifedist.distributions.law import open_uniforms
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.optimisers.records import SampleKind
from lifedist_engine.types import Array

COMPLETE = "complete"
PROGRESSIVE = ("first", "middle", "last", "even")
# Under these the number of failures differs from one sample to the next.
BY_TIME = ("time", "random")
_BLOCK = 1 << 14  # values inverted at a time, so that temporaries stay in the CPU's cache


def digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


class Drawn(NamedTuple):
    """Samples, a row each. `event` is None where every value is a failure."""

    x: Array
    event: Array | None = None


@dataclass(frozen=True, order=True)
class Design:
    """n groups of `group_size` units are on test, each until its first failure.

    Under a progressive scheme `count` groups are withdrawn, by its rule or as listed in `explicit`. Under the
    others `amount` is the share that is censored, or else the time at which the test stops.
    """

    scheme: str = COMPLETE
    count: int = 0
    explicit: tuple[int, ...] = ()
    group_size: int = 1
    amount: float = 0.0
    by_share: bool = False
    name: str = ""
    # The share that was asked for, which ties one sample size to the next in figures.
    share: float = field(default=0.0, compare=False)

    @property
    def kind(self) -> SampleKind:
        if self.scheme in BY_TIME:
            return SampleKind.RIGHT
        return SampleKind.PROGRESSIVE if self.count or self.group_size > 1 else SampleKind.COMPLETE

    @property
    def content(self) -> str:
        """What the random stream depends on."""
        groups = f"_k={self.group_size}" if self.group_size > 1 else ""
        if self.scheme in BY_TIME:
            return f"{self.scheme}{'_share' if self.by_share else ''}={number_text(self.amount)}"
        if self.explicit:
            return f"R{self.count}-{digest(self.explicit)[:8]}{groups}"
        return f"{self.scheme}{self.count or ''}{groups}"

    @property
    def label(self) -> str:
        return self.name or self.content

    @property
    def title(self) -> str:
        return self._described(f"({self.count})")

    @property
    def series(self) -> str:
        """The title that it shares with the same scheme at other sample sizes."""
        return self._described(f"{100 * self.share:g}%")

    def _described(self, size: str) -> str:
        if self.name or self.explicit:
            return self.label
        if self.scheme in BY_TIME:
            return f"{self.scheme} {100 * self.amount:g}%" if self.by_share else f"time {self.amount:g}"
        groups = f", k = {self.group_size}" if self.group_size > 1 else ""
        return (f"{self.scheme} {size}" if self.count else self.scheme) + groups

    def removed(self, n: int) -> Array | None:
        """The units, and not the groups, that leave alive at each of the n - count failures."""
        if self.kind is not SampleKind.PROGRESSIVE:
            return None
        failures = n - self.count
        groups = np.zeros(failures)
        if self.explicit:
            groups[:] = self.explicit
        elif self.scheme == "even":
            groups[:] = np.diff(np.arange(failures + 1) * self.count // failures)
        else:
            groups[{"first": 0, "middle": (failures - 1) // 2}.get(self.scheme, -1)] = self.count
        return self.group_size * (groups + 1) - 1

    def censoring_time(self, law: Any) -> float:
        """Under the true law: when a type-I test stops, or the mean of the random censoring times."""
        if not self.by_share:
            return self.amount
        if self.scheme == "time":
            return float(law.isf(self.amount))
        # The trapezoid rule in the logit of F, for the chance that a censoring time comes first.
        logit = np.arange(-600, 601) / 20
        x, weight = np.maximum(law.from_cumhazard(np.logaddexp(0, logit)), 0), 0.025 / (1 + np.cosh(logit))
        if weight @ (x > 0) <= self.amount:
            raise ValueError(f"too few lifetimes of {law!r} are positive for that share to be censored")
        with np.errstate(all="ignore"):
            return float(
                bisect(lambda mean: weight @ np.exp(-x / mean), np.array(1 - self.amount), 0, np.inf)
            )

    def uniforms(self, law: Any, n: int) -> int:
        """How many a sample takes. They are always equally many, so that any sample can be jumped to."""
        return (n - self.count) * law.uniforms_per_draw * (2 if self.scheme == "random" else 1)

    def draw(self, law: Any, n: int, time: float, generator: np.random.Generator, rows: int) -> Drawn:
        """`time` is the `censoring_time`."""
        x = np.empty((rows, n - self.count, *[law.dimension] * (law.dimension > 1)))
        flat = x.reshape(-1, *x.shape[2:])
        blocks = [slice(i, i + _BLOCK) for i in range(0, len(flat), _BLOCK)]
        if (removed := self.removed(n)) is not None:
            # Between failures the cumulative hazard grows by a standard exponential over the units at risk.
            at_risk = np.cumsum(removed[::-1] + 1)[::-1]
            np.cumsum(-np.log(open_uniforms(generator, x.shape)) / at_risk, axis=1, out=x)
            for block in blocks:
                flat[block] = law.from_cumhazard(flat[block])
            return Drawn(x)
        event = np.empty(x.shape) if self.scheme in BY_TIME else None
        for block in blocks:
            u = open_uniforms(generator, (len(flat[block]), self.uniforms(law, 1)))
            flat[block] = law.from_uniforms(u)
            if event is not None:
                limit = time if self.scheme == "time" else -time * np.log(u[:, 1])
                event.reshape(-1)[block] = flat[block] <= limit
                flat[block] = np.minimum(flat[block], limit)
        return Drawn(x, event)
