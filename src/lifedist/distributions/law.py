"""What every law has, univariate or not: named parameters and a way to sample."""

import copyreg
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lifedist_engine.names import choose
from lifedist_engine.parameter import Parameter
from lifedist_engine.types import Array


class Law:
    """A distribution. The class is the family; an instance has each parameter as an attribute.

    Examples
    --------
    >>> from lifedist import distribution
    >>> law = distribution("weibull", shape=2, scale=1)
    >>> law.params, law.support(), law.rvs((100, 20), random_state=1).shape
    ({'shape': 2.0, 'scale': 1.0}, (0.0, inf), (100, 20))
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    dimension: ClassVar[int] = 1
    uniforms_per_draw: ClassVar[int] = 1
    # Whether data must be above zero whatever the parameters are.
    positive: ClassVar[bool] = True
    # Whether the formulas also work on arrays of parameter values, given to `unchecked`.
    broadcasts: ClassVar[bool] = False
    # The laws nested in this one, with the values that give them.
    submodels: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    # Why the formulas cannot be traced, if that is known beforehand. The name is a released one.
    unrecordable: ClassVar[str] = ""

    def __init__(self, **values: float) -> None:
        checked = {p.name: p.default for p in self.parameters if p.default is not None}
        checked |= self.check_values(values)
        if missing := [name for name in self.names() if name not in checked]:
            raise ValueError(f"{self.name} needs a value for {', '.join(missing)}")
        vars(self).update(checked)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self.params.items())
        return f"{self.name}({values})"

    @classmethod
    def unchecked(cls, *values: Any) -> Self:
        """The law with these values in order, not validated. They may be arrays if it `broadcasts`."""
        law = cls.__new__(cls)
        vars(law).update(zip(cls.names(), values, strict=True))
        return law

    @classmethod
    def names(cls) -> tuple[str, ...]:
        """The names of the parameters, in their order."""
        return tuple(parameter.name for parameter in cls.parameters)

    @classmethod
    def check_values(cls, values: Mapping[str, object]) -> dict[str, float]:
        """Some or all of the parameters' values, as floats under their own names and in their order.

        Letter case does not matter. An unknown name or a value outside its domain raises a ValueError.
        """
        given = {choose(f"{cls.name} parameter", name, cls.names()): value for name, value in values.items()}
        return {p.name: p.check(given[p.name]) for p in cls.parameters if p.name in given}

    @property
    def params(self) -> dict[str, float]:
        """The values of the parameters, by name and in their order."""
        return {name: getattr(self, name) for name in self.names()}

    def support(self) -> tuple[Any, Any]:
        """The lowest and the highest possible value. Either may be infinite."""
        low = 0.0 if self.positive else -np.inf
        return low, np.inf

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density."""
        raise NotImplementedError

    def logcdf(self, x: ArrayLike) -> Array:
        """The logarithm of the distribution function."""
        raise NotImplementedError

    def logsf(self, x: ArrayLike) -> Array:
        """The logarithm of the survival function."""
        raise NotImplementedError

    @np.errstate(over="ignore")
    def pdf(self, x: ArrayLike) -> Array:
        """The density f(x), which is 0 outside the support."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        """The distribution function F(x) = P(X ≤ x)."""
        return np.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        """The survival function, or reliability, S(x) = P(X > x). It keeps the digits that 1 - F(x) loses."""
        return np.exp(self.logsf(x))

    def cumhazard(self, x: ArrayLike) -> Array:
        """The cumulative hazard H(x) = -ln S(x)."""
        # A plain minus sign would give -0.0 below the support.
        return 0.0 - self.logsf(x)

    def from_uniforms(self, u: Array) -> Array:
        """Draws by inversion. The last axis of `u` holds one draw's uniforms, each inside (0, 1)."""
        raise NotImplementedError

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """An array of draws of shape `size`, or a single draw. A bivariate law adds a last axis of length 2.

        They are made by inversion. `random_state` is a seed or a NumPy generator.
        """
        shape = () if size is None else tuple(np.atleast_1d(size))
        generator = np.random.default_rng(random_state)
        return self.from_uniforms(open_uniforms(generator, (*shape, self.uniforms_per_draw)))

    @classmethod
    def start(cls, x: ArrayLike) -> dict[str, float]:
        """Starting values for a fit to the sample `x`."""
        raise NotImplementedError

    def expected_information(self) -> Array:
        """The Fisher information of one observation, in the order of `parameters`."""
        raise NotImplementedError

    def observed_information(self, x: ArrayLike) -> Array:
        """Minus the Hessian of the log-likelihood of the complete sample `x`."""
        raise NotImplementedError

    def projections(self, x: Array) -> "dict[str, tuple[Law, Array]]":
        """The univariate laws by which a fit is judged, by label, each with its values in the sample `x`."""
        return {"": (self, x)}

    @classmethod
    def _gives(cls, *formulas: str) -> bool:
        """Whether the family has any of these formulas of its own, and not just the derived default."""
        return any(hasattr(cls, name) for name in formulas)

    @classmethod
    def _spike_limits(cls, x: Array) -> dict[str, Array]:
        """For each row of `x`, values beyond which a parameter only leads into a spike of the likelihood."""
        return {}

    def _sample(self, x: ArrayLike) -> Array:
        """`x` with one observation a row, each of which must have a finite log density."""
        sample = np.asarray(x, dtype=float)
        possible = np.ravel(np.isfinite(self.logpdf(sample)))
        sample = sample.reshape(-1, self.dimension) if self.dimension > 1 else sample.ravel()
        if not possible.all():
            row = int(np.argmin(possible))
            raise ValueError(f"row {row + 1}: {self!r} has no finite log density at {sample[row]}")
        return sample


def open_uniforms(generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Uniforms that are never 0, which inversion would turn into an end of the support."""
    u = generator.random(shape)
    return np.maximum(u, 2.0**-54, out=u)


class GeneratedFamily(type):
    """The metaclass of a family that a function makes, from a formula or from a law of SciPy's.

    Pickle cannot import such a class. It stores the class's `_made_by` instead, which holds the function and
    its arguments, and so any process can make the class again.
    """


def _reduce_family(family: GeneratedFamily) -> Any:
    # A subclass that a user writes has no `_made_by` of its own, and is pickled by name as any class is.
    return vars(family).get("_made_by", family.__qualname__)


copyreg.pickle(GeneratedFamily, _reduce_family)
