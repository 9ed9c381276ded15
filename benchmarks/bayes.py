"""Bayes fits against a Metropolis loop, and a whole Bayes study."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import lifedist
from benchmarks import laws
from benchmarks.fits import against
from benchmarks.runs import Bench
from benchmarks.timing import Row, at_least, at_most, duration, faster, figure
from lifedist_engine.types import Array
from lifedist_workflow.scenario import Scenario

_SWEEPS, _BURN_IN = 10_000, 1000
_PEER = "NumPy Metropolis loop of 10,000 sweeps"
_CHECKED_SAMPLES = 20
LogLikelihood = Callable[[float, float], float]


def _weibull(x: Array) -> LogLikelihood:
    n, log_x = len(x), np.log(x)
    total = log_x.sum()
    return lambda k, s: n * (math.log(k) - k * math.log(s)) + k * total - np.exp(k * log_x).sum() / s**k


def _inverted_exponential(x: Array) -> LogLikelihood:
    n, inverse = len(x), 1 / x
    total = inverse.sum()
    return lambda a, r: n * math.log(a * r) - r * total + (a - 1) * np.log1p(-np.exp(-r * inverse)).sum()


_LAWS = {"weibull": _weibull, "inverted_exponential": _inverted_exponential}


def _log_posterior(loglik: LogLikelihood, u: float, v: float) -> float:
    """In the logarithms of two parameters, each of which has the gamma prior t exp(-t)."""
    a, b = math.exp(u), math.exp(v)
    return loglik(a, b) + 2 * (u + v) - a - b


def _metropolis(law: str, x: Array) -> Array:
    """The means and the HPD ends, a row each. A sweep updates each parameter in turn, with tuned steps."""
    loglik, random = _LAWS[law](x), np.random.default_rng(int(1e6 * x[0]))
    steps = random.normal(0, 0.25, (_SWEEPS, 2)).tolist()
    thresholds = np.log(random.random((_SWEEPS, 2))).tolist()
    u, v, chain = math.log(2), 0.0, []
    current = _log_posterior(loglik, u, v)
    for (step_u, step_v), (first, second) in zip(steps, thresholds, strict=True):
        if (trial := _log_posterior(loglik, u + step_u, v)) - current > first:
            u, current = u + step_u, trial
        if (trial := _log_posterior(loglik, u, v + step_v)) - current > second:
            v, current = v + step_v, trial
        chain.append((u, v))
    draws = np.sort(np.exp(chain[_BURN_IN:]), axis=0)
    inside = round(0.95 * len(draws))
    low = (draws[inside:] - draws[:-inside]).argmin(axis=0)
    return np.array([draws.mean(axis=0), draws[low, [0, 1]], draws[low + inside, [0, 1]]])


def _by_grid(law: str, x: Array) -> tuple[Array, Array]:
    """The same from a grid in the logarithms, and the standard deviations."""
    loglik, fit = _LAWS[law](x), lifedist.fit(law, x)
    axes = [math.log(t) + fit.se[name] / t * np.linspace(-8, 8, 201) for name, t in fit.params.items()]
    log_density = np.array([[_log_posterior(loglik, u, v) for v in axes[1]] for u in axes[0]])
    found = []
    for j, axis in enumerate(axes):
        marginal = np.exp(log_density - log_density.max()).sum(axis=1 - j)
        t = np.linspace(*np.exp(axis[[0, -1]]), 100_001)
        weight = np.exp(np.interp(np.log(t), axis, np.log(marginal + 1e-300))) / t
        weight /= weight.sum()
        order = np.argsort(-weight)
        highest = t[order[np.cumsum(weight[order]) <= 0.95]]
        found.append([weight @ t, highest.min(), highest.max(), np.sqrt(weight @ (t - weight @ t) ** 2)])
    return np.transpose(found)[:3], np.transpose(found)[3]


def rows() -> Iterator[Row]:
    laws.register_laws()
    for law in _LAWS:
        scenario = Scenario(law, (2.0, 1.0), 50)
        samples, names = scenario.draw(1, 0, 2000).x, list(scenario.truth)
        prior = "*".join(f"{name}*exp(-{name})" for name in names)
        options = {"method": "bayes", "prior": prior, "interval": "hpd"}
        yield faster(f"`{law}`", _PEER, against(law, samples, partial(_metropolis, law), 5, **options), 300)

        checked = samples[:_CHECKED_SAMPLES]
        fits = lifedist.fit_many(law, checked, **options)
        ours = np.stack([fits[[start + name for name in names]] for start in ("", "low_", "high_")], axis=1)
        theirs = np.array([_metropolis(law, x) for x in checked])
        exact, sd = map(np.array, zip(*(_by_grid(law, x) for x in checked), strict=True))
        for what, part in (("means", slice(1)), ("interval ends", slice(1, 3))):
            own, peer = (np.sqrt(np.mean(((e - exact) / sd[:, None])[:, part] ** 2)) for e in (ours, theirs))
            ratio = f"{figure(peer / own)} times as exact"
            yield Row(
                f"its error in {what}",
                f"{own:.2g} sd",
                "the same",
                f"{peer:.2g} sd",
                ratio,
                at_least(peer / own, 1),
            )


def study(bench: Bench) -> Iterator[tuple[str, ...]]:
    prior = "shape*exp(-shape) * scale*exp(-scale)"
    losses = {"squared": "squared", "linex": {"linex": 0.5}, "entropy": {"entropy": 0.5}}
    estimators = [
        {"name": k, "method": "bayes", "options": {"prior": prior, "loss": v}} for k, v in losses.items()
    ]
    grid = {
        "name": "bayes",
        "distribution": "weibull",
        "parameters": {"shape": [0.8, 2], "scale": 1},
        "n": [25, 50, 100],
        "censoring": ["complete", {"scheme": "even", "share": 0.3}],
        "replicates": 2000,
        "estimators": ["mle", *estimators],
    }
    config = {"studies": [grid], "applications": []}
    bench.run(config | {"studies": [grid | {"replicates": 2}]})
    time, peak = bench.run(config), bench.peak_megabytes()
    work = "Weibull, 12 scenarios of 2,000 replicates, the MLE and three losses, with figures and report"
    yield work, duration(time), f"{peak} MB", at_most(peak, 1000)
