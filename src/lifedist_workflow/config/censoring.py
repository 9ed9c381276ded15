"""A study's censoring schemes."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from lifedist.censoring import BY_TIME, COMPLETE, PROGRESSIVE, Design
from lifedist_workflow.config.fields import Label, Many, Model, Number, Whole
from lifedist_workflow.config.grid import one_of


class CensoringScheme(Model):
    """A named scheme with a share, or an explicit list of withdrawals."""

    shorthand: ClassVar[str | None] = "scheme"
    name: Label = ""
    """Its label in results and printed tables. It plays no part in the seed."""
    scheme: Annotated[str, one_of("scheme", COMPLETE, *PROGRESSIVE, *BY_TIME)] | None = None
    """Withdraw at the `first`, `middle` or `last` failure or `even`ly, or censor by `time` or at `random`."""
    share: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of the n units that is withdrawn, in whole units, or that is expected to be censored."""
    at: Number | None = None
    """For the scheme `time`, in place of `share`: when the test stops."""
    removed: Many[Annotated[Whole, Field(ge=0)]] = []
    """The number withdrawn at each failure. It applies to the n that equals its length plus its sum."""
    group_size: Annotated[Whole, Field(ge=1, le=10**6)] = 1
    """Each of the n is a group of this many units, which is seen until its first failure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.group_size > 1 and not (self.scheme or self.removed or self.share):
            self.scheme = COMPLETE
        if self.at is not None and (self.scheme != "time" or self.share is not None):
            raise ValueError("`at` belongs to the scheme `time`, in place of `share`")
        sized = self.share is not None or self.at is not None
        if bool(self.removed) == bool(self.scheme) or sized != (self.scheme in (*PROGRESSIVE, *BY_TIME)):
            schemes = ", ".join((*PROGRESSIVE, *BY_TIME))
            raise ValueError(f"give `{COMPLETE}`, or `scheme` ({schemes}) with `share`, or `removed` alone")
        if self.group_size > 1 and self.scheme in BY_TIME:
            raise ValueError(f"`group_size` is for progressive schemes, and not for `{self.scheme}`")
        return self

    def design(self, n: int) -> Design | None:
        """The scheme for n units, if it applies to them."""
        if self.scheme in BY_TIME and self.share != 0:
            amount = self.share or self.at or 0.0
            return Design(self.scheme or "", amount=amount, by_share=self.at is None, name=self.name)
        count = sum(self.removed) if self.removed else math.floor((self.share or 0) * n + 0.5)
        if self.removed and len(self.removed) + count != n:
            return None
        if count >= n:
            raise ValueError(f"a share of {self.share} leaves no failure among {n} units")
        if not count:
            return Design(group_size=self.group_size, name=self.name)
        scheme, explicit = self.scheme or "explicit", tuple(self.removed)
        return Design(scheme, count, explicit, self.group_size, name=self.name, share=self.share or 0)
