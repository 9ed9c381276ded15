"""A study's censoring schemes, and the design that each stands for."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from lifedist.censoring import COMPLETE, Design, Progressive, RandomCensoring, TypeI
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.group_size > 1 and not (self.scheme or self.removed or self.share):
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
        return self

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
        if count:
            scheme = self.scheme or "explicit"
            return Progressive(scheme, count, tuple(self.removed), self.group_size, share, name=self.name)
        if self.group_size > 1:
            return Progressive(group_size=self.group_size, name=self.name)
        return Design(name=self.name)
