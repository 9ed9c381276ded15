"""One cell of a study's grid, and its random stream."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lifedist.distributions import registry
from lifedist.distributions.law import Law, open_uniforms
from lifedist.numerics.arrays import Array

SCHEMES = ("first", "last", "even")
COMPLETE = "complete"
_BLOCK = 1 << 15  # values inverted at a time, so that temporaries stay in the CPU's cache


def digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


@dataclass(frozen=True, order=True)
class Withdrawals:
    """A progressive type-II scheme: `count` units withdrawn by a named rule, or as listed in `explicit`."""

    scheme: str = COMPLETE
    count: int = 0
    explicit: tuple[int, ...] = ()
    # The share that was asked for, which ties one sample size to the next in figures.
    share: float = field(default=0.0, compare=False)

    @property
    def label(self) -> str:
        if self.explicit:
            return f"R{self.count}-{digest(self.explicit)[:8]}"
        return f"{self.scheme}{self.count or ''}"

    def removed(self, n: int) -> Array:
        """R_j, for each of the n - count failures."""
        failures = n - self.count
        if self.explicit:
            return np.array(self.explicit, dtype=float)
        if self.scheme == "even":
            return np.diff(np.arange(failures + 1) * self.count // failures).astype(float)
        removed = np.zeros(failures)
        removed[0 if self.scheme == "first" else -1] = self.count
        return removed


@dataclass(frozen=True, order=True)
class Scenario:
    distribution: str
    values: tuple[float, ...]
    n: int
    withdrawals: Withdrawals = Withdrawals()

    @property
    def family(self) -> type[Law]:
        return registry.family(self.distribution)

    @property
    def truth(self) -> dict[str, float]:
        return dict(zip(self.family.names(), self.values, strict=True))

    @property
    def censored(self) -> bool:
        return self.withdrawals.count > 0

    @property
    def observed(self) -> int:
        """The number of values in a sample."""
        return self.n - self.withdrawals.count

    @cached_property
    def name(self) -> str:
        parts = [f"{name}={number_text(value)}" for name, value in self.truth.items()]
        return "_".join([*parts, f"n={self.n}", *[self.withdrawals.label] * self.censored])

    @cached_property
    def identity(self) -> str:
        """A hash of the content alone. Changing how it is made would change every result."""
        return digest(self.distribution, self.truth, self.n, self.withdrawals.label)

    def draw(self, seed: int, start: int, stop: int) -> Array:
        """Replicates start to stop - 1. All take equally many uniforms, so any can be jumped to."""
        law: Any = self.family.unchecked(*self.values)
        stream = np.random.PCG64DXSM(np.random.SeedSequence([int(self.identity, 16), seed]))
        stream.advance(start * self.observed * law.uniforms_per_draw)
        generator = np.random.Generator(stream)
        x = np.empty((stop - start, self.observed, *[law.dimension] * (law.dimension > 1)))
        flat = x.reshape(-1, *x.shape[2:])
        blocks = [flat[i : i + _BLOCK] for i in range(0, len(flat), _BLOCK)]
        if not self.censored:
            for block in blocks:
                block[:] = law.from_uniforms(open_uniforms(generator, (len(block), law.uniforms_per_draw)))
            return x
        # Between failures the cumulative hazard grows by a standard exponential over the units at risk.
        at_risk = np.cumsum(self.withdrawals.removed(self.n)[::-1] + 1)[::-1]
        np.cumsum(-np.log(open_uniforms(generator, x.shape)) / at_risk, axis=1, out=x)
        for block in blocks:
            block[:] = law.from_cumhazard(block)
        return x
