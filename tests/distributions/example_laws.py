"""The laws that the shared suite runs over."""

import csv
import json

import numpy as np
import pytest
from paths import REFERENCE

from lifedist import Parameter, Univariate, distribution


class Lomax(Univariate):
    """A user's law with a heavy tail and nothing but a density and a distribution function."""

    name = "user_lomax"
    parameters = (Parameter("power"), Parameter("scale", unit_power=1))

    def _pdf(self, x):
        return self.power / self.scale * (1 + x / self.scale) ** (-self.power - 1)

    def _cdf(self, x):
        return -np.expm1(-self.power * np.log1p(x / self.scale))


class Exponential(Univariate):
    """A user's law whose density underflows."""

    name = "user_exponential"
    parameters = (Parameter("rate", unit_power=-1),)

    def _pdf(self, x):
        return self.rate * np.exp(-self.rate * x)

    def _cdf(self, x):
        return -np.expm1(-self.rate * x)


BUILT_IN = [
    distribution("gel", alpha=0.5, beta=1, p=0.3),
    distribution("gel", alpha=3, beta=0.1, p=1),
    distribution("el", beta=2, p=0.01),
    distribution("ge", alpha=2, beta=3),
    distribution("urg", beta=2, p=0.25),
    distribution("half_logistic", mu=0, sigma=2),
    distribution("bwg", alpha=0.8, beta=2, a=2.5, b=0.7, theta=0.85),
    distribution("bw", alpha=3, beta=0.5, a=0.6, b=4),
    distribution("be", beta=0.4, a=18, b=23),
    distribution("wg", alpha=2, beta=1, theta=0.5),
    distribution("gamma3", shape=3, scale=2, threshold=0),
    distribution("hirose_gamma", mu=2, sigma=1, lam=0.5),
    distribution("hirose_gamma", mu=-2, sigma=1, lam=-0.5),
    distribution("hirose_gamma", mu=1, sigma=2, lam=0),
    distribution("hirose_gamma", mu=1, sigma=2, lam=-0.004),
    distribution("gamma", shape=0.4, scale=3),
    distribution("weibull", shape=1.7, scale=5),
    distribution("exponential", scale=3),
    distribution("lognormal", mu=1, sigma=0.6),
    distribution("loglogistic", shape=7, scale=2),
]
FAMILY_MEMBERS = [
    *BUILT_IN,
    Lomax(power=6, scale=2),
    Exponential(rate=3),
    distribution("lognorm", s=0.5, scale=2),
]
DERIVED = [
    distribution("gel", alpha=2, beta=1, p=0.5).order_statistic(2, 5),
    distribution("brg", beta1=1, beta2=2, p=0.3).given_value(0, 0.4),
]


def for_each(laws):
    return pytest.mark.parametrize("law", laws, ids=repr)


def reference(name):
    """The rows of a reference file, each with its law."""
    rows = csv.DictReader((REFERENCE / name).read_text().splitlines())
    return [(distribution(row["distribution"], **json.loads(row["parameters"])), row) for row in rows]
