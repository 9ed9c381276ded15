"""Lifetime distributions, their estimators, and the performance measures of simulation studies.

The public interface:

distribution                       a law by its name, with its functions, moments and random draws
fit, fit_many, Fit                 estimates from one sample or from many, complete or censored
performance                        bias, mean squared error, coverage and more, with Monte Carlo errors
Univariate, Parameter, register    a law of your own
estimator                          an estimator of your own

Where the code is:

distributions/    the base classes of laws, the standard laws and the registry
papers/           a folder for each paper, with its law and its own estimators
estimators/       `fit`, `fit_many`, the criteria that they optimise, and starting values
intervals/        confidence intervals
diagnostics/      goodness of fit, likelihood ratios, and estimates that assume no law
censoring.py      life tests: how a design turns a law and uniforms into a sample
measures.py       the performance measures

The package `lifedist_engine` differentiates, compiles and optimises formulas, and knows no particular law.
The package `lifedist_workflow` runs studies from YAML files, and is not needed to use this one.

Examples
--------
A small simulation study. The maximum likelihood estimate of an exponential mean is the sample mean, so it has
no bias, and its mean squared error is scale²/n = 0.2.

>>> import lifedist
>>> samples = lifedist.distribution("exponential", scale=2).rvs((2000, 20), random_state=1)
>>> fits = lifedist.fit_many("exponential", samples)
>>> measures = lifedist.performance(fits["scale"], truth=2).set_index("measure")
>>> print(measures.value["mean"].round(1), measures.value["mse"].round(1))
2.0 0.2
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lifedist.distributions.registry import distribution, register
    from lifedist.distributions.univariate import Univariate
    from lifedist.estimators.custom import estimator
    from lifedist.estimators.fitting import Fit, fit, fit_many
    from lifedist.measures import performance
    from lifedist_engine.parameter import Parameter

__version__ = "0.4.0"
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
