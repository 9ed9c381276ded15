"""Which methods each law has."""

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.bayes.method import BAYES
from lifedist.estimators.criteria import CRITERIA
from lifedist.estimators.method import GENERAL_SOLVER, SEARCH_OPTIONS, Method, mle
from lifedist_engine.names import choose

# Every univariate law has these, unless a user's method has taken the name.
_BY_CRITERION = [
    Method(name, GENERAL_SOLVER, criterion.takes, SEARCH_OPTIONS, criterion=name)
    for name, criterion in CRITERIA.items()
    if name != "mle"
]
# Users' methods, by the names of the law and of the method.
_added: dict[str, dict[str, Method]] = {}


def methods_of(family: type[Law]) -> dict[str, Method]:
    """By name, with the default first."""
    methods, added = _own_methods(family), _added.get(family.name, {})
    general = [*_BY_CRITERION, BAYES] if family.dimension == 1 else [BAYES]
    taken = {name.lower() for name in added}
    return methods | {method.name: method for method in general if method.name not in taken} | added


def find_method(family: type[Law], name: str | None, censored: int = False) -> Method:
    """The named method, or else the default one for this kind of sample."""
    methods = methods_of(family)
    if name is None:
        return methods["mle"] if censored else next(iter(methods.values()))
    return methods[choose(f"{family.name} method", name, methods)]


def add_method(family: type[Law], method: Method) -> None:
    if method.name in _own_methods(family):
        raise ValueError(f"{family.name} already has a method {method.name!r}; choose another name")
    _added.setdefault(family.name, {})[method.name] = method


def _own_methods(family: type[Law]) -> dict[str, Method]:
    declared = registry.declaration(family)
    return {method.name: method for method in (declared.methods if declared else [mle()])}
