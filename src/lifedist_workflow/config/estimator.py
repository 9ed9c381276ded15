"""The choice of a method, in a study or an application."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, model_validator

from lifedist.distributions.law import Law
from lifedist.estimators.bayes.method import CREDIBLE_INTERVALS
from lifedist.estimators.bayes.prior import Prior, true_values_in
from lifedist.estimators.lookup import find_method, methods_of
from lifedist.estimators.method import Method, check_bounds
from lifedist.intervals import INTERVALS
from lifedist_engine.names import choose
from lifedist_workflow.cell import EstimatorSpec
from lifedist_workflow.config.fields import InnerError, Label, Many, Model, Number, Whole, at, one_of, typed
from lifedist_workflow.config.method_names import suggested_instead
from lifedist_workflow.scenario import Scenario

TRUTH = "truth"
_RESAMPLES = 500
# The keys and the options that an entry could hold in the first release.
_FIRST_KEYS = {"name", "method", "known", "fixed", "options", "distribution"}
_FIRST_OPTIONS = {"search", "start", "max_iterations"}
# Before these methods existed, any entry could have their names as mere labels.
_NEWER_METHODS = {"bayes", "lad", "ad2r", "ad2l", "ad2"}


class MethodChoice(Model):
    """A named use of a method, with its options."""

    name: Label = ""
    """Its label in the results."""
    method: str = ""
    """The method. If it is not given, it is `name` where the law has such a method, or else the default."""
    fixed: dict[str, Number] = {}
    """These parameters are held at the given values."""
    bounds: dict[str, tuple[Number | None, Number | None]] = {}
    """The lowest and highest value that an estimate may take. A fit on a bound has the status boundary."""
    options: Annotated[dict[str, Any], BeforeValidator(typed)] = {}
    """The options of the method, such as `start`, or the `prior` and the `loss` of `bayes`."""
    _warning: str = ""
    _real_method: str = ""

    @model_validator(mode="before")
    @classmethod
    def _refuse_options_as_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if str(key).lower() in ("prior", "loss"):
                raise InnerError((key,), f"`{key}` belongs under `options`")
        return given

    @property
    def warning(self) -> str:
        return self._warning

    @property
    def real_method(self) -> str:
        """The method that runs, if the entry's name or title suggests another."""
        return self._real_method

    def labelled(self, label: str) -> str:
        """The label for a table or a figure, which names the method if it would otherwise mislead."""
        return f"{label} (fitted by {self._real_method})" if self._real_method else label

    def resolve_method(self, family: type[Law], censored: int, title: str = "") -> None:
        with at("method"):
            stated = self.method or self._named_method(family, censored)
            method = find_method(family, stated, censored)
            method.solver_for(censored)
            self._check_labels(family, method, bool(stated), title)
            self.method = method.name
        with at("fixed"):
            self.fixed = family.check_values(self.fixed)
        with at("options"):
            self.options = method.check_options(family, self.options)
        if self.bounds:
            with at("bounds"):
                self._need_bounds_option()
                self.bounds = dict(check_bounds(family, self.bounds))
                self.options["bounds"] = self.bounds

    def check_prior(self, family: type[Law], spec: EstimatorSpec | None = None) -> None:
        """Try out the prior and the level of `bayes`. In a study that takes the `spec` of a scenario."""
        method = find_method(family, self.method)
        if method.has_prior:
            fixed, options = (spec.fixed, spec.options) if spec else (self.fixed, self.options)
            method.readers["level"](family, options["level"])
            with at("options", "prior"):
                Prior(family, options["prior"], options.get("truth", {})).check(fixed, options["bounds"])

    def _named_method(self, family: type[Law], censored: int) -> str | None:
        """The method that the name stands for. An entry of an earlier release keeps its meaning."""
        if self.name.lower() not in map(str.lower, methods_of(family)):
            return None
        named, default = find_method(family, self.name), find_method(family, None, censored)
        options = {*map(str.lower, self.options)}
        if named.is_built_in and named.name in _NEWER_METHODS:
            was_a_label = options <= default.options.keys()
        else:
            was_accepted = self.model_fields_set <= _FIRST_KEYS and options <= _FIRST_OPTIONS
            was_a_label = was_accepted and self._name_was_a_label(named)
        return None if was_a_label else named.name

    def _check_labels(self, family: type[Law], method: Method, is_stated: bool, title: str) -> None:
        for label in (title, self.name):
            if other := suggested_instead(label, family, method, is_stated):
                self._real_method = method.name
                choices = " or ".join(
                    f"`method: {m}`" for m in (other, method.name) if m in methods_of(family)
                )
                if not is_stated:
                    self._warning = (
                        f"{label!r} has no `method`, so it is fitted by the law's default, {method.name}, "
                        f"and not by {other}. Add {choices} to say which you mean."
                    )

    def _name_was_a_label(self, named: Method) -> bool:
        return True

    def _need_bounds_option(self) -> None:
        if "bounds" not in self.options:
            raise ValueError(f"the method {self.method} takes no bounds")


