"""Running a method on a batch of samples: estimates of parameters and estimands, with standard errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedist.distributions.law import Law
from lifedist.estimators.estimands import Estimand, estimand
from lifedist.estimators.method import Method
from lifedist.estimators.samples import faults
from lifedist_engine.names import listing
from lifedist_engine.optimisers.records import Estimates, Samples
from lifedist_engine.types import Array

# What is reported of a parameter or an estimand: its estimate, its standard error, and its interval's ends.
_PREFIXES = ("", "se_", "low_", "high_")


@dataclass(frozen=True)
class Estimation:
    """What is estimated, and how. `estimands` are formulas, by name."""

    family: type[Law]
    method: Method
    fixed: Mapping[str, float]
    options: Mapping[str, Any]
    estimands: Mapping[str, str] = field(default_factory=dict)

    @property
    def targets(self) -> list[str]:
        """The free parameters, and then the estimands."""
        return [*(name for name in self.family.names() if name not in self.fixed), *self.estimands]

    def estimand(self, name: str) -> Estimand:
        return estimand(self.family, self.estimands[name])

    def fit(self, samples: Samples, seed_of_row: Callable[[int], Any] = int) -> "Fits":
        """Fit every sample. One that cannot be fitted is `failed`, with the cause as its message.

        `seed_of_row` is for a method that draws random numbers.
        """
        size = len(self.family.parameters)
        unfit = faults(self.family, samples, size - len(self.fixed), self.method.has_prior)
        if not unfit:
            return self.fit_valid(samples, seed_of_row)
        valid = np.delete(np.arange(len(samples)), list(unfit))
        estimates = Estimates.blank(len(samples), size)
        estimates.messages = {row: str(fault) for row, fault in unfit.items()}
        part = self.fit_valid(samples.take(valid), lambda row: seed_of_row(int(valid[row])))
        estimates.put(valid, part.estimates)
        return Fits(self, samples, estimates)

    def fit_valid(self, samples: Samples, seed_of_row: Callable[[int], Any] = int) -> "Fits":
        """Fit samples that are known to have no fault."""
        if not len(samples):
            return Fits(self, samples, Estimates.blank(0, len(self.family.parameters)))
        options = dict(self.options)
        if self.method.takes_rng:
            options["rng"] = seed_of_row
        if self.method.has_prior:
            options["estimands"] = {name: self.estimand(name) for name in self.estimands}
        return Fits(self, samples, self.method(self.family, samples, self.fixed, **options))


@dataclass(frozen=True)
class Fits:
    """A batch of samples with their fits. Every array has a row for each sample."""

    estimation: Estimation
    samples: Samples
    estimates: Estimates

    @cached_property
    def values(self) -> dict[str, Array]:
        """Of the parameters and the estimands. An estimand is the fitted law's, unless the method gave it."""
        estimation, found = self.estimation, self.estimates
        values = dict(zip(estimation.family.names(), found.params.T, strict=True))
        if estimation.method.has_prior:
            return values | self._of_posterior("")
        for name in estimation.estimands:
            params = np.where(found.used[:, None], found.params, np.nan)
            values[name] = self._returned_or(name, estimation.estimand(name).values(params))
        return values

    @cached_property
    def errors(self) -> dict[str, Array]:
        """The standard errors of the `values`. Those of estimands are by the delta method."""
        estimation, found = self.estimation, self.estimates
        with np.errstate(invalid="ignore"):
            of_parameters = np.sqrt(np.diagonal(found.cov, axis1=1, axis2=2))
        errors = dict(zip(estimation.family.names(), of_parameters.T, strict=True))
        if estimation.method.has_prior:
            return errors | self._of_posterior("se_")
        for name in estimation.estimands:
            by_delta = estimation.estimand(name).standard_errors(found.params, self._covariance_for_delta)
            if name in found.extras:
                # They are not the errors of the method's own estimate.
                by_delta[~np.isnan(found.extras[name])] = np.nan
            errors[name] = self._returned_or(f"se_{name}", by_delta)
        return errors

    def columns(self) -> dict[str, Array]:
        """The estimates, their standard errors and the log-likelihood, by the names that results have."""
        names, estimands = self.estimation.family.names(), self.estimation.estimands
        return {
            **{name: self.values[name] for name in names},
            **{f"se_{name}": self.errors[name] for name in names},
            "loglik": self.estimates.loglik,
            **{name: self.values[name] for name in estimands},
            **{f"se_{name}": self.errors[name] for name in estimands},
        }

    def message_codes(self) -> tuple[list[str], NDArray[np.intp]]:
        """The messages, and each row's place among them. Most rows have none, and so need no string."""
        messages = self.estimates.messages
        codes = np.zeros(len(self.samples), np.intp)
        codes[list(messages)] = np.arange(len(messages)) + 1
        return ["", *messages.values()], codes

    def returned_ends(self) -> dict[str, Array]:
        """The lower and the upper ends that the method returned, by target; NaN where a fit has none."""
        extras, ends = self.estimates.extras, {}
        for name in self.estimation.targets:
            if f"low_{name}" in extras:
                low, high = extras[f"low_{name}"], extras[f"high_{name}"]
                ends[name] = np.where(low <= high, [low, high], np.nan)
        return ends

    def notes_on_unused_keys(self, method_name: str) -> list[str]:
        """A sentence on what a user's method returned in vain, if there is any such thing."""
        names = [*self.estimation.family.names(), *self.estimation.estimands]
        unused = self.estimates.extras.keys() - {prefix + name for name in names for prefix in _PREFIXES}
        if self.estimation.method.is_built_in or not unused:
            return []
        keys = listing(sorted(unused))
        return [f"{method_name} returned {keys}, which is not used: it names no parameter or estimand"]

    @cached_property
    def _covariance_for_delta(self) -> Array:
        """With zeros for fixed parameters, and for those on an edge, which other errors take as known too."""
        estimation, cov = self.estimation, self.estimates.cov
        known = self.estimates.on_edge | [name in estimation.fixed for name in estimation.family.names()]
        # A fit without any standard error is not worth differentiating.
        known[np.isnan(cov).all(axis=(1, 2))] = True
        return np.where(known[:, :, None] | known[:, None, :], 0.0, cov)

    def _of_posterior(self, prefix: str) -> dict[str, Array]:
        """By estimand. Where the posterior gives none, the fitted law's value would be no Bayes estimate."""
        missing = np.full(len(self.samples), np.nan)
        return {name: self.estimates.extras.get(prefix + name, missing) for name in self.estimation.estimands}

    def _returned_or(self, key: str, derived: Array) -> Array:
        returned = self.estimates.extras.get(key, derived)
        return np.where(np.isnan(returned), derived, returned)
