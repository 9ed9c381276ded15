"""What a careful SciPy user would write: a vectorised log-likelihood, and a start from the data."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from lifedist_engine.types import Array

_POSITIVE, _PROBABILITY = (1e-8, None), (1e-8, 1 - 1e-8)


def gel_loglik(alpha: float, beta: float, p: float, x: Array) -> Array:
    log_u = np.log(-np.expm1(-beta * x))
    terms = (alpha - 1) * log_u - beta * x - np.log(p + (1 - p) * np.exp(alpha * log_u))
    return x.shape[-1] * np.log(alpha * beta * (p - 1) / np.log(p)) + terms.sum(axis=-1)


@np.errstate(all="ignore")
def gel_lbfgsb(x: Array) -> float:
    start = [x.mean() ** 2 / x.var(), 1 / x.mean(), 0.5]
    bounds = [_POSITIVE, _POSITIVE, _PROBABILITY]
    return -optimize.minimize(lambda v: -gel_loglik(*v, x), start, method="L-BFGS-B", bounds=bounds).fun


class _GEL(stats.rv_continuous):
    def _argcheck(self, alpha: float, p: float) -> bool:
        return (alpha > 0) & (p > 0) & (p < 1)

    def _logpdf(self, x: Array, alpha: float, p: float) -> Array:
        log_u = np.log(-np.expm1(-x))
        return (
            np.log(alpha * (p - 1) / np.log(p) / (p + (1 - p) * np.exp(alpha * log_u)))
            - x
            + (alpha - 1) * log_u
        )


_GEL_LAW = _GEL(a=0, shapes="alpha, p")


@np.errstate(all="ignore")
def gel_rv_continuous(x: Array) -> float:
    alpha, p, _, scale = _GEL_LAW.fit(x, x.mean() ** 2 / x.var(), 0.5, floc=0, scale=x.mean())
    return float(gel_loglik(alpha, 1 / scale, p, x))


@np.errstate(all="ignore")
def brg_lbfgsb(xy: Array) -> float:
    squares, constant = xy**2, np.log(4 * xy.prod(axis=1)).sum()

    def loglik(values: Array) -> float:
        t = squares @ values[:2]
        g = (1 - values[2]) * np.exp(-t)
        return constant + len(xy) * np.log(values.prod()) + (np.log1p(g) - 3 * np.log1p(-g) - t).sum()

    start, bounds = [*(0.7 / squares.mean(axis=0)), 0.5], [_POSITIVE, _POSITIVE, _PROBABILITY]
    return -optimize.minimize(lambda v: -loglik(v), start, method="L-BFGS-B", bounds=bounds).fun


def _log1mexp(y: Array) -> Array:
    return np.log(-np.expm1(-y))


def _weibull(x: Array, shape: float, scale: float) -> Array:
    return np.log(shape / scale) + (shape - 1) * np.log(x / scale) - (x / scale) ** shape


def _bwg(x: Array, alpha: float, beta: float, a: float, b: float, theta: float) -> Array:
    t = (beta * x) ** alpha
    constant = np.log(alpha) + b * np.log1p(-theta) - special.betaln(a, b)
    return constant + np.log(t / x) - b * t + (a - 1) * _log1mexp(t) - (a + b) * np.log1p(-theta * np.exp(-t))


def _wg(x: Array, alpha: float, beta: float, theta: float) -> Array:
    t = (beta * x) ** alpha
    return np.log(alpha * (1 - theta)) + np.log(t / x) - t - 2 * np.log1p(-theta * np.exp(-t))


def _shape_of(x: Array) -> float:
    return 1.28 / np.log(x).std()


# The log density, the start from a sample, and for censored samples the log survival function.
_LAWS: dict[str, tuple[Callable[..., Any], ...]] = {
    "weibull": (
        _weibull,
        lambda x: [_shape_of(x), x.mean()],
        lambda x, shape, scale: -((x / scale) ** shape),
    ),
    "lomax": (lambda x, a, s: np.log(a / s) - (a + 1) * np.log1p(x / s), lambda x: [2, 2 * np.median(x)]),
    "inverted_exponential": (
        lambda x, a, r: np.log(a * r) - 2 * np.log(x) - r / x + (a - 1) * _log1mexp(r / x),
        lambda x: [1, 1 / np.mean(1 / x)],
    ),
    "exponentiated_weibull": (
        lambda x, a, k, s: np.log(a) + _weibull(x, k, s) + (a - 1) * _log1mexp((x / s) ** k),
        lambda x: [1, _shape_of(x), x.mean()],
    ),
    "power_lindley": (
        lambda x, a, b: np.log(a * b * b / (b + 1)) + np.log1p(t := x**a) + (a - 1) * np.log(x) - b * t,
        lambda x: [_shape_of(x), 1.5 / np.mean(x ** _shape_of(x))],
    ),
    "gel": (
        lambda x, a, b, p: gel_loglik(a, b, p, x),
        lambda x: [x.mean() ** 2 / x.var(), 1 / x.mean(), 0.5],
        lambda x, a, b, p: np.log(np.log(p + (1 - p) * np.exp(a * _log1mexp(b * x))) / np.log(p)),
    ),
    "wg": (_wg, lambda x: [_shape_of(x), 1 / x.mean(), 0.5]),
    "be": (
        lambda x, r, a, b: np.log(r) - special.betaln(a, b) - b * r * x + (a - 1) * _log1mexp(r * x),
        lambda x: [1 / x.mean(), 1, 1],
    ),
    "bw": (lambda x, *values: _bwg(x, *values, 0.0), lambda x: [_shape_of(x), 1 / x.mean(), 1, 1]),
    "bwg": (_bwg, lambda x: [_shape_of(x), 1 / x.mean(), 1, 1, 0.5]),
}


@np.errstate(all="ignore")
def lbfgsb(law: str, x: Array, event: Array | None) -> float:
    logpdf, start, *logsf = _LAWS[law]
    failures, exits = (x, None) if event is None else (x[event > 0], x[event == 0])

    def cost(values: Array) -> float:
        return -logpdf(failures, *values).sum() - (0 if exits is None else logsf[0](exits, *values).sum())

    first = start(x)
    bounds = [_POSITIVE] * (len(first) - 1) + [_PROBABILITY if law in ("gel", "wg", "bwg") else _POSITIVE]
    return -optimize.minimize(cost, first, method="L-BFGS-B", bounds=bounds).fun


@np.errstate(all="ignore")
def by_criterion(method: str, sample: Array) -> Array:
    """The estimates of the inverted exponential law."""
    if method == "mle":
        return np.array(lbfgsb("inverted_exponential", sample, None))
    x, n = np.sort(sample), len(sample)
    i = np.arange(1, n + 1)
    position, weight = i / (n + 1), (n + 1) ** 2 * (n + 2) / (i * (n - i + 1))
    of_sf = {
        "mps": lambda s: -np.log(-np.diff(s, prepend=1, append=0)).sum(),
        "ls": lambda s: np.square(1 - s - position).sum(),
        "wls": lambda s: weight @ np.square(1 - s - position),
        "cvm": lambda s: np.square(1 - s - (i - 0.5) / n).sum(),
        "ad": lambda s: -(2 * i - 1) @ (np.log1p(-s) + np.log(s[::-1])) / n,
        "rad": lambda s: -2 * (1 - s).sum() - (2 * i - 1) @ np.log(s[::-1]) / n,
    }

    def cost(values: Array) -> float:
        if method == "percentile":
            return np.square(x + values[1] / np.log1p(-((1 - position) ** (1 / values[0])))).sum()
        return of_sf[method]((-np.expm1(-values[1] / x)) ** values[0])

    return optimize.minimize(cost, [1, 1 / np.mean(1 / x)], method="L-BFGS-B", bounds=[_POSITIVE] * 2).x


def half_logistic_fit(x: Array) -> tuple[float, ...]:
    return stats.halflogistic.fit(x)


def gamma_fit(x: Array, removed: Array | None = None) -> tuple[float, ...]:
    if removed is None:
        return stats.gamma.fit(x)
    return stats.gamma.fit(stats.CensoredData(uncensored=x, right=np.repeat(x, removed.astype(int))))
