"""Several models fitted to one sample, best first."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lifedist.distributions.registry import family, family_names
from lifedist.estimators.checks import DataError
from lifedist.estimators.fitting import Fit, fit
from lifedist.estimators.methods import find_method, methods_of
from lifedist.estimators.records import USED_STATUSES
from lifedist.names import choose


@dataclass(frozen=True)
class Ranking:
    fits: list[Fit]
    # The models that were not asked for by name and that the sample cannot support, with the cause.
    left_out: dict[str, str]


def has_estimate(result: Fit) -> bool:
    return result.status in USED_STATUSES


def rank(result: Fit) -> tuple[bool, float]:
    """A sort key: by AIC, but every fit without an estimate comes last, however high it climbed."""
    return not has_estimate(result), math.inf if math.isnan(result.aic) else result.aic


def rank_models(
    x: ArrayLike,
    names: Sequence[str] | None = None,
    *,
    method: str | None = None,
    fixed: Mapping[str, float] | None = None,
    event: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Ranking:
    """Fit the named models, or all that suit the sample. A `fixed` value holds in each model that has it."""
    models = list(dict.fromkeys(family(name).name for name in names)) if names else _suitable(x, method)
    parameters = dict.fromkeys(name for model in models for name in family(model).names())
    fixed = {choose("parameter", name, parameters): value for name, value in (fixed or {}).items()}
    # What was typed is checked for every model before the first is fitted.
    held = {model: _held_in(model, fixed) for model in models}
    for model in models:
        find_method(family(model), method)

    fits, faults = [], {}
    for number, model in enumerate(models, 1):
        if progress:
            progress(f"fitting {model} ({number} of {len(models)})")
        try:
            fits.append(fit(model, x, method, held[model], event, removed))
        except DataError as fault:
            # A bad value is more likely a slip than a reason to keep only the models that allow it.
            if names or fault.row is not None:
                raise
            faults[model] = fault
    if not fits:
        raise faults[min(faults, key=lambda model: len(family(model).parameters))]
    return Ranking(sorted(fits, key=rank), {model: fault.cause for model, fault in faults.items()})


def _suitable(x: ArrayLike, method: str | None) -> list[str]:
    dimension = 1 if np.ndim(x) == 1 else 2
    models = [name for name in family_names() if family(name).dimension == dimension]
    if method is None:
        return models
    method = choose("method", method, dict.fromkeys(m for name in models for m in methods_of(family(name))))
    return [name for name in models if method in methods_of(family(name))]


def _held_in(model: str, fixed: Mapping[str, float]) -> dict[str, float]:
    law = family(model)
    try:
        return law.check_values({name: value for name, value in fixed.items() if name in law.names()})
    except ValueError as error:
        raise ValueError(f"{model}: {error}") from None
