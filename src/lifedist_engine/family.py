"""All that the engine knows of a law."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from lifedist_engine.parameter import Parameter
from lifedist_engine.sources import is_ours
from lifedist_engine.types import Array


class LawLike(Protocol):
    """What the engine uses of the library's `Law`, where each member is described.

    A class is a family of laws. `unchecked` gives one of them, with `params`, `support`, `logpdf`, `logcdf`
    and `logsf`.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    dimension: ClassVar[int]
    positive: ClassVar[bool]
    broadcasts: ClassVar[bool]
    unrecordable: ClassVar[str]
    submodels: ClassVar[Mapping[str, Mapping[str, float]]]

    @classmethod
    def names(cls) -> tuple[str, ...]: ...

    @classmethod
    def unchecked(cls, *values: Any) -> Any: ...

    @classmethod
    def start(cls, x: Any) -> dict[str, float]: ...

    @classmethod
    def _gives(cls, *formulas: str) -> bool: ...

    @classmethod
    def _spike_limits(cls, x: Array) -> dict[str, Array]: ...


def is_a_users(family: type) -> bool:
    """Whether a user wrote the law, as a class or as a formula's `definition`."""
    return hasattr(family, "definition") or not is_ours(family.__module__)


@dataclass(frozen=True)
class Nesting:
    """A sub-model: the law `inner` is the outer law with some parameters `held` at given values.

    `links` gives, for each other outer parameter, the inner one and the power that turns that into it.
    """

    inner: Any
    held: Mapping[str, float]
    links: Mapping[str, tuple[str, float]]

    def outwards(self, values: Mapping[str, float]) -> dict[str, float]:
        """Some or all of the inner law's values as the outer law's, with those that are held."""
        outer_values = dict(self.held)
        for outer_name, (inner_name, power) in self.links.items():
            if inner_name in values:
                outer_values[outer_name] = values[inner_name] ** power
        return outer_values

    def inwards(self, values: Mapping[str, float]) -> dict[str, float] | None:
        """Some of the outer law's values as the inner law's; None if they rule the inner law out."""
        if any(values.get(name, value) != value for name, value in self.held.items()):
            return None
        return {
            inner_name: values[outer_name] ** (1 / power)
            for outer_name, (inner_name, power) in self.links.items()
            if outer_name in values
        }
