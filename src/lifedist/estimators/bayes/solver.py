"""The method `bayes`: rounds of importance sampling, until the estimates can be trusted or cannot."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.bayes.exploration import TAIL, Exploration, explore
from lifedist.estimators.bayes.losses import LOSSES, name_and_constant
from lifedist.estimators.bayes.posterior import Posterior
from lifedist.estimators.bayes.prior import Prior
from lifedist.estimators.bayes.summaries import NEGLIGIBLE, Summary, Variation, Weights, summarise
from lifedist.estimators.estimands import Estimand
from lifedist_engine.names import listing
from lifedist_engine.numerics.importance import BLOCKS, Mixture
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples, Status
from lifedist_engine.types import Array

# The numbers of components and of points in each round. The first round only fits the proposal.
_ROUNDS = ((1, 256), (1, 1024), (2, 2048), (4, 4096), (8, 8192), (16, 16384), (32, 32768), (32, 131072))
# The error that ends the rounds, and the largest that is accepted after the last, in units of the spread.
_AIM, _TOLERANCE = 0.01, 0.03
# An estimate that the far tail moves by more spreads than this rests on where the posterior is cut off.
_MOST_FROM_TAIL = 0.05
_VALUES_AT_A_TIME, _SAMPLES_AT_A_TIME, _DENSITIES_AT_A_TIME = 200_000, 1000, 2**16


@np.errstate(all="ignore")
def solve(
    family: type[Law],
    samples: Samples,
    fixed: Mapping[str, float],
    prior: str,
    bounds: Bounds,
    estimands: Mapping[str, Estimand],
    truth: Mapping[str, float] | None = None,
    **options: Any,
) -> Estimates:
    """Bayes estimates with the `options` of `summarise`. `iterations` is the number of points that were used.

    The extras hold the estimands, the ends of the intervals, and the estimated `integration_error`.
    """
    density = Prior(family, prior, truth or {})
    density.check(fixed, bounds)
    if len(fixed) == len(family.parameters):
        raise ValueError("bayes needs a parameter that is not fixed")
    found = Estimates.blank(len(samples), len(family.parameters))
    size = min(max(_VALUES_AT_A_TIME // samples.x.shape[1], 1), _SAMPLES_AT_A_TIME)
    for first in range(0, len(samples), size):
        part = samples.take(slice(first, first + size))
        fits = _Integration(Posterior.of(family, part, fixed, density, bounds), estimands, options).run()
        fits.loglik[:] = general.log_likelihood(family, part, fits)
        found.put(np.arange(first, first + len(part)), fits)
    return found


class _Integration:
    """The rounds for a batch of posteriors. Each takes as many as it needs, whatever the others do."""

    def __init__(
        self, posterior: Posterior, estimands: Mapping[str, Estimand], options: Mapping[str, Any]
    ) -> None:
        self.posterior, self.estimands = posterior, estimands
        self.summarise: Callable[..., Summary] = partial(summarise, **options)
        self.loss = name_and_constant(options["loss"])[0]
        self.explored: Exploration = explore(posterior)
        self.found = Estimates.blank(len(posterior), len(posterior.family.parameters))
        targets = [*(each.name for each in posterior.ranges), *estimands]
        columns = [*estimands, *(f"se_{name}" for name in estimands)]
        columns += [f"{end}_{name}" for name in targets for end in ("low", "high")]
        self.found.extras = {name: np.full(len(posterior), np.nan) for name in [*columns, "integration_error"]}

    def run(self) -> Estimates:
        explored, found = self.explored, self.found
        found.notes += explored.notes
        found.messages |= explored.faults
        found.status[np.isfinite(explored.floor)] = Status.NOT_CONVERGED
        rows = np.delete(np.arange(len(self.posterior)), list(explored.faults))
        self._continue(0, rows, explored.probes.take(rows).components(np.zeros((len(rows), 1), np.intp)))
        return found

    def _continue(self, number: int, rows: NDArray[np.intp], mixture: Mixture) -> None:
        """Take these rows through a round and all that follow it, a few at a time to bound the memory."""
        if len(rows):
            size = max(_DENSITIES_AT_A_TIME // (mixture.size * _ROUNDS[number][1]), 1)
            for first in range(0, len(rows), size):
                part = np.arange(first, min(first + size, len(rows)))
                self._continue(number + 1, *self._round(number, rows[part], mixture.take(part)))

    def _round(self, number: int, rows: NDArray[np.intp], mixture: Mixture) -> tuple[NDArray[np.intp], Mixture]:
        """Weigh the mixture's points, and give the rows that need another round with their next mixture."""
        posterior, probes, count = self.posterior.take(rows), self.explored.probes.take(rows), _ROUNDS[number][1]
        points = np.concatenate([mixture.points(count).mT, probes.centres.mT], axis=2).mT
        params = posterior.params(points)
        height = posterior.log_density(params) - self.explored.floor[rows, None]
        densities = mixture.densities(points)
        ratios = np.where(height > 0, np.exp(np.minimum(height, 200)) / densities.sum(axis=1), 0)
        ratios /= ratios[:, :count].sum(axis=1, keepdims=True)
        weights = Weights(np.nan_to_num(ratios), height[:, :count] < TAIL, count)

        going, needs = np.arange(len(rows)), weights.all[:, count:]
        if number:
            going, needs = self._conclude(number, rows, params, weights)
        if not len(going):
            return going, mixture
        mixture, points, of_points = mixture.take(going), points[going, :count], weights.of_points[going]
        heaviest, their_weights = _heaviest(mixture, points, of_points)
        mixture = mixture.refitted(points, of_points, densities[going, :, :count])
        candidates = heaviest.joined(probes.take(going))
        needs = np.hstack([their_weights, needs[going]])
        return rows[going], mixture.extended(candidates, needs, _ROUNDS[number + 1][0])

    def _conclude(
        self, number: int, rows: NDArray[np.intp], params: Array, weights: Weights
    ) -> tuple[NDArray[np.intp], Array]:
        """Store the results, and give the places of the rows that go on, and the effects of all probes."""
        summaries = {name: self.summarise(t, weights) for name, t in self._targets(params, weights).items()}
        variation = reduce(Variation.worst, (each.variation for each in summaries.values()))
        error = np.maximum(variation.error, variation.probes.max(axis=1))
        is_last = number == len(_ROUNDS) - 1
        is_exact = error <= (_TOLERANCE if is_last else _AIM)
        is_undefined = np.max([each.undefined for each in summaries.values()], axis=0) > NEGLIGIBLE
        trusted = is_exact & (variation.tail <= _MOST_FROM_TAIL) & ~is_undefined
        # More points cannot help where the far tail clearly decides the result.
        is_hopeless = is_undefined | (variation.tail > np.minimum(_MOST_FROM_TAIL + 3 * error, 1))
        ended = is_exact | is_last | (is_hopeless & (weights.count >= 8192))

        self._store(rows, params, weights, summaries, trusted)
        self.found.extras["integration_error"][rows] = error
        has_remark = self.explored.has_second_mode[rows] | np.isnan([s.sd for s in summaries.values()]).any(axis=0)
        for i in np.flatnonzero(ended & (~trusted | has_remark)).tolist():
            has_second_mode = bool(self.explored.has_second_mode[rows[i]])
            if trusted[i]:
                message = _remark(summaries, i, has_second_mode)
            else:
                message = _cause(summaries, i, has_second_mode, self.loss, error[i], weights.count)
            self.found.messages[int(rows[i])] = message
        return np.flatnonzero(~ended), variation.probes

    def _targets(self, params: Array, weights: Weights) -> dict[str, Array]:
        """The free parameters and the estimands at the points."""
        names = self.posterior.family.names()
        targets = {names[j]: params[..., j] for j in self.posterior.free}
        counts = weights.all > 0
        for name, estimand in self.estimands.items():
            targets[name] = np.zeros(counts.shape)
            targets[name][counts] = estimand.values(params[counts])
        return targets

    def _store(
        self,
        rows: NDArray[np.intp],
        params: Array,
        weights: Weights,
        summaries: Mapping[str, Summary],
        trusted: NDArray[np.bool_],
    ) -> None:
        found, free = self.found, self.posterior.free
        found.iterations[rows] += weights.count
        of_parameters = list(summaries.values())[: len(free)]
        found.params[rows] = params[:, 0]
        found.params[np.ix_(rows, free)] = np.column_stack([each.estimate for each in of_parameters])
        sd = np.column_stack([each.sd for each in of_parameters])
        cov = _correlations(params[:, : weights.count].mT[:, free], weights.of_points) * sd[:, None] * sd[..., None]

        kept = rows[trusted]
        found.status[kept] = Status.CONVERGED
        found.cov[np.ix_(kept, free, free)] = cov[trusted]
        for name, summary in summaries.items():
            columns = {f"low_{name}": summary.low, f"high_{name}": summary.high}
            if name in self.estimands:
                columns |= {name: summary.estimate, f"se_{name}": summary.sd}
            for key, column in columns.items():
                found.extras[key][kept] = column[trusted]


