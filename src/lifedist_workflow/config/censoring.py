"""A study's censoring schemes, and the design that each stands for."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from lifedist.censoring import COMPLETE, HYBRID_RULES, Design, Hybrid, Progressive, RandomCensoring, TypeI
from lifedist.distributions.law import Law
from lifedist_workflow.config.fields import Label, Many, Model, Number, Whole, one_of

_PROGRESSIVE = ("first", "middle", "last", "even")
_BY_TIME = (TypeI.scheme, RandomCensoring.scheme)


class CensoringScheme(Model):
    """A censoring scheme, given by its kind and amount, or by the number withdrawn at each failure."""

    shorthand: ClassVar[str | None] = "scheme"
    name: Label = ""
    """The scheme's label in results and printed tables. It does not affect the random numbers."""
    scheme: Annotated[str, one_of("scheme", COMPLETE, *_PROGRESSIVE, *_BY_TIME)] | None = None
    """When units leave: at the `first`, `middle` or `last` failure, `even`ly, at a `time`, or at `random`."""
    share: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The proportion of the n units that is withdrawn. For `time` and `random` it is the expected one."""
    at: Number | None = None
    """The time at which the test stops. It belongs to the scheme `time`, in place of `share`."""
    removed: Many[Annotated[Whole, Field(ge=0)]] = []
    """The number withdrawn at each failure. It is used only where n is the list's length plus its sum."""
    group_size: Annotated[Whole, Field(ge=1, le=10**6)] = 1
    """Each of the n items is a group of this many units, and is observed until its first failure."""
    stop_by: Number | None = None
    """The test ends at this time at the latest (type-I hybrid censoring)."""
    run_until: Number | None = None
    """The test goes on to this time at least, past its last planned failure (type-II hybrid censoring)."""
    least_failures: Annotated[Whole, Field(ge=1)] | None = None
    """The test goes on past `stop_by` until it has this many failures (generalised hybrid censoring)."""
    adapt_at: Number | None = None
    """No unit is withdrawn at a failure after this time (adaptive progressive censoring)."""

    @property
    def _rules(self) -> dict[str, Any]:
        return self.model_dump(include=set(HYBRID_RULES), exclude_none=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.group_size > 1 or self._rules) and not (self.scheme or self.removed or self.share):
            self.scheme = COMPLETE
        if self.at is not None and (self.scheme != "time" or self.share is not None):
            raise ValueError("`at` belongs to the scheme `time`, in place of `share`")
        has_amount = self.share is not None or self.at is not None
        needs_amount = self.scheme in (*_PROGRESSIVE, *_BY_TIME)
        if bool(self.removed) == bool(self.scheme) or has_amount != needs_amount:
            schemes = ", ".join((*_PROGRESSIVE, *_BY_TIME))
            raise ValueError(f"give `{COMPLETE}`, or `scheme` ({schemes}) with `share`, or `removed` alone")
        if self.group_size > 1 and self.scheme in _BY_TIME:
            raise ValueError(f"`group_size` is for progressive schemes, and not for `{self.scheme}`")
        if self._rules and self.scheme in _BY_TIME:
            key = next(iter(self._rules))
            raise ValueError(f"`{key}` is for type-II and progressive schemes, and not for `{self.scheme}`")
        return self

    def check_times(self, family: type[Law]) -> None:
        """Refuse a time before any unit can fail. With `adapt_at: 0` a test is simply of type II."""
        for key, value in self._rules.items():
            if family.positive and (value < 0 or (value == 0 and key != "adapt_at")):
                raise ValueError(f"`{key}` is {value:g}, but the lifetimes of {family.name} are positive")

    def design(self, n: int) -> Design | None:
        """The design for n units, if the scheme applies to them."""
        if self.at is not None:
            return TypeI(time=self.at, name=self.name)
        if self.share and self.scheme == TypeI.scheme:
            return TypeI(share=self.share, name=self.name)
        if self.share and self.scheme == RandomCensoring.scheme:
            return RandomCensoring(self.share, name=self.name)
        return self._progressive_design(n)

    def _progressive_design(self, n: int) -> Design | None:
        share = self.share or 0
        count = sum(self.removed) if self.removed else math.floor(share * n + 0.5)
        if self.removed and len(self.removed) + count != n:
            return None
        if count >= n:
            raise ValueError(f"a share of {share} leaves no failure among {n} units")
        plan = Progressive(group_size=self.group_size)
        if count:
            plan = Progressive(self.scheme or "explicit", count, tuple(self.removed), self.group_size, share)
        if self._rules:
            return _checked(Hybrid(plan, **self._rules, name=self.name), n)
        return replace(plan, name=self.name) if count or self.group_size > 1 else Design(name=self.name)


def _checked(design: Hybrid, n: int) -> Hybrid:
    """Refuse rules that make no sense together.

    A rule that is idle only under this pattern of withdrawals is kept, since papers tabulate such cases.
    """
    rules, withdrawn = design.rules, design.plan.withdrawn(n)
    if design.run_until > design.stop_by:
        raise ValueError(
            f"the test cannot both stop by {design.stop_by:g} and run until {design.run_until:g}"
        )
    if design.least_failures and "stop_by" not in rules:
        raise ValueError(
            "`least_failures` has no effect without `stop_by`: no test ends before its plan does"
        )
    if design.least_failures > len(withdrawn):
        raise ValueError(
            f"`least_failures` exceeds the {len(withdrawn)} failures that are planned for n = {n}"
        )
    for key in ("adapt_at", "run_until"):
        if key in rules and not design.plan.count:
            raise ValueError(f"`{key}` has no effect, since the plan is to see all {n} failures")
    withdraws_after_stop = withdrawn[: design.least_failures][:-1].any()
    if "adapt_at" in rules and design.adapt_at >= design.stop_by and not withdraws_after_stop:
        raise ValueError("`adapt_at` has no effect unless it is before `stop_by`")
    return design
