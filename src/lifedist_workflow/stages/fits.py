"""One estimator on some replicates: its estimates of parameters and estimands, with their intervals."""

from typing import NamedTuple

import numpy as np

from lifedist.censoring import Drawn
from lifedist.estimators.estimands import estimand
from lifedist.estimators.lookup import find_method
from lifedist.estimators.samples import faults
from lifedist.estimators.solving import estimate_columns, solve_valid, unused_keys
from lifedist.intervals.profile import Profile
from lifedist.measures import wald_interval
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.parameter import in_space
from lifedist_engine.types import Array
from lifedist_workflow.scenario import EstimatorSpec, Scenario


class Fitted(NamedTuple):
    """`columns` has each parameter and estimand, with its se_, low_ and high_, and loglik."""

    estimates: Estimates
    columns: dict[str, Array]


def fit_replicates(
    scenario: Scenario, spec: EstimatorSpec, seed: int, replicates: range, drawn: Drawn
) -> Fitted:
    samples = scenario.samples(drawn)
    found = fit_samples(scenario, spec, samples)
    columns = estimate_columns(scenario.family, found) | _estimand_values(scenario, spec, found)
    columns |= _estimand_errors(scenario, spec, found)
    unused = found.extras.keys() - columns.keys()
    if unused and not find_method(scenario.family, spec.method).is_built_in:
        found.notes.append(unused_keys(spec.name, unused))

    names = [*scenario.truth, *spec.estimands]
    ends = {name: np.full((2, len(samples)), np.nan) for name in names}
    rows = np.flatnonzero(found.used)
    if spec.interval == "bootstrap":
        _bootstrap(scenario, spec, seed, replicates, found, rows, ends)
    elif spec.interval == "profile" and len(rows):
        _profile(scenario, spec, samples.take(rows), found, columns, rows, ends)
    else:
        signed = {p.name for p in scenario.family.parameters if p.low < 0}
        for name in spec.targets(scenario):
            in_logs = spec.interval == "log_wald" and name not in signed
            ends[name][:] = wald_interval(columns[name], columns[f"se_{name}"], spec.level, in_logs)
    for name, (low, high) in ends.items():
        columns |= {f"low_{name}": low, f"high_{name}": high}
    return Fitted(found, columns)


def fit_samples(scenario: Scenario, spec: EstimatorSpec, samples: Samples) -> Estimates:
    family = scenario.family
    found = faults(family, samples, len(family.parameters) - len(spec.fixed))
    return solve_valid(find_method(family, spec.method), family, samples, spec.fixed, spec.options, found)


def _estimand_values(scenario: Scenario, spec: EstimatorSpec, found: Estimates) -> dict[str, Array]:
    """Those of the fitted law, unless a user's estimator gave its own."""
    params = np.where(found.used[:, None], found.params, np.nan)
    return {
        name: _own_or(found, name, estimand(scenario.family, text).values(params))
        for name, text in spec.estimands.items()
    }


def _estimand_errors(scenario: Scenario, spec: EstimatorSpec, found: Estimates) -> dict[str, Array]:
    if not spec.estimands:
        return {}
    # Like those of the other parameters, these errors take a parameter on its edge as known.
    unknown = np.isnan(np.diagonal(found.cov, axis1=1, axis2=2))
    known = np.array([name in spec.fixed for name in scenario.truth]) | np.zeros(unknown.shape, bool)
    if find_method(scenario.family, spec.method).is_built_in:
        known |= unknown
    cov = np.where(known[:, :, None] | known[:, None, :], 0.0, found.cov)
    errors = {}
    for name, text in spec.estimands.items():
        by_delta = estimand(scenario.family, text).standard_errors(found.params, cov)
        if name in found.extras:
            by_delta[~np.isnan(found.extras[name])] = np.nan  # they are not errors of the user's own estimate
        errors[f"se_{name}"] = _own_or(found, f"se_{name}", by_delta)
    return errors


def _own_or(found: Estimates, name: str, derived: Array) -> Array:
    own = found.extras.get(name, derived)
    return np.where(np.isnan(own), derived, own)


def _profile(
    scenario: Scenario,
    spec: EstimatorSpec,
    samples: Samples,
    found: Estimates,
    columns: dict[str, Array],
    rows: np.ndarray,
    ends: dict[str, Array],
) -> None:
    family = scenario.family
    profile = Profile(family, samples, found.take(rows), spec.fixed, spec.options["bounds"], spec.level)
    for name in spec.targets(scenario):
        for side in (0, 1):
            if name in spec.estimands:
                formula, error = estimand(family, spec.estimands[name]), columns[f"se_{name}"][rows]
                ends[name][side, rows] = profile.estimand_end(formula, columns[name][rows], error, side)
            else:
                ends[name][side, rows] = profile.parameter_end(name, side)
    found.notes += [note for note in profile.notes if note not in found.notes]


def _bootstrap(
    scenario: Scenario,
    spec: EstimatorSpec,
    seed: int,
    replicates: range,
    found: Estimates,
    rows: np.ndarray,
    ends: dict[str, Array],
) -> None:
    """Percentile intervals. A replicate has none if fewer than half of its resamples give an estimate."""
    family, tails = scenario.family, [(1 - spec.level) / 2, (1 + spec.level) / 2]
    rows = rows[in_space(family.parameters, found.params[rows])]
    for row in rows.tolist():
        law, values = family.unchecked(*found.params[row].tolist()), []
        for drawn in scenario.resample(law, seed, replicates[row], spec.resamples):
            fits = fit_samples(scenario, spec, scenario.samples(drawn))
            targets = dict(zip(family.names(), fits.params.T, strict=True)) | _estimand_values(
                scenario, spec, fits
            )
            values.append([targets[name][fits.used] for name in spec.targets(scenario)])
        for name, estimates in zip(spec.targets(scenario), np.hstack(values), strict=True):
            if 2 * len(estimates := estimates[np.isfinite(estimates)]) >= spec.resamples:
                ends[name][:, row] = np.quantile(estimates, tails, method="weibull")
