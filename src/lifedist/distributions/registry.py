"""Finding a family by its name. No family is imported until it is asked for."""

import re
from pkgutil import resolve_name
from typing import Any, TypeVar

from lifedist.distributions.law import Law
from lifedist.distributions.scipy_law import scipy_family, scipy_names
from lifedist.distributions.univariate import Univariate
from lifedist.papers import BuiltInLaw, declared_laws
from lifedist_engine.family import is_a_users
from lifedist_engine.formulas.expressions import NotTraceableError
from lifedist_engine.formulas.tracing import formula
from lifedist_engine.names import unknown
from lifedist_engine.parameter import Parameter

_STANDARD = [
    BuiltInLaw(name, f"lifedist.distributions.{name}:{class_name}", other_names=other_names)
    for name, class_name, other_names in (
        ("gamma", "Gamma", ["gamma_2p"]),
        ("weibull", "Weibull", ["weibull2", "weibull_2p"]),
        ("exponential", "Exponential", ["exp", "negative_exponential", "exponential_1p"]),
        ("lognormal", "Lognormal", ["log_normal", "lnorm", "lognormal_2p"]),
        ("loglogistic", "LogLogistic", ["log_logistic", "llogis", "loglogistic_2p"]),
    )
]
_BUILT_IN = {law.name: law for law in (*declared_laws(), *_STANDARD)}
_OTHER_NAMES = {other: law.name for law in _BUILT_IN.values() for other in law.other_names}
_OTHER_NAMES |= {"normal": "scipy.norm", "gaussian": "scipy.norm"}
# A user's law cannot take these names. It may take any other, so that a new built-in law breaks no plugin.
_RESERVED = "gel el ge brg urg half_logistic bwg bw be wg gamma3 hirose_gamma gamma weibull".split()
_registered: dict[str, type[Law]] = {}

Family = TypeVar("Family", bound=type[Law])


def distribution(name: str, /, **params: float) -> Any:
    """The law of the family `name` at the values `params`, which must lie in their domains.

    The family is a built-in one such as "weibull" or "gel", one that was given to `register`, or "scipy.NAME"
    for a continuous law of `scipy.stats`. Letter case does not matter. The law is a `Univariate`, but that of
    "brg" is bivariate, and takes points of shape (..., 2).

    Examples
    --------
    >>> from lifedist import distribution
    >>> print(distribution("weibull", shape=2, scale=10).sf(10).round(4))  # 1/e
    0.3679
    >>> distribution("scipy.lomax", c=3)
    scipy.lomax(c=3.0, loc=0.0, scale=1.0)
    """
    return family(name)(**params)


def register(cls: Family) -> Family:
    """Make `cls`, a subclass of `Univariate`, known by its `name` to `distribution`, `fit` and studies.

    It replaces any that was registered under that name, but cannot take the name of a paper's law, "gamma" or
    "weibull". The class is given back, so that `register` can be a decorator.

    Examples
    --------
    >>> import lifedist
    >>> @lifedist.register
    ... class Power(lifedist.Univariate):
    ...     name = "power_function"
    ...     parameters = (lifedist.Parameter("k"),)
    ...
    ...     def support(self):
    ...         return 0.0, 1.0
    ...
    ...     def _cdf(self, x):
    ...         return x**self.k
    >>> print(lifedist.distribution("power_function", k=3).pdf(0.5).round(4))  # 3x²
    0.75
    """
    if not (isinstance(cls, type) and issubclass(cls, Univariate)):
        raise ValueError(f"register takes a subclass of lifedist.Univariate, not {cls!r}")
    if problem := _name_problem(cls) or _parameter_problem(cls) or _formula_problem(cls):
        raise ValueError(f"cannot register {cls.__name__}: {problem}")
    _registered[cls.name.lower()] = cls
    return cls


def family(name: str) -> type[Law]:
    """The family of this name, in any letter case: a registered one, else a built-in one, else SciPy's."""
    key = str(name).strip().lower()
    if key in _registered:
        return _registered[key]
    if key in _BUILT_IN:
        return resolve_name(_BUILT_IN[key].place)
    if proper_name := _OTHER_NAMES.get(re.sub("[- ]", "_", key)):
        return family(proper_name)
    without_prefix = re.sub(r"^scipy\.(stats\.)?", "", key)
    in_scipy = scipy_names()
    if without_prefix in in_scipy:
        return scipy_family(without_prefix)
    if without_prefix != key:
        raise ValueError(unknown("continuous scipy.stats distribution", without_prefix, in_scipy))
    message = unknown("distribution", name, family_names())
    raise ValueError(f"{message}, or scipy.NAME for a law of scipy.stats")


def family_names() -> list[str]:
    """The built-in and the registered families; SciPy's are not listed."""
    built_in = [name for name in _BUILT_IN if name not in _registered]
    return built_in + [law.name for law in _registered.values()]


def declaration(family: type[Law]) -> BuiltInLaw | None:
    """The declaration of a built-in family; None for a user's and for SciPy's."""
    return None if is_a_users(family) else _BUILT_IN.get(family.name)


def _name_problem(cls: type[Law]) -> str | None:
    name = getattr(cls, "name", None)
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w-]*", name)):
        return f"it needs a `name` of letters, digits, _ and -, not {name!r}"
    if name.lower() in _RESERVED:
        return f"{name!r} is the name of a built-in law"
    return None


def _parameter_problem(cls: type[Law]) -> str | None:
    parameters = getattr(cls, "parameters", None)
    if not (
        isinstance(parameters, tuple | list)
        and parameters
        and all(isinstance(p, Parameter) for p in parameters)
    ):
        return "`parameters` must be a tuple of lifedist.Parameter, such as (Parameter('shape'),)"
    lowered = [str(p.name).lower() for p in parameters]
    for p in parameters:
        if not str(p.name).isidentifier():
            return f"the parameter name {p.name!r} is not a Python identifier"
        if hasattr(Univariate, p.name) or p.name in ("name", "parameters"):
            return f"the parameter name {p.name!r} would hide the law's own `{p.name}`"
        if lowered.count(p.name.lower()) > 1:
            return f"two parameters are named {p.name!r}"
        if not p.low < p.high:
            return f"the domain {p.domain} of {p.name} is empty"
    return None


def _formula_problem(cls: type[Law]) -> str | None:
    if not cls._gives("_cdf", "_logcdf"):
        return "it needs a method _cdf(self, x) or _logcdf(self, x)"
    if not cls._gives("_pdf", "_logpdf"):
        try:
            formula(cls, "logpdf")
        except NotTraceableError as error:
            return f"it needs a method _pdf(self, x) or _logpdf(self, x), which cannot be derived as {error}"
    return None
