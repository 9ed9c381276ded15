"""From the arguments of `fit` to `Samples`, and the reasons why a sample cannot be fitted."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifedist.distributions.law import Law
from lifedist_engine.optimisers.records import Samples
from lifedist_engine.types import Array

_MOST_UNITS = 10**7


class DataError(ValueError):
    """Data that cannot be fitted. `row` counts the values of a sample from 0; the message counts from 1."""

    def __init__(self, cause: str, row: int | None = None, sample: int | None = None) -> None:
        self.cause, self.row = cause, row
        places = [f"{name} {i + 1}" for name, i in (("sample", sample), ("row", row)) if i is not None]
        super().__init__(f"{', '.join(places)}: {cause}" if places else cause)


def as_numbers(values: ArrayLike, what: str) -> Array:
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise ValueError("complex numbers, dates and durations have no plain value")
        if np.ma.is_masked(values):
            raise ValueError("some values are masked")
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must be an array of numbers: {error}") from None


def as_samples(
    family: type[Law],
    x: Array,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> Samples:
    """Samples from a batch `x`; the others are per value, or one row that all samples share."""
    if all(given is None for given in (event, removed, count, upper, entry)):
        return Samples(x)
    whole = "a whole number that is not negative"
    failed = _counts(x, event, "event", 1, "1 (a failure) or 0 (censored)", most=1)
    units = _counts(x, count, "count", 1, whole)
    withdrawn = _counts(x, removed, "removed", 0, whole)
    # The fields of `Samples` that are needed beside x.
    parts = {"failed": units * failed, "censored": units * (1 - failed) + withdrawn}
    is_complete = upper is None and entry is None and not parts["censored"].any()
    if is_complete and (units == 1).all():
        return Samples(x)
    if family.dimension > 1:
        if not is_complete:
            raise DataError(f"{family.name} cannot handle censored samples: censoring is for univariate laws")
        return Samples(x, *(np.broadcast_to(part, x.shape[:2]) for part in parts.values()))

    # Lifetimes start at 0, unless the sample itself has negative values.
    at_origin = ((x == 0) & ~(x < 0).any(axis=1, keepdims=True)) | (x == -np.inf)
    if entry is not None:
        entered = _per_value(x, entry, "entry")
        latest = x
        if upper is not None:
            # A unit that failed before its first inspection did so after it had entered.
            latest = np.where(at_origin, np.fmin(_per_value(x, upper, "upper"), np.inf), x)
        _refuse(~(entered <= latest), entered, "entry must be a time at or before the value")
        # Among negative times, 0 is a time like any other.
        earliest = np.where(entered > -np.inf, entered, latest).min(axis=1, keepdims=True)
        is_late = entered > (0 if family.positive else np.where(earliest < 0, -np.inf, 0))
        if upper is not None:
            x = np.where(at_origin & is_late, entered, x)
            at_origin = at_origin & ~is_late
        if is_late.any():
            parts["entry"] = np.where(is_late, entered, -np.inf)
    if upper is not None:
        x = _add_intervals(x, _per_value(x, upper, "upper"), failed, withdrawn, at_origin, parts)
        at_origin = at_origin & (x <= 0) & (parts.get("below", 0) == 0)
    if at_origin.any():
        # A unit that is censored at the origin tells nothing. Its row keeps no units, and any valid time.
        parts["censored"] = np.where(at_origin, 0.0, parts["censored"])
        empty = at_origin & (parts["failed"] == 0)
        largest = np.where(empty, -np.inf, x).max(axis=1, keepdims=True, initial=1e-300)
        x = np.where(empty, largest, x)
    return Samples(x, **{name: np.broadcast_to(part, x.shape) for name, part in parts.items()})


def _add_intervals(
    x: Array,
    upper: Array,
    event: Array,
    removed: Array,
    at_origin: NDArray[np.bool_],
    parts: dict[str, Array],
) -> Array:
    """Share out the failures among the kinds of interval; in the x returned, `below` has its upper ends."""
    upper = np.where(np.isnan(upper), np.inf, upper)
    _refuse(upper < x, upper, "upper must not be below the value")
    bounded = (x < upper) & (upper < np.inf)
    _refuse(bounded & (event == 0), upper, "a censored time (event 0) can have no finite upper end")
    _refuse(bounded & (removed > 0), removed, "removed must be 0 in an interval; give those units a row")
    units = parts["failed"]
    parts["failed"] = units * (upper == x)
    parts["censored"] = parts["censored"] + units * (upper == np.inf)
    below, between = bounded & at_origin, bounded & ~at_origin
    if below.any():
        parts["below"] = units * below
    if between.any():
        parts["between"] = units * between
        parts["upper"] = upper
    return np.where(below, upper, x)


def _per_value(x: Array, given: ArrayLike, name: str) -> Array:
    values = as_numbers(given, name)
    if values.shape not in (x.shape[1:2], x.shape[:2]):
        raise DataError(
            f"{name} must have one entry for each of the {x.shape[1]} values, not shape {values.shape}"
        )
    return values


def _refuse(bad: NDArray[np.bool_], values: Array, rule: str) -> None:
    if bad.any():
        place = np.argwhere(bad)[0].tolist()
        sample = place[0] if bad.ndim > 1 and len(bad) > 1 else None
        shown = np.broadcast_to(values, bad.shape)[bad][0]
        raise DataError(f"{rule}, not {shown:g}", place[-1], sample)


def _counts(
    x: Array, given: ArrayLike | None, name: str, default: int, expected: str, most: float = 2.0**53
) -> Array:
    if given is None:
        return np.broadcast_to(float(default), x.shape[1])
    counts = _per_value(x, given, name)
    valid = (counts >= 0) & (counts <= most) & (counts == np.floor(counts))
    _refuse(~valid, counts, f"{name} must be {expected}")
    return counts


def one_value_each(samples: Samples) -> Samples:
    """Samples in which no value stands for several failures, for the methods that take no weights."""
    if samples.failed is not None and (samples.failed <= 1).all() and samples.units.all():
        # Censored units may stay together. Written out, they would give samples of unequal sizes.
        return samples if np.any(samples.censored) else Samples(samples.x)
    return written_out(samples)


def written_out(samples: Samples) -> Samples:
    """Samples with every counted unit written out."""
    if samples.failed is None or samples.censored is None:
        return samples
    # Withdrawals stay with their failure; other censored units are values of their own.
    repeats = np.where(samples.failed > 0, samples.failed, samples.censored).astype(np.int64)
    if not (repeats == 1).all():
        sizes = repeats.sum(axis=1)
        if sizes.min() != sizes.max() or sizes.max() > _MOST_UNITS:
            raise DataError(f"this method needs counts that add up to one total of at most {_MOST_UNITS:,}")
        repeats, shape = repeats.ravel(), (len(samples), -1)
        x = np.repeat(samples.x.reshape(-1, *samples.x.shape[2:]), repeats, axis=0)
        failed = np.repeat(samples.failed > 0, repeats).astype(float)
        censored = 1 - failed
        last_of_row = np.cumsum(repeats)[repeats > 0] - 1
        censored[last_of_row] += np.where(samples.failed > 0, samples.censored, 0).ravel()[repeats > 0]
        samples = Samples(x.reshape(*shape, *x.shape[1:]), failed.reshape(shape), censored.reshape(shape))
    return samples if np.any(samples.censored) else Samples(samples.x)


def faults(family: type[Law], samples: Samples, free: int, has_prior: bool = False) -> dict[int, DataError]:
    """Why each sample that cannot be fitted cannot, when `free` parameters are to be estimated.

    With a prior, a sample need not determine them.
    """
    x = samples.x
    needed = 1 if has_prior else max(free, 1)
    # An interval has two ends, which count as two values.
    known_times = x.shape[1] if samples.between is None else 2 * x.shape[1]
    if known_times < needed:
        too_few = DataError(f"too few values: {x.shape[1]} given, and {family.name} needs at least {needed}")
        return dict.fromkeys(range(len(x)), too_few)
    found = {} if has_prior else _uninformative(samples, free)
    low = 0.0 if family.positive else -np.inf
    if len(x) and not (x.min() > low and x.max() < np.inf):
        bad = ~((x > low) & (x < np.inf))
        for sample in np.flatnonzero(~_per_row(~bad)).tolist():
            place = tuple(np.argwhere(bad[sample])[0].tolist())
            found[sample] = DataError(_value_fault(x[sample][place], family), place[0])
    return found


def _uninformative(samples: Samples, free: int) -> dict[int, DataError]:
    x = samples.x
    found: dict[int, DataError] = {}
    if samples.failed is not None:
        failures = [part for part in (samples.failed, samples.below, samples.between) if part is not None]
        has_failure = np.any([part.any(axis=1) for part in failures], axis=0)
        for sample in np.flatnonzero(~has_failure).tolist():
            found[sample] = DataError("all values are censored; at least one failure is needed")
    if free > 1 and samples.between is None:
        for sample in np.flatnonzero(_per_row(x[:, 0] == x[:, -1])).tolist():
            if (x[sample] == x[sample, 0]).all():
                cause = f"all values are equal ({x[sample].flat[0]:g}), so they show no spread"
                found.setdefault(sample, DataError(cause))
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
