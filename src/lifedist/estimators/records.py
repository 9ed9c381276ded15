"""What goes into a method and what comes out of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lifedist.numerics.arrays import Array


class Status(IntEnum):
    CONVERGED = 0
    BOUNDARY = 1
    NO_MAXIMUM = 2
    NOT_CONVERGED = 3
    FAILED = 4


STATUS_NAMES = tuple(status.name.lower() for status in Status)
USED_STATUSES = STATUS_NAMES[: Status.NO_MAXIMUM]
# The lowest and the highest value that a fit may give a parameter.
Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Samples:
    """Valid samples of one size, a row each: `x` has shape (rows, m), or (rows, m, 2) for pairs.

    Every kind of censoring is two weights per value, of the shape of `x`: the log-likelihood of a row is
    Σ failed·ln f(x) + censored·ln S(x). Both are None for complete samples.
    """

    x: Array
    failed: Array | None = None
    censored: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: slice | NDArray) -> "Samples":
        failed, censored = (None if part is None else part[rows] for part in (self.failed, self.censored))
        return Samples(self.x[rows], failed, censored)


@dataclass
class Estimates:
    """A method's results, a row per sample. Parameters are in the family's order, fixed ones included.

    `cov` is NaN wherever it is not defined: for fixed parameters, a parameter on its edge, and fits without
    a maximum. Such fits still hold the best point and log-likelihood that they reached. `extras` are further
    columns, by name.
    """

    params: Array
    cov: Array
    loglik: Array
    status: NDArray[np.int8]
    iterations: NDArray[np.int64]
    messages: dict[int, str] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def blank(cls, rows: int, parameters: int) -> Self:
        """All NaN and `failed`, for a method to fill in."""
        return cls(
            np.full((rows, parameters), np.nan),
            np.full((rows, parameters, parameters), np.nan),
            np.full(rows, np.nan),
            np.full(rows, Status.FAILED, np.int8),
            np.zeros(rows, np.int64),
        )

    def take(self, rows: NDArray) -> "Estimates":
        """These rows, without their messages."""
        parts = (self.params, self.cov, self.loglik, self.status, self.iterations)
        return Estimates(*(part[rows] for part in parts))

    def put(self, rows: NDArray[np.intp], part: "Estimates") -> None:
        """Overwrite the numbered rows with the rows of `part`."""
        for name in ("params", "cov", "loglik", "status", "iterations"):
            getattr(self, name)[rows] = getattr(part, name)
        for name, column in part.extras.items():
            self.extras.setdefault(name, np.full(len(self.status), np.nan))[rows] = column
        for row in self.messages.keys() & rows.tolist() if self.messages else ():
            del self.messages[row]
        self.messages.update({int(rows[row]): text for row, text in part.messages.items()})


# Called as solver(family, samples, fixed, **options).
Solver = Callable[..., Estimates]
