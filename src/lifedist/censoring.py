"""Life tests: how a design turns a law and uniforms into a sample."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from lifedist.distributions.law import Law, open_uniforms
from lifedist_engine.numerics.bisection import bisect
from lifedist_engine.optimisers.records import SampleKind, Samples
from lifedist_engine.types import Array

COMPLETE = "complete"
HYBRID_RULES = ("stop_by", "run_until", "least_failures", "adapt_at")
# Values inverted at a time, so that temporaries stay in the CPU's cache.
_BLOCK = 1 << 14
# This bounds the memory of a bootstrap.
_RESAMPLED_VALUES = 2_000_000


class Drawn(NamedTuple):
    """Samples, a row each, with `event` and `removed` as in `lifedist.fit`.

    Either is None where the design has none. `removed` has a row for each sample, or one that all share.
    """

    x: Array
    event: Array | None = None
    removed: Array | None = None

    def samples(self) -> Samples:
        """In the solvers' form, which depends on the design and not on what happens to be censored."""
        if self.event is None and self.removed is None:
            return Samples(self.x)
        failed = np.ones(self.x.shape[1]) if self.event is None else np.asarray(self.event, float)
        censored = 1 - failed if self.removed is None else 1 - failed + self.removed
        return Samples(self.x, np.broadcast_to(failed, self.x.shape), np.broadcast_to(censored, self.x.shape))


@dataclass(frozen=True)
class Design:
    """A way to run a life test of n units. This one observes them all; a subclass censors.

    A subclass is a frozen dataclass that gives `identity`, `sample`, its `scheme` in a config and the widest
    `kind` of sample that it gives, and the other members where their defaults do not suit it. Each of the n
    stands for `group_size` units. `name` is the user's label, and plays no part in the seed.
    """

    name: str = field(default="", kw_only=True)
    scheme = COMPLETE
    kind = SampleKind.COMPLETE
    group_size = 1

    @property
    def identity(self) -> str:
        """Text that tells it from every other design. It seeds the samples, so it may never change."""
        return COMPLETE

    def size(self, n: int) -> int:
        """The number of values in a sample."""
        return n

    def keys(self, n: int) -> dict[str, float]:
        """The numbers by which a printed table may tell it from other designs."""
        return {"m": self.size(n), "k": self.group_size}

    def uniforms_per_value(self, law: Law) -> int:
        """Always equally many, so that the stream can jump to any replicate."""
        return law.uniforms_per_draw

    def under(self, truth: Any) -> Self:
        """The design with all that depends on the true law worked out, which a bootstrap then keeps."""
        return self

    def sample(self, law: Any, n: int, u: Array) -> Drawn:
        """A sample for each row of the uniforms `u`, which has shape (rows, size, uniforms_per_value)."""
        return Drawn(_in_blocks(law.from_uniforms, u))

    def describe(self, at_any_n: bool) -> str:
        """For readers. With `at_any_n`, the same words serve the same scheme at other sample sizes."""
        return self.identity

    @property
    def label(self) -> str:
        return self.name or self.identity

    @property
    def title(self) -> str:
        return self.name or self.describe(at_any_n=False)

    @property
    def series(self) -> str:
        return self.name or self.describe(at_any_n=True)

    def __lt__(self, other: "Design") -> bool:
        return self._sort_key() < other._sort_key()

    def _sort_key(self) -> tuple[Any, ...]:
        name, *fields = astuple(self)
        return self.scheme, fields, name


