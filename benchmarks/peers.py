"""What a careful SciPy user would write: a vectorised log-likelihood, and a start from the data."""

import numpy as np
from scipy import optimize, stats

from lifedist.numerics.arrays import Array
from lifedist.numerics.compiled import inline
from lifedist.numerics.elementary import exp_and_rest, log_rest, log_total, times
from lifedist.numerics.simd import WIDTH, load, spread, store, total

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


@inline
def gel_compiled_pass(samples: Array, work: Array, alpha: float, beta: float, p: float) -> float:
    """The sums of the log-likelihood alone, with lifedist's own vector code: no fit can take less."""
    result = 0.0
    for row in range(len(samples)):
        sums, product = spread(0.0), (spread(1.0), spread(0.0))
        for i in range(0, samples.shape[1], WIDTH):
            e, u = exp_and_rest(load(samples, row, i) * -beta)
            store(work, 0, i, e)
            store(work, 1, i, u)
        for i in range(0, samples.shape[1], WIDTH):
            store(work, 0, i, log_rest(load(work, 0, i), load(work, 1, i)))
        for i in range(0, samples.shape[1], WIDTH):
            sums += (alpha - 1) * load(work, 0, i) - beta * load(samples, row, i)
            product = times(product, p + (1 - p) * exp_and_rest(alpha * load(work, 0, i))[0])
        result += total(sums) - log_total(product)
    return result


@np.errstate(all="ignore")
def brg_lbfgsb(xy: Array) -> float:
    squares, constant = xy**2, np.log(4 * xy.prod(axis=1)).sum()

    def loglik(values: Array) -> float:
        t = squares @ values[:2]
        g = (1 - values[2]) * np.exp(-t)
        return constant + len(xy) * np.log(values.prod()) + (np.log1p(g) - 3 * np.log1p(-g) - t).sum()

    start, bounds = [*(0.7 / squares.mean(axis=0)), 0.5], [_POSITIVE, _POSITIVE, _PROBABILITY]
    return -optimize.minimize(lambda v: -loglik(v), start, method="L-BFGS-B", bounds=bounds).fun


def half_logistic_fit(x: Array) -> tuple[float, ...]:
    return stats.halflogistic.fit(x)


def gamma_fit(x: Array, removed: Array | None = None) -> tuple[float, ...]:
    if removed is None:
        return stats.gamma.fit(x)
    return stats.gamma.fit(stats.CensoredData(uncensored=x, right=np.repeat(x, removed.astype(int))))
