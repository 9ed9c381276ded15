"""The choice of a method, in a study or an application."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from lifedist.distributions.law import Law
from lifedist.estimators.lookup import find_method, methods_of
from lifedist.estimators.method import Method, check_bounds
from lifedist_engine.names import choose
from lifedist_workflow.config.fields import InnerError, Label, Many, Model, Number, Whole, at, typed
from lifedist_workflow.config.grid import one_of
from lifedist_workflow.scenario import EstimatorSpec, Scenario

TRUTH = "truth"
INTERVALS = ("wald", "log_wald", "profile", "bootstrap")
_RESAMPLES = 500
# What an entry of version 0.1.0 could hold.
_FIRST_KEYS = {"name", "method", "known", "fixed", "options", "distribution"}
_FIRST_OPTIONS = {"search", "start", "max_iterations"}


class MethodChoice(Model):
    """A named use of a method, with its options."""

    name: Label = ""
    method: str = ""
    """The name, if that is a method of the law; otherwise the law's default."""
    fixed: dict[str, Number] = {}
    """Parameters held at these values."""
    bounds: dict[str, tuple[Number | None, Number | None]] = {}
    """The lowest and highest value of parameters; a fit on one of them has the status boundary."""
    options: Annotated[dict[str, Any], BeforeValidator(typed)] = {}
    _warning: str = ""

    @property
    def warning(self) -> str:
        return self._warning

    def resolve_method(self, family: type[Law], censored: int) -> None:
        with at("method"):
            method = find_method(family, self.method or self._named_method(family, censored), censored)
            method.solver_for(censored)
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

    def _named_method(self, family: type[Law], censored: int) -> str | None:
        """The method that the name stands for. An entry that version 0.1.0 accepted keeps its meaning."""
        if self.name.lower() not in map(str.lower, methods_of(family)):
            return None
        named, default = find_method(family, self.name), find_method(family, None, censored)
        was_accepted = (
            self.model_fields_set <= _FIRST_KEYS and {*map(str.lower, self.options)} <= _FIRST_OPTIONS
        )
        if not (was_accepted and self._name_was_a_label(named)):
            return named.name
        if named.name != default.name:
            self._warning = (
                f"{self.name!r} has no `method`, so it is fitted by the law's default, {default.name}, "
                f"and not by {named.name}. Add `method: {named.name}` or `method: {default.name}` to say "
                "which you mean."
            )
        return None

    def _name_was_a_label(self, named: Method) -> bool:
        return True

    def _need_bounds_option(self) -> None:
        if "bounds" not in self.options:
            raise ValueError(f"the method {self.method} takes no bounds")


class Estimator(MethodChoice):
    """An estimator of a study."""

    shorthand: ClassVar[str | None] = "method"
    title: str = ""
    """How the report names it; the name if none is given."""
    known: Many[str] = []
    """Parameters held at their true values."""
    within: dict[str, Annotated[Number, Field(gt=0)]] = {}
    """Parameters confined to within this distance of their true values."""
    interval: Annotated[str, one_of("interval", *INTERVALS)] = "wald"
    """The kind of confidence interval that `cover` and `width` judge."""
    resamples: Annotated[Whole, Field(ge=20, le=100_000)] | None = None
    """The number of bootstrap samples for each replicate; 500 if it is not given."""

    def resolve(self, family: type[Law], censored: int) -> None:
        if self.model_fields_set - {"title"} == {"name"}:
            self.method = self.name
        from_truth = [
            k for k, value in self.options.items() if (k.lower(), str(value).lower()) == ("start", TRUTH)
        ]
        self.options |= dict.fromkeys(from_truth)
        self.resolve_method(family, censored)
        self.options |= {"start": TRUTH} if from_truth else {}
        if self.name.lower() in ("", self.method.lower()):
            self.name = self.method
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
        if self.resamples and self.interval != "bootstrap":
            raise InnerError(("resamples",), "`resamples` belongs to `interval: bootstrap`")
        finds_maximum = find_method(family, self.method).maximises_likelihood and "search" in self.options
        if self.interval == "profile" and not finds_maximum:
            raise InnerError(("interval",), f"a profile interval needs the method mle, and not {self.method}")
        if held := (self.within.keys() | self.bounds.keys()) - set(self.free(family)):
            raise ValueError(f"{held.pop()} is known or fixed, and so cannot be bounded")

    def _name_was_a_label(self, named: Method) -> bool:
        """Only where the method is newer than version 0.1.0."""
        return named.criterion not in ("", "mle")

    def free(self, family: type[Law]) -> list[str]:
        return [name for name in family.names() if name not in self.known and name not in self.fixed]

    def spec(self, scenario: Scenario, level: float, estimands: dict[str, str]) -> EstimatorSpec:
        truth = scenario.truth
        options = dict(self.options)
        if options.get("start") == TRUTH:
            options["start"] = truth
        if self.within:
            near = {name: (truth[name] - reach, truth[name] + reach) for name, reach in self.within.items()}
            options["bounds"] = check_bounds(scenario.family, self.bounds | near)
        fixed = self.fixed | {name: truth[name] for name in self.known}
        resamples = (self.resamples or _RESAMPLES) if self.interval == "bootstrap" else 0
        return EstimatorSpec(
            self.name, self.method, fixed, options, self.interval, level, resamples, estimands
        )