@dataclass(frozen=True)
class Progressive(Design):
    """Progressive type-II censoring: `count` of the n are withdrawn, at the times of failures.

    They leave at the `first`, `middle` or `last` failure, or `even`ly, or as is `listed` for each failure.
    Each of the n may be a group of units, which is seen until its first failure. The `share` that was asked
    for only describes the design.

    With γᵢ units at risk before the i-th failure, -ln S(Xᵢ) = E₁/γ₁ + … + Eᵢ/γᵢ for independent standard
    exponentials Eᵢ (Balakrishnan and Aggarwala, Progressive Censoring, 2000).
    """

    scheme: str = COMPLETE
    count: int = 0
    listed: tuple[int, ...] = ()
    group_size: int = 1
    share: float = field(default=0.0, compare=False)
    kind = SampleKind.PROGRESSIVE

    @property
    def identity(self) -> str:
        groups = f"_k={self.group_size}" if self.group_size > 1 else ""
        if self.listed:
            return f"R{self.count}-{digest(self.listed)[:8]}{groups}"
        return f"{self.scheme}{self.count or ''}{groups}"

    def size(self, n: int) -> int:
        return n - self.count

    def sample(self, law: Any, n: int, u: Array) -> Drawn:
        removed = self.removed(n)
        at_risk = np.cumsum(removed[::-1] + 1)[::-1]
        cumulative_hazards = np.cumsum(-np.log(u[..., 0]) / at_risk, axis=1)
        return Drawn(_in_blocks(law.from_cumhazard, cumulative_hazards), removed=removed)

    def removed(self, n: int) -> Array:
        """The units, and not the groups, that leave alive at each failure."""
        return self.group_size * (self.withdrawn(n) + 1) - 1

    def withdrawn(self, n: int) -> Array:
        """How many of the n are withdrawn at each failure."""
        failures = self.size(n)
        groups = np.zeros(failures)
        if self.listed:
            groups[:] = self.listed
        elif self.scheme == "even":
            groups[:] = np.diff(np.arange(failures + 1) * self.count // failures)
        elif self.count:
            places = {"first": 0, "middle": (failures - 1) // 2, "last": -1}
            groups[places[self.scheme]] = self.count
        return groups

    def describe(self, at_any_n: bool) -> str:
        if self.listed:
            return self.identity
        words = self.scheme
        if self.count:
            words += f" {100 * self.share:g}%" if at_any_n else f" ({self.count})"
        return f"{words}, k = {self.group_size}" if self.group_size > 1 else words


@dataclass(frozen=True)
class Hybrid(Design):
    """A progressive `plan` of m failures X₁ … Xₘ that also heeds the clock: hybrid and adaptive censoring.

    The test ends at max(Xₖ, min(max(Xₘ, `run_until`), `stop_by`)), where k is `least_failures`, and all units
    left are censored there. None is withdrawn at a failure after `adapt_at`, or from the m-th failure on.

    A sample has a value for each planned failure. One that the test did not reach is censored at the end,
    together with its withdrawals. With `run_until` the number of failures has no such plan, and a sample has
    a value for each of the n.
    """

    plan: Progressive
    stop_by: float = np.inf
    run_until: float = -np.inf
    least_failures: int = 0
    adapt_at: float = np.inf
    scheme = "hybrid"

    @property
    def rules(self) -> dict[str, float]:
        """Those of the four that are set."""
        return {
            name: value for name in HYBRID_RULES if (value := getattr(self, name)) != getattr(Hybrid, name)
        }

    @property
    def kind(self) -> SampleKind:  # type: ignore[override]
        return SampleKind.PROGRESSIVE if list(self.rules) == ["adapt_at"] else SampleKind.RIGHT

    @property
    def group_size(self) -> int:  # type: ignore[override]
        return self.plan.group_size

    @property
    def identity(self) -> str:
        rules = [f"{name}={number_text(value)}" for name, value in self.rules.items()]
        return "_".join([self.plan.identity, *rules])

    def size(self, n: int) -> int:
        return n if "run_until" in self.rules else self.plan.size(n)

    def keys(self, n: int) -> dict[str, float]:
        return self.plan.keys(n) | self.rules

    def sample(self, law: Any, n: int, u: Array) -> Drawn:
        x, leaving = self._without_end(law, n, -np.log(u[..., 0]))
        if self.kind is SampleKind.PROGRESSIVE:
            return Drawn(x, removed=self.group_size * leaving - 1)
        end = np.minimum(np.maximum(x[:, self.plan.size(n) - 1], self.run_until), self.stop_by)
        if self.least_failures:
            end = np.maximum(end, x[:, self.least_failures - 1])
        event = x <= end[:, None]
        if "run_until" in self.rules:
            # Each withdrawn unit follows its failure, as a censored value of its own.
            source = np.repeat(np.arange(x.size), leaving.ravel().astype(int)).reshape(x.shape)
            event = event.take(source) & (np.diff(source, axis=1, prepend=-1) > 0)
            x, leaving = x.take(source), np.ones(n)
        return Drawn(np.minimum(x, end[:, None]), event.astype(float), self.group_size * leaving - 1)

    def _without_end(self, law: Any, n: int, exponentials: Array) -> tuple[Array, Array]:
        """The failures if the test were never ended, and how many of the n leave at each, itself included.

        They are drawn as in `Progressive`. Up to the first failure after `adapt_at` the test follows its
        plan, so the plan's own failures show which withdrawals take place.
        """

        def cumulative_hazards(withdrawn: Array) -> tuple[Array, Array]:
            at_risk = n - np.cumsum(withdrawn + 1, axis=1) + withdrawn + 1
            return np.cumsum(exponentials / (self.group_size * np.maximum(at_risk, 1)), axis=1), at_risk

        withdrawn = np.zeros(exponentials.shape)
        withdrawn[:, : self.plan.size(n) - 1] = self.plan.withdrawn(n)[:-1]
        if "adapt_at" in self.rules:
            withdrawn *= cumulative_hazards(withdrawn)[0] <= -law.logsf(self.adapt_at)
        hazards, at_risk = cumulative_hazards(withdrawn)
        # All that are left go at the last value. Values beyond the last possible failure stand for none.
        withdrawn[:, -1] = at_risk[:, -1] - 1
        return _in_blocks(law.from_cumhazard, hazards), np.where(at_risk > 0, withdrawn + 1, 0)

    def describe(self, at_any_n: bool) -> str:
        rules = [f"{name.replace('_', ' ')} {number_text(value)}" for name, value in self.rules.items()]
        return ", ".join([self.plan.describe(at_any_n), *rules])


@dataclass(frozen=True)
class TypeI(Design):
    """The test stops at a given `time`, or else at the time that a `share` of the true law outlives."""

    share: float = 0.0
    time: float = 0.0
    scheme = "time"
    kind = SampleKind.RIGHT

    @property
    def identity(self) -> str:
        return f"time_share={number_text(self.share)}" if self.share else f"time={number_text(self.time)}"

    def under(self, truth: Any) -> Self:
        return replace(self, time=float(truth.isf(self.share))) if self.share else self

    def sample(self, law: Any, n: int, u: Array) -> Drawn:
        return _censored_at(self.time, _in_blocks(law.from_uniforms, u))

    def describe(self, at_any_n: bool) -> str:
        return f"time {100 * self.share:g}%" if self.share else f"time {self.time:g}"


@dataclass(frozen=True)
class RandomCensoring(Design):
    """Each unit has an exponential censoring time, whose `mean` censors a `share` under the true law."""

    share: float
    mean: float = 0.0
    scheme = "random"
    kind = SampleKind.RIGHT

    @property
    def identity(self) -> str:
        return f"random_share={number_text(self.share)}"

    def uniforms_per_value(self, law: Law) -> int:
        return 2

    @np.errstate(all="ignore")
    def under(self, truth: Any) -> Self:
        """Solve E exp(-X/mean) = 1 - share, with the trapezoid rule in the logit of F for the expectation."""
        logit = np.arange(-600, 601) / 20
        x = np.maximum(truth.from_cumhazard(np.logaddexp(0, logit)), 0)
        weight = 0.025 / (1 + np.cosh(logit))
        if weight @ (x > 0) <= self.share:
            raise ValueError(f"too few lifetimes of {truth!r} are positive for that share to be censored")
        mean = bisect(lambda mean: weight @ np.exp(-x / mean), np.array(1 - self.share), 0, np.inf)
        return replace(self, mean=float(mean))

    def sample(self, law: Any, n: int, u: Array) -> Drawn:
        return _censored_at(-self.mean * np.log(u[..., 1]), _in_blocks(law.from_uniforms, u))

    def describe(self, at_any_n: bool) -> str:
        return f"random {100 * self.share:g}%"


@dataclass(frozen=True)
class LifeTest:
    """A design for n units with its random streams, of which every replicate has its own part."""

    design: Design
    n: int
    seed: tuple[int, ...]

    def draw(self, law: Law, replicates: range) -> Drawn:
        """The samples of these replicates."""
        stream = np.random.PCG64DXSM(self._seed_of())
        stream.advance(replicates.start * self.design.size(self.n) * self.design.uniforms_per_value(law))
        return self._next_samples(law, stream, len(replicates))

    def resample(self, law: Law, replicate: int, count: int) -> Iterator[Drawn]:
        """A replicate's `count` bootstrap samples of its fitted `law`, in batches."""
        stream = np.random.PCG64DXSM(self._seed_of(replicate))
        batch_size = max(_RESAMPLED_VALUES // self.design.size(self.n), 1)
        for done in range(0, count, batch_size):
            yield self._next_samples(law, stream, min(batch_size, count - done))

    def estimator_seed(self, replicate: int, resample: int = 0) -> np.random.SeedSequence:
        """For an estimator that draws random numbers. Bootstrap samples are counted from 1."""
        return self._seed_of(replicate, resample)

    def _seed_of(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def _next_samples(self, law: Law, stream: np.random.BitGenerator, rows: int) -> Drawn:
        shape = (rows, self.design.size(self.n), self.design.uniforms_per_value(law))
        return self.design.sample(law, self.n, open_uniforms(np.random.Generator(stream), shape))


def digest(*content: Any) -> str:
    """A hash that is the same on every machine."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def _censored_at(limits: float | Array, lifetimes: Array) -> Drawn:
    return Drawn(np.minimum(lifetimes, limits), event=(lifetimes <= limits).astype(float))


def _in_blocks(invert: Callable[[Array], Array], levels: Array) -> Array:
    """Apply `invert` to every value of every sample, which are the first two axes."""
    flat = levels.reshape(-1, *levels.shape[2:])
    blocks = [invert(flat[first : first + _BLOCK]) for first in range(0, len(flat), _BLOCK)]
    return np.concatenate(blocks).reshape(*levels.shape[:2], *blocks[0].shape[1:])
