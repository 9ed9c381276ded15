"""What makes a sample fit to be fitted."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifedist.distributions.law import Law
from lifedist.estimators.records import Samples
from lifedist.numerics.arrays import Array


class DataError(ValueError):
    """Data that cannot be fitted. `row` counts the values of a sample from 0; the message counts from 1."""

    def __init__(self, cause: str, row: int | None = None, sample: int | None = None) -> None:
        self.cause, self.row = cause, row
        place = ", ".join(
            f"{name} {i + 1}" for name, i in (("sample", sample), ("row", row)) if i is not None
        )
        super().__init__(f"{place}: {cause}" if place else cause)


def as_numbers(values: ArrayLike, what: str) -> Array:
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise ValueError("complex numbers, dates and durations have no plain value")
        if np.ma.is_masked(values):
            raise ValueError("some values are masked")
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must be an array of numbers: {error}") from None


def as_samples(family: type[Law], x: Array, event: ArrayLike | None, removed: ArrayLike | None) -> Samples:
    """Samples from a batch `x`; `event` and `removed` are per value or shared by the rows."""
    if event is None and removed is None:
        return Samples(x)
    failed = _counts(x, event, "event", 1, "1 (a failure) or 0 (censored)")
    censored = 1 - failed + _counts(x, removed, "removed", 0, "a whole number that is not negative")
    if not censored.any():
        return Samples(x)
    if family.dimension > 1:
        raise DataError(f"{family.name} cannot handle censored samples: censoring is for univariate laws")
    return Samples(x, np.array(failed, order="C"), censored)


def _counts(x: Array, given: ArrayLike | None, name: str, default: int, expected: str) -> Array:
    counts = np.full(x.shape[1], float(default)) if given is None else as_numbers(given, name)
    if counts.shape not in (x.shape[1:2], x.shape[:2]):
        raise DataError(
            f"{name} must have one entry for each of the {x.shape[1]} values, not shape {counts.shape}"
        )
    most = 1 if name == "event" else 2.0**53
    bad = ~((counts >= 0) & (counts <= most) & (counts == np.floor(counts)))
    if bad.any():
        *sample, row = np.argwhere(bad)[0].tolist()
        raise DataError(f"{name} must be {expected}, not {counts[bad][0]:g}", row, *sample)
    return np.broadcast_to(counts, x.shape[:2])


def faults(family: type[Law], samples: Samples, free: int) -> dict[int, DataError]:
    """Why each sample that cannot be fitted cannot, when `free` parameters are to be estimated."""
    x = samples.x
    rows, size = x.shape[:2]
    if size < max(free, 1):
        return dict.fromkeys(
            range(rows),
            DataError(f"too few values: {size} given, and {family.name} needs at least {max(free, 1)}"),
        )
    found: dict[int, DataError] = {}
    if samples.failed is not None:
        for sample in np.flatnonzero(~samples.failed.any(axis=1)).tolist():
            found[sample] = DataError("all values are censored; at least one failure is needed")
    if free > 1:
        for sample in np.flatnonzero(_per_row(x[:, 0] == x[:, -1])).tolist():
            if (x[sample] == x[sample, 0]).all():
                found[sample] = DataError(
                    f"all values are equal ({x[sample].flat[0]:g}), so they show no spread"
                )
    low = 0.0 if family.positive else -np.inf
    if rows and not (x.min() > low and x.max() < np.inf):
        bad = ~((x > low) & (x < np.inf))
        for sample in np.flatnonzero(~_per_row(~bad)).tolist():
            place = tuple(np.argwhere(bad[sample])[0].tolist())
            found[sample] = DataError(_value_fault(x[sample][place], family), place[0])
    return found


def _per_row(holds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(holds.all(axis=tuple(range(1, holds.ndim))))


def _value_fault(value: float, family: type[Law]) -> str:
    if np.isnan(value):
        return "the value is missing (NaN)"
    if np.isinf(value):
        return "the value is infinite"
    kind = "zero" if value == 0 else f"negative ({value:g})"
    return f"the value is {kind}, and {family.name} needs positive times"
