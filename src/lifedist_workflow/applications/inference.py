"""The estimands and the intervals that are asked of a fit to real data."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from typing import Any

from numpy.typing import ArrayLike

from lifedist.distributions.law import Law
from lifedist.distributions.registry import family
from lifedist.estimators.bayes.method import CREDIBLE_INTERVALS
from lifedist.estimators.estimands import check_name, estimand
from lifedist.estimators.fitting import Fit
from lifedist.estimators.lookup import find_method
from lifedist.estimators.method import Method
from lifedist.intervals import INTERVALS
from lifedist.intervals.of_data import intervals_of
from lifedist_engine.names import listing
from lifedist_engine.optimisers.records import USED_STATUSES

# The kind of an interval that a method returns without naming it.
OWN = "own"
_USUAL_LEVEL = 0.95
# In order of preference. Unlike Wald's, these hold only values that the target can take.
_DEFAULT_KINDS = ("profile", "bootstrap")
_NEEDS = {
    **dict.fromkeys(("wald", "log_wald"), "a Wald interval needs a standard error"),
    "profile": "a profile needs a maximum of the likelihood",
    "bootstrap": "a bootstrap needs a life test that it can repeat, a level of at most 0.999, and estimates "
    "from half of its samples",
}

EndsByName = dict[str, tuple[float, float]]


def interval_kinds() -> list[str]:
    return [*filter(None, INTERVALS), *CREDIBLE_INTERVALS]


def prior_and_loss(fit: Fit) -> dict[str, Any]:
    """Empty unless it is a Bayes fit."""
    method = find_method(family(fit.distribution), fit.method)
    options = {**method.options, **fit.options}
    return {name: options[name] for name in ("prior", "loss")} if method.has_prior else {}


def has_values(fit: Fit) -> bool:
    """Whether its numbers are results. A posterior can give some although a parameter has no estimate."""
    return fit.status in USED_STATUSES or bool(
        prior_and_loss(fit) and any(low <= high for low, high in fit.intervals.values())
    )


def interval_title(level: float, kind: str, method: str) -> str:
    words = f"interval from {method}" if kind == OWN else f"{CREDIBLE_INTERVALS.get(kind, kind)} interval"
    return f"{100 * level:.10g}% {words}"


@dataclass
class FitIntervals:
    """The intervals of one fit, with the ends and the kind of each by the name of its target."""

    level: float
    ends: EndsByName = field(default_factory=dict)
    kinds: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, kind: str, ends: EndsByName) -> None:
        self.ends |= ends
        self.kinds |= dict.fromkeys(ends, kind)


@dataclass(frozen=True)
class Inference:
    """Formulas by name, a kind of interval and a confidence level. Any of the three asks for intervals."""

    estimands: Mapping[str, str] = field(default_factory=dict)
    interval: str | None = None
    level: float | None = None

    @property
    def has_intervals(self) -> bool:
        return bool(self.estimands or self.interval or self.level)

    def check_estimand(self, name: str, laws: Sequence[type[Law]], taken: Iterable[str] = ()) -> None:
        """Its name must be free in every law, and its formula must suit at least one."""
        check_name(name, [*taken, *(other for other in self.estimands if other != name)])
        for law in laws:
            if name.lower() in map(str.lower, law.names()):
                raise ValueError(f"{name!r} is already the name of a parameter of {law.name}")
        faults = [_fault(law, self.estimands[name]) for law in laws]
        if all(faults):
            where = f"it suits none of the laws; in {laws[0].name}: " if len(set(faults)) > 1 else ""
            raise ValueError(where + faults[0])

    def keywords(self, law: type[Law], method: Method) -> dict[str, Any]:
        """What `fit` has to be told. A law is given only the estimands whose formulas suit it."""
        keywords: dict[str, Any] = {}
        if self.level and method.takes_level:
            keywords["level"] = self.level
        if self.interval in method.choices.get("interval", ()):
            keywords["interval"] = self.interval
        elif self.interval in CREDIBLE_INTERVALS:
            raise ValueError(
                f"the interval {self.interval} needs a posterior, which {method.name} does not give"
            )
        if estimands := {name: text for name, text in self.estimands.items() if not _fault(law, text)}:
            if not method.is_built_in and "estimands" in map(str.lower, method.options):
                raise ValueError(f"{method.name} has an argument `estimands`; rename it to have estimands")
            keywords["estimands"] = estimands
        return keywords

    def intervals(self, label: str, fit: Fit, x: ArrayLike, seed: int = 1, **data: Any) -> FitIntervals:
        """Those that were asked for, and any that the method returned. Warnings call the fit `label`."""
        if not has_values(fit):
            return FitIntervals(self.level or _USUAL_LEVEL)
        found = self._returned(label, fit)
        found.warnings += self._without_value(label, fit)
        if self.has_intervals and fit.status in USED_STATUSES:
            self._add_computed(found, label, fit, partial(intervals_of, fit, x, seed=seed, **data))
        return found

    def _returned(self, label: str, fit: Fit) -> FitIntervals:
        """The method's own intervals, unless another kind or level was asked for."""
        if not fit.intervals or self.interval not in (None, *CREDIBLE_INTERVALS):
            return FitIntervals(self.level or _USUAL_LEVEL)
        method = find_method(family(fit.distribution), fit.method)
        options = {**method.options, **fit.options}
        # A user's option of this name need not be a confidence level.
        level = options.get("level")
        level = level if isinstance(level, float) and 0 < level < 1 else _USUAL_LEVEL
        if self.level and self.level != level:
            warning = (
                f"the intervals that {method.name} returns are not used, since it is not told the level; "
                "give it an argument `level` without a default"
            )
            return FitIntervals(self.level, warnings=[warning])
        kind = options["interval"] if "interval" in method.choices else None
        found = FitIntervals(level)
        found.add(
            kind or OWN, {name: (low, high) for name, (low, high) in fit.intervals.items() if low <= high}
        )
        if missing := [name for name in fit.intervals if name not in found.ends]:
            found.warnings.append(f"{label} has no interval from {method.name} for {listing(missing)}")
        return found

    def _add_computed(
        self, found: FitIntervals, label: str, fit: Fit, compute: Callable[[str, float], EndsByName]
    ) -> None:
        """Give each target that has none yet the kind that was asked for, or the first default that works."""
        targets = [name for name in fit.params if name not in fit.fixed]
        targets += [name for name, value in fit.estimands.items() if isfinite(value)]
        kinds = [kind for kind in ([self.interval] if self.interval else _DEFAULT_KINDS) if kind in INTERVALS]
        flat: set[str] = set()
        for kind in kinds:
            wanted = [name for name in targets if name not in found.ends]
            try:
                ends = compute(kind, found.level) if wanted else {}
            except ValueError:
                if self.interval:
                    raise
                continue
            # Equal ends would claim certainty for what is only flat here, as sf is below a threshold.
            flat.update(name for name in wanted if ends[name][0] == ends[name][1])
            found.add(kind, {name: ends[name] for name in wanted if ends[name][0] < ends[name][1]})
        missing = [name for name in targets if name not in found.ends]
        for name in missing:
            if name in flat:
                found.warnings.append(
                    f"{label} has no interval for {name}, which is constant near the estimate"
                )
        if others := [name for name in missing if name not in flat]:
            needs = [_NEEDS[kind] for kind in kinds if kind in _NEEDS]
            found.warnings.append("; ".join([f"{label} has no interval for {listing(others)}", *needs]))

    def _without_value(self, label: str, fit: Fit) -> Iterator[str]:
        for name, text in self.estimands.items():
            if name not in fit.estimands:
                yield f"{label} has no {name}, since {text} does not suit its parameters"
            elif not isfinite(fit.estimands[name]) and not prior_and_loss(fit):
                yield f"{label} has no {name}, since {text} is {fit.estimands[name]} at its estimate"


def _fault(law: type[Law], text: str) -> str:
    """Why the formula is no estimand of the law, or nothing if it is one."""
    try:
        estimand(law, text)
    except ValueError as error:
        return str(error)
    return ""
