"""The textbook criteria, as losses on the scale of a negative log-likelihood.

Each takes a sorted sample and columns of parameters, and gives a value for each row of those.
"""

import numpy as np


def _ranks(x):
    return np.arange(1.0, len(x) + 1), len(x)


def mle(law, x, event, theta, ops):
    loss = -ops.log(law.values("pdf", x[event], theta, ops)[0]).sum(axis=-1)
    if event.all():
        return loss
    return loss - ops.log(law.values("sf", x[~event], theta, ops)[0]).sum(axis=-1)


def mps(law, x, event, theta, ops):
    cdf, sf = law.values("cdf sf", x, theta, ops)
    gaps = np.where(cdf[:, 1:] < 0.5, np.diff(cdf), -np.diff(sf))
    return -ops.log(np.hstack([cdf[:, :1], gaps, sf[:, -1:]])).sum(axis=-1)


def ls(law, x, event, theta, ops):
    i, n = _ranks(x)
    return 6 * ((law.values("cdf", x, theta, ops)[0] - i / (n + 1)) ** 2).sum(axis=-1)


def wls(law, x, event, theta, ops):
    i, n = _ranks(x)
    variance = i * (n - i + 1) / ((n + 1) ** 2 * (n + 2))
    return ((law.values("cdf", x, theta, ops)[0] - i / (n + 1)) ** 2 / variance).sum(axis=-1) / (n + 2)


def cvm(law, x, event, theta, ops):
    i, n = _ranks(x)
    cdf = law.values("cdf", x, theta, ops)[0]
    return 6 * (1 / (12 * n) + ((cdf - (2 * i - 1) / (2 * n)) ** 2).sum(axis=-1))


def ad(law, x, event, theta, ops):
    i, n = _ranks(x)
    cdf, sf = law.values("cdf sf", x, theta, ops)
    return -n - ((2 * i - 1) * (ops.log(cdf) + ops.log(sf[:, ::-1]))).sum(axis=-1) / n


def rad(law, x, event, theta, ops):
    i, n = _ranks(x)
    cdf, sf = law.values("cdf sf", x, theta, ops)
    return n / 2 - 2 * cdf.sum(axis=-1) - ((2 * i - 1) * ops.log(sf[:, ::-1])).sum(axis=-1) / n


def lad(law, x, event, theta, ops):
    i, n = _ranks(x)
    cdf = law.values("cdf", x, theta, ops)[0]
    return -3 * n / 2 + 2 * cdf.sum(axis=-1) - ((2 * i - 1) * ops.log(cdf)).sum(axis=-1) / n


def ad2r(law, x, event, theta, ops):
    i, n = _ranks(x)
    sf = law.values("sf", x, theta, ops)[0]
    return (2 * ops.log(sf).sum(axis=-1) + ((2 * i - 1) / sf[:, ::-1]).sum(axis=-1) / n) / 4


def ad2l(law, x, event, theta, ops):
    i, n = _ranks(x)
    cdf = law.values("cdf", x, theta, ops)[0]
    return (2 * ops.log(cdf).sum(axis=-1) + ((2 * i - 1) / cdf).sum(axis=-1) / n) / 4


def ad2(law, x, event, theta, ops):
    return ad2r(law, x, event, theta, ops) + ad2l(law, x, event, theta, ops)


def percentile(law, x, event, theta, ops):
    i, n = _ranks(x)
    x = ops.array(x)
    errors = x - law.quantile(ops.array(i / (n + 1)), theta, x, ops)
    return ((4 * errors / (x[-1] - x[0])) ** 2).sum(axis=-1)


CRITERIA = {f.__name__: f for f in (mle, mps, ls, wls, cvm, ad, rad, lad, ad2r, ad2l, ad2, percentile)}
CRITERIA["censored"] = mle
LIKELIHOODS = ("mle", "censored")
