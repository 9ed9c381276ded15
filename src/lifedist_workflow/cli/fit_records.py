"""What `lifedist fit` says about each model, as plain values that JSON can hold."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lifedist.diagnostics.goodness import distances, ks_bootstrap, ks_p_value
from lifedist.estimators.fitting import Fit
from lifedist_workflow.applications.cautions import cautions, threshold_on_data
from lifedist_workflow.applications.inference import Inference, has_values, prior_and_loss
from lifedist_workflow.applications.ranking import criteria, has_estimate
from lifedist_workflow.datafiles.lifetimes import Lifetimes

Record = dict[str, Any]


def records(
    fits: Sequence[Fit],
    data: Lifetimes,
    inference: Inference,
    bootstrap: int | None,
    seed: int,
    progress: Callable[[str], None],
) -> list[Record]:
    """In the order of `fits`, except that estimates which have no AIC are ordered by their K-S distance."""
    testable = data.x.ndim == 1 and data.is_complete
    results = []
    for fit in fits:
        record = _summary(fit, data)
        if has_estimate(fit) and testable:
            ks, record["ad"], record["cvm"] = distances(fit.law, data.x, data.keywords.get("count"))
            record["ks"] = {"statistic": ks, "p_value_ignoring_estimation": ks_p_value(ks, fit.n)}
        if has_estimate(fit) and bootstrap:
            _add_bootstrap(record, fit, data, bootstrap, seed, progress)
        if inference.has_intervals or fit.intervals:
            progress(f"{fit.distribution}: intervals")
            _add_inference(record, fit, data, inference, seed)
        results.append(_finite(record))
    return sorted(results, key=_order)


def _summary(fit: Fit, data: Lifetimes) -> Record:
    estimated, upper = has_values(fit), data.keywords.get("upper")
    return {
        "distribution": fit.distribution,
        "status": fit.status,
        "message": fit.message,
        "method": fit.method,
        "n": fit.n,
        "params": fit.params if estimated else dict.fromkeys(fit.params),
        "se": {name: fit.se[name] if estimated else None for name in fit.params},
        "fixed": fit.fixed,
        **prior_and_loss(fit),
        "loglik": fit.loglik,
        **criteria(fit),
        "ks": None,
        "ad": None,
        "cvm": None,
        "intervals": None,
        "estimands": {},
        "level": None,
        "interval_kinds": {},
        "threshold_on_data": threshold_on_data(fit, data.x, upper) is not None,
        "columns": data.columns,
        "reading": data.reading,
        "warnings": [*data.warnings, *cautions(fit.distribution, fit, data.x, upper)],
    }


def _add_inference(record: Record, fit: Fit, data: Lifetimes, inference: Inference, seed: int) -> None:
    """An interval without ends is left out or null as a whole, since a null end is an infinite one."""
    found = inference.intervals(fit.distribution, fit, data.x, seed, **data.keywords)
    record["level"], record["interval_kinds"] = found.level, found.kinds
    record["warnings"] += found.warnings
    record["estimands"] = {name: dict.fromkeys(("value", "se", "interval")) for name in inference.estimands}
    if has_values(fit):
        record["intervals"] = {name: ends for name, ends in found.ends.items() if name in fit.params}
        for name, value in fit.estimands.items():
            record["estimands"][name] = {"value": value, "se": fit.se[name], "interval": found.ends.get(name)}


def _add_bootstrap(
    record: Record, fit: Fit, data: Lifetimes, replicates: int, seed: int, progress: Callable[[str], None]
) -> None:
    def counter(done: int, total: int) -> None:
        progress(f"{fit.distribution}: bootstrap sample {done} of {total}")

    progress(f"{fit.distribution}: bootstrap sample 1")
    x = np.repeat(data.x, np.asarray(data.keywords.get("count", 1), int))
    test = ks_bootstrap(fit, x, replicates, seed, counter)
    record["ks"]["bootstrap"] = test._asdict() | {"rounding": test.rounding and str(test.rounding)}
    if test.rounding:
        record["warnings"].append(
            f"the data have ties and appear to be rounded {test.rounding}, so the bootstrap samples were "
            "rounded alike; the plain p-value does not allow for rounding"
        )
    elif len(np.unique(x)) < len(x):
        record["warnings"].append(
            "the data have ties but lie on no regular grid, so the bootstrap samples were not rounded; "
            "with many ties its p-value is too low"
        )


def _order(record: Record) -> tuple[int, float]:
    if record["aic"] is not None:
        return 0, 0.0
    return (1, record["ks"]["statistic"]) if record["ks"] else (2, 0.0)


def _finite(value: Any) -> Any:
    """With None for NaN and the infinities."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