class Estimator(MethodChoice):
    """An estimator of a study."""

    shorthand: ClassVar[str | None] = "method"
    title: str = ""
    """What the report calls the estimator, if not by its name."""
    known: Many[str] = []
    """These parameters are held at their true values."""
    within: dict[str, Annotated[Number, Field(gt=0)]] = {}
    """These parameters are confined to within the given distance of their true values."""
    interval: Annotated[str, one_of("interval", *filter(None, INTERVALS), *CREDIBLE_INTERVALS)] | None = None
    """The interval whose coverage and width are measured. The default is the method's own, or Wald's."""
    level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The confidence level of this estimator's intervals. The default is the study's."""
    resamples: Annotated[Whole, Field(ge=20, le=100_000)] | None = None
    """The number of bootstrap samples for each replicate; 500 if it is not given."""

    def resolve(self, family: type[Law], censored: int) -> None:
        if self.model_fields_set - {"title"} == {"name"}:
            self.method = self.name
        given = {*map(str.lower, self.options)}
        as_typed = self.name or self.method
        self._resolve_method_and_start(family, censored)
        if self.name.lower() in ("", self.method.lower()):
            # Results are stored under the method's own spelling, and readers see the user's.
            if as_typed not in ("", self.method):
                self.title = self.title or as_typed
            self.name = self.method
        self._resolve_held_parameters(family)
        method = find_method(family, self.method)
        if method.takes_level and "level" in given:
            raise InnerError(
                ("options",), f"{self.method} is given the study's `level` or its own, so set one of those"
            )
        if method.has_prior and "interval" in given:
            raise InnerError(
                ("options",), "in a study, write `interval` beside `options`, and not among them"
            )
        self._resolve_interval(method)
        if held := (self.within.keys() | self.bounds.keys()) - set(self.free(family)):
            raise ValueError(f"{held.pop()} is known or fixed, and so cannot be bounded")

    def _resolve_interval(self, method: Method) -> None:
        if self.resamples and self.interval != "bootstrap":
            raise InnerError(("resamples",), "`resamples` belongs to `interval: bootstrap`")
        if self.interval == "profile" and not (method.maximises_likelihood and "search" in method.options):
            raise InnerError(("interval",), f"a profile interval needs the method mle, and not {self.method}")
        if method.has_prior:
            # These are keys of the estimator, from which `spec` sets the options.
            self.interval = self.interval or self.options["interval"]
            del self.options["interval"], self.options["level"]
        elif self.interval in CREDIBLE_INTERVALS:
            raise InnerError(
                ("interval",), f"`interval: {self.interval}` needs the method bayes, and not {self.method}"
            )

    def true_values_in_prior(self, family: type[Law]) -> list[str]:
        """The estimated parameters whose true values its prior is told."""
        if not find_method(family, self.method).has_prior:
            return []
        return [name for name in true_values_in(family, self.options["prior"]) if name not in self.known]

    def _resolve_method_and_start(self, family: type[Law], censored: int) -> None:
        """`start: truth` is no value yet, so it is set aside while the options are checked."""
        starts_at_truth = False
        for key, value in self.options.items():
            if key.lower() == "start" and str(value).lower() == TRUTH:
                self.options[key], starts_at_truth = None, True
        self.resolve_method(family, censored, self.title)
        if starts_at_truth:
            self.options["start"] = TRUTH

    def _resolve_held_parameters(self, family: type[Law]) -> None:
        with at("known"):
            known = {choose("parameter", name, family.names()) for name in self.known}
            self.known = [name for name in family.names() if name in known]
            if known & self.fixed.keys():
                raise ValueError("a parameter cannot be both known and fixed")
            if not self.free(family):
                raise ValueError("no parameter is left to estimate")
        if self.within:
            with at("within"):
                self._need_bounds_option()
                self.within = {choose("parameter", k, family.names()): v for k, v in self.within.items()}
                if both := self.within.keys() & self.bounds.keys():
                    raise ValueError(f"{both.pop()} has `bounds` too; give one of the two")

    def _name_was_a_label(self, named: Method) -> bool:
        """In a study the name was a mere label only if the first release did not have such a method."""
        return named.criterion not in ("", "mle")

    def interval_kind(self, family: type[Law]) -> str | None:
        """None for a user's method that is left to its default, since it may return intervals of its own."""
        if self.interval is None and find_method(family, self.method).is_built_in:
            return "wald"
        return self.interval

    def settings(self, family: type[Law]) -> dict[str, Any]:
        """All its keys, with their defaults filled in. A title that only respells the name counts as none."""
        title = "" if self.title.lower() == self.name.lower() else self.title
        return self.model_dump() | {"interval": self.interval_kind(family), "title": title}

    def free(self, family: type[Law]) -> list[str]:
        return [name for name in family.names() if name not in self.known and name not in self.fixed]

    def spec(self, scenario: Scenario, level: float, estimands: dict[str, str]) -> EstimatorSpec:
        """`level` is the study's."""
        truth, level = scenario.truth, self.level or level
        options = dict(self.options)
        if options.get("start") == TRUTH:
            options["start"] = truth
        method, interval = find_method(scenario.family, self.method), self.interval
        if method.takes_level:
            options["level"] = level
        if method.has_prior:
            told = true_values_in(scenario.family, options["prior"])
            options["truth"] = {name: truth[name] for name in told}
            options["interval"] = interval
        if interval in CREDIBLE_INTERVALS:
            interval = None  # the method returns it
        if self.within:
            near = {name: (truth[name] - reach, truth[name] + reach) for name, reach in self.within.items()}
            options["bounds"] = check_bounds(scenario.family, self.bounds | near)
        fixed = self.fixed | {name: truth[name] for name in self.known}
        resamples = (self.resamples or _RESAMPLES) if self.interval == "bootstrap" else 0
        return EstimatorSpec(self.name, self.method, fixed, options, interval, level, resamples, estimands)
