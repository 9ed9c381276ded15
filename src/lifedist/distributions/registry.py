"""Finding a family by its name. No family is imported until it is asked for."""

import re
from importlib import import_module
from typing import Any, TypeVar

from lifedist.distributions.law import Law
from lifedist.distributions.parameter import Parameter
from lifedist.distributions.recorded import formula, gives
from lifedist.names import unknown
from lifedist.numerics.expressions import NotRecordableError

_BUILT_IN = {
    "gel": "gel:GEL",
    "el": "gel:EL",
    "ge": "gel:GE",
    "brg": "brg:BRG",
    "urg": "urg:URG",
    "half_logistic": "half_logistic:HalfLogistic",
    "bwg": "bwg:BWG",
    "bw": "bwg:BW",
    "be": "bwg:BE",
    "wg": "bwg:WG",
    "gamma3": "gamma:Gamma3",
    "hirose_gamma": "gamma:HiroseGamma",
    "gamma": "gamma:Gamma",
    "weibull": "weibull:Weibull",
}
# A user's law may have one of these names, and then keeps it.
_COMMON = {
    "exponential": "exponential:Exponential",
    "lognormal": "lognormal:Lognormal",
    "loglogistic": "loglogistic:LogLogistic",
}
_OTHER_NAMES = {
    "exponential": "exp negative_exponential exponential_1p",
    "lognormal": "log_normal lnorm lognormal_2p",
    "loglogistic": "log_logistic llogis loglogistic_2p",
    "weibull": "weibull2 weibull_2p",
    "gamma": "gamma_2p",
    "gamma3": "gamma_3p pearson_iii",
    "half_logistic": "half_logistic",
    "ge": "generalized_exponential generalised_exponential exponentiated_exponential",
    "el": "exponential_logarithmic",
    "wg": "weibull_geometric",
    "bw": "beta_weibull",
    "be": "beta_exponential",
    "scipy.norm": "normal gaussian",
}
_registered: dict[str, type[Law]] = {}

Family = TypeVar("Family", bound=type[Law])


def _load(place: str) -> Any:
    module, member = place.split(":")
    return getattr(import_module(f"lifedist.distributions.{module}"), member)


def family_names() -> list[str]:
    """The built-in and the registered families; SciPy's are not listed."""
    return [
        *_BUILT_IN,
        *(name for name in _COMMON if name not in _registered),
        *(law.name for law in _registered.values()),
    ]


def family(name: str) -> type[Law]:
    """The family of this name, in any letter case: ours, a registered one, or SciPy's."""
    key = str(name).strip().lower()
    if key in _BUILT_IN:
        return _load(_BUILT_IN[key])
    if key in _registered:
        return _registered[key]
    if key in _COMMON:
        return _load(_COMMON[key])
    for proper, others in _OTHER_NAMES.items():
        if re.sub("[- ]", "_", key) in others.split():
            return family(proper)
    bare = re.sub(r"^scipy\.(stats\.)?", "", key)
    in_scipy = _load("scipy_law:scipy_names")()
    if bare in in_scipy:
        return _load("scipy_law:scipy_family")(bare)
    if bare != key:
        raise ValueError(unknown("continuous scipy.stats distribution", bare, in_scipy))
    raise ValueError(
        f"{unknown('distribution', name, family_names())}, or scipy.NAME for a law of scipy.stats"
    )


def distribution(name: str, /, **params: float) -> Any:
    """The law of the named family at these parameter values."""
    return family(name)(**params)


def register(cls: Family) -> Family:
    """Class decorator that makes a subclass of `Univariate` known by its `name`, replacing an earlier one."""
    base = _load("univariate:Univariate")
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise ValueError(f"register takes a subclass of lifedist.Univariate, not {cls!r}")
    if problem := _name_problem(cls) or _parameter_problem(cls, base) or _formula_problem(cls):
        raise ValueError(f"cannot register {cls.__name__}: {problem}")
    _registered[cls.name.lower()] = cls
    return cls


def _name_problem(cls: type[Law]) -> str | None:
    name = getattr(cls, "name", None)
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w-]*", name)):
        return f"it needs a `name` of letters, digits, _ and -, not {name!r}"
    return f"{name!r} is the name of a built-in law" if name.lower() in _BUILT_IN else None


def _parameter_problem(cls: type[Law], base: type[Law]) -> str | None:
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
        if hasattr(base, p.name) or p.name in ("name", "parameters"):
            return f"the parameter name {p.name!r} would hide the law's own `{p.name}`"
        if lowered.count(p.name.lower()) > 1:
            return f"two parameters are named {p.name!r}"
        if not p.low < p.high:
            return f"the domain {p.domain} of {p.name} is empty"
    return None


def _formula_problem(cls: type[Law]) -> str | None:
    if not gives(cls, "_cdf", "_logcdf"):
        return "it needs a method _cdf(self, x) or _logcdf(self, x)"
    if not gives(cls, "_pdf", "_logpdf"):
        try:
            formula(cls, "logpdf")
        except NotRecordableError as error:
            return f"it needs a method _pdf(self, x) or _logpdf(self, x), which cannot be derived as {error}"
    return None
