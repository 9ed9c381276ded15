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
from lifedist.estimators.samples import written_out
from lifedist_engine.optimisers.records import Estimates, SampleKind, Samples, Status
from lifedist_engine.types import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_SUPPLIED = ("fixed", "event", "removed")
# With a default these are options like any other, because released plugins may have options of these names.
_SUPPLIED_WITHOUT_DEFAULT = ("level", "rng")
_DEFAULT_LEVEL = 0.95


def estimator(distribution: str, name: str | None = None) -> Callable[[Function], Function]:
    """Make a function of one sample a method of a law, for `fit`, `fit_many` and studies.

    This is a decorator. `distribution` names the law, and `name` the method, which by default has the name of
    the function.

    The function takes the sample, and returns a dict with a value for each parameter that is not fixed. It
    may add a study's estimands, a standard error as `se_<name>`, and the ends of an interval as `low_<name>`
    and `high_<name>`. An exception fails that sample alone.

    It is also given these, if it has arguments of their names:

    - `fixed`: the parameters that are held, as a dict.
    - `event` and `removed`: as in `fit`. It is run on censored samples only if it has `removed`.
    - `level`, without a default: the confidence level of the study, or else 0.95.
    - `rng`, without a default: a NumPy generator that is seeded by the replicate.

    Any other argument needs a default, and is an option of the method.

    Examples
    --------
    >>> import lifedist
    >>> from scipy.stats import chi2
    >>> @lifedist.estimator("exponential")
    ... def exact(x, level):
    ...     lower, upper = chi2.interval(level, 2 * len(x))
    ...     low, high = 2 * x.sum() / upper, 2 * x.sum() / lower
    ...     return {"scale": x.mean(), "low_scale": low, "high_scale": high}
    >>> result = lifedist.fit("exponential", [1, 2, 3, 6], "exact", level=0.9)
    >>> result.params, [round(end, 2) for end in result.intervals["scale"]]
    ({'scale': 3.0}, [1.55, 8.78])
    """
    if not isinstance(distribution, str):
        raise ValueError('name the law that the estimator is for, as in @lifedist.estimator("weibull")')
    family = registry.family(distribution)

    def add(function: Function) -> Function:
        method_name = name or getattr(function, "__name__", "")
        if not method_name:
            raise ValueError(f"{function!r} has no name of its own; give `name`")
        add_method(family, _as_method(method_name, function))
        return function

    return add


def _as_method(name: str, function: Callable[..., Any]) -> Method:
    supplied, options = [], {}
    for argument in list(inspect.signature(function).parameters.values())[1:]:
        if argument.name in _SUPPLIED:
            supplied.append(argument.name)
        elif argument.default is not inspect.Parameter.empty:
            options[argument.name] = argument.default
        elif argument.name in _SUPPLIED_WITHOUT_DEFAULT:
            supplied.append(argument.name)
        else:
            raise ValueError(f"the argument {argument.name!r} of {name} needs a default")
    if "level" in supplied:
        options["level"] = _DEFAULT_LEVEL
    return Method(
        name,
        CustomSolver(function, tuple(supplied)),
        SampleKind.RIGHT if "removed" in supplied else SampleKind.COMPLETE,
        options,
        takes_level="level" in supplied,
        takes_rng="rng" in supplied,
    )


@dataclass(frozen=True)
class CustomSolver:
    """Calls a user's function on each sample, with the `supplied` arguments that it asks for."""

    function: Callable[..., Any]
    supplied: tuple[str, ...]

    def __call__(
        self, family: type[Law], samples: Samples, fixed: Mapping[str, float], /, **options: Any
    ) -> Estimates:
        if samples.failed is not None and "event" not in self.supplied and not samples.failed.all():
            raise ValueError("the estimator cannot handle right-censored times: it takes no `event`")
        seed_of_row = options.pop("rng") if "rng" in self.supplied else None
        estimates = Estimates.blank(len(samples), len(family.parameters))
        for row in range(len(samples)):
            sample = written_out(samples.take(slice(row, row + 1)))
            x = sample.x[0]
            failed = np.ones(len(x)) if sample.failed is None else sample.failed[0]
            censored = np.zeros(len(x)) if sample.censored is None else sample.censored[0]
            on_offer = {
                "fixed": dict(fixed),
                "event": failed.astype(int),
                "removed": (censored + failed - 1).astype(int),
                "rng": np.random.default_rng(seed_of_row(row)) if seed_of_row else None,
            }
            arguments = {name: value for name, value in on_offer.items() if name in self.supplied}
            try:
                with np.errstate(all="ignore"):
                    # A copy, because the function may sort or change its sample.
                    answer = self.function(x.copy(), **arguments, **options)
                    point = _parameters(family, fixed, answer)
                    estimates.loglik[row] = _log_likelihood(family, point, x, failed, censored)
                    _store(estimates, row, family, fixed, answer)
            except (Exception, SystemExit) as error:
                estimates.messages[row] = f"{type(error).__name__}: {error}"
            else:
                estimates.params[row], estimates.status[row] = point, Status.CONVERGED
        return estimates


def _parameters(family: type[Law], fixed: Mapping[str, float], answer: Any) -> list[float]:
    if not isinstance(answer, Mapping):
        raise ValueError(f"the estimator must return a dict of {', '.join(family.names())}, not {answer!r}")
    values = {**answer, **fixed}
    for name in family.names():
        if name not in values or not np.isfinite(values[name]):
            raise ValueError(f"the estimator returned {values.get(name, 'no value')} for {name}")
    return [float(values[name]) for name in family.names()]


def _log_likelihood(family: type[Law], point: list[float], x: Array, failed: Array, censored: Array) -> float:
    """NaN outside the space. Such an estimate still counts: leaving it out would flatter the estimator."""
    if not all(p.allows(value) for p, value in zip(family.parameters, point, strict=True)):
        return np.nan
    law = family.unchecked(*point)
    total = law.logpdf(x[failed > 0]).sum()
    if censored.any():
        total += censored[censored > 0] @ law.logsf(x[censored > 0])
    return float(total)


def _store(
    estimates: Estimates, row: int, family: type[Law], fixed: Mapping[str, float], answer: Mapping[Any, Any]
) -> None:
    """Keep the standard errors of the parameters, and all that the answer holds beside them."""
    names = family.names()
    errors = [np.nan if name in fixed else float(answer.get(f"se_{name}", np.nan)) for name in names]
    np.fill_diagonal(estimates.cov[row], np.square(errors))
    others = answer.keys() - {*names, *(f"se_{name}" for name in names)}
    extras = {str(key): _number(answer[key]) for key in others}
    with_ends = {key.partition("_")[2] for key in extras if key.startswith(("low_", "high_"))}
    for name in with_ends:
        low, high = extras.get(f"low_{name}", np.nan), extras.get(f"high_{name}", np.nan)
        if low > high or (f"low_{name}" in extras) != (f"high_{name}" in extras):
            note = f"a fit has no interval unless both low_{name} and high_{name} are returned, in that order"
            if note not in estimates.notes:
                estimates.notes.append(note)
        if not low <= high:
            # An empty interval, since NaN stands for a key that was not returned.
            extras |= {f"low_{name}": np.inf, f"high_{name}": -np.inf}
    for key, value in extras.items():
        if key not in estimates.extras:
            estimates.extras[key] = np.full(len(estimates.status), np.nan)
        estimates.extras[key][row] = value


def _number(value: Any) -> float:
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value.item()
    return float(value) if isinstance(value, Real) else np.nan
