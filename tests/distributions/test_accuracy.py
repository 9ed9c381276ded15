"""The functions against reference values, and against mpmath in far tails and at extreme parameters."""

import mpmath as mp
import numpy as np
import pytest
from example_laws import Lomax, for_each, reference
from numpy.testing import assert_allclose
from scipy import stats

from lifedist import distribution


def test_reference_values():
    for law, row in reference("functions.csv"):
        value = getattr(law, row["function"])(float(row["argument"]))
        assert value == pytest.approx(float(row["value"]), rel=1e-11, abs=0), row


# Each gives the density, the distribution function and the survival function.
def gel(x, alpha, beta, p):
    u = -mp.expm1(-beta * x)
    d = p + (1 - p) * u**alpha
    f = alpha * beta * (1 - p) * mp.exp(-beta * x) * u ** (alpha - 1) / (-mp.log(p) * d)
    return f, 1 - mp.log(d) / mp.log(p), mp.log(d) / mp.log(p)


def urg(x, beta, p):
    e = mp.exp(-beta * x * x)
    rest = 1 - (1 - p) * e
    return 2 * beta * x * p * e / rest**2, (1 - e) / rest, p * e / rest


def half_logistic(x, mu, sigma):
    e = mp.exp((x - mu) / sigma)
    return 2 * e / (1 + e) ** 2 / sigma, (e - 1) / (e + 1), 2 / (1 + e)


def weibull(x, shape, scale):
    t = (x / scale) ** shape
    return shape * t / x * mp.exp(-t), -mp.expm1(-t), mp.exp(-t)


def tail_of(log_density, start, direction):
    """The integral of a log-concave density away from its mode."""
    slope, curvature = (abs(mp.diff(log_density, start, n)) for n in (1, 2))
    length, top = 1 / (slope + mp.sqrt(curvature)), log_density(start)

    def ratio(u):
        return mp.exp(log_density(start + direction * length * u) - top)

    return (
        mp.exp(top)
        * length
        * mp.quad(ratio, [0, 2, 8, 32, 128, 512, 4096], method="gauss-legendre", maxdegree=4)
    )


def both_tails(log_density, point, mode):
    tail = tail_of(log_density, point, 1 if point > mode else -1)
    rest = mp.fsub(1, tail, exact=True)
    return (rest, tail) if point > mode else (tail, rest)


@mp.workdps(40)
def bwg(x, alpha, beta, a, b, theta):
    t, log_beta = (beta * x) ** alpha, mp.log(mp.beta(a, b))
    z = -mp.expm1(-t)
    f = alpha * t * (1 - theta) ** b * mp.exp(-b * t - log_beta) * z ** (a - 1)
    logit = mp.log(mp.expm1(t) / (1 - theta))
    tails = both_tails(lambda v: a * v - (a + b) * mp.log1p(mp.exp(v)) - log_beta, logit, mp.log(a / b))
    return f / x / (1 - theta * mp.exp(-t)) ** (a + b), *tails


@mp.workdps(60)
def gamma(x, shape, scale):
    constant = mp.loggamma(shape)

    def log_density(v):
        return shape * v - mp.exp(v) - constant

    v = mp.log(x / scale)
    return mp.exp(log_density(v)) / x, *both_tails(log_density, v, mp.log(shape))


@mp.workdps(60)
def hirose_gamma(x, mu, sigma, lam):
    f, lower, upper = gamma(mp.sign(lam) * (x - mu + sigma / lam), lam**-2, sigma * abs(lam))
    return (f, lower, upper) if lam > 0 else (f, upper, lower)


@for_each(
    [
        distribution("gel", alpha=60, beta=2, p=1e-30),
        distribution("gel", alpha=0.9, beta=1e-6, p=1 - 1e-13),
        distribution("urg", beta=1e6, p=1e-30),
        distribution("half_logistic", mu=0, sigma=1e-6),
        distribution("weibull", shape=60, scale=3),
        distribution("bwg", alpha=60, beta=0.4, a=0.1, b=0.5, theta=1 - 1e-15),
        distribution("bwg", alpha=1, beta=1e-9, a=18, b=1e10, theta=0),
        distribution("bwg", alpha=2, beta=1, a=1e6, b=3, theta=0.5),
        distribution("gamma", shape=1.5, scale=2),
        distribution("gamma", shape=9000, scale=2),
        distribution("gamma", shape=1e8, scale=1e-8),
        distribution("hirose_gamma", mu=1, sigma=2, lam=1e-9),
        distribution("hirose_gamma", mu=1, sigma=2, lam=-0.009),
    ]
)
@mp.workdps(500)
def test_far_tails_against_mpmath(law):
    for h in (1e-200, 1e-7, 0.5, 15, 1000):
        x = law.from_cumhazard(h)
        f, lower, upper = globals()[law.name](mp.mpf(x), *map(mp.mpf, law.params.values()))
        expected = [f / upper, mp.log(f), mp.log(lower), mp.log(upper)]
        found = [law.hazard(x), law.logpdf(x), law.logcdf(x), law.logsf(x)]
        assert_allclose(found, np.array(expected, dtype=float), rtol=1e-10, err_msg=f"{h=}")
        assert abs(mp.log(upper) + h) / expected[0] < 1e-11 * abs(x)


def test_logcdf_is_finite_where_cdf_underflows():
    x = 1e-200
    for law, leading in [
        (distribution("ge", alpha=4, beta=1), 0),
        (distribution("weibull", shape=4, scale=1), 0),
        (distribution("gamma", shape=4, scale=1), -np.log(24)),
        (distribution("bw", alpha=2, beta=1, a=2, b=1), 0),
    ]:
        assert law.logcdf(x) == pytest.approx(4 * np.log(x) + leading, rel=1e-13)


def test_hazards_keep_their_digits_where_the_logarithms_would_cancel():
    x = 1e12
    assert distribution("gel", alpha=2, beta=3, p=0.5).hazard(x) == pytest.approx(3, rel=1e-12)
    assert distribution("gamma", shape=2, scale=1).hazard(x) == pytest.approx(x / (1 + x), rel=1e-12)
    assert distribution("bwg", alpha=2, beta=1, a=3, b=5, theta=0.5).hazard(x) == pytest.approx(
        10 * x, rel=1e-12
    )


@pytest.mark.parametrize(("shape", "density"), [(0.5, np.inf), (1, 2), (2, 0)])
def test_density_at_zero(shape, density):
    for law in (
        distribution("ge", alpha=shape, beta=2),
        distribution("weibull", shape=shape, scale=0.5),
        distribution("gamma", shape=shape, scale=0.5),
        distribution("be", beta=2, a=shape, b=1),
    ):
        assert (law.pdf(0), law.hazard(0)) == pytest.approx((density, density))


@pytest.mark.parametrize("lam", [0, 1e-200, -1e-15, 1e-15])
def test_hirose_form_is_normal_at_zero(lam):
    law, x = distribution("hirose_gamma", mu=1, sigma=2, lam=lam), np.linspace(-40, 40, 41)
    for name in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(law, name)(x), getattr(stats.norm(1, 2), name)(x), rtol=1e-10)


def test_a_users_upper_tail_comes_from_the_density():
    x = np.geomspace(1, 1e60, 30)
    assert_allclose(Lomax(power=2.5, scale=1).sf(x), (1 + x) ** -2.5, rtol=1e-10)
