"""The own estimators of the GEL and Rayleigh-geometric laws."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from paths import DATA, outside
from scipy import optimize

import lifedist

LAWS = {
    "gel": {"alpha": 1.5, "beta": 2.0, "p": 0.3},
    "el": {"beta": 2.0, "p": 0.3},
    "ge": {"alpha": 3.0, "beta": 0.5},
    "brg": {"beta1": 1.0, "beta2": 2.0, "p": 0.5},
    "urg": {"beta": 2.0, "p": 0.25},
}
PLAIN = [("gel", "em_plain"), ("brg", "em_plain"), ("brg", "em_profile")]


def draw(name, size, seed=1):
    return lifedist.distribution(name, **LAWS[name]).rvs(size, seed)


def loglik(name, x, values):
    return lifedist.distribution(name, **values).logpdf(x).sum()


def scipy_maximum(name, x, fixed=None, start=None):
    free = [key for key in LAWS[name] if key not in (fixed or {})]
    found = optimize.minimize(
        lambda logs: -loglik(name, x, dict(zip(free, np.exp(logs), strict=True)) | (fixed or {})),
        np.log([(start or LAWS[name])[key] for key in free]),
        method="L-BFGS-B",
        bounds=[(-40, 0 if key == "p" else 12) for key in free],
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    return -found.fun


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("n", [29, 200])
def test_the_maximum_is_scipys(name, n):
    for x in draw(name, (6, n)):
        fit = lifedist.fit(name, x)
        assert fit.loglik == pytest.approx(loglik(name, x, fit.params), abs=1e-9)
        assert fit.loglik >= scipy_maximum(name, x) - 1e-8


@pytest.mark.parametrize(("name", "held"), [(name, key) for name in LAWS for key in LAWS[name]])
def test_fixed_parameters(name, held):
    x, fixed = draw(name, 150), {held: LAWS[name][held]}
    fit = lifedist.fit(name, x, fixed=fixed)
    assert fit.params[held] == fixed[held] and np.isnan(fit.se[held])
    assert fit.loglik == pytest.approx(scipy_maximum(name, x, fixed), abs=1e-6)
    assert fit.aic == pytest.approx(2 * (len(fit.params) - 1) - 2 * fit.loglik)


@pytest.mark.parametrize("name", LAWS)
def test_covariance_is_the_inverse_observed_information(name):
    fit = lifedist.fit(name, x := draw(name, 700))
    assert fit.status == "converged"
    np.testing.assert_allclose(fit.cov, np.linalg.inv(fit.law.observed_information(x)), rtol=3e-4)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_rescaling_only_rescales(name, factor):
    samples = draw(name, (200, 40))
    plain, scaled = lifedist.fit_many(name, samples), lifedist.fit_many(name, factor * samples)
    assert list(plain.status) == list(scaled.status)
    used = plain.status != "no_maximum"
    for p in lifedist.distribution(name, **LAWS[name]).parameters:
        np.testing.assert_allclose(
            scaled[p.name][used], plain[p.name][used] * factor**p.unit_power, rtol=1e-7
        )


@pytest.mark.parametrize(("name", "method"), PLAIN)
def test_plain_em_run_to_convergence_ends_where_em_does(name, method):
    samples = draw(name, (30, 120))
    fast, plain = (
        lifedist.fit_many(name, samples, "em"),
        lifedist.fit_many(name, samples, method, tolerance=1e-10),
    )
    np.testing.assert_allclose(plain.loglik, fast.loglik, atol=1e-4)
    inside = fast.status == "converged"
    columns = [*LAWS[name], *(f"se_{key}" for key in LAWS[name])]
    np.testing.assert_allclose(plain[columns][inside], fast[columns][inside], rtol=2e-3)


@pytest.mark.parametrize("name", ["gel", "brg"])
@pytest.mark.parametrize("method", ["em", "em_plain"])
def test_no_step_lowers_the_likelihood(name, method):
    samples, start = draw(name, (60, 30)), dict(zip(LAWS[name], (9, 0.05, 0.9), strict=True))
    path = [[loglik(name, x, start) for x in samples]]
    path += [
        lifedist.fit_many(name, samples, method, start=start, max_iterations=k).loglik for k in range(1, 16)
    ]
    assert np.diff(path, axis=0).min() > -1e-9 and np.diff(path, axis=0).max() > 1


def test_one_plain_gel_step_is_the_papers():
    x, start = draw("gel", 50), {"alpha": 1.0, "beta": 1.0, "p": 0.5}
    z = 1 / (0.5 + 0.5 * (1 - np.exp(-x)))
    p = optimize.brentq(lambda p: (1 - p) / (-p * np.log(p)) - z.mean(), 1e-6, 1 - 1e-9, xtol=1e-14)

    def expected(values):
        alpha, beta = values
        u = 1 - np.exp(-beta * x)
        return -np.sum(
            np.log(alpha * beta) - beta * x + (alpha - 1) * np.log(u) + (z - 1) * np.log(1 - u**alpha)
        )

    rest = optimize.minimize(expected, [1, 1], method="Nelder-Mead", options={"xatol": 1e-9}).x
    fit = lifedist.fit("gel", x, "em_plain", start=start, max_iterations=1)
    assert list(fit.params.values()) == pytest.approx([*rest, p], rel=1e-6)
    assert fit.status == "not_converged" and fit.message


def test_plain_bivariate_em_is_the_papers():
    xy, values, previous, steps = draw("brg", 40), dict.fromkeys(LAWS["brg"], 0.5), -np.inf, 0
    while abs((current := loglik("brg", xy, values)) - previous) >= 1e-5:
        g = (1 - values["p"]) * np.exp(-(xy**2) @ [values["beta1"], values["beta2"]])
        m = (g * g + 4 * g + 1) / (1 - g * g)
        values = dict(zip(values, len(xy) / np.r_[m @ xy**2, m.sum()], strict=True))
        previous, steps = current, steps + 1
    fit = lifedist.fit("brg", xy, "em_plain")
    assert fit.iterations == steps and fit.params == pytest.approx(values, rel=1e-9)


def test_a_stalled_plain_em_does_not_claim_convergence():
    xy = lifedist.distribution("brg", beta1=1e-8, beta2=1e-8, p=0.2).rvs(200, 1)
    assert lifedist.fit("brg", xy, "em_plain").status == "not_converged"


def test_statuses():
    samples = draw("gel", (3000, 50))
    fits = lifedist.fit_many("gel", samples)
    assert set(fits.status) == {"converged", "boundary", "no_maximum"}
    edge = fits[fits.status == "boundary"]
    assert (edge.p == 1).all() and edge.se_p.isna().all() and edge.se_alpha.notna().all()
    np.testing.assert_allclose(edge.loglik, lifedist.fit_many("ge", samples[edge.index]).loglik)
    for row, ridge in fits[fits.status == "no_maximum"].iterrows():
        profile = [lifedist.fit("gel", samples[row], fixed={"p": np.exp(-k)}).loglik for k in (20, 30, 40)]
        assert profile == sorted(profile) and ridge.loglik == pytest.approx(profile[-1], abs=1e-6)
        assert "p → 0" in ridge.message and np.isnan(ridge.se_alpha)


def test_heavy_tails_drive_the_rayleigh_law_towards_p_0():
    samples = np.random.default_rng(5).pareto(0.7, (100, 30))
    fits = lifedist.fit_many("urg", samples)
    profile = [lifedist.fit_many("urg", samples, fixed={"p": 10.0**-k}).loglik for k in range(17)]
    assert set(fits.status) == {"converged", "no_maximum"} and fits.p.median() < 1e-3
    assert (fits.loglik >= np.max(profile, axis=0) - 1e-8).all()


def test_fit_finds_the_higher_of_two_maxima():
    samples = draw("gel", (3000, 50))
    gain = lifedist.fit_many("gel", samples, search=True).loglik - lifedist.fit_many("gel", samples).loglik
    assert gain.min() >= 0 and 0 < (gain > 1e-6).mean() < 0.02
    for x in samples[gain.nlargest(3).index]:
        profile = [lifedist.fit("gel", x, fixed={"p": np.exp(-k)}).loglik for k in np.linspace(0, 40, 81)]
        assert lifedist.fit("gel", x).loglik >= max(profile) - 1e-7


@pytest.mark.parametrize("alpha", [0.03, 0.2, 30, 1e4, 1e30])
def test_extreme_shapes(alpha):
    truth = {"alpha": alpha, "beta": 1, "p": 0.2}
    samples = lifedist.distribution("gel", **truth).rvs((100, 300), 2)
    fits = lifedist.fit_many("gel", samples)
    assert set(fits.status) <= {"converged", "boundary"}
    assert (fits.loglik >= [loglik("gel", x, truth) for x in samples]).all()


def test_football():
    xy = pd.read_csv(DATA / "football.csv").to_numpy()
    fit = lifedist.fit("brg", xy)
    assert fit.params == pytest.approx({"beta1": 2.92257e-4, "beta2": 4.37716e-4, "p": 0.429186}, rel=3e-6)
    assert (fit.loglik, fit.aic, fit.bic) == pytest.approx((-326.9377, 659.875, 664.71), abs=3e-3)
    assert lifedist.fit("urg", xy[:, 0]).status == "boundary"


def test_air_conditioning():
    fit = lifedist.fit("gel", pd.read_csv(outside("proschan_aircon.csv")).hours)
    assert fit.params == pytest.approx({"alpha": 1.435291, "beta": 0.0074299, "p": 0.065663}, rel=2e-5)


@pytest.mark.parametrize(("name", "method"), PLAIN)
def test_the_papers_iterations_have_the_status_of_scipys_maximum(name, method):
    """They stop short of p = 1, so their status is that of the maximum that SciPy reaches from there."""
    truth = {"gel": {"alpha": 0.5, "beta": 1, "p": 0.5}, "brg": {"beta1": 1, "beta2": 1, "p": 0.8}}[name]
    samples = lifedist.distribution(name, **truth).rvs((25, 60), 2)
    plain = lifedist.fit_many(name, samples, method)
    assert set(plain.status) == {"converged", "boundary"}
    for x, (_, fit) in zip(samples, plain.iterrows(), strict=True):
        gain = scipy_maximum(name, x, start=fit.to_dict()) - scipy_maximum(name, x, {"p": 1}, fit.to_dict())
        assert (fit.status == "boundary") == (gain < 1e-7) == np.isnan(fit.se_p)


def test_only_em_without_a_search_stops_at_its_cut_off():
    """These values span 40 powers of ten, and the maximum lies near p = 1e-40."""
    x = np.geomspace(1e-40, 1, 50)
    stopped = lifedist.fit("gel", x, "em", {"alpha": 1}, search=False)
    assert stopped.status == "no_maximum" and "as far as the search goes (ln p = -40)" in stopped.message
    for fit in (lifedist.fit("gel", x, "em", {"alpha": 1}), lifedist.fit("el", x, search=False)):
        assert fit.status == "converged" and fit.params["p"] < 1e-35
        assert fit.loglik == pytest.approx(loglik("el", x, {k: fit.params[k] for k in ("beta", "p")}))


def test_the_information_is_the_true_one_or_the_one_that_the_paper_prints():
    x = draw("gel", (3, 40))
    true, printed = (
        lifedist.fit_many("gel", x, bounds={"p": (0.2, 0.4)}, information=kind)
        for kind in ("observed", "as_printed")
    )
    for sample, (_, fit), (_, misprint) in zip(x, true.iterrows(), printed.iterrows(), strict=True):
        alpha, beta, p = fit[["alpha", "beta", "p"]]
        expected = lifedist.distribution("gel", alpha=alpha, beta=beta, p=p).observed_information(sample)
        assert fit.filter(like="information").tolist() == pytest.approx(expected[np.triu_indices(3)])
        u = 1 - np.exp(-beta * sample)
        d = p + (1 - p) * u**alpha
        expected[1, 2] = -np.sum(alpha * beta * (1 - u) * u ** (alpha - 1) / d**2)
        expected[2, 2] = (
            40 / (1 - p) ** 2 - (1 + np.log(p)) / (p * np.log(p)) ** 2 - np.sum((1 - u**alpha) ** 2 / d**2)
        )
        assert misprint.filter(like="information").tolist() == pytest.approx(expected[np.triu_indices(3)])


def exact_gel_loglik(x, alpha, beta, p):
    log_u = [mp.log1p(-mp.exp(-beta * mp.mpf(value))) for value in x]
    terms = ((alpha - 1) * each - mp.log(p + (1 - mp.mpf(p)) * mp.exp(alpha * each)) for each in log_u)
    return len(x) * mp.log(alpha * beta * (1 - p) / -mp.log(p)) - beta * mp.fsum(x) + mp.fsum(terms)


def test_the_information_at_p_1_and_in_a_long_batch():
    samples = draw("gel", (400, 43))
    fits = lifedist.fit_many("gel", samples, information="observed")
    row = np.flatnonzero(fits.p == 1)[-1]
    columns = fits.filter(like="information").iloc[row]
    with mp.workdps(60):
        point = (fits.alpha[row], fits.beta[row], 1 - mp.mpf("1e-12"))
        orders = [
            unit + other for i, unit in enumerate(np.eye(3, dtype=int)) for other in np.eye(3, dtype=int)[i:]
        ]
        exact = [-mp.diff(lambda *v: exact_gel_loglik(samples[row], *v), point, k.tolist()) for k in orders]
    assert row > 300 and columns.tolist() == pytest.approx(np.array(exact, float), rel=1e-8)
    alone = lifedist.fit_many("gel", samples[[row]], information="observed")
    assert alone.filter(like="information").iloc[0].tolist() == columns.tolist()


@pytest.mark.parametrize(("p", "seed", "row"), [(0.5, 50, 64), (0.3, 3, 1425), (0.7, 4, 688)])
def test_the_search_sees_the_likelihood_rise_again_far_beyond_the_cut_off(p, seed, row):
    """Only the run from a small p finds the last two."""
    x = lifedist.distribution("gel", alpha=0.5, beta=1, p=p).rvs((row + 1, 50), seed)[row]
    local, searched = lifedist.fit("gel", x, search=False), lifedist.fit("gel", x)
    assert local.status in ("converged", "boundary") and searched.status == "no_maximum"
    with mp.workdps(40):
        assert (
            exact_gel_loglik(x, **searched.params)
            > exact_gel_loglik(x, **local.params | {"p": min(local.params["p"], 1 - 1e-12)}) + 0.01
        )


def test_plain_gel_em_goes_on_where_p_is_tiny():
    """The weights z are then huge, and multiply any rounding error in ln(1 - G)."""
    start = {"alpha": 12, "beta": 1, "p": 1e-14}
    samples = lifedist.distribution("gel", **start).rvs((10, 40), 1)
    fits = lifedist.fit_many("gel", samples, "em_plain", start=start, tolerance=0, max_iterations=200)
    assert (fits.iterations == 200).all()
    assert (fits.loglik > [loglik("gel", x, start) for x in samples]).all()
