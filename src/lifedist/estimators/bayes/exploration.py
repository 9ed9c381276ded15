"""Where a posterior lies: its modes, and its profile in each coordinate from every mode down to a floor.

Importance sampling cannot see mass that none of its points falls on, as on a long and curved ridge. The
points of the profiles, called probes, show where such mass is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifedist.estimators import general
from lifedist.estimators.bayes.posterior import Posterior
from lifedist.estimators.starting_values import starting_values
from lifedist_engine.numerics.importance import Mixture, square_root
from lifedist_engine.optimisers.records import Estimates, Status
from lifedist_engine.types import Array

# With d free parameters, the floor lies DEPTH + d/2 below the largest log density. What lies below it is left
# out, as a long Markov chain would leave it out. The far tail is the last TAIL above the floor.
DEPTH, TAIL = 14.0, 3.0
_MOST_MODES, _MOST_STEPS, _MOST_ITERATIONS = 6, 60, 50
# A point further than this below the floor may be a fit that started too far away, so the step is shortened.
_OVERSHOOT = 10.0
# A profile that breaks off this far from the start, in a logarithm, has met the limit of double precision.
_FAR = 12.0
# A mode with less than this share of the highest one's mass is not worth a remark.
_MINOR_MODE = 0.01
_HINT = "; if the prior is zero outside a range, give that range as `bounds`"


class Places(NamedTuple):
    """Points of some samples' posteriors, each with its log density and the local covariance."""

    row: NDArray[np.intp]
    point: Array
    value: Array
    cov: Array

    def take(self, chosen: NDArray) -> "Places":
        return Places(*(part[chosen] for part in self))


def _joined(*parts: Places) -> Places:
    return Places._make(np.concatenate(columns) for columns in zip(*parts, strict=True))


@dataclass
class Exploration:
    """What is known of each sample's posterior before it is integrated.

    The first of a sample's `probes` is its highest mode. `faults` says why a sample has no posterior.
    """

    probes: Mixture
    highest: Array
    floor: Array
    has_second_mode: NDArray[np.bool_]
    faults: dict[int, str]
    notes: list[str]
    by_differences: bool


def explore(posterior: Posterior) -> Exploration:
    start = _starting_points(posterior)
    first = _maximise(posterior, start)
    modes, is_maximum = _modes(posterior, first)
    highest = _largest(modes.row, modes.value, len(posterior))
    floor = highest - DEPTH - len(posterior.ranges) / 2
    without_mode = np.flatnonzero(np.isinf(highest)).tolist()
    faults = {row: first.messages.get(row, "the posterior has no mode") + _HINT for row in without_mode}
    if any(each.below_data for each in posterior.ranges):
        without_failure = np.flatnonzero(np.isinf(posterior.extremes[0])).tolist()
        faults |= dict.fromkeys(without_failure, "a threshold cannot be estimated without a failure")

    found = [(np.arange(len(modes.row)), modes)]
    widths = np.zeros(modes.point.shape)
    for j in range(len(posterior.ranges)):
        profile = _PosteriorProfiles(posterior, modes, floor, start, j)
        found += profile.follow()
        np.maximum.at(widths[:, j], profile.mode, profile.distance)
        faults = profile.endless() | faults
        if first.by_differences:
            faults = profile.overflowing() | faults

    origin = np.concatenate([mode for mode, _ in found])
    probes = _joined(*(places for _, places in found))
    has_second_mode = _has_second_mode(modes.take(is_maximum), len(posterior))
    mixture = _by_sample(probes, widths[origin], len(posterior))
    return Exploration(mixture, highest, floor, has_second_mode, faults, first.notes, first.by_differences)


def _starting_points(posterior: Posterior) -> Array:
    """The law's starting values, or the middle of the range for one that lies outside it."""
    points = posterior.points(starting_values(posterior.family, posterior.objective.samples)[:, None])
    return np.where(np.isfinite(points), points, 0.0)[:, 0]


def _maximise(posterior: Posterior, start: Array, held: str = "", centre: Array | None = None) -> Estimates:
    values = dict(zip(posterior.family.names(), posterior.params(start[:, None])[:, 0].T, strict=True))
    fixed = {**posterior.fixed, held: values[held]} if held else posterior.fixed
    return general.maximise(
        posterior.family,
        posterior.objective,
        fixed,
        start=values,
        max_iterations=_MOST_ITERATIONS,
        bounds=posterior.bounds,
        centre=centre,
    )


def _places(posterior: Posterior, rows: NDArray[np.intp], fits: Estimates) -> Places:
    """The fits in coordinates. `posterior` has one sample for each of them."""
    params, free = fits.params[:, None], posterior.free
    slopes = posterior.slopes(params)
    cov = fits.cov[:, free][:, :, free] / slopes / slopes.mT
    point = posterior.points(params)[:, 0]
    has_value = np.isfinite(fits.loglik) & np.isfinite(point).all(axis=1)
    return Places(rows, point, np.where(has_value, fits.loglik, -np.inf), cov)


