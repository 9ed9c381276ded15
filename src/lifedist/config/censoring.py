"""A study's censoring schemes."""

import math
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from lifedist.config.fields import Many, Model, Number, Whole
from lifedist.config.grid import one_of
from lifedist.config.scenario import COMPLETE, SCHEMES, Withdrawals


class Censoring(Model):
    """Progressive type-II censoring: a named scheme with a share, or an explicit list."""

    shorthand: ClassVar[str | None] = "scheme"
    scheme: Annotated[str, one_of("scheme", COMPLETE, *SCHEMES)] | None = None
    """Withdraw at the `first` failure, at the `last`, `even`ly, or not at all (`complete`)."""
    share: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of the n units that is withdrawn, rounded to whole units."""
    removed: Many[Annotated[Whole, Field(ge=0)]] = []
    """The number withdrawn at each failure. It applies to the n that equals its length plus its sum."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.removed) == bool(self.scheme) or (self.share is None) == (self.scheme in SCHEMES):
            raise ValueError(
                f"give `{COMPLETE}`, or `scheme` ({', '.join(SCHEMES)}) with `share`, or `removed` alone"
            )
        return self

    def withdrawals(self, n: int) -> Withdrawals | None:
        """The scheme for n units, if it applies to them."""
        count = sum(self.removed) if self.removed else math.floor((self.share or 0) * n + 0.5)
        if self.removed and len(self.removed) + count != n:
            return None
        if count >= n:
            raise ValueError(f"a share of {self.share} leaves no failure among {n} units")
        return (
            Withdrawals(self.scheme or "explicit", count, tuple(self.removed), self.share or 0)
            if count
            else Withdrawals()
        )
