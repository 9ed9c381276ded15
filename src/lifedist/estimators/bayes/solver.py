"""The method `bayes`: rounds of importance sampling, until the estimates can be trusted or cannot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators import general
from lifedist.estimators.bayes.exploration import TAIL, explore
from lifedist.estimators.bayes.losses import name_and_constant
from lifedist.estimators.bayes.posterior import Posterior
from lifedist.estimators.bayes.prior import Prior
from lifedist.estimators.bayes.summaries import Weights, summarise
from lifedist.estimators.bayes.trust import Assessment, Mask
from lifedist.estimators.estimands import Estimand
from lifedist_engine.numerics.importance import Mixture
from lifedist_engine.optimisers.records import Bounds, Estimates, Samples, Status
from lifedist_engine.types import Array

Rows = NDArray[np.intp]

# The numbers of components and of points in each round. The first round only fits the proposal.
_ROUNDS = ((1, 128), (1, 1024), (2, 2048), (4, 4096), (8, 8192), (16, 32768), (32, 131072))
# A point whose log density is this far above the highest mode's lies in a spike.
_ABOVE_MODE = 5.0
_VALUES_AT_A_TIME, _SAMPLES_AT_A_TIME, _DENSITIES_AT_A_TIME = 200_000, 1000, 2**15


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
    """Bayes estimates, with the `options` of `summarise`. `iterations` counts the points that were used.

    The extras hold the estimands, the ends of the intervals, and the parameters' `integration_error`.
    """
    density = Prior(family, prior, truth or {})
    density.check(fixed, bounds)
    if len(fixed) == len(family.parameters):
        raise ValueError("bayes needs a parameter that is not fixed")
    if "integration_error" in estimands:
        raise ValueError("bayes reports an `integration_error` of its own, so give the estimand another name")
    found = Estimates.blank(len(samples), len(family.parameters))
    size = min(max(_VALUES_AT_A_TIME // samples.x.shape[1], 1), _SAMPLES_AT_A_TIME)
    for first in range(0, len(samples), size):
        part = samples.take(slice(first, first + size))
        fits = _Integration(Posterior.of(family, part, fixed, density, bounds), estimands, options).run()
        fits.loglik[:] = general.log_likelihood(family, part, fits)
        found.put(np.arange(first, first + len(part)), fits)
    return found


class _Integration:
    """The rounds for a batch of posteriors. Each takes as many as it needs, whatever the others do.

    The parameters are settled first, and further rounds then serve the estimands. So no estimand changes a
    parameter's estimate. Each quantity gets whatever can be trusted of it, and NaN for the rest. A fit has
    converged if every parameter has an estimate.
    """

    def __init__(
        self, posterior: Posterior, estimands: Mapping[str, Estimand], options: Mapping[str, Any]
    ) -> None:
        self.posterior, self.estimands, self.options = posterior, estimands, options
        self.explored = explore(posterior)
        self.has_spike = np.zeros(len(posterior), bool)
        self.is_integrated = np.zeros(len(posterior), bool)
        self.parameters_open = np.ones(len(posterior), bool)
        self.estimands_open = {name: np.ones(len(posterior), bool) for name in estimands}
        self.found = Estimates.blank(len(posterior), len(posterior.family.parameters))
        targets = [*(each.name for each in posterior.ranges), *estimands]
        columns = [*estimands, *(f"se_{name}" for name in estimands), "integration_error"]
        columns += [f"{end}_{name}" for name in targets for end in ("low", "high")]
        self.found.extras = {name: np.full(len(posterior), np.nan) for name in columns}

    def run(self) -> Estimates:
        explored, found = self.explored, self.found
        found.notes += explored.notes
        found.messages |= explored.faults
        found.status[np.isfinite(explored.highest)] = Status.NOT_CONVERGED
        rows = np.delete(np.arange(len(self.posterior)), list(explored.faults))
        if len(rows):
            at_mode = explored.probes.take(rows).components(np.zeros((len(rows), 1), np.intp))
            self._rounds_from(0, rows, at_mode)
        if explored.by_differences:
            for row in np.flatnonzero(self.is_integrated).tolist():
                self._add_message(row, "the law cannot be compiled, so no second mode was looked for")
        return found

    def _rounds_from(self, number: int, rows: Rows, mixture: Mixture) -> None:
        """Take these rows through a round and all that follow it, a few at a time to bound the memory."""
        size = max(_DENSITIES_AT_A_TIME // (mixture.size * _ROUNDS[number][1]), 1)
        for first in range(0, len(rows), size):
            part = np.arange(first, min(first + size, len(rows)))
            if unfinished := self._round(number, rows[part], mixture.take(part)):
                self._rounds_from(number + 1, *unfinished)

    def _round(self, number: int, rows: Rows, mixture: Mixture) -> tuple[Rows, Mixture] | None:
        """Give the rows that need another round, if there are any, and their next mixture."""
        count = _ROUNDS[number][1]
        probes = self.explored.probes.take(rows)
        points = np.concatenate([mixture.points(count).mT, probes.centres.mT], axis=2).mT
        params = self.posterior.take(rows).params(points)
        densities = mixture.densities(points)
        weights = self._weights(rows, params, densities.sum(axis=1), count)

        going, needs = np.arange(len(rows)), weights.all[:, count:]
        if number:
            going, needs = self._settle(rows, params, weights, is_last_round=number == len(_ROUNDS) - 1)
        if not len(going):
            return None

        # New components go where a point is too heavy, or where a probe shows mass that is missed.
        mixture, points, shares = mixture.take(going), points[going, :count], weights.of_points[going]
        heaviest, their_shares = mixture.at_heaviest(points, shares)
        candidates, needs = heaviest.joined(probes.take(going)), np.hstack([their_shares, needs[going]])
        mixture = mixture.refitted(points, shares, densities[going, :, :count])
        return rows[going], mixture.extended(candidates, needs, _ROUNDS[number + 1][0])

    def _weights(self, rows: Rows, params: Array, proposal: Array, count: int) -> Weights:
        """The posterior's density over the proposal's, and 0 below the floor."""
        log_density = self.posterior.take(rows).log_density(params)
        above_floor = log_density - self.explored.floor[rows, None]
        ratios = np.exp(np.clip(above_floor, 0, 200)) * (above_floor > 0) / proposal
        ratios /= ratios[:, :count].sum(axis=1, keepdims=True)
        in_spike = log_density[:, :count] > self.explored.highest[rows, None] + _ABOVE_MODE
        self.has_spike[rows] = (ratios[:, :count] * in_spike).sum(axis=1) > 0.5
        return Weights(np.fmax(ratios, 0), above_floor[:, :count] < TAIL, count)

    def _settle(self, rows: Rows, params: Array, weights: Weights, is_last_round: bool) -> tuple[Rows, Array]:
        """Store what has ended. Give the places of the rows that go on, and their probes' effects."""

        def assess(name: str, values: Array, **limits: Any) -> Assessment:
            summary = summarise(values, weights, **self.options, **limits)
            loss, _ = name_and_constant(self.options["loss"])
            shape = self.has_spike[rows], self.explored.has_second_mode[rows]
            return Assessment(name, summary, loss, weights.count, is_last_round, *shape)

        self.found.iterations[rows] += weights.count
        ranges = zip(self.posterior.ranges, self.posterior.free, strict=True)
        parameters = [assess(each.name, params[..., j]) for each, j in ranges]
        ended = np.all([each.ended for each in parameters], axis=0)
        ended |= np.any([each.is_given_up for each in parameters], axis=0)
        ending = self.parameters_open[rows] & ended
        self._store_parameters(rows, ending, params, weights, parameters)
        self.parameters_open[rows[ending]] = False
        going = self.parameters_open[rows]
        needs = np.where(going[:, None], np.max([each.variation.probes for each in parameters], axis=0), 0)

        for name, estimand in self.estimands.items():
            is_open = self.estimands_open[name][rows] & self.is_integrated[rows]
            if is_open.any():
                values, counts = np.zeros(weights.all.shape), (weights.all > 0) & is_open[:, None]
                values[counts] = estimand.values(params[counts])
                own = assess(name, values, limits=estimand.limits())
                self._store(rows, is_open & own.ended, own)
                self.estimands_open[name][rows[is_open & own.ended]] = False
                is_open &= ~own.ended
                going |= is_open
                needs[is_open] = np.maximum(needs, own.variation.probes)[is_open]
        return np.flatnonzero(going), needs

    def _store_parameters(
        self, rows: Rows, ending: Mask, params: Array, weights: Weights, parameters: Sequence[Assessment]
    ) -> None:
        found, free = self.found, self.posterior.free
        errors = np.max([each.variation.largest_error for each in parameters], axis=0)
        found.extras["integration_error"][rows[ending]] = errors[ending]
        # If the quantiles of one parameter cannot be trusted, mass may be missing for all.
        kept = ending & np.all([each.has_interval for each in parameters], axis=0)
        for i in np.flatnonzero(ending & ~kept).tolist():
            lacking = [each for each in parameters if not each.has_interval[i]]
            self._add_message(int(rows[i]), max(lacking, key=lambda each: each.is_given_up[i]).message(i))
        self.is_integrated[rows[kept]] = True
        for row in rows[kept & self.explored.has_second_mode[rows]].tolist():
            self._add_message(row, "the posterior has a second mode, and the estimates take in both")

        found.params[rows[kept]] = params[kept, 0]
        for j, each in zip(free, parameters, strict=True):
            found.params[rows[kept], j] = np.where(each.has_estimate, each.summary.estimate, np.nan)[kept]
            self._store(rows, kept, each)
        converged = kept & np.all([each.has_estimate for each in parameters], axis=0)
        found.status[rows[converged]] = Status.CONVERGED
        sd = np.column_stack([each.summary.sd for each in parameters])
        cov = weights.correlations(params.mT[:, free]) * sd[:, None] * sd[..., None]
        found.cov[np.ix_(rows[kept], free, free)] = cov[kept]

    def _store(self, rows: Rows, ending: Mask, own: Assessment) -> None:
        """The message and the interval, and an estimand's estimate."""
        name, summary = own.name, own.summary
        for i in np.flatnonzero(ending & (~own.has_estimate | np.isnan(summary.sd))).tolist():
            self._add_message(int(rows[i]), own.message(i))
        columns = {f"low_{name}": summary.low, f"high_{name}": summary.high}
        if name in self.estimands:
            columns |= {name: np.where(own.has_estimate, summary.estimate, np.nan), f"se_{name}": summary.sd}
        kept = ending & own.has_interval
        for key, column in columns.items():
            self.found.extras[key][rows[kept]] = column[kept]

    def _add_message(self, row: int, text: str) -> None:
        messages = self.found.messages
        messages[row] = f"{messages[row]}; {text}" if row in messages else text