def _modes(posterior: Posterior, first: Estimates) -> tuple[Places, NDArray[np.bool_]]:
    """Each sample's highest modes and ends of ridges, best first, and which of them are true maxima."""
    depth = DEPTH + len(posterior.ranges) / 2
    floors = np.fmax(first.loglik - depth, -np.inf)
    rows, others = general.optima_above(
        posterior.family, posterior.objective, posterior.fixed, posterior.bounds, floors, search=False
    )
    searched = _places(posterior.take(rows), rows, others)
    nearest = _places(posterior, np.arange(len(posterior)), first)
    # The search usually finds the first run's mode again.
    highest = _largest(rows, searched.value, len(posterior))
    nearest.value[nearest.value < highest + 1e-3] = -np.inf
    highest = np.maximum(highest, nearest.value)

    modes = _joined(nearest, searched)
    is_maximum = np.concatenate([first.status, others.status]) == Status.CONVERGED
    order = np.lexsort((-modes.value, modes.row))
    order = order[modes.value[order] > highest[modes.row[order]] - depth]
    order = order[_ranks(modes.row[order]) < _MOST_MODES]
    return modes.take(order), is_maximum[order]


def _has_second_mode(maxima: Places, samples: int) -> NDArray[np.bool_]:
    """Whether one lies apart from the highest, and has some mass by Laplace's approximation."""
    highest = maxima.take(np.searchsorted(maxima.row, maxima.row))
    is_apart = ((maxima.point - highest.point) ** 2 > highest.cov.diagonal(axis1=1, axis2=2)).any(axis=1)
    volume = np.sqrt(np.linalg.det(maxima.cov) / np.linalg.det(highest.cov))
    has_mass = np.exp(maxima.value - highest.value) * volume > _MINOR_MODE
    return np.bincount(maxima.row[is_apart & has_mass], minlength=samples) > 0


