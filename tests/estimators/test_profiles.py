"""For the heuristics of profile intervals, samples whose ends are wrong without them."""

import numpy as np
import pytest
from published import published
from scipy import optimize, stats

import lifedist
from lifedist.estimators import general
from lifedist.intervals.of_data import intervals_of

CUT_OFF = stats.chi2.ppf(0.95, 1)


def profile(law, x, **options):
    fit = lifedist.fit(law, x, **options)
    return fit, intervals_of(fit, x, "profile")


def test_a_profile_that_falls_only_for_lack_of_digits_has_no_end():
    """As a → ∞ and p → 0 together, Dagum's law tends to a power law below the largest value."""
    x = published("dagum").rvs((8, 20), 1)[3]
    fit, ends = profile("dagum", x)
    limit = stats.powerlaw.logpdf(x, -1 / np.log(x / x.max()).mean(), scale=x.max()).sum()
    assert 2 * (fit.loglik - limit) < CUT_OFF
    assert (ends["a"][1], ends["p"][0]) == (np.inf, 0)


def test_an_estimand_with_a_bound_of_its_own_ends_there():
    x = stats.expon(scale=0.8).ppf((np.arange(10) + 0.5) / 10)
    _, ends = profile("exponential", x, estimands={"t": "scale*exp(-scale)"})
    assert ends["scale"][0] < 1 < ends["scale"][1]
    assert ends["t"][1] == pytest.approx(np.exp(-1))


def test_a_tiny_probability_is_followed_over_many_powers_of_ten():
    x = lifedist.distribution("weibull", shape=2, scale=1).rvs((8, 5), 1)[2]
    fit, ends = profile("weibull", x, estimands={"t": "sf(3.03)"})

    def cost(shape):
        return -stats.weibull_min.logpdf(x, shape, scale=3.03 / (-np.log(ends["t"][1])) ** (1 / shape)).sum()

    assert 2 * (fit.loglik + optimize.minimize_scalar(cost, bounds=(0.1, 20)).fun) == pytest.approx(
        CUT_OFF, 1e-4
    )


@pytest.mark.parametrize(
    ("time", "has_interval"), [(0.04, True), (0.01, True), (0.003, False), (3e-4, False)]
)
def test_a_probability_next_to_one_has_the_interval_of_its_complement_or_none(time, has_interval):
    x = stats.weibull_min.rvs(5, size=40, random_state=1)
    _, ends = profile("weibull", x, estimands={"r": f"sf({time})", "f": f"cdf({time})"})
    expected = ends["f"][::-1] if has_interval else [np.nan, np.nan]
    assert 1 - np.array(ends["r"]) == pytest.approx(expected, rel=1e-3, abs=1e-12, nan_ok=True)


def test_a_walk_ends_where_its_estimand_no_longer_moves(monkeypatch):
    calls, maximise = [], general.maximise
    monkeypatch.setattr(
        general, "maximise", lambda *given, **more: calls.append(1) or maximise(*given, **more)
    )
    _, ends = profile("exponential", [0.5, 1], estimands={"t": "scale*exp(-scale)"})
    assert ends["t"][1] == pytest.approx(np.exp(-1))
    assert len(calls) < 38


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_threshold_on_the_data_is_followed_in_any_unit(unit):
    """With the scale known, the deviance is 2n (smallest value - loc)/scale."""
    x = unit * stats.expon.rvs(size=20, random_state=1)
    _, ends = profile("scipy.expon", x, fixed={"scale": unit})
    assert np.array(ends["loc"]) / unit == pytest.approx(
        x.min() / unit + np.array([np.log(0.05) / 20, 0]), 1e-5
    )


def test_a_closed_end_inside_the_interval_takes_one_fit(monkeypatch):
    held, maximise = [], general.maximise

    def recording(family, objective, fixed, **options):
        held.extend(np.ravel(fixed.get("l", [])))
        return maximise(family, objective, fixed, **options)

    x = published("tr_exp", l=0.8).rvs(20, 1)
    monkeypatch.setattr(general, "maximise", recording)
    _, ends = profile("tr_exp", x)
    assert ends["l"][1] == 1
    assert {value for value in held if value > 0.999} == {1}
