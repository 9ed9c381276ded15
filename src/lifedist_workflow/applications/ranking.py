"""Several models fitted to one sample, best first."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifedist.diagnostics.goodness import information_criteria
from lifedist.distributions.registry import declaration, family, family_names
from lifedist.estimators.fitting import Fit, count_free, fit
from lifedist.estimators.lookup import find_method, methods_of
from lifedist.estimators.samples import DataError
from lifedist_engine.names import choose, listing
from lifedist_engine.optimisers.records import USED_STATUSES
from lifedist_workflow.applications.inference import Inference


@dataclass(frozen=True)
class Ranking:
    fits: list[Fit]
    # The models that were not asked for by name and that the sample cannot support, with the cause.
    left_out: dict[str, str]


def has_estimate(result: Fit) -> bool:
    return result.status in USED_STATUSES


def is_maximum(result: Fit) -> bool:
    """Whether AIC and its kin mean anything for the fit."""
    return has_estimate(result) and result.maximises_likelihood


def criteria(result: Fit) -> dict[str, float]:
    loglik = result.loglik if is_maximum(result) else math.nan
    return information_criteria(loglik, count_free(result), result.n)


def rank_models(
    x: ArrayLike,
    names: Sequence[str] | None = None,
    *,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    options: Mapping[str, Any] | None = None,
    inference: Inference | None = None,
    progress: Callable[[str], None] | None = None,
    **data: Any,
) -> Ranking:
    """Fit the named models, or all that suit the sample; `data` are the keywords of `fit` that go with `x`.

    A `fixed` value holds in each model that has it. Maxima come first, by AIC; then other estimates; then
    the fits without an estimate, whatever their likelihood.
    """
    models = list(dict.fromkeys(family(name).name for name in names)) if names else _suitable(x, method)
    parameters = dict.fromkeys(name for model in models for name in family(model).names())
    fixed = {choose("parameter", name, parameters): value for name, value in (fixed or {}).items()}
    defaults = _held_by_default(models) if not names and len(models) > 1 else {}
    # What was typed is checked for every model before the first is fitted.
    held = {model: defaults.get(model, {}) | _held_in(model, fixed) for model in models}
    inference = inference or Inference()
    for name in inference.estimands:
        with _errors_of(f"estimand {name}"):
            inference.check_estimand(name, [family(model) for model in models])
    keywords = _keywords(models, method, options or {}, inference)

    fits = []
    faults = {}
    for number, model in enumerate(models, 1):
        if progress:
            progress(f"fitting {model} ({number} of {len(models)})")
        try:
            fits.append(fit(model, x, method, held[model], **data, **keywords[model]))
        except DataError as fault:
            # A bad value is more likely a slip than a reason to keep only the models that allow it.
            if names or fault.row is not None:
                raise
            faults[model] = fault
    # A sample without any spread suits the laws of one parameter, but ranking them would mean nothing.
    if faults and all(len(one.params) - len(defaults.get(one.distribution, ())) == 1 for one in fits):
        simplest = min(faults, key=lambda model: len(family(model).parameters))
        raise faults[simplest]
    fits.sort(key=_rank)
    return Ranking(fits, {model: fault.cause for model, fault in faults.items()})


def _rank(result: Fit) -> tuple[int, float]:
    if is_maximum(result):
        return 0, result.aic
    return (1, 0.0) if has_estimate(result) else (2, 0.0)


def _held_by_default(models: Sequence[str]) -> dict[str, dict[str, float]]:
    """The parameters that a law holds fixed when it is ranked among all that suit the sample."""
    declarations = (declaration(family(model)) for model in models)
    return {law.name: dict(law.held_in_rankings) for law in declarations if law}


def _suitable(x: ArrayLike, method: str | None) -> list[str]:
    dimension = 1 if np.ndim(x) == 1 else 2
    models = [name for name in family_names() if family(name).dimension == dimension]
    if method is None:
        return models
    method = choose("method", method, dict.fromkeys(m for name in models for m in methods_of(family(name))))
    return [name for name in models if method in methods_of(family(name))]


def _held_in(model: str, fixed: Mapping[str, float]) -> dict[str, float]:
    law = family(model)
    with _errors_of(model):
        return law.check_values({name: value for name, value in fixed.items() if name in law.names()})


def _keywords(
    models: Sequence[str], method_name: str | None, options: Mapping[str, Any], inference: Inference
) -> dict[str, dict[str, Any]]:
    """By model, what `fit` is told beside the data. All are given the same `options`."""
    keywords = {}
    shared = f"the {listing(list(options))} must suit every law; in " if options and len(models) > 1 else ""
    for model in models:
        law = family(model)
        method = find_method(law, method_name)
        for option in options:
            if option not in map(str.lower, method.options):
                others = [name for name, other in methods_of(law).items() if option in other.options]
                hint = f"; use the method {' or '.join(others)}" if others else ""
                raise ValueError(f"the method {method.name} takes no {option}{hint}")
        with _errors_of(shared + model):
            method.check_options(law, options)
        keywords[model] = {**options, **inference.keywords(law, method)}
    return keywords


@contextmanager
def _errors_of(subject: str) -> Iterator[None]:
    """Say what an error is about. A fault of the data is left as it is, since it has a place of its own."""
    try:
        yield
    except DataError:
        raise
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None