class _PosteriorProfiles:
    """The profiles in coordinate j, downwards and upwards from each mode. Arrays have a row for each."""

    def __init__(self, posterior: Posterior, modes: Places, floor: Array, start: Array, j: int) -> None:
        self.posterior, self.j = posterior, j
        self.mode = np.repeat(np.arange(len(modes.row)), 2)
        self.origin, self.last = modes.take(self.mode), modes.take(self.mode)
        self.floor = floor[self.origin.row]
        self.sign = np.tile([-1.0, 1.0], len(modes.row))
        self.distance = np.zeros(len(self.mode))
        # `direction` is the change of every coordinate for a unit of this one.
        # At first the other coordinates follow their regression on this one.
        variance = self.origin.cov[:, j, j]
        self.direction = np.nan_to_num(self.origin.cov[:, j] / variance[:, None])
        self.direction[:, j] = 1
        self.is_linear = not (posterior.ranges[j].has_low or posterior.ranges[j].has_high)
        self.step = np.where(variance > 0, 2.5 * np.sqrt(variance), 1.0)
        if not self.is_linear:
            self.step = np.minimum(self.step, 1.0)
        self.first_step = self.step.copy()
        self.start = start[self.origin.row, j]
        # The log density at the first point that is far out.
        self.first_far_value = np.full(len(self.mode), np.nan)

    def follow(self) -> list[tuple[NDArray[np.intp], Places]]:
        """The points above the floor, with the mode that each was reached from."""
        found = []
        going = np.arange(len(self.mode))
        for _ in range(_MOST_STEPS):
            if not len(going):
                break
            trial = self._trial(going)
            accepted = trial.value > self.floor[going] - _OVERSHOOT
            self.step[going[~accepted]] /= 3
            found.append(self._advance(going[accepted], trial.take(accepted)))
            is_stuck = self.step[going] < 0.005 * self.distance[going] + 1e-12 * self.first_step[going]
            going = going[(self.last.value[going] > self.floor[going] + TAIL / 2) & ~is_stuck]
        return found

    def endless(self) -> dict[int, str]:
        """The samples whose profile had not fallen where it could be followed no further, with the cause."""
        # Next to a threshold, a profile that is low and still falling may just have run out of digits.
        is_fading = (self.last.value < self.floor + DEPTH / 2) & (
            self.last.value < self.first_far_value - TAIL
        )
        own, causes = self.posterior.ranges[self.j], {}
        for i in np.flatnonzero(self._is_far() & (self.last.value > self.floor + TAIL)).tolist():
            row = int(self.last.row[i])
            end = own.ends(*(extreme[row, 0] for extreme in self.posterior.extremes))[int(self.sign[i] > 0)]
            if is_fading[i] and np.isfinite(end):
                continue
            causes[row] = (
                f"the posterior is improper, or nearly so: its density does not fall off along a ridge on "
                f"which {own.name} → {f'{end:g}'.replace('inf', '∞')}"
            )
        return causes

    def overflowing(self) -> dict[int, str]:
        """The samples whose profile broke off because the law's code gave no density, with the cause."""
        broken = np.flatnonzero(self.last.value > self.floor + TAIL)
        if not len(broken):
            return {}
        rows, name = self.last.row[broken], self.posterior.ranges[self.j].name
        posterior = self.posterior.take(rows)
        # The last step that failed was three times as long as the next would be.
        params = posterior.params(self._ahead(broken, 3)[:, None])
        ends = params[:, 0, posterior.free[self.j]]
        return {
            int(
                rows[i]
            ): f"the law's code gives no density beyond {name} = {ends[i]:.3g}, where the posterior "
            "still has mass; if it overflows there, write `_logpdf` or the law as a formula"
            for i in np.flatnonzero(posterior.lacks_likelihood(params))
        }

    def _is_far(self) -> NDArray[np.bool_]:
        if self.is_linear:
            return self.distance > 1e6 * self.first_step
        return self.sign * (self.last.point[:, self.j] - self.start) > _FAR

    def _ahead(self, chosen: NDArray[np.intp], steps: float = 1) -> Array:
        return (
            self.last.point[chosen] + (steps * self.sign * self.step)[chosen, None] * self.direction[chosen]
        )

    def _trial(self, going: NDArray[np.intp]) -> Places:
        rows = self.origin.row[going]
        posterior = self.posterior.take(rows)
        start = self._ahead(going)
        centre = posterior.params(self.origin.point[going, None])[:, 0]
        return _places(posterior, rows, _maximise(posterior, start, posterior.ranges[self.j].name, centre))

    def _advance(self, moved: NDArray[np.intp], trial: Places) -> tuple[NDArray[np.intp], Places]:
        move = trial.point - self.last.point[moved]
        self.direction[moved] = move / (self.sign * self.step)[moved, None]
        self.distance[moved] += self.step[moved]
        # The root of the fall from the mode is nearly linear, so a secant says where the far tail lies.
        before, now, wanted = (
            np.sqrt(np.maximum(self.origin.value[moved] - value, 0))
            for value in (self.last.value[moved], trial.value, self.floor[moved] + TAIL / 4)
        )
        self.step[moved] *= np.where(now > before, np.minimum((wanted - now) / (now - before), 2), 2)
        self.last.point[moved], self.last.value[moved] = trial.point, trial.value
        arrived = self._is_far() & np.isnan(self.first_far_value)
        self.first_far_value[arrived] = self.last.value[arrived]

        # A probe stands for the last step along the profile, and for the posterior's width across it.
        trial.cov[:, self.j], trial.cov[:, :, self.j] = 0, 0
        trial.cov[:] += move[:, :, None] * move[:, None, :] / 4
        above = trial.value > self.floor[moved]
        return self.mode[moved][above], trial.take(above)


def _by_sample(probes: Places, widths: Array, samples: int) -> Mixture:
    """Each sample's probes in one row, which is filled up with copies of its first.

    A covariance that is missing, or is wider than the profiles, takes their `widths` into account.
    """
    widths = np.where(widths > 0, widths, 1.0)
    shrink = np.minimum(widths / 3 / np.sqrt(probes.cov.diagonal(axis1=1, axis2=2)), 1)
    cov = probes.cov * shrink[:, :, None] * shrink[:, None, :]
    missing = ~np.isfinite(cov).all(axis=(1, 2))
    cov[missing] = np.eye(widths.shape[1]) * (widths[missing, None] / 8) ** 2

    if not len(cov):
        return Mixture(np.zeros((samples, 0, widths.shape[1])), np.zeros((samples, 0, *cov.shape[1:])))
    # A sample without a mode gets another's first probe, which is never used.
    order = np.argsort(probes.row, kind="stable")
    rows = probes.row[order]
    ranks = _ranks(rows)
    places = np.zeros((samples, ranks.max() + 1), np.intp)
    places[rows[ranks == 0]] = order[ranks == 0, None]
    places[rows, ranks] = order
    return Mixture(probes.point[places], square_root(cov)[places])


def _largest(rows: NDArray[np.intp], values: Array, samples: int) -> Array:
    """Each sample's largest value; -inf if it has none."""
    largest = np.full(samples, -np.inf)
    np.fmax.at(largest, rows, values)
    return largest


def _ranks(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """For sorted rows, each one's place among those of its sample."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
