"""Lifetime distributions, their estimators, and the performance measures of simulation studies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifedist.distributions.registry import distribution, register
    from lifedist.distributions.univariate import Univariate
    from lifedist.estimators.custom import estimator
    from lifedist.estimators.fitting import Fit, fit, fit_many
    from lifedist.measures import performance
    from lifedist_engine.parameter import Parameter

__version__ = "0.3.0"
__all__ = [
    "Fit",
    "Parameter",
    "Univariate",
    "distribution",
    "estimator",
    "fit",
    "fit_many",
    "performance",
    "register",
]

# Loaded on first use, so that `import lifedist` costs nothing.
_MODULES = {
    "Fit": "lifedist.estimators.fitting",
    "Parameter": "lifedist_engine.parameter",
    "Univariate": "lifedist.distributions.univariate",
    "distribution": "lifedist.distributions.registry",
    "estimator": "lifedist.estimators.custom",
    "fit": "lifedist.estimators.fitting",
    "fit_many": "lifedist.estimators.fitting",
    "performance": "lifedist.measures",
    "register": "lifedist.distributions.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'lifedist' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
