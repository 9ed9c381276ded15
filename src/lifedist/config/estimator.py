"""The choice of a method, in a study or an application."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from lifedist.config.estimator_spec import EstimatorSpec
from lifedist.config.fields import InnerError, Label, Many, Model, Number, Whole, at, typed
from lifedist.config.grid import one_of
from lifedist.config.scenario import Scenario
from lifedist.distributions.law import Law
from lifedist.estimators.methods import check_bounds, check_options, find_method, methods_of
from lifedist.names import choose

TRUTH = "truth"
INTERVALS = ("wald", "log_wald", "profile", "bootstrap")
_RESAMPLES = 500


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

    def resolve_method(self, family: type[Law], censored: int) -> None:
        with at("method"):
            named = self.name.lower() in map(str.lower, methods_of(family))
            method = find_method(family, self.method or (self.name if named else None), censored)
            method.source(censored)
            self.method = method.name
        with at("fixed"):
            self.fixed = family.check_values(self.fixed)
        with at("options"):
            self.options = check_options(family, method, self.options)
        if self.bounds:
            with at("bounds"):
                self._need_bounds_option()
                self.bounds = dict(check_bounds(family, self.bounds))
                self.options["bounds"] = self.bounds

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
        if self.interval == "profile" and (self.method not in ("mle", "em") or "search" not in self.options):
            raise InnerError(("interval",), f"a profile interval needs the method mle, and not {self.method}")
        if held := (self.within.keys() | self.bounds.keys()) - set(self.free(family)):
            raise ValueError(f"{held.pop()} is known or fixed, and so cannot be bounded")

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
