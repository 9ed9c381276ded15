import mpmath
import numpy as np
import pandas as pd
import pytest
from paths import DATA, REFERENCE, outside
from scipy import special, stats

import lifedist
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist_engine.numerics.incomplete_gamma import gamma_remainders, log_survival
from lifedist_engine.optimisers.records import Samples, Status

NAMES = ["shape", "scale", "threshold"]


def draw(shape, rows, n, seed=0):
    return 5 + 2 * np.random.default_rng(seed).gamma(shape, size=(rows, n))


def test_progressive_reference():
    test = pd.read_csv(REFERENCE / "gamma3_progressive.csv")
    fit = lifedist.fit("gamma3", test["time"], removed=test["removed"])
    assert fit.status == "converged"
    assert list(fit.params.values()) == pytest.approx([3.846443, 2.114086, 9.643226], rel=5e-7)
    assert fit.loglik == pytest.approx(-174.450140, abs=1e-6)


def test_harricana_floods():
    fit = lifedist.fit("gamma3", pd.read_csv(outside("harricana_floods.csv"))["discharge"])
    assert list(fit.params.values()) == pytest.approx([10.4406, 1 / 0.06872, 39.389], rel=5e-5)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (lambda: pd.read_csv(outside("beach_coliform.csv"))["count"], "threshold nears the smallest value"),
        (lambda: pd.read_csv(DATA / "glass_fibres.csv")["strength"], "hirose_gamma"),
        (lambda: [500, 600, 700, 800], "threshold nears the smallest value"),
        (lambda: draw(0.5, 1, 50)[0] - 5, "threshold nears the smallest value"),
    ],
)
def test_no_interior_maximum(data, reason):
    fit = lifedist.fit("gamma3", data())
    assert fit.status == "no_maximum" and reason in fit.message
    assert fit.loglik == pytest.approx(fit.law.logpdf(data()).sum())
    assert fit.loglik > lifedist.fit("gamma", data()).loglik - 1e-8
    assert np.isnan(fit.cov).all()


def dense_maximum(x):
    """The highest local maximum of the profile on a fine grid of thresholds, or NaN."""
    y = x - x.min() + x.std() * np.geomspace(1e-6, 50, 800)[:, None]
    spread = np.log(y.mean(axis=1)) - np.log(y).mean(axis=1)
    shape = (1 + np.sqrt(1 + 4 * spread / 3)) / (4 * spread)
    for _ in range(4):
        shape -= (np.log(shape) - special.digamma(shape) - spread) / (1 / shape - special.polygamma(1, shape))
    profile = stats.gamma.logpdf(y, shape[:, None], scale=(y.mean(axis=1) / shape)[:, None]).sum(axis=1)
    peaks = profile[1:-1][(profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])]
    return peaks.max() if len(peaks) else np.nan


