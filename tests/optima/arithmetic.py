"""The functions of formulas on arrays: of floats in DOUBLE, and of mpmath's numbers in EXACT."""

from types import SimpleNamespace

import numpy as np
from mpmath import mp
from scipy import special

ELEMENTARY = "log log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh".split()


def _choose(u, v, first, second):
    return np.where(u > v, first, second)


DOUBLE = SimpleNamespace(
    **{name: getattr(np, name) for name in ELEMENTARY},
    array=lambda values: np.asarray(values, float),
    tolerance=lambda: 1e-8,
    pi=np.pi,
    inf=np.inf,
    div=np.divide,
    max=np.maximum,
    choose=_choose,
    exp=np.exp,
    expm1=np.expm1,
    log1mexp=lambda u: np.where(u > -1, np.log(-np.expm1(u)), np.log1p(-np.exp(u))),
    erf=special.erf,
    Phi=special.ndtr,
    log_Phi=special.log_ndtr,
    mills=lambda z: np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2)),
    qnorm=special.ndtri,
    lgamma=special.gammaln,
    lbeta=special.betaln,
    gammainc=special.gammainc,
    gammaincc=special.gammaincc,
    betainc=special.betainc,
)


def _elementwise(function, arity=1):
    """As in NumPy, what has no real value is NaN."""

    def real(*arguments):
        try:
            value = function(*map(mp.convert, arguments))
        except (ZeroDivisionError, ValueError):
            return mp.nan
        return value if isinstance(value, mp.mpf) else mp.nan

    return np.frompyfunc(real, arity, 1)


def _exp(u):
    # Further out, the result's exponent alone would fill the memory.
    return mp.exp(u * mp.inf if mp.mag(u) > 5000 else u)


def _expm1(u):
    return mp.expm1(u) if abs(u) < 1e-3 else _exp(u) - 1


def _normal(z):
    # mpmath's erfc overflows on huge arguments.
    if abs(z) > 1e100:
        return mp.one if z > 0 else _exp(-z * z / 2) / mp.sqrt(2 * mp.pi) / -z
    return mp.ncdf(z)


EXACT = SimpleNamespace(
    **{name: _elementwise(getattr(mp, name)) for name in ELEMENTARY},
    array=_elementwise(mp.mpf),
    tolerance=lambda: mp.sqrt(mp.eps),
    pi=mp.pi,
    inf=mp.inf,
    div=_elementwise(lambda u, v: u / v if v else u * mp.inf, 2),
    max=_elementwise(max, 2),
    choose=_choose,
    exp=_elementwise(_exp),
    expm1=_elementwise(_expm1),
    log1mexp=_elementwise(lambda u: mp.log(-_expm1(u)) if u > -1 else mp.log1p(-_exp(u))),
    erf=_elementwise(mp.erf),
    Phi=_elementwise(_normal),
    log_Phi=_elementwise(lambda z: mp.log(_normal(z)) if z < 0 else mp.log1p(-_normal(-z))),
    mills=_elementwise(lambda z: _exp(-z * z / 2) / mp.sqrt(2 * mp.pi) / _normal(z)),
    qnorm=_elementwise(lambda q: mp.sqrt(2) * mp.erfinv(2 * q - 1)),
    lgamma=_elementwise(mp.loggamma),
    lbeta=_elementwise(lambda a, b: mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b), 2),
    gammainc=_elementwise(lambda a, z: mp.gammainc(a, 0, z, regularized=True), 2),
    gammaincc=_elementwise(lambda a, z: mp.gammainc(a, z, regularized=True), 2),
    betainc=_elementwise(lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True), 3),
)
