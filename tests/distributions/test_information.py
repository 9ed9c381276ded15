"""Observed and expected information."""

import mpmath as mp
import numpy as np
import pytest
from example_laws import Lomax, for_each
from numpy.testing import assert_allclose
from paths import REFERENCE
from scipy import special

from lifedist import distribution


def test_gel_reference_covariances():
    for alpha, beta, p, *expected in np.loadtxt(
        REFERENCE / "gel_unit_covariance.csv", delimiter=",", skiprows=1
    ):
        information = distribution("gel", alpha=alpha, beta=beta, p=p).expected_information()
        full, known = np.linalg.inv(information), np.linalg.inv(information[:2, :2])
        found = [*np.diag(full), *full[np.triu_indices(3, 1)], *np.diag(known), known[0, 1]]
        assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("p", [1e-8, 0.3, 0.9, 0.91, 1 - 1e-9, 1])
@mp.workdps(40)
def test_gel_observed_information_against_mpmath(p):
    law = distribution("gel", alpha=1.7, beta=0.3, p=p)
    x = law.rvs(5, random_state=3)

    def loglik(alpha, beta, p):
        constant = mp.log(alpha * beta * ((p - 1) / mp.log(p) if p != 1 else 1))
        us = [-mp.expm1(-beta * value) for value in x]
        return sum(constant + mp.log((1 - u) * u ** (alpha - 1) / (p + (1 - p) * u**alpha)) for u in us)

    unit = np.eye(3, dtype=int)
    expected = [[-float(mp.diff(loglik, (1.7, 0.3, p), (i + j).tolist())) for j in unit] for i in unit]
    assert_allclose(law.observed_information(x), expected, rtol=1e-10)


@for_each(
    [
        distribution("gel", alpha=0.2, beta=1e-6, p=0.9),
        distribution("gel", alpha=60, beta=1e6, p=1e-9),
        distribution("el", beta=2, p=0.5),
        distribution("ge", alpha=3, beta=2),
    ]
)
def test_derived_and_differenced_information_agree(law):
    x = law.rvs(30, random_state=4)
    differenced = type("Opaque", (type(law),), {"unrecordable": "it is hidden"})(**law.params)
    assert_allclose(differenced.expected_information(), law.expected_information(), rtol=1e-5)
    assert_allclose(differenced.observed_information(x), law.observed_information(x), rtol=1e-5)


def test_numerical_information_against_closed_forms():
    gamma = distribution("gamma", shape=3, scale=2).expected_information()
    assert_allclose(gamma, [[special.polygamma(1, 3), 1 / 2], [1 / 2, 3 / 4]], rtol=1e-8)
    assert_allclose(
        Lomax(power=2, scale=1).expected_information(), [[1 / 4, -1 / 3], [-1 / 3, 1 / 2]], rtol=1e-8
    )
    normal = distribution("norm", loc=1e3, scale=0.1).expected_information()
    assert_allclose(normal, [[100, 0], [0, 200]], atol=1e-5)


def test_observed_information_close_to_a_threshold():
    x = np.array([10.001, 11, 13])
    information = distribution("gamma3", shape=3, scale=1, threshold=10).observed_information(x)
    assert information[2, 2] == pytest.approx(np.sum(2 / (x - 10) ** 2), rel=1e-6)


def test_irregular_models_and_impossible_data_are_refused():
    law = distribution("half_logistic", mu=1, sigma=1)
    with pytest.raises(ValueError, match="support depends on mu"):
        law.expected_information()
    with pytest.raises(ValueError, match="no derivative in mu"):
        law.observed_information([1, 2, 3])
    with pytest.raises(ValueError, match="row 2"):
        law.observed_information([2, 0.5])
