"""What goes into a method and what comes out of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, IntFlag
from functools import reduce
from typing import Any, Self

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


class Cause(IntFlag):
    """What a fit's message reports, for code to test with `&`. Several causes can hold at once."""

    NONE = 0
    # The objective keeps improving as an end of the support closes in on the data.
    POLE = 1
    # The objective is unbounded, through a spike or a pole of the density at one of the values.
    # If the fit has an estimate, this happens elsewhere in the parameter space.
    UNBOUNDED = 2
    # The fit stopped at the limit of double precision.
    OUT_OF_DIGITS = 4


class End(IntEnum):
    """Why one run of an optimiser stopped. Newton's method compares these by their order."""

    MAXIMUM = 0
    RIDGE = 1  # the objective rises towards a limit that no parameters reach
    LEVEL = 2  # the objective is constant in some direction
    LIMIT = 3  # of double precision
    PLATEAU = 4  # little is left to gain, and a rough result will do
    MAX_ITERATIONS = 5
    STUCK = 6  # no step gains anything, yet this is no smooth maximum
    UNDEFINED = 7  # the objective has no value at the start
    KINK = 8  # a maximum that is not smooth, which only `finite_differences` finds


@dataclass(frozen=True)
class FitOptions:
    """How to fit a batch. A value in `fixed` or `start` is a number, or an array with one for each sample.

    Far from its start, a fit watches for rounding errors. If the starts are themselves far out, `centre`
    gives each sample's usual parameters to measure that distance from.
    """

    fixed: Mapping[str, Any]
    start: Mapping[str, Any]
    bounds: Bounds
    thorough: bool
    max_iterations: int
    centre: Array | None = None

    def for_row(self, row: int) -> Self:
        """The options with plain numbers in `fixed` and `start`, which are those of one sample."""

        def numbers(values: Mapping[str, Any]) -> dict[str, float]:
            return {name: float(value[row] if np.ndim(value) else value) for name, value in values.items()}

        return replace(self, fixed=numbers(self.fixed), start=numbers(self.start))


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


_BY_ROW = ("params", "cov", "loglik", "status", "iterations", "cause", "on_edge")


@dataclass
class Estimates:
    """A method's results, a row per sample. Parameters are in the family's order, fixed ones included.

    `cov` is NaN wherever it is not defined: for fixed parameters, a parameter on its edge, and fits without
    a maximum. Such fits still hold the best point and log-likelihood that they reached. `extras` are further
    columns, by name, and `notes` are what the user should know about the whole batch. `cause` holds the
    flags of `Cause`, and is `Cause.NONE` in every row unless it is given.

    `on_edge` marks each estimate that lies on an edge of its domain, on a bound or on the data. The other
    standard errors take it as known.
    """

    params: Array
    cov: Array
    loglik: Array
    status: NDArray[np.int8]
    iterations: NDArray[np.int64]
    messages: dict[int, str] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cause: NDArray[np.int8] = field(default_factory=lambda: np.zeros(0, np.int8))
    on_edge: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    by_differences: bool = False  # whether the general solver could not compile the law

    def __post_init__(self) -> None:
        if not self.on_edge.size:
            self.on_edge = np.zeros(self.params.shape, bool)
        if not len(self.cause):
            self.cause = np.full(len(self.status), Cause.NONE, np.int8)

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
        if self.messages:
            for row in self.messages.keys() & rows.tolist():
                del self.messages[row]
        self.messages.update({int(rows[row]): text for row, text in part.messages.items()})


# Called as solver(family, samples, fixed, **options).
Solver = Callable[..., Estimates]
