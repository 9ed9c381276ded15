"""One cell of a study's grid, and its random stream."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lifedist.censoring import Design, Drawn, digest, number_text
from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.estimands import true_values
from lifedist.estimators.samples import as_samples
from lifedist_engine.optimisers.records import SampleKind, Samples

_VALUES_AT_A_TIME = 2_000_000


@dataclass(frozen=True, order=True)
class Scenario:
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
        return self.n - self.censoring.count

    @property
    def keys(self) -> dict[str, float | str]:
        """All that a printed table may tell it by. A parameter called m or k keeps that name."""
        design = {"n": self.n, "m": self.observed, "k": self.censoring.group_size}
        return {**design, **self.truth, "censoring": self.censoring.label}

    @cached_property
    def name(self) -> str:
        parts = [*(f"{name}={number_text(value)}" for name, value in self.truth.items()), f"n={self.n}"]
        return "_".join([*parts, self.censoring.label] if self.censored or self.censoring.name else parts)

    @cached_property
    def identity(self) -> str:
        """A hash of the content alone. Changing how it is made would change every result."""
        return digest(self.distribution, self.truth, self.n, self.censoring.content)

    @cached_property
    def _censoring_time(self) -> float:
        return self.censoring.censoring_time(self.law)

    def draw(self, seed: int, start: int, stop: int) -> Drawn:
        """Replicates start to stop - 1."""
        stream = np.random.PCG64DXSM(np.random.SeedSequence([int(self.identity, 16), seed]))
        stream.advance(start * self.censoring.uniforms(self.law, self.n))
        return self._draw(self.law, stream, stop - start)

    def resample(self, law: Law, seed: int, replicate: int, count: int) -> Iterator[Drawn]:
        """Samples of a replicate's fitted law under the same censoring, from a stream of its own."""
        sequence = np.random.SeedSequence([int(self.identity, 16), seed], spawn_key=[replicate])
        stream, size = np.random.PCG64DXSM(sequence), max(_VALUES_AT_A_TIME // self.observed, 1)
        for done in range(0, count, size):
            yield self._draw(law, stream, min(size, count - done))

    def _draw(self, law: Law, stream: np.random.BitGenerator, rows: int) -> Drawn:
        return self.censoring.draw(law, self.n, self._censoring_time, np.random.Generator(stream), rows)

    def samples(self, drawn: Drawn) -> Samples:
        if drawn.event is not None:
            # Also where nothing happens to be censored, so that a sample's solver never depends on its batch.
            failed = np.asarray(drawn.event, float)
            return Samples(drawn.x, failed, 1 - failed)
        return as_samples(self.family, drawn.x, removed=self.censoring.removed(self.n))


@dataclass(frozen=True)
class EstimatorSpec:
    """Known parameters are among the `fixed` ones, at their true values."""

    name: str
    method: str
    fixed: dict[str, float]
    options: dict[str, Any]
    interval: str = "wald"
    level: float = 0.95
    resamples: int = 0
    # Formulas, by name.
    estimands: dict[str, str] = field(default_factory=dict)

    def targets(self, scenario: Scenario) -> list[str]:
        """What it estimates."""
        return [*(name for name in scenario.truth if name not in self.fixed), *self.estimands]

    def truth(self, scenario: Scenario) -> dict[str, float]:
        return scenario.truth | true_values(scenario.family, scenario.values, self.estimands)


@dataclass(frozen=True)
class Cell:
    """One estimator on one scenario, and the files of its replicates in their order."""

    scenario: Scenario
    spec: EstimatorSpec
    replicates: int
    files: list[str]
