"""Which methods each law has. Declared apart from their code, so that config is checked without Numba."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators.records import Bounds, Solver
from lifedist.names import choose

_GENERAL = "mle:solve"


@dataclass(frozen=True)
class Method:
    """A solver for complete samples, one for censored samples if there is any, and the options' defaults.

    A built-in solver is named as "module:function" within `lifedist.estimators`.
    """

    name: str
    complete: str | Solver
    censored: str | Solver | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def source(self, censored: bool) -> str | Solver:
        source = self.censored if censored else self.complete
        if source is None:
            raise ValueError(f"method {self.name!r} cannot handle censored samples; use 'mle'")
        return f"lifedist.estimators.{source}" if isinstance(source, str) else source

    def is_compiled(self, censored: bool) -> bool:
        source = self.censored if censored else self.complete
        return isinstance(source, str) and source != _GENERAL

    def solver(self, censored: bool) -> Solver:
        source = self.source(censored)
        return resolve_name(source) if isinstance(source, str) else source


# `search` also looks for a higher maximum away from the first one found.
_CONVERGED: dict[str, Any] = {"search": False, "start": None, "max_iterations": 500, "bounds": {}}


def _mle(complete: str = _GENERAL, censored: str = _GENERAL) -> Method:
    return Method("mle", complete, censored, _CONVERGED)


def _paper_em(name: str, source: str) -> Method:
    return Method(name, source, options={"tolerance": 1e-5, "start": None, "max_iterations": 100_000})


# The first method of a law is its default. A law that is not listed has the general `mle`.
_METHODS: dict[str, list[Method]] = {
    "gel": [
        Method("em", "papers.gel_em:solve_em", options=_CONVERGED | {"information": None}),
        _paper_em("em_plain", "papers.gel_em_plain:solve"),
        _mle("papers.gel_em:solve"),
    ],
    "el": [_mle("papers.gel_em:solve")],
    "ge": [_mle("papers.gel_em:solve")],
    "brg": [
        Method("em", "papers.rayleigh_em:solve", options=_CONVERGED),
        _paper_em("em_plain", "papers.rayleigh_em_plain:solve"),
        _paper_em("em_profile", "papers.rayleigh_em_plain:solve_profile"),
        Method("mle", "papers.rayleigh_em:solve", options=_CONVERGED),
    ],
    "urg": [_mle("papers.rayleigh_em:solve"), Method("em", "papers.rayleigh_em:solve", options=_CONVERGED)],
    "half_logistic": [
        _mle("papers.half_logistic_mle:solve"),
        Method("moments", "papers.half_logistic_explicit:moments"),
        Method("amle", "papers.half_logistic_explicit:amle"),
    ],
    "gamma3": [_mle("papers.gamma3_mle:solve", "papers.gamma3_mle:solve")],
    "hirose_gamma": [_mle("papers.gamma3_mle:solve_hirose", "papers.gamma3_mle:solve_hirose")],
}
_ADDED: dict[str, dict[str, Method]] = {}


def methods_of(family: type[Law]) -> dict[str, Method]:
    built_in = {method.name: method for method in _METHODS.get(family.name, [_mle()])}
    return built_in | _ADDED.get(family.name, {})


def add_method(family: type[Law], method: Method) -> None:
    added = _ADDED.setdefault(family.name, {})
    if method.name in methods_of(family).keys() - added.keys():
        raise ValueError(f"{family.name} already has a method {method.name!r}; choose another name")
    added[method.name] = method


def find_method(family: type[Law], name: str | None, censored: bool = False) -> Method:
    """The named method, or else the default one for this kind of sample."""
    methods = methods_of(family)
    if name is None:
        return methods["mle"] if censored else next(iter(methods.values()))
    return methods[choose(f"{family.name} method", name, methods)]


def check_options(family: type[Law], method: Method, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the method's options: its defaults, overridden by the validated `given`."""
    options = dict(method.options)
    for key, value in given.items():
        name = choose(f"option of {method.name}", key, method.options)
        built_in = isinstance(method.complete, str)
        options[name] = _check_built_in_option(family, name, value) if built_in else value
    return options


def check_bounds(family: type[Law], bounds: Mapping[str, Any]) -> Bounds:
    """Bounds under their parameters' proper names, cut to the domains. An end that is None is no bound."""
    checked = {}
    for key, ends in bounds.items():
        name = choose(f"{family.name} parameter", key, family.names())
        parameter = family.parameters[family.names().index(name)]
        try:
            low, high = (np.nan if end is None else float(end) for end in np.asarray(ends, dtype=object))
        except (TypeError, ValueError):
            raise ValueError(f"the bounds of {name} must be (lowest, highest), not {ends!r}") from None
        low, high = float(np.fmax(low, parameter.low)), float(np.fmin(high, parameter.high))
        if not low < high:
            raise ValueError(
                f"the bounds {ends!r} leave no room for {name}, whose domain is {parameter.domain}; "
                "give the lower one first, or hold one value with `fixed`"
            )
        checked[name] = (low, high)
    return checked


def _check_built_in_option(family: type[Law], name: str, value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if name == "search" and isinstance(value, bool):
        return value
    if name == "tolerance" and is_number and 0 <= value < float("inf"):
        return float(value)
    if name == "max_iterations" and is_number and 1 <= value <= 1e9 and value == int(value):
        return int(value)
    if name == "start" and (value is None or isinstance(value, Mapping)):
        return None if value is None else family(**value).params
    if name == "bounds" and (value is None or isinstance(value, Mapping)):
        return check_bounds(family, value or {})
    if name == "information" and value in (None, "observed", "as_printed"):
        return value
    expected = {
        "bounds": "a mapping from parameters to (lowest, highest)",
        "information": "observed or as_printed",
        "search": "true or false",
        "tolerance": "a number that is not negative",
        "max_iterations": "a whole number from 1 to 10^9",
        "start": f"a value for each of {', '.join(family.names())}",
    }
    raise ValueError(f"{name} must be {expected[name]}, not {value!r}")
