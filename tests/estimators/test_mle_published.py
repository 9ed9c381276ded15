"""Fits with known answers, by the general method."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from paths import DATA, ROOT, outside
from scipy import stats

import lifedist
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist_engine.optimisers.records import Samples, Status

CASES = ROOT / "tests" / "cases"
GLASS = pd.read_csv(DATA / "glass_fibres.csv")["strength"].to_numpy()


@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("anatolia_earthquakes.csv", "el", [0.000414011, 0.125849]),
        ("anatolia_earthquakes.csv", "weibull", [0.785403, 1230.72]),
        ("anatolia_earthquakes.csv", "gamma", [0.711690, 2008.78]),
        ("proschan_aircon.csv", "el", [0.00843357, 0.387026]),
        ("proschan_aircon.csv", "weibull", [0.924552, 89.5575]),
        ("proschan_aircon.csv", "gamma", [0.921596, 101.065]),
        ("proschan_aircon.csv", "gel", [1.435291, 0.0074299, 0.065663]),
        ("ball_bearings.csv", "ge", [5.283211, 0.03229609]),
    ],
)
def test_complete_samples(file, name, expected):
    x = pd.read_csv(outside(file)).to_numpy(float).T
    estimates = general.solve(registry.family(name), Samples(x), {}, search=True)
    assert estimates.status[0] == Status.CONVERGED
    assert estimates.params[0] == pytest.approx(expected, rel=2e-5)


def test_right_censored_engine_fans():
    fans = pd.read_csv(outside("engine_fans.csv"))
    fit = lifedist.fit("weibull", fans["hours"], event=fans["event"])
    assert fit.params == pytest.approx({"shape": 1.0584, "scale": 26296.8}, rel=5e-5)


def test_progressively_censored_insulating_fluid():
    fluid = pd.read_csv(outside("insulating_fluid_progressive.csv"))
    fit = lifedist.fit("weibull", fluid["time"], removed=fluid["removed"])
    assert fit.params == pytest.approx({"shape": 0.974323, "scale": 9.225424}, rel=1e-6)


def test_weibull_under_heavy_censoring():
    fit = lifedist.fit("weibull", [1, 2, 3, 4, 5] + [6] * 100, event=[1] * 5 + [0] * 100)
    assert fit.status == "converged"
    assert fit.params == pytest.approx({"shape": 1.215545, "scale": 71.83222}, rel=2e-7)


@pytest.mark.parametrize("name", ["weibull", "gamma", "gamma3"])
def test_one_failure_that_is_the_largest_time(name):
    fit = lifedist.fit(name, [1, 2, 3, 4, 5], event=[0, 0, 0, 0, 1])
    assert fit.status == "no_maximum"
    assert "shape → ∞" in fit.message


def test_glass_fibres_ge():
    estimates = general.solve(registry.family("ge"), Samples(GLASS[None]), {})
    assert estimates.params[0] == pytest.approx([31.3489, 2.61157], rel=5e-6)
    assert estimates.loglik[0] == pytest.approx(-31.3835, abs=5e-5)


@pytest.mark.parametrize("search", [False, True])
def test_glass_fibres_be_rises_to_the_gamma_law(search):
    fit = lifedist.fit("be", GLASS, search=search)
    limit = stats.gamma.logpdf(GLASS, *stats.gamma.fit(GLASS, floc=0)).sum()
    assert fit.status == "no_maximum"
    assert fit.loglik == pytest.approx(limit, abs=1e-5)
    assert "b → ∞ and beta → 0" in fit.message and "-23.9515" in fit.message
    assert np.isnan(fit.cov).all()


@mpmath.workdps(50)
def bw_loglik(params):
    alpha, beta, a, b = map(mpmath.mpf, params.values())
    total = 0
    for x in map(mpmath.mpf, GLASS):
        t = (beta * x) ** alpha
        log_z = mpmath.log(-mpmath.expm1(-t)) if t > 1e-60 else mpmath.log(t)
        total += mpmath.log(alpha * t / x / mpmath.beta(a, b)) - b * t + (a - 1) * log_z
    return float(total)


@pytest.mark.parametrize("factor", [1, 1e-6, 0.3, 1e6])
@pytest.mark.parametrize("search", [False, True])
def test_glass_fibres_bw_has_a_maximum_beside_its_spike(factor, search):
    fit = lifedist.fit("bw", factor * GLASS, search=search)
    assert fit.status == "converged" and "unbounded elsewhere" in fit.message
    params = fit.params | {"beta": fit.params["beta"] * factor}
    assert list(params.values()) == pytest.approx([7.0127, 0.91989, 0.44932, 0.049597], rel=1e-4)
    assert fit.loglik + len(GLASS) * np.log(factor) == pytest.approx(bw_loglik(params), abs=1e-8)
    assert bw_loglik(params) == pytest.approx(-13.0441, abs=5e-5)


def test_glass_fibres_bwg_is_far_above_the_printed_point():
    fit = lifedist.fit("bwg", GLASS)
    assert fit.status == "no_maximum" and "theta → 1" in fit.message
    assert fit.loglik >= -10.13 and fit.params["alpha"] < 1000


def test_a_maximum_at_a_tiny_p_is_found():
    few = pd.read_csv(CASES / "few_failures.csv")
    fit = lifedist.fit("el", few.time, event=few.event, removed=few.removed)
    assert fit.status == "converged" and fit.loglik == pytest.approx(-173.8202, abs=5e-5)
    assert fit.params == pytest.approx({"p": 4.604e-33, "beta": 3.940e-33}, rel=1e-3, abs=0)
