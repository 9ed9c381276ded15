"""For each heuristic of Newton's method on finite differences, a sample that is fitted wrongly without it."""

from typing import NamedTuple

import numpy as np
import pytest
from published import published
from scipy import stats

import lifedist
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.finite_differences import solver
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.records import STATUS_NAMES, FitOptions, Samples


class Result(NamedTuple):
    status: str
    loglik: float
    variances: np.ndarray


def by_differences(law, x, fixed=None, start=None, thorough=False):
    objective = likelihood(Samples(x[None]))
    options = FitOptions(fixed or {}, start or {}, {}, thorough, 500)
    found = solver.solve(type(law), objective, objective, np.arange(1), options)
    return Result(STATUS_NAMES[found.status[0]], found.loglik[0], found.cov[0].diagonal())


def assert_as_compiled(law, x, status, tolerance=1e-6):
    found, compiled = by_differences(law, x), lifedist.fit(law.name, x)
    assert found.status == compiled.status == status
    assert found.loglik == pytest.approx(compiled.loglik, abs=tolerance)


def test_a_higher_maximum_beyond_a_dip_in_the_profile_of_a_shape():
    law = published("mix_exp")
    assert_as_compiled(law, law.rvs(60, 3) / 1000, "converged")


def test_a_start_that_fits_badly_is_replaced():
    law = published("quasi_lindley")
    assert_as_compiled(law, law.rvs(30, 1) * 1000, "converged")


def test_differences_are_refined_where_the_objective_bends_sharply():
    law = lifedist.distribution("wg", alpha=2, beta=1, theta=0.6)
    assert_as_compiled(law, law.rvs(60, 3) / 1000, "boundary")


def test_much_shorter_steps_are_tried_before_a_run_ends():
    law = published("dagum")
    assert_as_compiled(law, law.rvs(15, 0), "no_maximum", tolerance=0.01)


def test_a_run_that_creeps_along_a_curved_ridge_is_ended():
    law = published("weibull3")
    assert_as_compiled(law, law.rvs(15, 0), "no_maximum", tolerance=0.01)


def test_a_level_ridge_is_not_taken_for_a_kink():
    """The run ends at a single exponential law, where the data do not determine the mixture's weight."""
    law = published("mix_exp")
    x = law.rvs(15, 0)
    found = by_differences(law, x)
    assert found.loglik == pytest.approx(stats.expon.logpdf(x, scale=x.mean()).sum())
    assert found.status == "no_maximum"


def test_a_pole_is_not_taken_for_a_kink():
    """The likelihood is unbounded as the upper end of the support nears the largest value."""
    law = published("gpd_any")
    assert by_differences(law, law.rvs(15, 0)).status in ("no_maximum", "not_converged")


def test_a_kink_is_not_taken_for_a_smooth_maximum():
    law = lifedist.distribution("scipy.laplace")
    found = by_differences(law, law.rvs(7, 0))
    assert found.status == "converged" and np.isnan(found.variances).all()


def test_a_thorough_search_finds_a_maximum_close_to_a_point_of_inflection():
    """The normal fit is a stationary point of every skew-normal likelihood."""
    law = lifedist.distribution("scipy.skewnorm", a=3)
    x = law.rvs(30, 12)
    best = max(stats.skewnorm.logpdf(x, *stats.skewnorm.fit(x, a)).sum() for a in (-2, 2))
    assert by_differences(law, x, thorough=True).loglik == pytest.approx(best)


def test_a_run_leaves_a_closed_end_on_which_it_starts():
    law = lifedist.distribution("wg", alpha=2, beta=1, theta=0.6)
    x, fixed = law.rvs(60, 1), {"alpha": 2, "beta": 1}
    found = by_differences(law, x, fixed, start=fixed | {"theta": 0})
    assert found.variances[2] == pytest.approx(lifedist.fit("wg", x, fixed=fixed).cov[2, 2], rel=1e-3)


def test_an_end_of_the_support_may_vanish_on_the_way():
    """The extreme-value law has an upper end for c > 0, and a lower one for c < 0."""
    law = lifedist.distribution("scipy.genextreme", c=-0.2)
    x = law.rvs(40, 1)
    found = by_differences(law, x, start={"c": 0.3, "loc": 0, "scale": 5})
    assert found.loglik == pytest.approx(stats.genextreme.logpdf(x, *stats.genextreme.fit(x)).sum())


@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e6])
def test_a_location_moves_in_the_unit_of_the_data(unit):
    law = published("laplace")
    x = law.rvs(30, 1) * unit
    found = by_differences(law, x)
    assert found.status == "converged"
    assert found.loglik == pytest.approx(stats.laplace.logpdf(x, *stats.laplace.fit(x)).sum())


@pytest.mark.parametrize("name", ["scipy.uniform", "scipy.expon"])
@pytest.mark.parametrize("loc", [0, 1000])
def test_rounding_leaves_no_value_outside_a_support_that_ends_at_it(name, loc):
    x = lifedist.distribution(name, loc=loc, scale=0.37).rvs((12, 20), 1)
    fits = lifedist.fit_many(name, x)
    assert set(fits.status) == {"converged"}
    assert fits["loc"].tolist() == pytest.approx(x.min(axis=1), abs=1e-10)


@pytest.mark.parametrize(("n", "most"), [(200, 250), (20_000, 160)])
def test_starts_that_cannot_win_are_not_tried(n, most, monkeypatch):
    calls, evaluate = [], SampleObjective.evaluate
    monkeypatch.setattr(SampleObjective, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    law = lifedist.distribution("scipy.lognorm", s=0.5)
    assert by_differences(law, law.rvs(n, 1)).status == "converged"
    assert len(calls) < most
