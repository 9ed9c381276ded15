"""One point of a study's grid."""

from dataclasses import dataclass, field
from functools import cached_property

from lifedist.censoring import Design, Drawn, LifeTest, digest, number_text
from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist_engine.optimisers.records import SampleKind


@dataclass(frozen=True, order=True)
class Scenario:
    """A law at its true `values`, a sample size, and a design."""

    distribution: str
    values: tuple[float, ...]
    n: int
    censoring: Design = field(default_factory=Design)

    @property
    def family(self) -> type[Law]:
        return registry.family(self.distribution)

    @property
    def law(self) -> Law:
        return self.family.unchecked(*self.values)

    @property
    def truth(self) -> dict[str, float]:
        return dict(zip(self.family.names(), self.values, strict=True))

    @property
    def censored(self) -> bool:
        return self.censoring.kind is not SampleKind.COMPLETE

    @property
    def observed(self) -> int:
        """The number of values in a sample."""
        return self.censoring.size(self.n)

    @property
    def keys(self) -> dict[str, float | str]:
        """All that a printed table may tell it by. A parameter called m or k keeps that name."""
        return {"n": self.n, **self.censoring.keys(self.n), **self.truth, "censoring": self.censoring.label}

    @cached_property
    def name(self) -> str:
        parts = [f"{name}={number_text(value)}" for name, value in self.truth.items()]
        parts.append(f"n={self.n}")
        if self.censored or self.censoring.name:
            parts.append(self.censoring.label)
        return "_".join(parts)

    @cached_property
    def identity(self) -> str:
        """A hash of the content alone. Changing how it is made would change every result."""
        return digest(self.distribution, self.truth, self.n, self.censoring.identity)

    def life_test(self, seed: int) -> LifeTest:
        return LifeTest(self._design_under_truth, self.n, (int(self.identity, 16), seed))

    def draw(self, seed: int, start: int, stop: int) -> Drawn:
        """The samples of replicates `start` to `stop` - 1."""
        return self.life_test(seed).draw(self.law, range(start, stop))

    @cached_property
    def _design_under_truth(self) -> Design:
        return self.censoring.under(self.law)
