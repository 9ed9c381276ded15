"""What `lifedist fit` says about each model, as plain values that JSON can hold."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from lifedist.datafiles.lifetimes import Lifetimes
from lifedist.estimators.fitting import Fit
from lifedist.estimators.goodness import ks_bootstrap, ks_test
from lifedist.estimators.inference import profile_intervals
from lifedist.estimators.ranking import has_estimate

Record = dict[str, Any]


def records(
    fits: Sequence[Fit],
    data: Lifetimes,
    profile: bool,
    bootstrap: int | None,
    seed: int,
    progress: Callable[[str], None],
) -> list[Record]:
    testable = data.x.ndim == 1 and not data.censored
    results = []
    for fit in fits:
        record = _summary(fit)
        if has_estimate(fit) and testable:
            statistic, p_value = ks_test(fit.law, data.x)
            record["ks"] = {"statistic": statistic, "p_value_ignoring_estimation": p_value}
        if has_estimate(fit) and bootstrap:
            counter = _counter(progress, f"{fit.distribution}: bootstrap sample")
            record["ks"]["bootstrap"] = ks_bootstrap(fit, data.x, bootstrap, seed, counter)._asdict()
        if has_estimate(fit) and profile:
            counter = _counter(progress, f"{fit.distribution}: profile interval end")
            record["intervals"] = profile_intervals(fit, data.x, data.event, data.removed, progress=counter)
        results.append(_finite(record))
    return results


def _summary(fit: Fit) -> Record:
    estimated = has_estimate(fit)
    return {
        "distribution": fit.distribution,
        "status": fit.status,
        "message": fit.message,
        "method": fit.method,
        "n": fit.n,
        "params": fit.params if estimated else dict.fromkeys(fit.params),
        "se": fit.se if estimated else dict.fromkeys(fit.se),
        "fixed": fit.fixed,
        "loglik": fit.loglik,
        "aic": fit.aic if estimated else None,
        "bic": fit.bic if estimated else None,
        "ks": None,
        "intervals": None,
    }


def _counter(progress: Callable[[str], None], what: str) -> Callable[[int, int], None]:
    progress(f"{what} 1")
    return lambda done, total: progress(f"{what} {done} of {total}")


def _finite(value: Any) -> Any:
    """With None for NaN and the infinities."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
