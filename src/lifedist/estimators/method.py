"""What a method is: its solver, the samples that it takes, and its options.

A method is declared apart from its code, so that a config is checked without loading Numba.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

import numpy as np

from lifedist.distributions.law import Law
from lifedist.estimators.samples import DataError, one_value_each
from lifedist_engine.names import choose
from lifedist_engine.optimisers.records import Bounds, Estimates, SampleKind, Samples, Solver

GENERAL_SOLVER = "lifedist.estimators.general:solve"
# The options of a method that runs until it has converged, and of one that follows a paper's stopping rule.
SEARCH_OPTIONS: dict[str, Any] = {"search": False, "start": None, "max_iterations": 500, "bounds": {}}
STOPPING_RULE_OPTIONS: dict[str, Any] = {"tolerance": 1e-5, "start": None, "max_iterations": 100_000}
_NOT_TAKEN = {
    SampleKind.COMPLETE: "censored samples",
    SampleKind.PROGRESSIVE: "censored samples other than type-II and progressive ones",
    SampleKind.RIGHT: "left or interval censoring or late entry",
}


@dataclass(frozen=True)
class Method:
    """An estimator of a law's parameters, which users ask for by its `name`.

    Its `solver(family, samples, fixed, **options)` returns `Estimates`. A built-in one is named as
    "module:function". `takes` is the widest kind of sample for the method, and `solver_takes` the widest for
    its solver. Wider ones go to the general solver, with the `criterion` of that name in `criteria.CRITERIA`.

    `options` has the default of each option. One of the method's own may have `choices` of words, or one of
    the `readers`, which take the law and the value, and check and return it.
    """

    name: str
    solver: str | Solver
    takes: SampleKind = SampleKind.COMPLETE
    options: Mapping[str, Any] = field(default_factory=dict)
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    criterion: str = ""
    solver_takes: SampleKind = SampleKind.ANY
    maximises_likelihood: bool = False
    # Whether its option `level` is the confidence level, which a study then sets.
    takes_level: bool = False
    # Whether its solver takes the option `rng`, a function that gives the seed of each row.
    takes_rng: bool = False
    readers: Mapping[str, Callable[[type[Law], Any], Any]] = field(default_factory=dict)
    # A Bayesian solver estimates its option `estimands` itself. A sample need not determine the parameters.
    has_prior: bool = False

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.solver, str)

    @property
    def optimises(self) -> str:
        """The name of its criterion; empty for a closed form and for a user's method."""
        return "mle" if self.maximises_likelihood else self.criterion

    def solver_for(self, kind: int) -> str | Solver:
        """The solver for this kind of sample, or a DataError that says what to use instead."""
        if kind > self.takes:
            remedy = "use 'mle'"
            if not self.is_built_in and self.takes is SampleKind.COMPLETE:
                remedy += ", or give it the arguments `event` and `removed`"
            raise DataError(f"method {self.name!r} cannot handle {_NOT_TAKEN[self.takes]}; {remedy}")
        return self.solver if kind <= self.solver_takes else GENERAL_SOLVER

    def is_general(self, kind: int) -> bool:
        return self.solver == GENERAL_SOLVER or kind > self.solver_takes

    def __call__(
        self, family: type[Law], samples: Samples, fixed: Mapping[str, float], /, **options: Any
    ) -> Estimates:
        takes_counts, kind = self.criterion == "mle" or self.has_prior, samples.kind
        if takes_counts and samples.failed is not None:
            # A law's own solver for complete samples takes no counts either.
            kind = max(kind, SampleKind.PROGRESSIVE)
        solver = self.solver_for(kind)
        if not takes_counts:
            samples = one_value_each(samples)
        if solver == GENERAL_SOLVER:
            options["criterion"] = self.criterion
        function = resolve_name(solver) if isinstance(solver, str) else solver
        return function(family, samples, fixed, **options)

    def check_options(self, family: type[Law], given: Mapping[str, Any]) -> dict[str, Any]:
        """All its options: the defaults, overridden by the validated `given`."""
        options = dict(self.options)
        for key, value in given.items():
            name = self._option_named(key)
            if self.is_built_in and isinstance(value, np.generic):
                value = value.item()
            if name in self.choices:
                value = value.lower() if isinstance(value, str) else value
                if value is not None and value not in self.choices[name]:
                    raise ValueError(f"{name} must be {' or '.join(self.choices[name])}, not {value!r}")
            elif self.is_built_in:
                value = _check_usual_option(family, name, value)
            options[name] = value
        return options | {name: read(family, options[name]) for name, read in self.readers.items()}

    def _option_named(self, key: str) -> str:
        try:
            return choose(f"option of {self.name}", key, self.options)
        except ValueError as error:
            if str(key).lower() in ("prior", "loss"):
                raise ValueError(f"{error}. A {key} needs the method bayes") from None
            if ")" in str(key):
                raise ValueError(f"{error}. Put a formula that holds a comma in quotes") from None
            raise


def mle(solver: str = GENERAL_SOLVER, solver_takes: SampleKind = SampleKind.COMPLETE) -> Method:
    """Maximum likelihood for any sample, by a law's own solver where that takes the sample."""
    return Method(
        "mle",
        solver,
        SampleKind.ANY,
        SEARCH_OPTIONS,
        criterion="mle",
        solver_takes=solver_takes,
        maximises_likelihood=True,
    )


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


def _check_usual_option(family: type[Law], name: str, value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if name == "search" and isinstance(value, bool):
        return value
    if name == "tolerance" and is_number and 0 <= value < float("inf"):
        return float(value)
    if name == "level" and is_number and 0 < value < 1:
        return float(value)
    if name == "max_iterations" and is_number and 1 <= value <= 1e9 and value == int(value):
        return int(value)
    if name == "start" and (value is None or isinstance(value, Mapping)):
        return None if value is None else family(**value).params
    if name == "bounds" and (value is None or isinstance(value, Mapping)):
        return check_bounds(family, value or {})
    expected = {
        "bounds": "a mapping from parameters to (lowest, highest)",
        "level": "a number between 0 and 1",
        "search": "true or false",
        "tolerance": "a number that is not negative",
        "max_iterations": "a whole number from 1 to 10^9",
        "start": f"a value for each of {', '.join(family.names())}",
    }
    if name not in expected:
        return value
    raise ValueError(f"{name} must be {expected[name]}, not {value!r}")
