"""What every law has, univariate or not: named parameters and a way to sample."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedist_engine.names import choose
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Law:
    """A distribution. The class is the family; an instance has each parameter as an attribute."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    dimension: ClassVar[int] = 1
    uniforms_per_draw: ClassVar[int] = 1
    # Whether data must be above zero whatever the parameters are.
    positive: ClassVar[bool] = True
    # Whether the formulas also work on arrays of parameter values, given to `unchecked`.
    broadcasts: ClassVar[bool] = False
    # Why the formulas cannot be recorded, if that is known beforehand.
    _untraceable: ClassVar[str] = ""
    # The laws nested in this one, with the values that give them.
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {}

    def __init__(self, **values: float) -> None:
        checked = {p.name: p.default for p in self.parameters if p.default is not None}
        checked |= self.check_values(values)
        if missing := [name for name in self.names() if name not in checked]:
            raise ValueError(f"{self.name} needs a value for {', '.join(missing)}")
        vars(self).update(checked)

    @classmethod
    def unchecked(cls, *values: Any) -> Self:
        """The law at values in the order of `parameters`, without validation: for inner loops."""
        law = cls.__new__(cls)
        vars(law).update(zip(cls.names(), values, strict=True))
        return law

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in cls.parameters)

    @classmethod
    def check_values(cls, values: Mapping[str, object]) -> dict[str, float]:
        """Values for some of the parameters, validated, under their proper names and in their order."""
        given = {choose(f"{cls.name} parameter", name, cls.names()): value for name, value in values.items()}
        return {p.name: p.check(given[p.name]) for p in cls.parameters if p.name in given}

    @property
    def params(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.names()}

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{name}={value}' for name, value in self.params.items())})"

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Starting values for a fit to the sample `x`."""
        raise NotImplementedError

    @classmethod
    def _spike_limits(cls, x: Array) -> dict[str, Array]:
        """For each row of `x`, values beyond which a parameter only leads into a spike of the likelihood."""
        return {}

    def support(self) -> tuple[Any, Any]:
        """The lowest and the highest possible value."""
        return (0.0 if self.positive else -np.inf), np.inf

    def projections(self, x: Array) -> "dict[str, tuple[Law, Array]]":
        """Univariate laws that follow from this one, each with its values in the sample `x`."""
        return {"": (self, x)}

    def logpdf(self, x: ArrayLike) -> Array:
        raise NotImplementedError

    def logcdf(self, x: ArrayLike) -> Array:
        raise NotImplementedError

    def logsf(self, x: ArrayLike) -> Array:
        raise NotImplementedError

    @np.errstate(over="ignore")
    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        return np.exp(self.logsf(x))

    def cumhazard(self, x: ArrayLike) -> Array:
        return 0.0 - self.logsf(x)

    def expected_information(self) -> Array:
        """The Fisher information of one observation, in the order of `parameters`."""
        raise NotImplementedError

    def observed_information(self, x: ArrayLike) -> Array:
        """Minus the Hessian of the log-likelihood of the complete sample `x`."""
        raise NotImplementedError

    def _sample(self, x: ArrayLike) -> Array:
        """`x` with one observation a row, each of which must have a finite log density."""
        sample = np.asarray(x, dtype=float)
        possible = np.ravel(np.isfinite(self.logpdf(sample)))
        sample = sample.reshape(-1, self.dimension) if self.dimension > 1 else sample.ravel()
        if not possible.all():
            row = int(np.argmin(possible))
            raise ValueError(f"row {row + 1}: {self!r} has no finite log density at {sample[row]}")
        return sample

    def from_uniforms(self, u: Array) -> Array:
        """Draws by inversion. The last axis of `u` holds one draw's uniforms, each inside (0, 1)."""
        raise NotImplementedError

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Random draws; `random_state` is a NumPy generator or a seed."""
        shape = () if size is None else tuple(np.atleast_1d(size))
        return self.from_uniforms(
            open_uniforms(np.random.default_rng(random_state), (*shape, self.uniforms_per_draw))
        )


def open_uniforms(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Uniforms that are never 0, which inversion would turn into an end of the support."""
    u = generator.random(shape)
    return np.maximum(u, 2.0**-54, out=u)
