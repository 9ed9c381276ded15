"""Which methods each law has. Declared apart from their code, so that config is checked without Numba."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators.checks import DataError, one_value_each
from lifedist.estimators.records import Bounds, Censoring, Estimates, Samples, Solver
from lifedist.names import choose

_GENERAL = "general:solve"
_KINDS = {
    Censoring.COMPLETE: "censored samples",
    Censoring.PROGRESSIVE: "censored samples other than type-II and progressive ones",
    Censoring.RIGHT: "left or interval censoring or late entry",
}


@dataclass(frozen=True)
class Method:
    """A solver, the widest kind of sample that it `takes`, and its options' defaults.

    A built-in solver is named as "module:function" within `lifedist.estimators`. A method with a `criterion`
    leaves to the general solver whatever its own one does not take.
    """

    name: str
    own: str | Solver
    takes: Censoring = Censoring.COMPLETE
    options: Mapping[str, Any] = field(default_factory=dict)
    criterion: str = ""
    # The widest kind of sample for its own solver, if that is narrower than `takes`.
    own_takes: Censoring = Censoring.ANY

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.own, str)

    @property
    def maximises_likelihood(self) -> bool:
        return self.is_built_in and (self.criterion == "mle" or self.name.startswith("em"))

    @property
    def optimises(self) -> str:
        """The name of its criterion; empty for a closed form and for a user's method."""
        return "mle" if self.maximises_likelihood else self.criterion

    def source(self, censoring: int) -> str | Solver:
        if censoring > self.takes:
            own = not self.is_built_in and self.takes is Censoring.COMPLETE
            remedy = "use 'mle'" + (", or give it the arguments `event` and `removed`" if own else "")
            raise DataError(f"method {self.name!r} cannot handle {_KINDS[self.takes]}; {remedy}")
        source = self.own if censoring <= self.own_takes else _GENERAL
        return f"lifedist.estimators.{source}" if isinstance(source, str) else source

    def is_general(self, censoring: int) -> bool:
        return self.own == _GENERAL or censoring > self.own_takes

    def __call__(
        self, family: type[Law], samples: Samples, fixed: Mapping[str, float], /, **options: Any
    ) -> Estimates:
        censoring = samples.censoring
        source = self.source(censoring)
        # A solver for complete samples takes no weights either.
        weighted = samples.failed is not None and self.criterion == "mle"
        if self.is_general(max(censoring, Censoring.PROGRESSIVE) if weighted else censoring):
            solver = resolve_name(f"lifedist.estimators.{_GENERAL}")
            values = samples if weighted else one_value_each(samples)
            return solver(family, values, fixed, criterion=self.criterion, **options)
        solver = resolve_name(source) if isinstance(source, str) else source
        return solver(family, samples if self.criterion else one_value_each(samples), fixed, **options)


# `search` asks for the thorough search.
_CONVERGED: dict[str, Any] = {"search": False, "start": None, "max_iterations": 500, "bounds": {}}


def _mle(own: str = _GENERAL, own_takes: Censoring = Censoring.COMPLETE) -> Method:
    return Method("mle", own, Censoring.ANY, _CONVERGED, "mle", own_takes)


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
        _mle("papers.rayleigh_em:solve"),
    ],
    "urg": [_mle("papers.rayleigh_em:solve"), Method("em", "papers.rayleigh_em:solve", options=_CONVERGED)],
    "half_logistic": [
        _mle("papers.half_logistic_mle:solve"),
        Method("moments", "papers.half_logistic_explicit:moments"),
        Method("amle", "papers.half_logistic_explicit:amle"),
    ],
    "gamma3": [_mle("papers.gamma3_mle:solve", Censoring.RIGHT)],
    "hirose_gamma": [_mle("papers.gamma3_mle:solve_hirose", Censoring.RIGHT)],
}
# Every univariate law has these too, unless a user's method has taken the name.
_BY_CRITERION = {
    name: Method(
        name, _GENERAL, Censoring.PROGRESSIVE if name == "mps" else Censoring.COMPLETE, _CONVERGED, name
    )
    for name in ("mps", "ls", "wls", "cvm", "ad", "rad", "percentile")
}
_ADDED: dict[str, dict[str, Method]] = {}


def _own_methods(family: type[Law]) -> dict[str, Method]:
    return {method.name: method for method in _METHODS.get(family.name, [_mle()])}


def methods_of(family: type[Law]) -> dict[str, Method]:
    added = _ADDED.get(family.name, {})
    taken = {name.lower() for name in added}
    general = {name: method for name, method in _BY_CRITERION.items() if name not in taken}
    return _own_methods(family) | (general if family.dimension == 1 else {}) | added


def add_method(family: type[Law], method: Method) -> None:
    if method.name in _own_methods(family):
        raise ValueError(f"{family.name} already has a method {method.name!r}; choose another name")
    _ADDED.setdefault(family.name, {})[method.name] = method


def find_method(family: type[Law], name: str | None, censored: int = False) -> Method:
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
        options[name] = _check_built_in_option(family, name, value) if method.is_built_in else value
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
