"""The general method: precision, statuses, nesting, and laws that it has never seen."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import lifedist
from lifedist import Parameter, Univariate
from lifedist.distributions import registry
from lifedist.estimators import general
from lifedist.estimators.criteria import likelihood
from lifedist_engine.optimisers.finite_differences.sample_objective import SampleObjective
from lifedist_engine.optimisers.records import Samples, Status

TRUTHS = {
    "weibull": (1.5, 2),
    "gamma": (0.5, 2),
    "ge": (2, 1),
    "el": (1, 0.3),
    "urg": (1, 0.4),
    "half_logistic": (1, 2),
    "gel": (1.5, 1, 0.3),
    "wg": (2, 1, 0.6),
    "hirose_gamma": (5, 2, -0.2),
}


def draw(name, rows, n, censored=False, seed=0):
    law, generator = registry.family(name).unchecked(*TRUTHS[name]), np.random.default_rng(seed)
    x = law.rvs((rows, n), generator)
    if not censored:
        return Samples(x)
    limit = law.ppf(generator.uniform(0.4, 1, x.shape))
    return Samples(np.minimum(x, limit), 1.0 * (x <= limit), 1.0 * (x > limit))


def solve(name, samples, fixed=None, **options):
    return general.solve(registry.family(name), samples, fixed or {}, **options)


class Gompertz(Univariate):
    """As a user would write it: no units, no starting values, no care for overflow."""

    name = "gompertz_by_a_user"
    parameters = (Parameter("level"), Parameter("growth"))

    def _pdf(self, x):
        return self.level * np.exp(self.growth * x) * (1 - self._cdf(x))

    def _cdf(self, x):
        return 1 - np.exp(-self.level / self.growth * np.expm1(self.growth * x))


def test_weibull_solves_its_score_equations_and_inverts_its_information():
    x = draw("weibull", 1, 80).x[0]
    shape = optimize.brentq(lambda k: np.average(np.log(x), weights=x**k) - 1 / k - np.log(x).mean(), 0.1, 9)
    scale = np.mean(x**shape) ** (1 / shape)
    t, logs = (x / scale) ** shape, np.log(x / scale)
    cross = -shape / scale * (t @ logs)
    information = [[80 / shape**2 + t @ logs**2, cross], [cross, 80 * (shape / scale) ** 2]]
    fit = lifedist.fit("weibull", x)
    assert list(fit.params.values()) == pytest.approx([shape, scale], rel=1e-8)
    assert fit.cov == pytest.approx(np.linalg.inv(information), rel=2e-4)


@pytest.mark.parametrize("name", ["gel", "el", "ge", "urg", "half_logistic"])
def test_agrees_with_the_compiled_solvers(name):
    samples = draw(name, 12, 120)
    ours, compiled = solve(name, samples), lifedist.fit_many(name, samples.x, method="mle")
    names = list(registry.family(name).names())
    assert [Status(status).name.lower() for status in ours.status] == compiled["status"].tolist()
    assert ours.params == pytest.approx(compiled[names].to_numpy(), rel=1e-5)
    errors = np.sqrt(np.diagonal(ours.cov, axis1=1, axis2=2))
    assert errors == pytest.approx(compiled[[f"se_{n}" for n in names]].to_numpy(), rel=5e-3, nan_ok=True)


@pytest.mark.parametrize("name", TRUTHS)
def test_scipy_finds_nothing_higher_in_censored_samples(name):
    family, samples = registry.family(name), draw(name, 1, 60, censored=True)
    x, failed = samples.x[0], samples.failed[0] > 0

    def cost(values):
        try:
            law = family(**dict(zip(family.names(), values, strict=True)))
        except ValueError:
            return 1e9
        return min(-law.logpdf(x[failed]).sum() - law.logsf(x[~failed]).sum(), 1e9)

    ours = solve(name, samples, search=True)
    assert ours.status[0] <= Status.BOUNDARY
    assert ours.loglik[0] == pytest.approx(-cost(ours.params[0]), abs=1e-9)
    for start in (TRUTHS[name], ours.params[0]):
        assert ours.loglik[0] > -optimize.minimize(cost, start, method="Nelder-Mead").fun - 1e-8


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("name", TRUTHS)
def test_a_change_of_unit_only_rescales_the_fit(name, unit):
    samples = draw(name, 2, 60, censored=True, seed=1)
    plain, scaled = (
        solve(name, samples),
        solve(name, Samples(samples.x * unit, samples.failed, samples.censored)),
    )
    factors = [unit**p.unit_power for p in registry.family(name).parameters]
    assert scaled.status.tolist() == plain.status.tolist()
    assert scaled.loglik + samples.failed.sum(axis=1) * np.log(unit) == pytest.approx(plain.loglik, abs=1e-6)
    used = plain.status <= Status.BOUNDARY
    assert scaled.params[used] / factors == pytest.approx(plain.params[used], rel=1e-6)


@pytest.mark.parametrize(("censored", "rows"), [(False, 3), (True, 1)])
def test_no_model_fits_worse_than_its_sub_models(censored, rows):
    samples = draw("gel", rows, 40, censored, seed=2)
    names = ("gel", "el", "ge", "be", "bw", "wg", "bwg", "weibull")
    highest = {name: solve(name, samples).loglik for name in names}
    for name in names:
        for inner in registry.family(name).submodels:
            assert (highest[name] > highest[inner] - 1e-6).all(), (name, inner)


def test_be_does_not_stop_below_its_gamma_limit():
    samples = draw("weibull", 12, 40, seed=3)
    be, gamma = solve("be", samples), solve("gamma", samples)
    used = be.status == Status.CONVERGED
    assert (be.loglik[used] > gamma.loglik[used]).all()
    assert (be.status[~used] == Status.NO_MAXIMUM).all() and not used.all()


def test_a_maximum_on_an_edge_is_the_sub_model_fit():
    x = stats.weibull_min.ppf(np.linspace(0.02, 0.9, 40), 3)
    wg, weibull = lifedist.fit("wg", x), lifedist.fit("weibull", x)
    assert wg.status == "boundary" and wg.params["theta"] == 0 and np.isnan(wg.se["theta"])
    assert wg.params["alpha"] == pytest.approx(weibull.params["shape"], rel=1e-7)
    assert wg.se["alpha"] == pytest.approx(weibull.se["shape"], rel=1e-3)


def test_fixed_parameters():
    x = draw("weibull", 1, 30).x[0]
    exponential = lifedist.fit("weibull", x, fixed={"shape": 1})
    assert exponential.params == pytest.approx({"shape": 1, "scale": x.mean()}, rel=1e-8)
    assert exponential.se["scale"] == pytest.approx(x.mean() / np.sqrt(30), rel=1e-4)
    assert np.isnan(exponential.se["shape"])
    given = lifedist.fit("weibull", x, fixed={"shape": 2, "scale": 3})
    assert given.status == "converged"
    assert given.loglik == pytest.approx(stats.weibull_min.logpdf(x, 2, scale=3).sum())
    assert lifedist.fit("gamma3", x, fixed={"threshold": x.max()}).status == "failed"


def test_parameters_that_the_data_cannot_separate():
    fit = lifedist.fit("be", draw("weibull", 1, 30).x[0], fixed={"a": 1}, search=False)
    assert fit.status == "no_maximum" and "level along a ridge in beta and b" in fit.message


def test_the_iteration_limit_is_reported():
    far = {"shape": 0.1, "scale": 100}
    assert (
        solve("weibull", draw("weibull", 1, 30), start=far, max_iterations=2).status[0]
        == Status.NOT_CONVERGED
    )


def test_rows_do_not_affect_each_other():
    class Brittle(Gompertz):
        def _pdf(self, x):
            if np.max(x) == 99:
                raise KeyError("out of my range")
            return super()._pdf(x)

    x = draw("weibull", 3, 30).x
    x[1, 0] = 99
    together, alone = general.solve(Brittle, Samples(x), {}), general.solve(Brittle, Samples(x[2:]), {})
    assert together.status.tolist() == [Status.CONVERGED, Status.FAILED, Status.CONVERGED]
    assert "out of my range" in together.messages[1]
    assert together.params[2].tolist() == alone.params[0].tolist()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_plain_law_in_any_unit(unit):
    x = stats.gompertz.rvs(0.2, size=80, random_state=1)
    c, _, scale = stats.gompertz.fit(x, floc=0)
    estimates = general.solve(Gompertz, Samples(unit * x[None]), {})
    assert estimates.params[0] * unit == pytest.approx([c / scale, 1 / scale], rel=1e-3)
    falling_hazard = stats.lomax.rvs(3, size=(1, 80), random_state=1)
    assert "growth → 0" in general.solve(Gompertz, Samples(unit * falling_hazard), {}).messages[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("norm", lambda x: [x.mean(), x.std()]),
        ("expon", lambda x: [x.min(), x.mean() - x.min()]),
        ("uniform", lambda x: [x.min(), np.ptp(x)]),
        ("laplace", lambda x: [np.median(x), np.abs(x - np.median(x)).mean()]),
    ],
)
def test_scipy_laws_with_explicit_estimates(name, expected):
    x = draw("weibull", 1, 41).x[0] - 1
    fit = lifedist.fit(f"scipy.{name}", x)
    assert fit.status == "converged"
    assert list(fit.params.values()) == pytest.approx(expected(x), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "shapes"), [("genextreme", [-0.2]), ("lognorm", [0.5]), ("semicircular", [])]
)
def test_scipy_laws_whose_support_moves(name, shapes):
    law = getattr(stats, name)
    x = law.rvs(*shapes, loc=3, scale=2, size=100, random_state=2)
    fit = lifedist.fit(f"scipy.{name}", x, search=False)
    assert fit.status == "converged"
    assert fit.loglik > law.logpdf(x, *law.fit(x, *shapes, loc=3, scale=2)).sum() - 1e-8


def test_an_infinite_density_at_the_threshold_is_no_maximum():
    fit = lifedist.fit("scipy.weibull_min", stats.weibull_min.rvs(0.6, size=40, random_state=1), search=False)
    assert fit.status == "no_maximum" and "nears the smallest value" in fit.message


def test_a_large_sample_is_thinned_faithfully_and_fitted_exactly():
    samples = draw("gamma", 1, 100_000)
    whole, truth = SampleObjective.of(likelihood(samples), 0), np.array([TRUTHS["gamma"]])
    thin, family = whole.thinned(), registry.family("gamma")
    assert thin.terms[0].weight.size < 1000
    assert thin.evaluate(family, truth) == pytest.approx(whole.evaluate(family, truth), abs=1e-2)
    x = samples.x[0]
    shape = optimize.brentq(lambda k: np.log(k / x.mean()) - special.digamma(k) + np.log(x).mean(), 0.1, 9)
    assert solve("gamma", samples).params[0] == pytest.approx([shape, x.mean() / shape], rel=1e-8)
