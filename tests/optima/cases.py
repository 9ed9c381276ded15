"""A case is a law, a true point, a sample size and a criterion. Its samples are drawn by inversion."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optima.law import Law


@dataclass
class Case:
    definition: dict
    point: dict
    n: int
    criterion: str
    count: int

    def __str__(self):
        point = ",".join(f"{name}={value:g}" for name, value in self.point.items())
        return f"{self.name} {point} n={self.n} {self.criterion}"

    @property
    def name(self):
        return self.definition["name"]

    @cached_property
    def law(self):
        return Law(self.definition)

    @property
    def truth(self):
        return np.array([self.point[name] for name in self.law.names], float)

    def random(self, purpose):
        return np.random.default_rng(zlib.crc32(f"{self} {purpose}".encode()))

    @np.errstate(all="ignore")
    def draw(self):
        """Sorted samples, a row each, and which values are failures. A larger `count` only adds rows."""
        q = self.random("lifetimes").random((self.count, self.n))
        # The largest of three more lifetimes censors a quarter of the units.
        end = self.random("ends").random(q.shape) ** (1 / 3) if self.criterion == "censored" else 1
        x = self.law.quantile(np.minimum(q, end), self.truth, np.full(q.shape, np.nan))
        if np.isnan(x).any():
            # Newton's method can cycle from a distant start.
            near = np.nanquantile(x, q)
            x = np.where(np.isnan(x), self.law.quantile(np.minimum(q, end), self.truth, near), x)
        if not np.isfinite(x).all():
            raise ValueError(f"cannot invert the distribution function of {self}")
        order = x.argsort(axis=1)
        return np.take_along_axis(x, order, 1), np.take_along_axis(q < end, order, 1)
