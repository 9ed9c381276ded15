"""The choice of a method, in a study or an application."""

from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from lifedist.config.estimator_spec import EstimatorSpec
from lifedist.config.fields import Label, Many, Model, Number, at, typed
from lifedist.config.scenario import Scenario
from lifedist.distributions.law import Law
from lifedist.estimators.methods import check_options, find_method, methods_of
from lifedist.names import choose

TRUTH = "truth"


class MethodChoice(Model):
    """A named use of a method, with its options."""

    name: Label = ""
    method: str = ""
    """The name, if that is a method of the law; otherwise the law's default."""
    fixed: dict[str, Number] = {}
    """Parameters held at these values."""
    options: Annotated[dict[str, Any], BeforeValidator(typed)] = {}

    def resolve_method(self, family: type[Law], censored: bool) -> None:
        with at("method"):
            named = self.name.lower() in map(str.lower, methods_of(family))
            method = find_method(family, self.method or (self.name if named else None), censored)
            method.source(censored)
            self.method = method.name
        with at("fixed"):
            self.fixed = family.check_values(self.fixed)
        with at("options"):
            self.options = check_options(family, method, self.options)


class Estimator(MethodChoice):
    """An estimator of a study."""

    shorthand: ClassVar[str | None] = "method"
    known: Many[str] = []
    """Parameters held at their true values."""

    def resolve(self, family: type[Law], censored: bool) -> None:
        if self.model_fields_set == {"name"}:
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

    def free(self, family: type[Law]) -> list[str]:
        return [name for name in family.names() if name not in self.known and name not in self.fixed]

    def spec(self, scenario: Scenario) -> EstimatorSpec:
        truth = scenario.truth
        start = {"start": truth} if self.options.get("start") == TRUTH else {}
        fixed = self.fixed | {name: truth[name] for name in self.known}
        return EstimatorSpec(self.name, self.method, fixed, self.options | start)
