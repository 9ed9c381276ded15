"""The check itself: its values are right, and it catches planted faults."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from mpmath import mp
from scipy import stats

from optima import cache, exact, plan, tally
from optima.__main__ import main
from optima.cases import Case
from optima.problem import Problem
from optima.search import search
from optima.verdicts import judge

LAWS = plan.cases(samples=1, criteria=["mle"])
AS_TYPED = vars(mpmath) | {
    "Phi": mp.ncdf,
    "Gamma": mp.gamma,
    "gammainc": lambda a, z: mp.gammainc(a, 0, z, regularized=True),
    "lower_gamma": lambda a, z: mp.gammainc(a, 0, z),
    "upper_gamma": mp.gammainc,
    "betainc": lambda a, b, z: mp.betainc(a, b, 0, z, regularized=True),
}


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def problem_of(name, x, criterion="mle"):
    case = Case(LAWS[name][0].definition, LAWS[name][0].point, len(x), criterion, 1)
    return Problem(case, np.sort(x), np.full(len(x), True))


def searched(problem):
    return search(problem, np.random.default_rng(1))


def shared_sample(name):
    return pd.read_csv(plan.LAWS.with_name(f"{name}.csv")).iloc[:, 0].to_numpy()


@pytest.mark.parametrize("name", LAWS)
def test_values_are_those_of_the_formula_as_typed(name):
    case, q = LAWS[name][-1], np.array([1e-4, 0.4, 0.9999])
    x = case.law.quantile(q, case.truth, q)
    with mp.workdps(50):
        names = AS_TYPED | {key: mp.mpf(value) for key, value in case.point.items()}

        def cdf(x):
            return eval(case.definition["cdf"].replace("^", "**"), names | {"x": mp.mpf(x)})

        assert [float(cdf(value)) for value in x] == pytest.approx(q, rel=1e-9)
        loss = -float(sum(mp.log(mp.diff(cdf, value, h=mp.mpf(value) * 1e-20)) for value in x))
    problem = Problem(case, x, np.full(3, True))
    assert problem.loss(case.truth) == pytest.approx(loss, rel=1e-9)
    assert exact.loss(problem, case.truth) == pytest.approx(loss, rel=1e-13)


def test_a_limit_keeps_its_digits():
    """With a = 1, the Kumaraswamy law is Weibull's, of scale s/b when k = 1."""
    x = np.array([0.5, 1, 3])
    assert exact.loss(problem_of("kw_weibull", x), [1, 1e-300, 1, 1e-300]) == pytest.approx(x.sum())


def test_criteria_agree_with_scipy():
    x = np.sort(stats.gumbel_r(10, 2).rvs(30, random_state=1))
    law, i = stats.gumbel_r(10, 2), np.arange(1, 31)
    known = {"known_params": {"loc": 10, "scale": 2}, "statistic": "ad", "n_mc_samples": 1}
    errors = law.cdf(x) - i / 31
    right_tail = np.linspace(0, 1, 400_001)[:-1]
    steps = np.searchsorted(law.cdf(x), right_tail) / 30
    expected = {
        "mps": -np.log(np.diff([0, *law.cdf(x), 1])).sum(),
        "ls": 6 * errors @ errors,
        "wls": (errors**2 / stats.beta(i, 31 - i).var()).sum() / 32,
        "cvm": 6 * stats.cramervonmises(x, law.cdf).statistic,
        "ad": stats.goodness_of_fit(stats.gumbel_r, x, **known).statistic,
        "rad": 30 * np.mean((steps - right_tail) ** 2 / (1 - right_tail)),
        "percentile": 16 * ((x - law.ppf(i / 31)) ** 2).sum() / np.ptp(x) ** 2,
    }
    for criterion, value in expected.items():
        assert exact.loss(problem_of("gumbel", x, criterion), [10, 2]) == pytest.approx(value, rel=1e-4)
    censored = Problem(LAWS["gumbel"][0], x, i % 3 > 0)
    expected = -np.where(i % 3 > 0, law.logpdf(x), law.logsf(x)).sum()
    assert exact.loss(censored, [10, 2]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "row", list(pd.read_csv(plan.LAWS.with_name("expected.csv")).itertuples()), ids=lambda r: r.law
)
def test_the_search_finds_known_optima(row):
    problem = problem_of(row.law, shared_sample(row.law), row.method)
    point = {part.split("=")[0]: float(part.split("=")[1]) for part in row.estimate.split()}
    if row.law in ("tr_weibull", "mix_weibull"):
        # These samples are in other units than the studies' points.
        scales = {"s": 10, "t": 40}
        problem.case.point = {k: scales.get(k, v) for k, v in problem.case.point.items()}
    best = searched(problem).optima[0]
    assert sorted(best.theta) == pytest.approx(sorted(point.values()), rel=1e-3)
    assert exact.is_regular(problem, best.theta)


