"""Lifetime distributions, their estimators, and the performance measures of simulation studies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifedist.distributions.parameter import Parameter
    from lifedist.distributions.registry import distribution, register
    from lifedist.distributions.univariate import Univariate
    from lifedist.estimators.custom import estimator
    from lifedist.estimators.fitting import Fit, fit, fit_many
    from lifedist.estimators.performance import performance

__version__ = "0.1.0"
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
_HOMES = {
    "Fit": "estimators.fitting",
    "Parameter": "distributions.parameter",
    "Univariate": "distributions.univariate",
    "distribution": "distributions.registry",
    "estimator": "estimators.custom",
    "fit": "estimators.fitting",
    "fit_many": "estimators.fitting",
    "performance": "estimators.performance",
    "register": "distributions.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lifedist' has no attribute {name!r}")
    return getattr(import_module(f"lifedist.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