@pytest.mark.parametrize(("shape", "n"), [(1.3, 40), (3, 15), (8, 8)])
def test_finds_the_maxima_of_a_dense_profile(shape, n):
    x = draw(shape, 80, n)
    fits = lifedist.fit_many("gamma3", x)
    on_grid = (fits["status"] == "converged") & (fits["threshold"] > x.min(axis=1) - 49 * x.std(axis=1))
    assert 10 < on_grid.sum() < 70
    expected = [dense_maximum(row) for row in x]
    assert fits["loglik"].where(on_grid).to_numpy() == pytest.approx(expected, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("scheme", ["complete", "progressive", "right"])
def test_agrees_with_the_general_method(scheme):
    x = np.sort(draw(4, 4, 80, seed=1))
    every_fourth = np.broadcast_to(np.arange(80) % 4 == 0, x.shape).astype(float)
    event = 1 - every_fourth if scheme == "right" else np.ones(x.shape)
    removed = 2 * every_fourth if scheme == "progressive" else np.zeros(x.shape)
    fits = lifedist.fit_many("gamma3", x, event=event, removed=removed)
    engine = general.solve(registry.family("gamma3"), Samples(x, event, 1 - event + removed), {})
    assert (engine.status == Status.CONVERGED).all()
    assert fits[NAMES].to_numpy() == pytest.approx(engine.params, rel=2e-6)
    assert fits["loglik"].to_numpy() == pytest.approx(engine.loglik, abs=1e-9)
    errors = np.sqrt(np.diagonal(engine.cov, axis1=1, axis2=2))
    assert fits[[f"se_{name}" for name in NAMES]].to_numpy() == pytest.approx(errors, rel=2e-3)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_unit_and_neighbours_do_not_matter(unit):
    x = draw(3, 6, 60)
    plain, scaled = lifedist.fit_many("gamma3", x)[3:], lifedist.fit_many("gamma3", unit * x[3:])
    assert scaled[NAMES].to_numpy() / [1, unit, unit] == pytest.approx(plain[NAMES].to_numpy(), rel=1e-9)


def test_fixed_parameters():
    x = draw(3, 1, 60)[0]
    shape, _, scale = stats.gamma.fit(x, floc=5)
    fit = lifedist.fit("gamma3", x, fixed={"threshold": 5})
    assert list(fit.params.values()) == pytest.approx([shape, scale, 5], rel=1e-7)
    shifted = lifedist.fit("gamma3", x - 20, fixed={"shape": 1})
    assert list(shifted.params.values()) == pytest.approx([1, x.mean() - x.min(), x.min() - 20], rel=1e-7)


def test_hirose_form_is_the_same_fit():
    x = draw(3, 1, 60)[0]
    shape, scale, _ = lifedist.fit("gamma3", x).params.values()
    expected = np.array([x.mean(), scale * shape**0.5, shape**-0.5])
    for side in (1, -1):
        fit = lifedist.fit("hirose_gamma", side * x)
        assert list(fit.params.values()) == pytest.approx(expected * [side, 1, side], rel=1e-7)


@pytest.mark.parametrize("lam", [-0.02, -1e-5, 0, 1e-5, 1e-3, 0.02])
def test_hirose_form_passes_through_the_normal_law(lam):
    z = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    x = z + lam * (z**2 - 1) / 3
    fit = lifedist.fit("hirose_gamma", x)
    assert fit.status == "converged"
    assert fit.params["lam"] == pytest.approx(lam, rel=0.06, abs=1e-8)
    assert fit.se["lam"] == pytest.approx(np.sqrt(1.5 / 400), rel=0.1)
    if lam <= 0 or lam >= 1e-3:
        assert lifedist.fit("gamma3", x).status == ("converged" if lam > 0 else "no_maximum")


@pytest.mark.parametrize("k", [0.3, 1, 7.5, 400])
@pytest.mark.parametrize("deviations", [-0.5, 1, 3.2, 9, 60])
@mpmath.workdps(30)
def test_log_survival_and_its_derivatives(k, deviations):
    z = k + deviations * k**0.5

    def g(shape):
        return mpmath.log(mpmath.gammainc(shape, z, regularized=True))

    def h(shape):
        return mpmath.mpf(z) ** shape * mpmath.exp(-z) / mpmath.gammainc(shape, z)

    step = mpmath.mpf("1e-8")
    below, at, above = (g(k + side * step) for side in (-1, 0, 1))
    slope, bend = (above - below) / (2 * step), (above + below - 2 * at) / step**2
    expected = [at, slope, bend, h(mpmath.mpf(k)), (h(k + step) - h(k - step)) / (2 * step)]
    ours = log_survival(float(k), z / k, *gamma_remainders(float(k)))
    assert ours == pytest.approx([float(value) for value in expected], rel=1e-9)


def test_hirose_form_has_a_maximum_just_when_gamma3_has():
    x = draw(1.2, 20, 30, seed=4)
    usual, hirose = lifedist.fit_many("gamma3", x), lifedist.fit_many("hirose_gamma", x)
    assert set(usual["status"]) == {"converged", "no_maximum"}
    assert hirose["status"].tolist() == usual["status"].tolist()