def test_a_threshold_on_the_data_is_regular_unless_it_is_a_pole():
    (optimum,) = searched(problem_of("power_fn", np.array([1.0, 2, 2.5]))).optima
    assert optimum.theta == pytest.approx([3 / np.log(2.5**2 / 2), 2.5])
    x = 1 + stats.weibull_min(0.6).ppf(np.arange(0.5, 20) / 20)
    assert searched(problem_of("weibull3", x)) == ([], [])


def test_an_endless_ridge_is_not_regular():
    """Data with a lighter tail than the exponential's send ξ to 0."""
    problem = problem_of("gpd_pos", np.linspace(1, 3, 20))
    optima, ridges = searched(problem)
    assert not optima
    assert ridges[0].loss == pytest.approx(20 * (1 + np.log(2)))
    assert not exact.is_regular(problem, [1e-4, 2])
    assert not exact.is_unbounded(problem, ridges[0].theta)


def test_unbounded_likelihoods_are_told():
    x = np.linspace(1, 3, 20)
    assert exact.is_unbounded(problem_of("weibull3", x), [0.7, 1, 1 - 1e-12])
    assert exact.is_unbounded(problem_of("mix_weibull", x), [0.05, 1e9, 1, 3, 2])
    assert exact.is_unbounded(problem_of("quasi_lindley", x), [-1 + 1e-12, 2])


def kinds(problem, reference, theta, status="converged", message="", error=0):
    fit = dict(zip(problem.law.names, theta, strict=True))
    fit |= {"status": status, "message": message, "loglik": error - exact.loss(problem, theta)}
    found = judge(problem.case, [problem.x], [problem.event], [reference], pd.DataFrame([fit]))
    return {finding.kind for finding in found}


def test_planted_faults_are_caught():
    problem = problem_of("tr_weibull", shared_sample("tr_weibull")[:30])
    reference = searched(problem)
    best, second = (point.theta for point in reference.optima[:2])
    assert kinds(problem, reference, best) == set()
    assert kinds(problem, reference, best, "no_maximum") == set()
    assert kinds(problem, reference, best, "no_maximum", "it closes in on a value") == {"missed"}
    assert kinds(problem, reference, best, "not_converged") == {"missed"}
    assert kinds(problem, reference, best, error=1e-3) == {"wrong value"}
    assert kinds(problem, reference, second) == {"missed"}
    assert kinds(problem, reference, second, "no_maximum") == {"missed"}
    assert kinds(problem, reference, np.multiply(best, [1, 1.02, 1])) == {"missed", "not local"}
    lower, higher = reference.optima[1:], reference.optima[:1]
    assert kinds(problem, reference._replace(optima=lower), best) == {"beyond"}
    assert kinds(problem, reference._replace(optima=lower, ridges=higher), second) == {"below ridge"}


def test_a_reference_that_mpmath_refutes_blames_no_fit():
    problem = problem_of("tr_weibull", shared_sample("tr_weibull")[:30])
    reference = searched(problem)
    best = reference.optima[0]
    false = best._replace(loss=best.loss - 5, theta=[0.3, 2, 5])
    assert kinds(problem, reference._replace(optima=[false, best]), best.theta) == set()


def test_the_command_fails_with_a_further_law_that_fails(tmp_path, monkeypatch, capsys):
    file = tmp_path / "laws.yaml"
    file.write_text(
        "laws: [{name: further, parameters: [lambda], sf: 'exp(-[λ*x]^2)'}]\n"
        "studies: [{distribution: further, parameters: {lambda: 2}}]",
        encoding="utf-8",
    )
    command = [str(file), "--samples", "2", "--cache", str(tmp_path)]
    assert main(command) == 0
    fit = tally.fit
    monkeypatch.setattr(tally, "fit", lambda *given: fit(*given).assign(status="failed"))
    # The second run must find its references on disk.
    monkeypatch.setattr(cache, "search", None)
    assert main(command) == 1
    assert "further lambda=2 n=100 mle #1: failed" in capsys.readouterr().out
