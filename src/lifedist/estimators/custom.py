"""Users' estimators: plain functions of one sample."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from lifedist.distributions import registry
from lifedist.distributions.law import Law
from lifedist.estimators.lookup import add_method
from lifedist.estimators.method import Method
from lifedist_engine.optimisers.records import Estimates, SampleKind, Samples, Status

Function = TypeVar("Function", bound=Callable[..., Any])
# Arguments that are filled in when the function asks for them; its other ones are options.
_SUPPLIED = ("fixed", "event", "removed")


def estimator(distribution: str, name: str | None = None) -> Callable[[Function], Function]:
    """Make a function of one sample a method of the named law, called `name` or like the function.

    It returns a mapping with a value for each parameter that is not fixed, and optionally `se_<parameter>`
    and a study's estimands.
    It is given `fixed`, `event` and `removed` if it has arguments of those names, and handles censored
    samples if it has `removed`. Further arguments need defaults, and are the method's options.
    """
    if not isinstance(distribution, str):
        raise ValueError('name the law that the estimator is for, as in @lifedist.estimator("weibull")')
    family = registry.family(distribution)

    def add(function: Function) -> Function:
        if not (label := name or getattr(function, "__name__", "")):
            raise ValueError(f"{function!r} has no name of its own; give `name`")
        arguments = list(inspect.signature(function).parameters.values())[1:]
        supplied = tuple(a.name for a in arguments if a.name in _SUPPLIED)
        options = {a.name: a.default for a in arguments if a.name not in _SUPPLIED}
        for option, default in options.items():
            if default is inspect.Parameter.empty:
                raise ValueError(f"the argument {option!r} of {label} needs a default")
        takes = SampleKind.RIGHT if "removed" in supplied else SampleKind.COMPLETE
        add_method(family, Method(label, CustomSolver(function, supplied), takes, options))
        return function

    return add


@dataclass(frozen=True)
class CustomSolver:
    function: Callable[..., Any]
    supplied: tuple[str, ...]

    def __call__(
        self, family: type[Law], samples: Samples, fixed: Mapping[str, float], /, **options: Any
    ) -> Estimates:
        if samples.failed is not None and "event" not in self.supplied and not samples.failed.all():
            raise ValueError("the estimator cannot handle right-censored times: it takes no `event`")
        estimates = Estimates.blank(len(samples), len(family.parameters))
        for row in range(len(samples)):
            try:
                with np.errstate(all="ignore"):
                    self._fit_row(family, samples, fixed, options, estimates, row)
            except (Exception, SystemExit) as error:
                estimates.messages[row] = f"{type(error).__name__}: {error}"
        return estimates

    def _fit_row(
        self,
        family: type[Law],
        samples: Samples,
        fixed: Mapping[str, float],
        options: Mapping[str, Any],
        estimates: Estimates,
        row: int,
    ) -> None:
        x = samples.x[row]
        failed = np.ones(len(x)) if samples.failed is None else samples.failed[row]
        censored = np.zeros(len(x)) if samples.censored is None else samples.censored[row]
        known = {
            "fixed": dict(fixed),
            "event": failed.astype(int),
            "removed": (censored + failed - 1).astype(int),
        }
        # A copy, because the function may sort or change its sample.
        answer = self.function(x.copy(), **{name: known[name] for name in self.supplied}, **options)
        if not isinstance(answer, Mapping):
            raise ValueError(
                f"the estimator must return a dict of {', '.join(family.names())}, not {answer!r}"
            )
        values = {**answer, **fixed}
        for name in family.names():
            if name not in values or not np.isfinite(values[name]):
                raise ValueError(f"the estimator returned {values.get(name, 'no value')} for {name}")
        point = [float(values[name]) for name in family.names()]
        errors = [
            np.nan if name in fixed else float(answer.get(f"se_{name}", np.nan)) for name in family.names()
        ]
        # An estimate outside the space still counts: leaving it out would flatter the estimator.
        if all(p.allows(v) for p, v in zip(family.parameters, point, strict=True)):
            law: Any = family.unchecked(*point)
            estimates.loglik[row] = law.logpdf(x[failed > 0]).sum()
            if censored.any():
                estimates.loglik[row] += censored[censored > 0] @ law.logsf(x[censored > 0])
        for key in answer.keys() - {*family.names(), *(f"se_{name}" for name in family.names())}:
            column = estimates.extras.setdefault(str(key), np.full(len(samples), np.nan))
            column[row] = answer[key] if isinstance(answer[key], Real) else np.nan
        estimates.params[row] = point
        np.fill_diagonal(estimates.cov[row], np.square(errors))
        estimates.status[row] = Status.CONVERGED