def _correlations(values: Array, weights: Array) -> Array:
    """For values of shape (posteriors, parameters, points)."""
    values = np.where(weights[:, None] > 0, values, 0)
    deviations = values - values @ weights[..., None]
    cov = (deviations * weights[:, None]) @ deviations.mT
    sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
    return cov / sd[:, None] / sd[..., None]


def _heaviest(mixture: Mixture, points: Array, weights: Array) -> tuple[Mixture, Array]:
    """A narrower copy of each component at its heaviest point, and that point's weight."""
    places = np.arange(weights.shape[1]).reshape(BLOCKS, mixture.size, -1).swapaxes(0, 1).reshape(mixture.size, -1)
    heaviest = places[np.arange(mixture.size), weights[:, places].argmax(axis=2)]
    rows = np.arange(len(weights))[:, None]
    return Mixture(points[rows, heaviest], 0.7 * mixture.roots), weights[rows, heaviest]


def _remark(summaries: Mapping[str, Summary], i: int, has_second_mode: bool) -> str:
    remarks = []
    if has_second_mode:
        remarks.append("the posterior has a second mode, and the estimates take in both")
    if infinite := [name for name, each in summaries.items() if np.isnan(each.sd[i])]:
        remarks.append(f"the posterior standard deviation of {listing(infinite)} is infinite, or nearly so")
    return "; ".join(remarks)


def _cause(
    summaries: Mapping[str, Summary], i: int, has_second_mode: bool, loss: str, error: float, count: int
) -> str:
    """Why the integral of row i cannot be trusted."""
    for name, each in summaries.items():
        if each.undefined[i] > NEGLIGIBLE:
            fault = f"is not positive, as the {loss} loss needs," if LOSSES[loss].needs_positive else "has no value"
            return f"{name} {fault} with posterior probability {each.undefined[i]:.2g}"
    if np.isnan([each.low[i] for each in summaries.values()]).all():
        return "the posterior is too narrow or too irregular to be integrated"
    for name, each in summaries.items():
        if each.variation.tail[i] > _MOST_FROM_TAIL:
            if LOSSES[loss].estimate is None:
                return f"the posterior has a ridge, whose far end decides the quantiles of {name}"
            return (
                f"the expectation that the {loss} loss needs for {name} is infinite, or is decided by the far "
                "tail of the posterior"
            )
    cause = "a second mode" if has_second_mode else "a long or curved ridge"
    return (
        f"the posterior has {cause}, and {count:,} points leave an error of {error:.2g} standard deviations"
    )
