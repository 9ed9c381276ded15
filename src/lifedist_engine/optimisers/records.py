"""What goes into a method and what comes out of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lifedist_engine.types import Array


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


class SampleKind(IntEnum):
    """Kinds of sample, each of which includes those before it."""

    COMPLETE = 0
    PROGRESSIVE = 1  # units leave only at the times of failures, as in type II
    RIGHT = 2
    ANY = 3


@dataclass(frozen=True)
class Samples:
    """Valid samples of one size, a row each: `x` has shape (rows, m), or (rows, m, 2) for pairs.

    The others have shape (rows, m). They count the units that `failed` at x, were `censored` there, failed
    somewhere `below` x, or `between` x and `upper`; the units came under observation at `entry`. All are None
    for a complete sample, and the last four wherever they are not needed.
    """

    x: Array
    failed: Array | None = None
    censored: Array | None = None
    below: Array | None = None
    between: Array | None = None
    upper: Array | None = None
    entry: Array | None = None

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: slice | NDArray) -> "Samples":
        return Samples(**{name: part[rows] for name, part in vars(self).items() if part is not None})

    @property
    def units(self) -> Array:
        """The number of units at each value."""
        counts = [part for part in (self.failed, self.censored, self.below, self.between) if part is not None]
        return reduce(np.add, counts) if counts else np.broadcast_to(1.0, self.x.shape[:2])

    @property
    def kind(self) -> SampleKind:
        if any(part is not None for part in (self.below, self.between, self.entry)):
            return SampleKind.ANY
        if self.failed is None or self.censored is None or not self.censored.any():
            return SampleKind.COMPLETE
        for row in np.flatnonzero(((self.censored > 0) & (self.failed == 0)).any(axis=1)):
            x = self.x[row]
            if not np.isin(x[self.censored[row] > 0], x[self.failed[row] > 0]).all():
                return SampleKind.RIGHT
        return SampleKind.PROGRESSIVE


_BY_ROW = ("params", "cov", "loglik", "status", "iterations")


@dataclass
class Estimates:
    """A method's results, a row per sample. Parameters are in the family's order, fixed ones included.

    `cov` is NaN wherever it is not defined: for fixed parameters, a parameter on its edge, and fits without
    a maximum. Such fits still hold the best point and log-likelihood that they reached. `extras` are further
    columns, by name, and `notes` are what the user should know about the whole batch.
    """

    params: Array
    cov: Array
    loglik: Array
    status: NDArray[np.int8]
    iterations: NDArray[np.int64]
    messages: dict[int, str] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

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

    @property
    def used(self) -> NDArray[np.bool_]:
        """The rows that have an estimate."""
        return self.status <= Status.BOUNDARY

    def take(self, rows: NDArray[np.intp]) -> "Estimates":
        parts = {name: getattr(self, name)[rows] for name in _BY_ROW}
        messages = {i: self.messages[row] for i, row in enumerate(rows.tolist()) if row in self.messages}
        return Estimates(**parts, messages=messages)

    def put(self, rows: NDArray[np.intp], part: "Estimates") -> None:
        """Overwrite the numbered rows with the rows of `part`."""
        for name in _BY_ROW:
            getattr(self, name)[rows] = getattr(part, name)
        self.notes += [note for note in part.notes if note not in self.notes]
        for name, column in part.extras.items():
            self.extras.setdefault(name, np.full(len(self.status), np.nan))[rows] = column
        for row in self.messages.keys() & rows.tolist() if self.messages else ():
            del self.messages[row]
        self.messages.update({int(rows[row]): text for row, text in part.messages.items()})


# Called as solver(family, samples, fixed, **options).
Solver = Callable[..., Estimates]
